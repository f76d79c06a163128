"""What a log costs."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.processes import ENVIRONMENT, Row, first_line_seconds, scanner, timed
from benchmarks.spine import MANY, fed

LAYOUTS = {"--log": (), "--log --compact": ("--compact",)}
HUGE = 10**8


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for count in (100_000, 1_000_000):
            yield from _with_and_without(f"scan --count {count} --format jsonl", count, folder)
        yield from _with_and_without("zeros --count 1000000", 1_000_000, folder, reading=False)
        for layout, options in LAYOUTS.items():
            log = Path(folder) / f"fed{layout}.db"
            arguments = "zeros", "--count", MANY, "--workers", 2, "--log", log, *options
            yield f"zeros --count {MANY} {layout}, two workers", fed(*arguments)
            # Each try is killed, so all but the first resume after a crash.
            seconds = first_line_seconds(scanner("resume --to 10^7 --only zero --workers 1", log))
            yield "  resume, from launch to the first new zero", f"{seconds:.2f} s"


def _with_and_without(arguments: str, count: int, folder: str, reading=True) -> Iterator[Row]:
    command, log = scanner(arguments, "--workers", 1), Path(folder) / "scan.db"
    bare = timed(command)
    yield arguments, str(bare)
    for layout, options in LAYOUTS.items():
        logged = timed([*command, "--log", str(log), *options], before=_gone(log))
        extra, size = logged.seconds / bare.seconds - 1, log.stat().st_size / count
        yield f"  with {layout}", f"{logged}; {extra:.0%} more time, {size:.1f} bytes a zero"
        if reading:
            yield "    export --format jsonl", str(timed(scanner("export --format jsonl", log)))
            yield "    verify", str(timed(scanner("verify", log)))


def huge() -> Iterator[Row]:
    """On every core, with three kills on the way."""
    with tempfile.TemporaryDirectory() as folder:
        log, tiny = Path(folder) / "huge.db", Path(folder) / "tiny.db"
        quietly = "--only", "finished", "--quiet"
        timed(scanner("scan --count 1000 --compact --log", tiny, *quietly), before=_gone(tiny))
        command, began = scanner("scan --compact --count", HUGE, "--log", log), time.monotonic()
        for seconds in (11.3, 23.1, 37.7):
            with subprocess.Popen([*command, *quietly], env=ENVIRONMENT) as process:
                time.sleep(seconds)
                process.kill()
            command = scanner("resume", log)
        last = subprocess.check_output([*command, *quietly, "--format=jsonl"], env=ENVIRONMENT)
        seconds, ending = time.monotonic() - began, json.loads(last)
        totals = ", ".join(f"{key} {ending[key]:,}" for key in ("zeros", "expected", "unresolved"))
        yield f"{HUGE:,} zeros into a compact log", f"{seconds:.0f} s; {totals}"
        yield "  bytes a zero", f"{log.stat().st_size / HUGE:.1f}"
        for there, here in (
            ("status", "status"),
            ("export --after-index 77000000 --count 10", "export --after-index 770 --count 10"),
            ("export --from 30000000 --to 30000004", "export --from 1000 --to 1012"),
        ):
            small = timed(scanner(here, tiny))
            yield f"  {there}", f"{timed(scanner(there, log))}; on 1,000 zeros {small}"
        check = timed(scanner("verify --quiet", log), one_core=False)
        yield "  verify", f"{check}; {check.seconds / seconds:.1%} of the scan's time"
        picture = Path(folder) / "log.png"
        yield "  plot log", str(timed(scanner("plot log --quiet", log, "-o", picture)))


def _gone(path: Path) -> Callable[[], None]:
    return lambda: path.unlink(missing_ok=True)
