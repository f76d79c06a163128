"""A log's zeros as arrays, and the gaps between them on the scale of their mean."""

import os
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scanner.decimals import offset_from
from scanner.errors import InputError
from scanner.events import Pole, Unresolved, Zero
from scanner.explore.sweeping import Report
from scanner.functions.catalog import known_mean_gap
from scanner.hankel.arrays import Complexes, Integers, Mask, Reals, join
from scanner.log.reader import LogReader

_NEIGHBOURS = 25  # on each side, for the local mean gap of a function with no known density


class Atoms(NamedTuple):
    points: Complexes
    multiplicity: Integers
    """Negative for a pole."""
    planted: Mask


@dataclass(frozen=True, eq=False)
class LoggedZeros:
    """Positions are measured from `origin`."""

    function: str
    origin: int
    atoms: Atoms
    unresolved: list[tuple[float, float]]


def read_zeros(log: str | os.PathLike[str], progress: Report) -> LoggedZeros:
    reader = LogReader(log)
    if not (legs := reader.legs()):
        raise InputError(f"{log} holds no scan yet")
    last, origin = reader.last_seq(), None
    parts = [Atoms(np.empty(0, complex), np.empty(0, np.intp), np.empty(0, bool))]
    unresolved = []
    for page in reader.events(types=[Zero, Pole, Unresolved]):
        found = [event for event in page if isinstance(event, Zero | Pole)]
        doubts = [event for event in page if isinstance(event, Unresolved)]
        if origin is None:
            origin = int(found[0].re if found else doubts[0].from_)
        unresolved += [(offset_from(origin, x.from_), offset_from(origin, x.to)) for x in doubts]
        points = [complex(offset_from(origin, x.re), x.im) for x in found]
        signed = [x.multiplicity if isinstance(x, Zero) else -x.multiplicity for x in found]
        planted = [isinstance(x, Zero) and x.planted for x in found]
        parts.append(Atoms(np.array(points), np.array(signed, np.intp), np.array(planted, bool)))
        progress(min(1.0, page[-1].seq / last))
        if page[-1].seq >= last:  # a running scan could stay ahead for ever
            break
    return LoggedZeros(legs[0].function, origin or 0, join(parts), unresolved)


def unfolded_spacings(logged: LoggedZeros) -> Reals:
    """Gaps between the function's own real zeros, but for those across an unresolved stretch."""
    points, multiplicity, planted = logged.atoms
    own = (points.imag == 0) & (multiplicity > 0) & ~planted
    places = np.sort(np.repeat(points.real[own], multiplicity[own]))
    gaps = np.diff(places)
    sound = np.ones(len(gaps), bool)
    for start, end in logged.unresolved:
        first, last = np.searchsorted(places, (start, end))
        sound[max(first - 1, 0) : last] = False
    gaps, middles = gaps[sound], (places[:-1] + gaps / 2)[sound]
    if not gaps.any():
        return gaps[:0]
    if mean_gap := known_mean_gap(logged.function):
        mean = np.array([mean_gap(logged.origin + x) for x in middles.tolist()])
    else:
        total, index = np.r_[0, gaps.cumsum()], np.arange(len(gaps))
        low, high = (
            np.maximum(index - _NEIGHBOURS, 0),
            np.minimum(index + _NEIGHBOURS + 1, len(gaps)),
        )
        mean = (total[high] - total[low]) / (high - low)
    spacings: Reals = gaps / np.where(mean > 0, mean, 1)
    return spacings


def gue_density(spacings: Reals) -> Reals:
    """Gaudin's law p(s) = E''(s), where E(s) = det(1 - sine kernel on an interval of length s)."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    step = 1e-3
    halves = (spacings + step * np.arange(-1, 2)[:, None])[..., None, None] / 2
    kernel = halves * weights * np.sinc(halves * (nodes[:, None] - nodes))
    before, here, after = np.linalg.det(np.eye(len(nodes)) - kernel)
    density: Reals = (before - 2 * here + after) / step**2
    return density
