"""Colours by meaning, for a dark terminal, a light one, and one with no colour."""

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


def _colour(ink: Ink, light: bool) -> Color:
    full, paper = (_COLOURS[name][light].to_bytes(3) for name in (ink.colour, "paper"))
    return Color.from_rgb(*(p + ink.strength * (f - p) for f, p in zip(full, paper, strict=True)))


@lru_cache(4096)
def style_of(ink: Ink, back: Ink, light: bool, colour: bool) -> Style:
    if colour:
        return Style(color=_colour(ink, light), bgcolor=_colour(back, light), bold=ink.bold)
    is_marked = back == SELECTION or (back != PAPER and ink.colour == "paper")
    return Style(bold=ink.bold, dim=ink.strength < 0.6 and not is_marked, reverse=is_marked)
