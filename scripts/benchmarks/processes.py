"""Timing whole processes. Nothing heavy is imported here: a child's peak memory counts ours."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent.parent
COMMAND = [sys.executable, "-m", "scanner"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}

Row = tuple[str, str]

_SHORT = 6.0  # seconds; shorter runs are repeated


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def on_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def finish(process: subprocess.Popen[bytes], seconds: float | None, began: float) -> Cost:
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{process.args!r} ended with status {process.returncode}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(seconds or time.monotonic() - began, usage.ru_utime + usage.ru_stime, megabytes)


def timed(
    command: list[str],
    *,
    one_core: bool = True,
    before: Callable[[], object] = lambda: None,
    source: Path = ROOT,
) -> Cost:
    """One run if it is long, otherwise the median of three."""

    def once() -> Cost:
        before()
        began = time.monotonic()
        process = subprocess.Popen(
            command,
            stdout=subprocess.DEVNULL,
            env={**ENVIRONMENT, "PYTHONPATH": str(source)},
            cwd=source,
            preexec_fn=on_one_core if one_core else None,
        )
        return finish(process, None, began)

    first = once()
    return first if first.seconds > _SHORT else sorted([first, once(), once()])[1]


def first_line_seconds(command: list[str], containing: bytes = b"", source: Path = ROOT) -> float:
    def once() -> float:
        began = time.monotonic()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, env=ENVIRONMENT, cwd=source, preexec_fn=on_one_core
        ) as process:
            assert process.stdout is not None
            next(line for line in process.stdout if containing in line)
            seconds = time.monotonic() - began
            process.kill()
        return seconds

    return statistics.median(once() for _ in range(3))


def scanner(arguments: str, *more: object) -> list[str]:
    return [*COMMAND, *arguments.split(), *map(str, more)]


def python(code: str) -> list[str]:
    return [sys.executable, "-c", code]


def output_of(script: str) -> str:
    """Of a script in this folder that times itself, on one core."""
    command = [sys.executable, "-P", str(Path(__file__).with_name(f"{script}.py"))]
    return subprocess.check_output(command, env=ENVIRONMENT, preexec_fn=on_one_core, text=True)
