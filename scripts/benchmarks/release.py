"""Release 1.0.0, unpacked from the repository's history, to be measured in the same run."""

import atexit
import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from benchmarks.processes import ROOT, Cost, Row, timed

COMMIT = "93e9a90"


@cache
def checkout() -> Path | None:
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        return None
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "scanner"], check=True)
    return folder


def compared(ours: Cost, command: list[str], **options: object) -> str:
    if (source := checkout()) is None:
        return str(ours)
    then = timed(command, source=source, **options)
    return f"{ours}; the release {then}, {then.seconds / ours.seconds:.2f} times as long"


def measure() -> Iterator[Row]:
    """Its own benchmark of logs and of the monitor."""
    if (source := checkout()) is None:
        yield "the release", f"skipped: commit {COMMIT} is not in this clone"
        return
    command = [sys.executable, "scripts/benchmark.py", "logs", "monitor"]
    for line in subprocess.check_output(command, cwd=source, text=True).splitlines()[1:]:
        if line:
            yield line, ""
