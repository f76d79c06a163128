"""The model and the picture, with no app."""

import asyncio
import random
import re
import sqlite3
from contextlib import closing
from decimal import Decimal

import numpy as np
import pytest
from msgspec.structs import replace
from rich.cells import cell_len

from scanner import Crossing, InputError, Unresolved, Zero
from scanner.explore.spacings import gue_density
from scanner.hankel.matrices import inertia
from scanner.monitor import history as history_module
from scanner.monitor.drawing.detail import jump_matrix
from scanner.monitor.drawing.screen import draw
from scanner.monitor.feeds import watching
from scanner.monitor.filters import read_filter
from scanner.monitor.history import History
from scanner.monitor.keys import KEYS, press
from scanner.monitor.listing import Listing
from scanner.monitor.model import Model
from scanner.monitor.playback import Playback
from scanner.monitor.playhead import FLAT_OUT, read_pace
from scanner.monitor.scene import scene_of
from scanner.monitor.totals import BINS, Totals
from tests.monitor.driving import FIRST_PAIR, PAIRS, finished, running, screen, until
from tests.support import of_kind, scan_events


@pytest.fixture(scope="module")
def events():
    return scan_events(*PAIRS)


def model_of(events, pace=FLAT_OUT):
    playback = Playback(History(), pace)
    playback.history.extend(events)
    playback.advance()
    return Model(playback)


def test_pace_never_changes_the_events(events):
    async def play():
        async with running(*PAIRS, pace=1.0) as model:
            centres = []
            while model.playback.has_more:
                model.advance(0.05)
                centres.append(model.view.centre)
                await asyncio.sleep(0)
        return model, [centre for centre in centres if centre is not None]

    model, centres = asyncio.run(play())
    assert model.history.between(0, model.history.last) == events
    assert centres == sorted(centres)
    assert np.diff(np.array(centres, float)).max() < 0.5
    assert model.playback.zeros == 28


def test_a_paused_monitor_holds_back_a_scan_with_no_zeros():
    async def pause():
        async with running("exp(i*t)", pace=1.0) as model:
            press(model, " ")
            await until(lambda: not model.playback.wants_blocks)
            return len(model.playback.traces)

    assert asyncio.run(pause()) == 1


def test_the_scans_circles_agree_with_its_crossings(events):
    measured, rebuilt = finished(*PAIRS), model_of(events)
    centres = np.linspace(-20, 0, 400)
    for model in (measured, rebuilt):
        model.go_to(Decimal(100))
    own, summed = (scene_of(model).states(centres) for model in (measured, rebuilt))
    assert own.measured.all()
    assert not summed.measured.any()
    assert np.abs(own.drifting - summed.drifting).max() < 1e-4
    assert own.nodes.max() >= 4 * own.nodes.min()


def test_k_moves_only_at_crossings_while_h_drifts():
    model = finished(*PAIRS)
    model.go_to(Decimal(100))
    scene, centres = scene_of(model), np.linspace(-20, 0, 2001)
    states = scene.states(centres)
    passed = np.searchsorted([place for place, _ in scene.crossings], centres)
    crossed, occupied = np.diff(passed) > 0, states.drifting[0, 1:] > 0.5
    h_change, k_change = (np.abs(np.diff(moments)).max(axis=0) for moments in states[:2])
    assert k_change[~crossed].max() < 1e-5
    assert k_change[crossed].min() > 0.01
    assert h_change[occupied].min() > 0.005


def test_the_jump_matrix_has_the_inertia_of_its_crossing(events):
    for crossing in of_kind(events, Crossing):
        assert tuple(inertia(jump_matrix(crossing, 8), 1e-12)) == crossing.inertia


@pytest.mark.parametrize("function", ["xi", "a user's function"])
def test_spacings_follow_the_gue_whatever_the_batches(function):
    started, *rest = scan_events("xi", 10_000, 12_000)
    stream = [replace(started, function=function), *rest]
    whole, pieces = Totals(), Totals()
    whole.add(stream, len(stream))
    for start in range(0, len(stream), 50):
        pieces.add(stream[start : start + 50], start + 50)
    places = [zero.re for zero in of_kind(rest, Zero)]
    for totals in (whole, pieces):
        assert totals.zeros == totals.spacings.count + 1 == len(places)
        assert totals.spacings.closest.width == float(np.diff(places).min())
        shares = np.cumsum(totals.spacings.histogram) / totals.spacings.count
        expected = np.cumsum(gue_density((np.arange(BINS) + 0.5) * 3 / BINS)) * 3 / BINS
        assert np.abs(shares - expected).max() < 0.04


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("", 82),
        ("zeros", 28),
        ("Rank-2", 4),
        ("pair enter", 2),
        ("rank 1 leave", 24),
        ("85.69", 4),
        ("80", 3),
        ("#44", 1),
        ("heilbronn", 1),
        ("zero enter", 0),
        ("planted", 0),
    ],
)
def test_filters(events, text, count):
    assert len(read_filter(text).apply(events)) == count


def test_without_a_log_history_is_bounded_but_keeps_the_pairs(monkeypatch):
    monkeypatch.setattr(history_module, "RECENT_EVENTS", 20)
    model = finished(*PAIRS)
    assert model.history.last - model.history.forgotten == 20
    press(model, "n")
    assert f"A pair enters. The matrix jumps by rank 2, and the jump gives t = {FIRST_PAIR}" in (
        screen(model)
    )
    assert "only pairs and doubts are kept" in screen(model)
    model.go_to(Decimal(90))
    assert "older than the history in memory" in screen(model)


def test_with_a_log_all_history_scrolls(monkeypatch, tmp_path):
    monkeypatch.setattr(history_module, "RECENT_EVENTS", 20)
    model = finished("xi", 0, 1000, log=tmp_path / "xi.db")
    assert model.history.between(0, model.history.last) == scan_events("xi", 0, 1000)
    model.go_to(Decimal(21))
    assert "21.02203963877" in screen(model)
    for text, matches in [("#3", 1), ("25.01", 3), ("#649", 1), ("500", 3), ("enter 14", 1)]:
        for place in (0, 900, model.history.last):
            listing = Listing(model.history, read_filter(text))
            found = listing.around(place, 9, model.history.last)
            while listing.searching:
                found = listing.around(place, 9, model.history.last)
            assert len(found[0] + found[1]) == matches, text


def test_planted_multiple_and_unresolved_are_named(events):
    text = screen(finished("1", 0, 6, plant=["2+0.3i", 4, 4]))
    assert "± 0.300000i planted" in text
    assert "×2" in text
    doubt = Unresolved(2, Decimal(81), Decimal(82), "too noisy")
    model = model_of([events[0], doubt, replace(events[-1], seq=3, unresolved=1)])
    press(model, "n")
    for phrase in ("IN DOUBT", "1 unresolved", "? unresolved 81 to 82", "too noisy", "????"):
        assert phrase in screen(model)
    assert "empty" not in screen(model)


def test_digits_survive_at_great_height_and_great_length():
    # Odlyzko's table has zero 10^12 + 1 at 267653395648.8475231278, good to 1e-8.
    assert "267653395648.84752312" in screen(finished(after_index=10**12, count=2), 80, 24)
    model = finished("xi", 14, 15, digits=200)
    (zero,) = of_kind(model.history.between(0, 9), Zero)
    model.select(zero)
    press(model, "enter")
    assert f"{zero.re:f}" in re.sub(r"[│\s]", "", screen(model, 80, 24))


@pytest.mark.parametrize(
    "settings",
    [
        {"function": "davenport-heilbronn", "start": -90, "stop": -80, "order": 3},
        {"function": "tan(t)*(t-2-0.2i)", "stop": 8, "order": 32},
        {"function": "sin(t/2000)", "stop": 10_000},
        {"function": "sin(1e6*t)", "stop": "1e-4", "strip": "1e-6"},
        {"function": "xi", "stop": 40, "digits": 2},
        {"function": "xi", "stop": 1},
    ],
    ids=lambda settings: settings["function"],
)
def test_any_keys_at_any_size_fill_the_screen_exactly(settings):
    model, chance = finished(**settings), random.Random(1)
    keys = [name for key in KEYS for name in key.names] + ["enter", "escape", "5", "漢"]
    for _ in range(80):
        press(model, chance.choice(keys))
        model.advance(0.4)
        width, height = chance.randrange(1, 220), chance.randrange(1, 70)
        rows = draw(model, width, height, chance.random() < 0.7)
        assert [cell_len("".join(row.characters)) for row in rows] == [width] * height


def test_small_terminals_keep_what_matters(events):
    model = model_of(events)
    for panel in ("contour", "state", "stream", "spacings", "matrices", "pairs and doubts"):
        assert panel in screen(model, 80, 24, shaded=False)
    assert "2 pairs" in screen(model, 40, 10)
    assert "28 zeros" in screen(model, 24, 4)


def watched(log):
    async def look():
        async with watching(str(log)) as model:
            await until(lambda: model.playback.totals.through or model.playback.failure)
            press(model, "home")
            return screen(model)

    return asyncio.run(look())


def test_text_in_a_log_is_only_text(tmp_path):
    scan_events("xi", 0, 15, log=(log := tmp_path / "xi.db"))
    with closing(sqlite3.connect(log)) as database, database:
        database.execute(
            "UPDATE other_events SET fields = json_set(fields, '$.function', ?) WHERE seq = 1",
            ["[bold]\x1b[2J\n漢[/]"],
        )
    assert r"[bold]\x1b[2J\n\u6f22[/]" in watched(log)


def test_a_damaged_log_says_so(tmp_path):
    scan_events("xi", 0, 30, log=(log := tmp_path / "xi.db"))
    with closing(sqlite3.connect(log)) as database, database:
        database.execute("UPDATE zeros SET re_exact = 'nonsense' WHERE idx = 2")
    assert "is damaged" in watched(log)


def test_reading_a_pace():
    assert [read_pace(text) for text in ("1", "0.5", "4x", "max")] == [1, 0.5, 4, FLAT_OUT]
    for text in ("0", "-1", "nan", "quick", "1e9"):
        with pytest.raises(InputError, match="--pace takes"):
            read_pace(text)
