"""The async producer: it advances the contour block by block, and keeps the executor busy."""

from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import AsyncExitStack, aclosing
from decimal import Decimal
from functools import partial
from itertools import islice

from scanner.engine.findings import Block
from scanner.engine.plan import Plan
from scanner.stream.parcel import Delivery, Parcel, Wishes, deliver
from scanner.stream.supplying import Supplying, Task
from scanner.workers.executors import Executor, in_order

_MOST_BLOCKS = 16  # in a task


async def produce(
    plan: Plan, position: Decimal, executor: Executor, wishes: Callable[[], Wishes]
) -> AsyncGenerator[Parcel, None]:
    """Parcels from `position` on, for as long as they are asked for or until the range ends."""
    seconds_per_block: float | None = None
    last = plan.limit if plan.horizon is None else plan.horizon

    def blocks() -> Iterator[Block]:
        """Up to the expected end. Whether to go beyond is not known until that is reached."""
        nonlocal position
        while True:
            block = plan.block_at(position)
            position = block.high
            yield block
            if position >= last:
                return

    def blocks_per_task(wished: Wishes) -> int:
        """Enough to be worth sending. A user's function may raise, and keeps to one."""
        if seconds_per_block is None or wished.every_circle or not plan.function.census:
            return 1
        return max(1, min(_MOST_BLOCKS, round(executor.task_seconds / seconds_per_block)))

    def tasks() -> Iterator[Callable[[], Delivery]]:
        waiting = blocks()
        while some := list(islice(waiting, blocks_per_task(wished := wishes()))):
            height = float(max(abs(some[0].low), abs(some[-1].high))) + 3 * plan.reach
            yield Task(partial(deliver, plan, some, wished), height)

    async with AsyncExitStack() as stack:
        if (census := plan.function.census) and census.makes_coefficients:
            executor = await stack.enter_async_context(aclosing(Supplying(executor, census)))
        while True:
            async with aclosing(in_order(executor, tasks())) as deliveries:
                async for delivery in deliveries:
                    seconds_per_block = delivery.seconds_per_block
                    for parcel in delivery.parcels:
                        yield parcel
