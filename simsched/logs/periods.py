"""Stretches of a log's time, each a problem of its own."""

from collections import defaultdict
from collections.abc import Iterable, Sequence, Set

import numpy as np
from msgspec.structs import replace

from . import spans
from .problem import Case, Log, Operation, Resource, Spans

_LEAST_CASES = 5  # in a period


def from_time(log: Log, since: int) -> Log:
    """Returns the log in which all goes as recorded until `since`, and the cases that arrive later are measured."""
    return replace(log, since=since)


def periods(log: Log, count: int) -> list[Log]:
    """Cuts a log into about `count` periods with equally many cases each.

    A policy can delay only the cases that a period measures, so it gains nothing by starving others. The work of
    the cases before and after still competes: it keeps its recorded times, as time that its resource is away.
    """
    arrivals = sorted(case.arrival for case in log.cases if log.measures(case))
    count = min(count, len(arrivals) // _LEAST_CASES)
    edges = sorted({arrivals[len(arrivals) * part // count] for part in range(count)})
    if len(edges) < 2:
        return []
    bounds = zip(edges, [*edges[1:], arrivals[-1] + 1])
    return [_period(log, f"{log.name}, period {number}", *own) for number, own in enumerate(bounds, 1)]


def _period(log: Log, name: str, since: int, until: int) -> Log:
    length = until - since
    own = {case.name for case in log.cases if since <= case.arrival < until and log.measures(case)}
    horizon = max(_end(case) for case in log.cases if case.name in own) + length
    near = [case for case in log.cases if _end(case) >= since - length and case.arrival <= horizon]
    # Cases whose work had all begun can no longer be delayed. They stay, because features look back on them.
    kept = own | {case.name for case in near if case.operations and case.operations[-1].start < since}
    work = _work_after(since, () if log.altered else near, kept)  # changed resources never did the recorded work
    resources = tuple(_busy_with_others(resource, work[resource.name]) for resource in log.resources)
    cases = tuple(case for case in near if case.name in kept)
    return replace(log, name=name, since=since, cases=cases, resources=resources)


def _work_after(since: int, cases: Iterable[Case], kept: Set[str]) -> dict[str, list[tuple[Operation, bool]]]:
    """Returns each resource's operations that end after `since`, each with whether its case is kept."""
    work = defaultdict(list)
    for case in cases:
        for operation in case.operations:
            if operation.ready is not None and operation.effort and operation.end > since:
                work[operation.resource].append((operation, case.name in kept))
    return work


def _end(case: Case) -> int:
    return max((operation.end for operation in case.operations), default=case.arrival)


def _busy_with_others(resource: Resource, work: Iterable[tuple[Operation, bool]]) -> Resource:
    """Returns the resource, away during each operation that the period does not keep."""
    if not resource.count:
        return resource
    free_at = [0] * resource.count
    taken: list[list[tuple[int, int]]] = [[] for _ in free_at]
    absences = [spans.spans(own) for own in resource.away]
    for operation, is_kept in sorted(work, key=lambda pair: (pair[0].start, pair[0].end)):
        start, place = operation.start, 0
        if resource.count > 1:
            place = min(range(resource.count), key=lambda n: (free_at[n] > start, _is_away(absences[n], start)))
        free_at[place] = start + _time_held(operation)
        if not is_kept:
            taken[place].append((start, free_at[place]))
    return replace(
        resource,
        away=tuple(_joined(own, more) for own, more in zip(resource.away, taken)),
        overtime=tuple(_less(own, more) for own, more in zip(resource.overtime, taken)),
    )


def _is_away(absences: np.ndarray, time: int) -> bool:
    return bool(spans.holds(absences, np.array([time]))[0])


def _time_held(operation: Operation) -> int:
    """Returns for how long by the clock an operation kept its resource, any pauses in closed time included."""
    if not operation.work:
        return operation.effort
    return (operation.end - operation.start) * operation.effort // operation.work


def _joined(own: Spans, more: Sequence[tuple[int, int]]) -> Spans:
    return spans.pairs(spans.either(spans.spans(own), spans.spans(more))) if more else own


def _less(own: Spans, taken: Sequence[tuple[int, int]]) -> Spans:
    return spans.pairs(spans.without(spans.spans(own), spans.either(spans.spans(taken)))) if own and taken else own
