"""Running a scan, or reading a log, onto standard output."""

import asyncio
import contextlib
import errno
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from scanner.bar import Bar, is_terminal
from scanner.cli.exits import Status, tell
from scanner.cli.formats import Renderer
from scanner.decimals import point_text
from scanner.errors import ScanError
from scanner.events import Event, Finished, Pole, Started, Unresolved
from scanner.text import describe

if TYPE_CHECKING:
    from scanner.stream.scan import Scan

_TOLD = (Started, Pole, Unresolved, Finished)
_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class OutputClosedError(Exception):
    """Nobody is reading standard output any more."""


def write(data: bytes) -> None:
    if sys.stdout is None:
        raise OutputClosedError
    try:
        view = memoryview(data)
        while view:  # an unbuffered stream may take only a part
            view = view[sys.stdout.buffer.write(view) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        if isinstance(error, BrokenPipeError) or error.errno == errno.EIO:
            raise OutputClosedError from error
        raise ScanError(f"cannot write to standard output: {error.strerror}") from error


@contextlib.contextmanager
def on_stop_signals(stop: Callable[[], object]) -> Iterator[None]:
    """The first signal asks the running loop to stop. A second Ctrl-C or SIGTERM insists."""
    loop, asked = asyncio.get_running_loop(), False

    def handle(number: int, frame: object) -> None:
        nonlocal asked
        if asked and number in (signal.SIGINT, signal.SIGTERM):
            os._exit(Status.INTERRUPTED)  # a log survives this as it does a kill
        asked = True
        loop.call_soon_threadsafe(stop)

    # Under nohup a lost terminal is to be ignored.
    heeded = [
        number
        for number in _STOP_SIGNALS
        if number in (signal.SIGINT, signal.SIGTERM) or signal.getsignal(number) != signal.SIG_IGN
    ]
    before = [signal.signal(number, handle) for number in heeded]
    # Python runs handlers in the main thread, which the loop may have put to sleep.
    alarm = loop.create_task(_stay_awake())
    try:
        yield
    finally:
        alarm.cancel()
        for number, handler in zip(heeded, before, strict=True):
            signal.signal(number, handler)


async def _stay_awake() -> None:
    while True:
        await asyncio.sleep(0.2)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def print_scan(scan: "Scan", renderer: Renderer, resume_command: str | None) -> Status:
    logging.getLogger("scanner").addHandler(_Notices())
    in_doubt = False

    async def run() -> None:
        nonlocal in_doubt
        from scanner.stream.progress import Progress, show_on

        with Bar() as bar, on_stop_signals(scan.interrupt):
            kinds: tuple[Any, ...] = (*_TOLD, Progress) if bar.visible else _TOLD
            async with scan:
                write(renderer.header())
                bar.update(None, "starting")
                async for batch in scan._subscribe(kinds, renderer).batches():
                    if is_terminal(sys.stdout):
                        bar.erase()
                    for item in batch:
                        if isinstance(item, bytes):
                            write(item)
                        elif isinstance(item, Progress):
                            show_on(bar, item)
                        else:
                            in_doubt |= _tell_of(item, renderer)
                    bar.draw()

    status = Status.INTERRUPTED
    try:
        asyncio.run(run())
    except OutputClosedError:
        status = Status.DONE
    except ScanError as error:
        raise with_way_on(error, resume_command) from None
    if scan.finished is not None:
        return Status.DONE if scan.finished.complete and not in_doubt else Status.IN_DOUBT
    tell_way_on(resume_command)
    return status


def with_way_on(error: BaseException, resume_command: str | None) -> BaseException:
    if isinstance(error, ScanError) and resume_command and "scanner resume" not in str(error):
        return ScanError(f"{error}\nthe log is safe; carry on with: {resume_command}")
    return error


def tell_way_on(resume_command: str | None) -> None:
    if resume_command:
        tell(f"stopped; carry on with: {resume_command}")


def _tell_of(event: Event, renderer: Renderer) -> bool:
    """Doubt and poles are not hidden by a choice of kinds. Returns whether a leg ends in doubt."""
    if isinstance(event, Started):
        for re, im in event.planted:
            if abs(float(im)) > event.strip:
                tell(f"{point_text(re, im)} is planted outside the strip: widen --strip")
    doubtful = isinstance(event, Finished) and not event.complete
    if (doubtful or isinstance(event, Pole | Unresolved)) and type(event) not in renderer.kinds:
        tell(" ".join(describe(event).split()))
    return doubtful


def print_log(path: str, renderer: Renderer, after: int, follow: bool) -> Status:
    from scanner.log.following import follow_pages, wait_for_log
    from scanner.log.reader import LogReader

    async def keep_up() -> None:
        async with contextlib.aclosing(follow_pages(path, after)) as pages:
            async for page in pages:
                write(renderer.of_events(page))

    if follow:
        asyncio.run(wait_for_log(path))
    reader = LogReader(path)
    with contextlib.suppress(OutputClosedError):
        write(renderer.header())
        if follow:
            asyncio.run(keep_up())
        else:
            for page in reader.events(after, renderer.kinds):
                write(renderer.of_events(page))
    return Status.DONE
