"""The ledger: from each parcel to numbered, durable events, leg after leg.

Everything here blocks, on arithmetic or on the disk, so `Scan` calls it from one thread of its own.
"""

import os
from decimal import Decimal
from typing import TYPE_CHECKING, Self

import msgspec

from scanner.columns.run import Run, as_objects
from scanner.engine.plan import Plan
from scanner.errors import InputError
from scanner.events import Event, Finished
from scanner.settings import FunctionSpec
from scanner.stream.checkpoint import Checkpoint, fingerprint_of
from scanner.stream.parcel import Parcel
from scanner.stream.sequencer import Sequencer
from scanner.stream.tally import Tally

if TYPE_CHECKING:
    from scanner.log.writer import LogWriter

LogPath = str | os.PathLike[str]


class Ledger:
    def __init__(self, plan: Plan, log: LogPath | None, state: Checkpoint | None = None) -> None:
        self.plan, self.log = plan, log
        self.finished: Finished | None = None
        self._state = state or Checkpoint(plan.function.name, plan.settings, Tally(plan.start, 0))
        self._resumed_from: str | None = None
        self._writer: LogWriter | None = None

    @classmethod
    def resumed(cls, log: LogPath, function: FunctionSpec | None, target: Decimal | None) -> Self:
        from scanner.log.reader import LogReader

        reader, name = LogReader(log), os.fspath(log)
        text = reader.checkpoint()
        state = Checkpoint.from_text(text, name)
        if target is not None:
            come_to = state.tally.cut if state.tally.reached is None else state.tally.reached
            come_to = (state.settings.start or Decimal(0)) if come_to is None else come_to
            if target < come_to:
                raise InputError(f"{name} has already come to t = {come_to}, past {target}")
            state.target = target
        ledger = cls(state.plan(function, name), log, state)
        ledger._resumed_from = text
        if state.tally.reached is not None:
            last = reader.page(state.tally.seq - 1, 1)
            ledger.finished = last[0] if last and isinstance(last[0], Finished) else None
        ledger._next_plan(
            max(ledger.plan.start, state.tally.reached or ledger.plan.start)
        )  # may refuse
        return ledger

    @property
    def tally(self) -> Tally:
        return self._state.tally

    @property
    def is_done(self) -> bool:
        return self.tally.reached is not None

    def open(self) -> list[Event | Run]:
        """Take up the log. Returns the `started` event, unless a leg is already under way."""
        if self._resumed_from is None:
            events = self._begin_leg(self.plan)
            if self.log is not None:
                from scanner.log.writer import LogWriter

                self._writer = LogWriter.create(self.log, events, self._state.to_text())
            return [*events]
        if self.is_done and self._next_plan(self.tally.reached) is None:
            return []
        from scanner.log.writer import LogWriter

        assert self.log is not None
        self._writer = LogWriter.reopen(self.log)
        if self._writer.checkpoint() != self._resumed_from:
            raise InputError(f"another scan wrote to {os.fspath(self.log)} just now: resume again")
        if self._writer_has_lost_events():
            raise InputError(
                f"{os.fspath(self.log)} has been edited: its last event is not number "
                f"{self.tally.seq}, where its checkpoint is"
            )
        return self._commit([])

    def advance(self, parcel: Parcel) -> list[Event | Run]:
        return self._commit(Sequencer(self.plan, self.tally, parcel).advance())

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def _writer_has_lost_events(self) -> bool:
        from scanner.log.reader import LogReader

        assert self.log is not None
        return LogReader(self.log).last_seq() != self.tally.seq

    def _commit(self, events: list[Event | Run]) -> list[Event | Run]:
        """The end of one leg and the start of the next go together, so followers carry on."""
        if events and isinstance(events[-1], Finished):
            self.finished = events[-1]
        if following := self._next_plan(self.tally.reached):
            events += self._begin_leg(following)
        if self._writer is not None:
            self._writer.commit(as_objects(events), self._state.to_text())
        return events

    def _next_plan(self, reached: Decimal | None) -> Plan | None:
        """The leg that would lead from there to the target, if there is any way to go."""
        plan, target = self.plan, self._state.target
        if reached is None or target is None or target <= reached:
            return None
        # Going on by index keeps the second zero of a pair that the count has split.
        by_index = plan.after_index is not None and self.is_done and reached != plan.stop
        last = (plan.after_index or 0) + (plan.settings.count or 0)
        splits_pair = by_index and plan.function.census and plan.function.census.expects_pairs
        settings = msgspec.structs.replace(
            plan.settings,
            start=None if splits_pair else reached,
            after_index=last if splits_pair else None,
            stop=target,
            count=None,
        )
        return Plan(plan.spec, settings)

    def _begin_leg(self, plan: Plan) -> list[Event]:
        seq = self.tally.seq + 1
        marks = fingerprint_of(plan) if self.log is not None else []
        self.plan, self.finished = plan, None
        self._state = Checkpoint(
            plan.function.name, plan.settings, Tally(plan.start, seq), fingerprint=marks
        )
        return [plan.started(seq)]
