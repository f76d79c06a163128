"""Condensing millions of terms n^(-1/2 - it), with n prime to 6, into a few that sum to the same.

Along a short run n = centre + 6k the phase t·log n is a polynomial in k. So each term follows from
the one before by finite differences, at one complex product for each degree, and thousands of
runs advance side by side.

What is left of a term, n^(-1/2 - ix) for the small offset x, is smooth in n. It equals its
interpolant at a few Chebyshev nodes, so the terms can hand their weights to those nodes: first
within a run, then within a group of runs. Each step is one matrix product.
"""

import math
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scanner.functions.lseries.phases import (
    LogPhases,
    fraction,
    in_turns,
    product,
    quotient,
    rotations,
)
from scanner.hankel.arrays import Complexes, Integers, Reals

STRIDE = 6
_SIDE_BY_SIDE = 2048  # pairs of runs; with more, their differences leave the cache
_MOST_PAIRS = 64  # in a group
_MOST_TURNING = 4.0  # radians that x·log n may change from the middle of a group to its end
_MOST_DEGREE = 7
_MULTIPLE = math.lcm(*range(1, _MOST_DEGREE + 1))  # clears the denominators in the series of log
_ROUNDING = 2e-17  # of one product; it grows along a run like steps^degree / degree!


class Layout(NamedTuple):
    """Runs come in pairs, one for each residue modulo 6, and pairs in groups."""

    steps: int
    """From the centre of a run to either end."""
    degree: int
    run_nodes: int
    """For each half of a run."""
    pairs: int
    group_nodes: int

    @property
    def pair_span(self) -> int:
        """How many whole numbers a pair of runs covers."""
        return STRIDE * (2 * self.steps + 1)

    @property
    def group_span(self) -> int:
        return self.pairs * self.pair_span

    @property
    def node_offsets(self) -> Reals:
        """From the middle of a group."""
        return _chebyshev_nodes(self.group_nodes) * (self.group_span / 2)

    def nanoseconds(self, terms: int) -> float:
        """What so many terms take, by a model fitted to one machine."""
        steps, degree, run_nodes, pairs, group_nodes = self
        per_run = 100 + 30 * degree + group_nodes * (0.3 * run_nodes + 40 / pairs)
        per_term = 0.6 * degree + 0.28 * max(4, run_nodes) + per_run / (2 * steps + 1)
        return terms * per_term + 3e5 + 2000 * steps


def best_layout(t: int, n: range, extent: float, tolerance: float) -> Layout | None:
    """The cheapest for these n, if any keeps each term within `tolerance` for |x| <= extent."""
    rate = (extent + 8) / n.start  # n^(-1/2) and the bend of log n count as some more extent
    layouts = []
    for steps in (64, 48, 32, 24, 16, 12, 8):
        reach, span = STRIDE * steps, STRIDE * (2 * steps + 1)
        pairs = min(_MOST_PAIRS, int(2 * _MOST_TURNING / (rate * span)), len(n) // span)
        for degree in range(2, _MOST_DEGREE + 1) if pairs else ():
            if t * (reach / n.start) ** (degree + 1) / (degree + 1) < tolerance:
                if _ROUNDING * steps**degree / math.factorial(degree) < tolerance:
                    run_nodes = _nodes_for(rate * reach / 2, tolerance / 4)
                    group_nodes = _nodes_for(rate * pairs * span / 2, tolerance / 16)
                    layouts.append(Layout(steps, degree, run_nodes, pairs, group_nodes))
                break
    return min(layouts, key=lambda layout: layout.nanoseconds(len(n) // 3), default=None)


def _nodes_for(turning: float, tolerance: float) -> int:
    """How many Chebyshev nodes fix exp(i·turning·y) for |y| <= 1."""
    count, error = 1, turning
    while error > tolerance:
        count += 1
        error *= turning / (2 * count)
    return count


class Runs:
    def __init__(self, t: int, phases: LogPhases, layout: Layout) -> None:
        self._t, self._phases, self._layout = t, phases, layout
        self._rate = in_turns(t, 1, _MULTIPLE)
        self.groups_at_a_time = max(1, _SIDE_BY_SIDE // layout.pairs)
        self._terms = np.empty((layout.steps + 1) * 4 * _SIDE_BY_SIDE, complex)

    def condense(self, starts: Integers, pairs: Integers) -> Complexes:
        """The weights at the nodes of groups that start at these n, which are 3 modulo 6, and have
        so many pairs. A row for each group."""
        layout = self._layout
        pair = np.arange(layout.pairs)[:, None, None]
        centres = starts + pair * layout.pair_span + (layout.pair_span // 2 + np.array([[-1], [1]]))
        first = rotations(-self._phases(centres.ravel())).reshape(centres.shape) * (pair < pairs)
        terms = self._along_runs(first.ravel(), self._differences(centres.ravel()))
        to_run_nodes, to_group_nodes = _interpolation(layout)
        weights = (to_run_nodes @ terms.view(float)).reshape(-1, 2 * len(starts))
        condensed: Complexes = (to_group_nodes @ weights).view(complex).T
        return condensed

    def _differences(self, centres: Integers) -> Complexes:
        """The central differences of the phase, as rotations: of even order at k = 0, and of odd
        order at k = 1/2. Row j has order j + 1."""
        degree, steps = self._layout.degree, self._layout.steps
        ratio = quotient(STRIDE, centres.astype(float))
        # The large terms of the series in k are split, so that whole turns drop out exactly.
        large = sum(self._t * (steps * ratio[0].max()) ** k > 100 for k in range(1, degree + 1))
        coarse, fine = np.empty((large, len(centres))), np.empty((degree, len(centres)))
        term = self._rate
        for k in range(large):
            term = product(term, ratio)
            part = fraction(term[0])
            coarse[k] = np.rint(part * 2.0**28) * 2.0**-28
            fine[k] = part - coarse[k] + term[1]
        small = term[0]
        for k in range(large, degree):
            small = np.multiply(small, ratio[0], out=fine[k])
        rule = _difference_rule(degree)
        turns = fraction(rule[:, :large] @ coarse) + rule @ fine
        return np.array([rotations(row) for row in turns])

    def _along_runs(self, first: Complexes, differences: Complexes) -> Complexes:
        """Row k has the terms k steps up each run, and then those k steps down."""
        up_odd, even = differences[0::2], differences[1::2]
        down_odd = up_odd.conj()
        down_odd[: len(even)] *= even
        odd, even = np.hstack([up_odd, down_odd]), np.hstack([even, even])
        terms = self._terms[: (self._layout.steps + 1) * 2 * len(first)].reshape(-1, 2 * len(first))
        terms[0].reshape(2, -1)[:] = first
        step, higher_odd, moving_odd, moving_even = (
            odd[0],
            odd[1:],
            odd[: len(even)],
            even[: len(odd) - 1],
        )
        for term, following in pairwise(terms):
            np.multiply(term, step, following)
            np.multiply(moving_even, higher_odd, moving_even)
            np.multiply(moving_odd, even, moving_odd)
        return terms


@cache
def _difference_rule(degree: int) -> Reals:
    """Whole numbers that take the powers of the ratio to the differences of -log(1 + k·ratio)."""

    def difference(order: int, power: int) -> int:
        signed = ((-1) ** (order - at) * math.comb(order, at) for at in range(order + 1))
        return sum(weight * (at - order // 2) ** power for at, weight in enumerate(signed))

    orders = range(1, degree + 1)
    rows = [[(-1) ** k * (_MULTIPLE // k) * difference(j, k) for k in orders] for j in orders]
    return np.array(rows, float)


@lru_cache(maxsize=4)
def _interpolation(layout: Layout) -> tuple[Reals, Reals]:
    """The matrices that hand weights from a half run's terms to its nodes, and on to a group's."""
    steps = layout.steps
    to_run_nodes = _lagrange(layout.run_nodes, np.linspace(-1, 1, steps + 1))
    to_run_nodes[:, 0] /= 2  # both halves hold the centre
    out = (_chebyshev_nodes(layout.run_nodes) + 1) * (STRIDE * steps / 2)
    middles = (np.arange(layout.pairs) + 0.5) * layout.pair_span - layout.group_span / 2
    places = np.outer(out, [1, -1])[:, :, None, None] + (middles[:, None] + [-1, 1])
    return to_run_nodes, _lagrange(layout.group_nodes, places.ravel() / (layout.group_span / 2))


def _chebyshev_nodes(count: int) -> Reals:
    return -np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _lagrange(count: int, points: Reals) -> Reals:
    """Each Chebyshev node's Lagrange polynomial at these points, a row for each node."""
    basis = np.polynomial.chebyshev.chebvander
    rule: Reals = np.linalg.solve(
        basis(_chebyshev_nodes(count), count - 1).T, basis(points, count - 1).T
    )
    return rule
