"""What a block of the scan comes to. It is all that crosses from a worker to the coordinator."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import repeat
from typing import NamedTuple

import msgspec
import numpy as np

from scanner.decimals import EXACT
from scanner.hankel.arrays import Complexes, Integers, Numbers, Reals

TINY_ZERO_ERRORS = 1e8  # a zero nearer than this many errors to t = 0 has too few good digits
_ZERO = Decimal(0)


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


class SightingTable(NamedTuple):
    """A block's sightings as arrays, which cost next to nothing to send between processes."""

    origin: int
    order: int
    real: bool
    point: Complexes
    """Offsets from the origin."""
    exponent: Integers
    """Of the last decimal digit worth keeping."""
    multiplicity: Integers
    error: Reals
    indices: Integers
    """0 where there is none."""
    planted: Integers
    radius: Reals
    crossings: tuple[Integers, Reals, Integers, Reals]
    """N and the residual at the entry, then at the exit."""

    def rows(self) -> list[Sighting]:
        places = _decimals(self.point.real, self.exponent, self.origin)
        radii = self.radius.tolist()
        exact_radius = {radius: Decimal(repr(radius)) for radius in set(radii)}
        indices = self.indices.tolist()
        sightings = list(
            map(
                Sighting,
                places,
                places,
                repeat(_ZERO),
                self.multiplicity.tolist(),
                self.error.tolist(),
                indices if self.indices.all() else [index or None for index in indices],
                self.planted.tolist(),
                map(exact_radius.__getitem__, radii),
                radii,
                repeat(self.order),
                repeat(self.real),
                *(column.tolist() for column in self.crossings),
            )
        )
        for at in np.flatnonzero(np.abs(float(self.origin) + self.point.real) <= self.error):
            sightings[at].place = sightings[at].re = places[at] or _ZERO
        if len(off_axis := np.flatnonzero(self.point.imag)):
            heights, radius = self.point.imag[off_axis], self.radius[off_axis]
            chords = radius * np.sqrt(np.maximum(0, 1 - (heights / radius) ** 2))
            exact = (_decimals(each, self.exponent[off_axis], 0) for each in (heights, chords))
            for at, height, chord in zip(off_axis, *exact, strict=True):
                sightings[at].im = height
                sightings[at].half_chord = min(sightings[at].half_chord, chord)
            sightings.sort(key=lambda each: (each.place, each.im))  # rounding can reorder near ties
        return sightings


def _decimals(offsets: Reals, exponents: Integers, origin: int) -> list[Decimal]:
    """origin + offset, with each offset rounded to a multiple of 10^exponent."""
    powers = exponents.tolist()
    units = {each: Decimal(1).scaleb(each, EXACT) for each in set(powers)}
    multiples = np.rint(offsets * 10.0**-exponents).astype(np.int64).tolist()
    own_units = map(units.__getitem__, powers)
    if not origin:
        return list(map(EXACT.multiply, multiples, own_units))
    return list(map(EXACT.fma, multiples, own_units, repeat(Decimal(origin))))


class Doubt(msgspec.Struct):
    start: Decimal
    end: Decimal
    reason: str


class Findings(msgspec.Struct):
    cut: Decimal
    """Just past the block's end, clear of any zero: the next block is believed from here on."""
    sightings: SightingTable | list[Sighting]
    """A list if some had to be refined."""
    doubts: list[Doubt]
    counts: tuple[int, int] | None
    """The independent signed count of zeros at either end."""
    missing: int | None
    """How many more zeros that count has than were seen."""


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
