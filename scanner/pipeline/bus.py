"""Delivery of events to subscribers, through bounded buffers."""

import asyncio
import contextlib
import weakref
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import Any, Generic, Self, TypeVar

from scanner.errors import ScanError

Item = TypeVar("Item")
Chunk = TypeVar("Chunk")

DEFAULT_BUFFER = 4096
_TURNS_TO_WAKE = 3  # of the event loop, from `wake` until a waiting subscriber has run


class _Channel:
    """The bus's side of a subscription. It must not keep the subscriber's side alive."""

    def __init__(self, kinds: tuple[type, ...], lossy: bool, capacity: int) -> None:
        self.kinds, self.lossy, self.capacity = kinds, lossy, capacity
        self.buffer: deque[Any] = deque()
        self.skipped = 0
        self.away = False  # its loop was left, so nobody is there to wait for
        self.closed = False
        self.failure: BaseException | None = None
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
                await self.changed()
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

    def __init__(self, channel: _Channel, bus: "Bus") -> None:
        self._channel, self._bus = channel, bus
        weakref.finalize(self, channel.discard)

    @property
    def skipped(self) -> int:
        """How many events a lossy subscription has dropped so far."""
        return self._channel.skipped

    def __aiter__(self) -> AsyncIterator[Item]:
        return _Visit(self._channel, self.__anext__)

    async def __anext__(self) -> Item:
        channel = self._channel
        if not channel.buffer:
            await self._fill()
        item: Item = channel.buffer.popleft()
        if len(channel.buffer) == channel.capacity // 2:
            channel.wake()
        return item

    def batches(self) -> AsyncIterator[list[Item]]:
        """The same events, as lists of all that are ready. This is much cheaper per event."""
        return _Visit(self._channel, self._next_batch)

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
            self._bus.begin()
        while not channel.buffer:
            if channel.failure is not None:
                self._bus.failure_was_seen = True
                raise channel.failure
            if channel.closed:
                raise StopAsyncIteration
            await channel.changed()


class _Visit(Generic[Chunk]):
    """One `async for`. The loop holds the only reference, so this dies as the loop is left."""

    _task: "asyncio.Task[Any] | None" = None

    def __init__(self, channel: _Channel, fetch: Callable[[], Awaitable[Chunk]]) -> None:
        self._channel, self._fetch = channel, fetch
        channel.away = False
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
        self._channel.leave()


class Bus:
    def __init__(self, begin: Callable[[], object]) -> None:
        self.begin = begin
        self.failure_was_seen = False
        self._channels: list[_Channel] = []
        self._ended = False
        self._failure: BaseException | None = None

    def subscribe(self, kinds: tuple[type, ...], lossy: bool, buffer: int) -> Subscription[Any]:
        channel = _Channel(kinds, lossy, buffer)
        if self._ended:
            channel.end(self._failure)
        self._channels.append(channel)
        return Subscription(channel, self)

    def audience(self) -> "Audience":
        """Those who listen now. One who joins later starts with the next block."""
        self._channels = [channel for channel in self._channels if not channel.closed]
        return Audience(tuple(self._channels))

    def end(self, failure: BaseException | None = None) -> None:
        self._ended, self._failure = True, failure
        for channel in self._channels:
            channel.end(failure)


class Audience:
    def __init__(self, channels: tuple[_Channel, ...]) -> None:
        self._channels = channels

    def wants(self, kind: type) -> bool:
        return any(issubclass(kind, channel.kinds) for channel in self._channels)

    async def publish(self, items: Sequence[Any]) -> None:
        """Returns once every subscriber that must not miss these has room for them."""
        present = set(map(type, items))
        # Side by side, since one task may be reading several subscriptions in turn.
        async with asyncio.TaskGroup() as group:
            for channel in self._channels:
                wanted = {kind for kind in present if issubclass(kind, channel.kinds)}
                chosen = items if wanted == present else [x for x in items if type(x) in wanted]
                if chosen:
                    group.create_task(channel.put(chosen))
