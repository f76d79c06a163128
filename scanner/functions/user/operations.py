"""The tree of an expression, and its value in doubles or to any precision.

Both arithmetics take principal branches. Exactly on a cut they take the limit from above, or from
the right for a cut along the imaginary axis, whatever the sign of a zero.
"""

import cmath
import math
import operator
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from scanner.hankel.arrays import Complexes

GUARD_DIGITS = 10
CONSTANT_DIGITS = 60
MAX_INTEGER_POWER = 2**53
# mpmath has no overflow, and its time and memory grow with the exponents it is given.
MAX_VALUE_BITS = 16384
MAX_ARGUMENT_BITS = 1024


@dataclass(eq=False, repr=False)
class Node:
    """An operation on its operands, or a leaf: `t`, a named constant or a `literal`."""

    name: str
    operands: tuple["Node", ...] = ()
    value: complex | None = None  # known unless the node depends on t
    exact: Fraction | None = None  # a literal as written


@dataclass(frozen=True)
class Operation:
    """One function in both arithmetics. `precise` takes an mpmath context first."""

    double: Callable[..., Any]
    precise: Callable[..., Any]


def _integer_power(base: Any, exponent: int) -> Any:
    if exponent < 0:
        base, exponent = 1 / base, -exponent
    power = base
    for bit in f"{exponent:b}"[1:]:
        power = power * power * base if bit == "1" else power * power
    return power if exponent else base**0


def _is_integer(number: Any) -> bool:
    return bool(abs(number.real) <= MAX_INTEGER_POWER and number == int(number.real))


def _double_power(base: Any, exponent: Any) -> Any:
    if np.ndim(exponent) == 0 and _is_integer(exponent):
        return _integer_power(base, int(exponent.real))
    return np.power(base + 0j, exponent)


def _precise_power(context: Any, base: Any, exponent: Any) -> Any:
    if _is_integer(exponent):
        return _integer_power(base, int(exponent.real))
    if not base:
        return 0 if exponent.real > 0 else context.nan
    return FUNCTIONS["exp"].precise(context, exponent * context.log(base))


def _arithmetic(function: Callable[..., Any]) -> Operation:
    return Operation(function, lambda context, *operands: function(*operands))


def _function(
    double: Callable[..., Any], name: str, other_side: Callable[[Any], Any] | None = None
) -> Operation:
    """Pair `double` with mpmath's `name`, which is moved across its cut where `other_side` says."""

    def precise(context: Any, *operands: Any) -> Any:
        *order, z = operands
        if context.mag(z) > MAX_ARGUMENT_BITS:
            return context.nan
        value = getattr(context, name)(*(n.real for n in order), z)
        if other_side is not None and other_side(z):
            return -context.conj(value) if z.imag else context.conj(value)
        return value

    # Adding zero turns -0.0 into 0.0, or sqrt(-1) would be -i.
    return Operation(lambda *operands: double(*operands[:-1], operands[-1] + 0j), precise)


def _special() -> Any:
    import scipy.special

    return scipy.special


def _right_of_one(z: Any) -> Any:
    return z.imag == 0 and z.real > 1


def _below_minus_i(z: Any) -> Any:
    return z.real == 0 and z.imag < -1


def _reciprocal(double: Callable[..., Any], name: str) -> Operation:
    return _function(lambda z: 1 / double(z), name)


def _logarithm(base: int) -> Operation:
    return Operation(
        lambda z: np.log(z + 0j) / math.log(base), lambda context, z: context.log(z, base)
    )


CONSTANTS: dict[str, complex] = {"pi": math.pi, "e": math.e, "i": 1j}

BESSEL_FUNCTIONS = {
    "besselj": _function(lambda n, z: _special().jv(n.real, z), "besselj"),
    "bessely": _function(lambda n, z: _special().yv(n.real, z), "bessely"),
}

FUNCTIONS: dict[str, Operation] = {
    **{
        name: _function(getattr(np, name), name)
        for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    "log2": _logarithm(2),
    "log10": _logarithm(10),
    "cot": _reciprocal(np.tan, "cot"),
    "sec": _reciprocal(np.cos, "sec"),
    "csc": _reciprocal(np.sin, "csc"),
    "coth": _reciprocal(np.tanh, "coth"),
    "sech": _reciprocal(np.cosh, "sech"),
    "csch": _reciprocal(np.sinh, "csch"),
    "asin": _function(np.arcsin, "asin", _right_of_one),
    "acos": _function(np.arccos, "acos", _right_of_one),
    "atan": _function(np.arctan, "atan", _below_minus_i),
    "asinh": _function(np.arcsinh, "asinh", _below_minus_i),
    "acosh": _function(np.arccosh, "acosh"),
    "atanh": _function(np.arctanh, "atanh", _right_of_one),
    "gamma": _function(lambda z: _special().gamma(z), "gamma"),
    "erf": _function(lambda z: _special().erf(z), "erf"),
    "erfc": _function(lambda z: _special().erfc(z), "erfc"),
    "airyai": _function(lambda z: _special().airy(z)[0], "airyai"),
    "airybi": _function(lambda z: _special().airy(z)[2], "airybi"),
    **BESSEL_FUNCTIONS,
}

ALIASES = {
    **{"π": "pi", "j": "i", "I": "i", "ln": "log"},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}

OPERATIONS: dict[str, Operation] = {
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(operator.truediv),
    "negate": _arithmetic(operator.neg),
    "^": Operation(_double_power, _precise_power),
    **FUNCTIONS,
}


def fold(name: str, values: Sequence[complex]) -> complex:
    """Apply an operation to constants, in doubles."""
    with np.errstate(all="ignore"):
        return complex(OPERATIONS[name].double(*map(np.complex128, values)))


def _reduce(
    root: Node, leaf: Callable[[Node], Any], apply: Callable[[Operation, list[Any]], Any]
) -> Any:
    """Work up from the nodes that `leaf` has a value for."""
    # No recursion: a long sum is as deep as it is long.
    values: list[Any] = []
    pending = [(root, False)]
    while pending:
        node, operands_done = pending.pop()
        if operands_done:
            count = len(node.operands)
            values[-count:] = [apply(OPERATIONS[node.name], values[-count:])]
        elif (value := leaf(node)) is not None:
            values.append(value)
        else:
            pending.append((node, True))
            pending.extend((operand, False) for operand in reversed(node.operands))
    return values[0]


def evaluate_double(root: Node, points: Complexes) -> Complexes:
    """The tree's value at each point, in a new array of the same shape."""
    flat = np.asarray(points, dtype=np.complex128).ravel()

    def leaf(node: Node) -> Any:
        if node.value is not None:
            return np.complex128(node.value)
        return flat if node.name == "t" else None

    values = np.empty_like(flat)
    with np.errstate(all="ignore"):
        values[:] = _reduce(root, leaf, lambda operation, operands: operation.double(*operands))
    return values.reshape(np.shape(points))


_per_thread = threading.local()


def _private_context(digits: int) -> Any:
    # One for each thread, as mpmath's functions change their context's precision while they run.
    if not hasattr(_per_thread, "context"):
        import mpmath

        _per_thread.context = mpmath.MPContext()
    _per_thread.context.dps = digits
    return _per_thread.context


def _within_range(context: Any, value: Any) -> Any:
    """Give `value` the overflow and underflow that mpmath lacks."""
    value = context.mpc(value)
    if context.isnan(value):
        raise ValueError("not a number")
    if context.mag(value) > MAX_VALUE_BITS:
        raise OverflowError
    parts = (value.real, value.imag)
    return context.mpc(*(part if context.mag(part) > -MAX_VALUE_BITS else 0 for part in parts))


def evaluate_precise(root: Node, t: Any, digits: int) -> Any:
    """The tree's value at `t`, as an mpc of the same context as `t`, not rounded to it."""
    context = _private_context(digits + GUARD_DIGITS)

    def leaf(node: Node) -> Any:
        if node.operands:
            return None
        if node.exact is not None:
            return context.mpc(context.fdiv(node.exact.numerator, node.exact.denominator))
        named = {"t": t, "pi": context.pi, "e": context.e, "i": context.j}
        return _within_range(context, context.convert(named[node.name]))

    def apply(operation: Operation, operands: list[Any]) -> Any:
        return _within_range(context, operation.precise(context, *operands))

    try:
        value = _reduce(root, leaf, apply)
    except (ZeroDivisionError, OverflowError):
        value = context.mpc(context.inf)
    except (ValueError, context.NoConvergence):
        value = context.mpc(context.nan, context.nan)
    return t.context.make_mpc(value._mpc_)


def sharpen_constants(root: Node) -> None:
    """Work out each constant part precisely and round it once, since its terms may cancel."""
    pending = [root]
    while pending:
        node = pending.pop()
        if node.value is None:
            pending.extend(node.operands)
        elif node.operands:
            value = complex(
                evaluate_precise(node, _private_context(CONSTANT_DIGITS).mpc(0), CONSTANT_DIGITS)
            )
            node.value = value if cmath.isfinite(value) else node.value
