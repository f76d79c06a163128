"""Text that covers the picture for a while: the help, and the means to lay out any such page."""

import textwrap

from scanner.monitor.drawing.canvas import Area, Line, length
from scanner.monitor.drawing.frames import Panel
from scanner.monitor.drawing.palette import CIRCLE, ENTER, MUTED, PAIR, STILL, TEXT, ZERO, Ink
from scanner.monitor.keys import KEYS
from scanner.monitor.model import Model

WIDEST_PAGE = 104
_LABEL = 12
_KEY_COLUMN = 33

_SUBJECT = (
    "Ξ(t) is Riemann's zeta function at s = 1/2 + it, scaled to be real for real t. The Riemann "
    "hypothesis says that all its zeros have real t. For any other function, t is its variable."
)
_PICTURE = (
    ("contour", CIRCLE, "A circle slides along the real axis of t. Integrals round it give a small "
     "Hankel matrix H, which depends only on the zeros inside. ● is a zero, ◉ one inside, "
     "○ one still ahead, × a pole, ◆ a pair off the axis, ? an area in doubt."),
    ("region", CIRCLE, "A box or a wide strip is covered by lanes, each with a circle of its own, "
     "and smaller ones where zeros crowd. The picture shows the one with the nearest crossing, "
     "and the map where it is."),
    ("H and K", STILL, "H drifts as the circle moves. K is H seen from an anchor that is held "
     "still for a stretch, so it changes only when a zero crosses the rim. That jump tells where "
     "the zero is. The state plots one entry of each under the centre it belongs to."),
    ("rank", PAIR, "One zero makes a jump of rank 1. A pair off the axis crosses together and "
     "makes rank 2: for Ξ that would refute the Riemann hypothesis. Inertia counts the jump's "
     "positive, negative and zero eigenvalues."),
    ("N", ENTER, "The nodes that the integrals need: more as the rim nears a zero. The residual "
     "is what the recovered zeros leave unexplained of a jump."),
    ("indicators", ZERO, "The count is the number of zeros inside, and the energy the size of H. "
     "The violation is minus its lowest eigenvalue: above 0 while a pair or a pole is inside."),
    ("spacings", ZERO, "Gaps between neighbouring zeros over the mean gap. Those of Ξ follow the "
     "eigenvalues of random Hermitian matrices, the GUE curve."),
)  # fmt: skip


def entry(label: str, words: str, width: int, ink: Ink = MUTED, body: Ink = TEXT) -> list[Line]:
    """A paragraph with its label in the margin. Long numbers are broken across lines."""
    lines = textwrap.wrap(words, max(8, width - _LABEL), break_on_hyphens=False) or [""]
    return [[(f"{'' if n else label:{_LABEL}}", ink), (line, body)] for n, line in enumerate(lines)]


def help_page(width: int) -> list[Line]:
    keys = [(key.label, key.meaning) for key in KEYS] + [("q Ctrl-C", "quit")]
    rows = -(-len(keys) // max(1, width // _KEY_COLUMN))
    lines = [*entry("t and Ξ", _SUBJECT, width, ZERO.strong), []]
    lines += [
        [
            span
            for label, meaning in keys[row::rows]
            for span in ((f"{label:9}", CIRCLE.strong), (f"{meaning:{_KEY_COLUMN - 9}}", TEXT))
        ]
        for row in range(rows)
    ]
    for label, ink, words in _PICTURE:
        lines += [[], *entry(label, words, width, ink.strong)]
    return lines


def draw_page(area: Area, model: Model, title: str, lines: list[Line]) -> None:
    width = min(area.width, max(48, 4 + max(map(length, lines))))
    height = min(area.height, len(lines) + 2)
    x, y = (area.width - width) // 2, (area.height - height) // 2
    area.fade()
    outer = area.part(x, y, width, height)
    (outer if area.shaded and x > 3 else area).clear()
    panel = Panel(outer, boxed=True)
    inside = panel.frame(title, edge=CIRCLE)
    hidden = max(0, len(lines) - inside.height)
    model.page_scroll = min(model.page_scroll, hidden)
    for y, line in enumerate(lines[model.page_scroll :][: inside.height]):
        inside.write(0, y, line)
    if model.page_scroll < hidden:
        panel.footnote([("↓ more", CIRCLE.strong)])
