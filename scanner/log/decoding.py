"""Rows of a plain log back to the same events. Nothing is taken on trust."""

import math
import sqlite3
from collections.abc import Iterable, Sequence
from decimal import Decimal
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
    for kind in {row[-1] for row in rows} if table is CROSSINGS else ():
        row = database.execute(f"SELECT * FROM {KINDS.name} WHERE kind = ?", (kind,)).fetchone()
        if row is not None:
            kinds[kind] = (*row, "0")[1 : 1 + KINDS.width]  # format 1 lacks the last
    return rows, kinds


def decode(table: Table, rows: list[Any], kinds: dict[int, Kind]) -> Sequence[Event]:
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
    for position in _decimals(msgspec.structs.astuple(event)):
        if not (position.is_finite() and abs(position.adjusted()) < _LONGEST_POSITION):
            raise DamageError(f"{position:.3e} cannot be a position")
    return event


def _decimals(values: Iterable[object]) -> Iterable[Decimal]:
    for value in values:
        if isinstance(value, Decimal):
            yield value
        elif isinstance(value, tuple):
            yield from _decimals(value)


def _require_finite(positions: Iterable[Decimal]) -> None:
    if not all(map(Decimal.is_finite, positions)):
        raise DamageError("a position is not a finite number")


def _zeros(rows: list[Any]) -> Sequence[Event]:
    zeros = [
        Zero(
            seq,
            int(index) if type(index) is bytes else index,  # type: ignore[arg-type]
            re,
            im,
            multiplicity,
            math.nan if error is None else error,
            planted == 1,
        )
        for seq, index, re, im, multiplicity, error, planted in msgspec.convert(
            rows, list[_ZeroRow], builtin_types=(bytes,)
        )
    ]
    _require_finite([zero.re for zero in zeros] + [zero.im for zero in zeros])
    return zeros


def _shared(kinds: dict[int, Kind], kind: int) -> _Shared:
    if kind not in kinds:
        raise DamageError(f"crossing_kinds has no kind {kind}")
    direction, *inertia, multiplicity, u_re, u_im, im, nodes, planted, at_im = kinds[kind]
    known_inertia = None if inertia == [None] * 3 else inertia
    fields = (direction, known_inertia, multiplicity, (u_re, u_im), im, nodes, planted, at_im)
    checked: _Shared = msgspec.convert(fields, _Shared)
    _require_finite([checked[4], checked[7]])
    return checked


def _crossings(rows: list[Any], kinds: dict[int, Kind]) -> Sequence[Event]:
    checked = msgspec.convert(rows, list[_CrossingRow])
    shared = {kind: _shared(kinds, kind) for kind in {row[-1] for row in checked}}
    crossings = []
    for seq, at, re, rank, stored, kind in checked:
        way, inertia, weight, u, im, nodes, planted, at_im = shared[kind]
        residual = math.nan if stored is None else stored
        crossings.append(
            Crossing(
                seq, at, way, rank, inertia, weight, u, re, im, nodes, residual, planted == 1, at_im
            )
        )
    _require_finite([each.at for each in crossings] + [each.re for each in crossings])
    return crossings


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
