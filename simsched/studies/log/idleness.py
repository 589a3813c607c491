"""The pools whose waits the log does not explain, and a reading of the log in which those waits are outside delays.

A log shows when a case was ready at the earliest, but not when it really was: it may have been with a customer or a
supplier. If a resource often stands idle while cases seem to wait for it, then that resource is not what they wait for,
or it has work that the log does not show. The log cannot tell which, so no what-if may promise to shorten those waits.
"""

from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np
from msgspec.structs import replace

from simsched.logs import spans
from simsched.logs.problem import Log, Operation, Resource
from simsched.logs.resources.hours import open_spans, resources_without_times

# A pool is idle if this share of its operations, and at least this many, follow a spell of idleness beside a queue.
# Breakdowns and sick leave are rarer than that. Outside delays cause such spells even at a load of 85%.
_OFTEN, _FEWEST_SPELLS = 0.05, 3


def unexplained_absences(log: Log) -> dict[str, np.ndarray]:
    """When each resource was away with nothing to show for it.

    The simulation also counts as away the work that keeps its recorded time: operations that never queued, and the
    later rows of an operation. The log does show that work.
    """
    shown: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for operation in (op for case in log.cases for op in case.operations):
        rows = operation.rows if operation.ready is None else operation.rows[1:]
        shown[operation.resource] += [(row.start, row.end) for row in rows]
    return {
        one.name: spans.without(spans.either(*map(spans.spans, one.away)), spans.covered(spans.spans(shown[one.name])))
        for one in log.resources
    }


def idle_pools(log: Log) -> list[str]:
    """The pools that often stood idle while cases waited, or whose work takes no time, or whose rows have no times."""
    work: dict[str, list[Operation]] = defaultdict(list)
    for operation in log.queued():
        work[operation.resource].append(operation)
    untimed, away = resources_without_times(log), unexplained_absences(log)
    operations, spells, unknowable, waited = (Counter[str]() for _ in range(4))
    for name, own in work.items():
        resource = log.named[name]
        operations[resource.pool] += len(own)
        waited[resource.pool] += sum(op.ready != op.start for op in own)
        spells[resource.pool] += _idle_spells(log, resource, own, away[name])
        unknowable[resource.pool] += len(own) if name in untimed else sum(op.start == op.end for op in own)
    return [
        pool
        for pool, count in operations.items()
        if waited[pool] and (spells[pool] >= max(_FEWEST_SPELLS, _OFTEN * count) or unknowable[pool] > count / 2)
    ]


def _idle_spells(log: Log, resource: Resource, work: list[Operation], away: np.ndarray) -> int:
    """How often the resource was absent between two starts for longer than its mean operation takes.

    A shorter absence may be a changeover. One that ends when a shift begins is a day off.
    """
    starts, usual = np.sort([op.start for op in work]), np.mean([op.effort for op in work])
    long = np.diff(spans.before(away, starts), prepend=0) > usual
    openings = open_spans(log, resource.calendar, 0, log.horizon + 1)[:, 0]
    if len(openings):
        long &= starts - openings[np.maximum(np.searchsorted(openings, starts, "right") - 1, 0)] > usual / 2
    return int(long.sum())


def with_outside_delays(log: Log, pools: Collection[str]) -> Log:
    """The log with no queue at these pools. Each operation there waits just as long as it did, whatever the policy."""
    if not pools:
        return log
    fixed = {one.name for one in log.resources if one.pool in pools}

    def delayed(operation: Operation) -> Operation:
        return replace(operation, ready=None, effort=0) if operation.resource in fixed else operation

    return replace(
        log, cases=tuple(replace(case, operations=tuple(map(delayed, case.operations))) for case in log.cases)
    )
