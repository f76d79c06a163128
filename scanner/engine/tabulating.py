"""From matched crossings to the table of exact, numbered zeros that lie in the range."""

from decimal import Decimal

import numpy as np

from scanner.columns.exact import Decimals, Wholes, constant, plus
from scanner.columns.sizes import codes_above, sizes_of, ten_to
from scanner.columns.table import ZeroTable
from scanner.decimals import SMALLEST_ERROR, offset_from
from scanner.engine.account import Account
from scanner.engine.findings import Doubt
from scanner.engine.pairing import Stretch
from scanner.engine.plan import Plan
from scanner.engine.refining import TINY_ZERO_ERRORS, refined
from scanner.functions.catalog import is_code
from scanner.hankel.arrays import EPSILON, Complexes, Integers, Reals

_SPOT_CHECKS = 6  # in a block


def tabulate(plan: Plan, origin: int, account: Account) -> tuple[ZeroTable, list[Doubt]]:
    """With the doubts that refining its zeros may raise."""
    source, point, error = _every_member(account)
    entries, exits, _ = account.pairing
    multiplicity = entries.multiplicity[source]
    error = error * _understatement(plan, origin, point, multiplicity, error)
    planted = _planted_shares(plan, origin, point, error)
    gaps = account.unsure if account.missing else []
    indices = _indices(point.real, multiplicity - planted, account.counts, gaps)

    # Anything within its error of an end of the range is kept, until its side is known.
    ends = [end for end in (plan.start, plan.stop) if end is not None]
    low, high = [*(offset_from(origin, end) for end in ends), np.inf][:2]
    outside = np.maximum(low - point.real, point.real - high)
    kept = np.flatnonzero((np.abs(point.imag) <= plan.strip + error) & (outside <= 8 * error))
    source, point, error, length = source[kept], point[kept], error[kept], len(kept)
    exponent = np.floor(np.log10(np.maximum(error, SMALLEST_ERROR) / 3)).astype(np.intp)
    rounding = ten_to(exponent) / np.where(point.imag == 0, 2, 1) + EPSILON * np.abs(point)
    place, radius = _places(origin, point.real, exponent), entries.radius[source]
    table = ZeroTable(
        place=place,
        re=place,
        im=_heights(point.imag, exponent),
        multiplicity=multiplicity[kept],
        error=codes_above(error + rounding),
        index=indices[kept],
        planted=planted[kept],
        half_chord=_half_chords(radius, point.imag, exponent),
        radius=radius,
        order=constant(account.geometry.order, length),
        real=constant(account.geometry.real, length),
        entry_nodes=entries.nodes[source],
        entry_residual=codes_above(entries.residual[source]),
        exit_nodes=exits.nodes[source],
        exit_residual=codes_above(exits.residual[source]),
        place_error=constant(0, length),
        at_im=Decimals.all_equal(Decimal(0), length),
    )
    error = sizes_of(table.error)
    near_an_end = outside[kept] >= -4 * error
    near_zero = np.abs(float(origin) + point) < TINY_ZERO_ERRORS * error
    if point.imag.any():  # rounding can reorder near ties
        table = table.in_order()
    if not (plan.settings.digits or near_an_end.any() or near_zero.any()):
        return table, []
    table, doubts = refined(plan, table, ends)
    first, *last = map(table.place.up_to, ends)
    return table[first : last[0] if last else None], doubts


def _places(origin: int, offsets: Reals, exponent: Integers) -> Decimals:
    """One that rounds to nothing is plain 0."""
    places = Decimals.rounded(origin, offsets, exponent)
    if abs(origin) > np.abs(offsets).max(initial=0) + 1:
        return places
    places = places.seen_from(0)
    return Decimals(0, places.units, np.where(places.units == 0, 0, places.exponent))


def _heights(heights: Reals, exponent: Integers) -> Decimals:
    if not heights.any():
        return Decimals.all_equal(Decimal(0), len(heights))
    return Decimals.rounded(0, heights, np.where(heights == 0, 0, exponent))


def _half_chords(radius: Reals, heights: Reals, exponent: Integers) -> Decimals:
    """Level with the centre it is the radius, as that is written."""
    if len(radius) and not heights.any() and (radius == radius[0]).all():
        return Decimals.all_equal(Decimal(repr(float(radius[0]))), len(radius))
    radii, which = np.unique(radius, return_inverse=True)
    whole = Decimals.of([Decimal(repr(each)) for each in radii.tolist()]).seen_from(0)[which]
    chords = radius * np.sqrt(np.maximum(0, 1 - (heights / radius) ** 2))
    # One that rounding might lengthen past the radius is the radius too.
    shorter = chords + ten_to(exponent) < radius
    part = Decimals.rounded(0, chords * shorter, exponent)
    return Decimals(
        0,
        np.where(shorter, part.units, whole.units),
        np.where(shorter, part.exponent, whole.exponent),
    )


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
) -> Wholes:
    """1, 2, ... upward from t = 0 and -1, -2, ... downward; of a multiple zero, the lowest.

    The numbering cannot be carried across `gaps`, so between the first and the last there is none,
    which is given as 0.
    """
    if counts is None:
        return np.zeros(len(places), np.intp)
    before = np.cumsum(own) - own
    known = own > 0
    if gaps:
        late = places > gaps[-1][1]
        before[late] += counts[1] - counts[0] - own.sum()
        known &= late | (places < gaps[0][0])
    before = plus(before, counts[0])
    return np.where(known, before + (before >= 0), 0)
