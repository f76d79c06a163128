"""The command line: arguments in, one call out."""

import gc
import logging
import os
import sys
from typing import NoReturn

from scanner.cli.exits import Status, leave, tell
from scanner.errors import InputError, ScannerError
from scanner.workers.blas import ONE_THREAD

_OWN_OPTIONS = ("--help", "-h", "--version")


def main() -> NoReturn:
    os.environ.update(ONE_THREAD)  # before numpy is imported; more cores come from workers
    logging.getLogger().addHandler(logging.NullHandler())  # or Dask prints its own tracebacks
    gc.set_threshold(50_000)  # imports and blocks make many objects, and next to no garbage cycles
    try:
        leave(run(sys.argv[1:]))
    except KeyboardInterrupt:
        leave(Status.INTERRUPTED)


def run(arguments: list[str]) -> int:
    import click

    from scanner.cli.app import app

    if not arguments or (arguments[0].startswith("-") and arguments[0] not in _OWN_OPTIONS):
        arguments = ["monitor", *arguments]
    try:
        return int(app(arguments, prog_name="scanner", standalone_mode=False) or Status.DONE)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "scanner"
        tell(f"{error.format_message().rstrip('.')} (see {command} --help)")
        return Status.BAD_INPUT
    except click.Abort:
        return Status.INTERRUPTED
    except ScannerError as error:
        tell(str(error))
        return Status.BAD_INPUT if isinstance(error, InputError) else Status.FAILED
