"""Cutting a stretch of the axis into pieces, on each of which some g(t) e^(αt) is nearly level.

An FFT rounds in proportion to its largest value, and g dies away exponentially to both sides of
the origin. Far from there one piece is enough.
"""

import math
from typing import NamedTuple

import numpy as np

from scanner.functions.lseries.gamma import GammaFactor
from scanner.hankel.arrays import Reals

_TOLERATED = 1.0  # the logarithm of the factor by which a piece may magnify rounding errors
_SHORTEST = 1.0
_INSIDE = np.linspace(0, 1, 13)
_OUTSIDE = np.linspace(0, 1, 17)[1:] ** 1.5


class Stretch(NamedTuple):
    low: float
    high: float
    slope: float
    """α, less the factor's own decay at the middle."""

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


def level_stretches(
    factor: GammaFactor, low: float, high: float, width: float, padding: float
) -> list[Stretch]:
    """`padding` is how far beyond its ends a piece is sampled, for a Gaussian of this width."""

    def fitted(low: float, high: float) -> tuple[Stretch, float]:
        middle, beyond = (low + high) / 2, padding * _OUTSIDE
        points = np.concatenate([low + (high - low) * _INSIDE, low - beyond, high + beyond])
        level, inside = factor.level(points, middle), len(_INSIDE)
        # Away from the piece the Gaussian hides all errors but the FFT's own, which are smaller.
        hidden = np.minimum(np.tile(beyond / width, 2) ** 2 / 2, 3)
        slopes: Reals = (level[0] - level[1:]) / (points[1:] - points[0])
        slopes = np.r_[0, slopes, -np.diff(level[:inside]) / np.diff(points[:inside])]
        tilted = level + slopes[:, None] * (points - middle)
        tilted[:, inside:] -= hidden
        losses = tilted.max(axis=1) - tilted[:, :inside].min(axis=1)
        best = int(np.argmin(losses))
        return Stretch(low, high, float(slopes[best])), float(losses[best])

    def split(stretch: Stretch, loss: float) -> list[Stretch]:
        low, high, _ = stretch
        if loss <= _TOLERATED or high - low < 2 * _SHORTEST:
            return [stretch]
        cut = _cut(factor, low, high)
        halves = fitted(low, cut), fitted(cut, high)
        if min(half_loss for _, half_loss in halves) > loss - 0.2:  # the padding is to blame
            return [stretch]
        return [piece for half in halves for piece in split(*half)]

    return split(*fitted(low, high))


def _cut(factor: GammaFactor, low: float, high: float) -> float:
    """Midway on a scale that is fine near the closest pole of Γ, since the level bends there."""
    poles = [-factor.origin - shift.imag for shift in factor.equation.shifts]
    pole = min(poles, key=lambda each: abs(each - (low + high) / 2))
    return pole + 2 * math.sinh((math.asinh((low - pole) / 2) + math.asinh((high - pole) / 2)) / 2)
