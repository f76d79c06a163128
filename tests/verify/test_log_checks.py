"""The sequence and the fresh count."""

import pytest

from scanner import Scan
from tests.support import events_of, run_command
from tests.verify.editing import execute, forge

DH = "davenport-heilbronn"
RATIONAL = "(t-1)*(t-i)^2*(t+1)^3/(t+i)"


@pytest.mark.parametrize(
    ("function", "options", "zeros"),
    [
        ("xi", {"stop": 100}, 29),
        ("xi", {"stop": 10}, 0),
        ("xi", {"start": -30, "stop": 30}, 6),
        ("xi", {"stop": "14.1347251417346937905"}, 1),
        ("xi", {"stop": "14.1347251417346937904"}, 0),
        ("xi", {"start": "14.1347251417346937904", "stop": 22}, 2),
        ("xi", {"count": 4, "digits": 1}, 4),
        ("xi", {"count": 3, "digits": 40}, 3),
        ("xi", {"start": 20, "count": 2}, 2),
        ("xi", {"after_index": 29, "stop": 100}, 0),
        ("xi", {"after_index": 1048449113, "count": 2}, 2),
        ("xi", {"stop": 40, "plant": ("28+0.3i", 35, 35)}, 10),
        ("xi", {"stop": 40, "plant": (24, 26), "digits": 1}, 8),
        (DH, {"start": 80, "stop": 90}, 7),
        (DH, {"after_index": 42, "count": 2}, 2),
        (DH, {"after_index": 44, "count": 2}, 2),
        ("dirichlet:5.2", {"start": -5, "stop": 7}, 2),
        ("sin(t)", {"stop": 10, "strip": 0}, 3),
        ("sin(t)", {"count": 3}, 3),
        ("sin(t) - 2", {"stop": 20, "strip": 1.5}, 6),
        ("sin(pi*t)^2", {"stop": 2}, 4),
        (RATIONAL, {"start": -2, "stop": 2, "strip": 1.5}, 6),
        ("1", {"count": 1, "plant": ("1.1", 2), "digits": 30}, 1),
        ("xi", {"start": 1, "count": 1, "plant": "14.134725"}, 1),
        ("1", {"stop": 5, "plant": (1, "2+0.2i")}, 3),
        ("sin(z^2)", {"box": "-3i,3+2i"}, 7),
        ("x^2+1", {"box": "-i,2i"}, 2),
        ("tan(z-5i)/z", {"box": "0,4+6i", "plant": ("1+5.5i",)}, 3),
        ("besselj(231,t)", {"start": 1, "stop": 250}, 1),
        ("xi", {"box": "-22-i,15"}, 3),
        (DH, {"box": "80-i,90+i"}, 7),
    ],
)
def test_a_true_log_passes(verify, shared_log, function, options, zeros):
    outcome = verify(shared_log(function, **options))
    assert [check["outcome"] for check in outcome.report["checks"]] == ["passed", "passed"]
    assert (outcome.status, outcome.report["zeros"], outcome.message) == (0, zeros, "")


@pytest.mark.parametrize(
    ("function", "options", "zeros"),
    [("xi", {"count": 3}, 29), ("xi", {"stop": 30}, 29), (DH, {"after_index": 42, "count": 2}, 12)],
)
def test_legs_join(verify, own_log, function, options, zeros):
    log = own_log(function, **options)
    events_of(Scan.resume(log, stop=100, workers=1))
    outcome = verify(log, "--certify")
    assert (outcome.status, outcome.report["proved"]) == (0, zeros)
    assert "2 legs" in outcome.check("sequence")["summary"]


@pytest.mark.parametrize(
    ("script", "words", "place"),
    [
        ("DELETE FROM zeros WHERE idx = 5", "no event has the seq 16", 30.42),
        ("DELETE FROM crossing_rows WHERE seq = 14", "no enter crossing", 32.94),
        ("UPDATE zeros SET re_exact = '32.935062' WHERE idx = 5", "has no zero", 32.94),
        ("UPDATE zeros SET idx = 7 WHERE idx = 5", "index 7, where 5 is due", 32.94),
        ("UPDATE zeros SET error = NULL WHERE idx = 5", "error nan", 32.94),
        ("UPDATE zeros SET planted = 1 WHERE idx = 5", "none was planted", 32.94),
        ("UPDATE crossing_rows SET at_exact = '32' WHERE seq = 14", "not midway", 32.94),
        ("UPDATE other_events SET fields = json_set(fields, '$.pairs', 1)", "1 pair", 100),
        ("DELETE FROM other_events WHERE type = 'finished'", "are gone", 98.83),
    ],
)
def test_a_careless_edit_breaks_the_sequence(verify, own_log, script, words, place):
    log = own_log(stop=100)
    execute(log, script)
    outcome = verify(log)
    found = [each for each in outcome.check("sequence")["failures"] if words in each["message"]]
    assert outcome.status == 3
    assert float(found[0]["at"]) == pytest.approx(place, abs=0.01)


@pytest.mark.parametrize(
    ("function", "options", "height"),
    [
        ("xi", {"stop": 100}, 14),
        ("xi", {"stop": 100}, 53),
        ("xi", {"stop": 100}, 99),
        ("xi", {"count": 3}, 25),
        ("xi", {"stop": "14.1347251417346937905"}, 14),
        ("xi", {"after_index": 10**6, "count": 10}, 600272),
        (DH, {"start": 80, "stop": 90}, 85.7),
        ("sin(t)", {"stop": 10}, 6),
        ("sin(t)", {"box": "1-i,10+3i"}, 6),
    ],
)
def test_the_count_finds_a_zero_that_was_removed(verify, own_log, function, options, height):
    log = own_log(function, **options)
    place = forge(log, height, [])
    outcome = verify(log)
    assert (outcome.status, outcome.check("sequence")["outcome"]) == (3, "passed")
    assert outcome.places("count") == [pytest.approx(place, abs=1e-4)]


def test_the_count_finds_a_zero_that_was_added(verify, own_log):
    log = own_log(stop=100)
    place = forge(log, 53, ["0", "1.5"])
    outcome = verify(log)
    assert outcome.places("count") == [pytest.approx(place + 1.5, abs=1e-4)]
    assert "too many" in outcome.message


def test_shifted_indices_fail(verify, own_log):
    log = own_log(start=20, stop=40)
    execute(log, "UPDATE zeros SET idx = idx + 1")
    assert "should have index 2" in verify(log).message


def test_an_unresolved_stretch_fails_with_its_place(verify, shared_log):
    outcome = verify(shared_log("sqrt(t) - 2", start=-1, stop=6))
    assert (outcome.status, outcome.places("sequence")[0]) == (3, -1)
    assert "unresolved up to" in outcome.message


def test_an_unfinished_log_is_checked_as_far_as_it_goes(verify, own_log):
    log = own_log(stop=100)
    execute(
        log,
        """DELETE FROM other_events WHERE seq > 17; DELETE FROM zeros WHERE seq > 17;
        DELETE FROM crossing_rows WHERE seq > 17;
        UPDATE log SET checkpoint = json_set(checkpoint, '$.tally.seq', 17)""",
    )
    outcome = verify(log, "--certify")
    assert (outcome.status, outcome.report["state"], outcome.report["proved"]) == (0, "stopped", 5)
    assert "unfinished" in outcome.check("sequence")["notes"][0]


def test_a_narrow_strip_is_counted_in_part(verify, shared_log):
    outcome = verify(shared_log(DH, start=80, stop=90, strip=0.1), "--certify")
    assert (outcome.status, outcome.report["certified"]) == (0, False)
    assert outcome.check("count")["outcome"] == outcome.check("certificate")["outcome"] == "partial"


@pytest.mark.parametrize("box", ["80,90+i", "80+0.1i,90+i"])
def test_a_box_that_holds_half_of_a_pair_is_counted_in_part(verify, shared_log, box):
    outcome = verify(shared_log(DH, box=box))
    assert (outcome.status, outcome.check("count")["outcome"]) == (0, "partial")


def test_a_python_function_is_never_imported(verify, own_log, tmp_path):
    code = tmp_path / "marks.py"
    code.write_text("open(__file__ + '.ran', 'w').close()\nf = abs\n")
    log = own_log("sin(t)", stop=10)
    execute(log, f"UPDATE other_events SET fields = json_set(fields, '$.function', '{code}:f')")
    outcome = verify(log)
    assert (outcome.status, outcome.check("count")["outcome"]) == (0, "skipped")
    assert not list(tmp_path.glob("*.ran"))


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("UPDATE zeros SET re_exact = '1e999999999' WHERE idx = 5", "damaged"),
        ("DELETE FROM other_events WHERE type = 'started'", "no started event"),
        ("UPDATE other_events SET fields = json_set(fields, '$.radius', 0)", "radius 0"),
    ],
)
def test_a_damaged_log_is_bad_input(verify, own_log, script, words):
    log = own_log(stop=100)
    execute(log, script)
    outcome = verify(log)
    assert (outcome.status, outcome.message.count("\n")) == (2, 1)
    assert words in outcome.message


def test_the_command_prints_a_report_and_names_the_place(own_log):
    log = own_log(stop=100)
    forge(log, 53, [])
    result = run_command("verify", log)
    assert result.returncode == 3
    assert "count        FAILED" in result.stdout
    assert "fails at t = 52.9703" in result.stderr


def test_the_help_has_an_example(command):
    assert "Example:" in command("verify", "--help")[1]
