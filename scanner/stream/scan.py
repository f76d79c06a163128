"""`Scan`: the producer, the drift stage and the bus, run as one task."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing
from typing import Any, Self, TypeVar, Unpack, overload

from scanner.decimals import Number, read_decimal, read_integer, shown
from scanner.engine.plan import Plan
from scanner.errors import InputError, ScanError
from scanner.events import Crossing, Event, Finished
from scanner.settings import FunctionSpec, Options, read_settings
from scanner.stream.bus import Bus
from scanner.stream.ledger import Ledger, LogPath
from scanner.stream.odometer import Odometer
from scanner.stream.producer import produce
from scanner.stream.progress import Progress, with_last_circle
from scanner.stream.subscription import Subscription
from scanner.workers.executors import Executor, executor_for

Item = TypeVar("Item", bound=Event | Progress)
Result = TypeVar("Result")

DEFAULT_BUFFER = 4096
MOST_WORKERS = 1024


class Scan:
    """A scan of `function` for zeros with start < Re t <= stop.

    Bad settings raise InputError here. The scan begins when a subscription is first awaited, or
    at `wait`. Leaving `async with` stops it and releases its workers and its log.
    """

    def __init__(
        self,
        function: FunctionSpec = "xi",
        start: Number | None = None,
        stop: Number | None = None,
        *,
        log: LogPath | None = None,
        workers: Number | None = None,
        scheduler: Any = None,
        **options: Unpack[Options],
    ) -> None:
        plan = Plan(function, read_settings(start, stop, options))
        self._prepare(Ledger(plan, log), workers, scheduler)

    @classmethod
    def resume(
        cls,
        log: LogPath,
        *,
        stop: Number | None = None,
        function: FunctionSpec | None = None,
        workers: Number | None = None,
        scheduler: Any = None,
    ) -> Self:
        """Carry on a logged scan, or extend it to `stop`. Subscribers get the new events only.

        A log made with a Python function needs that `function` again.
        """
        target = None if stop is None else read_decimal(stop, "the end of the range")
        scan = cls.__new__(cls)
        scan._prepare(Ledger.resumed(log, function, target), workers, scheduler)
        return scan

    def _prepare(self, stage: Ledger, workers: Number | None, scheduler: Any) -> None:
        if scheduler is not None and workers is not None:
            raise InputError(f"both {workers} workers and a scheduler were given: choose one")
        if not (scheduler is None or isinstance(scheduler, str) or hasattr(scheduler, "submit")):
            raise InputError(f"a scheduler is an address or a Dask client, not {shown(scheduler)}")
        if workers is None and not isinstance(stage.plan.spec, str):
            workers = 1  # a callable may have state or effects, so it leaves only when asked
        self._workers = (
            None if workers is None else read_integer(workers, "workers", 1, MOST_WORKERS)
        )
        self._scheduler = scheduler
        self._stage = stage
        self._bus = Bus(self._begin)
        self._thread = ThreadPoolExecutor(1, "scanner-drift")
        self._opening: asyncio.Future[list[Event]] | None = None
        self._task: asyncio.Task[None] | None = None
        self._failure: BaseException | None = None
        self._closed = self._interrupted = self._failure_was_raised = False
        self._cancellable = self._between_commits = False

    @property
    def finished(self) -> Finished | None:
        """The last event, once the whole range is done."""
        return self._stage.finished

    @overload
    def subscribe(self, *, lossy: bool = ..., buffer: int = ...) -> Subscription[Event]: ...
    @overload
    def subscribe(
        self, *kinds: type[Item], lossy: bool = ..., buffer: int = ...
    ) -> Subscription[Item]: ...
    def subscribe(
        self, *kinds: type[Any], lossy: bool = False, buffer: int = DEFAULT_BUFFER
    ) -> Subscription[Any]:
        """Events of these kinds, or with none named, all but `Progress`.

        With `buffer` events unread, the scan waits; or if `lossy`, the oldest are dropped.
        """
        for kind in kinds:
            if not (isinstance(kind, type) and issubclass(kind, Event | Progress)):
                raise InputError(f"subscribe to event classes such as Zero, not {shown(kind)}")
        return self._bus.subscribe(kinds or (Event,), lossy, read_integer(buffer, "buffer", 1))

    async def wait(self) -> Finished:
        """Run to the end of the range. Cancelling this wait does not stop the scan."""
        self._begin()
        if self._task is not None:
            await asyncio.wait([self._task])
        if self._failure is not None:
            self._failure_was_raised = True
            raise self._failure
        if self.finished is None:
            raise ScanError("the scan was stopped before it finished")
        return self.finished

    def interrupt(self) -> None:
        """Stop at a commit: subscribers get every event that the log has, and then end."""
        if not self._interrupted and self._between_commits and self._task is not None:
            self._task.cancel()
        self._interrupted = True

    async def aclose(self) -> None:
        """Stop now. Subscribers get what is in their buffers, and then end."""
        was_closed, self._closed = self._closed, True
        if self._task is None:
            self._task = asyncio.create_task(self._release(None))
        elif not was_closed and self._cancellable:
            self._task.cancel()
        await _despite_cancellation(self._task)

    async def __aenter__(self) -> Self:
        try:
            await self._open()
        except BaseException:
            await self.aclose()
            raise
        return self

    async def __aexit__(self, kind: object, error: object, traceback: object) -> None:
        await self.aclose()
        is_known = self._failure_was_raised or self._bus.failure_was_seen
        if error is None and self._failure is not None and not is_known:
            raise self._failure

    def _begin(self) -> None:
        if self._task is None:
            self._task = asyncio.create_task(self._run(), name="scanner")

    def _off_loop(self, work: Callable[..., Result], *arguments: Any) -> "asyncio.Future[Result]":
        return asyncio.wrap_future(self._thread.submit(work, *arguments))

    async def _open(self) -> list[Event]:
        if self._opening is None:
            self._opening = self._off_loop(self._stage.open)
        return await asyncio.shield(self._opening)

    async def _run(self) -> None:
        executor = None
        try:
            self._cancellable = True
            if not self._closed:
                first = await self._open()
                await self._bus.audience().publish(first)
                odometer = Odometer(self._stage)
                executor = executor_for(self._workers, self._scheduler, odometer.share_left)
                while not (self._stage.is_done or self._interrupted):
                    await self._run_leg(executor, odometer)
        except asyncio.CancelledError:
            pass  # by `aclose`, `interrupt` or the end of the loop; this task ends either way
        except Exception as error:
            self._failure = error
        finally:
            self._cancellable = self._between_commits = False
            await self._release(executor)

    async def _run_leg(self, executor: Executor, odometer: Odometer) -> None:
        stage, plan = self._stage, self._stage.plan
        source = produce(
            plan, stage.tally.position, executor, lambda: self._bus.audience().wants(Progress)
        )
        async with aclosing(source):
            while stage.plan is plan and not (stage.is_done or self._interrupted):
                self._between_commits = True
                block, findings, trace = await anext(source)
                self._between_commits = False
                audience = self._bus.audience()
                items: list[Any] = await self._off_loop(
                    stage.advance, block, findings, audience.wants(Crossing)
                )
                if audience.wants(Progress) and stage.plan is plan:
                    progress = with_last_circle(odometer.reading(), trace)
                    items.insert(len(items) - stage.is_done, progress)
                await audience.publish(items)

    async def _release(self, executor: Executor | None) -> None:
        try:
            if executor is not None:
                await executor.aclose()
        finally:
            closing = self._off_loop(self._stage.close)  # after any commit under way
            self._thread.shutdown(wait=False)
            try:
                await asyncio.shield(closing)
            finally:
                self._bus.end(self._failure)


async def _despite_cancellation(task: "asyncio.Task[None]") -> None:
    """Wait for the task to end, and only then pass on a cancellation."""
    cancellation = None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancellation = error
    if cancellation is not None:
        raise cancellation
