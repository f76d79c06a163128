"""The table of zeros: all that is known of each, from its pairing to the subscriber."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any, Self

import msgspec
import numpy as np

from scanner.columns.exact import Chosen, Decimals, Wholes, wholes
from scanner.columns.sizes import codes_of, sizes_of
from scanner.hankel.arrays import Integers, Mask, Reals


class Row(msgspec.Struct, array_like=True, gc=False):
    """A zero or pole with both its crossings. Checkpoints hold these: add fields at the end."""

    place: Decimal
    """Re t as the scan found it, before any rounding to the digits asked for."""
    re: Decimal
    im: Decimal
    multiplicity: int
    """Negative for a pole."""
    error: float
    index: int | None
    planted: int
    """How much of the multiplicity was planted."""
    half_chord: Decimal
    """It enters and leaves when the centre is this far from `place`."""
    radius: float
    order: int
    real: bool
    """Whether its contour is symmetric about the axis."""
    entry_nodes: int
    entry_residual: float
    exit_nodes: int
    exit_residual: float
    place_error: float | None = None
    """Of `place`, once `error` has become that of the digits asked for."""
    at_im: Decimal = Decimal(0)
    """The height of the circle's centre. Of a mirrored pair of circles, that of the upper."""


@dataclass(frozen=True, slots=True)
class ZeroTable:
    """The fields of `Row` as columns, in order of `place`.

    Errors and residuals are the codes of `sizes`, and 0 stands for None. Unless a zero was refined,
    `re` is the very same column as `place`.
    """

    place: Decimals
    re: Decimals
    im: Decimals
    multiplicity: Integers
    error: Integers
    index: Wholes
    planted: Integers
    half_chord: Decimals
    radius: Reals
    order: Integers
    real: Mask
    entry_nodes: Integers
    entry_residual: Integers
    exit_nodes: Integers
    exit_residual: Integers
    place_error: Integers
    at_im: Decimals

    @classmethod
    def of(cls, rows: Sequence[Row]) -> Self:
        def column(name: str) -> Any:
            values = [getattr(row, name) for row in rows]
            if name in POSITIONS:
                exact = Decimals.of(values)
                return exact if name in ("place", "re") else exact.seen_from(0)
            if name == "place_error":
                return np.where(
                    [size is None for size in values], 0, codes_of([size or 1 for size in values])
                )
            if name in SIZES:
                return codes_of(values)
            if name == "index":
                return wholes([index or 0 for index in values])
            return np.array(values, _TYPES.get(name, np.intp))

        is_unrefined = all(row.re.compare_total(row.place) == 0 for row in rows)
        return cls._built(column, is_unrefined)

    @classmethod
    def joined(cls, parts: Sequence["ZeroTable"]) -> "ZeroTable":
        parts = [part for part in parts if len(part)] or parts[:1]
        if len(parts) == 1:
            return parts[0]

        def column(name: str) -> Any:
            pieces = [getattr(part, name) for part in parts]
            return Decimals.joined(pieces) if name in POSITIONS else np.concatenate(pieces)

        return cls._built(column, all(part.re is part.place for part in parts))

    @classmethod
    def _built(cls, column: Any, is_unrefined: bool) -> Self:
        place = column("place")
        return cls(place, place if is_unrefined else column("re"), *map(column, NAMES[2:]))

    def __len__(self) -> int:
        return len(self.multiplicity)

    def __getitem__(self, chosen: Chosen) -> "ZeroTable":
        return self._built(lambda name: getattr(self, name)[chosen], self.re is self.place)

    @property
    def zeros(self) -> int:
        """With multiplicity."""
        return int(np.maximum(self.multiplicity, 0).sum())

    def in_order(self) -> "ZeroTable":
        return self[
            np.lexsort([each.in_units(each.finest) for each in (self.im, self.re, self.place)])
        ]

    def values(self, name: str) -> list[Any]:
        """A column as `Row` has it."""
        column = getattr(self, name)
        values: list[Any] = (sizes_of(column) if name in SIZES else column).tolist()
        if name in ("index", "place_error") and not column.all():
            return [value or None for value in values]
        return values

    def rows(self) -> list[Row]:
        return list(map(Row, *map(self.values, NAMES)))


NAMES = tuple(field.name for field in fields(ZeroTable))
POSITIONS = frozenset({"place", "re", "im", "half_chord", "at_im"})
SIZES = frozenset({"error", "entry_residual", "exit_residual", "place_error"})
_TYPES: dict[str, type] = {"radius": float, "real": bool}
