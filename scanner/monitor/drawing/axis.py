"""The stretch of Re t on screen, which the contour and the state below it share."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from scanner.hankel.arrays import Reals
from scanner.monitor.positions import NEARBY
from scanner.monitor.scene import Scene


@dataclass(frozen=True)
class Axis:
    scale: float
    """Columns to a radius."""
    centre: float
    """The column of the circle's centre, with its fraction."""
    resting: int
    """The column where the circle stays once it has glided in, and the axis moves instead."""

    @classmethod
    def of(cls, scene: Scene, start: Decimal | None, resting: int, scale: float) -> "Axis":
        # Cells keep to fixed stretches of t, so that what has been drawn moves without changing.
        cell = Decimal(repr(scene.radius / scale))
        within = float(NEARBY.remainder(scene.centre, cell) / cell) % 1
        centre = resting + (within if math.isfinite(within) else 0.0)
        if start is not None:
            centre = min(centre, (2.4 + max(-1.0, -scene.offset(start))) * scale)
        return cls(scale, centre, resting)

    def column(self, offset: float) -> int:
        return math.floor(self.centre + offset * self.scale)

    def offsets(self, per_column: int) -> Reals:
        """Evenly from the left edge to the centre, which is the last."""
        columns = (np.arange(int(self.centre * per_column) + 1) + 0.5) / per_column
        offsets: Reals = (columns - self.centre) / self.scale
        offsets[-1] = 0.0
        return offsets


def round_step(least: float) -> Decimal:
    """The first of 1, 2, 5, 10 and so on, at any power of ten, that is no smaller."""
    power = math.floor(math.log10(least))
    return next(s for n in (1, 2, 5, 10) if (s := Decimal(n).scaleb(power)) >= least)
