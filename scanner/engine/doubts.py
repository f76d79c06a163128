"""Saying where a block is in doubt, and why."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from scanner.decimals import EXACT, position_at
from scanner.engine.account import Account
from scanner.engine.findings import Doubt
from scanner.engine.plan import Plan
from scanner.functions.user.function import trouble_with
from scanner.functions.window import Window
from scanner.hankel.quadrature import unit_nodes


def doubts_of(plan: Plan, window: Window, account: Account) -> list[Doubt]:
    unit = Decimal(1).scaleb(Decimal(account.geometry.radius).adjusted() - 2)
    return [
        Doubt(
            position_at(window.origin, start).quantize(unit, ROUND_FLOOR, EXACT),
            position_at(window.origin, end).quantize(unit, ROUND_CEILING, EXACT),
            _reason(plan, window, account, start, end),
        )
        for start, end in account.unsure
    ]


def _reason(plan: Plan, window: Window, account: Account, start: float, end: float) -> str:
    radius, lost = account.geometry.radius, account.pairing.orphans.point.real
    if account.missing and account.unsure == [account.cuts]:
        more = "more" if account.missing > 0 else "fewer"
        return f"the independent count has {abs(account.missing)} {more} than the zeros found"
    if not plan.function.census:
        values = window.sample(np.linspace(start, end, 9), radius * unit_nodes(32))
        if trouble := trouble_with(values):
            return f"the function {trouble} here"
    if end - start < radius / 40 and ((start < lost) & (lost < end)).any():
        return "a zero or pole here was seen to cross the circle once, but not both ways"
    if plan.function.census:
        return "the jumps here could not be resolved into zeros, even on smaller circles"
    at = account.circles.at
    stops = np.r_[start - radius, at[(at > start - radius) & (at < end + radius)], end + radius]
    if np.diff(stops).max() > radius:
        return (
            "the moments do not converge here: the function is not analytic (a branch cut?), "
            "or too noisy, or its zeros are too dense for so wide a strip"
        )
    return (
        "the jumps here are not those of a few zeros and poles: the function is not analytic "
        "(an essential singularity?), or its zeros are too dense for so wide a strip"
    )
