"""Counting zeros without the sliding circle: the check on a scan, and the source of indices."""

import math

import numpy as np

from scanner.functions.lseries.hardy import TaperedSeries

LINE_LENGTH = 2.5  # from Re s = 3, where every L is within 0.21 of 1


def completed_argument(series: TaperedSeries, origin: int, offset: float) -> float | None:
    """arg Λ(1/2 + it) / π, continued along the horizontal line from far to the right.

    The principal value would miscount. None if the line runs through a zero.
    """
    depths = np.linspace(LINE_LENGTH, 0, 33)
    for _ in range(50):
        values = series.entire(np.array([offset]), -1j * depths)[0]
        with np.errstate(all="ignore"):
            changes = np.log(values[1:] / values[:-1])
        rough = np.flatnonzero(~(np.abs(changes) < 0.5))
        if not len(rough):
            factor = series.log_factor(np.array([0.5 + 1j * (origin + offset)]))[0]
            return float(np.angle(values[0]) + changes.imag.sum() + factor.imag) / math.pi
        if len(depths) > 4096:
            break
        depths = np.insert(depths, rough + 1, (depths[rough] + depths[rough + 1]) / 2)
    return None
