"""G = f'/f of the built-in functions by the paper's formula, in mpmath: slow, and plainly right."""

import mpmath

from scanner.functions.characters import Series


def log_derivative(series: Series, t: complex, digits: int = 25) -> complex:
    """i(log(Q/π)/2 + ψ((w + a)/2)/2 + L'/L(w)) with w = 1/2 + it, plus i/w + i/(w - 1) for Ξ."""
    mp = mpmath.mp.clone()
    mp.dps = digits
    t = mp.mpc(t)
    if t.imag > 0:  # by symmetry, to keep clear of the poles of ψ
        return log_derivative(series, t.conjugate(), digits).conjugate()
    w = mp.mpf(1) / 2 + 1j * t
    if abs(w - 1) < 1e-6:  # the terms have poles here that cancel
        mp.dps = 3 * digits
        w += mp.mpf(10) ** -digits
    modulus = series.modulus
    if series.has_pole:
        total = 1 / w + 1 / (w - 1) + mp.zeta(w, derivative=1) / mp.zeta(w)
    else:
        terms = [(mp.mpc(a), mp.mpf(r) / modulus) for r, a in enumerate(series.coefficients) if a]
        # The rounded coefficients must still sum to nothing, or L would have a faint pole.
        terms[0] = (terms[0][0] - mp.fsum(a for a, _ in terms), terms[0][1])
        value, slope = (mp.fsum(a * mp.zeta(w, x, order) for a, x in terms) for order in (0, 1))
        total = slope / value - mp.log(modulus)
    total += mp.log(modulus / mp.pi) / 2 + mp.digamma((w + series.odd) / 2) / 2
    return complex(1j * total)
