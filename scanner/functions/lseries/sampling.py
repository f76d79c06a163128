"""Values on circles, of a function that is real on the axis and known below it."""

from collections.abc import Callable

import numpy as np

from scanner.functions.lseries.phases import THETA_FLOOR
from scanner.functions.lseries.smoothed import SmoothedSeries
from scanner.functions.window import Sampler
from scanner.hankel.arrays import Complexes, Numbers, Reals


def sampler_of(series: SmoothedSeries) -> Sampler:
    """Hardy's Z, or near the origin, where Z has branch points, Λ on the scale of Z."""
    factor = series.factor
    is_far = abs(factor.origin) - series.half > THETA_FLOOR + factor.equation.spread

    def below_axis(centres: Reals, deltas: Complexes, growth: float) -> Complexes:
        values = series.completed(centres, deltas, growth)
        if is_far:
            both = (
                factor.log_ratio(centres, deltas) + factor.log_ratio(centres, deltas.conj()).conj()
            )
            values *= np.exp(-both / 2) / factor.poles_ratio(centres, deltas)
        return values

    def sample(centres: Numbers, deltas: Complexes) -> Complexes:
        if not np.iscomplexobj(centres):
            return by_reflection(lambda c, d: below_axis(c, d, 7.0), centres, deltas)
        # Zeros off the axis are polished here, so rounding must keep to the scale of the series.
        values = by_reflection(lambda c, d: below_axis(c, d, 0.0), centres, deltas)
        depths = np.abs(centres.imag)
        growth = [factor.log_ratio(c.real[None], -1j * np.abs(c.imag)[None]) for c in centres]
        sizes = np.exp(np.array(growth).real.reshape(-1))
        if not is_far:
            sizes *= (1 + depths / np.hypot(factor.origin + centres.real, 0.5)) ** (
                2 * factor.equation.pole_order
            )
        scaled: Complexes = values / np.maximum(1, sizes)[:, None]
        return scaled

    return sample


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
