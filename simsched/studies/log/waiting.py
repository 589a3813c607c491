"""Where the cases of a log waited, and what their resources were doing meanwhile."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simsched.logs import spans
from simsched.logs.problem import Case, Log
from simsched.logs.resources.hours import open_spans

from .idleness import unexplained_absences


class Waits(NamedTuple):
    """The total waiting at one pool or activity, by what the pool was doing. In hours, or the log's own unit."""

    name: str
    operations: int
    busy: float  # everyone on duty had other work
    closed: float  # nobody was on duty
    unexplained: float  # someone on duty had no work that the log shows

    @property
    def total(self) -> float:
        return self.busy + self.closed + self.unexplained


class Waiting(NamedTuple):
    """Where a log's cases waited. Each list has the longest total wait first."""

    by_pool: list[Waits]
    by_activity: list[Waits]

    @property
    def overall(self) -> Waits:
        return Waits("", *(sum(column) for column in list(zip(*self.by_pool))[1:]))

    @property
    def bottlenecks(self) -> list[str]:
        """The pools, beginning with the one where work waits longest behind other cases.

        Waits beside an idle or closed resource only break ties, since that resource's load did not cause them.
        """
        return [one.name for one in sorted(self.by_pool, key=lambda one: (-round(one.busy, 2), -one.total))]


class _Wait(NamedTuple):
    resource: str
    activity: str
    start: int
    end: int
    is_first: bool  # it is the wait before an operation, and not a pause between its rows


def waiting(log: Log) -> Waiting:
    at_pool: dict[str, list[_Wait]] = defaultdict(list)
    for wait in (wait for case in log.cases for wait in _waits(case) if wait.resource):
        at_pool[log.named[wait.resource].pool].append(wait)
    worked: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for operation in (op for case in log.cases for op in case.operations if op.resource):
        worked[log.named[operation.resource].pool] += [(row.start, row.end) for row in operation.rows]
    absences = unexplained_absences(log)
    by_pool: dict[str, np.ndarray] = {}
    by_activity: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(4))
    for pool, own in at_pool.items():
        members, waits = log.pools[pool], spans.spans([(wait.start, wait.end) for wait in own])
        hours = spans.either(*(open_spans(log, one.calendar, 0, log.horizon + 1) for one in members))
        away = spans.either(*(absences[one.name] for one in members))
        # A pause within an operation is in no queue, so a pool that has nothing at all in hand counts as away too.
        away = spans.either(away, spans.without(hours, spans.covered(spans.spans(worked[pool]))))
        whole, opened, unseen = np.diff(waits), np.diff(spans.before(hours, waits)), np.diff(spans.before(away, waits))
        split = np.hstack([opened - unseen, whole - opened, unseen]) / log.ticks
        parts = np.column_stack([[wait.is_first for wait in own], split])
        by_pool[pool] = parts.sum(axis=0)
        for wait, part in zip(own, parts):
            by_activity[wait.activity] += part
    return Waiting(_longest_first(by_pool), _longest_first(by_activity))


def _waits(case: Case) -> Iterator[_Wait]:
    """The stretches in which nobody worked on the case. Each counts for the operation whose row ends it."""
    rows = sorted(
        (row.start, step, number, row.end)
        for step, op in enumerate(case.operations)
        for number, row in enumerate(op.rows)
    )
    free = case.arrival
    for start, step, number, end in rows:
        operation = case.operations[step]
        # Time on the way, before the case joined the queue, is no wait at this resource.
        since = free if number or operation.ready is None else max(operation.ready, free)
        if since < start or not number:
            yield _Wait(operation.resource, operation.activity, min(since, start), start, not number)
        free = max(free, end)


def _longest_first(sums: dict[str, np.ndarray]) -> list[Waits]:
    found = (Waits(name, int(own[0]), *own[1:].tolist()) for name, own in sums.items())
    return sorted(found, key=lambda waits: -waits.total)
