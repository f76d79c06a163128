"""H_m and K_m as heat maps, and the eigenvalues of H_m."""

import math
from itertools import zip_longest

import numpy as np

from scanner.hankel.arrays import Numbers, Reals
from scanner.hankel.matrices import hankel_matrix
from scanner.monitor.drawing.canvas import Area
from scanner.monitor.drawing.frames import Panel
from scanner.monitor.drawing.palette import (
    CIRCLE,
    FAINT,
    MUTED,
    NEGATIVE,
    PAIR,
    PAPER,
    STILL,
    TEXT,
    Ink,
)
from scanner.monitor.drawing.wording import anchor_text, subscript
from scanner.monitor.scene import Scene

_LARGEST_SHOWN = 8
_CONTRAST = 100
_NOISE = 1e-5
_POSITIVE_SHADES, _NEGATIVE_SHADES = "·░▒▓█", "·╌─━═"


def draw_matrices(panel: Panel, scene: Scene) -> None:
    h, k = (hankel_matrix(np.nan_to_num(moments[:, 0])) for moments in scene.now[:2])
    anchor = anchor_text(scene)
    inside, order = panel.inside, subscript(scene.lane.order)
    large = inside.width >= 35 and inside.height >= 10
    side = 16 if large else 8
    gap = min(4, inside.width - 2 * side)
    left = (inside.width - 2 * side - gap) // 2
    right = left + side + gap
    note = [("real parts", MUTED)] if not scene.lane.real else []
    key = [
        ("■", CIRCLE),
        (" + ", MUTED),
        ("■" if inside.shaded else "═", NEGATIVE),
        (" −", MUTED),
    ]
    panel.frame("matrices", note or (key if panel.boxed else []))

    for x, name, ink, matrix, doing in (
        (left, "H", CIRCLE, h, "drifts"),
        (right, "K", STILL, k, "only jumps" if large else "jumps"),
    ):
        inside.write(x, 0, [(f"{name}{order} ", ink.strong), (doing, MUTED)])
        heat_map(inside.part(x, 1, side, side // 2), matrix, ink)
    y = side // 2 + 1
    if large:
        inside.write(left, y, [("about the centre", MUTED)])
        inside.write(right, y, [("anchor ", MUTED), (anchor, TEXT)])
        panel.footnote([("the anchor is held, then moved on", MUTED)])
        _spectrum(inside.part(left, y + 2, 2 * side + gap), h, scene.lane.real)
    else:
        inside.write(left, y, [("K's anchor ", MUTED), (anchor, TEXT)])


def heat_map(area: Area, matrix: Numbers, ink: Ink) -> None:
    """The matrix's top left corner, as far as there is room. Shades are logarithmic."""
    values = matrix.real[:_LARGEST_SHOWN, :_LARGEST_SHOWN]
    sizes = np.log1p(_CONTRAST * np.abs(values))
    levels: Reals = np.sign(values) * sizes / max(math.log1p(2 * _CONTRAST), sizes.max())

    def shade(level: float) -> Ink:
        return (ink if level > 0 else NEGATIVE).faded(abs(level)) if abs(level) > 0.1 else _EMPTY

    rows = levels.tolist()
    if not area.shaded:
        for y, row in enumerate(rows):
            shades = (
                (_POSITIVE_SHADES if level > 0 else _NEGATIVE_SHADES)[round(4 * abs(level))]
                for level in row
            )
            area.put(0, y, "".join("· " if each == "·" else 2 * each for each in shades), ink)
    elif (size := area.width // len(rows)) == 2:
        for y, row in enumerate(rows):
            for x, level in enumerate(row):
                area.put(2 * x, y, "· " if shade(level) is _EMPTY else "  ", FAINT, shade(level))
    else:
        # Each entry is a square of half cells.
        halves = [[shade(level) for level in row] for row in rows for _ in range(size)]
        for y, (upper, lower) in enumerate(zip_longest(halves[::2], halves[1::2])):
            for x, above in enumerate(upper):
                area.put(size * x, y, "▀" * size, above, lower[x] if lower else PAPER)


_EMPTY = MUTED.faded(0.1)


def _spectrum(area: Area, matrix: Numbers, real: bool) -> None:
    values = np.linalg.eigvalsh(matrix)[::-1] if real else np.linalg.svdvals(matrix)
    shown = [value for value in values.tolist() if abs(value) > _NOISE]
    area.write(0, 0, [(f"{'eigenvalues' if real else 'singular values'} of H", MUTED)])
    rows = area.height - 1
    if len(shown) > rows > 0:
        area.write_right(0, [(f"{rows} of {len(shown)}", MUTED)])
        shown = [*shown[: rows - 1], shown[-1]]
    if not shown:
        area.write(0, 1, [("all zero", MUTED)])
    room = area.width - 9
    for y, value in enumerate(shown, 1):
        ink = CIRCLE if value > 0 else PAIR
        cells = max(1, min(room, round(room * math.log1p(abs(value)) / math.log1p(24))))
        number = f"{value:+.3f}" if 1e-3 <= abs(value) < 100 else f"{value:+.0e}"
        area.write(
            0, y, [(f"{number:>7} ", TEXT if value > 0 else PAIR.strong), ("━" * cells, ink)]
        )
