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

# A resource with few starts and no evident hours gets its colleagues' hours, if nearly all its starts lie in those.
_FEW_STARTS, _NEARLY_ALL = 20, 0.9
_SLIGHT = 0.01  # shared hours may add this share of the time worked as idle time, and still fit as well as its own
_MUCH_IDLE = 0.5  # with more idle time beside a queue than this share of the time worked, the log misses a lot
# Rows hold only dates if this many of a resource's, and this share, start at midnight. A night shift that begins at
# midnight also starts work later.
_FEWEST_DATES, _MOSTLY = 3, 0.8
_MINUTE = 60 * TICKS_IN_A_SECOND
_FIRST_MONDAY = 4 * DAY  # 5 January 1970, in minutes


class _Work(NamedTuple):
    """What one resource did."""

    queued: list[Operation]  # the operations that it took from its queue, in the order of their starts
    runs: np.ndarray  # the span of each of those, up to the moment that the resource turned to something else
    rows: np.ndarray  # the spans of all its rows
    waiting: np.ndarray  # when something that it could do was in its pool's queue
    idle: np.ndarray  # the part of `waiting` in which it had nothing in hand


class _Hours(NamedTuple):
    closed: np.ndarray  # for each minute of the week
    pausing: bool  # work in hand pauses in closed time, rather than being finished


def with_hours(log: Log, until: int | None = None) -> Log:
    """The log with each resource's shifts, count, absences and overtime, and with each operation's effort.

    With `until`, the shifts and counts are inferred only from the work that began before that time.
    """
    work = _work(log)
    hours = _hours_by_resource(log, work if until is None else _work(_begun_before(log, until)))
    resources = []
    changed: dict[int, Operation] = {}
    for resource in log.resources:
        own, (closed, pausing) = work[resource.name], hours[resource.name]
        calendar = weekly(log, runs(~closed)) if closed.any() else ALWAYS_OPEN
        pausing = pausing and bool(closed.any())
        resource, operations = _with_effort(log, replace(resource, calendar=calendar), own, pausing, until)
        resources.append(resource)
        changed.update(zip(map(id, own.queued), operations))
    cases = (replace(case, operations=tuple(changed.get(id(op), op) for op in case.operations)) for case in log.cases)
    return replace(log, resources=tuple(resources), cases=tuple(cases))


def resources_without_times(log: Log) -> set[str]:
    """The resources whose rows hold a date and no time of day, which shows as a start at midnight."""
    starts: dict[str, list[int]] = defaultdict(list)
    for operation in (op for case in log.cases for op in case.operations if op.resource and log.dated):
        starts[operation.resource] += [row.start for row in operation.rows]
    return {
        name
        for name, own in starts.items()
        if len(own) >= _FEWEST_DATES and (_minutes(log, np.array(own)) % DAY == 0).mean() >= _MOSTLY
    }


def _begun_before(log: Log, until: int) -> Log:
    cases = (replace(case, operations=tuple(op for op in case.operations if op.start < until)) for case in log.cases)
    return replace(log, cases=tuple(cases))


def _hours_by_resource(log: Log, work: dict[str, _Work]) -> dict[str, _Hours]:
    found = dict.fromkeys(work, _Hours(np.zeros(WEEK, bool), False))
    untimed = resources_without_times(log)
    timed = {name: _without_bare_dates(log, own) for name, own in work.items() if log.dated and name not in untimed}
    usual = [_own_hours(log, _together(list(timed.values())))] if timed else []
    for members in log.pools.values():
        names = [one.name for one in members if one.name in timed]
        of_pool = [_own_hours(log, _together([timed[name] for name in names]))] if names[1:] else []
        found |= {name: _hours(log, timed[name], usual + of_pool) for name in names}
    return found


def _without_bare_dates(log: Log, work: _Work) -> _Work:
    """Leaves out the odd row from midnight to midnight, among rows that do have times of day."""
    rows, unbroken = (own[(_minutes(log, own) % DAY > 0).any(axis=1)] for own in (work.rows, work.runs))
    return work._replace(rows=rows, runs=unbroken)


def open_spans(log: Log, calendar: Calendar, first: int, last: int) -> np.ndarray:
    """A calendar's open time between two ticks. Calendars follow the wall clock, which may change during the log."""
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
    """What each resource did, by its name."""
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
            spans.spans([(o.ready or 0, o.start) for o in waits[pool] if o.activity not in barred])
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
    """The end of the operation's first unbroken run of rows.

    If the resource's `starts` are given, a pause breaks the run when the resource began other work in it. Otherwise a
    pause breaks the run when it is longer than the run so far.
    """
    end = operation.rows[0].end
    for row in operation.rows[1:]:
        gap = row.start - end
        if gap > 0 and (starts[bisect_left(starts, end)] < row.start if starts else gap > end - operation.start):
            break
        end = max(end, row.end)
    return end


def _minutes(log: Log, ticks: np.ndarray) -> np.ndarray:
    """Ticks as minutes since the midnight that begins an earlier Monday, by the wall clock."""
    changes, offsets = np.array(log.offsets).T
    ahead = offsets[np.maximum(np.searchsorted(changes, ticks, "right") - 1, 0)]
    monday = (log.zero // (60 * WEEK) - 1) * 60 * WEEK + 60 * _FIRST_MONDAY
    return (np.round((log.zero - monday + ahead) * TICKS_IN_A_SECOND) + ticks) / _MINUTE


def _together(work: Sequence[_Work]) -> _Work:
    _, unbroken, rows, waiting, idle = zip(*work)
    return _Work([], np.concatenate(unbroken), np.concatenate(rows), spans.either(*waiting), spans.either(*idle))


def _events(log: Log, work: _Work, pausing: bool) -> np.ndarray:
    """The minutes of the events that can only happen in working hours: starts, and ends too where work pauses.

    An end is moved back by a tick, so that one at closing time falls within the shift.
    """
    starts, ends = work.rows.T
    return _minutes(log, np.append(starts, np.maximum(ends - 1, starts)) if pausing else starts)


def _own_hours(log: Log, work: _Work) -> _Hours:
    """The hours that this work alone shows."""
    if not len(work.rows):
        return _Hours(np.zeros(WEEK, bool), False)
    held = np.concatenate([work.rows, work.runs])
    if pausing := pauses(_minutes(log, held)):
        evidence, busy = spans.either(held, work.waiting), 0.0
    else:
        evidence, busy = work.idle, spans.length(spans.covered(work.rows)) / _MINUTE
    closed = closed_minutes(_events(log, work, pausing), _minutes(log, evidence), busy)
    return _Hours(closed & ~closed.all(), pausing)


def _hours(log: Log, work: _Work, shared: Iterable[_Hours]) -> _Hours:
    """A resource's hours. The `shared` hours of its colleagues rest on more evidence, so they win if they fit."""
    own = _own_hours(log, work)
    if not len(work.rows):
        return next(iter(shared), own)
    idle, slight = folded(_minutes(log, work.idle)), _SLIGHT * spans.length(work.rows) / _MINUTE
    for hours in (hours for hours in shared if hours.closed.any()):
        inside = 1 - hours.closed[_events(log, work, hours.pausing).astype(int) % WEEK].mean()
        if inside == 1 and idle[~hours.closed].sum() <= idle[~own.closed].sum() + slight:
            return hours
        if len(work.rows) < _FEW_STARTS and inside >= _NEARLY_ALL and not own.closed.any():
            return hours
    return own


def weekly(log: Log, shifts: Iterable[tuple[int, int]]) -> Calendar:
    """A weekly calendar, from shifts in minutes since the midnight that begins Monday."""
    monday = -float(_minutes(log, np.zeros(1))[0] % WEEK) / 60
    return Calendar(WEEK / 60, tuple((monday + start / 60, monday + end / 60) for start, end in shifts))


def _with_effort(
    log: Log, resource: Resource, work: _Work, pausing: bool, counted_until: int | None
) -> tuple[Resource, list[Operation]]:
    """The resource with its places, absences and overtime, and its operations with the time that each held it."""
    if not work.queued:
        return resource, []
    hours = open_spans(log, resource.calendar, 0, log.horizon + 1)
    start, end = spans.spans([(operation.start, operation.end) for operation in work.queued]).T
    paused = pausing & spans.holds(hours, start) & spans.holds(hours, np.maximum(end - 1, start))
    until = np.where(paused, work.runs[:, 1], np.minimum(work.runs[:, 1], list(map(_run_end, work.queued))))
    held = np.column_stack([start, np.maximum(until, start + 1)])  # even what takes no time takes a turn
    if spans.length(spans.both(work.idle, hours)) > _MUCH_IDLE * spans.length(held):
        # Where much goes unseen, a row that runs past closing time was more likely left open than worked on.
        closing = hours.ravel()[np.searchsorted(hours.ravel(), start, "right").clip(max=hours.size - 1)]
        held[:, 1] = np.where(paused | (closing <= start), held[:, 1], np.minimum(held[:, 1], closing))
    seen = spans.spans([0, log.horizon + 1 if counted_until is None else counted_until])
    earlier = held[held[:, 0] < seen[0, 1]]
    count = _count(earlier, spans.both(spans.both(work.waiting, hours), seen)) if len(earlier) else 1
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
    """How many operations a resource serves at once.

    That is the greatest number n such that it had n or more in hand for longer than it had fewer while a case waited.
    """
    edges, places = np.unique(held.T.ravel(), return_inverse=True)
    in_hand = np.bincount(places, np.repeat([1, -1], len(held))).cumsum().astype(int)[:-1]
    reached = np.bincount(in_hand, np.diff(edges))[::-1].cumsum()[::-1]
    left_waiting = np.bincount(in_hand, np.diff(spans.before(waiting, edges))).cumsum()
    return max(1, int((reached[1:] >= left_waiting[:-1]).sum()))


def _assign_places(held: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gives each span the first free place. Returns the spans, some of them shortened, and their places.

    If no place is free, the span that would end last is cut short: the rest of that work goes on unattended.
    """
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
    """When a place was not on offer: it stood idle while a case waited, or it did work that never queued (`aside`).

    If such idle time between two operations adds up to more than a usual operation, it is one absence, which also
    covers the moments in between when the queue happened to be empty.
    """
    busy = spans.covered(held)
    short = spans.both(spans.without(waiting, busy), hours)
    if len(short) and len(held):
        gaps = np.flatnonzero(np.diff(np.searchsorted(busy[:, 0], short[:, 0]), prepend=-1))
        long = np.add.reduceat(short[:, 1] - short[:, 0], gaps) > np.median(held[:, 1] - held[:, 0])
        hulls = np.column_stack([short[gaps, 0], np.maximum.reduceat(short[:, 1], gaps)])
        short = spans.either(short, hulls[long])
    return spans.without(spans.either(short, aside), busy)
