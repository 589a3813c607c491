"""An event log as a problem: the cases as they came, and the resources with the time that each had to give.

Times are whole ticks from the log's first start, so that a replay meets every recorded instant exactly.
"""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import timedelta, timezone
from functools import cache, cached_property
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

import msgspec

from simsched.core.calendar import ALWAYS_OPEN, Calendar
from simsched.core.clock import Clock
from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.validation import require_count, require_names

TICKS_IN_A_SECOND = 1000
MAX_OPERATIONS = 5_000_000
FLOW_METRICS = ("mean_flow_time", "p90_flow_time", "mean_wait")
DUE_METRICS = ("total_tardiness", "weighted_tardiness", "max_tardiness", "late_jobs")
_zones = cache(available_timezones)

Value = float | str | None
Spans = tuple[tuple[int, int], ...]


class Row(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """A stretch of work, with a value for each of the log's `reported` columns."""

    start: int
    end: int
    worker: str = ""
    reported: tuple[Value, ...] = ()


class Operation(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One step of a case, as recorded. An operation with no rows was never served, and left its queue at `start`."""

    activity: str
    resource: str
    ready: int | None  # when it joined the queue; None if it was never seen in one
    start: int
    end: int
    known: tuple[Value, ...] = ()  # a value for each of the log's `known` columns
    rows: tuple[Row, ...] = ()
    effort: int = 0  # how long it kept its resource from starting another
    work: int | None = None  # set if it pauses outside working hours: its length in working time, as `effort` then is


class Case(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One order, ticket or patient, with all its work."""

    name: str
    arrival: int
    operations: tuple[Operation, ...]  # in the order of their starts
    unserved: tuple[Operation, ...] = ()
    finished: bool = True  # none of its work was still going on when the log ends
    due: int | None = None
    weight: float = 1.0


class Resource(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A machine or a person. It has one place for each operation that it can have in hand at once."""

    name: str
    pool: str  # the resources of a pool serve one queue
    barred: tuple[str, ...] = ()  # activities of its pool that it does not do
    calendar: Calendar = ALWAYS_OPEN  # in hours by the clock on the wall
    # For each place, the working time that went to something that the log does not show.
    away: tuple[Spans, ...] = ((),)
    overtime: tuple[Spans, ...] = ((),)  # for each place, the work that it began outside its hours
    like: str = ""  # for an added resource, the recorded one whose copy it is

    @property
    def count(self) -> int:
        return len(self.away)


class Column(msgspec.Struct, frozen=True, array_like=True):
    name: str
    kind: Literal["number", "text", "date"]  # a date is held in ticks


class Log(msgspec.Struct, frozen=True, kw_only=True, dict=True, omit_defaults=True, forbid_unknown_fields=True):
    """An event log as a problem that can be run, compared and improved like any other."""

    name: str = ""
    ticks: int  # how many make an hour, or the log's own unit if it has no dates
    zero: float  # time 0, in seconds since 1970 or in the log's own unit
    # Pairs of a tick and the seconds by which the wall clock is ahead of UTC from then on. Empty without dates.
    offsets: tuple[tuple[int, int], ...] = ()
    zone: str = ""  # the user's name for that clock, if any
    queue_from: Literal["start", "end"] = "end"
    known: tuple[Column, ...] = ()  # the columns known in advance
    reported: tuple[Column, ...] = ()  # the columns known only once a row has ended
    durations_known: bool = False
    objective: str = FLOW_METRICS[0]
    altered: bool = False  # its resources are not as recorded
    # Only cases that arrive from `since` to before `until` are measured. Work begun before `since` runs as recorded.
    since: int | None = None
    until: int | None = None
    resources: tuple[Resource, ...]
    cases: tuple[Case, ...]

    def __post_init__(self) -> None:
        require_count(sum(len(case.operations) for case in self.cases), "operations", MAX_OPERATIONS)
        require_names((case.name for case in self.cases), "case")
        require_names((resource.name for resource in self.resources), "resource")
        if self.ticks < 1 or any(len(one.away) != len(one.overtime) for one in self.resources):
            raise SimschedError("the log's ticks or resources are not as simsched wrote them. Read the log again.")
        if self.zone and self.zone not in _zones():
            raise unknown("time zone", self.zone, sorted(_zones()))
        if self.objective in DUE_METRICS and not self.has_due_dates:
            raise SimschedError(f"{self.objective} needs due dates. Give the log a column due, known in advance.")
        if self.objective not in FLOW_METRICS + DUE_METRICS:
            raise unknown("objective", self.objective, FLOW_METRICS + DUE_METRICS)
        for case in self.cases:
            for operation in case.operations:
                self._require_whole(case, operation)

    def _require_whole(self, case: Case, operation: Operation) -> None:
        in_order = operation.ready is None or (operation.ready <= operation.start and operation.resource in self.named)
        rows = operation.rows and all(len(row.reported) == len(self.reported) for row in operation.rows)
        if not (in_order and rows and operation.start <= operation.end and len(operation.known) == len(self.known)):
            raise SimschedError(f"case {quoted(case.name)} is not as simsched wrote it. Read the log again.")

    def __repr__(self) -> str:
        return f"<Log {self.name}: {len(self.cases):,} cases, {len(self.resources):,} resources>"

    @property
    def dated(self) -> bool:
        return bool(self.offsets)

    @cached_property
    def has_due_dates(self) -> bool:
        return any(case.due is not None for case in self.cases)

    @cached_property
    def named(self) -> dict[str, Resource]:
        return {resource.name: resource for resource in self.resources}

    @cached_property
    def pools(self) -> dict[str, list[Resource]]:
        pools: dict[str, list[Resource]] = {}
        for resource in self.resources:
            pools.setdefault(resource.pool, []).append(resource)
        return pools

    @cached_property
    def horizon(self) -> int:
        """Just after the last recorded end."""
        return max(operation.end for case in self.cases for operation in case.operations) + 1

    @cached_property
    def has_activities(self) -> bool:
        return any(operation.activity for case in self.cases for operation in case.operations)

    @cached_property
    def has_workers(self) -> bool:
        return any(row.worker for case in self.cases for operation in case.operations for row in operation.rows)

    @cached_property
    def share_away(self) -> float:
        """The share of the resources' occupied time that went to something that the log does not show."""
        away = sum(end - start for one in self.resources if not one.like for place in one.away for start, end in place)
        work = sum(operation.effort for case in self.cases for operation in case.operations)
        return away / max(away + work, 1)

    def queued(self) -> Iterator[Operation]:
        """The operations that were served from a queue."""
        return (operation for case in self.cases for operation in case.operations if operation.ready is not None)

    def measures(self, case: Case) -> bool:
        """Whether the case counts in the metrics."""
        within = (self.since is None or case.arrival >= self.since) and (
            self.until is None or case.arrival < self.until
        )
        return within and case.finished and bool(case.operations)

    def wall(self, time: int) -> float:
        """Seconds since 1970 by the clock on the wall."""
        offset = self.offsets[max(0, bisect_right(self.offsets, time, key=lambda change: change[0]) - 1)][1]
        return self.zero + offset + time / TICKS_IN_A_SECOND

    def clock(self) -> Clock | None:
        clock = self.steady_clock()
        return clock._replace(zone=ZoneInfo(self.zone)) if clock and self.zone else clock

    def steady_clock(self) -> Clock | None:
        """The clock of the calendars. It ignores summer time, so that every week is equally long."""
        if not self.dated:
            return None
        return Clock(self.zero, self.ticks / TICKS_IN_A_SECOND, timezone(timedelta(seconds=self.offsets[0][1])))


def task_name(case: str, step: int) -> str:
    return f"{case}-{step}"
