"""Counting the zeros of ζ by Turing's method, which needs Z on the real axis alone."""

import math
from collections.abc import Callable

import numpy as np

from scanner.functions.lseries.phases import Theta
from scanner.functions.window import Sampler
from scanner.hankel.arrays import Reals


def _turing_bound(height: float) -> float:
    """|∫ S(t) dt| over any interval from 168π up to this height (Trudgian, 2011)."""
    return 2.067 + 0.059 * math.log(height)


def turing_span(height: float) -> float:
    """How far to either side `turing_count` looks."""
    return 2.5 * _turing_bound(height + 100)


def turing_count(hardy: Sampler, theta: Theta, origin: int, offset: float) -> int | None:
    """N(t) for ζ by Turing's method, from the sign changes of Z on either side.

    N = θ/π + 1 + S, and S averages to almost nothing. Sign changes above t bound N(t) from above,
    and those below from below. None if the bounds do not meet, as beside a zero off the axis.
    """
    sign, span = (1 if origin > 0 else -1), turing_span(abs(origin))
    slack = _turing_bound(abs(origin) + 100) / span
    gap = 2 * math.pi / math.log(abs(origin) / (2 * math.pi))
    distances = np.linspace(0, span, math.ceil(12 * span / gap))
    bounds = []
    for side in (1, -1):
        heights = sign * offset + side * distances
        changes = _sign_changes(lambda x: hardy(sign * x, np.zeros(1, complex))[:, 0].real, heights)
        passed = float(np.abs(heights[-1] - changes).sum()) / span
        bounds.append(float(theta(heights).mean()) / math.pi + 1 - side * (passed - slack))
    most, least = math.floor(bounds[0]), math.ceil(bounds[1])
    return sign * (theta.half_turns + most) if most == least else None


def _sign_changes(hardy: Callable[[Reals], Reals], heights: Reals) -> Reals:
    """The first of these heights past each change of sign, with dips searched for close pairs."""
    values = hardy(heights)
    for _ in range(8):
        before, middle, after = values[:-2], values[1:-1], values[2:]
        dips = np.flatnonzero((middle * (before - middle) > 0) & (middle * (after - middle) > 0))
        if not len(dips):
            break
        back, ahead = heights[dips] - heights[dips + 1], heights[dips + 2] - heights[dips + 1]
        left, right = (before - middle)[dips] * ahead, (after - middle)[dips] * back
        shift = (left * ahead - right * back) / (2 * (left - right))  # to the parabola's vertex
        slots, vertices = dips + 1 + (shift * ahead > 0), heights[dips + 1] + shift
        heights, values = (
            np.insert(heights, slots, vertices),
            np.insert(values, slots, hardy(vertices)),
        )
    changes: Reals = heights[1:][(values[1:] > 0) != (values[:-1] > 0)]
    return changes
