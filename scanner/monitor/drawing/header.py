"""The totals across the top, and the keys or a message along the bottom."""

from decimal import Decimal

from scanner.decimals import point_text
from scanner.monitor.drawing.canvas import Area, Line, Span, joined, length, plain, shortened
from scanner.monitor.drawing.palette import (
    CIRCLE,
    DOUBT,
    ENTER,
    FAINT,
    MUTED,
    NEGATIVE,
    PAIR,
    PAPER,
    TEXT,
    ZERO,
    Ink,
)
from scanner.monitor.drawing.wording import at_scale
from scanner.monitor.model import Model, Page, Question
from scanner.monitor.playback import Goal, State
from scanner.monitor.playhead import FLAT_OUT
from scanner.monitor.positions import distance, reach_of
from scanner.text import duration, range_text, summary

_FAR_BEHIND = 50_000  # events


def draw_header(area: Area, model: Model) -> None:
    """Two rows, or three with the progress bar on one of its own."""
    word, ink = _state(model)
    area.put(0, 0, f" {word} ", PAPER.strong, ink)
    left, roomy = len(word) + 3, area.height > 2
    pace = _pace(model)
    if roomy:
        area.write_right(0, pace, 1)
        area.write(left, 0, _subject(model, area.width - left - length(pace) - 3))
        _progress(area.part(1, 1, area.width - 2, 1), model)
    else:
        right = joined([pace, *_timing(model)[:2]], max(length(pace), area.width // 2 - 4))
        area.write_right(0, right)
        area.write(left, 0, _subject(model, area.width - left - length(right) - 2))
    gap = "   " if roomy else "  "
    figures = joined(_figures(model, roomy), area.width - 1, gap)
    area.write(1, area.height - 1, figures)
    if not roomy:
        _bar(area.part(length(figures) + 3, 1), model)


def _state(model: Model) -> Span:
    playback = model.playback
    if playback.state is State.FINISHED and playback.in_doubt:
        return "FINISHED, IN DOUBT", NEGATIVE
    inks = {State.RUNNING: CIRCLE, State.FINISHED: ENTER}
    return playback.state.upper(), inks.get(playback.state, DOUBT)


def _subject(model: Model, width: int) -> Line:
    if not model.history.legs:
        return [("starting…", MUTED)]
    first, last, span = model.history.legs[0], model.history.legs[-1], model.playback.span
    extent = range_text(last)
    if span is not None and (first is not last or model.playback.until is not None):
        extent = f"from {span[0]:f} to {span[1]:f}"
    name = "Riemann's Ξ" if last.function == "xi" else plain(last.function)
    planted = ", ".join(point_text(*point) for point in last.planted)
    parts: list[Line] = [
        [(shortened(name, max(width - len(extent) - 3, width // 2)), TEXT.strong)],
        [(shortened(extent, max(1, width - min(len(name), width // 2) - 3)), TEXT)],
        [(f"planted {shortened(planted, 40)}", NEGATIVE)] if planted else [],
        [(f"{'watching' if model.watching else 'log'} ", MUTED), (plain(model.log), TEXT)]
        if model.log
        else [],
    ]
    return joined(parts, width)


def _pace(model: Model) -> Line:
    playback = model.playback
    if model.replay_pace is not None:
        return [(f"replay {model.replay_pace:g}×", CIRCLE.strong)]
    if not playback.has_more:
        return []
    if playback.goal is not None:
        return [("running ahead", ZERO.strong)]
    if playback.paused:
        return [("paused", ZERO.strong)]
    if playback.pace == FLAT_OUT:
        return [("live" if model.watching else "flat out", CIRCLE.strong)]
    return [("pace ", MUTED), (f"{playback.pace:g}×", CIRCLE.strong)]


def _timing(model: Model) -> list[Line]:
    playback, parts = model.playback, []
    fraction, left = playback.fraction, playback.speedometer.seconds_left()
    if playback.groundwork is not None:
        _, fraction, left = playback.groundwork
    if fraction is not None:
        parts.append([(f"{int(100 * fraction)}%", TEXT.strong)])
    if left is not None and playback.has_more and not playback.paused:
        parts.append([(duration(left), TEXT), (" left", MUTED)])
    if playback.seconds >= 1 and not model.watching:
        parts.append([(duration(playback.seconds), TEXT), (" elapsed", MUTED)])
    return list(parts)


def _progress(row: Area, model: Model) -> None:
    words = joined(_timing(model), row.width // 2)
    if (centre := model.playback.head.centre) is not None and model.playback.has_more:
        reached = at_scale(centre, reach_of(model.history.leg_at(model.history.last)) / 20)
        words = joined([[("t = ", MUTED), (reached, TEXT)], words], row.width)
    row.write_right(0, words)
    # In steps, so that the bar keeps its length while the figures change theirs.
    taken = 12 * (length(words) // 12 + 1) if model.playback.has_more else length(words) + 2
    _bar(row.part(0, 0, row.width - taken), model)


def _bar(row: Area, model: Model) -> None:
    playback, fraction = model.playback, model.playback.fraction
    if playback.groundwork is not None:
        fraction = playback.groundwork[1]
    if row.width < 6:
        return
    if fraction is None:
        row.put(0, 0, "╌" * row.width, FAINT)
        return
    row.put(0, 0, "─" * row.width, FAINT)
    ink, filled = _state(model)[1], round(fraction * row.width)
    for x in range(0, filled, 4):
        row.put(x, 0, "━" * min(4, filled - x), ink.faded(0.45 + 0.55 * x / filled))
    if model.cursor and model.cursor.centre is not None and (span := playback.span):
        share = distance(span[0], model.cursor.centre) / (distance(*span) or 1)
        row.put(round(min(max(share, 0), 1) * (row.width - 1)), 0, "●", TEXT.strong)


def _figures(model: Model, roomy: bool) -> list[Line]:
    playback, totals = model.playback, model.playback.totals

    def tally(number: int, noun: str, ink: Ink, plural: str = "s") -> Line:
        words = f" {noun}{'' if number == 1 else plural}"
        return [(f"{number:,}", ink.strong if number else TEXT), (words, MUTED)]

    parts = [tally(playback.zeros, "zero", ZERO)]
    if playback.head.seq - totals.through > _FAR_BEHIND:
        share = f"{totals.through / playback.head.seq:.0%}"
        parts.append([("adding up the log ", MUTED), (share, CIRCLE)])
    parts.append(tally(totals.pairs, "pair", PAIR))
    if totals.unresolved or roomy:
        parts.append(tally(totals.unresolved, "unresolved", DOUBT, ""))
    if totals.poles:
        parts.append(tally(totals.poles, "pole", NEGATIVE))
    rate = playback.speedometer.rate()
    if rate is not None and not playback.paused and (playback.has_more or not model.watching):
        number = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2f}"
        parts.append([(number, TEXT.strong), (" zeros/s" if roomy else "/s", MUTED)])
    if (closest := totals.spacings.closest) is not None:
        gap: Line = [("closest gap ", MUTED), (f"{closest.width:.4g}", TEXT.strong)]
        where = at_scale(closest.start, closest.width / 10)
        parts.append([*gap, (" at t = ", MUTED), (where, TEXT)] if roomy else gap)
    return parts


def message(model: Model) -> Span | None:
    """What must be said in full, above the keys."""
    playback = model.playback
    if playback.failure is not None:
        cause = str(playback.failure) or type(playback.failure).__name__
        return f"{'Reading the log' if model.watching else 'The scan'} failed: {cause}", DOUBT
    if playback.state is State.GONE:
        words = "The scan is gone, unfinished. Carry on with:"
        return f"{words} {model.resume_command}", NEGATIVE
    if playback.groundwork is not None and not playback.warning:
        name, share, _ = playback.groundwork
        return f"The circle moves on after {plain(name)}: {int(100 * share)}% done.", ZERO
    return (f"Warning: {playback.warning}", NEGATIVE) if playback.warning else None


def draw_footer(row: Area, model: Model) -> None:
    playback = model.playback
    if (prompt := model.prompt) is not None:
        hint = "such as 85.7 or 10^6"
        if prompt.question is Question.FILTER:
            hint = "enter, leave, pair, zero, planted, #41, 85.69"
        typed = plain(prompt.text)[-max(1, row.width - 14) :]
        line = [(f" {prompt.question}: ", ZERO.strong), (typed, TEXT), ("▏", ZERO)]
        row.write(0, 0, line)
        row.write_right(0, joined([[(hint, MUTED)]], row.width - length(line) - 3), 1)
    elif model.notice:
        row.write(1, 0, [(plain(model.notice), ZERO)])
    elif playback.goal is not None and playback.goal is not Goal.NEXT_EVENT:
        goal = playback.goal
        to = f"t = {goal:f}" if isinstance(goal, Decimal) else "the next rank-two event or doubt"
        row.write(1, 0, [(f"Running flat out to {to}. ", ZERO), ("Esc gives up.", MUTED)])
    else:
        always = _hints([("?", "help"), ("q", "quit")], row.width)
        row.write_right(0, always, 1)
        hints = _hints(_useful_keys(model), row.width - length(always) - 4)
        row.write(1, 0, hints)
        if (ending := playback.ending) is not None:
            verdict = [(summary(ending).rpartition("; ")[2], MUTED)]
            spare = row.width - length(always) - length(hints) - 8
            row.write_right(0, joined([verdict], spare), length(always) + 4)


def _useful_keys(model: Model) -> list[tuple[str, str]]:
    if model.page is not None:
        more = [("← →", "other events")] if model.page is Page.DETAIL else []
        return [("Esc", "back"), ("↑↓", "scroll"), *more]
    keys = [("r", "replay")]
    if model.replay_pace is not None:
        keys = [("space", "stop"), ("+ -", "pace"), ("End", "follow")]
    elif model.playback.has_more:
        keys = [("space", "go on" if model.playback.paused else "pause"), ("+ -", "pace")]
        keys += [("f", "slow" if model.playback.pace == FLAT_OUT else "flat out"), ("s", "step")]
    keys += [("↑↓", "browse"), ("Enter", "detail"), ("n", "next pair"), ("g", "go to")]
    return [*keys, ("/", "filter")]


def _hints(keys: list[tuple[str, str]], width: int) -> Line:
    return joined(([(key, CIRCLE.strong), (f" {does}", MUTED)] for key, does in keys), width, "  ")
