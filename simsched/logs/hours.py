"""The time that each resource had to give, so that the same effort can be spent in another order.

A resource offers the time that it was seen to work on its queue, and the rest of its shifts when that queue was empty.
If it stood idle while a case waited, something that the log does not show kept it, and that time is not on offer.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.core.calendar import ALWAYS_OPEN, Calendar

from . import spans
from .problem import TICKS_IN_A_SECOND, Log, Operation, Resource
from .shifts import DAY, WEEK, closed_minutes, pauses, runs

_ALIKE = 0.9  # of its starts must lie in the log's usual hours, for a resource that shows none of its own to get those
_FEW_STARTS = 20
_SELDOM = 0.5  # idle time beside a queue, over the time worked
_FIRST_MONDAY = 4 * DAY


class _Work(NamedTuple):
    """What one resource did."""

    queued: list[Operation]  # in the order of their starts
    runs: np.ndarray  # of each of those, until the resource turned to something else
    rows: np.ndarray
    waiting: np.ndarray  # when something that it could do was in its pool's queue

    @property
    def starts(self) -> np.ndarray:
        return self.rows[:, 0]

    @property
    def idle_with_queue(self) -> np.ndarray:
        return spans.without(self.waiting, spans.either(self.rows, self.runs))


def with_hours(log: Log) -> Log:
    """With each resource's shifts, count, absences and overtime, and each operation's effort."""
    work = _work(log)
    usual = _usual_hours(log, list(work.values()))
    resources, changed = [], {}
    for resource in log.resources:
        own = work[resource.name]
        calendar, pausing = _hours(log, own, usual)
        resource, operations = _with_effort(log, replace(resource, calendar=calendar), own, pausing)
        resources.append(resource)
        changed.update(zip(map(id, own.queued), operations))
    cases = (replace(case, operations=tuple(changed.get(id(op), op) for op in case.operations)) for case in log.cases)
    return replace(log, resources=tuple(resources), cases=tuple(cases))


def open_spans(log: Log, calendar: Calendar, first: int, last: int) -> np.ndarray:
    """In ticks. Calendars go by the clock on the wall, which may be put forward or back during the log."""
    changes = np.array(log.offsets or [(0, 0)])
    ahead = (changes[:, 1] - changes[0, 1]) * TICKS_IN_A_SECOND
    margin = int(np.abs(ahead).max())
    wall = np.round(_windows(calendar, (first - margin) / log.ticks, (last + margin) / log.ticks) * log.ticks)
    wall = wall.astype(np.int64)
    place = np.searchsorted(np.maximum.accumulate(changes[:, 0] + ahead), wall, "right") - 1
    return spans.both(spans.covered(wall - ahead[np.maximum(place, 0)]), spans.spans([first, last]))


@lru_cache(maxsize=32)  # many resources share the log's usual hours
def _windows(calendar: Calendar, first: float, last: float) -> np.ndarray:
    return np.array(list(calendar.windows(first, last))).reshape(-1, 2)


def _work(log: Log) -> dict[str, _Work]:
    queued: dict[str, list[tuple[int, int, str, int, Operation]]] = defaultdict(list)
    rows: dict[str, list[tuple[int, int]]] = defaultdict(list)
    waits: dict[str, list[Operation]] = defaultdict(list)
    for case in log.cases:
        for step, operation in enumerate(case.operations):
            rows[operation.resource] += [(row.start, row.end) for row in operation.rows]
            if operation.ready is not None:
                queued[operation.resource].append((operation.start, operation.end, case.name, step, operation))
                waits[log.named[operation.resource].pool].append(operation)
    waiting = {
        (pool, barred): spans.covered(
            spans.spans([(o.ready, o.start) for o in waits[pool] if o.activity not in barred])
        )
        for pool, barred in {(resource.pool, resource.barred) for resource in log.resources}
    }
    found = {}
    for resource in log.resources:
        own = [entry[-1] for entry in sorted(queued[resource.name])]
        starts = sorted(start for start, _ in rows[resource.name])
        unbroken = spans.spans([(operation.start, _run_end(operation, starts)) for operation in own])
        found[resource.name] = _Work(
            own, unbroken, spans.spans(rows[resource.name]), waiting[resource.pool, resource.barred]
        )
    return found


def _run_end(operation: Operation, starts: Sequence[int] = ()) -> int:
    """Given the resource's `starts`, a break ends the run only if one falls in it. Otherwise a long break does."""
    end = operation.rows[0].end
    for row in operation.rows[1:]:
        broken = starts[bisect_left(starts, end)] < row.start if starts else row.start - end > end - operation.start
        if row.start > end and broken:
            break
        end = max(end, row.end)
    return end


def _minutes(log: Log, ticks: np.ndarray) -> np.ndarray:
    """From a Monday's midnight, by the clock on the wall."""
    changes, offsets = np.array(log.offsets).T
    ahead = offsets[np.maximum(np.searchsorted(changes, ticks, "right") - 1, 0)]
    monday = (log.zero // (60 * WEEK) - 1) * 60 * WEEK + 60 * _FIRST_MONDAY
    return (np.round((log.zero - monday + ahead) * TICKS_IN_A_SECOND) + ticks) / (60 * TICKS_IN_A_SECOND)


def _usual_hours(log: Log, work: list[_Work]) -> np.ndarray:
    if not log.dated or not work:
        return np.zeros(WEEK, bool)
    rows = np.concatenate([own.rows for own in work])
    idle = spans.without(spans.either(*(own.waiting for own in work)), spans.covered(rows))
    return closed_minutes(_minutes(log, rows[:, 0]), _minutes(log, idle), spans.length(spans.covered(rows)) / 60_000)


def _hours(log: Log, work: _Work, usual: np.ndarray) -> tuple[Calendar, bool]:
    """Its shifts, and whether work in hand pauses between them rather than being finished."""
    if not log.dated or not len(work.rows):
        return ALWAYS_OPEN, False
    starts, held = _minutes(log, work.starts), np.concatenate([work.rows, work.runs])
    if pausing := pauses(_minutes(log, held)):
        # Then nothing ends in closed time either. An end at closing time counts as before it.
        events = np.append(starts, _minutes(log, np.maximum(work.rows[:, 1] - 1, work.starts)))
        closed = closed_minutes(events, _minutes(log, spans.either(held, work.waiting)))
    else:
        busy = spans.length(spans.covered(work.rows)) / (60 * TICKS_IN_A_SECOND)
        closed = closed_minutes(starts, _minutes(log, work.idle_with_queue), busy)
    inside = 1 - usual[starts.astype(int) % WEEK].mean()
    if not pausing and (inside >= _ALIKE if len(starts) < _FEW_STARTS else inside == 1 and not closed.any()):
        closed = usual
    if not closed.any() or closed.all():
        return ALWAYS_OPEN, False
    return weekly(log, runs(~closed)), pausing


def weekly(log: Log, shifts: Iterable[tuple[int, int]]) -> Calendar:
    """From minutes since Monday's midnight."""
    monday = -float(_minutes(log, np.zeros(1))[0] % WEEK) / 60
    return Calendar(WEEK / 60, tuple((monday + start / 60, monday + end / 60) for start, end in shifts))


def _with_effort(log: Log, resource: Resource, work: _Work, pausing: bool) -> tuple[Resource, list[Operation]]:
    if not work.queued:
        return resource, []
    hours = open_spans(log, resource.calendar, 0, log.horizon + 1)
    start, end = spans.spans([(operation.start, operation.end) for operation in work.queued]).T
    paused = pausing & spans.holds(hours, start) & spans.holds(hours, np.maximum(end - 1, start))
    until = np.where(paused, work.runs[:, 1], np.minimum(work.runs[:, 1], list(map(_run_end, work.queued))))
    held = np.column_stack([start, np.maximum(until, start + 1)])  # even what takes no time takes a turn
    if spans.length(spans.both(work.idle_with_queue, hours)) > _SELDOM * spans.length(held):
        # Where much goes unseen, a row that runs past closing time was more likely left open than worked on.
        closing = hours.ravel()[np.searchsorted(hours.ravel(), start, "right").clip(max=hours.size - 1)]
        held[:, 1] = np.where(paused | (closing <= start), held[:, 1], np.minimum(held[:, 1], closing))
    count = _count(held, spans.both(work.waiting, hours))
    held, _ = _assign_places(held, count)
    _, places = _assign_places(held, count)  # what was cut short may have freed an earlier place
    # Work that never queued, and the later rows of an operation, keep their recorded time.
    aside = spans.without(spans.covered(work.rows), spans.covered(held))
    away, overtime = [], []
    for place in range(count):
        own = held[places == place]
        away.append(
            spans.pairs(spans.both(_absences(own, work.waiting, aside if not place else aside[:0], hours), hours))
        )
        overtime.append(spans.pairs(spans.without(spans.covered(own[~spans.holds(hours, own[:, 0])]), hours)))
    opened = spans.before(hours, start)
    effort = np.where(paused, spans.before(hours, held[:, 1]) - opened, held[:, 1] - start)
    figures = zip(work.queued, effort.tolist(), (spans.before(hours, end) - opened).tolist(), paused.tolist())
    operations = [replace(op, effort=spent, work=length if pause else None) for op, spent, length, pause in figures]
    return replace(resource, away=tuple(away), overtime=tuple(overtime)), operations


def _count(held: np.ndarray, waiting: np.ndarray) -> int:
    """How many it serves at once: the most that it had in hand for longer than it had fewer while a case waited."""
    edges, places = np.unique(held.T.ravel(), return_inverse=True)
    in_hand = np.bincount(places, np.repeat([1, -1], len(held))).cumsum().astype(int)[:-1]
    reached = np.bincount(in_hand, np.diff(edges))[::-1].cumsum()[::-1]
    left_waiting = np.bincount(in_hand, np.diff(spans.before(waiting, edges))).cumsum()
    return max(1, int((reached[1:] >= left_waiting[:-1]).sum()))


def _assign_places(held: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first free place for each. With none free, what would take longest is cut short: it goes on unattended."""
    latest, places = [-1] * count, []
    ends = [*held[:, 1].tolist(), -1]
    for at, start in enumerate(held[:, 0].tolist()):
        place = next((place for place, last in enumerate(latest) if ends[last] <= start), None)
        if place is None:
            place = max(range(count), key=lambda place: ends[latest[place]])
            ends[latest[place]] = start
        latest[place] = at
        places.append(place)
    return np.column_stack([held[:, 0], ends[:-1]]), np.array(places)


def _absences(held: np.ndarray, waiting: np.ndarray, aside: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Between two pieces of work, a long absence lasts from the first wait that it caused to the last."""
    busy = spans.covered(held)
    short = spans.both(spans.without(waiting, busy), hours)
    if len(short) and len(held):
        gaps = np.flatnonzero(np.diff(np.searchsorted(busy[:, 0], short[:, 0]), prepend=-1))
        long = np.add.reduceat(short[:, 1] - short[:, 0], gaps) > np.median(held[:, 1] - held[:, 0])
        hulls = np.column_stack([short[gaps, 0], np.maximum.reduceat(short[:, 1], gaps)])
        short = spans.either(short, hulls[long])
    return spans.without(spans.either(short, aside), busy)
