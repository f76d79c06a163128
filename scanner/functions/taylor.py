"""A window made of Taylor polynomials, for a Hardy function sampled along the real axis.

Near height t such a function holds no frequency above τ = θ'(t). Samples a little closer than
π/τ therefore fix it off the axis too, through the sinc series with a Gaussian taper. One matrix
product turns the samples into a polynomial at every grid point. After that any circle, with any
N, costs the same at every height.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scanner.functions.window import Integrator, Tangent, Window, batches
from scanner.hankel.arrays import EPSILON, Complexes, Integers, Mask, Numbers, Reals, powers
from scanner.hankel.quadrature import Quadrature, judge_sums, trapezoid_sums, unit_nodes

OVERSAMPLING = 1.5
TAPS = 66  # on each side; the series is then good to exp(-TAPS·π(1 - 1/OVERSAMPLING)/2)
MOST_GROWTH = 15.5  # rounding errors grow like exp(π·radius/spacing), and must stay well under 1e-7


def suits(spacing: float, radius: float) -> bool:
    return math.pi * (radius / spacing + 0.5) <= MOST_GROWTH


class TaylorWindow(Window):
    node_limit = 512

    def __init__(
        self, origin: int, samples: Reals, spacing: float, radius: float, bias: float
    ) -> None:
        """`samples` are at offsets -J·spacing .. J·spacing. The outer TAPS only lend support."""
        super().__init__(origin, self._sample, tolerance=1e-7, bias=bias, mirrored=True)
        self._spacing = spacing
        self._middle = len(samples) // 2 - TAPS
        reach = math.ceil(4 * (radius / spacing + 0.5)) / 4
        self._growth = math.exp(math.pi * reach * (1 - 1 / OVERSAMPLING))
        # A column per grid point, in the variable (offset - grid point) / spacing.
        self._patches = _kernel(reach) @ sliding_window_view(samples, 2 * TAPS + 1).T.copy()

    def _nearest(self, points: Numbers) -> tuple[Reals, Numbers]:
        last = self._middle
        cell = np.clip(np.nan_to_num(np.rint(points.real / self._spacing)), -last, last)
        patches = self._patches.take(cell.astype(np.intp) + last, axis=1)
        return patches, (points - cell * self._spacing) / self._spacing

    def _sample(self, centres: Numbers, deltas: Complexes) -> Complexes:
        patches, apart = self._nearest(centres)
        variable = apart[:, None] + deltas / self._spacing
        values: Complexes = np.zeros_like(variable)
        for coefficient in patches[::-1]:
            values *= variable
            values += coefficient[:, None]
        return values

    def tangent(self, points: Numbers, is_pole: Mask, scale: float) -> Tangent:
        patches, apart = self._nearest(points)
        value, slope = np.zeros_like(apart), np.zeros_like(apart)
        for coefficient in patches[::-1]:
            slope *= apart
            slope += value
            value *= apart
            value += coefficient
        noise = self.bias * np.exp(np.pi * np.abs(apart.imag))
        return Tangent(value, slope / self._spacing, noise)

    def integrator(self, centres: Numbers, radius: float, count: int) -> Integrator:
        if np.iscomplexobj(centres) or radius < self._spacing / 64:
            return super().integrator(centres, radius, count)  # it measures the noise
        polynomials = self._recentred(centres, radius)
        rounding = EPSILON * self._growth * count * np.abs(polynomials).sum(axis=1)

        def integrate(chosen: Integers, nodes: int) -> Quadrature:
            value_rule, slope_rule = _node_powers(polynomials.shape[1], nodes)
            upper_half = unit_nodes(nodes)[: nodes // 2 + 1]
            sums, smallest = [], []
            with np.errstate(all="ignore"):  # a zero on a node makes an infinite error
                for batch in batches(chosen, len(upper_half)):
                    rows = polynomials[batch]
                    values = (rows @ value_rule).view(complex)
                    slopes = (rows @ slope_rule).view(complex)
                    slopes /= values
                    for zero in self.planted:
                        slopes += 1 / (upper_half + ((centres[batch] - zero) / radius)[:, None])
                    sums.append(trapezoid_sums(slopes, nodes, count))
                    smallest.append(np.minimum(abs(values[:, 0].real), abs(values[:, -1].real)))
                moments, error, wanted = judge_sums(np.hstack(sums), nodes, self.tolerance)
                error += rounding[chosen] / np.concatenate(smallest)
            return Quadrature(moments, error, wanted)

        return integrate

    def _recentred(self, centres: Reals, radius: float) -> Reals:
        """A row per circle: the function as a polynomial in the circle's coordinate u."""
        degrees = len(self._patches)
        polynomials = np.empty((len(centres), degrees))
        for batch in batches(np.arange(len(centres)), degrees // 2):
            patches, apart = self._nearest(centres[batch])
            for k in range(degrees - 2, -1, -1):
                patches[k:-1] += apart * patches[k + 1 :]
            polynomials[batch[0] : batch[-1] + 1] = patches.T
        polynomials *= (radius / self._spacing) ** np.arange(degrees)
        return polynomials


@lru_cache(maxsize=16)
def _kernel(reach: float) -> Reals:
    """Taylor coefficients of each tap's tapered sinc, enough of them for this many spacings."""
    size = math.pi * reach / OVERSAMPLING
    degrees = next(k for k in range(16, 99) if size**k / math.factorial(k) < 1e-13)
    variance = TAPS / (math.pi * (1 - 1 / OVERSAMPLING))
    taps = np.arange(-TAPS, TAPS + 1)

    def on_circle(radius: float) -> Reals:
        points = radius * unit_nodes(128)[:, None]
        apart = points - taps
        sinc = np.sin(np.pi * points) * (-1.0) ** taps / (np.pi * apart)
        series = np.fft.fft(sinc * np.exp(-(apart**2) / (2 * variance)), axis=0)[:degrees].real
        scaled: Reals = series / (128 * radius ** np.arange(degrees)[:, None])
        return scaled

    # Cauchy's formula gives degree k to full relative accuracy on a circle of radius near k/π.
    circles = np.stack([on_circle(radius + 0.5) for radius in range(degrees // 3 + 1)])
    kernel: Reals = circles[np.arange(degrees) // 3, np.arange(degrees)]
    return kernel


@lru_cache(maxsize=32)
def _node_powers(degrees: int, nodes: int) -> tuple[Reals, Reals]:
    """u^k and its derivative on the upper half of the unit circle, as (re, im) pairs."""
    values = powers(unit_nodes(nodes)[: nodes // 2 + 1], degrees)
    slopes = np.zeros_like(values)
    slopes[1:] = values[:-1] * np.arange(1, degrees)[:, None]
    return values.view(np.float64), slopes.view(np.float64)
