"""The one row that vouches for a log: its layout, its last event, its checkpoint and its writer."""

import sqlite3
import zlib
from collections.abc import Iterable
from typing import Literal

import msgspec

from scanner.log.schema import PLAIN_TABLES, SEALING_TABLES

EVERY_SEQ = 2**63 - 1


class DamageError(Exception):
    """The log holds something that no scan wrote."""


def checksum(values: object) -> int:
    """MessagePack keeps apart what SQLite does: 0 and 0.0 and -0.0, text and bytes."""
    return zlib.crc32(msgspec.msgpack.encode(values))


class Seal(msgspec.Struct, frozen=True, array_like=True):
    """With the row of `log`. A log of format 1 reads as one whose events are all unchecked."""

    id: str
    checkpoint: str
    runs: int
    layout: Literal["plain", "compact"] = "plain"
    unchecked: int = EVERY_SEQ
    """Events up to this seq have no checksums."""
    last: int = 0
    tokens: str = "-"
    """Each writer adds a random word. The earlier ones go once the main file is known to hold the
    new one, so a -wal file always lists the latest word of the main file that it belongs to."""
    open: int = 0
    """1 while commits may follow that only the -wal file holds."""
    edited: str | None = None
    """The first table that was changed with SQL."""

    @property
    def checksum(self) -> int:
        return checksum(msgspec.structs.astuple(self)[:-1])

    @property
    def has_checksums(self) -> bool:
        return self.unchecked != EVERY_SEQ


def read_seal(database: sqlite3.Connection, version: int) -> Seal:
    # A view in a table's place could run any query, and for ever.
    listed = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
    tables = {name for (name,) in listed}

    def require(needed: Iterable[str]) -> None:
        if missing := set(needed) - tables:
            raise DamageError(f"it has no table {min(missing)}")

    require(PLAIN_TABLES if version == 1 else SEALING_TABLES)
    head = _only_row(database, "log", "CAST(id AS TEXT), checkpoint, runs")
    if version == 1:
        return msgspec.convert(head, Seal)
    *rest, stored = _only_row(
        database, "seal", "layout, unchecked, last, tokens, open, edited, checksum"
    )
    seal = msgspec.convert([*head, *rest], Seal)
    if seal.layout == "plain":
        require(PLAIN_TABLES)
        if seal.edited in PLAIN_TABLES:
            return msgspec.structs.replace(seal, unchecked=EVERY_SEQ)
    if seal.checksum != stored or seal.edited is not None:
        raise DamageError("its checkpoint does not match its checksum")
    return seal


def _only_row(database: sqlite3.Connection, table: str, columns: str) -> tuple[object, ...]:
    rows: list[tuple[object, ...]] = database.execute(
        f"SELECT {columns} FROM {table} LIMIT 2"
    ).fetchall()
    if len(rows) != 1:
        raise DamageError(f"the table named {table} must have exactly one row")
    return rows[0]


def write_seal(database: sqlite3.Connection, seal: Seal) -> None:
    fields = msgspec.structs.astuple(seal)
    database.execute("UPDATE log SET checkpoint = ?, runs = ?", fields[1:3])
    # Second, so that it undoes what a trigger made of the first.
    database.execute(
        "REPLACE INTO seal (rowid, layout, unchecked, last, tokens, open, edited, checksum) "
        "VALUES (1, ?, ?, ?, ?, ?, ?, ?)",
        (*fields[3:], seal.checksum),
    )
