"""What the monitor costs, measured on the real command in a pseudo-terminal of 160 by 50."""

import fcntl
import os
import pty
import select
import statistics
import struct
import subprocess
import tempfile
import termios
import time
from pathlib import Path

from benchmarks import processes
from benchmarks.processes import COMMAND, Cost, Row, finish, scanner, timed

ENVIRONMENT = {
    **{
        name: value
        for name, value in processes.ENVIRONMENT.items()
        if name not in ("COLUMNS", "LINES")
    },
    "TERM": "xterm-256color",
    "COLORTERM": "truecolor",
}
FEW, MANY = 100_000, 1_000_000
PATIENCE = 600.0


class Terminal:
    def __init__(self, *arguments: str) -> None:
        self._screen, inner = pty.openpty()
        fcntl.ioctl(inner, termios.TIOCSWINSZ, struct.pack("4H", 50, 160, 0, 0))
        self._began = time.monotonic()
        self._process = subprocess.Popen(
            [*COMMAND, *arguments], stdin=inner, stdout=inner, stderr=inner, env=ENVIRONMENT
        )
        os.close(inner)

    def read_until(self, text: str | None, seconds: float = PATIENCE) -> None:
        """With no text, just keep the terminal drained for that long."""
        deadline, seen = time.monotonic() + seconds, b""
        while (left := deadline - time.monotonic()) > 0:
            if select.select([self._screen], [], [], left)[0]:
                fresh = os.read(self._screen, 1 << 16)
                if b"\x1b[c" in fresh:
                    os.write(self._screen, b"\x1b[?62c")  # as every real terminal answers
                seen = seen[-200:] + fresh
                if text is not None and text.encode() in seen:
                    return
        if text is not None:
            self._process.terminate()
            raise TimeoutError(f"the monitor never showed {text!r}")

    def answer_time(self, key: str, text: str) -> float:
        pressed = time.monotonic()
        os.write(self._screen, key.encode())
        self.read_until(text)
        return time.monotonic() - pressed

    def quit_at(self, text: str) -> Cost:
        self.read_until(text)
        return self.quit()

    def quit(self) -> Cost:
        seconds = time.monotonic() - self._began
        self.answer_time("q", "\x1b[?1049l")
        cost = finish(self._process, seconds, self._began)
        os.close(self._screen)
        return cost


def scan_of(zeros: int) -> list[str]:
    return ["--count", str(zeros), "--workers", "1"]


def key_times() -> list[float]:
    """From a key to its effect on screen, while the scan runs flat out in the same process."""
    terminal = Terminal("monitor", "--pace", "max", "--workers", "1")
    terminal.read_until("zeros/s")
    terminal.read_until(None, 2.0)
    times = []
    for _ in range(10):
        for key, effect in (("?", "the keys"), ("?", "browse"), ("g", "go to t"), ("\r", "browse")):
            times.append(terminal.answer_time(key, effect))
            terminal.read_until(None, 0.13)
    terminal.quit()
    return times


def measure() -> list[Row]:
    alone = timed(scanner("scan --format jsonl", *scan_of(MANY)), one_core=False)
    many = Terminal("monitor", *scan_of(MANY)).quit_at("FINISHED")
    few = Terminal("monitor", *scan_of(FEW)).quit_at("FINISHED")
    keys = key_times()
    with tempfile.TemporaryDirectory() as folder:
        log = str(Path(folder) / "many.db")
        subprocess.run(
            scanner("scan --only finished --count", MANY, "--log", log),
            env=ENVIRONMENT,
            stdout=subprocess.DEVNULL,
            check=True,
        )
        opening = Terminal("watch", log).quit_at(f"#{MANY}")
    return [
        (
            f"{MANY:,} zeros under the monitor, one worker",
            f"{MANY / many.seconds:,.0f} zeros/s, {alone.seconds / many.seconds:.0%} of the "
            f"headless rate ({alone.cpu_seconds / many.cpu_seconds:.0%} by CPU time)",
        ),
        (
            "From a key to the screen, at full speed",
            f"median {1e3 * statistics.median(keys):.0f} ms, "
            f"slowest of {len(keys)} {1e3 * max(keys):.0f} ms",
        ),
        (
            "The monitor's peak memory",
            f"{few.megabytes:.0f} MB for {FEW:,} zeros, {many.megabytes:.0f} MB for {MANY:,}",
        ),
        (f"Opening `scanner watch` on {MANY:,} zeros", f"{opening.seconds:.2f} s"),
    ]
