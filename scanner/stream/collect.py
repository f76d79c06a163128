"""`zeros`: a whole scan as one blocking call."""

import asyncio
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Unpack

from scanner.decimals import Number
from scanner.errors import InputError, UnresolvedWarning
from scanner.events import Event, Unresolved, Zero
from scanner.settings import FunctionSpec, Options
from scanner.stream.ledger import LogPath
from scanner.stream.scan import Scan


def zeros(
    function: FunctionSpec = "xi",
    start: Number | None = None,
    stop: Number | None = None,
    *,
    log: LogPath | None = None,
    workers: Number | None = None,
    scheduler: Any = None,
    **options: Unpack[Options],
) -> list[Zero]:
    """The zeros with start < Re t <= stop, in order. The arguments are those of `Scan`.

    Warns with UnresolvedWarning if any stretch could not be accounted for.
    """
    if stop is None and options.get("count") is None:
        raise InputError("a list of zeros needs an end: give stop or count")
    scan = Scan(function, start, stop, log=log, workers=workers, scheduler=scheduler, **options)

    async def collect() -> list[Event]:
        async with scan:
            batches = scan.subscribe(Zero, Unresolved).batches()
            return [event async for batch in batches for event in batch]

    # A loop of its own in a thread of its own, since a notebook is already running one.
    runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
    loop = runner.get_loop()
    with ThreadPoolExecutor(1, "scanner-loop") as thread:
        outcome = thread.submit(runner.run, collect())
        try:
            while not outcome.done():
                wait([outcome], timeout=0.2)  # on Windows an endless wait ignores Ctrl-C
        finally:
            loop.call_soon_threadsafe(scan.interrupt)
            thread.submit(runner.close)
    events = outcome.result()

    if doubts := [event for event in events if isinstance(event, Unresolved)]:
        first, others = doubts[0], f" (and {len(doubts) - 1} more)" if len(doubts) > 1 else ""
        message = f"unresolved from {first.from_} to {first.to}: {first.reason}{others}"
        warnings.warn(message, UnresolvedWarning, stacklevel=2)
    return [event for event in events if isinstance(event, Zero)]
