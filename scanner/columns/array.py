"""Zeros as a numpy structured array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike, NDArray

from scanner.columns.exact import Decimals, Wholes, largest
from scanner.columns.objects import offsets_of
from scanner.columns.run import Run
from scanner.columns.sizes import sizes_of
from scanner.events import Event, Zero

ZeroArray = NDArray[np.void]

_FIELDS = [
    ("re", "f8"),
    ("im", "f8"),
    ("re_rest", "f8"),
    ("multiplicity", "i8"),
    ("error", "f8"),
    ("planted", "?"),
]
_BLURRING = 1e19  # from here on even two doubles hold a position less well than it is known
NARROW, WIDE = (np.dtype([("index", kind), *_FIELDS]) for kind in ("i8", "O"))


class ArrayForm(Struct, frozen=True):
    """A row for each `zero` event."""

    def prepare(self, run: Run) -> ZeroArray:
        schedule = run.schedule
        table, rows = schedule.table, schedule.row[offsets_of(schedule, [Zero])]
        return _array(
            table.index[rows],
            table.re[rows],
            table.im[rows],
            table.multiplicity[rows],
            sizes_of(table.error[rows]),
            table.planted[rows] > 0,
        )

    def finish(self, prepared: ZeroArray, seq: int) -> ZeroArray:
        return prepared

    def of_events(self, events: Sequence[Event]) -> ZeroArray:
        zeros = [event for event in events if isinstance(event, Zero)]
        return _array(
            np.array([zero.index or 0 for zero in zeros], object),
            Decimals.of([zero.re for zero in zeros]),
            Decimals.of([zero.im for zero in zeros]),
            [zero.multiplicity for zero in zeros],
            [zero.error for zero in zeros],
            [zero.planted for zero in zeros],
        )

    def joined(self, products: Sequence[ZeroArray]) -> ZeroArray:
        if any(array.dtype == WIDE for array in products):
            return np.concatenate([array.astype(WIDE) for array in products])
        # As bytes, since numpy would copy field by field.
        return np.concatenate(
            [np.empty(0, np.uint8), *(array.view(np.uint8) for array in products)]
        ).view(NARROW)


def _array(index: Wholes, re: Decimals, im: Decimals, *rest: ArrayLike) -> ZeroArray:
    array = np.empty(len(index), NARROW if largest(index) < 2**63 else WIDE)
    array["index"], array["im"] = index, im.doubles()[0]
    array["re"], array["re_rest"] = re.doubles()
    array["multiplicity"], array["error"], array["planted"] = rest
    if len(array) and max(abs(array["re"][[0, -1]])) > _BLURRING:
        array["error"] += np.spacing(np.abs(array["re_rest"])) / 2
    return array


class GrowingArray:
    """Arrays end to end, without ever holding them twice."""

    def __init__(self) -> None:
        self._array: NDArray[Any] = np.empty(0, NARROW)
        self._used = 0

    def extend(self, more: ZeroArray) -> None:
        if more.dtype == WIDE != self._array.dtype:
            self._array = self._array.astype(WIDE)
        end = self._used + len(more)
        if end > len(self._array):
            self._array.resize(end + end // 8, refcheck=False)
        self._array[self._used : end] = more
        self._used = end

    def result(self) -> ZeroArray:
        self._array.resize(self._used, refcheck=False)
        return self._array
