"""All the arithmetic of one block, as one task for an executor."""

from decimal import Decimal

import numpy as np

from scanner.decimals import EXACT, offset_from, position_at
from scanner.engine.account import account_for
from scanner.engine.doubts import doubts_of
from scanner.engine.findings import Findings, Trace
from scanner.engine.geometry import geometries
from scanner.engine.plan import Block, Plan
from scanner.engine.sightings import sightings_of
from scanner.functions.window import Window
from scanner.hankel.arrays import take

Surveyed = tuple[Block, Findings, Trace | None]


def survey(plan: Plan, block: Block, traced: bool) -> Surveyed:
    np.empty(1 << 21)  # freeing 16 MB teaches glibc to keep a block's arrays, not map them anew
    window = _window_for(plan, block)
    origin = window.origin
    low, high = offset_from(origin, block.low), offset_from(origin, block.high)

    accounts = []
    for geometry in geometries(plan, window, low, high):
        accounts.append(account_for(plan, window, geometry, low, high))
        if not accounts[-1].unsure:
            break
    # Real symmetry is given up only if that removes most of the doubt.
    real = plan.function.real
    best = min(accounts, key=lambda each: each.doubt * (1 if each.geometry.real == real else 4))

    sightings, unrefined = sightings_of(plan, origin, best)
    doubts = sorted(doubts_of(plan, window, best) + unrefined, key=lambda doubt: doubt.start)
    cut = position_at(origin, best.cuts[1])
    findings = Findings(cut, sightings, doubts, best.counts, best.missing)
    if not traced:
        return block, findings, None
    shown = take(best.circles, (best.circles.at > low - plan.reach) & (best.circles.at <= high))
    moments = shown.moments[: 2 * best.geometry.order - 1]
    return block, findings, Trace(origin, shown.at, best.geometry.radius, moments, shown.nodes)


def _window_for(plan: Plan, block: Block) -> Window:
    """With the planted zeros that circles here can meet. The others change no moment."""
    margin = Decimal(repr(2 * plan.reach))
    low, high = EXACT.subtract(block.low, margin), EXACT.add(block.high, margin)
    window = plan.function.window(low, high, plan.reach)
    low, high = EXACT.subtract(low, margin), EXACT.add(high, margin)
    near = [(re, im) for re, im in plan.planted if low < re < high and abs(im) < margin]
    window.planted = np.array(
        [complex(offset_from(window.origin, re), im) for re, im in near], complex
    )
    return window
