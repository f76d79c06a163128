"""Ways of running the product that many tests share."""

import asyncio
import os
import subprocess
import sys
import time
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

import flint

import scanner

ROOT = Path(__file__).parent.parent
PUBLISHED = ROOT.parent / "shared" / "reference"
"""Published tables, which are not part of the project. Tests that read them are marked."""

COMMAND = [sys.executable, "-m", "scanner"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT), "TERM": "xterm-256color"}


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


def flint_zero(index):
    """The ordinate of a zero of zeta, to 35 digits, by FLINT."""
    with flint.ctx.workprec(160):
        return Decimal(flint.acb.zeta_zero(index).imag.mid().str(40, radius=False))


def assert_well_formed(events):
    """What every stream of one leg promises, whatever the function."""
    assert [event.seq for event in events] == list(range(1, len(events) + 1))
    started, *_, finished = events
    assert (started.type, finished.type) == ("started", "finished")
    crossings = of_kind(events, scanner.Crossing)
    assert [crossing.at for crossing in crossings] == sorted(crossing.at for crossing in crossings)
    passed = defaultdict(list)
    for crossing in crossings:
        assert abs(abs(complex(*crossing.u)) - 1) < 1e-6 or _is_tiny(crossing)
        for im in {crossing.im, crossing.im.copy_negate()} if crossing.rank == 2 else {crossing.im}:
            passed[crossing.re, im].append(crossing)
    found = of_kind(events, scanner.Zero | scanner.Pole)
    assert [(each.re, each.im) for each in found] == sorted(passed)
    for each in found:
        entry, exit_ = passed[each.re, each.im]
        assert (entry.direction, exit_.direction) == ("enter", "leave")
        assert entry.at < each.re < exit_.at and exit_.seq < each.seq
        assert entry.multiplicity == exit_.multiplicity == signed_multiplicity(each)
    assert finished.zeros == sum(zero.multiplicity for zero in of_kind(events, scanner.Zero))
    assert finished.unresolved == len(of_kind(events, scanner.Unresolved))


def _is_tiny(crossing):
    """Whether its circle is so small that the position's last digit shows in u."""
    return abs(crossing.at - crossing.re).adjusted() - crossing.re.as_tuple().exponent < 7


def signed_multiplicity(event):
    return event.multiplicity if isinstance(event, scanner.Zero) else -event.multiplicity


def complete_scan(*arguments, **options):
    """The events of a scan that must be well formed and leave no doubt."""
    events = scan_events(*arguments, **options)
    assert_well_formed(events)
    assert events[-1].complete, of_kind(events, scanner.Unresolved)
    return events


def complete_zeros(*arguments, **options):
    return of_kind(complete_scan(*arguments, **options), scanner.Zero)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return result


def unreported(events, truth):
    """Fails on anything invented or misplaced. Returns the true points that were not reported."""
    left = dict(truth)
    for each in of_kind(events, scanner.Zero | scanner.Pole):
        near = [z for z in left if abs(z - each.t) <= each.error + 2e-16 * abs(z)]
        assert sum(left.pop(z) for z in near) == signed_multiplicity(each), each
    return left
