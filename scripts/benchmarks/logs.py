"""What a log costs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import Row, first_line_seconds, scanner, timed


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "scan.db"
        for count in (100_000, 1_000_000):
            arguments = f"scan --count {count} --format jsonl"
            plain = timed(scanner(arguments, "--workers", 1))
            logged = timed(
                scanner(arguments, "--workers", 1, "--log", log),
                before=lambda: log.unlink(missing_ok=True),
            )
            extra, size = logged.seconds / plain.seconds - 1, log.stat().st_size / count
            yield arguments, str(plain)
            yield "  with --log", f"{logged}; {extra:.0%} more time, {size:.0f} bytes a zero"
            yield "  export --format jsonl", str(timed(scanner("export --format jsonl", log)))
        # Each try is killed, so all but the first resume after a crash.
        seconds = first_line_seconds(scanner("resume --to 10^7 --only zero --workers 1", log))
        yield "  resume, from launch to the first new zero", f"{seconds:.2f} s"
