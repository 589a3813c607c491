"""The least time between two steps of a case, such as for carriage or drying. It is no part of the queueing."""

from collections import defaultdict

import numpy as np

from .events import EventLog
from .operations import Operations
from .rows import codes

_LEAST_MOVES = 20  # with fewer waits than this, their minimum says little
_WITNESSES = 5  # distinct half hours of the day in which a case must have begun right after the supposed transit
_JUST = 1.05  # such a wait is at most this many times the minimum
_ABOUT = 1.25  # or this many, if the resource stood idle, since then no queue can explain the wait
_SLIGHT = 0.1  # a time under this share of the median duration counts as none
_DAY, _HALF_HOUR = 86400, 1800


def transit_times(events: EventLog, operations: Operations) -> tuple[np.ndarray, dict[str, float]]:
    """The transit time before each operation, and by activity the longest of those.

    If no wait before an activity is shorter than some minimum, the cause may be transit. It may also be a queue that
    never empties, or a shift that begins later. It is taken for transit only if many cases began right after that
    minimum, at different times of day.
    """
    resources, activities = (events.table.texts(name)[operations.row] for name in ("resource", "activity"))
    names = np.where(activities == "", resources, activities)
    wait, duration = operations.start - operations.ready, operations.end - operations.start
    lags = np.zeros(len(operations))
    found: dict[str, float] = defaultdict(float)
    judged = (wait >= 0) & np.isnan(events.enabled[operations.row]) & (resources != "")
    if operations.queue_from == "start" or not judged.any():
        return lags, {}
    idle, place = _idle_before(operations, codes(resources)), codes(names)
    half_hour = operations.start % _DAY // _HALF_HOUR if events.calendar else operations.start
    # First for each activity, then for each pair of previous and next activity, which overrides it.
    for group in (place, place * (place.max() + 2) + operations.previous(place, -1) + 1):
        order = np.flatnonzero(judged)[np.argsort(group[judged], kind="stable")]
        for own in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
            if len(own) >= _LEAST_MOVES and (least := wait[own].min()) > (slight := _SLIGHT * np.median(duration[own])):
                witnesses = own[wait[own] <= least * np.where(idle[own] > slight, _ABOUT, _JUST)]
                if len(np.unique(half_hour[witnesses])) >= _WITNESSES:
                    lags[own] = least
                    found[names[own[0]]] = max(found[names[own[0]]], float(least))
    return lags, dict(found)


def _idle_before(operations: Operations, resource: np.ndarray) -> np.ndarray:
    """For each operation, how long its resource had been idle when it began."""
    idle = np.full(len(operations), np.inf)
    order = np.lexsort((operations.start, resource))
    for own in np.split(order, np.flatnonzero(np.diff(resource[order])) + 1):
        idle[own[1:]] = operations.start[own[1:]] - np.maximum.accumulate(operations.end[own[:-1]])
    return idle
