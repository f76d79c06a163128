"""A user's expression or callable, of which nothing is known beforehand."""

from decimal import Decimal
from functools import partial
from typing import Protocol

import numpy as np

from scanner.errors import InputError
from scanner.functions.protocol import Precise
from scanner.functions.window import Integrator, Window
from scanner.hankel.arrays import EPSILON, Complexes, Integers, Numbers, Reals, join, take
from scanner.hankel.quadrature import Quadrature, moments_from_values, unit_nodes

_PROBE_NODES = 16
_SERIES_NODES = 48


class Evaluator(Protocol):
    @property
    def vectorised(self) -> bool: ...

    @property
    def has_precision(self) -> bool: ...

    def evaluate(self, points: Complexes) -> Complexes: ...

    def precise(self, t: Precise, digits: int) -> Precise: ...


class UserFunction:
    census = None

    def __init__(self, name: str, evaluator: Evaluator, probes: Complexes, scale: float) -> None:
        """Try the function at `probes`, and refuse it if it is usable at none of them."""
        self.name = name
        self.evaluator = evaluator
        probes = probes if evaluator.vectorised else probes[::5]  # each call may be slow
        with np.errstate(all="ignore"):
            around = self._sample(0, probes, 1e-4 * scale * unit_nodes(_PROBE_NODES))
            usable = (np.isfinite(around) & (around != 0)).all(axis=1)
            if not usable.any():
                place = f"from t = {probes.real.min():.6g} to {probes.real.max():.6g}"
                raise InputError(f"{name} {trouble_with(around)} wherever it was tried, {place}")
            self._check_analytic(around[usable], probes[usable])
            mirror = evaluator.evaluate(probes[usable].conj()).conj()
            mismatch = np.abs(mirror / evaluator.evaluate(probes[usable]) - 1)
        self.real = bool(np.median(mismatch) < 1e-13 and mismatch.max() < 1e-9)

    def _check_analytic(self, around: Complexes, probes: Complexes) -> None:
        """On a tiny circle, any dependence on conj(t) shows in the coefficient of degree -1."""
        series = np.abs(np.fft.fft(around / around[:, :1], axis=1))
        floor = 100 * series[:, 5:-4].max(axis=1) + 1e-12
        if (series[:, -1] > floor).mean() > 0.75:
            raise InputError(
                f"{self.name} is not analytic: at t = {probes[0]:.4g}, and elsewhere, its slope "
                "depends on the direction (does it use abs, conj or real, or lose its digits?)"
            )

    @property
    def has_precision(self) -> bool:
        return self.evaluator.has_precision

    def precise(self, t: Precise, digits: int) -> Precise:
        return self.evaluator.precise(t, digits)

    def window(self, low: Decimal, high: Decimal, radius: float) -> Window:
        origin = int(float(low)) if min(abs(low), abs(high)) > 4 * (high - low) else 0
        kind = Window if self.evaluator.vectorised else _FrugalWindow
        return kind(origin, partial(self._sample, origin), grain=2 * EPSILON * abs(origin))

    def _sample(self, origin: int, centres: Numbers, deltas: Complexes) -> Complexes:
        return self.evaluator.evaluate(float(origin) + (centres[:, None] + deltas))


def trouble_with(values: Complexes) -> str | None:
    """Why these values have no logarithm, if so."""
    with np.errstate(over="ignore"):
        size = np.abs(values)
    if (size > 1e300).any():
        return "overflows"
    if np.isnan(values).any():
        return "returns NaN"
    return "is zero (or underflows)" if (size < 1e-300).mean() > 0.1 else None


class _FrugalWindow(Window):
    """For a function that is called point by point.

    Where a few values on a circle give its whole Taylor series, the other nodes come from that.
    """

    def integrator(self, centres: Numbers, radius: float, count: int) -> Integrator:
        directly = super().integrator(centres, radius, count)
        with np.errstate(all="ignore"):
            values = self.sample(centres, radius * unit_nodes(_SERIES_NODES))
            series = np.fft.fft(values / np.abs(values).max(axis=1)[:, None], norm="forward")
        lost = np.abs(series[:, -_SERIES_NODES // 4 :]).max(axis=1) + EPSILON
        is_whole = lost < 1e-14

        def from_series(chosen: Integers, nodes: int) -> Quadrature:
            values: Complexes = np.fft.ifft(series[chosen], nodes, norm="forward")
            with np.errstate(divide="ignore"):
                hidden: Reals = 8 * count * lost[chosen] * (1 / np.abs(values)).mean(axis=1)
            values = self._with_planted(values, centres[chosen], radius * unit_nodes(nodes))
            moments, error, wanted = moments_from_values(values, count, self.tolerance)
            too_rough = hidden > 10 * self.tolerance
            is_whole[chosen[too_rough]] = False
            return Quadrature(moments, error + hidden, np.where(too_rough, nodes + 1, wanted))

        def integrate(chosen: Integers, nodes: int) -> Quadrature:
            cheap = is_whole[chosen]
            ways = ((from_series, chosen[cheap]), (directly, chosen[~cheap]))
            joined = join([way(some, nodes) for way, some in ways if len(some)])
            return take(joined, np.argsort(np.argsort(~cheap, kind="stable")))

        return integrate
