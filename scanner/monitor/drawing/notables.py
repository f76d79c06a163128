"""A place of their own for pairs and unresolved stretches, which the stream cannot scroll away."""

from scanner.events import Crossing, Event, Unresolved
from scanner.monitor.drawing.canvas import Area, Line, plain
from scanner.monitor.drawing.frames import Panel
from scanner.monitor.drawing.palette import DOUBT, FAINT, MUTED, NEGATIVE, PAIR, SELECTION, TEXT
from scanner.monitor.drawing.wording import place, rectangle_text
from scanner.monitor.model import Model

_CELL = 40


def draw_notables(panel: Panel, model: Model) -> None:
    """In a box each crossing has a row. Under a rule each pair has a cell, several to a row."""
    inside = panel.inside
    across = 1 if panel.boxed else max(1, inside.width // _CELL)
    room, width = max(1, across * inside.height), inside.width // across
    events = model.pinned.around(model.playback.head.seq, 2 * room + 2, 0)[0]
    if not panel.boxed:
        events = _latest_of_each(events)
    has_doubt = model.playback.totals.unresolved or Unresolved in map(type, events)
    edge = (DOUBT if has_doubt else PAIR).faded(0.8) if events else FAINT
    more = "more before these · " if len(events) > room else ""
    hint = [(f"{more}n and N visit", MUTED)] if events else []
    none = [("no rank-two event, and nothing unresolved", MUTED)], [("none", MUTED)]
    panel.frame("pairs and doubts", *([] if panel.boxed else [hint] if events else none), edge=edge)
    panel.footnote(hint)
    if not events and panel.boxed:
        _say_none(inside)
    for n, event in enumerate(events[-room:]):
        cell = inside.part(n % across * width, n // across, width, 1)
        if not panel.boxed:
            cell = cell.part(1, 0)
        cell.write(0, 0, _line(model, event, cell.width, panel.boxed))
        if panel.boxed and model.cursor is not None and model.cursor.seq == event.seq:
            cell.tint(0, 0, width, SELECTION)


def _latest_of_each(events: list[Event]) -> list[Event]:
    latest = {(e.re, e.im) if isinstance(e, Crossing) else e.seq: e for e in events}
    return list(latest.values())


def _say_none(inside: Area) -> None:
    lines = "No rank-two event,", "and nothing unresolved.", "", "Any that come stay here."
    for y, line in enumerate(lines, max(0, (inside.height - len(lines)) // 2)):
        inside.write_centred(y, line)


def _line(model: Model, event: Event, width: int, by_crossing: bool) -> Line:
    if isinstance(event, Unresolved):
        area = rectangle_text(event, model.history.leg_at(event.seq))
        name = "? unresolved " if len(area) + 13 < width else "? "
        reason = f": {plain(event.reason)}" if width > len(area) + 30 else ""
        return [(name, DOUBT.strong), (area, TEXT), (reason, MUTED)]
    assert isinstance(event, Crossing)
    so_far = "entered" if event.direction == "enter" else "in and out"
    name = f"◆ {event.direction if by_crossing else so_far} "
    tag = " planted" if event.planted else ""
    value = place(event, width - len(name + tag) - 1, model.history.leg_at(event.seq))
    return [(name, PAIR.strong), (value, TEXT), (tag, NEGATIVE)]
