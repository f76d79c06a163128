"""The command line: arguments in, one call out."""

import codecs
import gc
import io
import logging
import os
import re
import sys
from typing import NoReturn

from scanner.cli.exits import Status, leave, tell
from scanner.errors import InputError, ScannerError
from scanner.workers.blas import ONE_THREAD

_OWN_OPTIONS = ("--help", "-h", "--version")
_PLAIN_SIGNS = {"━": "#", "·": ".", "–": "-", "−": "-", "±": "+/-", "′": "'", "…": "...", "×": "x"}


def main() -> NoReturn:
    os.environ.update(ONE_THREAD)  # before numpy is imported; more cores come from workers
    logging.getLogger().addHandler(logging.NullHandler())  # or Dask prints its own tracebacks
    gc.set_threshold(50_000)  # imports and blocks make many objects, and next to no garbage cycles
    _allow_for_encodings()
    try:
        leave(run(sys.argv[1:]))
    except KeyboardInterrupt:
        leave(Status.INTERRUPTED)


def _allow_for_encodings() -> None:
    """A console or a pipe may have a code page, as on Windows, with no Ξ or ρ in it."""
    codecs.register_error("spelt", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelt")


def _spelt(error: UnicodeError) -> tuple[str, int]:
    import unicodedata

    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(sign, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title(), error.start + 1
    return _PLAIN_SIGNS.get(sign) or ascii(sign)[1:-1], error.start + 1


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
