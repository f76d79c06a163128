"""The commands as a user meets them."""

import csv
import io
import json
import os
import pty
import sys
from decimal import Decimal

import pytest

from scanner.cli import run
from scanner.cli.app import app
from tests.support import flint_zero, run_command, start_command


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Run in this process, for speed. Gives the status, the output and the messages."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capfd.readouterr()

    return call


def test_zeros_prints_index_tab_ordinate_in_good_digits():
    done = run_command("zeros", "--count", 10)
    assert (done.returncode, done.stderr) == (0, "")
    rows = [line.split("\t") for line in done.stdout.splitlines()]
    assert [int(index) for index, _ in rows] == list(range(1, 11))
    for index, ordinate in rows:
        places = len(ordinate.split(".")[1])
        assert places >= 11 and abs(Decimal(ordinate) - flint_zero(int(index))) < 10**-places


def test_off_axis_and_multiple_zeros_add_columns(command):
    _, out, _ = command("zeros", "-f", 1, "--to", 5, "--plant", "2+.25i", *["--plant", 3] * 2)
    rows = [line.split("\t") for line in out.splitlines()]
    assert [(index, *map(float, rest)) for index, *rest in rows] == [
        ("-", 2, -0.25, 1),
        ("-", 2, 0.25, 1),
        ("-", 3, 0, 2),
    ]


def test_json_lines_have_the_promised_fields(command):
    status, out, _ = command(
        "scan", "-f", "sqrt(t)*tan(t)", "--from", -1, "--to", 4, "--format", "jsonl"
    )
    fields = {event["type"]: set(event) for event in map(json.loads, out.splitlines())}
    promised = {
        "started": "function planted strip version radius step order from to",
        "crossing": "at direction rank inertia multiplicity u re im nodes residual",
        "zero": "index re im multiplicity error",
        "pole": "re im multiplicity error",
        "unresolved": "from to reason",
        "finished": "zeros pairs unresolved expected",
    }
    assert status == 3
    assert all({"seq", *names.split()} <= fields[kind] for kind, names in promised.items())


@pytest.mark.parametrize("form", ["text", "jsonl", "csv"])
@pytest.mark.parametrize(
    ("range_", "digits"),
    [
        (("-f", "dirichlet:971.870", "--to", 1), "6.4962235527"),
        (("--after-index", "10^13-1", "--count", 1), "2445999556030.246881393"),
        (("--count", 1, "--digits", 40), "14.13472514173469379045725198356247027078"),
    ],
)
def test_digits_survive_the_log_and_every_format(command, form, range_, digits):
    _, printed, _ = command("scan", *range_, "--log", "a.db", "--format", form)
    assert digits in printed
    assert command("export", "a.db", "--format", form) == (0, printed, "")


def test_a_plant_beyond_the_strip_is_mentioned(command):
    status, out, message = command("zeros", "--to", 22, "--plant", "15+2i")
    assert (status, out.count("\n")) == (0, 2) and "15+2i is planted outside" in message


def test_a_pair_with_few_digits_does_not_print_as_real(command):
    _, out, _ = command(
        "zeros", "-f", "davenport-heilbronn", "--from", 85, "--to", 86, "--digits", 2
    )
    assert out == "44\t86\t-0.3\t1\n45\t86\t0.3\t1\n"


def test_only_and_after(command):
    command("zeros", "--to", 26, "--log", "a.db")
    _, out, _ = command(
        "export", "a.db", "--only", "zero,finished", "--after", 4, "--format", "csv"
    )
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [(row["type"], row["index"]) for row in rows] == [
        ("zero", "2"),
        ("zero", "3"),
        ("finished", ""),
    ]


@pytest.mark.parametrize("function", ["-t-2", "+t+2", " -2-t", "\t+2+t", "\n-2-t"])
def test_a_users_text_cannot_be_a_formula_but_negative_numbers_stay(command, function):
    _, out, _ = command(
        "scan", "-f", function, "--plant", -2.5, "--from", -3, "--to", 0, "--format", "csv"
    )
    started, *rest = csv.DictReader(io.StringIO(out))
    assert started["function"][0] in "'\\" and started["planted"] == "'-2.5"
    assert started["from"] == "-3"
    assert [float(row["re"]) for row in rest if row["type"] == "zero"] == [-2.5, -2]


def test_doubt_and_poles_are_told_even_when_only_zeros_are_printed(command):
    status, out, messages = command("zeros", "-f", "(sqrt(t)-2)/(t-5)", "--from", -3, "--to", 6)
    assert status == 3 and float(out.split("\t")[1]) == 4
    assert "unresolved from -3" in messages and "pole t = 5.0" in messages


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("scan --from 30 --to 20", "reversed: from 30 to 20"),
        ("scan --to nan", "'nan'"),
        ("scan --radius NaN", "radius"),
        ("scan --radius 0.4", "radius 0.4 cannot cover the strip"),
        ("scan --radius 0.6 --step 1", "step must be under 0.6633"),
        ("scan --step 1e-9", "too short"),
        ("scan --radius 1e6", "out of bounds"),
        ("scan --radius 1e-6 --strip 0", "out of bounds"),
        ("scan --order 2", "from 3 to 32, not '2'"),
        ("scan --from 2e24", "past the limit"),
        ("scan --to 1e200", "past the limit"),
        ("scan --after-index 10^26 --count 1", "past the limit"),
        ("scan -f dirichlet:4.3 --from 1e15", "past the limit"),
        ("scan -f sin(t) --from 1e15", "doubles are too coarse"),
        ("scan -f sin(t) --after-index 3", "no index"),
        ("scan --from 5 --after-index 3", "one of the two"),
        ("scan --count 0", "count"),
        ("scan --count 1.5", "'1.5'"),
        ("scan --strip -1", "strip"),
        ("scan --workers 0", "workers"),
        ("scan --plant here", "'here'"),
        ("scan --only zebra", "'zebra'"),
        ("scan --format xml", "xml"),
        ("scan --bogus", "--bogus"),
        ("scan -f nowhere:f", "no module named 'nowhere'"),
        ("scan --log no/such/folder.db", "no/such"),
        ("resume absent.db", "absent.db"),
        ("export absent.db", "absent.db"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(command, arguments, words):
    status, out, message = command(*arguments.split())
    assert (status, out) == (2, "")
    assert words in message and message.count("\n") == 1


def test_a_function_in_a_file_and_one_that_raises(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import cmath\ndef f(t): return cmath.sin(t)\ndef g(t): raise KeyError('oops')\n"
    )
    for name in ("mine.py:f", "mine:f"):
        done = run_command("zeros", "-f", name, "--to", 4, "--workers", 2, cwd=tmp_path)
        assert done.stdout.startswith("-\t3.14159265358")
    done = run_command("zeros", "-f", "mine.py:g", "--to", 4, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert "KeyError: 'oops'" in done.stderr and "Traceback" not in done.stderr


def test_with_no_arguments_off_a_terminal_it_stops_at_100():
    done = run_command()
    assert done.returncode == 0 and "t = 100" in done.stderr
    assert "29 zeros" in done.stdout.splitlines()[-1]


@pytest.mark.parametrize("name", app.commands)
def test_every_help_has_an_example(command, name):
    status, out, _ = command(name, "--help")
    assert status == 0 and "Example" in out and f"scanner {name}" in out.partition("Example")[2]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_the_data_stays_clean(monkeypatch):
    screen, terminal = pty.openpty()
    with start_command("zeros", "--count", 300, stderr=terminal) as process:
        os.close(terminal)
        out, _ = process.communicate(timeout=60)
    drawn = os.read(screen, 1 << 16).decode()
    os.close(screen)
    assert len(out.splitlines()) == 300 and "\x1b" not in out
    assert all(part in drawn for part in ("%", "zeros", "/s", "left")) and drawn.endswith(
        "\r\x1b[K"
    )
