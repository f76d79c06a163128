"""The commands that run a scan or show its events."""

import shlex
from dataclasses import replace
from typing import Annotated

from scanner.cli.declaring import Option
from scanner.cli.exits import tell
from scanner.cli.formats import Format, Renderer, read_kinds
from scanner.cli.options import (
    FormatOption,
    LogArgument,
    OnlyOption,
    ScanOptions,
    SchedulerOption,
    WorkersOption,
)
from scanner.cli.printing import print_log, print_scan
from scanner.cli.showing import has_screen, show_log, show_scan
from scanner.decimals import read_decimal, read_integer
from scanner.errors import InputError
from scanner.events import EVENT_TYPES, Zero

PaceOption = Annotated[
    str | None,
    Option(
        "--pace",
        value="P",
        panel="Output",
        help="The monitor's speed: 1 is easy to watch, 4 is four times that, max is flat out. "
        "By default 1, or max with a range or a log.",
    ),
]
PrintedFormatOption = Annotated[
    Format | None,
    Option("--format", help="Print the events, in this form.", panel="Output"),
]


def every_event(form: Format | None, only: str | None) -> Renderer:
    usual = [Zero] if form is Format.TABLE else EVENT_TYPES.values()
    return Renderer(form or Format.TEXT, read_kinds(only, usual))


def resume_command(
    log: str | None, function: str | None, stop: str | None = None, scheduler: str | None = None
) -> str | None:
    from scanner.functions.catalog import is_code

    if log is None:
        return None
    words = ["scanner", "resume", f"./{log}" if log.startswith("-") else log]
    words += ["--function", function] if function is not None and is_code(function) else []
    words += [] if stop is None else ["--to", stop]
    words += [] if scheduler is None else ["--scheduler", scheduler]
    return shlex.join(words)


def command_to_resume(options: ScanOptions) -> str | None:
    return resume_command(options.log, options.function, scheduler=options.scheduler)


def scan(options: ScanOptions, form: FormatOption = Format.TEXT, only: OnlyOption = None) -> int:
    """Scan, printing the events.

    Example: scanner scan -f davenport-heilbronn --from 80 --to 90
    """
    renderer = every_event(form, only)
    return print_scan(options.scan(), renderer, command_to_resume(options))


def zeros(options: ScanOptions, form: FormatOption = Format.TEXT, only: OnlyOption = None) -> int:
    """Scan, printing the zeros alone.

    Text is index, tab, Re t. A zero that is off the axis or multiple adds Im t and multiplicity.

    Example: scanner zeros --after-index 10^12 --count 10
    """
    renderer = Renderer(Format.TABLE if form is Format.TEXT else form, read_kinds(only, [Zero]))
    return print_scan(options.scan(), renderer, command_to_resume(options))


def monitor(
    options: ScanOptions,
    pace: PaceOption = None,
    form: PrintedFormatOption = None,
    only: OnlyOption = None,
) -> int:
    """Scan, shown live. Press ? there for the keys.

    Off a terminal, or with --format or --only, it prints as scan does.

    Example: scanner monitor -f davenport-heilbronn --from 80 --to 120
    """
    renderer = every_event(form, only)
    speed = _read_pace(pace or ("max" if options.has_range or options.log else "1"))
    if _is_shown(form, only):
        return show_scan(options.scan(), speed, options.log, command_to_resume(options))
    if not options.has_range:
        options = replace(options, stop="100")
        why = "no range was given" if has_screen() else "not on a terminal"
        tell(f"{why}, so printing the events up to t = 100; use --to for more")
    return print_scan(options.scan(), renderer, command_to_resume(options))


def watch(log: LogArgument, form: PrintedFormatOption = None, only: OnlyOption = None) -> int:
    """The monitor on a log, growing or finished.

    Off a terminal, or with --format or --only, it prints as export --follow does.

    Example: scanner watch xi.db
    """
    if _is_shown(form, only):
        return show_log(log)
    return print_log(log, every_event(form, only), after=0, follow=True)


def _is_shown(form: Format | None, only: str | None) -> bool:
    return form is None and only is None and has_screen()


def _read_pace(text: str) -> float:
    from scanner.monitor.playhead import read_pace

    return read_pace(text)


def resume(
    log: LogArgument,
    stop: Annotated[
        str | None, Option("--to", value="T", help="End here, extending the log if need be.")
    ] = None,
    function: Annotated[
        str | None,
        Option("--function", "-f", value="F", help="The log's function, if it is Python code."),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    monitor: Annotated[
        bool, Option("--monitor", help="Show the scan live.", panel="Output")
    ] = False,
    pace: PaceOption = None,
    form: PrintedFormatOption = None,
    only: OnlyOption = None,
) -> int:
    """Carry on a logged scan, or extend a finished one. Prints the new events.

    Example: scanner resume xi.db --to 2000
    """
    from scanner.stream.scan import Scan

    renderer = every_event(form, only)
    if pace is not None and not monitor:
        raise InputError("--pace is the speed of the monitor: add --monitor")
    speed = _read_pace(pace or "max")
    scan = Scan.resume(log, stop=stop, function=function, workers=workers, scheduler=scheduler)
    if scan.finished is not None and stop is None:
        tell(f"{log} is already finished, at t = {scan.finished.to}; extend it with --to")
    command = resume_command(log, function, stop, scheduler)
    if monitor and _is_shown(form, only):
        until = None if stop is None else read_decimal(stop, "--to")
        return show_scan(scan, speed, log, command, resumed=True, until=until)
    return print_scan(scan, renderer, command)


def export(
    log: LogArgument,
    after: Annotated[
        str, Option("--after", value="SEQ", help="Only events with a later seq.")
    ] = "0",
    follow: Annotated[
        bool, Option("--follow", help="Keep up with a running scan until it finishes.")
    ] = False,
    form: FormatOption = Format.TEXT,
    only: OnlyOption = None,
) -> int:
    """Print a log's events.

    Example: scanner export xi.db --only zero --format csv
    """
    return print_log(log, every_event(form, only), read_integer(after, "--after", 0, 2**62), follow)
