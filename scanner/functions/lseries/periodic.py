"""The built-in functions: Ξ, Davenport–Heilbronn and the Dirichlet L-functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial

from scanner.decimals import EXACT, offset_from
from scanner.functions import taylor
from scanner.functions.lseries.characters import Series
from scanner.functions.lseries.counting import (
    LINE_LENGTH,
    completed_argument,
)
from scanner.functions.lseries.hardy import TaperedSeries, by_reflection
from scanner.functions.lseries.phases import THETA_FLOOR
from scanner.functions.protocol import Precise
from scanner.functions.window import Window

_SERIES_LIMIT = 10**9  # on Q·|t|, since the series has about Q|t|/2π terms
_ORIGIN_ZONE = 48  # nearer than this the poles of Γ leave no room for the sinc series
_BLOCK_ZEROS = 6000


@dataclass(frozen=True, eq=False)
class PeriodicFunction:
    name: str
    series: Series
    label: int | None
    """The Conrey label of the character; None for Davenport–Heilbronn."""

    real = True
    has_precision = True

    @property
    def census(self) -> "PeriodicFunction":
        return self

    @property
    def expects_pairs(self) -> bool:
        return self.label is None

    @property
    def critical_strip(self) -> float:
        return 0.621 if self.expects_pairs else 0.5  # Davenport–Heilbronn reaches Re s = 1.1204

    @property
    def height_limit(self) -> int:
        return _SERIES_LIMIT // self.series.modulus

    def mean_gap(self, height: float) -> float:
        density = math.log(self.series.modulus * (abs(height) + 1) / (2 * math.pi))
        return 2 * math.pi / max(1.0, density)

    def height_of(self, index: float) -> float:
        modulus = self.series.modulus
        height = 2 * math.pi * (max(index, 0) + 10)
        for _ in range(40):
            density = math.log(modulus * height / (2 * math.pi))
            height = (2 * math.pi * max(index, 0) + height) / density
        return height

    def block_length(self, height: float, radius: float) -> float:
        if height < _ORIGIN_ZONE and height > -_ORIGIN_ZONE - 1:
            return _ORIGIN_ZONE - height
        size = abs(height)
        terms = self.series.modulus * size / (2 * math.pi)
        length = min(max(_BLOCK_ZEROS, terms / 50), 10 * _BLOCK_ZEROS) * self.mean_gap(size)
        # The grid must suit both ends of a block, so near the origin blocks are short.
        length = min(length, 1.5 * size if height > 0 else min(0.6 * size, size - _ORIGIN_ZONE))
        nearest = min(size, abs(height + length))
        if taylor.suits(self._spacing(nearest - 3 * radius, size + length), radius):
            return length
        return min(length, 32 * radius)

    def _spacing(self, nearest: float, farthest: float) -> float:
        """Of samples that fix the function between these heights; few bits keep the grid exact."""
        room = (nearest - THETA_FLOOR - LINE_LENGTH) / (taylor.TAPS + 2)
        spacing = min(self.mean_gap(1.05 * farthest + 100) / taylor.OVERSAMPLING, room)
        return max(1, math.floor(spacing * 1024)) / 1024

    def window(self, low: Decimal, high: Decimal, radius: float) -> Window:
        origin = int(EXACT.add(low, high)) // 2
        half = max(offset_from(origin, high), -offset_from(origin, low)) + radius
        spacing = self._spacing(abs(origin) - half, abs(origin) + half)
        on_grid = spacing > 1 / 1024 and taylor.suits(spacing, radius)
        half_count = math.ceil(half / spacing) + taylor.TAPS
        if on_grid:
            extent = half_count * spacing
        else:
            spacing, extent = 1.0, math.hypot(half, radius + LINE_LENGTH)

        hardy = TaperedSeries(self.series, origin, spacing, extent)
        window: Window
        if on_grid:
            samples = hardy.on_grid(half_count)
            bias = 2 * hardy.sum.noise_on_grid + hardy.rest_noise
            window = taylor.TaylorWindow(origin, samples, spacing, radius, bias)
        else:
            sample = partial(by_reflection, hardy.below_axis)
            bias = 2 * hardy.sum.noise_around + hardy.rest_noise
            window = Window(origin, sample, tolerance=1e-7, bias=bias, mirrored=True)
        window.count = self._counter(hardy, window, reaches_zero=low <= 0 <= high)
        return window

    def _counter(
        self, hardy: TaperedSeries, window: Window, reaches_zero: bool
    ) -> Callable[[float], int | None]:
        origin = window.origin

        def count(offset: float) -> int | None:
            argument = completed_argument(hardy, origin, offset)
            # With a large modulus every series is costly, so one that reaches t = 0 is used.
            start = (
                completed_argument(hardy, origin, -origin)
                if reaches_zero
                else self._argument_at_zero
            )
            if argument is None or start is None:
                return None
            zeros = argument - start
            return round(zeros) if abs(zeros - round(zeros)) < 0.01 else None

        return count

    @cached_property
    def _argument_at_zero(self) -> float | None:
        return completed_argument(TaperedSeries(self.series, 0, 1.0, LINE_LENGTH), 0, 0.0)

    def precise(self, t: Precise, digits: int) -> Precise:
        from scanner.functions.lseries.balls import completed_value

        return completed_value(self.series.modulus, self.label, t, digits)
