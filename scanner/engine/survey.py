"""All the arithmetic of one block."""

from decimal import Decimal

import numpy as np

from scanner.columns.table import ZeroTable
from scanner.decimals import EXACT, offset_from, position_at
from scanner.engine.account import account_for
from scanner.engine.doubts import doubts_of
from scanner.engine.findings import Block, Findings, Trace
from scanner.engine.geometry import geometries
from scanner.engine.plan import Plan
from scanner.engine.tabulating import tabulate
from scanner.functions.window import Window
from scanner.hankel.arrays import take


def survey(plan: Plan, block: Block, every_circle: bool = False) -> tuple[ZeroTable, Findings]:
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

    table, unrefined = tabulate(plan, origin, best)
    doubts = sorted(doubts_of(plan, window, best) + unrefined, key=lambda doubt: doubt.start)
    first, last = np.searchsorted(best.circles.at, [low - plan.reach, high], "right")
    shown = take(best.circles, np.arange(first if every_circle else max(first, last - 2), last))
    moments = shown.moments[: 2 * best.geometry.order - 1]
    trace = Trace(origin, shown.at, best.geometry.radius, moments, shown.nodes)
    cut = position_at(origin, best.cuts[1])
    return table, Findings(block, cut, doubts, best.counts, best.missing, trace)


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
