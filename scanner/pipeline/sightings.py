"""From matched crossings to exact, numbered zeros that lie in the range and the strip."""

from bisect import bisect_right
from decimal import Decimal
from itertools import repeat
from operator import attrgetter

import numpy as np

from scanner.decimals import EXACT, offset_from
from scanner.hankel.arrays import EPSILON, Complexes, Integers, Reals, take
from scanner.pipeline.account import Account
from scanner.pipeline.findings import SMALLEST_ERROR, Doubt, Sighting
from scanner.pipeline.pairing import Stretch
from scanner.pipeline.plan import Plan

_ZERO = Decimal(0)


def sightings_of(plan: Plan, origin: int, account: Account) -> tuple[list[Sighting], list[Doubt]]:
    """With the doubts that refining them may raise."""
    source, point, error = _every_member(account)
    multiplicity = account.pairing.entries.multiplicity[source]
    planted = _planted_shares(plan, origin, point, error)
    gaps = account.unsure if account.missing else []
    indices = _indices(point.real, multiplicity - planted, account.counts, gaps)

    kept = np.flatnonzero(np.abs(point.imag) <= plan.strip + error)
    point, error = point[kept], error[kept]
    entries, exits = (take(crossings, source[kept]) for crossings in account.pairing[:2])
    exponent = np.floor(np.log10(np.maximum(error, SMALLEST_ERROR) / 3)).astype(int)
    error = error + 10.0**exponent / np.where(point.imag == 0, 2, 1) + EPSILON * np.abs(point)
    places = _decimals(point.real, exponent, origin)
    radii = entries.radius.tolist()
    exact_radius = {radius: Decimal(repr(radius)) for radius in set(radii)}
    sightings = list(
        map(
            Sighting,
            places,
            places,
            repeat(_ZERO),
            multiplicity[kept].tolist(),
            _two_digits(error),
            map(indices.__getitem__, kept.tolist()),
            planted[kept].tolist(),
            map(exact_radius.__getitem__, radii),
            radii,
            repeat(account.geometry.order),
            repeat(account.geometry.real),
            entries.nodes.tolist(),
            _two_digits(entries.residual),
            exits.nodes.tolist(),
            _two_digits(exits.residual),
        )
    )
    for at in np.flatnonzero(np.abs(float(origin) + point.real) <= error).tolist():
        sightings[at].place = sightings[at].re = places[at] or _ZERO
    if len(off_axis := np.flatnonzero(point.imag)):
        heights, radius = point.imag[off_axis], entries.radius[off_axis]
        chords = radius * np.sqrt(np.maximum(0, 1 - (heights / radius) ** 2))
        exact = (_decimals(lengths, exponent[off_axis], 0) for lengths in (heights, chords))
        for at, height, chord in zip(off_axis.tolist(), *exact, strict=True):
            sightings[at].im = height
            sightings[at].half_chord = min(sightings[at].half_chord, chord)
        sightings.sort(key=lambda each: (each.place, each.im))  # rounding can reorder near ties

    # A zero this near an end of the range, or this near t = 0, needs more than doubles give.
    ends = [end for end in (plan.start, plan.stop) if end is not None]
    delicate = np.abs(float(origin) + point) < 1e8 * error
    for end in ends:
        delicate |= np.abs(point.real - offset_from(origin, end)) <= 4 * error
    doubts = []
    if plan.settings.digits or delicate.any():
        from scanner.pipeline.refining import refine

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


def _decimals(offsets: Reals, exponents: Integers, origin: int) -> list[Decimal]:
    """origin + offset, with each offset rounded to a multiple of 10^exponent."""
    units = {each: Decimal(1).scaleb(each, EXACT) for each in np.unique(exponents).tolist()}
    multiples = map(int, np.rint(offsets * 10.0**-exponents).tolist())
    own_units = map(units.__getitem__, exponents.tolist())
    if not origin:
        return list(map(EXACT.multiply, multiples, own_units))
    return list(map(EXACT.fma, multiples, own_units, repeat(Decimal(origin))))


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


def _planted_shares(plan: Plan, origin: int, point: Complexes, error: Reals) -> Integers:
    shares = np.zeros(len(point), np.intp)
    for re, im in plan.planted if len(point) else ():
        distance = np.abs(point - complex(offset_from(origin, re), im))
        nearest = np.argmin(distance)
        shares[nearest] += distance[nearest] <= 2 * error[nearest]
    return shares


def _indices(
    places: Reals, own: Integers, counts: tuple[int, int] | None, gaps: list[Stretch]
) -> list[int | None]:
    """1, 2, ... upward from t = 0 and -1, -2, ... downward; of a multiple zero, the lowest.

    The numbering cannot be carried across `gaps`, so between the first and the last there is none.
    """
    if counts is None:
        return [None] * len(places)
    before = counts[0] + np.cumsum(own) - own
    known = own > 0
    if gaps:
        late = places > gaps[-1][1]
        before[late] += counts[1] - counts[0] - own.sum()
        known &= late | (places < gaps[0][0])
    indices: list[int | None] = (before + (before >= 0)).tolist()
    for at in np.flatnonzero(~known).tolist():
        indices[at] = None
    return indices


def _two_digits(sizes: Reals) -> list[float]:
    """Rounded up to two significant digits."""
    sizes = np.maximum(sizes, SMALLEST_ERROR)
    exponent = np.floor(np.log10(sizes)) - 1
    codes, which = np.unique(1000 * exponent + np.ceil(sizes / 10**exponent), return_inverse=True)
    table = [float(f"{code % 1000}e{code // 1000}") for code in codes.astype(int).tolist()]
    rounded: list[float] = np.array(table)[which].tolist()
    return rounded
