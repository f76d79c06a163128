"""Events to rows, and rows back to the same events."""

import math
import sqlite3
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import msgspec

from scanner.events import EVENT_TYPES, AnyEvent, Crossing, Event, Unresolved, Zero

# Running a statement costs more than a row does. This many stay under SQLite's 999 parameters.
_ROWS_PER_STATEMENT = 128
_KINDS_REMEMBERED = 4096

_ZERO_COLUMNS = "seq, idx, re_exact, im_exact, multiplicity, error, planted"
_CROSSING_COLUMNS = "seq, at_exact, re_exact, rank, residual, kind"
_KIND_COLUMNS = (
    "direction, n_plus, n_minus, n_zero, multiplicity, u_re, u_im, im_exact, nodes, planted"
)
_OTHER_COLUMNS = "seq, type, fields"

# SQLite stores NaN as NULL, hence the optional floats.
_Flag = Literal[0, 1]
_ZeroRow = tuple[int, int | None, Decimal, Decimal, int, float | None, _Flag]
_CrossingRow = tuple[int, Decimal, Decimal, int, float | None, int]
_Direction = Literal["enter", "leave"]
_Inertia = tuple[int, int, int] | None
_Kind = tuple[_Direction, _Inertia, int, tuple[float, float], Decimal, int, _Flag, Decimal]


class BadRowError(Exception):
    """A row holds something that no scan could have written."""


class RowWriter:
    """Inserts events, inside a transaction that the caller holds."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._kinds: dict[bytes, int] = {}

    def forget_kinds(self) -> None:
        """Call after a rollback, which may have undone some."""
        self._kinds.clear()

    def insert(self, events: Iterable[Event]) -> None:
        if len(self._kinds) > _KINDS_REMEMBERED:
            self.forget_kinds()
        zeros: list[object] = []
        crossings: list[object] = []
        others: list[object] = []
        known_kind = self._kinds.get
        # As bytes, since 0.0 == -0.0 and Decimal("0") == Decimal("0.0"), yet they print apart.
        pack = msgspec.msgpack.Encoder().encode
        for e in events:
            if type(e) is Crossing:
                key = pack(
                    (e.direction, e.inertia, e.multiplicity, e.u, e.im, e.nodes, e.planted, e.at_im)
                )
                kind = known_kind(key) or self._add_kind(key, e)
                crossings += (e.seq, str(e.at), str(e.re), e.rank, e.residual, kind)
            elif type(e) is Zero:
                planted = 1 if e.planted else 0  # sqlite3 binds a bool far slower than an int
                zeros += (e.seq, e.index, str(e.re), str(e.im), e.multiplicity, e.error, planted)
            else:
                fields = msgspec.to_builtins(e)
                others += (fields.pop("seq"), fields.pop("type"))
                others.append(msgspec.json.encode(fields).decode())
        self._insert_values("zeros", _ZERO_COLUMNS, zeros)
        self._insert_values("crossing_rows", _CROSSING_COLUMNS, crossings)
        self._insert_values("other_events", _OTHER_COLUMNS, others)

    def _add_kind(self, key: bytes, crossing: Crossing) -> int:
        inertia = crossing.inertia or (None, None, None)
        row = (crossing.direction, *inertia, crossing.multiplicity, *crossing.u)
        cursor = self._database.execute(
            f"INSERT INTO crossing_kinds ({_KIND_COLUMNS}, at_im_exact) VALUES (?{', ?' * 10})",
            (*row, str(crossing.im), crossing.nodes, crossing.planted, str(crossing.at_im)),
        )
        assert cursor.lastrowid is not None
        self._kinds[key] = cursor.lastrowid
        return cursor.lastrowid

    def _insert_values(self, table: str, columns: str, values: list[object]) -> None:
        """`values` holds the rows end to end."""
        width = columns.count(",") + 1
        placeholders = f"({','.join('?' * width)})"
        start = 0
        for rows in (_ROWS_PER_STATEMENT, 1):
            size = rows * width
            stop = len(values) - len(values) % size
            if start < stop:
                # OR FAIL spares SQLite a journal for each statement: the caller rolls back.
                self._database.executemany(
                    f"INSERT OR FAIL INTO {table} ({columns}) "
                    f"VALUES {','.join([placeholders] * rows)}",
                    (values[at : at + size] for at in range(start, stop, size)),
                )
            start = stop


def _require_finite(positions: Iterable[Decimal]) -> None:
    if not all(map(Decimal.is_finite, positions)):
        raise BadRowError("a position is not a finite number")


def _decode_zeros(_database: sqlite3.Connection, rows: list[Any]) -> Sequence[Event]:
    zeros = [
        Zero(seq, index, re, im, multiplicity, math.nan if error is None else error, planted == 1)
        for seq, index, re, im, multiplicity, error, planted in msgspec.convert(
            rows, list[_ZeroRow]
        )
    ]
    _require_finite([zero.re for zero in zeros] + [zero.im for zero in zeros])
    return zeros


def _read_kind(database: sqlite3.Connection, kind: int) -> _Kind:
    query = "SELECT * FROM crossing_kinds WHERE kind = ?"
    row = database.execute(query, (kind,)).fetchone()
    if row is None:
        raise BadRowError(f"crossing_kinds has no kind {kind}")
    direction, *inertia, multiplicity, u_re, u_im, im, nodes, planted, at_im = (*row, "0")[1:12]
    known_inertia = None if inertia == [None] * 3 else inertia
    fields = (direction, known_inertia, multiplicity, (u_re, u_im), im, nodes, planted, at_im)
    checked: _Kind = msgspec.convert(fields, _Kind)
    _require_finite([checked[4]])
    return checked


def _decode_crossings(database: sqlite3.Connection, rows: list[Any]) -> Sequence[Event]:
    checked = msgspec.convert(rows, list[_CrossingRow])
    kinds = {kind: _read_kind(database, kind) for kind in {row[-1] for row in checked}}
    crossings = []
    for seq, at, re, rank, stored_residual, kind in checked:
        way, inertia, weight, u, im, nodes, planted, at_im = kinds[kind]
        residual = math.nan if stored_residual is None else stored_residual
        crossings.append(
            Crossing(
                seq, at, way, rank, inertia, weight, u, re, im, nodes, residual, planted == 1, at_im
            )
        )
    _require_finite([each.at for each in crossings] + [each.re for each in crossings])
    return crossings


def _decimals(values: Iterable[object]) -> Iterable[Decimal]:
    for value in values:
        if isinstance(value, Decimal):
            yield value
        elif isinstance(value, tuple):
            yield from _decimals(value)


def _decode_others(_database: sqlite3.Connection, rows: list[Any]) -> Sequence[Event]:
    events = []
    for seq, name, text in msgspec.convert(rows, list[tuple[int, str, str]]):
        if name in ("zero", "crossing"):
            raise BadRowError(f"a {name} does not belong here")
        fields = msgspec.json.decode(text, type=dict[str, Any])
        if "error" in fields and fields["error"] is None:
            fields["error"] = math.inf  # JSON has no infinity
        event: Event = msgspec.convert(fields | {"seq": seq, "type": name}, AnyEvent)
        _require_finite(_decimals(msgspec.structs.astuple(event)))
        events.append(event)
    return events


class Source(NamedTuple):
    """Rows of one table that SQLite can walk in order of `seq` without visiting any others."""

    table: str
    columns: str
    decode: Callable[[sqlite3.Connection, list[Any]], Sequence[Event]]
    condition: str = "1"


_ZEROS = Source("zeros", _ZERO_COLUMNS, _decode_zeros)
_CROSSINGS = Source("crossing_rows", _CROSSING_COLUMNS, _decode_crossings)
_OTHERS = Source("other_events", _OTHER_COLUMNS, _decode_others)
_SOURCE_OF_TYPE = {
    kind: _OTHERS._replace(condition=f"type = '{name}'") for name, kind in EVENT_TYPES.items()
} | {Zero: _ZEROS, Crossing: _CROSSINGS}

EVERYTHING = (_CROSSINGS, _ZEROS, _OTHERS)
NOTABLE = (_CROSSINGS._replace(condition="rank = 2"), _SOURCE_OF_TYPE[Unresolved])


def sources_of(types: Collection[type[Event]] | None) -> Sequence[Source]:
    if types is None or Event in types:
        return EVERYTHING
    return [source for kind, source in _SOURCE_OF_TYPE.items() if kind in types]


def last_seq(database: sqlite3.Connection) -> int:
    queries = (f"SELECT max(seq) FROM {source.table}" for source in EVERYTHING)
    return max(
        msgspec.convert(database.execute(query).fetchone()[0] or 0, int) for query in queries
    )


def select(
    database: sqlite3.Connection, sources: Sequence[Source], after: int, limit: int
) -> list[Event]:
    """The first `limit` events past `after`, and any that share the last one's `seq`."""
    if not sources or limit <= 0:
        return []
    merged = " UNION ALL ".join(
        f"SELECT seq FROM {source.table} WHERE {source.condition} AND seq > :after"
        for source in sources
    )
    (through,) = database.execute(
        f"SELECT max(seq) FROM ({merged} ORDER BY seq LIMIT :limit)",
        {"after": after, "limit": limit},
    ).fetchone()
    events: list[Event] = []
    for source in sources:
        rows = database.execute(
            f"SELECT {source.columns} FROM {source.table} "
            f"WHERE {source.condition} AND seq > ? AND seq <= ? ORDER BY seq",
            (after, through),
        ).fetchall()
        if rows:
            events += _decode(database, source, rows)
    events.sort(key=attrgetter("seq"))
    return events


def _decode(database: sqlite3.Connection, source: Source, rows: list[Any]) -> Sequence[Event]:
    try:
        return source.decode(database, rows)
    except (msgspec.DecodeError, BadRowError, RecursionError) as error:
        if len(rows) > 1:
            # Again, one at a time, so that the message names the row.
            return [event for row in rows for event in _decode(database, source, [row])]
        cause = str(error).partition(" - at `$[")[0]
        raise BadRowError(f"seq {rows[0][0]} in {source.table}: {cause}") from error
