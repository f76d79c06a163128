"""The one row that holds a long sum under way. It comes with its own checksum, and nothing but a
resumed scan reads it: a log that lacks it is whole."""

import sqlite3


def read_groundwork(database: sqlite3.Connection) -> bytes | None:
    listed = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = 'groundwork'"
    if not database.execute(listed).fetchall():
        return None
    rows = database.execute("SELECT CAST(state AS BLOB) FROM groundwork LIMIT 1").fetchall()
    return rows[0][0] if rows else None


def write_groundwork(database: sqlite3.Connection, state: bytes | None) -> None:
    if state is None:
        database.execute("DROP TABLE IF EXISTS groundwork")
        return
    database.execute("CREATE TABLE IF NOT EXISTS groundwork (state BLOB NOT NULL)")
    database.execute("DELETE FROM groundwork")
    database.execute("INSERT INTO groundwork VALUES (?)", (state,))
