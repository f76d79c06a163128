"""A closer look at a doubtful jump: smaller circles around its nodes, then more precision."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scanner.functions.window import Window
from scanner.hankel.arrays import EPSILON, Complexes, Reals, join, take
from scanner.hankel.flow import transport
from scanner.hankel.recovery import recover_atoms
from scanner.pipeline.circles import integrate
from scanner.pipeline.jumps import (
    Jumps,
    Passages,
    check_passages,
    direction_of,
    jumps_from_nothing,
    read_jumps,
)

CLOSE_ORDER = 8
_MOST_CIRCLES = 60
_NOTHING = Passages(np.empty(0, np.intp), np.empty(0, complex), np.empty(0, np.intp), np.empty(0))


class _Disc(NamedTuple):
    centre: complex
    radius: float
    weight: int
    """At least the number of zeros and poles it may hold."""


@dataclass(frozen=True)
class Lens:
    window: Window
    precise: Callable[[int], Window | None]
    """A slow window with this many digits, if the function has them."""
    resolution: float
    """Zeros that cannot be told apart at this distance are one multiple zero."""

    def explain(self, jump: Jumps) -> tuple[Passages, float] | None:
        """The zeros behind one jump, with the residual, or None if doubt remains."""
        return _Look(self, iter(range(_MOST_CIRCLES))).explain(jump)


@dataclass(frozen=True)
class _Look:
    lens: Lens
    budget: Iterator[int]

    def explain(self, jump: Jumps) -> tuple[Passages, float] | None:
        real = not np.iscomplexobj(jump.moments)
        discs = _discs_around_nodes(jump)
        if discs is None:
            return None
        parts = [_NOTHING]
        for disc in discs:
            if real and disc.centre.imag < 0:
                continue
            inside = self.inside(disc, real and disc.centre.imag == 0)
            if inside is None:
                return None
            parts.append(inside)
        found = join(parts)
        found = take(found, direction_of(jump, found.step, found.point) != 0)
        residual, explained = check_passages(jump, found)
        return (found, float(residual[0])) if explained[0] else None

    def inside(self, disc: _Disc, real: bool) -> Passages | None:
        """All that is in a small circle, as sharply as the function allows."""
        found = self._inside_in_doubles(disc, real)
        is_sharp = found is not None and all(
            error <= self._goal(disc) * (1 if abs(multiplicity) > 1 else 1e3)
            for error, multiplicity in zip(found.error, found.multiplicity, strict=True)
        )
        # A wide disc that could not be read at all is not short of digits.
        is_hopeless = found is None and disc.radius > 1e10 * self.lens.resolution
        digits = 30 + 14 * min(disc.weight, 40)
        window = None if is_sharp or is_hopeless else self.lens.precise(digits)
        if window is None:
            return found
        sharper = replace(self, lens=Lens(window, lambda digits: None, self.lens.resolution))
        better = sharper._inside_in_doubles(disc, real)
        return found if better is None else better

    def _goal(self, disc: _Disc) -> float:
        return self.lens.resolution + 32 * EPSILON * abs(disc.centre)

    def _inside_in_doubles(self, disc: _Disc, real: bool) -> Passages | None:
        window = self.lens.window
        centre = np.array([disc.centre.real if real else disc.centre])
        order = min(max(CLOSE_ORDER, disc.weight // 2 + 2), 24)
        for shrink in (1.0, 0.75, 0.55):
            if next(self.budget, None) is None:
                return None
            radius = disc.radius * shrink
            circle = integrate(window, centre, radius, order=order, real=real, node_limit=512)
            if np.isfinite(circle.error[0]):
                break
        else:
            return None
        jump = jumps_from_nothing(circle)
        reading = read_jumps(window, jump, order, trust_pairs=True)
        if reading.settled[0]:
            return reading.passages
        merged = _as_one_zero(jump, self._goal(disc))
        if merged is not None and merged.error[0] <= self._goal(disc):
            return merged
        explained = self.explain(jump) if radius > self._goal(disc) else None
        return merged if explained is None else explained[0]


def _as_one_zero(jump: Jumps, goal: float) -> Passages | None:
    """A multiple zero, if the jump has rank one or is narrower than the goal.

    Its error is the width in which a cluster could hide.
    """
    moments, error = jump.moments[:, 0], 4 * float(jump.error[0])
    count = round(float(moments[0].real))
    if abs(count) < 2:
        return None
    middle = moments[1] / count
    central = np.abs(transport(moments, 1.0, -middle))[2:]
    # Power sums up to the count bound the roots of the cluster's polynomial.
    degrees = np.arange(2, len(moments))[: abs(count) - 1]
    spread = 2 * max(*(central[degrees - 2] + error) ** (1 / degrees), error ** (1 / abs(count)))
    point = complex(jump.anchor[0] + jump.frame[0] * middle)
    width = min(spread, 1.5) * float(jump.frame[0]) + 2 * EPSILON * abs(point)
    is_rank_one = (central <= error * (1 + abs(middle)) ** len(moments)).all()
    if abs(middle) > 0.5 or not (is_rank_one or (spread < 0.5 and width <= goal)):
        return None
    return Passages(np.zeros(1, np.intp), np.array([point]), np.array([count]), np.array([width]))


def _discs_around_nodes(jump: Jumps) -> list[_Disc] | None:
    """Disjoint discs, much smaller than the jump's frame, that should hold all its zeros.

    Doubtful nodes and weights are good enough for this: they only say where to look.
    """
    rank, _, nodes, weights = recover_atoms(jump.moments, jump.error)
    if rank[0] < 1:
        return None
    inside = np.abs(nodes) < 1.1
    nodes, sizes = nodes[inside], np.clip(np.nan_to_num(np.abs(weights[inside]), nan=1), 0, 50)
    real, error = not np.iscomplexobj(jump.moments), float(jump.error[0])
    groups = [[index] for index in range(len(nodes))]
    while True:
        discs = [_disc_around(nodes[group], sizes[group], error) for group in groups]
        touching = [
            (abs(a.centre - b.centre), first, second)
            for second, b in enumerate(discs)
            for first, a in enumerate(discs[:second])
            if abs(a.centre - b.centre) < a.radius + b.radius
        ]
        if not touching:
            break
        _, first, second = min(touching)
        groups[first] += groups.pop(second)
    if any(disc.radius > 0.7 for disc in discs):
        return None
    anchor, frame = complex(jump.anchor[0]), float(jump.frame[0])
    return [
        _Disc(anchor + frame * (u.real if real and abs(u.imag) < size else u), frame * size, weight)
        for u, size, weight in discs
    ]


def _disc_around(nodes: Complexes, sizes: Reals, error: float) -> _Disc:
    centre = complex(nodes.mean())
    weight = max(2, len(nodes), math.floor(sizes.sum() + 0.5))
    hidden = min(0.25, max(1e-4, 4 * error ** (1 / weight)))
    return _Disc(centre, max(hidden, 3 * float(np.abs(nodes - centre).max())), weight)
