"""Making FLINT's balls tight, and the Bessel functions by routes on which it is quick."""

import math
from collections.abc import Callable

from flint import acb, arb, ctx

from scanner import halting
from scanner.functions.lseries.balls import Ball, working_bits
from scanner.functions.user.bessel import MAX_PRECISE_ORDER, MIRRORED

SLACK_BITS = 12
SPARE_BITS = 2048
_SPARE_BESSEL_BITS = 1 << 16  # its series cancels by about as many bits as the order


def tightened(compute: Callable[[], Ball], spare_bits: int = SPARE_BITS) -> Ball:
    """With more and more bits, until it is good to the working precision or they are spent."""
    bits, extra, value = ctx.prec, 64, compute()
    while value.rel_accuracy_bits() < bits - SLACK_BITS and extra <= spare_bits:
        halting.check()
        with working_bits(bits + extra):
            value = compute()
        extra *= 2
    return value


def bessel(kind: str, order: Ball, z: Ball) -> Ball:
    """From J, I and K in the right half-plane, by DLMF 10.4, 10.11, 10.27 and 10.34."""
    if abs(order) > MAX_PRECISE_ORDER + 1:
        return acb("nan")
    if z.imag < 0:
        return bessel(MIRRORED.get(kind, kind), order, z.conjugate()).conjugate()
    if kind in {"J", "I"}:
        if z.real < 0:
            return order.exp_pi_i() * bessel(kind, order, -z)
        series = z.bessel_j if kind == "J" else z.bessel_i
        return tightened(lambda: series(order), 0 if z.is_zero() else _SPARE_BESSEL_BITS)
    if kind == "K":
        if z.real < 0:
            return (-order).exp_pi_i() * _k(order, -z) - 1j * acb.pi() * bessel("I", order, -z)
        return _k(order, z)
    if kind == "Y" and order.real < 0:  # at a half-integer, J and H would cancel
        return order.cos_pi() * bessel("Y", -order, z) - order.sin_pi() * bessel("J", -order, z)
    hankel = -2j / acb.pi() * (-order / 2).exp_pi_i() * _k(order, -1j * z)
    if kind == "H1":
        return hankel
    regular = bessel("J", order, z)
    return 2 * regular - hankel if kind == "H2" else 1j * (regular - hankel)


def _k(order: Ball, w: Ball) -> Ball:
    """For Re w >= 0, by the recurrence in the order: FLINT takes seconds over a large whole one.

    The recurrence is stable, but balls would swell in it, so it runs on their midpoints.
    """
    order = -order if order.real < 0 else order
    steps = int(float(order.real))
    order -= steps
    # Short of bits for its series, which cancels, FLINT would turn to a slow integral.
    size, bits = float(w.abs_upper()), ctx.prec + 2 * steps.bit_length()
    from_whole = float(min(order.real.mid(), (1 - order.real).mid())) or 1
    cancelled = 3 * size - math.log2(abs(from_whole)) if size < 0.6 * bits else 0
    with working_bits(bits + 2 * math.ceil(cancelled)):
        lower, upper, step = w.bessel_k(order), w.bessel_k(order + 1), 2 / w
    if steps < 2 or not upper.is_finite():
        return upper if steps else lower
    with working_bits(bits):
        error = sum(one.rad() / one.abs_lower() for one in (lower, upper, acb.pi())) * 4 * steps
        for k in range(1, steps):
            lower, upper = upper, (lower + (order + k) * step * upper).mid()
    return upper * acb(arb(1, error), arb(0, error))
