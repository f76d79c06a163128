"""Refusing, before any work is done, a plan that could not keep its promises."""

import math
from typing import TYPE_CHECKING

from scanner.errors import InputError

if TYPE_CHECKING:
    from scanner.engine.plan import Plan

_MOST_GAPS = 25  # per radius; beyond that no circle can keep clear of the zeros
_LEAST_RADIUS = 1e-4  # for a built-in function, whose zeros are never so dense as to need less
_LEAST_STEP = 1e-4  # in radii


def check_scale(plan: "Plan") -> None:
    """Whether doubles can draw the circles of a user's function at all."""
    if not 1e-250 < plan.reach < 1e250:
        raise InputError(f"a radius of {plan.reach:g} is beyond the range of doubles")
    farthest = max(plan.start, plan.until or plan.stop or plan.start, key=abs)
    if abs(farthest) > plan.limit:
        raise InputError(
            f"t = {farthest:.15g} is past the limit, |t| = {plan.limit:.3g}: doubles are too "
            f"coarse there for a circle of radius {plan.least_radius:g}"
        )


def check_plan(plan: "Plan") -> None:
    _check_coverage(plan)
    _check_against_census(plan)
    if plan.settings.digits and not plan.function.has_precision:
        raise InputError(
            f"digits {plan.settings.digits} needs a function that can be evaluated precisely, and "
            f"{plan.function.name} only has doubles: write it with mpmath, or as an expression"
        )


def _check_coverage(plan: "Plan") -> None:
    radius, step = plan.reach, plan.settings.step
    strip = f"the strip |Im t| <= {plan.strip:g}"
    if radius <= plan.strip:
        raise InputError(f"radius {radius:g} cannot cover {strip}: it must be larger")
    if step is not None and step >= plan.longest_step:
        raise InputError(
            f"radius {radius:g} with step {step:g} cannot cover {strip}: "
            f"the step must be under {plan.longest_step:.4g}"
        )
    if (shortest := min(step or math.inf, plan.longest_step)) < _LEAST_STEP * radius:
        raise InputError(
            f"a step of {shortest:g} is too short for radius {radius:g}: "
            "lengthen the step, or leave more room between the strip and the radius"
        )


def _check_against_census(plan: "Plan") -> None:
    if (census := plan.function.census) is None:
        return
    name, farthest = plan.function.name, max(plan.start, plan.horizon or plan.start, key=abs)
    if abs(farthest) > plan.limit:
        raise InputError(
            f"t = {farthest:.15g} is past the limit for {name}, |t| = {plan.limit:.3g}"
        )
    most = _MOST_GAPS * census.mean_gap(float(farthest))
    if not _LEAST_RADIUS <= plan.reach <= most:
        raise InputError(
            f"radius {plan.reach:g} (for the strip {plan.strip:g}) is out of bounds: "
            f"{name} at this height takes {_LEAST_RADIUS:g} to {most:.3g}"
        )
    by_index = plan.after_index is not None
    if by_index and census.expects_pairs and plan.sought < census.critical_strip:
        raise InputError(
            f"a range by index needs the whole strip |Im t| <= {census.critical_strip} in view, "
            f"and radius {plan.reach:g} does not cover it"
        )
