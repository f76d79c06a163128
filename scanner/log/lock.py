"""The writer's lock, which the system releases when its process dies.

It is held on the log's -wal file. That file lasts as long as a writer does, and SQLite keeps no
locks of its own there, so it can be opened and closed freely. The log itself cannot: closing any
descriptor of it would drop the POSIX locks of every connection in the process.
"""

import os
import sys
import time
from io import FileIO
from pathlib import Path
from weakref import WeakSet

_PROBE_WAIT_SECONDS = 5.0
_held: WeakSet[FileIO] = WeakSet()

if sys.platform == "win32":
    import msvcrt

    # Locks are mandatory here, so take a byte that SQLite never reaches.
    _LOCKED_BYTE = 2**31 - 2

    def _try_lock(file: FileIO, *, exclusive: bool) -> bool:
        file.seek(_LOCKED_BYTE)
        # There are no shared locks, so outlast another's probe before believing in a writer.
        for _ in range(3):
            try:
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            except PermissionError:
                time.sleep(0.002)
            else:
                return True
        return False

    def _unlock(file: FileIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _try_lock(file: FileIO, *, exclusive: bool) -> bool:
        try:
            fcntl.flock(file, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _unlock(file: FileIO) -> None:
        fcntl.flock(file, fcntl.LOCK_UN)

    def _close_inherited_locks() -> None:
        """A forked worker that outlives a killed scan must not keep its lock alive."""
        for file in list(_held):
            file.close()

    os.register_at_fork(after_in_child=_close_inherited_locks)


def wal_of(log: Path) -> Path:
    return Path(f"{log}-wal")


def has_writer(log: Path) -> bool:
    try:
        with FileIO(wal_of(log)) as file:
            if not _try_lock(file, exclusive=False):
                return True
            _unlock(file)
    except OSError:
        pass
    return False


def acquire(log: Path) -> FileIO | None:
    """The lock, or None if another writer has it. The caller has the log open in WAL mode."""
    file = FileIO(wal_of(log))
    _held.add(file)
    deadline = time.monotonic() + _PROBE_WAIT_SECONDS
    # Readers hold it too, for an instant, to see whether there is a writer.
    while not _try_lock(file, exclusive=True):
        if has_writer(log) or time.monotonic() > deadline:
            file.close()
            return None
        time.sleep(0.001)
    return file


def is_in_place(lock: FileIO) -> bool:
    try:
        return os.path.samestat(os.fstat(lock.fileno()), Path(lock.name).stat())
    except OSError:
        return False


def release(lock: FileIO) -> None:
    if not lock.closed:
        with lock:
            _unlock(lock)
