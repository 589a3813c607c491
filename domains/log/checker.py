"""Judging a schedule of a log's operations. Times are in hours, or in the log's own unit if it has no dates."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from heapq import heappop, heappush

import numpy as np

from simsched.core.schedule import Entry, Schedule, Verdict, Violation, one_entry_each
from simsched.logs import spans
from simsched.logs.metrics import caveat, metrics, outcomes, period_metrics
from simsched.logs.problem import Case, Log, Operation, Resource, task_name
from simsched.logs.resources.hours import open_spans

_SLACK = 1e-5  # schedules are saved with rounded times


def check(log: Log, schedule: Schedule) -> Verdict:
    tasks = {task_name(case.name, step): (case, op) for case in log.cases for step, op in enumerate(case.operations)}
    entries, violations = one_entry_each(schedule, tasks)
    wanted = (task for task, (case, _) in tasks.items() if log.until is None or log.measures(case))
    unfinished = tuple(task for task in wanted if task not in entries)
    by_resource: dict[str, list[tuple[Entry, Operation]]] = defaultdict(list)
    for case in log.cases:
        violations += _out_of_order(log, case, entries)
    for task, entry in entries.items():
        operation = tasks[task][1]
        if not _may_do(log, entry.agent, operation):
            violations.append(Violation("resource", task, f"{task} cannot be done by {entry.agent or 'nobody'}"))
        elif operation.ready is not None and operation.start >= (log.since or 0):
            by_resource[entry.agent].append((entry, operation))
        length = (operation.end - operation.start) / log.ticks
        if operation.work is None and abs(entry.end - entry.start - length) > _SLACK:
            violations.append(Violation("duration", task, f"{task} takes {entry.end - entry.start:g}, not {length:g}"))
    for name, work in by_resource.items():
        violations += _overuse(log, log.named[name], sorted(work, key=lambda pair: (pair[0].start, pair[0].end)))
    cases = outcomes(log, entries)
    found = metrics(cases, log.has_due_dates)
    periods = period_metrics(cases, log.has_due_dates)
    return Verdict(found[log.objective], found, tuple(violations), unfinished, periods, caveat(log))


def _may_do(log: Log, agent: str, operation: Operation) -> bool:
    if agent == operation.resource or operation.ready is None or agent not in log.named:
        return agent == operation.resource
    resource = log.named[agent]
    return resource.pool == log.named[operation.resource].pool and operation.activity not in resource.barred


def _out_of_order(log: Log, case: Case, entries: Mapping[str, Entry]) -> Iterator[Violation]:
    """Whatever had ended before an operation was ready in the log must end before it starts."""
    ended: list[tuple[int, float]] = []  # a heap of each operation's end in the log, and its end in the schedule
    free, free_in_log = case.arrival / log.ticks, case.arrival
    for step, operation in enumerate(case.operations):
        if (entry := entries.get(task_name(case.name, step))) is None:
            continue
        ready = operation.start if operation.ready is None else operation.ready
        while ended and ended[0][0] <= ready:
            free_in_log, end = heappop(ended)
            free = max(free, end)
        if free_in_log <= ready and entry.start < free - _SLACK:
            message = f"{entry.task} starts at {entry.start:g}, before its case is free at {free:g}"
            yield Violation("precedence", entry.task, message)
        heappush(ended, (operation.end, entry.end))


def _overuse(log: Log, resource: Resource, work: list[tuple[Entry, Operation]]) -> Iterator[Violation]:
    """Starts outside the resource's hours or beyond its places, and pausing work of the wrong length."""
    times = np.round(np.array([(entry.start, entry.end) for entry, _ in work]) * log.ticks).astype(np.int64)
    slack = round(_SLACK * log.ticks)
    hours = open_spans(log, resource.calendar, 0, max(log.horizon, int(times.max()) + slack) + 1)
    allowed = spans.either(hours, *map(spans.spans, resource.overtime))
    is_open = spans.before(allowed, times[:, 0] + slack + 1) > spans.before(allowed, times[:, 0] - slack)
    in_shift = spans.holds(hours, times[:, 0]).tolist()
    in_hand: list[int] = []  # a heap of the times at which its places come free
    paused: list[int] = []  # the same for work that pauses, on a clock that runs only in open time
    clocks = zip(times.tolist(), spans.before(hours, times).tolist())
    for at, ((entry, operation), ((start, _), (opened, closed))) in enumerate(zip(work, clocks)):
        task = entry.task
        if not is_open[at]:
            yield Violation("closed", task, f"{task} starts at {entry.start:g}, when {resource.name} is closed")
        pauses = operation.work is not None and in_shift[at]
        if pauses and abs(closed - opened - (operation.work or 0)) > slack:
            yield Violation("duration", task, f"{task} does not take the open time that it took in the log")
        for ends, now in ((in_hand, start), (paused, opened)):
            while ends and ends[0] <= now + slack:
                heappop(ends)
        if operation.effort > slack:
            if len(in_hand) + len(paused) >= resource.count:
                message = f"{task} starts at {entry.start:g}, when {resource.name} has its hands full"
                yield Violation("overlap", task, message)
            heappush(paused if pauses else in_hand, (opened if pauses else start) + operation.effort)
