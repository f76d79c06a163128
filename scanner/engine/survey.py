"""All the arithmetic of one block."""

import numpy as np

from scanner.columns.table import ZeroTable
from scanner.decimals import EXACT, Point, offset_from, position_at
from scanner.engine.account import Account, account_for
from scanner.engine.count import counted_by_census, counted_round
from scanner.engine.doubts import doubts_of
from scanner.engine.ends import on_open_end, with_dead_end
from scanner.engine.findings import Block, Findings, Trace
from scanner.engine.geometry import geometries, hugging
from scanner.engine.planning.census_fit import CensusFit
from scanner.engine.planning.plan import Plan
from scanner.engine.planning.user_fit import UserFit
from scanner.engine.tabulating import tabulate
from scanner.functions.groundwork import Ground
from scanner.functions.window import Window
from scanner.hankel.arrays import take


def survey(
    plan: Plan, block: Block, every_circle: bool = False, ground: Ground | None = None
) -> tuple[ZeroTable, Findings]:
    """Its windows come from `ground`, if the function has had any laid."""
    np.empty(1 << 21)  # freeing 16 MB teaches glibc to keep a block's arrays, not map them anew
    window, account = _account(plan, block, ground)
    table, unrefined = tabulate(plan, window.origin, account)
    doubts = doubts_of(account.unread, window.origin, plan.region) + unrefined
    doubts.sort(key=lambda doubt: (doubt.start, doubt.bottom))
    cut = position_at(window.origin, account.cuts[1])
    trace = _trace(plan, window.origin, block, account, every_circle)
    left_out = on_open_end(plan, block, window.origin, account, table)
    last_doubts = with_dead_end(plan, block, doubts)
    return table, Findings(
        block,
        cut,
        last_doubts or doubts,
        account.counts,
        account.missing,
        trace,
        left_out,
        is_dead_end=last_doubts is not None,
    )


def _account(plan: Plan, block: Block, ground: Ground | None) -> tuple[Window, Account]:
    fit = plan.fit
    if isinstance(fit, CensusFit) and (hugged := _along_the_axis(plan, fit, block, ground)):
        return hugged
    window = _window_for(plan, block, plan.reach, ground)
    if isinstance(fit, CensusFit):
        return window, _across_the_strip(plan, window, block)
    assert isinstance(fit, UserFit)
    if fit.has_lanes:
        from scanner.engine.lanes.covering import covered

        return window, covered(plan, fit, window, block)
    account = _across_the_strip(plan, window, block)
    return window, counted_round(plan, window, account, 1e-6 * plan.reach, plan.reach / 2)


def _along_the_axis(
    plan: Plan, fit: CensusFit, block: Block, ground: Ground | None
) -> tuple[Window, Account] | None:
    """With a small circle, if the count then says that it has seen every zero."""
    radius = fit.hugging_radius(float(block.low))
    if radius is None or _planted_near(plan, block):
        return None
    window = _window_for(plan, block, radius, ground)
    low, high = (offset_from(window.origin, end) for end in block)
    account = account_for(plan, window, hugging(plan, radius), low, high)
    account = counted_by_census(plan, window, account)
    return (window, account) if account.missing == 0 and not account.unread else None


def _across_the_strip(plan: Plan, window: Window, block: Block) -> Account:
    low, high = (offset_from(window.origin, end) for end in block)
    accounts = []
    for geometry in geometries(plan, window, low, high):
        account = account_for(plan, window, geometry, low, high)
        accounts.append(counted_by_census(plan, window, account))
        if not accounts[-1].unread:
            break
    # Real symmetry is given up only if that removes most of the doubt.
    real = plan.function.real
    return min(accounts, key=lambda each: each.doubt * (1 if each.mirrored == real else 4))


def _trace(plan: Plan, origin: int, block: Block, account: Account, every_circle: bool) -> Trace:
    low, high = (offset_from(origin, end) for end in block)
    first, last = np.searchsorted(account.circles.at, [low - plan.reach, high], "right")
    shown = take(account.circles, np.arange(first if every_circle else max(first, last - 2), last))
    height, radius = (shown.centres[0].imag, shown.radii[0]) if len(shown.at) else (0, plan.reach)
    moments = shown.moments[: 2 * account.order - 1]
    return Trace(origin, shown.at, float(height), float(radius), moments, shown.nodes)


def _window_for(plan: Plan, block: Block, radius: float, ground: Ground | None) -> Window:
    window = (ground or plan.function).window(*plan.with_margins(block), radius)
    near = [complex(offset_from(window.origin, re), im) for re, im in _planted_near(plan, block)]
    window.planted = np.array(near, complex)
    return window


def _planted_near(plan: Plan, block: Block) -> list[Point]:
    """Those that circles here can meet. The others change no moment."""
    margin = EXACT.multiply(4, plan.exact_reach)
    low, high = EXACT.subtract(block.low, margin), EXACT.add(block.high, margin)
    height = plan.region.strip + 2 * plan.reach
    return [(re, im) for re, im in plan.planted if low < re < high and abs(im) < height]
