"""Colours by meaning, for a dark terminal, a light one, and one with no colour."""

import enum
import math
from functools import lru_cache
from typing import NamedTuple

from rich.color import Color
from rich.style import Style

_COLOURS = {  # dark, light
    "paper": (0x0F131A, 0xFCFCFA),
    "text": (0xDCE2EC, 0x1E2530),
    "muted": (0x8B96A9, 0x5D6878),
    "circle": (0x4CC9F0, 0x0B76B8),
    "still": (0xB69CFF, 0x6B3FD0),
    "zero": (0xFFD166, 0xA86400),
    "enter": (0x5FDC94, 0x14813F),
    "leave": (0x7FA8F5, 0x3560C2),
    "pair": (0xFF6BCB, 0xC4187F),
    "doubt": (0xFF6464, 0xCC2222),
    "negative": (0xFF9447, 0xD9600A),
}
_BASIC = {
    "circle": "cyan",
    "still": "magenta",
    "zero": "yellow",
    "enter": "green",
    "pair": "bright_magenta",
    "doubt": "bright_red",
    "negative": "red",
}
_CUBE = (0, 95, 135, 175, 215, 255)


class Depth(enum.Enum):
    NONE = enum.auto()
    BASIC = enum.auto()
    INDEXED = enum.auto()
    FULL = enum.auto()

    @property
    def can_shade(self) -> bool:
        return self in (Depth.INDEXED, Depth.FULL)


class Ink(NamedTuple):
    colour: str
    strength: float = 1.0
    """Less than 1 fades toward the paper."""
    bold: bool = False

    def faded(self, strength: float) -> "Ink":
        return Ink(self.colour, round(strength * 32) / 32)

    @property
    def strong(self) -> "Ink":
        return Ink(self.colour, bold=True)


PAPER, TEXT, MUTED = Ink("paper"), Ink("text"), Ink("muted")
FAINT = MUTED.faded(0.45)
CIRCLE, STILL, ZERO = Ink("circle"), Ink("still"), Ink("zero")
ENTER, LEAVE = Ink("enter"), Ink("leave")
PAIR, DOUBT, NEGATIVE = Ink("pair"), Ink("doubt"), Ink("negative")
SELECTION = Ink("muted", 0.26)


def rgb_of(ink: Ink, light: bool) -> tuple[int, ...]:
    full, paper = (_COLOURS[name][light].to_bytes(3) for name in (ink.colour, "paper"))
    return tuple(round(p + ink.strength * (f - p)) for f, p in zip(full, paper, strict=True))


def _nearest_of_256(rgb: tuple[int, ...]) -> int:
    """Rich's own choice turns faint tints into strong colours."""
    steps = [min(range(6), key=lambda step: abs(_CUBE[step] - part)) for part in rgb]
    grey = min(max(round((sum(rgb) / 3 - 8) / 10), 0), 23)
    if math.dist(rgb, [8 + 10 * grey] * 3) < math.dist(rgb, [_CUBE[step] for step in steps]):
        return 232 + grey
    return 16 + 36 * steps[0] + 6 * steps[1] + steps[2]


@lru_cache(4096)
def style_of(ink: Ink, back: Ink, light: bool, depth: Depth) -> Style:
    if not depth.can_shade:
        is_marked = back == SELECTION or (back != PAPER and ink.colour == "paper")
        meaning = back.colour if is_marked else ink.colour
        return Style(
            color=_BASIC.get(meaning) if depth is Depth.BASIC else None,
            bold=ink.bold,
            dim=ink.strength < 0.6 and not is_marked,
            reverse=is_marked,
        )
    front, behind = (
        Color.from_rgb(*rgb) if depth is Depth.FULL else Color.from_ansi(_nearest_of_256(rgb))
        for rgb in (rgb_of(ink, light), rgb_of(back, light))
    )
    return Style(color=front, bgcolor=behind, bold=ink.bold)
