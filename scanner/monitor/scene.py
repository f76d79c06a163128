"""The neighbourhood of the circle, and its matrices at any centre nearby.

Lengths are in radii from the present centre, so that floats serve at any height and scale.
"""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from scanner.engine.findings import Trace
from scanner.events import Crossing, Event, Started, Unresolved, Zero
from scanner.hankel.arrays import Mask, Numbers, Reals, powers
from scanner.hankel.flow import reframe
from scanner.monitor.model import Model
from scanner.monitor.positions import NEARBY, distance, order_of, radius_of, reach_of

FARTHEST = 100  # radii behind the centre that a picture may show
_JUST_AFTER = 1e-6  # at a crossing, the state is that after the jump
_ANCHOR_STRETCH = 4.0
_ANCHOR_LAG = 2.0  # behind its stretch, since a zero at the anchor would move only one entry
_ANCHOR_RADIUS = 7.0  # it holds the whole stretch, or K would magnify the quadrature error
_EVENTS_BEHIND, _EVENTS_AHEAD, _MOST_EVENTS_BEHIND = 600, 200, 2400


class Atom(NamedTuple):
    """A zero, pair or pole, and the centres between which it is inside the circle."""

    entry: Crossing
    place: complex
    enters: float
    leaves: float

    @property
    def is_inside(self) -> bool:
        return self.enters <= _JUST_AFTER < self.leaves


class States(NamedTuple):
    """A column for each centre."""

    drifting: Numbers
    """The moments of H_m."""
    corrected: Numbers
    """The moments of K_m."""
    anchors: Reals
    nodes: Reals
    """0 where no circle was recorded."""
    measured: Mask
    """True where the moments are the scan's own, and not rebuilt from its crossings."""


class Scene:
    def __init__(self, model: Model, centre: Decimal, leg: Started) -> None:
        self.centre, self.leg, self.order = centre, leg, order_of(leg)
        events = _events_near(model, centre, leg)
        crossings = [event for event in events if isinstance(event, Crossing)]
        self._traces = list(model.playback.traces)
        self.radius = self._local_radius(crossings)

        places = [self.offset(crossing.at) for crossing in crossings]
        near = [
            (place, crossing)
            for place, crossing in zip(places, crossings, strict=True)
            if abs(place) < FARTHEST and math.hypot(*crossing.u) < 2
        ]
        self.crossings = sorted(
            (each for each in near if each[0] <= _JUST_AFTER), key=lambda each: each[0]
        )
        self.atoms = [self._atom(*each) for each in near if each[1].direction == "enter"]
        self.zeros = [event for event in events if isinstance(event, Zero)]
        notables = model.notables_in_view.around(model.view.seq, 4, 0)[0]
        self.doubts = [
            (self.offset(event.from_), self.offset(event.to))
            for event in {*notables, *(each for each in events if type(each) is Unresolved)}
            if isinstance(event, Unresolved)
        ]
        self.now = self.states(np.zeros(1))

    def offset(self, position: Decimal) -> float:
        return min(max(distance(self.centre, position) / self.radius, -1e9), 1e9)

    def states(self, centres: Reals) -> States:
        """Each is the circle that the scan last measured, carried on by the flow and by the
        jumps since. Where there is no such circle, it is the sum of those jumps alone."""
        centres = centres + _JUST_AFTER
        moments = self._atomic_moments(centres)
        nodes, measured = np.zeros(len(centres)), np.zeros(len(centres), bool)
        for trace, first, stops in self._stops(centres):
            before = np.searchsorted(stops, centres, "right") - 1
            covered = (before >= 0) & (centres - stops[before] < 1) & ~measured
            before = before[covered]
            own = trace.moments[: len(moments), first + before]
            unexplained = own - self._atomic_moments(stops[before])
            moments[:, covered] += reframe(unexplained, stops[before], 1.0, centres[covered], 1.0)
            nodes[covered], measured[covered] = trace.nodes[first + before], True
        if self.leg.real:
            moments = moments.real
        anchors = self._anchors(centres)
        corrected = reframe(moments, centres, 1.0, anchors, _ANCHOR_RADIUS)
        return States(moments, corrected, anchors, nodes, measured)

    def _in_trace(self, trace: Trace, offset: float = 0.0) -> float:
        return distance(Decimal(trace.origin), self.centre) + offset * self.radius

    def _stops(self, centres: Reals) -> Iterable[tuple[Trace, int, Reals]]:
        """The recorded circles near these centres, with their block and their start in it."""
        for trace in reversed(self._traces):
            if abs(trace.radius / self.radius - 1) > 1e-4:
                continue
            ends = self._in_trace(trace, centres[0] - 2), self._in_trace(trace, centres[-1])
            first, last = np.searchsorted(trace.centres, ends)
            if first < last and len(trace.moments) >= 2 * self.order - 1:
                stops = (trace.centres[first:last] - self._in_trace(trace)) / self.radius
                yield trace, int(first), stops

    def _atomic_moments(self, centres: Reals) -> Numbers:
        """The sum of n·u^k over the zeros inside."""
        moments = np.zeros((2 * self.order - 1, len(centres)), complex)
        atoms = [
            atom
            for atom in self.atoms
            if len(centres) and atom.leaves > centres[0] and atom.enters <= centres[-1]
        ]
        if atoms:
            _, places, enters, leaves = zip(*atoms, strict=True)
            inside = (np.c_[list(enters)] <= centres) & (centres < np.c_[list(leaves)])
            which, where = np.nonzero(inside)
            terms = powers(np.array(places)[which] - centres[where], len(moments))
            is_pair = np.array([atom.entry.rank == 2 for atom in atoms])[which]
            weights = np.array([float(atom.entry.multiplicity) for atom in atoms])[which]
            np.add.at(moments.T, where, (weights * np.where(is_pair, 2 * terms.real, terms)).T)
        return moments

    def _anchors(self, centres: Reals) -> Reals:
        """The anchor moves only at a crossing or while the circle is empty, so that every
        jump of K on screen is a crossing."""
        jumps = np.array([-np.inf, *(place for place, _ in self.crossings)])
        latest = jumps[np.searchsorted(jumps, centres, "right") - 1]
        held = np.where(centres - latest <= 2, latest, centres)
        stretch = Decimal(repr(_ANCHOR_STRETCH * self.radius))
        phase = np.nan_to_num(float(NEARBY.remainder(self.centre, stretch)) / self.radius)
        starts: Reals = np.floor((held + phase) / _ANCHOR_STRETCH) * _ANCHOR_STRETCH - phase
        return starts - _ANCHOR_LAG

    def _atom(self, enters: float, entry: Crossing) -> Atom:
        u = complex(*entry.u) * radius_of(entry, self.leg) / self.radius
        return Atom(entry, enters + u, enters, enters + 2 * u.real)

    def _local_radius(self, crossings: list[Crossing]) -> float:
        for trace in reversed(self._traces):
            at = distance(Decimal(trace.origin), self.centre)
            if len(trace.centres) and trace.centres[0] <= at <= trace.centres[-1] + trace.radius:
                return trace.radius
        if not crossings:
            return reach_of(self.leg)
        return radius_of(min(crossings, key=lambda each: abs(each.at - self.centre)), self.leg)


def scene_of(model: Model) -> Scene | None:
    centre, leg = model.view.centre, model.history.leg_at(model.view.seq)
    return None if centre is None or leg is None else Scene(model, centre, leg)


def _events_near(model: Model, centre: Decimal, leg: Started) -> list[Event]:
    history, seq = model.history, model.view.seq
    through = min(seq + _EVENTS_AHEAD, model.playback.head.seq)
    events = history.between(seq - _EVENTS_BEHIND, through)
    oldest = history.moment(events[0]) if events else None
    if oldest is not None and distance(oldest, centre) < 20 * reach_of(leg):
        return history.between(seq - _MOST_EVENTS_BEHIND, through)
    return events
