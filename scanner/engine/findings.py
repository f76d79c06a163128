"""What a block comes to, besides its zeros."""

from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from scanner.decimals import Point
from scanner.hankel.arrays import Numbers, Reals


class Block(NamedTuple):
    low: Decimal
    high: Decimal


class Doubt(NamedTuple):
    start: Decimal
    end: Decimal
    reason: str
    bottom: Decimal
    top: Decimal


class Trace(Struct, frozen=True):
    """Circles of one block, in order."""

    origin: int
    centres: Reals
    """Offsets from the origin."""
    height: float
    radius: float
    moments: Numbers
    """μ_0 .. μ_(2m-2), a column per circle."""
    nodes: Numbers


class Findings(NamedTuple):
    block: Block
    cut: Decimal
    """Just past the block's end, clear of any zero: the next block is believed from here on."""
    doubts: list[Doubt]
    counts: tuple[int, int] | None
    """The independent signed count of zeros at either end."""
    missing: int | None
    """How many more zeros that count has than were seen."""
    trace: Trace
    on_open_end: tuple[tuple[Point, int], ...] = ()
    """Zeros and poles at the very start of the range, and so outside it, with multiplicities."""
    is_dead_end: bool = False
    """Whether the function has no usable value from here on."""
    earlier_traces: tuple[Trace, ...] = ()
    """Of the blocks that were joined to this one, if every circle was asked for."""

    @property
    def is_vouched_for(self) -> bool:
        return self.missing == 0 and not self.doubts
