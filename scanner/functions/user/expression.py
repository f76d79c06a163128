"""Expressions in t, as people write them. The text is parsed, never run as Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}      the last only where it is unambiguous
signed  = {"+" | "-"} power
power   = atom ["^" signed]
atom    = number | "t" | constant | function "(" sum ["," sum] ")" | "(" sum ")"
"""

import cmath
import difflib
import re
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from scanner.errors import InputError
from scanner.functions.user import tree
from scanner.functions.user.operations import ALIASES, BESSEL_FUNCTIONS, CONSTANTS, FUNCTIONS
from scanner.functions.user.tree import Node, Program
from scanner.functions.user.wide import Scaled
from scanner.hankel.arrays import Complexes

MAX_LENGTH = 10_000
MAX_DEPTH = 50
MAX_BESSEL_ORDER = 10**8
SHOWN_EACH_SIDE = 35

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>π|[A-Za-z_][A-Za-z_0-9]*'?)|(?P<symbol>\*\*|\S)"
)
# One character for another, so that columns stay put.
_TYPESET_SIGNS = str.maketrans("−–×·⋅÷", "--***/")
_BUILT_IN = {"xi": "xi", "davenport": "davenport-heilbronn", "dirichlet": "dirichlet:Q.N"}
_NOT_ANALYTIC = {"abs", "re", "im", "real", "imag", "conj", "conjugate", "arg", "sign", "floor"}
_SYMBOL_HINTS = {
    "|": "an absolute value is not analytic",
    "=": "write f(t) = g(t) as f(t) - (g(t))",
    ",": "the decimal mark is a point",
    "!": "write t! as gamma(t+1)",
    **dict.fromkeys("[]{}", "use round brackets"),
    **dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹", "write a power with ^"),
}


class Expression:
    """A function of t given as text. A mistake in the text raises InputError."""

    vectorised = True
    has_precision = True

    def __init__(self, text: str) -> None:
        root = _Parser(text).parse()
        self._whole = Program(root, folded=False)
        if any(node.operands and node.value is not None for node in self._whole.operands):
            from scanner.functions.user.digits import sharpen_constants

            sharpen_constants(self._whole)
        self._folded = Program(root, folded=True)
        self.text = text

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __reduce__(self) -> tuple[type["Expression"], tuple[str]]:
        # The tree of a long sum is too deep for pickle.
        return type(self), (self.text,)

    def evaluate(self, points: Complexes) -> Complexes:
        """The value at each point; inf or nan, silently, where there is none."""
        return tree.evaluate(self._folded, points)

    def scaled(self, points: Complexes) -> Scaled:
        """The values as mantissa·2^exponent, for where they may not fit a double.

        If doubles hold every step at every point, the exponents are all 0. Otherwise each mantissa
        is about 1 in size, but for zero, inf and nan, whose exponent is below every other.
        """
        return tree.evaluate_scaled(self._folded, points)

    def precise(self, t: Any, digits: int) -> Any:
        """The value at the mpc `t`, working to `digits` digits; inf or nan where there is none."""
        from scanner.functions.user.digits import evaluate_precise

        return evaluate_precise(self._whole, t, digits)


class _Token(NamedTuple):
    kind: str  # "number", "name", "end", or the symbol itself
    text: str
    start: int


def _tokens(text: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text.translate(_TYPESET_SIGNS)):
        kind = match[0].replace("**", "^") if match["symbol"] else str(match.lastgroup)
        tokens.append(_Token(kind, match[0], match.start()))
    return [*tokens, _Token("end", "", len(text))]


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _quoted(token: _Token) -> str:
    return repr(token.text[:SHOWN_EACH_SIDE] + "..." * (len(token.text) > SHOWN_EACH_SIDE))


def _mistake(text: str, position: int, cause: str, hint: str) -> InputError:
    start, stop = max(0, position - SHOWN_EACH_SIDE), position + SHOWN_EACH_SIDE
    before = "..." * (start > 0) + _printable(text[start:position])
    after = _printable(text[position:stop]) + "..." * (stop < len(text))
    headline = f"{cause} at column {position + 1}" + (f": {hint}" if hint else "")
    return InputError(f"{headline}\n  {before}{after}\n  {' ' * len(before)}^")


def _name_hint(name: str) -> str:
    name = name.lower()
    if name in {"x", "z", "s"}:
        return "the variable is t"
    if name in _NOT_ANALYTIC:
        return f"{name} is not analytic, and only analytic functions can be scanned"
    if name in {"np", "numpy", "math", "cmath", "mp", "mpmath", "scipy"}:
        return "write functions without their module, as in sin(t)"
    if re.fullmatch("(pi|i|t){2,3}", name):
        return f"did you mean {'*'.join(re.findall('pi|i|t', name))}?"
    known = ["t", *CONSTANTS, *FUNCTIONS, *ALIASES, *_BUILT_IN]
    nearest = difflib.get_close_matches("xi" if name in {"zeta", "riemann"} else name, known, n=1)
    if not nearest:
        return f"the names are {', '.join(['t', *CONSTANTS, *FUNCTIONS])}"
    if nearest[0] in _BUILT_IN:
        return f"did you mean {_BUILT_IN[nearest[0]]}? It stands alone, not in an expression"
    return f"did you mean {nearest[0]}?"


class _Parser:
    """Recursive descent. Constants are worked out on the way, to refuse those with no value."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            hint = f"it has {len(text)} characters and the limit is {MAX_LENGTH}"
            raise _mistake(text, MAX_LENGTH, "the expression is too long", hint)
        self.text = text
        self.remaining = _tokens(text)[::-1]
        self.depth = 0

    def parse(self) -> Node:
        if self.next.kind == "end":
            self.refuse(self.next, "the expression is empty", "try one such as sin(t) - t/2")
        root = self.sum()
        if self.next.kind != "end":
            self.unexpected("no bracket is open" if self.next.kind == ")" else "")
        return root

    @property
    def next(self) -> _Token:
        return self.remaining[-1]

    def take(self, *kinds: str) -> _Token | None:
        return self.remaining.pop() if self.next.kind in kinds else None

    def refuse(self, token: _Token, cause: str, hint: str = "") -> NoReturn:
        raise _mistake(self.text, token.start, cause, hint)

    def unexpected(self, hint: str = "") -> NoReturn:
        token = self.next
        found = "end of the expression" if token.kind == "end" else _quoted(token)
        self.refuse(token, f"unexpected {found}", _SYMBOL_HINTS.get(token.kind, hint))

    def sum(self) -> Node:
        node = self.product()
        while sign := self.take("+", "-"):
            node = self.apply(sign, sign.kind, node, self.product())
        return node

    def product(self) -> Node:
        node = self.signed()
        while True:
            if sign := self.take("*", "/"):
                node = self.apply(sign, sign.kind, node, self.signed())
                if sign.kind == "/":
                    self.refuse_implicit_factor("write a/(b*c) or (a/b)*c, not a/bc")
            elif self.next.kind in {"name", "("}:
                node = self.apply(self.next, "*", node, self.power())
            elif self.next.kind == "number":
                self.unexpected("put an operator before it")
            else:
                return node

    def refuse_implicit_factor(self, hint: str) -> None:
        if self.next.kind in {"name", "("}:
            self.refuse(self.next, "ambiguous multiplication", hint)

    def signed(self) -> Node:
        first, negative = self.next, False
        while sign := self.take("+", "-"):
            negative ^= sign.kind == "-"
        node = self.power()
        return self.apply(first, "negate", node) if negative else node

    def power(self) -> Node:
        # Every cycle of the grammar passes through here.
        if self.depth > MAX_DEPTH:
            self.refuse(self.next, "nested too deeply", f"the limit is {MAX_DEPTH} levels")
        self.depth += 1
        node = self.atom()
        if sign := self.take("^"):
            base, exponent = node, self.signed()
            # t^2(t+1) has one reading; e^2t and t^2i have two.
            if not (base.value is None and exponent.name == "literal" and self.next.kind == "("):
                self.refuse_implicit_factor("write a^(b*c) or (a^b)*c, not a^bc")
            if base.name == "e":  # spares the rounding of e
                node = self.apply(sign, "exp", exponent)
            else:
                node = self.apply(sign, "^", base, exponent)
        self.depth -= 1
        return node

    def atom(self) -> Node:
        if token := self.take("number"):
            return self.literal(token)
        if token := self.take("name"):
            return self.named(token)
        if not (opening := self.take("(")):
            self.unexpected("a number, a name or '(' belongs here")
        node = self.sum()
        self.close(opening)
        return node

    def close(self, opening: _Token) -> None:
        if self.next.kind == "end":
            self.refuse(opening, "unclosed '('")
        if not self.take(")"):
            self.unexpected()

    def literal(self, token: _Token) -> Node:
        if not token.text.lower().partition("e")[0].strip("0."):
            return Node("literal", value=0j, exact=Fraction(0))
        value = float(token.text)
        if not sys.float_info.min <= value <= sys.float_info.max:
            fault = "overflows" if value > 1 else "underflows"
            self.refuse(token, f"the number {_quoted(token)} {fault} a double")
        return Node("literal", value=complex(value), exact=Fraction(Decimal(token.text)))

    def named(self, token: _Token) -> Node:
        name = ALIASES.get(token.text, token.text)
        if name == "t" or name in CONSTANTS:
            return Node(name, value=CONSTANTS.get(name))
        if name not in FUNCTIONS:
            self.refuse(token, f"unknown name {_quoted(token)}", _name_hint(token.text))
        has_order = name in BESSEL_FUNCTIONS
        usage = f"write {token.text}({'n, t' if has_order else 't'})"
        if not (opening := self.take("(")):
            self.refuse(self.next, f"expected '(' after {token.text}", usage)
        first = self.next
        operands = [self.sum()]
        while self.take(","):
            operands.append(self.sum())
        self.close(opening)
        if len(operands) != 1 + has_order:
            self.refuse(token, f"wrong number of arguments to {token.text}", usage)
        order = operands[0].value
        if has_order and (order is None or order.imag or abs(order.real) > MAX_BESSEL_ORDER):
            hint = f"it must be a real constant from -{MAX_BESSEL_ORDER} to {MAX_BESSEL_ORDER}"
            self.refuse(first, f"unusable order for {name}", hint)
        return self.apply(token, name, *operands)

    def apply(self, token: _Token, name: str, *operands: Node) -> Node:
        if name == "/" and operands[1].value == 0:
            self.refuse(token, "division by zero")
        values = [operand.value for operand in operands if operand.value is not None]
        if len(values) < len(operands):
            return Node(name, operands)
        value = tree.fold(name, values)
        if not cmath.isfinite(value):
            self.refuse(token, "a constant is undefined or overflows a double")
        if value == 0 and all(values) and name in {"*", "/", "^", "exp"}:
            self.refuse(token, "a constant underflows a double")
        return Node(name, operands, value)
