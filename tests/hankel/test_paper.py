"""The numbers of the paper's Section 6, and the page that maps the paper to the code."""

import pkgutil
import re

import mpmath
import pytest

from scripts.reproduction import experiments, tables
from tests.support import ROOT


def test_quadrature_table():
    assert [f"{x:.3e}" for x in experiments.xi_errors(16)] == ["2.822e-04"] * 2
    assert [f"{x:.3e}" for x in experiments.xi_errors(32)] == ["7.959e-08"] * 2
    assert max(experiments.xi_errors(64)) < 1e-14


@pytest.mark.parametrize(
    ("step", "nodes", "quoted"), [(0.2, 128, 3.427e-7), (0.15, 256, 1.459e-10), (0.1, 512, 0)]
)
def test_recovery_table(step, nodes, quoted):
    event = experiments.entering_event(step, nodes)
    assert event.jump_error == pytest.approx(quoted, rel=2e-4, abs=1e-13)
    assert event.multiplicity_error == pytest.approx(quoted, rel=2e-4, abs=1e-13)
    assert event.singular_ratio < 1e-15
    assert event.position_error < 1e-13


def test_flow_residual():
    assert experiments.flow_residuals(samples=2)[1].max() < 1e-14


def test_atomic_convergence():
    assert experiments.atomic_error(0.2, 64) < 1e-14
    errors = [experiments.atomic_error(*case) for case in ((0.1, 64), (0.05, 64), (0.05, 128))]
    assert [f"{error:.1e}" for error in errors] == ["6.3e-07", "1.2e-03", "1.4e-06"]


def test_off_axis_circles_are_empty():
    computed, predicted = experiments.off_axis_norms(1)
    assert computed == pytest.approx(predicted, rel=1e-3, abs=0)
    assert computed < 1e-10


def test_spurious_negative_eigenvalue():
    coarse, fine = experiments.signature(32), experiments.signature(128)
    assert coarse.least == pytest.approx(coarse.predicted)
    assert coarse.least < -1e-8 < -1e-14 < fine.least
    assert coarse.rank == fine.rank == 2


def test_raw_against_centred_conditioning():
    assert f"{experiments.conditioning(2, None)[0]:.1e}" == "3.1e+07"
    assert [f"{x:.1e}" for x in experiments.conditioning(10, None)] == ["3.3e+07", "2.5e+34"]
    half_gap = float((mpmath.zetazero(21) - mpmath.zetazero(20)).imag) / 2
    assert experiments.conditioning(10, 1.8) == pytest.approx(((1.8 / half_gap) ** 2, 2))


def test_tables_set_the_paper_beside_us():
    assert re.search(r"32 +(7\.959e-08 *){4}\n", tables.quadrature())


def test_everything_named_in_the_docs_exists():
    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    functions = set(re.findall(r"`((?:scanner|hankel)\.[\w.]+)`", page))
    tests = set(re.findall(r"`(test_\w+)`", page))
    assert len(functions) > 15
    assert len(tests) > 20
    for name in functions:
        assert pkgutil.resolve_name("scanner." + name.removeprefix("scanner."))
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert tests <= set(re.findall(r"^def (test_\w+)", source, re.MULTILINE))
