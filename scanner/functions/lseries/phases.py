"""Phases that are too large for a double: t·log n and the Riemann–Siegel θ(t).

Each is reduced modulo 2π at an exact integer origin, in extended precision. Doubles then only
carry the change from there.
"""

import math
from decimal import Context, Decimal
from functools import lru_cache

import numpy as np

from scanner.hankel.arrays import Complexes, Integers, Numbers, Reals, exact_product

THETA_FLOOR = 20  # |Re t| from which the series for θ is good to a double

_WIDE = Context(prec=60)
_PI = Decimal("3.14159265358979323846264338327950288419716939937510582097494459")
_POINT = 192  # binary places of the fixed-point logarithms
_THETA_SERIES = (511 / 1216512, 127 / 430080, 31 / 80640, 7 / 5760, 1 / 48)
_ARCTANH_SERIES = tuple(1 / k for k in range(25, 1, -2))
_STIRLING = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


class Theta:
    """θ(origin + x) = π·half_turns + self(x), for an L-function of this modulus and parity."""

    def __init__(self, origin: int, modulus: int, odd: bool) -> None:
        self._origin = origin
        scaled = _WIDE.ln(_WIDE.divide(modulus * abs(origin), _WIDE.multiply(2, _PI)))
        self._rate, self._rate_rest = _two_doubles(_WIDE.divide(scaled, _WIDE.multiply(4, _PI)))
        eighth = Decimal("0.125" if odd == (origin > 0) else "-0.125")
        in_pi = _WIDE.fma(
            _WIDE.divide(origin, _WIDE.multiply(2, _PI)), _WIDE.subtract(scaled, 1), eighth
        )
        self.half_turns = 2 * round(_WIDE.divide(in_pi, 2))
        self._angle = math.pi * float(_WIDE.subtract(in_pi, self.half_turns))

    def __call__(self, offsets: Numbers) -> Numbers:
        return self._curve(offsets) + 2 * np.pi * self._rate * offsets

    def reduced(self, offsets: Reals) -> Reals:
        """The same modulo 2π, without the rounding error of a large angle."""
        turns, lost = exact_product(offsets, np.array(self._rate))
        turns = turns - np.rint(turns) + lost + self._rate_rest * offsets
        angle: Reals = self._curve(offsets) + 2 * np.pi * turns
        return angle

    def _curve(self, offsets: Numbers) -> Numbers:
        t = float(self._origin) + offsets
        # (t/2)·log(t/origin) - offset/2, arranged so that nothing cancels.
        ratio = offsets / (t + float(self._origin))
        excess = ratio * ratio * ratio * np.polyval(_ARCTANH_SERIES, ratio * ratio)
        excess = np.where(np.abs(ratio) < 0.2, excess, np.arctanh(ratio) - ratio)
        series = np.polyval(_THETA_SERIES, 1 / (t * t)) / t
        angle: Numbers = self._angle + series + t * excess + offsets * ratio / 2
        return angle


def log_gamma(z: Complexes) -> Complexes:
    """The continuous log Γ for Re z > 0, up to a real constant. SciPy's costs too much to load."""
    shifted = z + 12
    series = np.polyval(_STIRLING, 1 / (shifted * shifted)) / shifted
    result: Complexes = (shifted - 0.5) * np.log(shifted) - shifted + series
    for k in range(0, 12, 2):  # two factors keep the argument within ±π
        result -= np.log((z + k) * (z + k + 1))
    return result


class LogPhases:
    """t·log(n) / 2π modulo 1, to about 1e-15, for arrays of n.

    Each n is near an anchor n0 with few significant bits, whose phase comes exactly from a table.
    The rest, 2·atanh((n - n0) / (n + n0)), is a short series led by one double-double term.
    """

    def __init__(self, t: float) -> None:
        self._bits = max(8, math.ceil((int(abs(t)).bit_length() - 8) / 3))
        logs = _log_table(self._bits)
        rate = _WIDE.divide(Decimal(t), _PI)
        scaled = int(_WIDE.multiply(rate, 1 << 95))
        drop, mask = _POINT + 96 - 64, (1 << 64) - 1
        table = np.array([(scaled * log) >> drop & mask for log in logs], np.uint64)
        self._table, self._doubling = table, table[2]  # sums of these wrap modulo one turn
        self._rate, self._rate_rest = _two_doubles(rate)

    def __call__(self, n: Integers) -> Reals:
        shift = np.maximum(np.frexp(n)[1] - self._bits, 0).astype(np.intp)
        leading = (n + ((1 << shift) >> 1)) >> shift
        anchor = leading << shift
        turns = (self._table[leading] + shift.astype(np.uint64) * self._doubling) * 2.0**-64

        numerator, denominator = (n - anchor).astype(float), (n + anchor).astype(float)
        ratio = numerator / denominator
        product, lost = exact_product(ratio, denominator)
        ratio_rest = (numerator - product - lost) / denominator
        square = ratio * ratio
        series = ratio * square * (1 / 3 + square * (1 / 5 + square / 7))
        lead, lost = exact_product(ratio, np.array(self._rate))
        rest = lost + self._rate_rest * ratio + self._rate * (ratio_rest + series)
        total: Reals = turns + (lead - np.rint(lead)) + rest
        return total - np.rint(total)


@lru_cache(maxsize=2)
def _log_table(bits: int) -> list[int]:
    """log 0 (unused), log 1 .. log 2^bits in fixed point, each from the one before."""
    logs = [0, 0]
    for n in range(2, (1 << bits) + 1):
        if n % 2 == 0 and n > 2:
            logs.append(logs[n // 2] + logs[2])
            continue
        odd = 2 * n - 1
        power, step, k = (2 << _POINT) // odd, 0, 1
        while power:
            step += power // k
            power //= odd * odd
            k += 2
        logs.append(logs[-1] + step)
    return logs


def _two_doubles(value: Decimal) -> tuple[float, float]:
    return float(value), float(_WIDE.subtract(value, Decimal(float(value))))
