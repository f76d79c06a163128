"""A function's name and arguments, as a node. Derivatives of Bessel functions become sums."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from scanner.functions.user.names import ALIASES, DERIVATIVES
from scanner.functions.user.operations import BESSEL_KINDS, FUNCTIONS
from scanner.functions.user.tree import Node, literal

MAX_BESSEL_ORDER = 10**8
MAX_DERIVATIVE = 10
MAX_BRANCH = 10**6

Apply = Callable[..., Node]
"""Makes a node from the name of an operation and its operands."""


class CallError(Exception):
    """A cause, a hint, and the argument at fault if there is one."""

    def __init__(self, cause: str, hint: str, argument: int | None = None) -> None:
        self.cause, self.hint, self.argument = cause, hint, argument


def usage(word: str, variable: str) -> str:
    has_order = word in DERIVATIVES or ALIASES.get(word, word) in BESSEL_KINDS
    return f"write {word}({'n, ' * has_order}{variable})"


def call(word: str, primes: int, arguments: list[Node], variable: str, apply: Apply) -> Node:
    name = DERIVATIVES.get(word) or ALIASES.get(word, word)
    counts = (2, 3) if name in BESSEL_KINDS else (1, 2) if name == "lambertw" else (1,)
    if len(arguments) not in counts:
        raise CallError(f"wrong number of arguments to {word}", usage(word, variable))
    if name not in BESSEL_KINDS:
        if (name := name + "'" * primes) not in FUNCTIONS:
            hint = "a prime goes on a Bessel function, or once on an Airy function"
            raise CallError(f"no such derivative of {word}", hint)
        if len(arguments) == 2:
            _whole(arguments, 1, f"branch for {word}", -MAX_BRANCH, MAX_BRANCH)
        return apply(name, *reversed(arguments))
    order = arguments[0].value
    if order is None or order.imag or abs(order.real) > MAX_BESSEL_ORDER:
        hint = f"it must be a real constant from -{MAX_BESSEL_ORDER} to {MAX_BESSEL_ORDER}"
        raise CallError(f"unusable order for {word}", hint, 0)
    if len(arguments) == 3:  # as in SciPy's jvp and mpmath's besselj
        primes += _whole(arguments, 2, f"derivative for {word}", 0, MAX_DERIVATIVE)
    elif word in DERIVATIVES:
        primes += 1
    if primes > MAX_DERIVATIVE:
        raise CallError(f"too high a derivative of {word}", f"the limit is {MAX_DERIVATIVE}")
    return _bessel(name, primes, arguments[0], arguments[1], apply)


def _whole(arguments: list[Node], which: int, what: str, least: int, most: int) -> int:
    value = arguments[which].value
    if value is None or value != int(value.real) or not least <= value.real <= most:
        hint = f"it must be a whole number from {least} to {most}"
        raise CallError(f"unusable {what}", hint, which)
    return int(value.real)


def _bessel(name: str, primes: int, order: Node, z: Node, apply: Apply) -> Node:
    """A derivative is a weighted mean of the orders on each side (DLMF 10.6, 10.29, 10.51)."""
    kind = BESSEL_KINDS[name]

    def plus(shift: Fraction | int) -> Node:
        return apply("+", order, literal(Fraction(shift))) if shift else order

    @cache
    def derivative(count: int, shift: int) -> Node:
        if not count:
            return apply(name, plus(shift), z)
        weights = [literal(Fraction(1, 2))] * 2
        if name.startswith("spherical"):
            if (middle := plus(shift + Fraction(1, 2))).value == 0:
                raise CallError(f"unusable order for a derivative of {name}", "use a whole one", 0)
            weights = [apply("/", apply("*", weights[0], plus(shift + k)), middle) for k in (0, 1)]
        # A term of no weight is left out, since it may be infinite at 0.
        lower, upper = (
            apply("*", weight, derivative(count - 1, shift + side)) if weight.value else weight
            for weight, side in zip(weights, (-1, 1), strict=True)
        )
        mean = apply("+" if kind in {"I", "K"} else "-", lower, upper)
        return apply("negate", mean) if kind == "K" else mean

    return derivative(primes, 0)
