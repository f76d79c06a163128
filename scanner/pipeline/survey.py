"""All the arithmetic of one block: sweep it, pair its crossings, and check the count."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

import numpy as np

from scanner.decimals import EXACT, offset_from, position_at
from scanner.functions.user import trouble_with
from scanner.functions.window import Window
from scanner.hankel.arrays import Reals, take
from scanner.hankel.quadrature import unit_nodes
from scanner.pipeline.circles import Circles, integrate
from scanner.pipeline.closer import CLOSE_ORDER, Lens
from scanner.pipeline.findings import Doubt, Findings, Trace
from scanner.pipeline.geometry import Geometry, geometries
from scanner.pipeline.pairing import Pairing, Stretch, blind_stretches, merge, pair_up
from scanner.pipeline.plan import Block, Plan
from scanner.pipeline.sightings import sightings_of
from scanner.pipeline.sweep import Sweeper

Surveyed = tuple[Block, Findings, Trace | None]


class _Attempt(NamedTuple):
    geometry: Geometry
    circles: Circles
    cuts: Stretch
    pairing: Pairing
    unsure: list[Stretch]
    counts: tuple[int, int] | None
    missing: int | None

    @property
    def doubt(self) -> float:
        return sum(end - start for start, end in self.unsure)


def survey(plan: Plan, block: Block, traced: bool) -> Surveyed:
    """Circles run on a little at both ends, so that every zero of the block enters and leaves."""
    margin = Decimal(repr(2 * plan.reach))
    window = plan.function.window(
        EXACT.subtract(block.low, margin), EXACT.add(block.high, margin), plan.reach
    )
    origin = window.origin
    low, high = offset_from(origin, block.low), offset_from(origin, block.high)
    plant(window, plan, low - 4 * plan.reach, high + 4 * plan.reach)

    attempts = []
    for geometry in geometries(plan, window, low, high):
        attempts.append(_attempt(plan, window, geometry, low, high))
        if not attempts[-1].unsure:
            break
    # Real symmetry is given up only if that removes most of the doubt.
    real = plan.function.real
    best = min(attempts, key=lambda each: each.doubt * (1 if each.geometry.real == real else 4))

    sightings, doubts = sightings_of(
        plan, origin, best.geometry, best.pairing, best.counts, best.unsure if best.missing else []
    )
    for start, end in best.unsure:
        reason = _reason(plan, window, best, start, end)
        doubts.append(Doubt(*_outward(origin, start, end, best.geometry.radius), reason))
    doubts.sort(key=lambda doubt: doubt.start)
    findings = Findings(
        position_at(origin, best.cuts[1]), sightings, doubts, best.counts, best.missing
    )
    if not traced:
        return block, findings, None
    shown = take(best.circles, (best.circles.at > low - plan.reach) & (best.circles.at <= high))
    moments = shown.moments[: 2 * best.geometry.order - 1]
    return block, findings, Trace(origin, shown.at, best.geometry.radius, moments, shown.nodes)


def plant(window: Window, plan: Plan, low: float, high: float) -> None:
    """Multiply in the planted zeros that circles here can meet. The others change no moment."""
    near = (complex(offset_from(window.origin, re), im) for re, im in plan.planted)
    window.planted = np.array(
        [z for z in near if low < z.real < high and abs(z.imag) < 2 * plan.reach], complex
    )


def lens_for(plan: Plan, window: Window, radius: float) -> Lens:
    def precise(digits: int) -> Window | None:
        from scanner.functions.precision import PreciseFunction

        if not plan.function.has_precision:
            return None
        return PreciseFunction(plan.function, plan.planted).window(window.origin, digits)

    return Lens(window, precise, 1e-12 * radius)


def _attempt(plan: Plan, window: Window, geometry: Geometry, low: float, high: float) -> _Attempt:
    radius, step, longest_step, order, real, node_limit = geometry
    census = plan.function.census

    def place(centres: Reals, limit: int) -> Circles:
        moments_for = max(order, CLOSE_ORDER)  # a closer look may raise a low order
        return integrate(window, centres, radius, order=moments_for, real=real, node_limit=limit)

    first, last = low - 1.9 * radius, high + 1.9 * radius
    grid = np.linspace(first, last, int(np.ceil((last - first) / step)) + 1)
    trust_pairs = census is None or census.expects_pairs
    lens = lens_for(plan, window, radius)
    sweeper = Sweeper(lens, place, order, longest_step, node_limit, trust_pairs)
    circles, crossings, bad_steps = sweeper.sweep(grid)

    places = crossings.point.real
    cuts = _clear_of(places, low - radius / 2, low), _clear_of(places, high, high + radius / 2)
    pairing = pair_up(take(crossings, (cuts[0] < places) & (places <= cuts[1])))
    orphans = pairing.orphans
    lost = take(orphans, np.abs(orphans.point.imag) <= plan.sought + orphans.error)
    unsure = blind_stretches(bad_steps, radius, plan.sought) + [
        (x - spread, x + spread)
        for x, spread in zip(lost.point.real, lost.error + radius / 100, strict=True)
    ]
    unsure = [(max(a, cuts[0]), min(b, cuts[1])) for a, b in merge(unsure, radius / 2)]
    unsure = [(start, end) for start, end in unsure if start < end]

    below, above = window.count(cuts[0]), window.count(cuts[1])
    if census is None or below is None or above is None:
        return _Attempt(geometry, circles, cuts, pairing, unsure, None, None)
    seen = pairing.entries
    in_view = np.abs(seen.point.imag) <= max(plan.sought, census.critical_strip) + seen.error
    found = int((seen.multiplicity * (1 + (seen.point.imag != 0)))[in_view].sum())
    planted = window.planted[(cuts[0] < window.planted.real) & (window.planted.real <= cuts[1])]
    planted_in_view = sum(
        abs(zero.imag) <= plan.sought
        or bool(
            (
                (np.abs(seen.point - complex(zero.real, abs(zero.imag))) <= seen.error) & in_view
            ).any()
        )
        for zero in planted
    )
    missing = above - below + planted_in_view - found
    if missing > 0 and plan.sought < census.critical_strip:  # they may be beyond the circle
        return _Attempt(geometry, circles, cuts, pairing, unsure, None, None)
    if missing and not unsure:
        unsure = [cuts]
    return _Attempt(geometry, circles, cuts, pairing, unsure, (below, above), int(missing))


def _clear_of(places: Reals, low: float, high: float) -> float:
    """The point between low and high that is farthest from them and from every zero."""
    marks = np.sort(np.r_[low, high, places[(low < places) & (places < high)]])
    widest = int(np.argmax(np.diff(marks)))
    return float(marks[widest] + marks[widest + 1]) / 2


def _outward(origin: int, start: float, end: float, radius: float) -> tuple[Decimal, Decimal]:
    """The stretch in few digits, no shorter."""
    unit = Decimal(1).scaleb(Decimal(radius).adjusted() - 2)
    first, last = position_at(origin, start), position_at(origin, end)
    return first.quantize(unit, ROUND_FLOOR, EXACT), last.quantize(unit, ROUND_CEILING, EXACT)


def _reason(plan: Plan, window: Window, attempt: _Attempt, start: float, end: float) -> str:
    if attempt.missing and attempt.unsure == [attempt.cuts]:
        more = "more" if attempt.missing > 0 else "fewer"
        return f"the independent count has {abs(attempt.missing)} {more} than the zeros found"
    if plan.function.census:
        return "the jumps here could not be resolved into zeros, even on smaller circles"
    radius = attempt.geometry.radius
    trouble = trouble_with(window.sample(np.linspace(start, end, 9), radius * unit_nodes(32)))
    if trouble:
        return f"the function {trouble.rstrip(',')} here"
    at = attempt.circles.at
    stops = np.r_[start - radius, at[(at > start - radius) & (at < end + radius)], end + radius]
    if np.diff(stops).max() > radius:
        return (
            "no circle here has convergent moments: the function is not analytic "
            "(a branch cut?), is too noisy, or has zeros too dense to pass between"
        )
    return (
        "the jumps here are not those of a few zeros and poles: the function is not analytic "
        "(an essential singularity?), or its zeros crowd too closely"
    )
