"""The events so far, by seq: the latest in memory, and the rest in the log if there is one."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import Any

from scanner.errors import ScannerError
from scanner.events import Crossing, Event, Pole, Started, Zero
from scanner.log.reader import LogReader
from scanner.monitor.filters import Filter
from scanner.monitor.positions import moment_of, moved, reach_of

RECENT_EVENTS = 100_000
OLD_LANDMARKS = 20_000
_PAGE = 256
_FEW = 8
SEQ = attrgetter("seq")


class History:
    """Without a log, only the landmarks of older events are kept: rank-two crossings, unresolved
    stretches, and the two ends of each leg."""

    def __init__(self, reader: LogReader | None = None) -> None:
        self.reader = reader
        self.last = 0
        self.legs: list[Started] = []
        self.horizon: Decimal | None = None
        """No event that is still to come happens before the centre gets here."""
        self.failure: ScannerError | None = None
        self._recent: list[Event] = []
        self._landmarks: list[Event] = []
        self._page = lru_cache(32)(self._read_page)

    @property
    def forgotten(self) -> int:
        """Events up to this seq are not in memory."""
        return self.last - len(self._recent)

    def extend(self, events: Sequence[Any]) -> None:
        landmarks = [
            event
            for event in events
            if (event.rank == 2 if (kind := type(event)) is Crossing else kind not in (Zero, Pole))
        ]
        self._landmarks += landmarks
        self.legs += [event for event in landmarks if isinstance(event, Started)]
        self._recent += events
        self.last = events[-1].seq

    def forget_before(self, seq: int) -> None:
        """Keep memory bounded, but keep everything from `seq` on."""
        if (surplus := seq - self.forgotten - RECENT_EVENTS) > 0:
            del self._recent[:surplus]
            old = bisect_right(self._landmarks, self.forgotten, key=SEQ)
            del self._landmarks[: max(0, old - OLD_LANDMARKS)]

    def leg_at(self, seq: int) -> Started | None:
        return self.legs[max(0, bisect_right(self.legs, seq, key=SEQ) - 1)] if self.legs else None

    def event(self, seq: int) -> Event | None:
        return next(iter(self.between(seq - 1, seq)), None)

    def moment(self, event: Event) -> Decimal | None:
        return moment_of(event, self.leg_at(event.seq))

    def between(self, after: int, through: int) -> list[Event]:
        """Those with after < seq <= through."""
        after, through, forgotten = max(after, 0), min(through, self.last), self.forgotten
        recent = self._recent[max(0, after - forgotten) : max(0, through - forgotten)]
        through = min(through, forgotten)
        if after >= through:
            return recent
        if self.reader is None:
            return _within(self._landmarks, after, through) + recent
        starts = range(after - after % _PAGE, through, _PAGE)
        pages = (self._page(start, min(_PAGE, forgotten - start)) for start in starts)
        return [event for page in pages for event in _within(page, after, through)] + recent

    def matching(self, after: int, through: int, wanted: Filter) -> list[Event]:
        if not wanted.is_sparse:
            return wanted.apply(self.between(after, through))
        if (reader := self.reader) is None:
            return wanted.apply(_within(self._landmarks, after, through))

        def page(seq: int) -> list[Event]:
            if wanted.notable:
                return reader.notable(seq, _PAGE)
            return reader.page(seq, _PAGE, wanted.kinds)

        found: list[Event] = []
        logged = min(through, self.forgotten)
        while after < logged:
            events = self._read(page, after)
            found += _within(events, after, logged)
            after = min(events[-1].seq, logged) if len(events) >= _PAGE else logged
        return wanted.apply(found + _within(self._landmarks, after, through))

    def seq_at(self, height: Decimal) -> int:
        """Of the first event at or past this height; `last` + 1 if there is none yet."""

        def is_past(seq: int) -> bool:
            event = self._probe(seq)
            moment = None if event is None else self.moment(event)
            return moment is not None and moment >= height

        first = 1 if self.reader else self.forgotten + 1
        return first + bisect_left(range(first, self.last + 1), True, key=is_past)

    def stretch_for(self, wanted: Filter) -> tuple[int, int | None]:
        """Every match in the log has after < seq <= through. None leaves the end open."""
        after, through, reader = 0, self.last + 1, self.reader
        if reader is not None and wanted.heights is not None:
            margin = 3 * max(map(reach_of, self.legs), default=1.0)
            after = self.seq_at(moved(wanted.heights[0], -margin)) - 1
            through = self.seq_at(moved(wanted.heights[1], margin))
        elif reader is not None and (index := wanted.index) is not None:

            def is_past(seq: int) -> bool:
                zeros: list[Any] = self._read(lambda: reader.page(seq, _FEW, [Zero]))
                return next((zero.index >= index for zero in zeros if zero.index is not None), True)

            after = bisect_left(range(self.last), True, key=is_past)
            through = after + _PAGE * _FEW
        return after, through if through <= self.last else None

    def _probe(self, seq: int) -> Event | None:
        """Like `event`, without reading the page around it."""
        if self.reader is None or seq > self.forgotten:
            return self.event(seq)
        return next(iter(self._read(self.reader.page, seq - 1, 1)), None)

    def _read_page(self, after: int, count: int) -> list[Event]:
        assert self.reader is not None
        return _within(self._read(self.reader.page, after, count), after, after + count)

    def _read(self, query: Callable[..., list[Event]], *arguments: int) -> list[Event]:
        try:
            return query(*arguments)
        except ScannerError as error:
            self.failure = error
            return []


def _within(events: list[Event], after: int, through: int) -> list[Event]:
    return events[bisect_right(events, after, key=SEQ) : bisect_right(events, through, key=SEQ)]
