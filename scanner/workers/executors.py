"""Where the arithmetic runs: a thread, local processes or a cluster, but never the event loop."""

import asyncio
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from scanner import halting
from scanner.workers.blas import run_on_one_core

Result = TypeVar("Result")

_WORTH_A_POOL = 0.6  # seconds of work, both done and still to do


class Executor(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks to keep in flight."""

    async def run(self, task: Callable[[], Result]) -> Result:
        """A task may be run more than once, so it must have no effect but its result."""

    async def aclose(self) -> None: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class InThread:
    capacity = 1

    def __init__(self) -> None:
        self._halt = threading.Event()
        self._thread = ThreadPoolExecutor(1, "scanner", halting.watch, (self._halt,))

    async def run(self, task: Callable[[], Result]) -> Result:
        return await asyncio.wrap_future(self._thread.submit(run_on_one_core, task))

    async def aclose(self) -> None:
        self._halt.set()
        self._thread.shutdown(wait=False, cancel_futures=True)


class Automatic:
    """A thread at first, and a process for every core once the work proves long."""

    def __init__(self, share_left: Callable[[], float]) -> None:
        self._current: Executor = InThread()
        self._share_left = share_left
        self._spent = 0.0

    @property
    def capacity(self) -> int:
        return self._current.capacity

    async def run(self, task: Callable[[], Result]) -> Result:
        current, began = self._current, time.monotonic()
        result = await current.run(task)
        if isinstance(current, InThread):
            self._spent += time.monotonic() - began
            left = self._share_left()
            if self._spent > _WORTH_A_POOL and self._spent * left > 2 * _WORTH_A_POOL * (1 - left):
                from scanner.workers.pool import WorkerPool

                self._current = WorkerPool(usable_cores())
                await current.aclose()
        return result

    async def aclose(self) -> None:
        await self._current.aclose()


def executor_for(workers: int | None, scheduler: Any, share_left: Callable[[], float]) -> Executor:
    if scheduler is not None:
        from scanner.workers.cluster import Cluster

        return Cluster(scheduler)
    if workers is None and usable_cores() > 1:
        return Automatic(share_left)
    if workers is None or workers == 1:
        return InThread()
    from scanner.workers.pool import WorkerPool

    return WorkerPool(workers)
