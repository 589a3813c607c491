"""The later part of a log as it could have been forecast, so that a test on it uses nothing from the time it judges.

The cases' arrivals, routes and durations are given, and so are the pools. The resources' hours and counts are inferred
from the earlier part alone, and their later absences and the later outside delays are predicted from the earlier ones.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np
from msgspec.structs import replace

from simsched.logs import spans
from simsched.logs.periods import from_time
from simsched.logs.problem import Case, Log, Operation, Spans
from simsched.logs.resources.hours import with_hours

from .idleness import with_outside_delays

_WEEK, _DAY = 7 * 24, 24  # hours


def forecast(log: Log, since: int, idle: Collection[str] = ()) -> Log:
    """The log as a problem in which a policy takes over at `since`. Waits at the `idle` pools are outside delays."""
    log = with_hours(log, until=since)
    # A queue may outlast the log, so the absences go on for as long again.
    length, until = _repeat_length(log, since), 2 * log.horizon - since

    def repeated(places: tuple[Spans, ...]) -> tuple[Spans, ...]:
        return tuple(_repeated(spans.spans(own), since, length, until) for own in places)

    resources = tuple(replace(one, away=repeated(one.away), overtime=repeated(one.overtime)) for one in log.resources)
    log = _with_delays_drawn(replace(log, resources=resources), since, idle)
    return from_time(with_outside_delays(log, idle), since)


def _repeat_length(log: Log, since: int) -> int:
    """How much of the time before `since` is repeated: as much as must be forecast, in whole weeks or days."""
    wanted = min(log.horizon - since, since)
    for unit in (_WEEK * log.ticks, _DAY * log.ticks) if log.dated else ():
        if since >= unit:
            return min(-(-wanted // unit), since // unit) * unit
    return max(wanted, 1)


def _repeated(stretches: np.ndarray, since: int, length: int, until: int) -> Spans:
    """The stretches before `since`, and after it the last `length` of those over and over."""
    past = spans.both(stretches, spans.spans([0, since]))
    latest = spans.both(past, spans.spans([since - length, since]))
    copies = (latest + shift for shift in range(length, until - since + length, length)) if len(latest) else ()
    return spans.pairs(spans.either(past, *copies))


def _with_delays_drawn(log: Log, since: int, idle: Collection[str]) -> Log:
    """Each later wait at an idle pool is replaced by one drawn from that pool's earlier waits."""
    if not idle:
        return log
    earlier: dict[str, list[int]] = defaultdict(list)
    for operation in log.queued():
        if operation.ready is not None and operation.start < since:
            earlier[log.named[operation.resource].pool].append(operation.start - operation.ready)
    waits = {one.name: earlier[one.pool] or [0] for one in log.resources if one.pool in idle}
    rng = np.random.default_rng(0)
    return replace(log, cases=tuple(_with_waits_drawn(case, since, waits, rng) for case in log.cases))


def _with_waits_drawn(case: Case, since: int, waits: Mapping[str, list[int]], rng: np.random.Generator) -> Case:
    """When an operation's wait changes, all that became ready after its start moves with it."""
    changes: list[tuple[int, int]] = []  # the recorded start of each operation that was drawn, and how far it moved
    operations = []
    for operation in case.operations:
        ready = operation.start if operation.ready is None else operation.ready
        shift = next((moved for start, moved in reversed(changes) if start <= ready), 0)
        longer = 0
        if operation.ready is not None and ready >= since and (own := waits.get(operation.resource)):
            longer = own[rng.integers(len(own))] - (operation.start - ready)
            changes.append((operation.start, shift + longer))
        operations.append(_moved(operation, shift, shift + longer) if shift or longer else operation)
    return replace(case, operations=tuple(sorted(operations, key=lambda operation: operation.start)))


def _moved(operation: Operation, ready_by: int, start_by: int) -> Operation:
    rows = tuple(replace(row, start=row.start + start_by, end=row.end + start_by) for row in operation.rows)
    ready = None if operation.ready is None else operation.ready + ready_by
    return replace(operation, ready=ready, start=operation.start + start_by, end=operation.end + start_by, rows=rows)
