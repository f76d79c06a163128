"""Exact decimals: reading them as people write them, and printing only their good digits."""

import math
import re
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from functools import lru_cache
from numbers import Complex, Integral, Real

from scanner.errors import InputError

EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
"""For sums and products of positions, whatever context the caller has set."""

SMALLEST_ERROR = 1e-300  # an error is a double, whatever the number of digits

Point = tuple[Decimal, Decimal]
Number = int | float | str | Decimal

_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,6})?"
_PLAIN = re.compile(rf"[+-]?{_UNSIGNED}", re.ASCII)
_SUM = re.compile(rf"([+-]?\d+\.?\d*e\d{{1,3}})([+-]{_UNSIGNED})", re.ASCII)
_POWER = re.compile(
    rf"([+-]?)(?:({_UNSIGNED})\*)?(\d{{1,4}})\^([+-]?\d{{1,3}})([+-]{_UNSIGNED})?", re.ASCII
)
_COMPLEX = re.compile(rf"(?:([+-]?{_UNSIGNED})(?=[+-]))?([+-]?)(?:({_UNSIGNED})\*?)?[ij]", re.ASCII)
_LONGEST = 20_000


def _tidy(value: object) -> str:
    text = re.sub(r"\s*([-+*^])\s*", r"\1", str(value).strip().lower().replace("−", "-"))
    return text.replace("**", "^").replace("_", "")


def shown(value: object) -> str:
    """A user's value, quoted and cut short for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def read_decimal(value: object, name: str) -> Decimal:
    """A number such as 14.5, 1e6, 10^6 or 2*10^12+5. A float means its shortest decimal."""
    if isinstance(value, Real) and "/" in str(value):
        value = float(value)
    text = _tidy(value)
    if len(text) <= _LONGEST and _PLAIN.fullmatch(text):
        number = Decimal(text)
    elif len(text) <= _LONGEST and (terms := _SUM.fullmatch(text)):
        number = Context(prec=5000).add(Decimal(terms[1]), Decimal(terms[2]))
    elif (power := _POWER.fullmatch(text)) and int(power[3]) > 0:
        sign, factor, base, exponent, offset = power.groups()
        number = Context(prec=5000).power(Decimal(base), int(exponent))
        number = EXACT.fma(Decimal(sign + (factor or "1")), number, Decimal(offset or 0))
    else:
        raise InputError(f"{name} must be a finite number such as 14.5 or 10^6, not {shown(value)}")
    if number and not -300 < number.adjusted() < 300:
        raise InputError(f"{name} must be between 1e-300 and 1e300 in size, not {shown(value)}")
    return Decimal(int(number)) if number == number.to_integral_value() else number


def read_end(value: object) -> Decimal | None:
    """Of a range. It may be infinite, or left out."""
    if _tidy(value).lstrip("+") in ("inf", "infinity", "∞"):
        return Decimal("Infinity")
    return None if value is None else read_decimal(value, "the end of the range")


def read_integer(value: object, name: str, least: int, most: int | None = None) -> int:
    number = int(value) if isinstance(value, Integral) else read_decimal(value, name)
    if number != int(number) or number < least or (most is not None and number > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}, not {shown(value)}")
    return int(number)


def read_point(value: object, name: str) -> Point:
    """A complex number such as 28, 28+0.3i or -2j, or a pair of its parts."""
    if isinstance(value, tuple | list) and len(value) == 2:
        return read_decimal(value[0], name), read_decimal(value[1], name)
    if isinstance(value, Complex) and not isinstance(value, Real):
        return read_decimal(value.real, name), read_decimal(value.imag, name)
    text = _tidy(value).strip("()")
    if len(text) <= _LONGEST and (parts := _COMPLEX.fullmatch(text)):
        return read_decimal(parts[1] or 0, name), read_decimal(parts[2] + (parts[3] or "1"), name)
    if _PLAIN.fullmatch(text) or _POWER.fullmatch(text):
        return read_decimal(text, name), Decimal(0)
    raise InputError(f"{name} must be a number such as 28 or 28+0.3i, not {shown(value)}")


def offset_from(origin: int, position: Decimal) -> float:
    return float(EXACT.subtract(position, origin))


def position_at(origin: int, offset: float) -> Decimal:
    return EXACT.add(origin, Decimal(repr(float(offset))))


@lru_cache(maxsize=4096)
def good_places(error: float) -> tuple[int, int]:
    """How many places are good after rounding, and how many as they stand."""
    error = min(max(error, SMALLEST_ERROR), 1e300)
    return math.floor(-math.log10(2 * error)), math.floor(-math.log10(error))


@lru_cache(maxsize=4096)
def _units(error: float) -> tuple[Decimal, Decimal]:
    rounded, exact = (Decimal(1).scaleb(-count, EXACT) for count in good_places(error))
    return rounded, exact


def good_digits(value: Decimal, error: float) -> str:
    """The value, to the last place in which the truth is within one unit."""
    rounded, exact = _units(error)
    if value.same_quantum(exact) or error <= SMALLEST_ERROR:  # refined to just these digits
        return str(value) if value.adjusted() < 0 else f"{value:f}"
    return str(EXACT.quantize(value, rounded) or 0)


def point_text(re: Decimal, im: Decimal) -> str:
    return f"{re:f}{im:+f}i" if im else f"{re:f}"
