"""What a block of the scan comes to. It is all that crosses from a worker to the coordinator."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import msgspec

from scanner.hankel.arrays import Numbers, Reals

SMALLEST_ERROR = 1e-300  # `error` is a double, whatever the number of digits


class Sighting(msgspec.Struct, array_like=True, gc=False):
    """A zero or pole with both its crossings. Logs hold these, so add fields only at the end."""

    place: Decimal
    """Re t as the scan found it, before any rounding to the digits asked for."""
    re: Decimal
    im: Decimal
    multiplicity: int
    error: float
    index: int | None
    planted: int
    """How much of the multiplicity was planted."""
    half_chord: Decimal
    """It enters and leaves when the centre is this far from `place`."""
    radius: float
    order: int
    real: bool
    entry_nodes: int
    entry_residual: float
    exit_nodes: int
    exit_residual: float
    place_error: float | None = None
    """Of `place`, once `error` has become that of the digits asked for."""


class Doubt(msgspec.Struct):
    start: Decimal
    end: Decimal
    reason: str


class Findings(msgspec.Struct):
    cut: Decimal
    """Just past the block's end, clear of any zero: the next block is believed from here on."""
    sightings: list[Sighting]
    doubts: list[Doubt]
    counts: tuple[int, int] | None
    """The independent signed count of zeros at either end."""
    missing: int | None
    """How many more zeros that count has than were seen."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _decode, (msgspec.msgpack.encode(self),)  # several times faster than pickle


def _decode(data: bytes) -> Findings:
    return msgspec.msgpack.decode(data, type=Findings)


@dataclass(frozen=True)
class Trace:
    """The circles of one block, in order."""

    origin: int
    centres: Reals
    """Offsets from the origin."""
    radius: float
    moments: Numbers
    """μ_0 .. μ_(2m-2), a column per circle."""
    nodes: Numbers
