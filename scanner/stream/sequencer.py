"""Joining the blocks' findings into one numbered stream of events.

A zero near the end of a block leaves the circle after the next block's first zeros have entered
it, so the last sightings wait for the next block. They are part of the checkpoint.
"""

from bisect import bisect_right
from decimal import Decimal
from itertools import repeat
from operator import attrgetter

import msgspec

from scanner.decimals import EXACT
from scanner.engine.findings import Doubt, Findings, Sighting
from scanner.engine.plan import Block, Plan
from scanner.errors import ScanError
from scanner.events import Crossing, Event, Finished, Pole, Unresolved, Zero

_PLACE = attrgetter("place")
_INFINITY = Decimal("Infinity")


class Tally(msgspec.Struct):
    """All that is needed to carry on after a block."""

    position: Decimal
    """Where the next block starts."""
    seq: int
    cut: Decimal | None = None
    """Zeros up to here are accounted for."""
    emitted_to: Decimal | None = None
    waiting: list[Sighting] = []
    zeros: int = 0
    pairs: int = 0
    unresolved: int = 0
    missing: int | None = 0
    last_index: int | None = None
    """Of the last zero passed, in a range given by index."""
    reached: Decimal | None = None
    """Where the scan ended, once it has."""


class Sequencer:
    def __init__(self, plan: Plan, tally: Tally) -> None:
        self._plan = plan
        self._reach = Decimal(repr(plan.reach))
        self.tally = tally

    def advance(self, block: Block, findings: Findings, with_crossings: bool) -> list[Event]:
        """The events that this block completes. Crossings that nobody wants are only counted."""
        plan, tally = self._plan, self.tally
        believed_from = plan.start if tally.cut is None else max(plan.start, tally.cut)
        seen = findings.sightings
        seen = seen if isinstance(seen, list) else seen.rows()
        fresh = seen[bisect_right(seen, believed_from, key=_PLACE) :]
        chosen, end = self._by_count(fresh, findings)
        if end is None and plan.stop is not None and block.high >= plan.stop:
            end = plan.stop
        believed_to = min(limit for limit in (end, plan.stop, findings.cut) if limit is not None)
        doubts = [
            Doubt(max(doubt.start, believed_from), min(doubt.end, believed_to), doubt.reason)
            for doubt in findings.doubts
            if doubt.end > believed_from and doubt.start < believed_to
        ]

        tally.zeros += sum([each.multiplicity for each in chosen if each.multiplicity > 0])
        tally.unresolved += len(doubts)
        if tally.missing is not None:
            # A shortfall in the block's margins, outside the range, leaves no doubt within it.
            shortfall = findings.missing and findings.missing * bool(doubts)
            tally.missing = None if shortfall is None else tally.missing + shortfall
        horizon = EXACT.subtract(findings.cut, self._reach) if end is None else _INFINITY
        events = self._events(tally.waiting + chosen, doubts, horizon, with_crossings)
        tally.position, tally.cut, tally.reached = block.high, findings.cut, end
        if end is not None:
            tally.seq += 1
            expected = None if tally.missing is None else tally.zeros + tally.missing
            totals = tally.zeros, tally.pairs, tally.unresolved
            events.append(Finished(tally.seq, *totals, expected, end))
        return events

    def _by_count(
        self, fresh: list[Sighting], findings: Findings
    ) -> tuple[list[Sighting], Decimal | None]:
        """Those within a range given by number, and where that range ends if it does so here."""
        plan, tally = self._plan, self.tally
        count, first = plan.settings.count, plan.after_index
        if first is None:
            if count is None:
                return fresh, None
            total = tally.zeros
            for each in fresh:
                total += max(each.multiplicity, 0)
                if total >= count:  # with no index to go on from, a pair must not be split
                    return fresh[: bisect_right(fresh, each.place, key=_PLACE)], _just_past(each)
            return fresh, None

        if findings.counts is None:
            raise ScanError(
                f"the zeros near t = {tally.position} could not be counted, so they have no "
                "indices: give the range by position"
            )
        below, above = findings.counts
        if tally.last_index is None and below > first:
            raise ScanError(f"zero number {first + 1} is lower than expected: give its position")
        passed = below if tally.last_index is None else tally.last_index
        last = None if count is None else first + count
        tally.last_index = above
        if first <= passed and (last is None or above < last):
            return fresh, None
        chosen: list[Sighting] = []
        for each in fresh:
            if each.index is not None:
                passed = each.index + each.multiplicity - each.planted - 1
            if last is not None and each.index is not None and each.index > last:
                return chosen, each.place if not chosen else _just_past(chosen[-1])
            if passed > first or (passed == first and each.index is None):
                chosen.append(each)
            if last is not None and passed >= last:
                return chosen, _just_past(each)
        return chosen, findings.cut if last is not None and above >= last else None

    def _events(
        self, sightings: list[Sighting], doubts: list[Doubt], horizon: Decimal, with_crossings: bool
    ) -> list[Event]:
        """Everything that happens until the circle's centre reaches the horizon."""
        tally = self.tally
        since = -_INFINITY if tally.emitted_to is None else tally.emitted_to
        crossers = _one_per_crossing(sightings)
        places, chords = list(map(_PLACE, crossers)), [each.half_chord for each in crossers]
        # A zero is announced once no circle can hold it, so that zeros come in order.
        moments = [
            *map(EXACT.subtract, places, chords),
            *map(EXACT.add, places, chords),
            *map(EXACT.add, map(_PLACE, sightings), repeat(self._reach)),
        ]
        exits, arrivals, all_ = len(crossers), 2 * len(crossers), len(moments)
        moments += [
            min(max(doubt.start, EXACT.add(since, self._reach)), horizon) for doubt in doubts
        ]
        order = sorted(range(len(moments)), key=moments.__getitem__)
        first, last = (bisect_right(order, at, key=moments.__getitem__) for at in (since, horizon))

        events: list[Event] = []
        for seq, item in enumerate(order[first:last], tally.seq + 1):
            if item < arrivals:
                if with_crossings:
                    entering = item < exits
                    each = crossers[item if entering else item - exits]
                    events.append(_crossing(seq, each, moments[item], entering))
            elif item < all_:
                each = sightings[item - arrivals]
                if each.multiplicity < 0:
                    events.append(Pole(seq, each.re, each.im, -each.multiplicity, each.error))
                    continue
                events.append(
                    Zero(
                        seq,
                        each.index,
                        each.re,
                        each.im,
                        each.multiplicity,
                        each.error,
                        each.planted > 0,
                    )
                )
            else:
                doubt = doubts[item - all_]
                events.append(Unresolved(seq, doubt.start, doubt.end, doubt.reason))
        tally.pairs += sum(
            since < EXACT.subtract(each.place, each.half_chord) <= horizon
            for each in crossers
            if each.im and each.real and each.multiplicity > 0
        )
        tally.seq += last - first
        tally.waiting = sightings[bisect_right(moments, horizon, arrivals, all_) - arrivals :]
        tally.emitted_to = horizon if horizon.is_finite() else None
        return events


def _just_past(sighting: Sighting) -> Decimal:
    return EXACT.add(sighting.place, Decimal(repr(sighting.place_error or sighting.error)))


def _one_per_crossing(sightings: list[Sighting]) -> list[Sighting]:
    """A conjugate pair crosses as one."""
    lower = {(each.place, each.im.copy_abs()) for each in sightings if each.im < 0 and each.real}
    if not lower:
        return sightings
    return [each for each in sightings if (each.place, each.im) not in lower]


def _crossing(seq: int, each: Sighting, at: Decimal, entering: bool) -> Crossing:
    im, rank, across, up = each.im, 1, 1.0, 0.0
    inertia: tuple[int, int, int] | None = None
    if im:
        im, rank = (im.copy_abs(), 2) if each.real else (im, 1)
        across, up = float(each.half_chord) / each.radius, float(im) / each.radius
    # By Sylvester's law these follow from the recovered nodes and weights.
    if rank == 2:
        inertia = (1, 1, each.order - 2)
    elif each.real:
        gained = entering == (each.multiplicity > 0)
        inertia = (1, 0, each.order - 1) if gained else (0, 1, each.order - 1)
    if entering:
        return Crossing(
            seq, at, "enter", rank, inertia, each.multiplicity, (across, up), each.re, im,
            each.entry_nodes, each.entry_residual, each.planted > 0,
        )  # fmt: skip
    return Crossing(
        seq, at, "leave", rank, inertia, each.multiplicity, (-across, up), each.re, im,
        each.exit_nodes, each.exit_residual, each.planted > 0,
    )  # fmt: skip
