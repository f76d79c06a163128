"""Draw docs/monitor.svg: the monitor on Davenport–Heilbronn, with a pair inside the circle.

Dots, blocks and rules become shapes, so that the picture does not depend on the reader's fonts.
"""

import asyncio
import re
import sys
from collections import defaultdict
from html import escape
from pathlib import Path

from scanner import Scan
from scanner.monitor.drawing.canvas import EIGHTHS, Row
from scanner.monitor.drawing.palette import MUTED, PAPER, Ink, rgb_of
from scanner.monitor.drawing.screen import draw
from scanner.monitor.feeds import scanning
from scanner.monitor.keys import press
from scanner.monitor.playhead import FLAT_OUT

COMMAND = "scanner monitor -f davenport-heilbronn --from 80 --to 120"
KEYS = ["g", *"113.58", "enter"]
COLUMNS, ROWS = 160, 50
WIDE, TALL, MARGIN, TITLE_BAR = 10, 20, 16, 44
FONTS = "'DejaVu Sans Mono',Menlo,Consolas,monospace"

DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]
RULES = {  # from the cell's top left corner
    "─": "m0 10h10",
    "│": "m5 0v20",
    "┼": "m0 10h10m-5 -10v20",
    "┬": "m0 10h10m-5 0v7",
    "╭": "m10 10q-5 0 -5 5v5",
    "╮": "m0 10q5 0 5 5v5",
    "╰": "m5 0v5q0 5 5 5",
    "╯": "m5 0v5q0 5 -5 5",
    "┄": "m1 10h3m2 0h3",
    "┈": "m2 10h1.5m3.5 0h1.5",
    "╌": "m1 10h3m2 0h3",
    "┊": "m5 2v5m0 5v5",
}


async def capture() -> list[Row]:
    async with scanning(Scan("davenport-heilbronn", 80, 120, workers=1), FLAT_OUT) as model:
        while model.playback.has_more:
            await asyncio.sleep(0.01)
        for key in KEYS:
            press(model, key)
        return draw(model, COLUMNS, ROWS)


def colour(ink: Ink) -> str:
    return f"#{bytes(rgb_of(ink, light=False)).hex()}"


def box(x: float, y: float, width: float, height: float) -> str:
    return f"M{x:g} {y:g}h{width:g}v{height:g}h{-width:g}z"


def is_shape(character: str) -> bool:
    return character in RULES or character in f"━▀{EIGHTHS}" or "\u2800" <= character <= "\u28ff"


def picture(rows: list[Row]) -> str:
    backs, blocks, dots, rules = (defaultdict[str, str](str) for _ in range(4))
    texts = []
    for line, row in enumerate(rows):
        x, y = 0, line * TALL
        for run, ink, back in row.runs():
            if back != PAPER:
                backs[colour(back)] += box(x, y, WIDE * len(run), TALL)
            letters, start = "", x
            for character in run:
                if character in RULES:
                    rules[colour(ink)] += f"M{x} {y}{RULES[character]}"
                elif character == "━":
                    blocks[colour(ink)] += box(x, y + 8, WIDE, 4)
                elif character in EIGHTHS[1:]:
                    height = TALL * EIGHTHS.index(character) / 8
                    blocks[colour(ink)] += box(x, y + TALL - height, WIDE, height)
                elif 0 <= (bits := ord(character) - 0x2800) < 256:
                    for across, down in (dot for n, dot in enumerate(DOTS) if bits >> n & 1):
                        dots[colour(ink)] += f"M{x + 2.5 + 5 * across} {y + 2.5 + 5 * down}h.01"
                elif character == "▀":
                    blocks[colour(ink)] += box(x, y, WIDE, TALL / 2)
                letters += " " if is_shape(character) else character
                x += WIDE
            # A text for each word, since librsvg heeds only the first of a list of places.
            for word in re.finditer(r"\S+", letters):
                places = " ".join(str(start + WIDE * n) for n in range(*word.span()))
                weight = ' font-weight="bold"' if ink.bold else ""
                texts.append(
                    f'<text x="{places}" y="{y + 15.5}" fill="{colour(ink)}"{weight}>'
                    f"{escape(word[0])}</text>"
                )

    def paths(shapes: dict[str, str], paint: str, manner: str) -> str:
        each = (f'<path {paint}="{shade}" d="{path}"/>\n' for shade, path in shapes.items())
        return f"<g {manner}>\n{''.join(each)}</g>"

    width = len(rows[0].characters) * WIDE + 2 * MARGIN
    height = len(rows) * TALL + TITLE_BAR + MARGIN
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
            f'font-family="{FONTS}" font-size="16.6">',
            f"<title>{COMMAND}</title>",
            f'<rect width="{width}" height="{height}" rx="12" fill="{colour(PAPER)}"/>',
            f'<text x="{MARGIN}" y="27" fill="{colour(MUTED)}">$ {COMMAND}</text>',
            f'<g transform="translate({MARGIN} {TITLE_BAR})">',
            paths(backs, "fill", 'shape-rendering="crispEdges"'),
            paths(blocks, "fill", 'shape-rendering="crispEdges"'),
            paths(rules, "stroke", 'fill="none" stroke-width="1.3"'),
            paths(dots, "stroke", 'stroke-width="3.4" stroke-linecap="round"'),
            *texts,
            "</g>\n</svg>\n",
        ]
    )


if __name__ == "__main__":
    usual = Path(__file__).parent.parent / "docs" / "monitor.svg"
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else usual
    target.write_text(picture(asyncio.run(capture())), encoding="utf-8")
