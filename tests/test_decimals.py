from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scanner import InputError
from scanner.decimals import good_digits, read_decimal, read_integer, read_point


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("1e6", "1000000"),
        ("10^6", "1000000"),
        ("1e6+1", "1000001"),
        (" 2 * 10**12 + 5 ", "2000000000005"),
        ("-10^-3", "-0.001"),
        ("−1_000.5", "-1000.5"),
        (
            "14.1347251417346937904572519835624702707842",
            "14.1347251417346937904572519835624702707842",
        ),
        (0.1, "0.1"),
        (np.float64(2.5), "2.5"),
        (np.int64(7), "7"),
        (Fraction(1, 4), "0.25"),
    ],
)
def test_numbers_are_read_exactly(written, meant):
    assert str(read_decimal(written, "x")) == meant


@pytest.mark.parametrize(
    "written", ["nan", "inf", float("nan"), "", "1,5", "1 2", "1e999", "9^999", 1j]
)
def test_other_text_is_refused_by_name(written):
    with pytest.raises(InputError, match="the thing"):
        read_decimal(written, "the thing")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("28", 28),
        ("28+0.3i", 28 + 0.3j),
        ("-i", -1j),
        ("1e1 - 2e-1*j", 10 - 0.2j),
        (3 - 4j, 3 - 4j),
    ],
)
def test_points(written, meant):
    assert complex(*read_point(written, "x")) == meant


@given(st.text("0123456789.+-*^eij _", max_size=12))
def test_any_text_gives_a_number_or_a_refusal(text):
    try:
        assert all(part.is_finite() for part in read_point(text, "x"))
        assert read_integer(text, "x", 0) >= 0
    except InputError as refusal:
        assert str(refusal).startswith("x must be")


@given(st.decimals(-1e6, 1e6, places=18), st.floats(1e-17, 0.1), st.sampled_from([-1, 1]))
def test_every_printed_digit_is_good(value, error, side):
    printed = Decimal(good_digits(value, error))
    truth = value + side * Decimal(error)
    unit = Decimal(1).scaleb(printed.as_tuple().exponent)
    assert abs(printed - truth) <= unit * Decimal("1.0000001")
    assert unit < 21 * error or not printed
