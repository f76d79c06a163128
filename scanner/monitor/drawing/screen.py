"""The whole screen: which panels there is room for, and where."""

import textwrap
from typing import NamedTuple

import numpy as np

from scanner.monitor.drawing.axis import Axis
from scanner.monitor.drawing.canvas import Area, Row, plain, shortened
from scanner.monitor.drawing.contour import draw_contour, scale_for
from scanner.monitor.drawing.detail import detail_page
from scanner.monitor.drawing.footer import draw_footer, message
from scanner.monitor.drawing.frames import Panel
from scanner.monitor.drawing.header import draw_header, header_rows
from scanner.monitor.drawing.matrices import draw_matrices
from scanner.monitor.drawing.narration import caption
from scanner.monitor.drawing.notables import draw_notables
from scanner.monitor.drawing.pages import WIDEST_PAGE, draw_page, help_page
from scanner.monitor.drawing.palette import MUTED, TEXT
from scanner.monitor.drawing.region import draw_region
from scanner.monitor.drawing.spacings import draw_spacings
from scanner.monitor.drawing.state import draw_state
from scanner.monitor.drawing.stream import draw_stream
from scanner.monitor.lane import has_lanes
from scanner.monitor.model import Model, Page
from scanner.monitor.scene import scene_of

_SMALLEST = 36, 8
_BOXED_FROM = 110, 38
_SIDE_FROM = 72
_MESSAGE_ROWS = 3


class Layout(NamedTuple):
    stream: Panel
    notables: Panel
    contour: Panel | None = None
    state: Panel | None = None
    spacings: Panel | None = None
    matrices: Panel | None = None
    caption: Area | None = None


def draw(model: Model, width: int, height: int, shaded: bool = True) -> list[Row]:
    screen = Area.blank(width, height, shaded)
    if width < _SMALLEST[0] or height < _SMALLEST[1]:
        _draw_too_small(screen, model)
        return screen.rows
    boxed = width >= _BOXED_FROM[0] and height >= _BOXED_FROM[1]
    top = header_rows(model, boxed) if height >= 16 else 2
    draw_header(screen.part(0, 0, None, top), model, boxed)
    draw_footer(screen.part(0, height - 1), model)
    bottom = height - 1 - _draw_message(screen.part(0, 0, None, height - 1), model)
    body = screen.part(0, top, None, bottom - top)
    with np.errstate(all="ignore"):  # an edited log may hold any number
        _draw_panels(_boxes(body) if boxed else _rules(body, _has_notables(model)), model)

    page_width = min(width, WIDEST_PAGE) - 4
    if model.page is Page.HELP:
        draw_page(body, model, "the scan, the keys and the picture", help_page(page_width))
    elif model.page is Page.DETAIL and (event := model.selected()) is not None:
        draw_page(body, model, *detail_page(model.history, event, page_width))
    return screen.rows


def _boxes(body: Area) -> Layout:
    side = 42 if body.width < 200 else 52
    main = body.width - side
    upper = 16 if body.height >= 44 else 14 if body.height >= 38 else 12
    middle = min(max(12, body.height - upper - 12), 18 + max(0, body.height - 50) // 2)
    bands = [(0, upper), (upper, middle), (upper + middle, None)]
    left = [Panel(body.part(0, y, main, rows), True) for y, rows in bands]
    right = [Panel(body.part(main, y, side, rows), True) for y, rows in bands]
    return Layout(left[2], right[2], left[0], left[1], right[0], right[1])


def _has_notables(model: Model) -> bool:
    return bool(model.pinned.around(model.playback.head.seq, 1, 0)[0])


def _rules(body: Area, has_notables: bool) -> Layout:
    """Panels give way in turn: the side, the state, and then the contour."""
    pinned = 1 if not has_notables else 2 if body.height < 24 else 3
    upper = 0 if body.height < 12 else 7 if body.height < 28 else 9
    middle = 0 if body.height < 17 else min(6 + max(0, body.height - 22) // 3, 10)
    side = 0 if body.width < _SIDE_FROM else 19 if body.width < 100 else 25
    main = body.width - side - 2 * bool(side)

    def panel(x: int, y: int, width: int, rows: int) -> Panel | None:
        return Panel(body.part(x, y, width, rows), False) if width and rows else None

    lower = upper + middle
    return Layout(
        Panel(body.part(0, lower, None, body.height - lower - pinned), False),
        Panel(body.part(0, max(0, body.height - pinned)), False),
        panel(0, 0, main, upper),
        panel(0, upper + 1, main, max(0, middle - 1)),
        panel(main + 2, 0, side, upper),
        panel(main + 2, upper, side, middle),
        body.part(1, upper, main - 1, 1) if middle else None,
    )


def _draw_panels(layout: Layout, model: Model) -> None:
    draw_stream(layout.stream, model)
    draw_notables(layout.notables, model)
    if layout.contour is None:
        return
    if layout.caption:
        layout.caption.write(0, 0, caption(model.selected()))
    scene = scene_of(model)
    if layout.spacings and scene is not None and has_lanes(scene.leg):
        draw_region(layout.spacings, model, scene)
    elif layout.spacings:
        draw_spacings(layout.spacings, model.playback.totals.spacings)
    if scene is None:
        inside = layout.contour.frame("contour")
        inside.write_centred(inside.height // 2, "Waiting for the first circles…")
        for panel, title in ((layout.state, "state"), (layout.matrices, "matrices")):
            if panel:
                panel.frame(title)
        return
    resting = layout.contour.inside.width - (28 if layout.contour.boxed else 15)
    axis = Axis.of(scene, model.history.legs[0].from_, resting, scale_for(layout.contour))
    draw_contour(layout.contour, scene, axis)
    if layout.state:
        draw_state(layout.state, scene, axis)
    if layout.matrices:
        draw_matrices(layout.matrices, scene)


def _draw_message(area: Area, model: Model) -> int:
    """At the foot of the area. Returns how many rows it took."""
    if (said := message(model)) is None:
        return 0
    words, ink = said
    most = min(_MESSAGE_ROWS, area.height - 5)
    lines = textwrap.wrap(plain(words.replace("\n", " ")), area.width - 2, max_lines=most)
    for y, line in enumerate(lines, area.height - len(lines)):
        area.tint(0, y, area.width, ink.faded(0.16))
        area.put(1, y, line, ink.strong)
    return len(lines)


def _draw_too_small(screen: Area, model: Model) -> None:
    playback = model.playback
    lines = f"{playback.state}: {playback.zeros:,} zeros", "Enlarge to see more.", "q quits."
    for y, line in enumerate(lines):
        screen.put(0, y, shortened(line, screen.width), MUTED if y else TEXT.strong)
