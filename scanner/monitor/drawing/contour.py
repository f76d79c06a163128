"""The t-plane around the circle."""

import math
from decimal import ROUND_CEILING, Decimal

import numpy as np

from scanner.monitor.drawing.axis import Axis, round_step
from scanner.monitor.drawing.canvas import Area, Line, Span
from scanner.monitor.drawing.frames import Panel
from scanner.monitor.drawing.narration import circle_notes, headline, story
from scanner.monitor.drawing.palette import (
    CIRCLE,
    DOUBT,
    FAINT,
    MUTED,
    NEGATIVE,
    PAIR,
    ZERO,
    Ink,
)
from scanner.monitor.drawing.wording import at_scale, centre_text, mark
from scanner.monitor.lane import heights_of
from scanner.monitor.positions import NEARBY, moved
from scanner.monitor.scene import FARTHEST, Atom, Scene

_FLASH = 0.3  # radii for which the rim keeps the colour of a crossing
_RAIL_ZOOM = 6
_LONGEST_TICK = 9
_STRIP_EDGE = "┈"


def plane_of(panel: Panel) -> Area:
    """A box has rows to spare for the wider view, the ticks and a sentence."""
    inside = panel.inside
    return inside.part(0, 1, None, inside.height - 3) if panel.boxed else inside


def scale_for(panel: Panel) -> float:
    """Columns to a radius, for a circle as tall as the plane allows. A cell is twice as tall."""
    rows = plane_of(panel).height
    return max(1.0, rows - (rows + 1) % 2 - 0.3)


def draw_contour(panel: Panel, scene: Scene, axis: Axis) -> None:
    centre = centre_text(scene.centre, scene.lane.height, scene.radius / 20, scene.lane.is_mirrored)
    where: Line = [("t = ", MUTED), (centre, CIRCLE.strong)]
    if panel.boxed:
        notes = [[(f"{words} · centre ", MUTED), *where] for words in circle_notes(scene)]
        inside = panel.frame("contour", *notes, where)
        _rail(inside.part(0, 0, None, 1), scene, axis)
        inside.write(0, inside.height - 1, story(scene, inside.width))
        plane = plane_of(panel)
        ticks = inside.part(0, inside.height - 2, None, 1)
    else:
        plane = panel.frame("contour", [headline(scene), (" · ", FAINT), *where], where)
        ticks = plane.part(0, plane.height - 1)
    middle = (plane.height - 1) // 2
    _edges(plane, scene, axis, middle)
    _axis(plane, ticks, scene, axis, middle)
    _doubts(plane, scene, axis, middle)
    _circle(plane, scene, axis, middle)
    for atom in _in_view(plane, scene, axis):
        _atom(plane, atom, scene, axis, middle)
    _labels(plane, scene, axis, middle)


def _edges(plane: Area, scene: Scene, axis: Axis, middle: int) -> None:
    """Those of the region, where the circle spans them; and the axis, beside a lane off it."""
    ink, heights = MUTED.faded(0.3), [scene.rise(height) for height in heights_of(scene.leg)]
    bottom, top = (middle - round(rise * axis.scale / 2) for rise in heights)
    left, right = -1, plane.width
    if scene.leg.box is not None:
        left, right = (axis.column(scene.offset(re)) for re, _ in scene.leg.box)
        for y in range(max(0, top), min(plane.height, bottom + 1)):
            plane.put(left, y, "┊", ink)
            plane.put(right, y, "┊", ink)
    left, right = max(0, left), min(plane.width, right + 1)
    for rise, y in zip(heights, (bottom, top), strict=True):
        if plane.height >= 7 and abs(rise) <= 1:
            plane.put(left, y, _STRIP_EDGE * (right - left), ink)
    if scene.lane.height:
        y = middle - round(scene.rise(Decimal(0)) * axis.scale / 2)
        plane.put(0, y, "real axis ".ljust(plane.width, "╌"), FAINT)


def _axis(plane: Area, ticks: Area, scene: Scene, axis: Axis, middle: int) -> None:
    plane.put(0, middle, "┄" * plane.width, FAINT)
    plane.put(0, middle, "─" * (axis.column(0) + 1), MUTED.faded(0.7))

    cell = scene.radius / axis.scale
    step = round_step(12 * cell)
    first = NEARBY.divide(moved(scene.centre, -axis.centre * cell), step)
    tick = NEARBY.multiply(first.to_integral_value(ROUND_CEILING), step)
    for _ in range(plane.width // 12 + 1):
        x, label = axis.column(scene.offset(tick)), at_scale(tick or Decimal(0), float(step))
        if len(label) > _LONGEST_TICK:
            label = f"…{label[-6:]}"
        plane.put(x, middle, "┬", MUTED.faded(0.7) if x <= axis.centre else FAINT)
        if ticks.is_blank(x - len(label) // 2, 0, len(label)):
            ticks.put(x - len(label) // 2, 0, label, MUTED)
        tick = NEARBY.add(tick, step)


def _doubts(plane: Area, scene: Scene, axis: Axis, middle: int) -> None:
    for area in scene.doubts:
        left, right = axis.column(area.left), axis.column(area.right)
        top, bottom = (middle - round(rise * axis.scale / 2) for rise in (area.top, area.bottom))
        first, last = max(0, left), min(plane.width - 1, right)
        for y in range(max(0, top), min(plane.height, bottom + 1)):
            plane.tint(first, y, last - first + 1, DOUBT.faded(0.16))
            plane.put(left, y, "?", DOUBT)
            plane.put(right, y, "?", DOUBT)
            if y in (top, bottom, middle):
                plane.put(first, y, "?" * (last - first + 1), DOUBT)


def _circle(plane: Area, scene: Scene, axis: Axis, middle: int) -> None:
    ink = CIRCLE
    if scene.crossings and scene.crossings[-1][0] > -_FLASH:
        ink = mark(scene.crossings[-1][1])[1]
    if any(atom.is_inside and atom.entry.rank == 2 for atom in scene.atoms):
        ink = PAIR
    radius, across, down = 2 * axis.scale, math.floor(2 * axis.centre) + 0.5, 4 * middle + 2
    for y in range(plane.height):
        for x in range(axis.column(-1), axis.column(1) + 1):
            depth = radius - math.hypot(2 * x + 1 - across, 4 * y + 2 - down)
            if depth > 0.5:
                plane.tint(x, y, 1, ink.faded(0.14 * min(1, depth / 6)))
    # One dot for each step along the longer direction, as an even line needs.
    long = np.arange(-math.ceil(radius / 2**0.5), math.ceil(radius / 2**0.5) + 1.0)
    tall = np.sqrt(np.maximum(0, radius**2 - long**2))
    half = long[1:] - 0.5
    wide = np.sqrt(np.maximum(0, radius**2 - half**2))
    xs, ys = np.r_[long, long, wide, -wide], np.r_[tall, -tall, half, half]
    plane.dots(across + xs, down + ys, ink)
    plane.put(axis.column(0), middle, "┼", ink)


def _look(atom: Atom) -> Span:
    entry = atom.entry
    if entry.rank == 2:
        symbol, ink = "◆", PAIR
    elif entry.multiplicity < 0:
        symbol, ink = "×", NEGATIVE
    else:
        symbol, ink = "◉" if atom.is_inside else "●", ZERO
    if not (atom.is_met or atom.is_inside):
        return {"●": "○", "◆": "◇"}.get(symbol, symbol), ink.faded(0.65)
    return symbol, ink.strong if atom.is_inside else ink


def _in_view(plane: Area, scene: Scene, axis: Axis) -> list[Atom]:
    return [x for x in scene.atoms if x.is_shown and 0 <= axis.column(x.place.real) < plane.width]


def _rows_up(atom: Atom, scene: Scene, axis: Axis) -> int:
    """A point off the axis is drawn off it, however near."""
    is_off = atom.place.imag != 0 and not scene.lane.height
    rows = max(is_off, round(abs(atom.place.imag) * axis.scale / 2))
    return rows if atom.place.imag > 0 else -rows


def _atom(plane: Area, atom: Atom, scene: Scene, axis: Axis, middle: int) -> None:
    x, up = axis.column(atom.place.real), _rows_up(atom, scene, axis)
    if atom.entry.rank == 2 and not scene.lane.height and 0 < atom.place.imag < 1:
        for y in range(middle - up + 1, middle + up):
            if plane.is_blank(x, y, 1, "─┄┬"):
                plane.put(x, y, "┼" if y == middle else "┊", PAIR.faded(0.55))
    plane.put(x, middle - up, *_look(atom))


def _labels(plane: Area, scene: Scene, axis: Axis, middle: int) -> None:
    def label(x: int, text: str, *rows: int, ink: Ink = MUTED) -> None:
        start = x - len(text) // 2
        for y in rows:
            if plane.is_blank(start - 1, y, len(text) + 2, _STRIP_EDGE):
                plane.put(start, y, text, ink)
                return

    seen = _in_view(plane, scene, axis)
    for atom in seen:
        x, up = axis.column(atom.place.real), _rows_up(atom, scene, axis)
        if up < 0 and atom.entry.rank == 2 and not scene.lane.height:
            continue  # its twin has the label
        if atom.entry.planted:
            rows = middle + abs(up) + 1, middle - abs(up) - 1, middle + 1
            label(x, "planted", *rows, ink=NEGATIVE)
        if abs(atom.entry.multiplicity) > 1:
            label(x, f"×{abs(atom.entry.multiplicity)}", middle - up + 1, middle - up - 1)
    if len(seen) * 6 > plane.width:
        return  # labels would come and go as room allowed
    for zero in scene.zeros:
        if zero.index is not None and not zero.im:
            number = str(zero.index)
            text = f"#{number}" if len(number) <= 5 else f"…{number[-3:]}"
            label(axis.column(scene.offset(zero.re)), text, middle - 1)


def _rail(row: Area, scene: Scene, axis: Axis) -> None:
    """The zeros of a much longer stretch, with the part shown below lit."""
    row.put(0, 0, "wider ", MUTED)
    row = row.part(6, 0)
    scale = max(axis.scale / _RAIL_ZOOM, row.width / FARTHEST)
    shown = (row.width + 6) / axis.scale
    wide = Axis.of(scene, None, row.width - math.ceil(shown * scale * 0.4) - 1, scale)
    row.put(0, 0, "┄" * row.width, MUTED.faded(0.3))
    left = wide.column(-axis.centre / axis.scale)
    row.tint(left, 0, round(shown * scale), CIRCLE.faded(0.16))
    for atom in sorted(scene.atoms, key=lambda atom: atom.entry.rank):
        symbol, ink = _look(atom)
        if atom.is_shown and abs(atom.place.imag) < 1:
            row.put(wide.column(atom.place.real), 0, symbol if symbol in "◆◇×" else "•", ink)
