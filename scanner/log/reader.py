"""Reading a log, whether its scan is running, finished or gone."""

import enum
import os
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from typing import Self

from scanner.events import Event, Finished, Started
from scanner.log import lock, rows
from scanner.log.places import Place
from scanner.log.snapshots import Snapshots

PAGE_EVENTS = 4096
_LARGEST_INTEGER = 2**63 - 1


class LogState(enum.Enum):
    RUNNING = "running"
    FINISHED = "finished"
    STOPPED = "stopped"  # unfinished, with no live writer


class LogReader:
    """A read-only view of a log. Each call sees all that was committed before it.

    Nothing stays open between calls, so an idle reader is never in a writer's way.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._place = Place(path)
        self._snapshots = Snapshots(self._place)
        self._zeros_counted = 0
        self._counted_through = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def last_seq(self) -> int:
        return self._snapshots.read(rows.last_seq)

    def page(
        self, after: int, limit: int, types: Collection[type[Event]] | None = None
    ) -> list[Event]:
        """The first `limit` events with seq > `after`, in order.

        If editing gave several events one seq they stay together, even beyond `limit`, so that
        paging on from the last seq skips none.
        """
        return self._select(rows.sources_of(types), after, limit)

    def events(
        self, after: int = 0, types: Collection[type[Event]] | None = None
    ) -> Iterator[list[Event]]:
        """Page after page, none empty, until the log has no more."""
        while page := self.page(after, PAGE_EVENTS, types):
            after = page[-1].seq
            yield page

    def notable(self, after: int, limit: int) -> list[Event]:
        """Like `page`, for rank-two crossings and unresolved stretches."""
        return self._select(rows.NOTABLE, after, limit)

    def legs(self) -> list[Started]:
        pages = self.events(types=[Started])
        return [event for page in pages for event in page if isinstance(event, Started)]

    def checkpoint(self) -> str:
        def query(database: sqlite3.Connection) -> str:
            (stored,) = database.execute("SELECT checkpoint FROM log").fetchone()
            if not isinstance(stored, str):
                raise rows.BadRowError("its checkpoint is not text")
            return stored

        return self._snapshots.read(query)

    def state(self) -> LogState:
        def ends_finished(database: sqlite3.Connection) -> bool:
            before_last = rows.last_seq(database) - 1
            return bool(rows.select(database, rows.sources_of([Finished]), before_last, 1))

        # Asked before reading, lest a scan that finishes meanwhile be taken for a stopped one,
        # and again after, for one that starts meanwhile.
        had_writer = lock.has_writer(self._place.file)
        if self._snapshots.read(ends_finished):
            return LogState.FINISHED
        if had_writer or lock.has_writer(self._place.file):
            return LogState.RUNNING
        return LogState.STOPPED

    def zero_count(self) -> int:
        """The number of Zero events. After the first call, only new rows are counted."""

        def query(database: sqlite3.Connection) -> tuple[int, int]:
            if self._counted_through:
                newer = "SELECT count(*) FROM zeros WHERE seq > ?"
                cursor = database.execute(newer, (self._counted_through,))
            else:
                # With no condition SQLite counts an index's pages without decoding their rows.
                cursor = database.execute("SELECT count(*) FROM zeros")
            return cursor.fetchone()[0], rows.last_seq(database)

        added, self._counted_through = self._snapshots.read(query)
        self._zeros_counted += added
        return self._zeros_counted

    def _select(self, sources: Sequence[rows.Source], after: int, limit: int) -> list[Event]:
        after = min(max(after, 0), _LARGEST_INTEGER)
        limit = min(limit, _LARGEST_INTEGER)
        return self._snapshots.read(lambda database: rows.select(database, sources, after, limit))
