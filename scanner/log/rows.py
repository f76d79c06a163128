"""Events as the rows of a plain log."""

import sqlite3
from collections.abc import Iterable
from typing import Any, NamedTuple

import msgspec

from scanner.events import Crossing, Event, Zero
from scanner.log.seal import checksum

# Running a statement costs more than a row does. This many stay under SQLite's 999 parameters.
_ROWS_PER_STATEMENT = 128
_KINDS_REMEMBERED = 4096


class Table(NamedTuple):
    name: str
    columns: str

    @property
    def width(self) -> int:
        return self.columns.count(",") + 1


ZEROS = Table("zeros", "seq, idx, re_exact, im_exact, multiplicity, error, planted")
CROSSINGS = Table("crossing_rows", "seq, at_exact, re_exact, rank, residual, kind")
OTHERS = Table("other_events", "seq, type, fields")
KINDS = Table(
    "crossing_kinds",
    "direction, n_plus, n_minus, n_zero, multiplicity, u_re, u_im, im_exact, nodes, planted, "
    "at_im_exact",
)
EVENT_TABLES = (ZEROS, CROSSINGS, OTHERS)

Kind = tuple[Any, ...]


class Rows(NamedTuple):
    """For each table, its rows end to end, with the values that SQLite will give back."""

    zeros: list[Any]
    crossings: list[Any]
    """Their `kind` is a place in `kinds`."""
    others: list[Any]
    kinds: list[Kind]


def rows_of(events: Iterable[Event], first: int = 0) -> Rows:
    """`seq` is counted from `first`."""
    zeros, crossings, others, kinds = rows = Rows([], [], [], [])
    places: dict[bytes, int] = {}
    # As bytes, since 0.0 == -0.0 and Decimal("0") == Decimal("0.0"), yet they print apart.
    pack = msgspec.msgpack.Encoder().encode
    for e in events:
        if type(e) is Crossing:
            key = pack(
                (e.direction, e.inertia, e.multiplicity, e.u, e.im, e.nodes, e.planted, e.at_im)
            )
            if (kind := places.get(key)) is None:
                kind = places[key] = len(kinds)
                kinds.append(_kind_of(e))
            residual = e.residual if e.residual == e.residual else None  # SQLite has no NaN
            crossings += (e.seq - first, str(e.at), str(e.re), e.rank, residual, kind)
        elif type(e) is Zero:
            # In a column of integers, longer digits survive only as a blob.
            index = e.index if e.index is None or abs(e.index) < 2**63 else b"%d" % e.index
            error = e.error if e.error == e.error else None
            planted = 1 if e.planted else 0
            zeros += (e.seq - first, index, str(e.re), str(e.im), e.multiplicity, error, planted)
        else:
            fields = msgspec.to_builtins(e)
            others += (fields.pop("seq") - first, fields.pop("type"))
            others.append(msgspec.json.encode(fields).decode())
    return rows


def _kind_of(e: Crossing) -> Kind:
    shape = (e.direction, *(e.inertia or (None, None, None)), e.multiplicity, *e.u)
    return (*shape, str(e.im), e.nodes, int(e.planted), str(e.at_im))


def checksum_of(values: list[Any], kinds: dict[int, Kind]) -> int:
    """Of a table's rows, and the kinds that they refer to."""
    return checksum([values, sorted(kinds.items())])


class RowWriter:
    """Inserts events, inside a transaction that the caller holds."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._kinds: dict[bytes, int] = {}

    def forget_kinds(self) -> None:
        """Call after a rollback, which may have undone some."""
        self._kinds.clear()

    def insert(self, events: Iterable[Event]) -> None:
        self.write(rows_of(events), 0)

    def write(self, rows: Rows, first: int) -> list[int]:
        """Returns a checksum for each of `EVENT_TABLES`."""
        if len(self._kinds) > _KINDS_REMEMBERED:
            self.forget_kinds()
        numbers = list(map(self._number_of, rows.kinds))
        checksums = []
        for table, prepared in zip(EVENT_TABLES, rows[:3], strict=True):
            values, width, kinds = prepared.copy(), table.width, {}
            values[::width] = [first + offset for offset in values[::width]]
            if table is CROSSINGS:
                values[width - 1 :: width] = [numbers[at] for at in values[width - 1 :: width]]
                kinds = dict(zip(numbers, rows.kinds, strict=True))
            self._insert_values(table, values)
            checksums.append(checksum_of(values, kinds))
        return checksums

    def _number_of(self, kind: Kind) -> int:
        if (key := msgspec.msgpack.encode(kind)) not in self._kinds:
            statement = f"INSERT INTO {KINDS.name} ({KINDS.columns}) VALUES (?{', ?' * 10})"
            self._kinds[key] = self._database.execute(statement, kind).lastrowid or 0
        return self._kinds[key]

    def _insert_values(self, table: Table, values: list[Any]) -> None:
        placeholders = f"({','.join('?' * table.width)})"
        start = 0
        for rows in (_ROWS_PER_STATEMENT, 1):
            size = rows * table.width
            stop = len(values) - len(values) % size
            if start < stop:
                # OR FAIL spares SQLite a journal for each statement: the caller rolls back.
                self._database.executemany(
                    f"INSERT OR FAIL INTO {table.name} ({table.columns}) "
                    f"VALUES {','.join([placeholders] * rows)}",
                    (values[at : at + size] for at in range(start, stop, size)),
                )
            start = stop
