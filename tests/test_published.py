"""Whole published tables: Odlyzko's zeros of zeta, and Platt's of Dirichlet L-functions."""

import re
from decimal import Decimal, localcontext

import pytest

from tests.support import PUBLISHED, complete_zeros, run_command

pytestmark = pytest.mark.published


def printed_zeros(*arguments):
    done = run_command("zeros", "--quiet", *arguments, timeout=600)
    assert (done.returncode, done.stderr) == (0, "")
    rows = [line.split("\t") for line in done.stdout.splitlines()]
    return [int(index) for index, _ in rows], [Decimal(ordinate) for _, ordinate in rows]


def worst_difference(ours, theirs):
    with localcontext(prec=1100):
        return max(abs(a - b) for a, b in zip(ours, theirs, strict=True))


def test_the_first_hundred_thousand():
    indices, ordinates = printed_zeros("--count", 100_000)
    assert indices == list(range(1, 100_001))
    table = map(Decimal, (PUBLISHED / "zeta/zeros1").read_text().split())
    assert worst_difference(ordinates, table) < 3e-9


def test_a_thousand_digits():
    _, ordinates = printed_zeros("--count", 100, "--digits", 1000)
    paragraphs = re.split(r"\n\s*\n", (PUBLISHED / "zeta/zeros2").read_text().strip())
    table = [Decimal("".join(paragraph.split())) for paragraph in paragraphs]
    assert worst_difference(ordinates, table) < Decimal("0.52e-997")


def test_after_the_trillionth():
    indices, ordinates = printed_zeros("--after-index", "10^12", "--count", 10_000)
    assert indices == list(range(10**12 + 1, 10**12 + 10_001))
    offsets = (PUBLISHED / "zeta/zeros3").read_text().split()[-10_000:]
    assert worst_difference(ordinates, [267653395647 + Decimal(x) for x in offsets]) < 1e-8


@pytest.mark.parametrize(
    "label", ["3.2", "4.3", "5.2", "5.3", "5.4", "7.2", "7.3", "7.6", "8.3", "8.5"]
)
def test_dirichlet(label):
    text = (PUBLISHED / f"dirichlet/numbers_{label.replace('.', '_')}.yaml").read_text()
    table = {int(index): Decimal(t) for index, t in re.findall(r"(-?\d+): *'?([-\d.]+)", text)}
    margin = Decimal("0.001")
    start, stop = min(0, min(table.values()) - margin), max(table.values()) + margin
    zeros = complete_zeros(f"dirichlet:{label}", start, stop)
    assert [zero.index for zero in zeros] == sorted(table)
    assert all(abs(zero.re - table[zero.index]) <= zero.error < 1e-10 for zero in zeros)
