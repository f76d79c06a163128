"""The few events around a place in the history that pass a filter."""

import time
from bisect import bisect_right

from scanner.events import Event
from scanner.monitor.filters import Filter
from scanner.monitor.history import SEQ, History

_STRIDE = 1024
_SECONDS_PER_LOOK = 0.02


class Listing:
    """A long search is spread over many looks, so that keys are answered meanwhile."""

    def __init__(self, history: History, wanted: Filter) -> None:
        self.wanted = wanted
        self.searching = False
        self._history = history
        self._found: list[Event] = []
        self._after = self._through = 0  # the stretch that has been searched

    def around(self, seq: int, count: int, limit: int) -> tuple[list[Event], list[Event]]:
        """Up to `count` matches at or before `seq`, and as many after it but not past `limit`."""
        sparse, history = self.wanted.is_sparse, self._history
        cheap_to_join = sparse or (bool(self.wanted.text) and self._through >= history.forgotten)
        if self._through < seq and cheap_to_join and self._after < self._through:
            self._search_on(seq)
        if not self._after <= seq <= self._through:
            self._found, self._after, self._through = [], seq, seq

        deadline, stride = time.monotonic() + _SECONDS_PER_LOOK, _STRIDE
        while True:
            split = bisect_right(self._found, seq, key=SEQ)
            needs_earlier = split < count and self._after > 0
            needs_later = len(self._found) - split < count and self._through < limit
            self.searching = needs_earlier or needs_later
            if not self.searching or (not sparse and time.monotonic() > deadline):
                break
            found_before = len(self._found)
            if needs_earlier:
                self._search_back(stride)
            if needs_later:
                self._search_on(min(limit, self._through + stride))
            if sparse and len(self._found) == found_before:
                stride *= 2

        earlier, later = self._found[max(0, split - count) : split], self._found[split:][:count]
        self._trim(split, count + _STRIDE)
        return earlier, [event for event in later if event.seq <= limit]

    def _search_back(self, stride: int) -> None:
        history = self._history
        only_landmarks = history.reader is None and self._after <= history.forgotten
        start = 0 if only_landmarks else max(0, self._after - stride)
        self._found[:0] = history.matching(start, self._after, self.wanted)
        self._after = start

    def _search_on(self, through: int) -> None:
        if self._history.reader is None:
            through = max(through, self._history.forgotten)
        self._found += self._history.matching(self._through, through, self.wanted)
        self._through = through

    def _trim(self, split: int, spare: int) -> None:
        if len(self._found) > split + spare:
            del self._found[split + spare :]
            self._through = self._found[-1].seq
        if split > spare:
            del self._found[: split - spare]
            self._after = self._found[0].seq - 1
