"""The t-plane around the circle."""

import math
from decimal import ROUND_CEILING, Decimal

import numpy as np

from scanner.monitor.drawing.axis import Axis, round_step
from scanner.monitor.drawing.canvas import Area, Line, Span
from scanner.monitor.drawing.frames import Panel
from scanner.monitor.drawing.palette import (
    CIRCLE,
    DOUBT,
    FAINT,
    MUTED,
    NEGATIVE,
    PAIR,
    TEXT,
    ZERO,
    Ink,
)
from scanner.monitor.drawing.wording import at_scale, mark, place, subject
from scanner.monitor.positions import NEARBY, moved
from scanner.monitor.scene import FARTHEST, Atom, Scene
from scanner.text import counted

_FLASH = 0.3  # radii for which the rim keeps the colour of a crossing
_NEWS = 0.9  # and for which the words are about it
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
    where: Line = [("t = ", MUTED), (at_scale(scene.centre, scene.radius / 20), CIRCLE.strong)]
    if panel.boxed:
        sizes = f"radius {scene.radius:g} · strip |Im t| ≤ {scene.leg.strip:g} · centre "
        inside = panel.frame("contour", [(sizes, MUTED), *where], where)
        _rail(inside.part(0, 0, None, 1), scene, axis)
        inside.write(0, inside.height - 1, _story(scene, inside.width))
        plane = plane_of(panel)
        ticks = inside.part(0, inside.height - 2, None, 1)
    else:
        plane = panel.frame("contour", [_headline(scene), (" · ", FAINT), *where], where)
        ticks = plane.part(0, plane.height - 1)
    middle = (plane.height - 1) // 2
    _axis(plane, ticks, scene, axis, middle)
    _circle(plane, scene, axis, middle)
    for atom in scene.atoms:
        _atom(plane, atom, axis, middle)
    _labels(plane, scene, axis, middle)


def _axis(plane: Area, ticks: Area, scene: Scene, axis: Axis, middle: int) -> None:
    strip = round(min(scene.leg.strip / scene.radius, 1) * axis.scale / 2)
    if plane.height >= 7 and strip > 0:
        for y in (middle - strip, middle + strip):
            plane.put(0, y, _STRIP_EDGE * plane.width, MUTED.faded(0.3))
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

    for start, end in scene.doubts:
        left, right = max(0, axis.column(start)), min(plane.width - 1, axis.column(end))
        plane.put(left, middle, "?" * (right - left + 1), DOUBT.strong)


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
    if atom.enters > 0 and not atom.is_inside:
        return {"●": "○", "◆": "◇"}.get(symbol, symbol), ink.faded(0.65)
    return symbol, ink.strong if atom.is_inside else ink


def _rows_up(imaginary: float, axis: Axis) -> int:
    """A point off the axis is drawn off it, however near."""
    rows = max(1, round(abs(imaginary) * axis.scale / 2)) if imaginary else 0
    return rows if imaginary > 0 else -rows


def _atom(plane: Area, atom: Atom, axis: Axis, middle: int) -> None:
    x, up = axis.column(atom.place.real), _rows_up(atom.place.imag, axis)
    if not 0 <= x < plane.width:
        return
    symbol, ink = _look(atom)
    if atom.entry.rank == 2:
        for y in range(middle - up + 1, middle + up):
            plane.put(x, y, "┼" if y == middle else "┊", PAIR.faded(0.55))
        plane.put(x, middle + up, symbol, ink)
    plane.put(x, middle - up, symbol, ink)


def _labels(plane: Area, scene: Scene, axis: Axis, middle: int) -> None:
    def label(x: int, text: str, *rows: int, ink: Ink = MUTED) -> None:
        start = x - len(text) // 2
        for y in rows:
            if plane.is_blank(start - 1, y, len(text) + 2, _STRIP_EDGE):
                plane.put(start, y, text, ink)
                return

    seen = [atom for atom in scene.atoms if 0 <= axis.column(atom.place.real) < plane.width]
    for atom in seen:
        x, up = axis.column(atom.place.real), _rows_up(atom.place.imag, axis)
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
        row.put(wide.column(atom.place.real), 0, symbol if symbol in "◆◇×" else "•", ink)


def _count(scene: Scene) -> int:
    return round(float(np.nan_to_num(scene.now.drifting[0, 0].real)))


def _is_in_doubt(scene: Scene) -> bool:
    return any(start < 1 and end > -1 for start, end in scene.doubts)


def _headline(scene: Scene) -> Span:
    if _is_in_doubt(scene):
        return "unresolved here", DOUBT.strong
    if scene.crossings and scene.crossings[-1][0] > -_NEWS:
        crossing = scene.crossings[-1][1]
        return f"a {subject(crossing)} {crossing.direction}s", mark(crossing)[1]
    if inside := [atom.entry for atom in scene.atoms if atom.is_inside]:
        what = f"a {subject(inside[0])}" if len(inside) == 1 else f"count {_count(scene)}"
        return f"{what} inside", TEXT
    return (f"count {_count(scene)} inside" if _count(scene) else "nothing inside"), MUTED


def _story(scene: Scene, width: int) -> Line:
    """One sentence on what is happening, for someone who has not read the paper."""
    if _is_in_doubt(scene):
        how = "There may be zeros here other than those shown."
        return [("? This stretch is unresolved. ", DOUBT.strong), (how, MUTED)]
    if scene.crossings and scene.crossings[-1][0] > -_NEWS:
        crossing = scene.crossings[-1][1]
        symbol, ink = mark(crossing)
        what = f"{symbol} A {subject(crossing)} {crossing.direction}s. "
        how = f"The matrix jumps by rank {crossing.rank}, and the jump gives t = "
        if width - len(what + how) < 24:
            how = f"A rank {crossing.rank} jump: t = "
        value = place(crossing, min(40, width - len(what + how)), scene.leg)
        return [(what, ink.strong), (how, MUTED), (value, TEXT)]
    inside = [atom.entry for atom in scene.atoms if atom.is_inside]
    if any(entry.rank == 2 for entry in inside):
        what, how = "◆ A pair off the axis is inside. ", "It gives H a negative eigenvalue."
        return [(what, PAIR.strong), (how, MUTED)]
    if inside or _count(scene):
        what = f"A {subject(inside[0])}" if len(inside) == 1 else counted(_count(scene), "zero")
        if len(inside) != 1 and (_count(scene) < 1 or any(e.multiplicity < 0 for e in inside)):
            what = "Poles and zeros"
        how = "H drifts as the circle moves; K, with the drift removed, stands still."
        return [(f"◉ {what} inside. ", ZERO), (how, MUTED)]
    how = "Its matrix H is zero until a zero of the function crosses the rim."
    return [("○ The circle is empty. ", TEXT), (how, MUTED)]
