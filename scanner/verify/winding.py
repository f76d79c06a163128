"""Zeros less poles of an expression in a rectangle, by following its argument round the edge."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from scanner.hankel.arrays import EPSILON, Complexes, Reals

Evaluate = Callable[[Complexes], Complexes]

_CHUNK = 4096  # steps at a time, so that memory stays flat
_MOST_VALUES_IN_CHUNK = 1 << 21
_MOST_HALVINGS = 60
_SMOOTH = 0.7  # the largest change in log f that a step may make


def winding_number(
    evaluate: Evaluate, low: float, high: float, height: float, step: float
) -> int | None:
    """None where the edge meets a zero, a branch cut, noise or an overflow."""
    corners = [complex(low, -height), complex(high, -height), complex(high, height)]
    corners += [complex(low, height), corners[0]]
    angle = 0.0
    for start, end in pairwise(corners):
        steps = max(8, math.ceil(abs(end - start) / step))
        for first in range(0, steps, _CHUNK):
            shares = np.arange(first, min(first + _CHUNK, steps) + 1) / steps
            with np.errstate(all="ignore"):
                turned = _turning(evaluate, start + (end - start) * shares)
            if turned is None:
                return None
            angle += turned
    turns = angle / (2 * math.pi)
    return round(turns) if abs(turns - round(turns)) < 0.01 else None


def _turning(evaluate: Evaluate, points: Complexes) -> float | None:
    """Steps are halved until log f changes little across them, and slowly at both their ends.

    Values alone would not do: they can come full circle in a step, as past a double zero.
    """
    starts, ends = points[:-1], points[1:]
    angle, values_taken = 0.0, 0
    for _ in range(_MOST_HALVINGS):
        lengths = ends - starts
        at_start, at_end = evaluate(starts), evaluate(ends)
        change = np.log(at_end / at_start)
        if not np.isfinite(change).all():
            return None
        pace: Reals = 16 * np.maximum(
            np.abs(np.log(evaluate(starts + lengths / 16) / at_start)),
            np.abs(np.log(evaluate(ends - lengths / 16) / at_end)),
        )
        smooth = (np.abs(change) < _SMOOTH) & (pace < _SMOOTH)
        angle += float(change.imag[smooth].sum())
        if smooth.all():
            return angle
        values_taken += 4 * len(starts)
        starts, ends = starts[~smooth], ends[~smooth]
        too_short = np.abs(ends - starts) < 32 * EPSILON * np.abs(starts)
        if values_taken > _MOST_VALUES_IN_CHUNK or too_short.any():
            return None
        middles = (starts + ends) / 2
        starts, ends = np.r_[starts, middles], np.r_[middles, ends]
    return None
