"""Rows that have no checksums, since format 1 wrote them or SQL has changed them."""

import sqlite3
from operator import attrgetter

import msgspec

from scanner.events import EVENT_TYPES, Crossing, Event, Zero
from scanner.log.blocks import Wanted
from scanner.log.decoding import decode, fetch
from scanner.log.rows import CROSSINGS, EVENT_TABLES, OTHERS, ZEROS, Table
from scanner.log.seal import DamageError

# SQLite keeps these copies in step through any edit, so only damage can part them.
_DISAGREEING = """
SELECT seq FROM zeros AS z WHERE seq > ? AND seq <= ? AND (
    abs(re - CAST(re_exact AS REAL)) > 4e-16 * abs(re)
    OR NOT EXISTS (SELECT 1 FROM zeros INDEXED BY zeros_by_index WHERE idx IS z.idx AND seq = z.seq)
) LIMIT 1"""


def last_seq(database: sqlite3.Connection) -> int:
    queries = (f"SELECT max(seq) FROM {table.name}" for table in EVENT_TABLES)
    return max(
        msgspec.convert(database.execute(query).fetchone()[0] or 0, int) for query in queries
    )


def _sources(wanted: Wanted) -> list[tuple[Table, str]]:
    """Rows that SQLite can walk in order of `seq` without visiting any others."""
    if wanted == Wanted.of(None):
        return [(table, "1") for table in (CROSSINGS, ZEROS, OTHERS)]
    own = {Zero: (ZEROS, "1"), Crossing: (CROSSINGS, "rank = 2" if wanted.only_rank_two else "1")}
    return [
        own.get(kind, (OTHERS, f"type = '{name}'"))
        for name, kind in EVENT_TYPES.items()
        if kind in wanted.kinds
    ]


def select(
    database: sqlite3.Connection, wanted: Wanted, after: int, through: int, limit: int
) -> list[Event]:
    """The first `limit` with after < seq <= through, and any that share the last one's `seq`."""
    if not (sources := _sources(wanted)):
        return []
    merged = " UNION ALL ".join(
        f"SELECT seq FROM {table.name} WHERE {condition} AND seq > :after AND seq <= :through"
        for table, condition in sources
    )
    (through,) = database.execute(
        f"SELECT max(seq) FROM ({merged} ORDER BY seq LIMIT :limit)",
        {"after": after, "through": through, "limit": limit},
    ).fetchone()
    events: list[Event] = []
    for table, condition in sources:
        events += decode(table, *fetch(database, table, after, through, condition))
    if Zero in wanted.kinds:
        _compare_copies(database, after, through)
    events.sort(key=attrgetter("seq"))
    return events


def _compare_copies(database: sqlite3.Connection, after: int, through: int) -> None:
    if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'zeros_by_index'").fetchone():
        for (seq,) in database.execute(_DISAGREEING, (after, through)):
            raise DamageError(f"seq {seq} in zeros: its position or index differs from the copy")
