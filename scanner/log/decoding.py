"""Rows of a plain log back to the same events. Nothing is taken on trust."""

import math
import sqlite3
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from operator import itemgetter
from typing import Any, Literal

import msgspec

from scanner.events import AnyEvent, Crossing, Event, Zero
from scanner.log.rows import CROSSINGS, KINDS, ZEROS, Kind, Table
from scanner.log.seal import DamageError

_LONGEST_POSITION = 30_000  # digits; writing out a wilder exponent would fill the memory

# SQLite stores NaN as NULL, hence the optional floats.
_Flag = Literal[0, 1]
_ZeroRow = tuple[int, int | bytes | None, Decimal, Decimal, int, float | None, _Flag]
_CrossingRow = tuple[int, Decimal, Decimal, int, float | None, int]
_Direction = Literal["enter", "leave"]
_Inertia = tuple[int, int, int] | None
_Shared = tuple[_Direction, _Inertia, int, tuple[float, float], Decimal, int, _Flag, Decimal]


def fetch(
    database: sqlite3.Connection, table: Table, after: int, through: int, condition: str = "1"
) -> tuple[list[Any], dict[int, Kind]]:
    """The rows with after < seq <= through, and the kinds that they refer to."""
    rows = database.execute(
        f"SELECT {table.columns} FROM {table.name} "
        f"WHERE {condition} AND seq > ? AND seq <= ? ORDER BY seq",
        (after, through),
    ).fetchall()
    kinds = {}
    if table is CROSSINGS:
        wanted = ",".join(str(kind) for kind in set(map(itemgetter(-1), rows)) if type(kind) is int)
        for kind, *row in database.execute(f"SELECT * FROM {KINDS.name} WHERE kind IN ({wanted})"):
            kinds[kind] = (*row, "0")[: KINDS.width]  # format 1 lacks the last
    return rows, kinds


def decode(table: Table, rows: list[Any], kinds: dict[int, Kind]) -> Sequence[Event]:
    if not rows:
        return []
    try:
        if table is CROSSINGS:
            return _crossings(rows, kinds)
        return _zeros(rows) if table is ZEROS else _others(rows)
    except (msgspec.DecodeError, ValueError, DamageError, RecursionError) as error:
        if len(rows) > 1:
            # Again, one at a time, so that the message names the row.
            return [event for row in rows for event in decode(table, [row], kinds)]
        cause = str(error).partition(" - at `$[")[0]
        raise DamageError(f"seq {rows[0][0]} in {table.name}: {cause}") from error


def event_from(fields: dict[str, Any]) -> Event:
    event: Event = msgspec.convert(fields, AnyEvent)
    _require_positions(msgspec.structs.astuple(event))
    return event


def _require_positions(values: tuple[Any, ...]) -> None:
    for value in values:
        if type(value) is tuple:
            _require_positions(value)
        elif type(value) is Decimal and not (
            value.is_finite() and abs(value.adjusted()) < _LONGEST_POSITION
        ):
            raise DamageError(f"{value:.3e} cannot be a position")


def _require_finite(positions: Iterable[Decimal]) -> None:
    if not all(map(Decimal.is_finite, positions)):
        raise DamageError("a position is not a finite number")


def _zeros(rows: list[Any]) -> Sequence[Event]:
    checked = msgspec.convert(rows, list[_ZeroRow], builtin_types=(bytes,))
    seq, index, re, im, multiplicity, error, planted = zip(*checked, strict=True)
    _require_finite(re + im)
    if bytes in set(map(type, index)):
        index = tuple(int(each) if type(each) is bytes else each for each in index)
    return list(map(Zero, seq, index, re, im, multiplicity, _with_nan(error), map(bool, planted)))


def _with_nan(sizes: Sequence[Any]) -> Sequence[float]:
    return [math.nan if size is None else size for size in sizes] if None in sizes else sizes


def _shared(kinds: dict[int, Kind], kind: int) -> _Shared:
    if kind not in kinds:
        raise DamageError(f"crossing_kinds has no kind {kind}")
    return _checked_kind(repr(kinds[kind]), kinds[kind])


@lru_cache(1024)
def _checked_kind(text: str, kind: Kind) -> _Shared:
    """`text` keeps 0.0 and -0.0 apart in the cache."""
    direction, *inertia, multiplicity, u_re, u_im, im, nodes, planted, at_im = kind
    known_inertia = None if inertia == [None] * 3 else inertia
    fields = (direction, known_inertia, multiplicity, (u_re, u_im), im, nodes, planted, at_im)
    checked: _Shared = msgspec.convert(fields, _Shared)
    _require_finite([checked[4], checked[7]])
    return checked


def _crossings(rows: list[Any], kinds: dict[int, Kind]) -> Sequence[Event]:
    seq, at, re, rank, residual, kind = zip(*msgspec.convert(rows, list[_CrossingRow]), strict=True)
    _require_finite(at + re)
    known = {each: _shared(kinds, each) for each in set(kind)}
    way, inertia, weight, u, im, nodes, planted, at_im = zip(
        *map(known.__getitem__, kind), strict=True
    )
    columns = seq, at, way, rank, inertia, weight, u, re, im, nodes, _with_nan(residual)
    return list(map(Crossing, *columns, map(bool, planted), at_im))


def _others(rows: list[Any]) -> Sequence[Event]:
    events = []
    for seq, name, text in msgspec.convert(rows, list[tuple[int, str, str]]):
        if name in ("zero", "crossing"):
            raise DamageError(f"a {name} does not belong here")
        fields = msgspec.json.decode(text, type=dict[str, Any])
        if "error" in fields and fields["error"] is None:
            fields["error"] = math.inf  # JSON has no infinity
        events.append(event_from(fields | {"seq": seq, "type": name}))
    return events
