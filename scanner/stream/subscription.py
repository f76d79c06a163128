"""One subscriber's bounded buffer, and knowing when nobody is reading it."""

import asyncio
import contextlib
import logging
import weakref
from collections import deque
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable, Sequence
from typing import Any, Generic, Self, TypeVar

from scanner.errors import ScanError

Item = TypeVar("Item")
Chunk = TypeVar("Chunk")

_STALL_SECONDS = 3.0
_TURNS_TO_WAKE = 3  # of the event loop, from `wake` until a waiting subscriber has run

_notices = logging.getLogger("scanner")


class Channel:
    """The bus's side of a subscription. It must not keep the subscriber's side alive."""

    def __init__(self, kinds: tuple[type, ...], lossy: bool, capacity: int) -> None:
        self.kinds, self.lossy, self.capacity = kinds, lossy, capacity
        self.buffer: deque[Any] = deque()
        self.skipped = 0
        self.away = False  # its loop was left, so nobody is there to wait for
        self.loops = 0  # how many `async for` are reading it
        self.closed = False
        self.failure: BaseException | None = None
        self.failure_was_seen = False
        self._stall_told = False
        self._sleepers: list[asyncio.Future[None]] = []

    async def changed(self) -> None:
        sleeper = asyncio.get_running_loop().create_future()
        self._sleepers.append(sleeper)
        await sleeper

    def wake(self) -> None:
        """Finalisers call this too, from any thread, perhaps after the loop has closed."""
        while self._sleepers:
            sleeper = self._sleepers.pop()
            with contextlib.suppress(RuntimeError):
                sleeper.get_loop().call_soon_threadsafe(_release, sleeper)

    def end(self, failure: BaseException | None = None) -> None:
        if not self.closed:
            self.closed, self.failure = True, failure
            self.wake()

    def discard(self) -> None:
        self.closed, self.failure = True, None
        self.buffer.clear()
        self.wake()

    def leave(self, *_: object) -> None:
        self.away = True
        self.wake()

    def leave_if_failed(self, task: "asyncio.Task[Any]") -> None:
        # Asking for `exception()` would stop asyncio from reporting one that nobody retrieves.
        if getattr(task, "_exception", None) is not None:
            self.leave()

    async def _room(self) -> None:
        """A subscription that is kept but never read cannot be told from a slow one, so say it."""
        alarm = asyncio.get_running_loop().call_later(_STALL_SECONDS, self._tell_of_stall)
        try:
            await self.changed()
        finally:
            alarm.cancel()

    def _tell_of_stall(self) -> None:
        if not self.loops and not self._stall_told:
            self._stall_told = True
            _notices.warning(
                "the scan is waiting for a subscription to %s that no loop is reading: read it "
                "side by side with the others, close it, or make it lossy",
                ", ".join(kind.__name__ for kind in self.kinds),
            )

    async def put(self, items: Sequence[Any]) -> None:
        sent = 0
        while sent < len(items) and not self.closed:
            room = self.capacity - len(self.buffer)
            if not room and self.lossy:
                for _ in range(_TURNS_TO_WAKE):  # a subscriber that can keep up loses nothing
                    await asyncio.sleep(0)
                room = min(self.capacity, len(items) - sent)
                for _ in range(len(self.buffer) + room - self.capacity):
                    self.buffer.popleft()
                    self.skipped += 1
            elif not room and self.away:
                self.end(ScanError("the scan went on while this subscription was not being read"))
            elif not room:
                await self._room()
            if room and not self.closed:
                self.buffer.extend(items[sent : sent + room])
                sent += room
                self.wake()


def _release(sleeper: "asyncio.Future[None]") -> None:
    if not sleeper.done():
        sleeper.set_result(None)


class Subscription(Generic[Item]):
    """An async iterator over a scan's events, made by `Scan.subscribe`.

    It ends when the scan finishes or is closed. If the scan fails, it delivers the events before
    the failure and then raises it. Cancelling a wait for an event loses nothing. Leaving the
    loop, in any way, frees the scan from waiting for this subscriber.
    """

    def __init__(self, channel: Channel, begin: Callable[[], object]) -> None:
        self._channel, self._begin = channel, begin
        weakref.finalize(self, channel.discard)
        self._watched: Callable[[], object] = lambda: None
        with contextlib.suppress(RuntimeError):  # it may be made before any loop runs
            self._watch_this_task()

    @property
    def skipped(self) -> int:
        """How many events a lossy subscription has dropped so far."""
        return self._channel.skipped

    def __aiter__(self) -> AsyncIterator[Item]:
        return _Visit(self._channel, self._next)

    async def __anext__(self) -> Item:
        self._watch_this_task()
        return await self._next()

    def _watch_this_task(self) -> None:
        """One that fails keeps this subscription alive in its traceback, but will not read it."""
        if (task := asyncio.current_task()) is not None and task is not self._watched():
            self._watched = weakref.ref(task)
            task.add_done_callback(self._channel.leave_if_failed)

    async def _next(self) -> Item:
        channel = self._channel
        if not channel.buffer:
            await self._fill()
        item: Item = channel.buffer.popleft()
        if len(channel.buffer) == channel.capacity // 2:
            channel.wake()
        return item

    def batches(self) -> AsyncIterable[list[Item]]:
        """The same events, as lists of all that are ready. This is much cheaper per event."""
        return _Batches(self._channel, self._next_batch)

    async def aclose(self) -> None:
        """Stop receiving, and drop what is buffered."""
        self._channel.discard()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()

    async def _next_batch(self) -> list[Item]:
        await self._fill()
        batch = list(self._channel.buffer)
        self._channel.buffer.clear()
        self._channel.wake()
        return batch

    async def _fill(self) -> None:
        channel = self._channel
        channel.away = False
        if not channel.closed:
            self._begin()
        while not channel.buffer:
            if channel.failure is not None:
                channel.failure_was_seen = True
                raise channel.failure
            if channel.closed:
                raise StopAsyncIteration
            await channel.changed()


class _Batches(Generic[Chunk]):
    """Not an iterator itself, so that keeping it does not look like staying in the loop."""

    def __init__(self, channel: Channel, fetch: Callable[[], Awaitable[Chunk]]) -> None:
        self._channel, self._fetch = channel, fetch

    def __aiter__(self) -> AsyncIterator[Chunk]:
        return _Visit(self._channel, self._fetch)


class _Visit(Generic[Chunk]):
    """One `async for`. The loop holds the only reference, so this dies as the loop is left."""

    _task: "asyncio.Task[Any] | None" = None

    def __init__(self, channel: Channel, fetch: Callable[[], Awaitable[Chunk]]) -> None:
        self._channel, self._fetch = channel, fetch
        channel.away = False
        channel.loops += 1
        # A traceback can keep an iterator alive, so the end of its task counts as leaving too.
        self._task = asyncio.current_task()
        if self._task is not None:
            self._task.add_done_callback(channel.leave)

    def __aiter__(self) -> Self:
        return self

    def __anext__(self) -> Awaitable[Chunk]:
        return self._fetch()

    def __del__(self) -> None:
        if self._task is not None:
            self._task.remove_done_callback(self._channel.leave)
        self._channel.loops -= 1
        self._channel.leave()
