"""What Textual leaves to us: the terminal's background, and surviving its loss."""

import contextlib
import io
import os
import re
import select
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import Any

_ANSWER_SECONDS = 0.3
_HELD_BYTES_SHOWN = 1 << 15
# Every terminal answers the second question, so one that ignores the first causes no wait.
_ASK_BACKGROUND = b"\x1b]11;?\x1b\\\x1b[c"
_LAST_ANSWER = re.compile(rb"\x1b\[\?[0-9;]*c")
_COLOUR = re.compile(rb"rgba?:([0-9a-f]{2})\w*/([0-9a-f]{2})\w*/([0-9a-f]{2})", re.IGNORECASE)


def wants_colour() -> bool:
    return not os.environ.get("NO_COLOR")


def is_light() -> bool:
    if colour := _COLOUR.search(_ask_background()):
        red, green, blue = (int(part, 16) for part in colour.groups())
        return 0.3 * red + 0.59 * green + 0.11 * blue > 128
    return os.environ.get("COLORFGBG", "").rpartition(";")[2] in ("7", "15")


def _ask_background() -> bytes:
    if sys.platform == "win32":
        return b""
    import termios
    import tty

    answer, keyboard = b"", sys.stdin.fileno()
    with contextlib.suppress(OSError, termios.error):
        before = termios.tcgetattr(keyboard)
        try:
            tty.setcbreak(keyboard, termios.TCSANOW)
            os.write(sys.stdout.fileno(), _ASK_BACKGROUND)
            deadline = time.monotonic() + _ANSWER_SECONDS
            while not _LAST_ANSWER.search(answer) and (left := deadline - time.monotonic()) > 0:
                if select.select([keyboard], [], [], left)[0]:
                    answer += os.read(keyboard, 256)
        finally:
            termios.tcsetattr(keyboard, termios.TCSANOW, before)
    return answer


class _Forgiving(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


@contextlib.contextmanager
def drawing_on_standard_output() -> Iterator[None]:
    """Textual draws on standard error, which may be a file, and hangs once a write has failed."""
    raw = _Forgiving(sys.stdout.fileno(), "w", closefd=False)
    before = sys.__stderr__
    with io.TextIOWrapper(io.BufferedWriter(raw, 1 << 16), "utf-8", "replace") as screen:
        sys.__stderr__ = screen  # type: ignore[misc]
        try:
            yield
        finally:
            sys.__stderr__ = before  # type: ignore[misc]


@contextlib.contextmanager
def standard_error_held() -> Iterator[None]:
    """What worker processes print would land on the picture, so the end of it comes afterwards."""
    if not os.isatty(2):
        yield
        return
    with tempfile.TemporaryFile() as held, _Forgiving(os.dup(2), "w") as terminal:
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(terminal.fileno(), 2)
            held.seek(max(0, held.seek(0, os.SEEK_END) - _HELD_BYTES_SHOWN))
            terminal.write(held.read())
