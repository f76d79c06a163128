"""The pass over Σ n^(-1/2 - it) for n up to billions, in parts that can be summed anywhere.

Every n is d·m with d = 2^a·3^b and m prime to 6, and n^(-it) is d^(-it)·m^(-it). So only the m are
visited, a third of the terms. Their bins serve for every d, moved up by log d.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scanner import halting
from scanner.functions.lseries.bins import Bins, Terms, gather, kernel_rules, spread
from scanner.functions.lseries.dirichlet_sum import grid_noise
from scanner.functions.lseries.phases import LogPhases, fraction, rotations
from scanner.functions.lseries.runs import STRIDE, Layout, Runs, best_layout
from scanner.hankel.arrays import Complexes, Integers, Reals, join, take

METHOD = 1
"""To be raised with any change to what a part adds, since logs hold sums that are under way."""

_MOST_SINGLY = 3 << 13  # whole numbers in a piece whose terms are worked out one by one
_MOST_IN_RUNS = 1 << 25
_MOST_BINS = 2048  # in a piece, so that they stay in cache for all the multipliers
_MARGIN = 40  # bins; the kernel and the empty end of a last group reach less far
_NANOSECONDS_SINGLY = 130
_NANOSECONDS_TO_SPREAD = 80
_OVERHEAD = 1.25  # of a whole pass, measured, over the sum of its steps
_PART_SECONDS = 0.35


class _Piece(NamedTuple):
    m: range
    layout: Layout | None
    seconds: float


class ZetaSum:
    def __init__(self, origin: int, terms: int, spacing: float, extent: float) -> None:
        """Of n from 1 to `terms`, for |t - origin| <= extent, on a grid of the given spacing."""
        self._origin, self._terms, self._extent = origin, terms, extent
        self._bins = Bins(spacing, extent)
        self.length = math.ceil(math.log(terms) / self._bins.width) + 2 * _MARGIN
        """Of the spectrum, to which each part adds."""
        self._tolerance = min(max(7e-20 * terms, 1e-13), 4e-11)  # long runs are cheap, and rough
        self.noise = grid_noise(math.log(terms) + 1, origin, extent) + 4 * self._tolerance
        self._multipliers = sorted(
            3**threes << twos
            for threes in range(terms.bit_length())
            for twos in range((terms // 3**threes).bit_length())
        )

    def parts(self) -> list[tuple[range, float]]:
        """Ranges of m, with their seconds by a fixed model, so that they are the same anywhere."""
        parts, first, seconds = [], 1, 0.0
        for piece in self._pieces(range(1, self._terms + 1)):
            seconds += piece.seconds
            if seconds >= _PART_SECONDS or piece.m.stop > self._terms:
                parts.append((range(first, piece.m.stop), seconds))
                first, seconds = piece.m.stop, 0.0
        return parts

    def spectrum_of(self, m: range) -> Complexes:
        """What these m and their multiples add to the top end of the spectrum."""
        lowest = math.floor(math.log(m.start) / self._bins.width)
        spectrum = np.zeros(self.length - lowest, complex)
        for piece in self._pieces(m):
            self._add(piece, spectrum, lowest - _MARGIN)
        return spectrum

    def on_grid(self, spectrum: Complexes, half_count: int) -> Complexes:
        """From the whole spectrum, the sum at -half_count .. half_count spacings."""
        periodic = np.zeros(self._bins.size, complex)
        periodic[: self.length - _MARGIN] = spectrum[_MARGIN:]
        periodic[-_MARGIN:] += spectrum[:_MARGIN]
        return self._bins.on_grid(periodic, half_count)

    def _pieces(self, m: range) -> Iterator[_Piece]:
        first, width = m.start, self._bins.width
        while first < m.stop:
            within_bins = max(3 * _MOST_BINS, int(first * min(_MOST_BINS * width, 1e3)))
            some = range(first, min(m.stop, first + min(within_bins, first, _MOST_IN_RUNS)))
            layout = best_layout(self._origin, some, self._extent, self._tolerance)
            cost = layout.nanoseconds(len(some) // 3) if layout else math.inf
            if cost > _NANOSECONDS_SINGLY * len(some) / 3:
                length = _MOST_SINGLY if first < _MOST_SINGLY < 1 / width else within_bins
                some, layout = range(first, min(m.stop, first + min(length, _MOST_SINGLY))), None
                cost = _NANOSECONDS_SINGLY * len(some) / 3
            bins = min(len(some) / 3, math.log(some.stop / first) / width)
            cost += self._multipliers_for(first) * (2e4 + _NANOSECONDS_TO_SPREAD * bins)
            yield _Piece(some, layout, _OVERHEAD * 1e-9 * cost)
            first = some.stop

    def _multipliers_for(self, m: int) -> int:
        return bisect_right(self._multipliers, self._terms // m)

    def _add(self, piece: _Piece, spectrum: Complexes, first_cell: int) -> None:
        multipliers = self._multipliers[: self._multipliers_for(piece.m.start)]
        stops = np.minimum(piece.m.stop, self._terms // np.array(multipliers) + 1)
        m, terms = self._terms_of(piece, sorted({piece.m.start, *stops.tolist()}))
        if not len(m):
            return
        counts = np.searchsorted(m, stops)
        breaks = np.zeros(len(m) + 1, bool)
        breaks[counts] = True
        (cell, moments), edges = gather(terms, breaks[:-1])
        columns = np.searchsorted(edges, counts).tolist()
        for count, (shift, weight, rule) in zip(columns, self._moves, strict=False):
            halting.check()
            spread(spectrum, cell[:count] + (shift - first_cell), moments[:, :count] * weight, rule)

    def _terms_of(self, piece: _Piece, cuts: list[int]) -> tuple[Integers, Terms]:
        """Terms that sum to those of the piece, each with an m between the same two cuts as all
        that it stands for, in order."""
        if (layout := piece.layout) is None:
            return self._singly(np.arange(piece.m.start, piece.m.stop))
        starts, pairs, left_over = [], [], []
        for low, high in pairwise(cuts):
            first = min(high, low + (3 - low) % STRIDE)
            count = (high - first) // layout.pair_span
            before = np.arange(0, count, layout.pairs)
            starts.append(first + before * layout.pair_span)
            pairs.append(count - before)
            left_over += [np.arange(low, first), np.arange(first + count * layout.pair_span, high)]
        m, terms = self._singly(np.concatenate(left_over))
        groups = np.concatenate(starts)
        m = np.concatenate([m, np.repeat(groups, layout.group_nodes)])
        terms = join([terms, self._in_runs(layout, groups, np.concatenate(pairs))])
        order = np.argsort(m, kind="stable")
        return m[order], take(terms, order)

    def _singly(self, numbers: Integers) -> tuple[Integers, Terms]:
        m = numbers[(numbers & 1 == 1) & (numbers % 3 != 0)]
        return m, Terms(*self._bins.locate(m), rotations(-self._phases(m)) / np.sqrt(m))

    def _in_runs(self, layout: Layout, starts: Integers, pairs: Integers) -> Terms:
        runs = Runs(self._origin, self._phases, layout)
        weights = np.empty((len(starts), layout.group_nodes), complex)
        for first in range(0, len(starts), runs.groups_at_a_time):
            halting.check()
            some = slice(first, first + runs.groups_at_a_time)
            weights[some] = runs.condense(starts[some], pairs[some])
        middles = starts[:, None] + layout.group_span // 2
        cell, place = self._bins.locate(middles)
        place = place + np.log1p(layout.node_offsets / middles) / self._bins.width
        weights /= np.sqrt(middles + layout.node_offsets)
        cell = cell + np.rint(place).astype(np.intp)
        return Terms(cell.ravel(), fraction(place).ravel(), weights.ravel())

    @cached_property
    def _phases(self) -> LogPhases:
        return LogPhases(self._origin)

    @cached_property
    def _moves(self) -> list[tuple[int, complex, Reals]]:
        """For each multiplier its whole bins, its weight, and the rule for the rest of a bin."""
        d = np.array(self._multipliers)
        cell, place = self._bins.locate(d)
        weight = rotations(-self._phases(d)) / np.sqrt(d)
        return list(zip(cell.tolist(), weight.tolist(), kernel_rules(place), strict=True))
