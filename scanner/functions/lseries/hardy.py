"""A series with periodic coefficients, summed as it stands and rotated to be real on the axis."""

import math
from collections.abc import Callable

import numpy as np

from scanner.functions.lseries.characters import Series
from scanner.functions.lseries.dirichlet_sum import DirichletSum
from scanner.functions.lseries.phases import THETA_FLOOR, Theta, log_gamma
from scanner.hankel.arrays import Complexes, Integers, Numbers, Reals

_TAPER = 6.0  # erfc(6) is 2e-17


class TaperedSeries:
    """The Dirichlet series itself, faded out smoothly just beyond n = Q|t|/2π.

    By Poisson summation the part left out is below rounding, in the whole half plane: no term of
    it has a stationary phase. For ζ it equals an integral, which is a second, short sum.
    """

    rest_noise = 0.0

    def __init__(self, series: Series, origin: int, spacing: float, extent: float) -> None:
        self._series, self._origin, self._spacing = series, origin, spacing
        stationary = abs(origin) + extent + 10
        # The shortest fade that keeps the Fourier transform of the rest below exp(-36).
        margin = 40 + math.sqrt(40**2 + 150 * stationary)
        middle = series.modulus * (stationary + margin) / (2 * math.pi)
        steepness = _TAPER + 2.5 * stationary / (stationary + margin)
        width = series.modulus * margin / (2 * math.pi * steepness)
        fading = range(int(middle - _TAPER * width), int(middle + _TAPER * width) + 2)

        def kept(n: Integers) -> Numbers:
            weights = np.ones(len(n))
            late = n >= fading.start
            weights[late] = [math.erfc(x) / 2 for x in ((n[late] - middle) / width).tolist()]
            return series.coefficients[n % series.modulus] * weights

        def dropped(n: Integers) -> Reals:
            density: Reals = np.exp(-(((n - middle) / width) ** 2)) / (width * math.sqrt(math.pi))
            return n * density

        self.sum = DirichletSum(origin, kept, range(1, fading.stop), spacing, extent)
        self._integral = (
            DirichletSum(origin, dropped, fading, spacing, extent) if series.has_pole else None
        )
        far_out = abs(origin) - extent >= THETA_FLOOR
        self._theta = Theta(origin, series.modulus, series.odd) if far_out else None

    def on_grid(self, half_count: int) -> Reals:
        assert self._theta is not None
        offsets = self._spacing * np.arange(-half_count, half_count + 1)
        values = self.sum.on_grid(half_count)
        if self._integral:
            values += self._integral.on_grid(half_count) / (1j * (self._origin + offsets) - 0.5)
        angle = self._theta.reduced(offsets) - self._series.rotation
        hardy: Reals = (values * np.exp(1j * angle)).real
        return hardy

    def below_axis(self, centres: Reals, deltas: Complexes) -> Complexes:
        """The rotated function where Im t <= 0, scaled in each row to about the size of L."""
        offsets = centres[:, None] + deltas
        s = 0.5 + 1j * (self._origin + offsets)
        values = self.entire(centres, deltas)
        exponent: Complexes
        if self._theta:
            exponent = 1j * self._theta(offsets)
            values = values / (s - 1) if self._series.has_pole else values
        else:
            middle = 0.5 + 1j * (self._origin + centres[:, None])
            exponent = self.log_factor(s) - self.log_factor(middle).real
            values = values / np.abs(middle) if self._series.has_pole else values
        with np.errstate(over="ignore", invalid="ignore"):
            rotated: Complexes = values * np.exp(exponent - 1j * self._series.rotation)
        return rotated

    def entire(self, centres: Reals, deltas: Complexes) -> Complexes:
        """L(s), or (s - 1)ζ(s)."""
        values = self.sum.around(centres, deltas)
        if self._integral:
            values *= 1j * (self._origin + centres[:, None] + deltas) - 0.5
            values += self._integral.around(centres, deltas)
        return values

    def log_factor(self, s: Complexes) -> Complexes:
        """The logarithm of the Γ factor that completes `entire`."""
        shift = 1 if self._series.has_pole else self._series.odd / 2
        return log_gamma(s / 2 + shift) + s / 2 * math.log(self._series.modulus / math.pi)


def by_reflection(
    below_axis: Callable[[Reals, Complexes], Complexes], centres: Numbers, deltas: Complexes
) -> Complexes:
    """Values anywhere, of a function that is real on the axis and known below it."""
    if np.iscomplexobj(centres):
        rows = [by_reflection(below_axis, c.real[None], deltas + 1j * c.imag) for c in centres]
        return np.vstack(rows)
    above = deltas.imag > 0
    values = below_axis(centres, np.where(above, deltas.conj(), deltas))
    return np.where(above, values.conj(), values)
