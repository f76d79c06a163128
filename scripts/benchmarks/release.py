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

from benchmarks.processes import ROOT, Cost, Job, Row, in_turn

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


def compared(ours: Job, theirs: Job | None = None) -> tuple[Cost, str]:
    """Our cost, and both in words. The release does the same job, unless it is given its own."""
    if (source := checkout()) is None:
        (now,) = in_turn(ours)
        return now, str(now)
    now, then = in_turn(ours, (theirs or ours)._replace(source=source))
    return now, f"{now}; the release {then}, {then.seconds / now.seconds:.2f} times as long"


def monitor() -> Iterator[Row]:
    """By its own benchmark."""
    if (source := checkout()) is None:
        yield "the release", f"skipped: commit {COMMIT} is not in this clone"
        return
    command = [sys.executable, "scripts/benchmark.py", "monitor"]
    for line in subprocess.check_output(command, cwd=source, text=True).splitlines()[3:]:
        yield line.strip(), ""
