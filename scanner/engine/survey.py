"""All the arithmetic of one block."""

import numpy as np

from scanner.columns.table import ZeroTable
from scanner.decimals import EXACT, Point, offset_from, position_at
from scanner.engine.account import Account, account_for
from scanner.engine.doubts import doubts_of
from scanner.engine.findings import Block, Findings, Trace
from scanner.engine.geometry import geometries, hugging
from scanner.engine.plan import Plan
from scanner.engine.tabulating import tabulate
from scanner.functions.window import Window
from scanner.hankel.arrays import take


def survey(plan: Plan, block: Block, every_circle: bool = False) -> tuple[ZeroTable, Findings]:
    np.empty(1 << 21)  # freeing 16 MB teaches glibc to keep a block's arrays, not map them anew
    window, best = _along_the_axis(plan, block) or _across_the_strip(plan, block)
    origin = window.origin
    low, high = offset_from(origin, block.low), offset_from(origin, block.high)
    table, unrefined = tabulate(plan, origin, best)
    doubts = sorted(doubts_of(plan, window, best) + unrefined, key=lambda doubt: doubt.start)
    first, last = np.searchsorted(best.circles.at, [low - plan.reach, high], "right")
    shown = take(best.circles, np.arange(first if every_circle else max(first, last - 2), last))
    moments = shown.moments[: 2 * best.geometry.order - 1]
    trace = Trace(origin, shown.at, best.geometry.radius, moments, shown.nodes)
    cut = position_at(origin, best.cuts[1])
    return table, Findings(block, cut, doubts, best.counts, best.missing, trace)


def _along_the_axis(plan: Plan, block: Block) -> tuple[Window, Account] | None:
    """With a small circle, if the count then says that it has seen every zero."""
    radius = plan.hugging_radius(float(block.low))
    if radius is None or _planted_near(plan, block):
        return None
    window = _window_for(plan, block, radius)
    low, high = (offset_from(window.origin, end) for end in block)
    account = account_for(plan, window, hugging(plan, radius), low, high)
    return (window, account) if account.missing == 0 and not account.unsure else None


def _across_the_strip(plan: Plan, block: Block) -> tuple[Window, Account]:
    window = _window_for(plan, block, plan.reach)
    low, high = (offset_from(window.origin, end) for end in block)
    accounts = []
    for geometry in geometries(plan, window, low, high):
        accounts.append(account_for(plan, window, geometry, low, high))
        if not accounts[-1].unsure:
            break
    # Real symmetry is given up only if that removes most of the doubt.
    real = plan.function.real
    return window, min(
        accounts, key=lambda each: each.doubt * (1 if each.geometry.real == real else 4)
    )


def _window_for(plan: Plan, block: Block, radius: float) -> Window:
    margin = EXACT.multiply(2, plan.exact_reach)
    window = plan.function.window(
        EXACT.subtract(block.low, margin), EXACT.add(block.high, margin), radius
    )
    near = [complex(offset_from(window.origin, re), im) for re, im in _planted_near(plan, block)]
    window.planted = np.array(near, complex)
    return window


def _planted_near(plan: Plan, block: Block) -> list[Point]:
    """Those that circles here can meet. The others change no moment."""
    margin = EXACT.multiply(4, plan.exact_reach)
    low, high = EXACT.subtract(block.low, margin), EXACT.add(block.high, margin)
    return [(re, im) for re, im in plan.planted if low < re < high and abs(im) < 2 * plan.reach]
