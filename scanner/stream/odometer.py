"""How far a scan has come, how fast, and how long it has to go."""

import time

from scanner.stream.ledger import Ledger
from scanner.stream.progress import Progress


class Odometer:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._reset()

    def _reset(self) -> None:
        self._plan, self._began = self._ledger.plan, time.monotonic()
        self._zeros_before, self._fraction_before = (
            self._ledger.tally.zeros,
            self._fraction() or 0.0,
        )

    def _fraction(self) -> float | None:
        plan, tally = self._ledger.plan, self._ledger.tally
        if tally.reached is not None:
            return 1.0
        shares = []
        if plan.settings.count is not None:
            shares.append(tally.zeros / plan.settings.count)
        if plan.stop is not None and plan.stop > plan.start:
            shares.append(float((tally.position - plan.start) / (plan.stop - plan.start)))
        return min(1.0, max(shares)) if shares else None

    def share_left(self) -> float:
        """Of the work that there was when this run began."""
        return (1 - (self._fraction() or 0.0)) / max(1e-9, 1 - self._fraction_before)

    def reading(self) -> Progress:
        if self._ledger.plan is not self._plan:
            self._reset()
        tally, fraction, left = self._ledger.tally, self._fraction(), self.share_left()
        elapsed = max(1e-9, time.monotonic() - self._began)
        return Progress(
            position=tally.position if tally.reached is None else tally.reached,
            zeros=tally.zeros,
            rate=(tally.zeros - self._zeros_before) / elapsed,
            fraction=fraction,
            seconds_left=elapsed * left / (1 - left) if left < 1 else None,
        )
