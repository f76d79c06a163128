"""Writing a log: one writer, one durable transaction for each block of events.

A log is in WAL mode while it is written, so that readers and the writer never wait for each
other, and in SQLite's plain mode at rest, so that it is one file. The switch either way rewrites
the header alone, and does so without a journal: a journal left by a kill would have to be rolled
back, which a read-only reader cannot do.
"""

import errno
import os
import sqlite3
import sys
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from io import FileIO
from pathlib import Path
from typing import Self

from scanner.errors import InputError, ScanError
from scanner.events import Event
from scanner.log import lock
from scanner.log.places import Place, describe
from scanner.log.reader import LogReader
from scanner.log.rows import RowWriter
from scanner.log.schema import FROM_FORMAT_1, PAGE_SIZE, SCHEMA
from scanner.log.snapshots import BUSY_SECONDS, code_of, connect

_CLOSE_SECONDS = 3.0
_WAL_BYTES = 4 * 2**20
_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class LogWriter:
    """The one writer of a log, from `create` or `reopen`. Use it from one thread at a time."""

    def __init__(self, place: Place) -> None:
        self._place = place
        self._lock: FileIO | None = None
        self._checkpoint = ""
        self._closed = False
        self._single_file = False
        try:
            self._identity = place.file.stat()
            self._database = connect(place.file, "mode=rw")
        except (sqlite3.Error, OSError) as error:
            raise self._failure(error) from error
        self._rows = RowWriter(self._database)
        try:
            self._take_over()
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error | OSError):
                raise self._failure(error) from error
            raise

    @classmethod
    def create(cls, path: str | os.PathLike[str], events: Sequence[Event], checkpoint: str) -> Self:
        """Make a new log holding this first commit. It appears whole, or not at all."""
        place = Place(path)
        place.require_folder()
        _require_local_disk(place)
        draft = place.file.with_name(f".scanner-{os.urandom(8).hex()}.tmp")
        try:
            _clear_name(place)
            draft.touch(exist_ok=False)
            _write_draft(draft, events, checkpoint)
            _publish(draft, place.file)
        except FileExistsError:
            raise _exists(place) from None
        except OSError as error:
            fault = ScanError if error.errno in _DISK_TROUBLE else InputError
            raise fault(f"cannot create {place.name}: {describe(error)}") from error
        except sqlite3.Error as error:
            raise ScanError(f"cannot create {place.name}: {_cause(error)}") from error
        finally:
            with suppress(OSError):
                draft.unlink()
        return cls(place)

    @classmethod
    def reopen(cls, path: str | os.PathLike[str]) -> Self:
        """Become the writer of an existing log. A file that is refused is left untouched."""
        place = Place(path)
        with LogReader(path) as reader:
            reader.checkpoint()
            reader.page(reader.last_seq() - 1, 1)
        _require_local_disk(place)
        if lock.has_writer(place.file):
            raise _second_writer(place)
        for needed, what in ((place.file, "file"), (place.file.parent, "folder")):
            if not os.access(needed, os.W_OK):
                raise InputError(
                    f"cannot write to {place.name}: permission denied, or a read-only {what}"
                )
        return cls(place)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def checkpoint(self) -> str:
        """The checkpoint of the last commit."""
        return self._checkpoint

    def commit(self, events: Sequence[Event], checkpoint: str) -> None:
        """Store the events and the checkpoint, all or nothing. They are on disk on return."""
        try:
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                if self._database.execute("PRAGMA user_version").fetchone()[0] == 1:
                    for statement in FROM_FORMAT_1:
                        self._database.execute(statement)
                self._rows.insert(events)
                self._database.execute("UPDATE log SET checkpoint = ?", (checkpoint,))
        except BaseException as error:
            self._rows.forget_kinds()
            if isinstance(error, sqlite3.Error | OverflowError):
                raise self._failure(error) from error
            raise
        self._checkpoint = checkpoint
        if not self._is_in_place():
            raise ScanError(f"{self._place.name} was moved or deleted while the scan was writing")

    def close(self) -> bool:
        """Release the log, and say whether it is now a single file. Never raises.

        It keeps its -wal file, and loses nothing, if the disk is full or another program
        holds it open.
        """
        if not self._closed:
            self._closed = True
            try:
                if self._lock is not None:
                    with suppress(sqlite3.Error, OSError):
                        self._single_file = self._leave_wal_mode(self._lock)
            finally:
                with suppress(sqlite3.Error):
                    self._database.close()
                if self._lock is not None:
                    with suppress(OSError):
                        lock.release(self._lock)
        return self._single_file

    def _take_over(self) -> None:
        database = self._database
        deadline = time.monotonic() + BUSY_SECONDS
        while not self._enter_wal_mode():
            if time.monotonic() > deadline:
                raise InputError(
                    f"cannot write to {self._place.name}: another program keeps it locked, "
                    "or its file system does not support SQLite's WAL mode"
                )
            time.sleep(0.01)
        self._lock = lock.acquire(self._place.file)
        if self._lock is None:
            raise _second_writer(self._place)
        database.execute(f"PRAGMA wal_autocheckpoint = {_WAL_BYTES // PAGE_SIZE}")
        database.execute(f"PRAGMA journal_size_limit = {4 * _WAL_BYTES}")
        # Readers give way while the -wal file is empty; this write lets them on.
        database.execute("UPDATE log SET runs = runs + 1")
        self._checkpoint = database.execute("SELECT checkpoint FROM log").fetchone()[0]

    def _enter_wal_mode(self) -> bool:
        try:
            _make_durable(self._database)
            if self._journal_mode() != "wal":
                self._database.execute("PRAGMA journal_mode = MEMORY").fetchall()
                self._database.execute("PRAGMA journal_mode = WAL").fetchall()
            return self._journal_mode() == "wal"
        except sqlite3.OperationalError as error:
            if code_of(error) != sqlite3.SQLITE_BUSY:
                raise
            return False

    def _journal_mode(self) -> str:
        # Only a read makes SQLite look at the header, and open the -wal file.
        self._database.execute("SELECT count(*) FROM log").fetchall()
        return str(self._database.execute("PRAGMA journal_mode").fetchall()[0][0])

    def _leave_wal_mode(self, held: FileIO) -> bool:
        database = self._database
        database.execute("PRAGMA busy_timeout = 100")
        deadline = time.monotonic() + _CLOSE_SECONDS
        while time.monotonic() < deadline:
            try:
                # Emptying the -wal file also tells readers to give way.
                (blocked, _, _) = database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()[0]
                if not self._is_in_place():
                    return False  # side files of that name may be another log's by now
                if not blocked:
                    if sys.platform == "win32":
                        lock.release(held)  # an open file cannot be deleted there
                    mode = database.execute("PRAGMA journal_mode = MEMORY").fetchall()
                    return mode == [("memory",)]
            except sqlite3.OperationalError as error:
                if code_of(error) != sqlite3.SQLITE_BUSY:
                    raise
            time.sleep(0.002)
        return False

    def _is_in_place(self) -> bool:
        try:
            return os.path.samestat(self._identity, self._place.file.stat())
        except OSError:
            return False

    def _failure(self, error: Exception) -> ScanError:
        return ScanError(
            f"cannot write to {self._place.name}: {_cause(error)}. What was committed is safe, "
            f"and the scan can be resumed with `{self._place.resume_command}`"
        )


def _cause(error: Exception) -> str:
    if isinstance(error, OSError):
        return describe(error)
    match code_of(error):
        case sqlite3.SQLITE_FULL:
            return "the disk is full"
        case sqlite3.SQLITE_IOERR:
            return "disk I/O error (the disk is full or failing, or a quota or size limit was hit)"
        case sqlite3.SQLITE_BUSY:
            return "another program keeps it locked"
    return str(error)


def _exists(place: Place) -> InputError:
    return InputError(
        f"{place.name} already exists, and a log is never overwritten: "
        f"carry it on with `{place.resume_command}`, or choose another name"
    )


def _second_writer(place: Place) -> InputError:
    return InputError(f"another scan is writing to {place.name}, and a log has only one writer")


def _require_local_disk(place: Place) -> None:
    if system := place.network_file_system():
        raise InputError(
            f"{place.name} is on a network file system ({system}), where a log cannot be written "
            "safely: write it on a local disk, and copy it once the scan has stopped"
        )


def _make_durable(database: sqlite3.Connection) -> None:
    database.execute("PRAGMA synchronous = FULL")
    database.execute("PRAGMA fullfsync = ON")  # on macOS a plain fsync stops at the drive's cache


def _clear_name(place: Place) -> None:
    """Remove the side files of a deleted log, which SQLite would replay into the new one."""
    side_files = [Path(f"{place.file}-{suffix}") for suffix in ("wal", "shm", "journal")]
    # Listed first, so that those of a log created at this very moment are not among them.
    stale = [file for file in side_files if file.exists()]
    if place.file.is_dir():
        raise InputError(f"{place.name} is a directory, not a name for a log")
    if place.file.exists():
        raise _exists(place)
    if lock.has_writer(place.file):
        raise _second_writer(place)
    for file in stale:
        file.unlink(missing_ok=True)


def _write_draft(draft: Path, events: Sequence[Event], checkpoint: str) -> None:
    with closing(connect(draft, "mode=rw")) as database:
        database.execute("PRAGMA journal_mode = MEMORY")
        _make_durable(database)
        database.executescript(f"PRAGMA page_size = {PAGE_SIZE}; BEGIN; {SCHEMA}")
        database.execute("INSERT INTO log VALUES (?, ?, 0)", (os.urandom(16).hex(), checkpoint))
        RowWriter(database).insert(events)
        database.execute("COMMIT")


def _publish(draft: Path, file: Path) -> None:
    try:
        os.link(draft, file)  # unlike a rename, this fails if the name is taken
    except OSError as error:
        if file.exists():
            raise FileExistsError(file) from error
        draft.rename(file)  # a file system without hard links
    else:
        draft.unlink()
    # Not every system can sync a folder.
    with suppress(OSError):
        folder = os.open(file.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
