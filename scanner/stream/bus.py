"""Delivery of events to every subscriber."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from typing import Any

from scanner.stream.subscription import Channel, Subscription

_notices = logging.getLogger("scanner")


class Bus:
    def __init__(self, begin: Callable[[], object]) -> None:
        self._begin = begin
        self._channels: list[Channel] = []
        self._ended = False
        self._failure: BaseException | None = None

    @property
    def failure_was_seen(self) -> bool:
        return any(channel.failure_was_seen for channel in self._channels)

    def subscribe(self, kinds: tuple[type, ...], lossy: bool, buffer: int) -> Subscription[Any]:
        channel = Channel(kinds, lossy, buffer)
        if self._ended:
            channel.end(self._failure)
            if self._failure is None:
                _notices.warning("the scan is over, so this new subscription will get no events")
        self._channels.append(channel)
        return Subscription(channel, self._begin)

    def audience(self) -> "Audience":
        """Those who listen now. One who joins later starts with the next block."""
        self._channels = [channel for channel in self._channels if not channel.closed]
        return Audience(tuple(self._channels))

    def end(self, failure: BaseException | None = None) -> None:
        self._ended, self._failure = True, failure
        for channel in self._channels:
            channel.end(failure)


class Audience:
    def __init__(self, channels: tuple[Channel, ...]) -> None:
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
