"""A block of a user's function: scanned by lanes, and counted round its edge."""

import math

import numpy as np

from scanner.engine.account import Account, clear_of, lens_for
from scanner.engine.boundary import winding_number
from scanner.engine.findings import Block
from scanner.engine.pairing import Pairing, members
from scanner.engine.plan import Plan
from scanner.engine.polishing import sharpened
from scanner.engine.region import Rectangle
from scanner.engine.tiles import Tiles
from scanner.engine.tiling import Tiling
from scanner.engine.user_fit import UserFit
from scanner.functions.window import Window
from scanner.hankel.arrays import Complexes, Integers

_MARGIN = 1e-6  # in lanes; the edge of the count must pass outside a zero on the region's edge
_SEAM = 0.02  # in lanes
_MOST_BISECTIONS = 24


def covered(plan: Plan, fit: UserFit, window: Window, block: Block) -> Account:
    inner = plan.region._replace(start=block.low, stop=block.high).seen_from(window.origin)
    area = _with_margins(plan, block, inner, fit.lane)
    mirrored = fit.is_mirrored and _is_symmetric(window, area, fit.lane)
    scanned = area._replace(bottom=0.0, top=max(area.top, -area.bottom)) if mirrored else area
    first_lane = (
        0.0 if mirrored else min(inner.bottom + fit.lane / 2, (inner.bottom + inner.top) / 2)
    )
    tiles = Tiles.covering(scanned, fit.lane, first_lane)
    scanned = scanned._replace(bottom=-scanned.top) if mirrored and area.top else scanned
    step_share = fit.step_at(0, tiles.radius) / tiles.radius
    tiling = Tiling(
        lens_for(plan, window, tiles.radius),
        scanned,
        mirrored=mirrored,
        order=plan.order,
        step_share=step_share,
    )
    pairing, circles, unread = tiling.run(tiles)
    entries = pairing.entries
    points, error = sharpened(window, *pairing.best, entries.multiplicity, entries.radius, mirrored)
    pairing, places = (
        pairing._replace(entries=entries._replace(point=points, error=error)),
        points.real,
    )
    cuts = clear_of(places, area.left, inner.left), clear_of(places, inner.right, area.right)
    account = Account(
        plan.order,
        mirrored,
        circles,
        cuts,
        pairing.among((cuts[0] < places) & (places <= cuts[1])),
        unread,
    )
    return counted_round(plan, window, account, _MARGIN * fit.lane, fit.lane / 2)


def _with_margins(plan: Plan, block: Block, inner: Rectangle, lane: float) -> Rectangle:
    """Past the region's own edges they are slight, so that what lies outside spoils nothing."""
    area = inner.grown(_MARGIN * lane + 1e-12 * max(map(abs, inner)))
    left = area.left if block.low == plan.start else inner.left - _SEAM * lane
    right = area.right if block.high == plan.stop else inner.right + _SEAM * lane
    return area._replace(left=left, right=right)


def _is_symmetric(window: Window, area: Rectangle, lane: float) -> bool:
    """A function may have been real only where it was tried at first."""
    count = min(4096, math.ceil(2 * (area.right - area.left) / lane) + 2)
    irregular = np.arange(1, count + 1) * 0.6180339887498949 % 1
    points = (
        np.linspace(area.left, area.right, count) + 1j * max(area.top, -area.bottom) * irregular
    )
    with np.errstate(all="ignore"):
        above, below = window.at(np.c_[points, points.conj()]).T
        return not (np.abs(below.conj() / above - 1) > 1e-3).any() and bool(
            (np.isnan(above) == np.isnan(below)).all()
        )


def counted_round(
    plan: Plan, window: Window, account: Account, margin: float, step: float
) -> Account:
    """Hold the zeros less the poles against the argument principle. A disagreement is doubt."""
    points, multiplicity = _found(account.pairing, account.mirrored)
    region = plan.region.seen_from(window.origin)
    margin += 1e-12 * plan.region.strip
    bottom, top = (
        clear_of(points.imag, *ends)
        for ends in ((region.bottom - margin, region.bottom), (region.top, region.top + margin))
    )
    area = Rectangle(*account.cuts, bottom, top)

    def shortfall(part: Rectangle) -> int | None:
        turns = winding_number(window, part, step)
        return None if turns is None else turns - int(multiplicity[part.holds(points)].sum())

    missing = shortfall(area)
    if account.unread:  # where f is not analytic, its argument counts nothing
        return account._replace(
            missing=None if any("analytic" in why for _, why in account.unread) else missing
        )
    if not missing:
        return account._replace(missing=missing)
    # Halve the rectangle for as long as one half has the whole disagreement.
    for _ in range(_MOST_BISECTIONS):
        halves = _halves(area, points)
        if (first := shortfall(halves[0])) not in (0, missing) or window.budget.values > 2:
            break
        area = halves[first == 0]
    more = "more" if missing > 0 else "fewer"
    reason = f"the independent count has {abs(missing)} {more} than the zeros found, less the poles"
    return account._replace(missing=missing, unread=[(area, reason)])


def _found(pairing: Pairing, mirrored: bool) -> tuple[Complexes, Integers]:
    source, points, _ = members(pairing, mirrored)
    return points, pairing.entries.multiplicity[source]


def _halves(area: Rectangle, points: Complexes) -> tuple[Rectangle, Rectangle]:
    left, right, bottom, top = area
    if right - left > top - bottom:
        middle = clear_of(points.real, 0.58 * left + 0.42 * right, 0.44 * left + 0.56 * right)
        return area._replace(right=middle), area._replace(left=middle)
    middle = clear_of(points.imag, 0.58 * bottom + 0.42 * top, 0.44 * bottom + 0.56 * top)
    return area._replace(top=middle), area._replace(bottom=middle)
