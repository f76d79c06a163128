import flint
import numpy as np
import pytest

import scanner
from scanner.explore import spacings
from scanner.explore.digest import BINS, WIDEST, Digest
from scanner.explore.spacings import read_zeros
from scanner.log.reader import LogReader
from scanner.monitor.totals import COUNTED_KINDS, Totals
from tests.explore.unfolding import unfolded_spacings


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "xi.db"
    scanner.Scan(start=1000, stop=8000, log=path, compact=True, workers=1).run()
    return path


def test_parts_give_what_the_whole_does(log, monkeypatch):
    monkeypatch.setattr(spacings, "_PART", 500)
    logged = read_zeros(log, lambda share: None)
    digest, heights = Digest(logged), scanner.Log(log).array()["re"]
    assert len(list(logged.parts())) > 1
    # Riemann and von Mangoldt's smooth part.
    smooth = heights / (2 * np.pi) * np.log(heights / (2 * np.pi * np.e))
    assert unfolded_spacings(logged) == pytest.approx(np.diff(smooth), abs=2e-3)
    distances = np.concatenate([smooth[k:] - smooth[:-k] for k in range(1, 9)])
    expected = np.histogram(distances, 7, (0, WIDEST))[0]
    assert digest.distances[:BINS].reshape(7, -1).sum(axis=1) == pytest.approx(expected, abs=8)
    lehmer = digest.closest[0]
    assert logged.origin + lehmer.start == pytest.approx(7005.0628661749)
    assert lehmer.gap == pytest.approx(0.0376984977)

    least, mean, greatest = digest.deviation()
    theirs = [float(flint.arb(t).backlund_s()) for t in (heights[-300:] + 1e-6).tolist()]
    assert np.nanmax(greatest[-54:]) == pytest.approx(max(theirs), abs=0.02)
    assert abs(np.nanmean(mean[:300])) < 0.01 and np.nanmin(least) > -1.5


def test_the_monitor_counts_runs_as_it_does_events(log):
    reader, by_run, by_event = LogReader(log), Totals(), Totals()
    for batch in reader.batches(0, COUNTED_KINDS):
        by_run.add(batch, 0)
    by_event.add(reader.page(0, 10**6), 0)
    assert by_run.zeros == by_event.zeros == by_run.spacings.count + 1
    assert by_run.spacings.closest == by_event.spacings.closest
    assert np.abs((by_run.spacings.histogram - by_event.spacings.histogram).cumsum()).max() < 9


def test_many_zeros_are_drawn_as_the_count_with_the_closest_pairs(log):
    pytest.importorskip("matplotlib")
    from scanner.plots.log import draw_log

    count, _, correlation = draw_log(read_zeros(log, lambda share: None)).axes
    assert "smooth part" in count.get_ylabel() and "0.038" in [x.get_text() for x in count.texts]
    assert correlation.lines[0].get_ydata()[[0, 40]] == pytest.approx([0, 1])
