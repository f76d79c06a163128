"""The commands that run a scan or show its events."""

import shlex
from dataclasses import replace
from typing import Annotated

from typer import Option

from scanner.cli.exits import tell
from scanner.cli.formats import Format, Renderer, read_kinds
from scanner.cli.options import (
    FormatOption,
    LogArgument,
    OnlyOption,
    ScanOptions,
    SchedulerOption,
    WorkersOption,
    text_option,
    with_scan_options,
)
from scanner.cli.printing import print_log, print_scan
from scanner.decimals import read_integer
from scanner.events import EVENT_TYPES, Zero


def every_event(form: Format, only: str | None) -> Renderer:
    return Renderer(form, read_kinds(only, EVENT_TYPES.values()))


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


@with_scan_options
def scan(options: ScanOptions, form: FormatOption = Format.TEXT, only: OnlyOption = None) -> int:
    """Scan, printing the events.

    Example: scanner scan -f davenport-heilbronn --from 80 --to 90
    """
    renderer = every_event(form, only)
    return print_scan(options.scan(), renderer, command_to_resume(options))


@with_scan_options
def zeros(options: ScanOptions, form: FormatOption = Format.TEXT, only: OnlyOption = None) -> int:
    """Scan, printing the zeros alone.

    Text is index, tab, Re t. A zero that is off the axis or multiple adds Im t and multiplicity.

    Example: scanner zeros --after-index 10^12 --count 10
    """
    renderer = Renderer(form, read_kinds(only, [Zero]), bare_zeros=True)
    return print_scan(options.scan(), renderer, command_to_resume(options))


@with_scan_options
def monitor(options: ScanOptions, form: FormatOption = Format.TEXT, only: OnlyOption = None) -> int:
    """Scan, shown live. Off a terminal it prints as scan does.

    Example: scanner monitor -f davenport-heilbronn --from 80 --to 120
    """
    renderer = every_event(form, only)
    if options.stop is None and options.count is None and not options.has_range:
        options = replace(options, stop="100")
        tell("not on a terminal, so printing the events up to t = 100; use --to for more")
    return print_scan(options.scan(), renderer, command_to_resume(options))


def resume(
    log: LogArgument,
    stop: Annotated[
        str | None, text_option("--to", value="T", help="End here, extending the log if need be.")
    ] = None,
    function: Annotated[
        str | None,
        text_option(
            "--function", "-f", value="F", help="The log's function, if it is Python code."
        ),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    form: FormatOption = Format.TEXT,
    only: OnlyOption = None,
) -> int:
    """Carry on a logged scan, or extend a finished one. Prints the new events.

    Example: scanner resume xi.db --to 2000
    """
    from scanner.pipeline.scan import Scan

    renderer = every_event(form, only)
    scan = Scan.resume(log, stop=stop, function=function, workers=workers, scheduler=scheduler)
    if scan.finished is not None and stop is None:
        tell(f"{log} is already finished, at t = {scan.finished.to}; extend it with --to")
    renderer.digits = scan._stage.plan.settings.digits
    return print_scan(scan, renderer, resume_command(log, function, stop, scheduler))


def export(
    log: LogArgument,
    after: Annotated[
        str, text_option("--after", value="SEQ", help="Only events with a later seq.")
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
