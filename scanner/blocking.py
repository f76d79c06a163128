"""Async work for callers who use none, or whose thread runs a loop already, as in a notebook."""

import asyncio
import contextlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from concurrent.futures import wait
from typing import Any, Self, TypeVar

Result = TypeVar("Result")

_WAKE_SECONDS = 0.2  # on Windows an endless wait ignores Ctrl-C


class LoopThread:
    """An event loop in a thread of its own."""

    def __init__(self) -> None:
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = self._runner.get_loop()
        self._thread = threading.Thread(target=self._serve, name="scanner-loop", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        with self._runner:  # leaving cancels what is left, and closes the loop
            self._loop.run_forever()

    def run(self, work: Coroutine[Any, Any, Result]) -> Result:
        """Ctrl-C cancels the work."""
        outcome = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            while not outcome.done():
                wait([outcome], _WAKE_SECONDS)
        finally:
            outcome.cancel()
        return outcome.result()

    def call_soon(self, action: Callable[[], object]) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(action)

    def close(self) -> None:
        self.call_soon(self._loop.stop)
        self._thread.join()


class Closing(ABC):
    """Closed on leaving a `with` or an `async with`."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()
