"""The list of events."""

import re

from scanner.events import Crossing, Event, Finished, Pole, Started, Unresolved, Zero
from scanner.monitor.drawing.canvas import Line, joined, length, plain, shortened
from scanner.monitor.drawing.frames import Panel
from scanner.monitor.drawing.palette import (
    CIRCLE,
    DOUBT,
    ENTER,
    MUTED,
    NEGATIVE,
    PAIR,
    SELECTION,
    TEXT,
    ZERO,
)
from scanner.monitor.drawing.wording import at_scale, mark, place
from scanner.monitor.model import Model
from scanner.monitor.positions import reach_of
from scanner.text import describe

_NAME, _JUMP, _CHECKS = 13, 19, 15  # widths of the columns on either side of the position
_CENTRE = 17
_LEAST_POSITION, _AMPLE_POSITION = 22, 36


def draw_stream(panel: Panel, model: Model) -> None:
    inside = panel.inside
    rows = model.stream_rows = max(1, inside.height - panel.boxed)
    events, selected = _visible(model, rows)
    margin = len(f"{model.playback.head.seq:,}") + 3 if inside.width >= 100 else 1
    width = inside.width - margin
    jump = _JUMP if width >= _NAME + _JUMP + _LEAST_POSITION else 0
    checks = _CHECKS if width >= _NAME + _JUMP + _LEAST_POSITION + _CHECKS else 0
    position = width - _NAME - jump - checks
    centre = _CENTRE if position >= _AMPLE_POSITION + _CENTRE else 0
    position -= centre
    heading = f"{'rank inertia  mult'[:jump]:{jump}}{'position t':{position}}"
    heading += f"{'centre at'[:centre]:{centre}}" + f"{'N':>6}{'residual':>9}"[:checks]

    status = _status(model)
    if panel.boxed:
        panel.frame("stream", status, status[-1:])
        inside.put(0, 0, f"{'seq  ' if margin > 1 else '':>{margin}}{'event':{_NAME}}", MUTED)
        inside.put(margin + _NAME, 0, heading, MUTED)
        inside = inside.part(0, 1)
    elif length(status) + 2 <= position:
        panel.frame("stream")
        for titles in re.finditer(r"\S+( \S+)*", heading):
            panel.outer.put(margin + _NAME + titles.start() - 1, 0, f" {titles[0]} ", MUTED)
        if model.cursor is not None or model.stream.wanted.text:
            panel.outer.write(margin + _NAME + jump, 0, [*status, (" ", MUTED)])
    else:
        panel.frame("stream", status, status[-1:])

    for y, event in enumerate(events):
        if margin > 1:
            inside.put(0, y, f"{event.seq:>{margin - 2},}", MUTED.faded(0.7))
        inside.write(margin, y, _row(model, event, jump, position, centre, checks))
        if event is selected:
            inside.tint(0, y, inside.width, SELECTION)
            inside.put(margin - 1, y, "▸", TEXT.strong)
        elif isinstance(event, Unresolved) or (isinstance(event, Crossing) and event.rank == 2):
            inside.tint(
                0, y, inside.width, (PAIR if type(event) is Crossing else DOUBT).faded(0.12)
            )
    if not events and model.stream.wanted.text:
        words = "Searching…" if model.stream.searching else "No event matches. Esc shows them all."
        inside.write_centred(inside.height // 2, words)


def _visible(model: Model, rows: int) -> tuple[list[Event], Event | None]:
    earlier, later = model.stream.around(model.view.seq, rows, model.playback.head.seq)
    if model.cursor is None:
        return earlier, None
    if model.replay_pace is not None:
        later = []
    model.cursor_row = min(max(model.cursor_row, rows - 1 - len(later), 0), rows - 1)
    earlier = earlier[-model.cursor_row - 1 :]
    model.cursor_row = max(0, len(earlier) - 1)
    events = (earlier + later)[:rows]
    return events, events[model.cursor_row] if events else None


def _status(model: Model) -> Line:
    parts: list[Line] = []
    if text := model.stream.wanted.text:
        parts.append([("filter ", MUTED), (shortened(plain(text), 20), ZERO.strong)])
    if model.stream.searching:
        parts.append([("searching…", MUTED)])
    history = model.history
    if model.cursor is not None and history.reader is None and model.view.seq <= history.forgotten:
        parts.append([("no log: only pairs and doubts are kept this far back", MUTED)])
    if model.cursor is None:
        parts.append([("following", MUTED)])
    else:
        news = f"{model.unseen:,} new" if model.unseen else "scrolled back"
        parts.append([(f"{'replaying' if model.replay_pace else news} · End follows", CIRCLE)])
    return joined(parts, 200)


def _row(model: Model, event: Event, jump: int, position: int, centre: int, checks: int) -> Line:
    if not isinstance(event, Crossing | Zero | Pole):
        symbol, ink = "■", CIRCLE
        if isinstance(event, Unresolved):
            symbol, ink = "?", DOUBT
        elif isinstance(event, Finished):
            ink = ENTER if event.complete else DOUBT
        words = plain(describe(event).partition(" ")[2].strip())
        name = f"{symbol} {event.type}"
        return [(f"{name:{_NAME}}", ink.strong), (words, MUTED if type(event) is Started else ink)]

    leg = model.history.leg_at(event.seq)
    if isinstance(event, Crossing):
        symbol, ink = mark(event)
        name = f"{symbol} {event.direction}{' pair' if event.rank == 2 else ''}"
        inertia = "–" if event.inertia is None else ",".join(map(str, event.inertia))
        facts = f"{event.rank:>3}  {inertia:<9}{event.multiplicity:>3}"
        at = at_scale(event.at, reach_of(leg) / 1000)
        check = f"{event.nodes:>6}{event.residual:>9.0e}"
        bright, dull = (ink, PAIR) if event.rank == 2 else (TEXT.faded(0.8), MUTED)
    else:
        name, ink = ("● zero", ZERO) if isinstance(event, Zero) else ("× pole", NEGATIVE)
        facts = f"#{event.index}" if isinstance(event, Zero) and event.index is not None else ""
        if event.multiplicity != 1 or len(facts) < 15:
            facts = f"{shortened(facts, 15):15}{event.multiplicity:>2}"
        at = ""
        check = f"{f'error {event.error:.0e}':>{_CHECKS}}"
        bright, dull = ink, MUTED
    tag = " planted" if not isinstance(event, Pole) and event.planted else ""
    value = place(event, position - len(tag) - 1, leg)
    return [
        (f"{name:{_NAME}}", ink),
        (f"{facts[:jump]:{jump}}", dull),
        (value, bright),
        (f"{tag:{position - len(value)}}", NEGATIVE),
        (f"{shortened(at, centre) if centre else '':{centre}}", dull),
        (check[:checks], dull),
    ]
