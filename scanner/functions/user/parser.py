"""Expressions as people write them. The text is parsed, never run as Python.

text    = sum ["=" sum] [[","] "where" name "=" sum {"," name "=" sum}]
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}      the last only where it is unambiguous
signed  = {"+" | "-"} power
power   = atom ["^" signed]
atom    = number | name | function {"'"} "(" sum {"," sum} ")" | "(" sum ")"
"""

import cmath
import re
import sys
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NoReturn

from scanner.functions.user import calls, names, tree
from scanner.functions.user.bessel import MAX_PRECISE_ORDER
from scanner.functions.user.operations import BESSEL_FUNCTIONS, CONSTANTS, FUNCTIONS
from scanner.functions.user.tokens import Token, cut, mistake, tokenise
from scanner.functions.user.tree import Node

MAX_LENGTH = 10_000
MAX_DEPTH = 50

_SYMBOL_HINTS = {
    "|": "an absolute value is not analytic",
    "=": "an equation has two sides, and commas part the definitions after 'where'",
    ",": "the decimal mark is a point",
    "!": "write t! as gamma(t+1)",
    "'": "a prime goes on a Bessel function, as in besselj'(n, t)",
    "where": "it comes once, after the whole expression",
    **dict.fromkeys("[]{}", "use round brackets"),
    **dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹", "write a power with ^"),
}


class Parser:
    """Recursive descent. Constants are worked out on the way, to refuse those with no value."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            hint = f"it has {len(text)} characters and the limit is {MAX_LENGTH}"
            raise mistake(text, MAX_LENGTH, "the expression is too long", hint)
        self.text = text
        self.tokens = tokenise(text)
        self.position = self.depth = 0
        self.places = self.find_definitions()
        self.defined: dict[str, Node | None] = {}  # None while it is being parsed
        self.variable = self.find_variable()

    def find_definitions(self) -> dict[str, int]:
        """The position of each defined name. Its value is parsed when it is first used."""
        kinds = [token.kind for token in self.tokens]
        places: dict[str, int] = {}
        for at in range(kinds.index("where") if "where" in kinds else len(kinds), len(kinds)):
            if kinds[at] in {"where", ","} and kinds[at + 1 : at + 3] == ["name", "="]:
                name = self.tokens[at + 1]
                if name.text in places:
                    self.refuse(name, f"{name.quoted} is given a value twice")
                if names.ALIASES.get(name.text, name.text) in CONSTANTS:
                    self.refuse(name, f"{name.quoted} has its own value", "choose another name")
                places[name.text] = at + 1
        return places

    def find_variable(self) -> str | None:
        """The name left unbound. Of several, all but the likeliest will be refused."""
        unbound = dict.fromkeys(
            token.text
            for token, after in pairwise(self.tokens)
            if token.kind == "name" and (after.kind not in {"(", "'"} or token.text == "t")
            if token.text not in self.places and not names.is_known(token.text)
        )
        usual = [name for name in names.USUAL_VARIABLES if name in unbound]
        if usual or len(self.tokens) == 2:  # any other lone name is a mistyped function
            return usual[0] if usual else None
        return next((name for name in unbound if not names.misuse(name)), None)

    def parse(self) -> Node:
        if self.next.kind == "end":
            self.refuse(self.next, "the expression is empty", "try one such as sin(t) - t/2")
        root = self.sum()
        if sign := self.take("="):
            root = self.apply(sign, "-", root, self.sum())
        if [token.kind for token in self.tokens[self.position :][:2]] == [",", "where"]:
            self.take(",")
        self.end_part("where")
        for name, place in self.places.items():
            if name not in self.defined:
                self.refuse(self.tokens[place], f"{cut(name)!r} is given a value but never used")
        if self.places and root.value is not None:
            self.refuse(self.tokens[0], "every name has a value", "leave one as the variable")
        return root

    def end_part(self, separator: str) -> None:
        """The text must end here, or go on to a definition."""
        if self.take(separator):
            if self.position not in self.places.values():
                self.refuse(
                    self.next,
                    "expected NAME = VALUE",
                    "the decimal mark is a point" * (self.next.kind == "number"),
                )
        elif self.next.kind != "end":
            self.unexpected("no bracket is open" if self.next.kind == ")" else "")

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *kinds: str) -> Token | None:
        if (token := self.next).kind not in kinds:
            return None
        self.position += 1
        return token

    def refuse(self, token: Token, cause: str, hint: str = "") -> NoReturn:
        raise mistake(self.text, token.start, cause, hint)

    def unexpected(self, hint: str = "") -> NoReturn:
        token = self.next
        found = "end of the expression" if token.kind == "end" else token.quoted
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

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            self.refuse(opening, "unclosed '('")
        if not self.take(")"):
            self.unexpected()

    def literal(self, token: Token) -> Node:
        if not token.text.lower().partition("e")[0].strip("0."):
            return tree.literal(Fraction(0))
        value = float(token.text)
        if not sys.float_info.min <= value <= sys.float_info.max:
            fault = "overflows" if value > 1 else "underflows"
            self.refuse(token, f"the number {token.quoted} {fault} a double")
        return tree.literal(Fraction(Decimal(token.text)))

    def named(self, token: Token) -> Node:
        if token.text in self.places:
            return self.definition(token)
        if token.text == self.variable:
            return Node("variable")
        if not names.is_known(token.text):
            self.refuse_name(token)
        name = names.ALIASES.get(token.text, token.text)
        return Node(name, value=CONSTANTS[name]) if name in CONSTANTS else self.call(token)

    def definition(self, token: Token) -> Node:
        name = token.text
        if names.is_known(name) and self.next.kind == "(":
            hint = f"write {name}*(...) for a product, or choose another name"
            self.refuse(token, f"{name} is both a function and a constant", hint)
        if name not in self.defined:
            self.defined[name] = None
            back, self.position = self.position, self.places[name] + 2
            self.defined[name] = self.sum()
            self.end_part(",")
            self.position = back
        return self.defined[name] or self.refuse(token, f"{token.quoted} is defined by itself")

    def refuse_name(self, token: Token) -> NoReturn:
        unknown, is_alone = f"unknown name {token.quoted}", len(self.tokens) == 2
        if hint := names.misuse(token.text):
            self.refuse(token, f"cannot use {token.quoted}", hint)
        if not token.start and re.match(r"([fgy]|[fg]\(\w\)) *=", self.text):
            self.refuse(token, unknown, "give only the right side of the definition")
        if self.variable is None or self.next.kind in {"(", "'"}:
            hint = names.function_hint(token.text, cut(self.variable or "t"), is_alone=is_alone)
            self.refuse(token, unknown, hint)
        cause = f"two names have no value, {cut(self.variable)!r} and {token.quoted},"
        self.refuse(token, cause, names.unbound_hint(token.text, list(self.places)))

    def call(self, token: Token) -> Node:
        primes, variable = 0, cut(self.variable or "t")
        while self.take("'"):
            primes += 1
        if not (opening := self.take("(")):
            hint = calls.usage(token.text, variable)
            if self.next.kind == "^":
                hint += f", and a power of it as {token.text}({variable})^2"
            if token.text in {"gamma", "zeta"}:
                hint += f", or make it a constant, as in --let {token.text}=1"
            self.refuse(self.next, f"expected '(' after {token.text}", hint)
        starts, arguments = [self.next], [self.sum()]
        while self.take(","):
            starts.append(self.next)
            arguments.append(self.sum())
        self.close(opening)
        try:
            return calls.call(token.text, primes, arguments, variable, partial(self.apply, token))
        except calls.CallError as error:
            place = token if error.argument is None else starts[error.argument]
            raise mistake(self.text, place.start, error.cause, error.hint) from None

    def apply(self, token: Token, name: str, *operands: Node) -> Node:
        if name == "/" and operands[1].value == 0:
            may_be_tiny = operands[1].name in FUNCTIONS
            self.refuse(token, "division by zero" + ", or by what underflows," * may_be_tiny)
        values = [operand.value for operand in operands if operand.value is not None]
        if len(values) < len(operands):
            return Node(name, operands)
        value = tree.fold(name, values)
        if not cmath.isfinite(value):
            self.refuse(token, "a constant is undefined or overflows a double")
        # Any other constant that underflows is recovered when it is worked out precisely.
        is_lost = name in BESSEL_FUNCTIONS and abs(values[0]) > MAX_PRECISE_ORDER
        if value == 0 and all(values) and (is_lost or name in {"*", "/", "^", "exp"}):
            self.refuse(token, "a constant underflows a double")
        return Node(name, operands, value)
