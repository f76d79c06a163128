"""Numbers and events in as few cells as there are."""

import math
from decimal import Decimal

from scanner.events import Crossing, Pole, Started, Zero
from scanner.monitor.drawing.palette import ENTER, LEAVE, PAIR, Ink
from scanner.monitor.positions import moved
from scanner.monitor.scene import Scene
from scanner.text import coordinates, rough

_FEWEST_PLACES = 2
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def subscript(number: int) -> str:
    return str(number).translate(_SUBSCRIPTS)


def at_scale(position: Decimal, scale: float) -> str:
    """With just the decimals that tell apart positions this far from each other."""
    return f"{position:.{min(max(0, math.ceil(-math.log10(scale) - 1e-9)), 40)}f}"


def anchor_text(scene: Scene, width: int = 9) -> str:
    text = at_scale(moved(scene.centre, scene.now.anchors[0] * scene.radius), scene.radius / 5)
    return text if len(text) <= width else f"…{text[1 - width :]}"


def _with_places(text: str, places: int) -> str:
    return text if len(text.partition(".")[2]) <= places else f"{Decimal(text):.{places}f}"


def place(event: Crossing | Zero | Pole, width: int, leg: Started | None) -> str:
    """Its position, rounded to as many of its good digits as fit."""
    if not isinstance(event, Crossing):
        re, im = coordinates(event)
    elif leg is None or leg.digits is None:
        re, im = rough(event.re), rough(event.im)
    else:
        re, im = f"{event.re:f}", f"{event.im:f}"
    sign = "±" if isinstance(event, Crossing) and event.rank == 2 else "-" if event.im < 0 else "+"
    text, most = "", min(width, max(len(re), len(im)))
    for places in range(most, min(most, _FEWEST_PLACES) - 1, -1):
        text = _with_places(re, places)
        if event.im:
            # An imaginary part must not be rounded away.
            small = places < -event.im.adjusted()
            size = f"{abs(event.im):.1e}" if small else _with_places(im.lstrip("-"), places)
            text += f" {sign} {size}i"
        if len(text) <= width:
            break
    # High up, the leading digits are those of every event on screen.
    return text if len(text) <= width else f"…{text[len(text) - width + 1 :]}"


def mark(crossing: Crossing) -> tuple[str, Ink]:
    if crossing.rank == 2:
        return "◆", PAIR.strong
    return ("▲", ENTER) if crossing.direction == "enter" else ("▼", LEAVE)


def subject(crossing: Crossing) -> str:
    """What crossed: "planted pair", "double zero"."""
    noun = "pair" if crossing.rank == 2 else "pole" if crossing.multiplicity < 0 else "zero"
    times = abs(crossing.multiplicity)
    fold = {1: "", 2: "double ", 3: "triple "}.get(times, f"{times}-fold ")
    return f"{'planted ' if crossing.planted else ''}{fold}{noun}"


def figure(value: complex) -> str:
    """A matrix entry or an indicator."""
    if abs(value.imag) >= 0.005:
        return f"{value.real:+.1f}{value.imag:+.1f}i"
    return f"{round(value.real, 2) + 0.0:+.2f}"
