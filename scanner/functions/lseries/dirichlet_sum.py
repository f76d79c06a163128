"""Σ a(n) n^(-1/2 - it) near one height, as a non-uniform FFT in bounded memory.

The frequencies log n are put into even bins, and each bin keeps a Taylor series in the distance
from its middle. The terms are visited once, in pieces. The bins then give the sum on a whole grid
by FFT, and also at complex t, which a spreading NUFFT cannot do.
"""

import math
from collections.abc import Callable

import numpy as np

from scanner import halting
from scanner.functions.lseries.phases import LogPhases
from scanner.hankel.arrays import EPSILON, Complexes, Integers, Numbers

_DEGREES = 16  # |offset|·width/2 stays under π/4, and (π/4)^16 / 16! is 1e-15
_ROWS_PER_FFT = 4  # transformed side by side, in vector registers
_PIECE = 1 << 14


class DirichletSum:
    def __init__(
        self,
        origin: int,
        coefficients: Callable[[Integers], Numbers | float],
        terms: range,
        spacing: float,
        extent: float,
    ) -> None:
        """Prepare for |t - origin| <= extent, and for a grid of the given spacing."""
        self._size = _fft_size(4 * math.ceil(extent / spacing))
        self._spacing = spacing
        self._width = 2 * math.pi / (self._size * spacing)
        phases, places = LogPhases(origin), LogPhases(self._size * spacing)
        bins, series, power = [], [], 0.0
        for first in range(terms.start, terms.stop, _PIECE):
            halting.check()
            n = np.arange(first, min(first + _PIECE, terms.stop))
            sizes = coefficients(n) / np.sqrt(n)
            power += float(np.vdot(sizes, sizes).real)
            term = sizes * np.exp(-2j * np.pi * phases(n))
            place = places(n)  # log n in bins, less the nearest whole number
            cell = np.rint(np.log(n) / self._width - place)
            edges = np.flatnonzero(np.diff(cell, prepend=-1))
            rows = np.empty((_DEGREES, len(edges)), complex)
            for degree in range(_DEGREES):
                rows[degree] = np.add.reduceat(term, edges) / math.factorial(degree)
                term *= place
            bins.append(cell[edges].astype(np.intp))
            series.append(rows)
        self._bins, edges = np.unique(np.concatenate(bins), return_index=True)
        self._series = np.add.reduceat(np.hstack(series), edges, axis=1)
        size = EPSILON * math.sqrt(power + 1)
        self.noise_on_grid = size * (60 + 2 * extent**2 / (abs(origin) + extent))
        """Bounds the rounding error once θ has turned the sum, which adds some of its own."""
        self.noise_around = size * (60 + 2 * extent * math.log(terms.stop))

    def on_grid(self, half_count: int) -> Complexes:
        """At offsets -half_count·spacing .. half_count·spacing."""
        steps = np.arange(-half_count, half_count + 1)
        variable = (-1j * self._width * self._spacing) * steps
        total = np.zeros(len(steps), complex)
        for last in range(_DEGREES, 0, -_ROWS_PER_FFT):
            spectra = np.zeros((_ROWS_PER_FFT, self._size), complex)
            rows = self._series[last - _ROWS_PER_FFT : last]
            np.add.at(spectra.T, self._bins % self._size, rows.T)
            for row in np.fft.fft(spectra, out=spectra)[::-1]:
                total *= variable
                total += row[steps]
        return total

    def around(self, centres: Numbers, deltas: Complexes) -> Complexes:
        """At every offset centre + delta, a row per centre."""
        rates = -1j * self._width * self._bins
        near = np.exp(np.outer(centres, rates))
        total = np.zeros((len(centres), len(deltas)), complex)
        columns = max(1, (1 << 20) // len(rates))
        for first in range(0, len(deltas), columns):
            part, some = total[:, first : first + columns], deltas[first : first + columns]
            far = np.exp(np.outer(rates, some))
            variable = -1j * self._width * (centres[:, None] + some)
            for row in self._series[::-1]:
                part *= variable
                part += (near * row) @ far
        return total


def _fft_size(least: int) -> int:
    return min(odd << max(0, math.ceil(math.log2(least / odd))) for odd in (1, 3, 5, 9, 15, 25, 27))
