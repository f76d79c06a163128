"""The words of an expression, and a way to point at one of them."""

import re
from typing import NamedTuple

from scanner.errors import InputError

SHOWN_EACH_SIDE = 35

# A Greek letter is a name by itself, so that 2πt and 2ωt are products.
NAME = r"π|[Α-Ωα-ωϑϕϵ](?:_[A-Za-z_0-9]+|[0-9]*)|[A-Za-z_][A-Za-z_0-9]*"

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME})|(?P<symbol>\*\*|==|\S)"
)
# One character for another, so that columns stay put.
_TYPESET_SIGNS = str.maketrans("−–×·⋅÷′’µ", "--***/''μ")
_KINDS = {"**": "^", "==": "=", "where": "where"}


class Token(NamedTuple):
    kind: str  # "number", "name", "where", "end", or the symbol itself
    text: str
    start: int

    @property
    def quoted(self) -> str:
        return repr(cut(self.text))


def tokenise(text: str) -> list[Token]:
    tokens = []
    for match in _TOKEN.finditer(text.translate(_TYPESET_SIGNS)):
        kind = _KINDS.get(match[0], match[0] if match["symbol"] else str(match.lastgroup))
        tokens.append(Token(kind, match[0], match.start()))
    return [*tokens, Token("end", "", len(text))]


def cut(word: str) -> str:
    return word[:SHOWN_EACH_SIDE] + "..." * (len(word) > SHOWN_EACH_SIDE)


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def mistake(text: str, position: int, cause: str, hint: str) -> InputError:
    start, stop = max(0, position - SHOWN_EACH_SIDE), position + SHOWN_EACH_SIDE
    before = "..." * (start > 0) + _printable(text[start:position])
    after = _printable(text[position:stop]) + "..." * (stop < len(text))
    headline = f"{cause} at column {position + 1}" + (f": {hint}" if hint else "")
    return InputError(f"{headline}\n  {before}{after}\n  {' ' * len(before)}^")
