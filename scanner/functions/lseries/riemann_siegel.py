"""Hardy's Z for ζ by the Riemann–Siegel formula, near one height."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from scanner.functions.lseries.dirichlet_sum import DirichletSum
from scanner.functions.lseries.phases import LogPhases, Theta
from scanner.hankel.arrays import EPSILON, Complexes, Numbers, Reals, powers
from scanner.hankel.quadrature import unit_nodes

_DEGREES = 44


class RiemannSiegel:
    """Hardy's Z by the Riemann–Siegel formula with the corrections C0 to C4.

    Gabcke's bound for the rest on the real axis, 0.017 t^(-11/4), is 2e-13 at t = 1e4.
    """

    FLOOR = 10_000

    def __init__(self, origin: int, spacing: float, extent: float) -> None:
        self._sign, self._height, self._spacing = (1 if origin > 0 else -1), abs(origin), spacing
        self._terms = int(math.sqrt((self._height - extent) / (2 * math.pi))) - 1
        last = int(math.sqrt((self._height + extent) / (2 * math.pi))) + 1
        self.sum = DirichletSum(
            self._height, lambda n: 1.0, range(1, self._terms + 1), spacing, extent
        )
        self._later = np.arange(self._terms + 1, last + 1)  # terms that join on the way
        self._later_angles = 2 * np.pi * LogPhases(self._height)(self._later)
        # They and the corrections are small, and carry the rounding errors of plain doubles.
        self.rest_noise = 8 * EPSILON * (extent * math.log(last) + last) / math.sqrt(last)
        self.rest_noise += 0.017 * (self._height - extent) ** -2.75
        self.theta = Theta(self._height, 1, odd=False)

    def on_grid(self, half_count: int) -> Reals:
        offsets = self._spacing * np.arange(-half_count, half_count + 1)
        angle = self.theta.reduced(offsets)
        main = 2 * (np.exp(1j * angle) * self.sum.on_grid(half_count)).real
        hardy: Reals = main + self._rest(offsets, angle)
        return hardy[:: self._sign]

    def below_axis(self, centres: Reals, deltas: Complexes) -> Complexes:
        centres, deltas = self._sign * centres, self._sign * deltas
        offsets = centres[:, None] + deltas
        angle = self.theta(offsets)
        forward = np.exp(1j * angle) * self.sum.around(centres, deltas)
        backward = np.exp(-1j * angle) * self.sum.around(centres, deltas.conj()).conj()
        hardy: Complexes = forward + backward + self._rest(offsets, angle)
        return hardy

    def _rest(self, offsets: Numbers, angle: Numbers) -> Numbers:
        root = np.sqrt((float(self._height) + offsets) / (2 * np.pi))
        terms = np.floor(root.real)
        fraction = (root - terms - 0.5).ravel()
        rest = np.zeros_like(root)
        for correction in (_corrections() @ powers(fraction, _DEGREES))[::-1]:
            rest = rest / root + correction.reshape(root.shape)
        rest *= (2 * (terms % 2) - 1) / np.sqrt(root)
        for n, phase in zip(self._later, self._later_angles, strict=True):
            rest += (terms >= n) * np.cos(angle - phase - offsets * math.log(n)) * 2 / math.sqrt(n)
        return rest


@cache
def _corrections() -> Reals:
    """C0 .. C4 as polynomials in p - 1/2, a row for each."""
    p = 0.5 + unit_nodes(128)
    on_circle = np.cos(2 * np.pi * (p * p - p - 1 / 16)) / np.cos(2 * np.pi * p)
    psi = Polynomial(np.fft.fft(on_circle)[:_DEGREES].real / 128).deriv
    pi2 = np.pi**2
    corrections = [
        psi(0),
        -psi(3) / (96 * pi2),
        psi(2) / (64 * pi2) + psi(6) / (18432 * pi2**2),
        -psi(1) / (64 * pi2) - psi(5) / (3840 * pi2**2) - psi(9) / (5308416 * pi2**3),
        psi(0) / (128 * pi2)
        + 19 * psi(4) / (24576 * pi2**2)
        + 11 * psi(8) / (5898240 * pi2**3)
        + psi(12) / (2038431744 * pi2**4),
    ]
    return np.array(
        [np.pad(each.coef, (0, _DEGREES - len(each.coef))) for each in corrections], float
    )
