"""The few events around a place in the history that pass a filter."""

import time
from bisect import bisect_right

from scanner.events import Event
from scanner.monitor.filters import NOTABLE, Filter
from scanner.monitor.history import History
from scanner.monitor.recent import SEQ

_STRIDE = 256
_NEAR, _NEAR_IF_SPARSE = 4000, 100_000
_SECONDS_PER_LOOK = 0.02


class Listing:
    """A long search is spread over many looks, so that keys are answered meanwhile."""

    def __init__(self, history: History, wanted: Filter) -> None:
        self.wanted = wanted
        self.searching = False
        self._history = history
        self._found: list[Event] = []
        self._after = self._through = 0  # the stretch that has been searched
        self._lowest, self._highest = history.stretch_for(wanted)

    def around(self, seq: int, count: int, limit: int) -> tuple[list[Event], list[Event]]:
        """Up to `count` matches at or before `seq`, and as many after it but not past `limit`."""
        sparse, history = self.wanted.is_sparse, self._history
        unread = min(seq, history.forgotten, self._highest or seq) - self._through
        is_near = unread < (_NEAR_IF_SPARSE if sparse else _NEAR)
        if self.wanted.text and is_near and self._after < self._through < seq:
            self._search_on(seq)  # which saves searching all that lies before it again
        if not self._after <= seq <= self._through:
            self._found, self._after, self._through = [], seq, seq

        deadline, stride, is_late = time.monotonic() + _SECONDS_PER_LOOK, _STRIDE, False
        while True:
            split = bisect_right(self._found, seq, key=SEQ)
            needs_earlier = split < count and self._after > 0
            needs_later = len(self._found) - split < count and self._through < limit
            self.searching = needs_earlier or needs_later
            if not self.searching or is_late:
                break
            found_before = len(self._found)
            if needs_earlier:
                self._search_back(stride)
            if needs_later:
                is_done = self._highest is not None and self._through >= self._highest
                through = max(self._through, self._lowest) + stride
                self._search_on(limit if is_done else min(limit, through))
            if sparse and len(self._found) == found_before:
                stride *= 2
            is_late = self.wanted is not NOTABLE and time.monotonic() > deadline

        earlier, later = self._found[max(0, split - count) : split], self._found[split:][:count]
        self._trim(split, count + _STRIDE)
        return earlier, [event for event in later if event.seq <= limit]

    def _search_back(self, stride: int) -> None:
        history = self._history
        self._after = min(self._after, self._highest or self._after)
        if self._after <= self._lowest:
            self._after = 0
            return
        only_landmarks = history.reader is None and self._after <= history.forgotten
        start = 0 if only_landmarks else max(0, self._after - stride)
        self._found[:0] = history.matching(start, self._after, self.wanted)
        self._after = start

    def _search_on(self, through: int) -> None:
        through = max(through, self._history.dropped)
        after, end = max(self._through, self._lowest), min(through, self._highest or through)
        self._found += self._history.matching(after, end, self.wanted)
        self._through = through

    def _trim(self, split: int, spare: int) -> None:
        if len(self._found) > split + spare:
            del self._found[split + spare :]
            self._through = self._found[-1].seq
        if split > spare:
            del self._found[: split - spare]
            self._after = self._found[0].seq - 1
