"""From matched crossings to exact, numbered zeros that lie in the range and the strip."""

from bisect import bisect_right
from operator import attrgetter

import numpy as np

from scanner.decimals import SMALLEST_ERROR, offset_from
from scanner.engine.account import Account
from scanner.engine.findings import (
    TINY_ZERO_ERRORS,
    Doubt,
    Sighting,
    SightingTable,
)
from scanner.engine.pairing import Stretch
from scanner.engine.plan import Plan
from scanner.functions.catalog import is_code
from scanner.hankel.arrays import EPSILON, Complexes, Integers, Reals, take

_SPOT_CHECKS = 6  # in a block


def sightings_of(
    plan: Plan, origin: int, account: Account
) -> tuple[SightingTable | list[Sighting], list[Doubt]]:
    """With the doubts that refining them may raise."""
    source, point, error = _every_member(account)
    multiplicity = account.pairing.entries.multiplicity[source]
    error = error * _understatement(plan, origin, point, multiplicity, error)
    planted = _planted_shares(plan, origin, point, error)
    gaps = account.unsure if account.missing else []
    indices = _indices(point.real, multiplicity - planted, account.counts, gaps)

    # Anything within its error of an end of the range is kept, until its side is known.
    ends = [end for end in (plan.start, plan.stop) if end is not None]
    low, high = [*(offset_from(origin, end) for end in ends), np.inf][:2]
    outside = np.maximum(low - point.real, point.real - high)
    kept = np.flatnonzero((np.abs(point.imag) <= plan.strip + error) & (outside <= 8 * error))
    point, error = point[kept], error[kept]
    entries, exits = (take(crossings, source[kept]) for crossings in account.pairing[:2])
    exponent = np.floor(np.log10(np.maximum(error, SMALLEST_ERROR) / 3)).astype(np.intp)
    rounding = 10.0**exponent / np.where(point.imag == 0, 2, 1) + EPSILON * np.abs(point)
    table = SightingTable(
        origin,
        account.geometry.order,
        account.geometry.real,
        point,
        exponent,
        multiplicity[kept],
        _two_digits(error + rounding),
        indices[kept],
        planted[kept],
        entries.radius,
        (entries.nodes, _two_digits(entries.residual), exits.nodes, _two_digits(exits.residual)),
    )
    near_an_end = outside[kept] >= -4 * table.error
    near_zero = np.abs(float(origin) + point) < TINY_ZERO_ERRORS * table.error
    if not (plan.settings.digits or near_an_end.any() or near_zero.any()):
        return table, []
    from scanner.engine.refining import refine

    sightings = table.rows()
    doubts = refine(plan, sightings, ends)
    first, *last = (bisect_right(sightings, end, key=attrgetter("place")) for end in ends)
    return sightings[first : last[0] if last else None], doubts


def _every_member(account: Account) -> tuple[Integers, Complexes, Reals]:
    """Each zero's item in the pairing, position and error, in order. A pair gives two."""
    entries, exits, _ = account.pairing
    point = np.where(entries.error <= exits.error, entries.point, exits.point)
    error = np.minimum(entries.error, exits.error)
    source = np.arange(len(point))
    if not point.imag.any():
        return source, point, error
    point, error = _tidied(point, error)
    if account.geometry.real:
        source = np.r_[source, np.flatnonzero(point.imag)]
        point, error = np.r_[point, point[point.imag != 0].conj()], error[source]
    order = np.lexsort((point.imag, point.real))
    return source[order], point[order], error[order]


def _tidied(point: Complexes, error: Reals) -> tuple[Complexes, Reals]:
    """Drop parts that are all error, and give one real part to points that share it."""
    re, im, error = point.real.copy(), point.imag.copy(), error.copy()
    for part in (re, im):
        faint = np.abs(part) <= error
        error[faint] += np.abs(part[faint])
        part[faint] = 0
    tied = (np.abs(np.diff(re)) <= error[1:] + error[:-1]) & (
        np.abs(np.diff(im)) > error[1:] + error[:-1]
    )
    for group in np.split(np.arange(len(re)), np.flatnonzero(~tied) + 1) if tied.any() else ():
        shared = re[group[np.argmin(error[group])]]
        error[group] = (error[group] + np.abs(re[group] - shared)).max()
        re[group] = shared
    return re + 1j * im, error


def _understatement(
    plan: Plan, origin: int, point: Complexes, multiplicity: Integers, error: Reals
) -> float:
    """A smooth bias in an expression's doubles is no noise, so some zeros get a precise check."""
    simple = np.flatnonzero(np.abs(multiplicity) == 1)
    if plan.function.census or is_code(plan.spec) or not len(simple):
        return 1.0
    from scanner.functions.precision import PreciseFunction

    precise = PreciseFunction(plan.function, plan.planted)
    ratios = [
        precise.distance_to_zero(origin, point[at], error[at], int(multiplicity[at])) / error[at]
        for at in simple[:: -(-len(simple) // _SPOT_CHECKS)]
    ]
    return max([1.0, *(5 * float(ratio) for ratio in ratios if np.isfinite(ratio))])


def _planted_shares(plan: Plan, origin: int, point: Complexes, error: Reals) -> Integers:
    shares = np.zeros(len(point), np.intp)
    for re, im in plan.planted if len(point) else ():
        distance = np.abs(point - complex(offset_from(origin, re), im))
        nearest = np.argmin(distance)
        shares[nearest] += distance[nearest] <= 2 * error[nearest]
    return shares


def _indices(
    places: Reals, own: Integers, counts: tuple[int, int] | None, gaps: list[Stretch]
) -> Integers:
    """1, 2, ... upward from t = 0 and -1, -2, ... downward; of a multiple zero, the lowest.

    The numbering cannot be carried across `gaps`, so between the first and the last there is none,
    which is given as 0.
    """
    if counts is None:
        return np.zeros(len(places), np.intp)
    before = counts[0] + np.cumsum(own) - own
    known = own > 0
    if gaps:
        late = places > gaps[-1][1]
        before[late] += counts[1] - counts[0] - own.sum()
        known &= late | (places < gaps[0][0])
    return np.where(known, before + (before >= 0), 0)


def _two_digits(sizes: Reals) -> Reals:
    """Rounded up to two significant digits."""
    sizes = np.maximum(sizes, SMALLEST_ERROR)
    exponent = np.floor(np.log10(sizes)) - 1
    codes, which = np.unique(1000 * exponent + np.ceil(sizes / 10**exponent), return_inverse=True)
    table = [float(f"{code % 1000}e{code // 1000}") for code in codes.astype(int).tolist()]
    rounded: Reals = np.array(table, float)[which]
    return rounded
