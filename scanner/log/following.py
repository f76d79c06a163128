"""Replaying a log and then keeping up with it, from any process."""

import asyncio
import os
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing

from scanner.errors import WriterGoneError
from scanner.events import Event
from scanner.log.places import Place
from scanner.log.reader import PAGE_EVENTS, LogReader, LogState

DEFAULT_PATIENCE = 5.0
_APPEAR_SECONDS = 1.0
_POLL_SECONDS = 0.05
# With no writer, every look at a killed scan's log reads its whole -wal file.
_STOPPED_POLL_SECONDS = 0.25


async def follow(
    path: str | os.PathLike[str], after: int = 0, *, patience: float | None = DEFAULT_PATIENCE
) -> AsyncGenerator[Event, None]:
    """Every event of a log with seq > `after`, once and in order, until the scan has finished.

    If the log is unfinished and has had no writer for `patience` seconds, WriterGoneError follows
    its last event. With None, wait for ever for the scan to be resumed. A log that does not exist
    is given a second to appear; then, like any file that is no log, it raises InputError.
    """
    async with aclosing(follow_pages(path, after, patience=patience)) as pages:
        async for page in pages:
            for event in page:
                yield event


async def follow_pages(
    path: str | os.PathLike[str], after: int = 0, *, patience: float | None = DEFAULT_PATIENCE
) -> AsyncGenerator[list[Event], None]:
    """Like `follow`, in lists that are never empty."""
    place = await asyncio.to_thread(Place, path)
    await wait_for_log(place.file)
    reader = await asyncio.to_thread(LogReader, path)

    stopped_since: float | None = None
    while True:
        state, page = await asyncio.to_thread(_poll, reader, after)
        if page:
            after, stopped_since = page[-1].seq, None
            yield page
        elif state is LogState.FINISHED:
            return
        elif state is LogState.RUNNING:
            stopped_since = None
            await asyncio.sleep(_POLL_SECONDS)
        else:
            if stopped_since is None:
                stopped_since = time.monotonic()
            if patience is not None and time.monotonic() - stopped_since >= patience:
                raise WriterGoneError(
                    f"the scan writing {place.name} stopped before it finished: "
                    f"carry it on with `{place.resume_command}`"
                )
            await asyncio.sleep(_STOPPED_POLL_SECONDS)


async def wait_for_log(path: str | os.PathLike[str]) -> None:
    """Give a scan that was launched at the same moment time to create it."""
    deadline = time.monotonic() + _APPEAR_SECONDS
    while not await asyncio.to_thread(os.path.exists, path) and time.monotonic() < deadline:
        await asyncio.sleep(_POLL_SECONDS)


def _poll(reader: LogReader, after: int) -> tuple[LogState | None, list[Event]]:
    if page := reader.page(after, PAGE_EVENTS):
        return None, page
    # Look again after learning the state, or the writer's last commit could be missed.
    state = reader.state()
    return state, [] if state is LogState.RUNNING else reader.page(after, PAGE_EVENTS)
