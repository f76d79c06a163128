"""Dirichlet series with periodic coefficients and a functional equation like zeta's."""

import math
from dataclasses import dataclass

import numpy as np

from scanner.errors import InputError
from scanner.hankel.arrays import Numbers

MOST_MODULUS = 10**7


@dataclass(frozen=True, eq=False)
class Series:
    """L(s) = Σ a(n) n^-s, such that e^(-i·rotation) (Q/π)^(s/2) Γ((s + odd)/2) L(s) is real on
    the critical line."""

    coefficients: Numbers
    """a(0) .. a(Q - 1)."""
    odd: bool
    rotation: float = 0.0

    @property
    def modulus(self) -> int:
        return len(self.coefficients)

    @property
    def has_pole(self) -> bool:
        return self.modulus == 1


def zeta_series() -> Series:
    return Series(np.ones(1), odd=False)


def davenport_heilbronn_series() -> Series:
    kappa = (math.sqrt(10 - 2 * math.sqrt(5)) - 2) / (math.sqrt(5) - 1)
    return Series(np.array([0, 1, kappa, -kappa, -1]), odd=True)


def character_series(modulus: int, label: int) -> Series:
    """The series of the primitive character with Conrey label modulus.label."""
    from flint import dirichlet_char

    name = f"dirichlet:{modulus}.{label}"
    if not 1 <= modulus <= MOST_MODULUS:
        raise InputError(f"{name}: the modulus must be from 1 to {MOST_MODULUS:,}")
    if not 1 <= label <= max(1, modulus - 1) or math.gcd(modulus, label) != 1:
        raise InputError(
            f"{name}: there is no such character; a Conrey label is below the modulus "
            "and coprime to it"
        )
    if modulus == 1:
        return zeta_series()
    character = dirichlet_char(modulus, label)
    if not character.is_primitive():
        inducing = _inducing_name(modulus, label)
        raise InputError(f"{name} is not primitive: scan {inducing}, which induces it")
    period = int(character.group().exponent())
    exponents = (character.chi_exponent(n) for n in range(modulus))
    turns = np.fromiter((math.nan if k is None else int(k) / period for k in exponents), float)
    values = np.where(np.isnan(turns), 0, np.exp(2j * np.pi * np.nan_to_num(turns)))
    odd = bool(character.parity())
    if character.is_real():
        return Series(np.rint(values.real), odd)
    gauss_sum = (values * np.exp(2j * np.pi * np.arange(modulus) / modulus)).sum()
    return Series(values, odd, float(np.angle(gauss_sum / (1j if odd else 1))) / 2)


def _inducing_name(modulus: int, label: int) -> str:
    from flint import dirichlet_char

    character = dirichlet_char(modulus, label)
    conductor = int(character.conductor())
    if conductor == 1:
        return "dirichlet:1.1 (xi)"
    period = int(character.group().exponent())
    units = [n for n in range(2, min(modulus, 2000)) if math.gcd(n, modulus) == 1]
    for number in range(2, conductor):
        if math.gcd(number, conductor) == 1:
            other = dirichlet_char(conductor, number)
            scale = period // int(other.group().exponent())
            if all(character.chi_exponent(n) == scale * other.chi_exponent(n) for n in units):
                return f"dirichlet:{conductor}.{number}"
    return f"the character modulo {conductor}"
