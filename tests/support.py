"""Ways of running the product that many tests share."""

import asyncio
import os
import subprocess
import sys
from pathlib import Path

import scanner

ROOT = Path(__file__).parent.parent
PUBLISHED = ROOT.parent / "shared" / "reference"
"""Published tables, which are not part of the project. Tests that read them are marked."""

COMMAND = [sys.executable, "-m", "scanner"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


def run_command(*arguments, timeout=120, **options):
    """The real command, in a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=timeout,
        env=ENVIRONMENT,
        check=False,
        **options,
    )


def start_command(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], env=ENVIRONMENT, **pipes | options)


def events_of(scan):
    async def collect():
        async with scan:
            return [event async for batch in scan.subscribe().batches() for event in batch]

    return asyncio.run(collect())


def scan_events(*arguments, **options):
    if "scheduler" not in options:
        options.setdefault("workers", 1)
    return events_of(scanner.Scan(*arguments, **options))


def of_kind(events, kind):
    return [event for event in events if isinstance(event, kind)]
