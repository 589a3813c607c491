"""From a log's operations to its cases, in ticks, and to the pools that served them."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.core.errors import SimschedError
from simsched.data.demonstrations.dataset import is_text
from simsched.tables import options
from simsched.tables.feature_columns import HOUR
from simsched.tables.headings import find_heading, plain_heading

from .problem import TICKS_IN_A_SECOND, Case, Column, Log, Operation, Resource, Row, Value
from .reading.events import EventLog
from .reading.leaks import Attributes, attributes
from .reading.operations import Operations, find_operations
from .reading.transit import transit_times
from .resources.pools import infer_pools

MAX_YEARS = 100
_MAX_PLAIN_SPAN = 1e12  # of a log without dates, in its own unit
# Without dates, a tick is as fine as the episode loop can tell apart, and coarse enough for a float to hold every time.
_MOST_DECIMALS, _SAFE_DIGITS = 7, 13
_DUE = {f"{word}{ending}" for word in ("due", "deadline", "promised") for ending in ("", "date", "time", "at", "by")}


class Read(NamedTuple):
    """A log as a problem, with what was found out while reading it."""

    events: EventLog
    log: Log  # `read_cases` infers its pools, and leaves the working hours to `with_hours`
    given: Attributes
    arrival_unknown: int  # first operations of cases whose arrival the log does not give
    transit: dict[str, float]  # on the way to each activity, in hours or the log's own unit


class _Scale(NamedTuple):
    """Turns the log's times into whole ticks from its first start."""

    zero: float
    ticks: float  # in a second, or in the log's own unit
    horizon: float  # stands in for the end of what never ended

    def __call__(self, times: np.ndarray) -> list[Any]:
        """Whole ticks, and None where a time is missing."""
        ticks = np.round((np.where(np.isinf(times), self.horizon, times) - self.zero) * self.ticks)
        return np.where(np.isnan(ticks), None, np.nan_to_num(ticks).astype(np.int64)).tolist()  # type: ignore[call-overload]


def read_cases(
    events: EventLog, known: Collection[str] = (), queue_from: str | None = None, keep: Collection[str] = ()
) -> Read:
    """Builds the cases and infers the pools.

    `known` names columns that were known in advance. The name `duration`, if it is no column, says that the real
    durations were. `keep` names columns to use although they look like ids or remarks.
    """
    told = [known] if isinstance(known, str) else list(known)
    real = [n for n in told if plain_heading(n) == "duration" and not find_heading(n, list(events.table.columns))]
    operations = find_operations(events, queue_from)
    given = attributes(events, operations, [name for name in told if name not in real], keep)
    scale, (lags, transit) = _scale(events), transit_times(events, operations)
    cases = _cases(events, operations, lags, given, scale)
    resources = infer_pools(cases, events.calendar)
    log = Log(
        ticks=round(scale.ticks * (HOUR if events.calendar else 1)),
        zero=scale.zero,
        offsets=_offsets(events, scale) if events.calendar else (),
        zone=str(options.current().time_zone or ""),
        queue_from="start" if operations.queue_from == "start" else "end",
        known=_columns(given.in_advance, given),
        reported=_columns(given.afterwards, given),
        durations_known=bool(real),
        resources=resources,
        cases=_with_unserved_placed(cases, resources),
    )
    unknown = np.isnan(operations.ready) & (events.table.texts("resource")[operations.row] != "")
    return Read(
        events, log, given, int(unknown.sum()), {name: lag * scale.ticks / log.ticks for name, lag in transit.items()}
    )


def _scale(events: EventLog) -> _Scale:
    times = np.concatenate([events.start.instant, events.end, events.arrival, *events.unserved[1:]])
    times = times[np.isfinite(times)]
    span = float(np.ptp(times))
    if span > (MAX_YEARS * 366 * 24 * HOUR if events.calendar else _MAX_PLAIN_SPAN):
        limit = f"{MAX_YEARS} years" if events.calendar else "10^12 of its own units"
        raise SimschedError(
            f"the log spans more than {limit}. Empty the times that only stand for 'never' or 'unknown'."
        )
    decimals = min(_MOST_DECIMALS, math.floor(_SAFE_DIGITS - math.log10(max(span, 1))))
    ticks = TICKS_IN_A_SECOND if events.calendar else 10**decimals
    return _Scale(float(events.start.instant.min()), ticks, float(times.max()) + 2 / ticks)


def _offsets(events: EventLog, scale: _Scale) -> tuple[tuple[int, int], ...]:
    """The wall clock's offsets from UTC. A change is placed midway between the two starts that reveal it."""
    order = np.argsort(events.start.instant, kind="stable")
    instant = events.start.instant[order]
    offset = np.round(events.start.clock[order] - instant).astype(int)
    changes = np.flatnonzero(np.diff(offset)) + 1
    moments = scale((instant[changes - 1] + instant[changes]) / 2)
    return ((0, int(offset[0])), *zip(moments, offset[changes].tolist()))


def _columns(columns: Mapping[str, np.ndarray], given: Attributes) -> tuple[Column, ...]:
    return tuple(
        Column(name, "text" if is_text(column) else "date" if name in given.dated else "number")
        for name, column in columns.items()
    )


def _values(columns: Mapping[str, np.ndarray], count: int, given: Attributes, scale: _Scale) -> list[tuple[Value, ...]]:
    """The columns as a tuple for each of `count` rows."""

    def cells(name: str, column: np.ndarray) -> list[Any]:
        if is_text(column):
            return _shared(column)
        return scale(column) if name in given.dated else [x if math.isfinite(x) else None for x in column.tolist()]

    return list(zip(*(cells(name, column) for name, column in columns.items()))) if columns else [()] * count


def _shared(texts: np.ndarray) -> list[str]:
    """One object for each distinct text, which saves memory and speeds every look-up."""
    seen: dict[str, str] = {}
    return [seen.setdefault(text, text) for text in texts.tolist()]


def _rows(events: EventLog, operations: Operations, given: Attributes, scale: _Scale) -> list[list[Row]]:
    """Each operation's rows, in order of time."""
    reported = _values(given.afterwards, len(events.table), given, scale)
    workers = _shared(events.table.texts("performer"))
    every_row = list(map(Row, scale(events.start.instant), scale(events.end), workers, reported))
    rows: list[list[Row]] = [[] for _ in range(len(operations))]
    for row in np.lexsort((events.end, events.start.instant)).tolist():
        rows[operations.of_row[row]].append(every_row[row])
    return rows


def _cases(events: EventLog, operations: Operations, lags: np.ndarray, given: Attributes, scale: _Scale) -> list[Case]:
    table, rows = events.table, _rows(events, operations, given, scale)
    names, activities, resources = (_shared(table.texts(n)[operations.row]) for n in ("case", "activity", "resource"))
    known = _values(given.in_advance, len(operations), given, scale)
    # A case that queues from the start of its last operation does so one tick later, which rounding must not undo.
    just_after = (operations.ready > operations.previous(operations.start, np.inf)).tolist()
    starts, ends, joins = scale(operations.start), scale(operations.end), scale(operations.ready + lags)
    served: dict[str, list[Operation]] = defaultdict(list)
    arrivals: dict[str, int] = {}
    for at, ready in enumerate(scale(operations.ready)):
        start, earlier = starts[at], served[names[at]]
        if operations.queue_from == "start" and earlier and just_after[at]:
            ready = max(ready, earlier[-1].start + 1)
        arrivals[names[at]] = min(arrivals.get(names[at], start), start if ready is None else ready)
        ready = min(joins[at], start) if lags[at] else ready
        # An operation that was never seen waiting would be a candidate only when chosen, which gives the answer away.
        queued = ready if ready is not None and ready <= start and resources[at] else None
        earlier.append(Operation(activities[at], resources[at], queued, start, ends[at], known[at], tuple(rows[at])))
    unserved = _unserved(events, given, scale)
    for name, own in unserved.items():
        arrivals[name] = min([*(op.ready for op in own if op.ready is not None), arrivals.get(name, own[0].start)])
    running = {names[at] for at in np.flatnonzero(np.isinf(operations.end)).tolist()}
    due, weight = _due_and_weight(events, given, scale, names)
    return [
        Case(n, arrival, tuple(served[n]), tuple(unserved[n]), n not in running, due.get(n), weight.get(n, 1.0))
        for n, arrival in sorted(arrivals.items(), key=lambda pair: pair[::-1])
    ]


def _unserved(events: EventLog, given: Attributes, scale: _Scale) -> dict[str, list[Operation]]:
    table, ready, left = events.unserved
    found: dict[str, list[Operation]] = defaultdict(list)
    names = (table.texts(name).tolist() for name in ("case", "activity", "resource"))
    known = _values(given.unserved, len(table), given, scale)
    for case, activity, resource, first, last, values in zip(*names, scale(ready), scale(left), known):
        if first is not None and last is not None and first <= last:
            found[case].append(Operation(activity, resource, first, last, last, values))
    return found


def _with_unserved_placed(cases: list[Case], resources: tuple[Resource, ...]) -> tuple[Case, ...]:
    """Gives unserved work that names no resource to the pool that does its activity, if there is just one."""
    pool_of = {resource.name: resource.pool for resource in resources}
    doers: dict[str, dict[str, str]] = defaultdict(dict)
    for operation in (operation for case in cases for operation in case.operations if operation.resource):
        doers[operation.activity][pool_of[operation.resource]] = operation.resource

    def placed(operation: Operation) -> Operation:
        own = list(doers[operation.activity].values())
        return replace(operation, resource=own[0]) if not operation.resource and len(own) == 1 else operation

    return tuple(replace(case, unserved=tuple(map(placed, case.unserved))) if case.unserved else case for case in cases)


def _due_and_weight(
    events: EventLog, given: Attributes, scale: _Scale, names: list[str]
) -> tuple[dict[str, int | None], dict[str, float]]:
    """By case, from the columns known in advance that are headed as a due date or a weight."""
    due: dict[str, int | None] = {}
    weight = {}
    for name, column in given.in_advance.items():
        if plain_heading(name) in _DUE and not is_text(column) and (name in given.dated) == events.calendar:
            due = due or dict(zip(names, scale(column)))
        elif plain_heading(name) == "weight" and not is_text(column):
            weight = {case: value for case, value in zip(names, column.tolist()) if 0 <= value < math.inf}
    return due, weight
