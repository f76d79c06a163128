"""The async producer: it advances the contour block by block, and keeps the executor busy."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator
from contextlib import aclosing
from decimal import Decimal
from functools import partial
from typing import TypeVar

from scanner.engine.plan import Plan
from scanner.engine.survey import Surveyed, survey
from scanner.workers.executors import Executor

Result = TypeVar("Result")


async def in_order(
    executor: Executor, tasks: Iterable[Callable[[], Result]]
) -> AsyncGenerator[Result, None]:
    """The tasks' results in their own order, with a bounded number in flight."""
    waiting = iter(tasks)
    in_flight: deque[asyncio.Task[Result]] = deque()
    try:
        while True:
            while len(in_flight) < executor.capacity and (task := next(waiting, None)):
                in_flight.append(asyncio.create_task(executor.run(task)))
            if not in_flight:
                return
            result = await in_flight[0]
            in_flight.popleft()
            yield result
    finally:
        for unwanted in in_flight:
            unwanted.cancel()
        await asyncio.gather(*in_flight, return_exceptions=True)


async def produce(
    plan: Plan, position: Decimal, executor: Executor, traced: Callable[[], bool]
) -> AsyncGenerator[Surveyed, None]:
    """Blocks from `position` on, for as long as they are asked for or until the range ends."""

    def surveys() -> Iterator[Callable[[], Surveyed]]:
        """Up to the expected end. Whether to go beyond is not known until that is reached."""
        nonlocal position
        while True:
            block = plan.block_at(position)
            position = block.high
            yield partial(survey, plan, block, traced())
            if position >= (plan.limit if plan.horizon is None else plan.horizon):
                return

    while True:
        async with aclosing(in_order(executor, surveys())) as results:
            async for result in results:
                yield result
