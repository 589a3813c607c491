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
from simsched.logs import spans
from simsched.logs.problem import TICKS_IN_A_SECOND, Log, Operation, Resource

from .shifts import DAY, WEEK, closed_minutes, folded, pauses, runs

_ALIKE = 0.9  # of its starts must lie in the log's usual hours, for a resource that shows none of its own to get those
_FEW_STARTS = 20
_SLIGHT = 0.01  # of the time worked
_MINUTE = 60 * TICKS_IN_A_SECOND
_SELDOM = 0.5  # idle time beside a queue, over the time worked
_FIRST_MONDAY = 4 * DAY


class _Work(NamedTuple):
    """What one resource did."""

    queued: list[Operation]  # in the order of their starts
    runs: np.ndarray  # of each of those, until the resource turned to something else
    rows: np.ndarray
    waiting: np.ndarray  # when something that it could do was in its pool's queue
    idle: np.ndarray  # that, while it had nothing in hand


class _Hours(NamedTuple):
    closed: np.ndarray  # for each minute of the week
    pausing: bool  # work in hand pauses in closed time, rather than being finished


def with_hours(log: Log) -> Log:
    """With each resource's shifts, count, absences and overtime, and each operation's effort."""
    work = _work(log)
    usual = [_own_hours(log, _together(list(work.values())))] if work else []
    pools = {pool: [work[one.name] for one in members] for pool, members in log.pools.items()}
    of_pool = {pool: [_own_hours(log, _together(own))] if own[1:] else [] for pool, own in pools.items()}
    resources = []
    changed: dict[int, Operation] = {}
    for resource in log.resources:
        own = work[resource.name]
        closed, pausing = _hours(log, own, usual + of_pool[resource.pool])
        calendar = weekly(log, runs(~closed)) if closed.any() else ALWAYS_OPEN
        resource, operations = _with_effort(
            log, replace(resource, calendar=calendar), own, pausing and bool(closed.any())
        )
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
        worked, queue = spans.spans(rows[resource.name]), waiting[resource.pool, resource.barred]
        found[resource.name] = _Work(own, unbroken, worked, queue, spans.without(queue, spans.either(worked, unbroken)))
    return found


def _run_end(operation: Operation, starts: Sequence[int] = ()) -> int:
    """Given the resource's `starts`, a break ends the run only if one falls in it. Otherwise a long break does."""
    end = operation.rows[0].end
    for row in operation.rows[1:]:
        gap = row.start - end
        if gap > 0 and (starts[bisect_left(starts, end)] < row.start if starts else gap > end - operation.start):
            break
        end = max(end, row.end)
    return end


def _minutes(log: Log, ticks: np.ndarray) -> np.ndarray:
    """From a Monday's midnight, by the clock on the wall."""
    changes, offsets = np.array(log.offsets).T
    ahead = offsets[np.maximum(np.searchsorted(changes, ticks, "right") - 1, 0)]
    monday = (log.zero // (60 * WEEK) - 1) * 60 * WEEK + 60 * _FIRST_MONDAY
    return (np.round((log.zero - monday + ahead) * TICKS_IN_A_SECOND) + ticks) / _MINUTE


def _together(work: Sequence[_Work]) -> _Work:
    _, unbroken, rows, waiting, idle = zip(*work)
    return _Work([], np.concatenate(unbroken), np.concatenate(rows), spans.either(*waiting), spans.either(*idle))


def _events(log: Log, work: _Work, pausing: bool) -> np.ndarray:
    """What happens only in open time. Where work pauses, that is ends too; one at closing time counts as before it."""
    starts, ends = work.rows.T
    return _minutes(log, np.append(starts, np.maximum(ends - 1, starts)) if pausing else starts)


def _own_hours(log: Log, work: _Work) -> _Hours:
    if not log.dated or not len(work.rows):
        return _Hours(np.zeros(WEEK, bool), False)
    held = np.concatenate([work.rows, work.runs])
    if pausing := pauses(_minutes(log, held)):
        evidence, busy = spans.either(held, work.waiting), 0.0
    else:
        evidence, busy = work.idle, spans.length(spans.covered(work.rows)) / _MINUTE
    closed = closed_minutes(_events(log, work, pausing), _minutes(log, evidence), busy)
    return _Hours(closed & ~closed.all(), pausing)


def _hours(log: Log, work: _Work, shared: Iterable[_Hours]) -> _Hours:
    """Those of its colleagues rest on more evidence, so they are preferred wherever they fit it as well as its own."""
    own = _own_hours(log, work)
    if not log.dated or not len(work.rows):
        return own
    idle, slight = folded(_minutes(log, work.idle)), _SLIGHT * spans.length(work.rows) / _MINUTE
    for hours in (hours for hours in shared if hours.closed.any()):
        inside = 1 - hours.closed[_events(log, work, hours.pausing).astype(int) % WEEK].mean()
        if inside == 1 and idle[~hours.closed].sum() <= idle[~own.closed].sum() + slight:
            return hours
        if len(work.rows) < _FEW_STARTS and inside >= _ALIKE and not own.closed.any():
            return hours
    return own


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
    if spans.length(spans.both(work.idle, hours)) > _SELDOM * spans.length(held):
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
