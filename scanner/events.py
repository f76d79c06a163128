"""What a scan tells its subscribers. Positions are in t, where s = 1/2 + it."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

import msgspec


class Event(msgspec.Struct, frozen=True, gc=False, tag_field="type", tag=str.lower):
    """Base of all numbered events. `seq` counts from 1 with no gaps."""

    seq: int

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)


class Started(Event, frozen=True):
    """The first event of a scan, with the settings in force."""

    function: str
    planted: tuple[tuple[Decimal, Decimal], ...]
    from_: Decimal | None = msgspec.field(name="from")
    to: Decimal | None
    after_index: int | None
    count: int | None
    strip: float
    radius: float
    step: float
    order: int
    digits: int | None
    real: bool
    version: str
    box: tuple[tuple[Decimal, Decimal], tuple[Decimal, Decimal]] | None = None
    """The lower left and the upper right corner, if the region was given so."""
    central_order: int | None = None
    """Of an L-function's zero at t = 0, whether or not the range holds it."""


class Crossing(Event, frozen=True):
    """A zero, or a conjugate pair, passed through the circle when its centre was at `at`."""

    at: Decimal
    direction: Literal["enter", "leave"]
    rank: int
    inertia: tuple[int, int, int] | None
    multiplicity: int
    u: tuple[float, float]
    re: Decimal
    im: Decimal
    nodes: int
    residual: float
    planted: bool = False
    at_im: Decimal = Decimal(0)
    """The height of the centre. Of a circle and its mirror image, that of the upper."""

    @property
    def t(self) -> complex:
        return complex(self.re, self.im)


class Zero(Event, frozen=True):
    """A zero whose entry and exit agree. The true error is estimated to stay under `error`."""

    index: int | None
    re: Decimal
    im: Decimal
    multiplicity: int
    error: float
    planted: bool = False

    @property
    def t(self) -> complex:
        return complex(self.re, self.im)


class Pole(Event, frozen=True):
    """A pole whose entry and exit agree. `multiplicity` is its order, a positive number."""

    re: Decimal
    im: Decimal
    multiplicity: int
    error: float

    @property
    def t(self) -> complex:
        return complex(self.re, self.im)


class Unresolved(Event, frozen=True):
    """A rectangle that may hold zeros other than those reported."""

    from_: Decimal = msgspec.field(name="from")
    to: Decimal
    reason: str
    im_from: Decimal | None = None
    im_to: Decimal | None = None
    """None in a log of release 1.0, where it is the whole strip."""


class Finished(Event, frozen=True):
    """The range is done. `expected` is a count obtained without the contour, if there is one."""

    zeros: int
    pairs: int
    unresolved: int
    expected: int | None
    to: Decimal | None = None
    """Where the scan ended, also when its range was given by number or left open."""

    @property
    def complete(self) -> bool:
        """Whether nothing was left in doubt."""
        return self.unresolved == 0 and self.expected in (None, self.zeros)


AnyEvent = Started | Crossing | Zero | Pole | Unresolved | Finished

EVENT_TYPES: dict[str, type[Event]] = {
    kind.__name__.lower(): kind for kind in (Started, Crossing, Zero, Pole, Unresolved, Finished)
}

_encoder = msgspec.json.Encoder(decimal_format="number")


def to_json(value: object) -> bytes:
    """JSON in which a Decimal is a number with all its digits."""
    return _encoder.encode(value)


def to_json_lines(events: Sequence[Event]) -> bytes:
    return _encoder.encode_lines(events)
