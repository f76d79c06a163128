from decimal import Decimal

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner.explore.fields import indicator_fields
from scanner.explore.spacings import (
    Atoms,
    LoggedZeros,
    gue_density,
    read_zeros,
)
from tests.explore.unfolding import unfolded_spacings


@pytest.mark.parametrize(
    ("function", "plant", "start"), [("davenport-heilbronn", [], 84), ("tan(t)", ["2+0.5i"], 0)]
)
def test_fields_agree_with_quadrature(function, plant, start):
    fields = indicator_fields(
        function, Decimal(start), Decimal(start + 4), radius=0.65, height=1, order=4, plant=plant
    )
    random, axis = np.random.default_rng(1), len(fields.y) // 2
    rows, columns = np.r_[[axis] * 8, random.integers(0, 2 * axis, 12)], np.arange(20) * 667 % 1600
    for row, column in zip(rows, columns, strict=True):
        centre = complex(fields.origin + fields.x[column], fields.y[row])
        direct = scanner.inspect(function, center=centre, radius=0.65, order=4, plant=plant)
        assert fields.count[row, column] == direct.count
        assert fields.energy[row, column] == pytest.approx(direct.energy, abs=1e-8)
        if row == axis:
            assert fields.violation[column] == pytest.approx(direct.violation, abs=1e-8)
    assert fields.violation.max() > 1


def test_fields_are_blank_where_the_scan_is_in_doubt():
    fields = indicator_fields("sqrt(t)", Decimal(-1), Decimal(6), radius=0.3, height=0.2, order=2)
    assert np.isnan(fields.count[:, fields.x < 0.3]).all()
    assert (fields.count[:, fields.x > 3] == 0).all()


def test_gue_density():
    grid = np.linspace(0, 5, 501)
    density = gue_density(grid)
    # The second moment of Gaudin's law is 1.17999; Wigner's surmise has 3π/8 = 1.17810.
    moments = [np.trapezoid(density * grid**k, grid) for k in range(3)]
    assert_allclose(moments, [1, 1, 1.17999], atol=2e-5)
    assert density[2] == pytest.approx(np.pi**2 / 3 * 0.02**2, rel=2e-3)


def test_spacings_of_a_log_leave_out_planted_zeros(tmp_path):
    scanner.zeros(start=97, stop=110, plant=100, log=tmp_path / "xi.db", workers=1)
    heights = np.array([float(mpmath.zetazero(n).imag) for n in range(29, 34)])
    density = np.log((heights[1:] + heights[:-1]) / (4 * np.pi)) / (2 * np.pi)
    logged = read_zeros(tmp_path / "xi.db", lambda fraction: None)
    assert_allclose(unfolded_spacings(logged), np.diff(heights) * density, rtol=0.01)


def test_an_unknown_density_is_measured_and_doubts_are_skipped():
    places = np.delete(np.sqrt(np.arange(1000.0, 2000)), range(500, 510)) + 0j
    atoms = Atoms(places, np.ones(len(places), int), np.zeros(len(places), bool))
    spacings = unfolded_spacings(LoggedZeros("sin(pi*t^2)", 0, atoms, [(38.75, 38.8)]))
    assert len(spacings) == len(places) - 2
    assert_allclose(spacings, 1, atol=0.01)
