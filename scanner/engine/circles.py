"""Moments of a set of circles, each with the N that it needs."""

from typing import NamedTuple

import numpy as np

from scanner.functions.window import Window
from scanner.hankel.arrays import Numbers, Reals

_LEVELS = np.array(sorted(odd << twos for odd in (2, 3) for twos in range(4, 16)))
_USEFUL_ERROR = 1e-4


class Circles(NamedTuple):
    at: Reals
    """The parameter of the path. In a scan it is the centre."""
    centres: Numbers
    radii: Reals
    moments: Numbers
    error: Reals
    """Infinite where no allowed N would do: a zero or a singularity is on the circle."""
    nodes: Numbers


def integrate(
    window: Window, centres: Numbers, radius: float, *, order: int, real: bool, node_limit: int
) -> Circles:
    """Start every circle with few nodes, and raise N where the error calls for it."""
    count = 2 * order - 1
    integrator = window.integrator(centres, radius, count)
    moments = np.zeros((count, len(centres)), float if real else complex)
    error = np.full(len(centres), np.inf)
    nodes = np.zeros(len(centres), np.intp)
    wanted = np.full(len(centres), 4.0 * count)
    for level in _LEVELS[: np.searchsorted(_LEVELS, max(node_limit, 8 * count), "right")].tolist():
        chosen = np.flatnonzero(wanted <= level)
        if not len(chosen):
            continue
        result = integrator(chosen, level)
        reached = result.error
        if real and np.iscomplexobj(result.moments):
            lopsided = np.abs(result.moments.imag).max(axis=0) > 4 * reached
            reached = np.where(lopsided, np.inf, reached)
        enough = result.wanted <= level
        good = enough & (reached < _USEFUL_ERROR)
        done = chosen[good]
        moments[:, done] = (result.moments.real if real else result.moments)[:, good]
        error[done], nodes[done] = reached[good], level
        wanted[chosen] = np.where(enough, np.inf, result.wanted)
    return Circles(centres.real, centres, np.full(len(centres), radius), moments, error, nodes)
