"""A worker's task: survey some blocks, and do all that needs no neighbouring block.

Only the first few zeros have events that mingle with those of the block before. The rest are
ordered, counted, printed and packed here, and the coordinator just gives them their `seq`.
"""

import time
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from scanner.columns.run import Form, Run
from scanner.columns.table import Row, ZeroTable
from scanner.columns.timeline import Timeline
from scanner.decimals import EXACT
from scanner.engine.findings import Block, Findings
from scanner.engine.planning.plan import Plan
from scanner.engine.survey import survey
from scanner.functions.groundwork import Ground


class Wishes(NamedTuple):
    forms: Collection[Form[Any]] = ()
    every_circle: bool = False
    """Otherwise a trace holds just the last circles."""


class Parcel(NamedTuple):
    findings: Findings
    run: Run
    """The events after the seam, as far as they are sure. Its table has every zero found."""
    seam_end: Decimal
    """Where the centre is when the run takes over."""
    seam: list[Row]
    """The zeros with an event before that."""
    zeros_past_seam: int
    waiting: list[Row]
    """The zeros with an event after the run."""


class Delivery(NamedTuple):
    parcels: list[Parcel]
    seconds_per_block: float


def deliver(
    plan: Plan, blocks: Sequence[Block], wishes: Wishes, ground: Ground | None = None
) -> Delivery:
    """Blocks that leave no doubt go in one parcel, which changes no event."""
    began = time.perf_counter()
    groups: list[tuple[list[ZeroTable], Findings]] = []
    for block in blocks:
        table, findings = survey(plan, block, wishes.every_circle, ground)
        if groups and groups[-1][1].is_vouched_for and findings.is_vouched_for:
            tables, earlier = groups.pop()
            if wishes.every_circle:
                findings = findings._replace(
                    earlier_traces=(*earlier.earlier_traces, earlier.trace)
                )
            groups.append(
                ([*tables, table[table.place.up_to(earlier.cut) :]], _both(earlier, findings))
            )
        else:
            groups.append(([table], findings))
    parcels = [_parcel(plan, ZeroTable.joined(tables), findings) for tables, findings in groups]
    for parcel in parcels:
        for form in wishes.forms:
            parcel.run.prepare(form)
    return Delivery(parcels, (time.perf_counter() - began) / len(blocks))


def _both(first: Findings, second: Findings) -> Findings:
    counts = first.counts and second.counts and (first.counts[0], second.counts[1])
    return second._replace(
        block=Block(first.block.low, second.block.high),
        counts=counts,
        on_open_end=first.on_open_end,
    )


def _parcel(plan: Plan, table: ZeroTable, findings: Findings) -> Parcel:
    reach = plan.exact_reach
    # The block before is cut less than a radius past its end, and its zeros leave within another.
    seam_end = EXACT.fma(2, reach, findings.block.low)
    horizon = EXACT.subtract(findings.cut, reach)
    run = Run(Timeline(table, reach).between(seam_end, horizon))
    in_seam = table.place.up_to(EXACT.add(seam_end, reach))
    seam, waiting = table[:in_seam].rows(), still_waiting(table, horizon, reach)
    return Parcel(findings, run, seam_end, seam, table[in_seam:].zeros, waiting)


def still_waiting(table: ZeroTable, horizon: Decimal, reach: Decimal) -> list[Row]:
    """The zeros that have not been announced when the centre is at the horizon."""
    return table[table.place.up_to(EXACT.subtract(horizon, reach)) :].rows()
