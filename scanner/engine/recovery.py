"""Recovery: reading each jump as the zeros that crossed, and polishing them."""

from typing import NamedTuple

import numpy as np

from scanner.engine.drift import Jumps, direction_of
from scanner.functions.window import Window
from scanner.hankel.arrays import EPSILON, Complexes, Integers, Mask, Numbers, Reals, take
from scanner.hankel.recovery import atomic_moments, recover_atoms

_LEAST_SEPARATION = 1e-4  # in radii; anything closer gets a smaller circle


class Passages(NamedTuple):
    """Zeros and poles that crossed. With real symmetry, one above the axis stands for its pair."""

    step: Integers
    point: Complexes
    multiplicity: Integers
    error: Reals


class Reading(NamedTuple):
    passages: Passages
    settled: Mask
    """The jumps that these passages explain in full."""
    residual: Reals
    clustered: Mask
    """The jumps that call for a smaller circle, which a shorter step would not help."""


def read_jumps(window: Window, jumps: Jumps, order: int, *, trust_pairs: bool) -> Reading:
    """Settle the jumps that are made of simple, well separated zeros and poles."""
    real, total = not np.iscomplexobj(jumps.moments), len(jumps.error)
    rank, step, nodes, weights = recover_atoms(jumps.moments[: 2 * order - 1], jumps.error)

    def any_of(step: Integers, flags: Mask) -> Mask:
        return np.bincount(step[flags], minlength=total) > 0

    points = jumps.anchor[step] + jumps.frame[step] * nodes
    whole = np.rint(np.clip(np.nan_to_num(weights.real), -1e6, 1e6))
    multiplicity = whole.astype(np.intp) * direction_of(jumps, step, points)
    plausible = (rank >= 0) & ~any_of(step, ~(np.abs(weights - whole) < 0.25) | (multiplicity == 0))
    is_pair = (points.imag != 0) & real
    needs_zoom = (np.abs(multiplicity) > 1) | (is_pair & (not trust_pairs))
    clustered = plausible & any_of(step, needs_zoom)
    settled = plausible & ~clustered

    kept = np.flatnonzero(settled[step] & ~(is_pair & (points.imag < 0)))
    kept = kept[np.argsort(step[kept], kind="stable")]
    step, points, multiplicity, is_pair = (
        step[kept],
        points[kept],
        multiplicity[kept],
        is_pair[kept],
    )
    error = np.empty(len(step))
    scale = float(jumps.new_radius.min())
    on_axis = ~is_pair & real
    for some, start in ((on_axis, points.real), (~on_axis, points)):
        points[some], error[some] = _polish(window, start[some], multiplicity[some] < 0, scale)

    room = np.maximum(_LEAST_SEPARATION * scale, 4 * error)
    crowded = ~(error < 0.05 * scale) | (is_pair & (points.imag < room))
    for apart in range(1, int(rank.max(initial=0))):
        same_step = step[apart:] == step[:-apart]
        crowded[apart:] |= same_step & (np.abs(points[apart:] - points[:-apart]) < room[apart:])
    settled &= ~any_of(step, crowded)
    passages = take(Passages(step, points, multiplicity, error), settled[step])
    residual, explained = check_passages(jumps, passages)
    settled &= explained
    return Reading(take(passages, settled[passages.step]), settled, residual, clustered)


def check_passages(jumps: Jumps, passages: Passages) -> tuple[Reals, Mask]:
    """What is left of each jump once these zeros are taken out, and whether that is just error."""
    step, points, multiplicity, error = passages
    shape = jumps.moments.shape
    direction = direction_of(jumps, step, points)
    weights = (multiplicity * direction).astype(float)
    nodes: Numbers = (points - jumps.anchor[step]) / jumps.frame[step]
    if np.iscomplexobj(jumps.moments):
        model = atomic_moments(step, nodes, weights, shape)
    elif points.imag.any():
        model = atomic_moments(step, nodes, weights * (1 + (points.imag != 0)), shape).real
    else:
        model = atomic_moments(step, nodes.real, weights, shape)
    residual = np.abs(jumps.moments - model).max(axis=0)
    vagueness = np.bincount(step, np.abs(multiplicity) * error, shape[1]) / jumps.frame
    strays = np.bincount(step, direction == 0, shape[1]) > 0
    return residual, (residual <= 4 * jumps.error + 2 * shape[0] * vagueness) & ~strays


def _polish(window: Window, points: Numbers, is_pole: Mask, scale: float) -> tuple[Numbers, Reals]:
    """Newton's method from recovered points. The error is infinite where it does not settle."""
    points, error = points.copy(), np.full(len(points), np.inf)
    active = np.arange(len(points))
    for _ in range(8):
        if not len(active):
            break
        step, remaining = window.newton(points[active], is_pole[active], scale)
        size = np.abs(step)
        near = size < 0.1 * scale
        points[active[near]] -= (step if np.iscomplexobj(points) else step.real)[near]
        done = near & (size <= np.maximum(remaining, 1e-10 * scale))
        if not np.iscomplexobj(points):
            remaining = remaining + np.abs(step.imag)
        error[active[done]] = remaining[done] + EPSILON * scale
        active = active[near & ~done]
    return points, error
