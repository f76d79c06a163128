"""The radius, step and order for one block, and what to try next if they leave doubt."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scanner.engine.circles import integrate
from scanner.engine.plan import DEFAULT_ORDER, Plan, widest_step
from scanner.functions.window import Window

_HUGGING_ORDER = 5
_SOUNDINGS = np.array([0.07, 0.29, 0.53, 0.76, 0.97])


class Geometry(NamedTuple):
    radius: float
    step: float
    longest_step: float
    order: int
    real: bool
    node_limit: int
    strip: float
    """Every zero with |Im t| up to this comes into some circle."""
    play: float = 0.0
    """How far a circle may be moved off the even grid, to keep clear of a zero."""


def hugging(plan: Plan, radius: float) -> Geometry:
    """A small circle, which sees only the axis. It will do if the count finds nothing missing."""
    longest, step = 1.96 * radius, 1.42 * radius
    order = plan.settings.order or _HUGGING_ORDER
    return Geometry(radius, step, longest, order, True, 1024, 0.0, play=0.49 * (longest - step))


def geometries(plan: Plan, window: Window, low: float, high: float) -> Iterator[Geometry]:
    """Best guess first. What the user fixed stays fixed."""
    settings, real = plan.settings, plan.function.real
    if census := plan.function.census:
        radius, gap = plan.reach, census.mean_gap(window.origin + high)
    else:
        radius, gap = _sound(plan, window, low, high)

    def geometry(radius: float, order: int, real: bool, shortening: float = 1.0) -> Geometry:
        step = plan.step_at(window.origin + (low + high) / 2, radius)
        longest = min(0.98 * widest_step(radius, plan.sought), 4 * step)
        if settings.step is None:
            step = min(step, max(0.8 * gap, step / 200)) * shortening
        # In a crowded circle some zero is always near the rim.
        node_limit = window.node_limit * int(np.clip(radius / gap / 2, 1, 32))
        longest = max(longest, 1.0001 * step)
        return Geometry(
            radius, step, longest, settings.order or order, real, node_limit, plan.sought
        )

    yield geometry(radius, DEFAULT_ORDER, real)
    # A circle that hugs the strip meets less of whatever lies beyond it.
    needed = float(np.hypot(plan.sought, (settings.step or 0) / 2))
    tight = max(1.08 * needed, min(radius / 4, plan.least_radius))
    tight = radius if settings.radius else min(radius, float(f"{tight:.4g}"))
    yield geometry(tight, DEFAULT_ORDER + 4, real, 0.83)
    if real and not plan.function.census:  # it may be real only where it was tried
        yield geometry(radius, DEFAULT_ORDER, False)


def _sound(plan: Plan, window: Window, low: float, high: float) -> tuple[float, float]:
    """The largest radius at which a few trial circles are not crowded, and the mean gap."""
    radius, least = plan.reach, plan.least_radius
    centres = low + (high - low) * _SOUNDINGS
    while True:
        last = radius <= 1.001 * least
        limit = window.node_limit * (16 if last else 1)
        trial = integrate(window, centres, radius, order=2, real=False, node_limit=limit)
        counts = np.abs(trial.moments[0, np.isfinite(trial.error)])
        crowd = float(np.median(counts)) if len(counts) else 0.0
        if last or (len(counts) >= 3 and crowd <= 2):
            return radius, 2 * radius / crowd if crowd else np.inf
        radius = float(f"{max(radius / 2, least):.6g}")
