"""The least time between two steps of a case, such as for carriage or drying. It is no part of the queueing."""

from collections import defaultdict

import numpy as np

from .events import EventLog
from .operations import Operations
from .rows import codes

_LEAST_MOVES = 20
_WITNESSES = 5  # times of day at which a case began about that long after its last step
_JUST, _ABOUT = 1.05, 1.25  # how near to the least such a wait must be; the latter if the resource stood idle
_SLIGHT = 0.1  # of the median duration


def transit_times(events: EventLog, operations: Operations) -> tuple[np.ndarray, dict[str, float]]:
    """For each operation, and the longest on the way to each activity.

    A wait that is never shorter than some time may be due to a queue that never empties, or to a later shift.
    It is neither if many cases began just then, at different times of day.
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
    half_hour = operations.start % 86400 // 1800 if events.calendar else operations.start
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
    """The time since any earlier work of its resource ended."""
    idle = np.full(len(operations), np.inf)
    order = np.lexsort((operations.start, resource))
    for own in np.split(order, np.flatnonzero(np.diff(resource[order])) + 1):
        idle[own[1:]] = operations.start[own[1:]] - np.maximum.accumulate(operations.end[own[:-1]])
    return idle
