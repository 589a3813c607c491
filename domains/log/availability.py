"""When a resource can start work, on a clock that runs only in the time that it has to give."""

from bisect import bisect_left, bisect_right
from itertools import accumulate

import numpy as np

from simsched.logs import spans
from simsched.logs.problem import Log, Resource, Spans
from simsched.logs.resources.hours import open_spans


class Hours:
    """A resource's available time: its calendar, less the time `away` and with its `overtime`.

    It works as a clock that runs only while the resource is available, and is extended past the log's end on demand.
    """

    def __init__(self, log: Log, resource: Resource, away: Spans = (), overtime: Spans = ()) -> None:
        self._log, self._calendar = log, resource.calendar
        self._away, self._overtime = spans.spans(away), spans.spans(overtime)
        self._reach = 0
        self._extend(log.horizon + 1)

    def _extend(self, reach: int) -> None:
        self._reach = reach
        found = spans.either(spans.without(open_spans(self._log, self._calendar, 0, reach), self._away), self._overtime)
        self._starts, self._ends = found.T.tolist()
        self._readings = [0, *accumulate(np.diff(found).ravel().tolist())]

    def reading(self, time: int) -> int:
        """How much available time has passed by `time`."""
        while time >= self._reach:
            self._extend(2 * self._reach)
        at = bisect_right(self._starts, time) - 1
        return self._readings[at] + min(time, self._ends[at]) - self._starts[at] if at >= 0 else 0

    def moment(self, reading: int) -> int:
        """The first time at which the clock shows `reading`."""
        while reading >= self._readings[-1]:
            self._extend(2 * self._reach)
        at = max(0, bisect_left(self._readings, reading) - 1)
        return self._starts[at] + reading - self._readings[at]

    def next_open(self, time: int) -> int:
        while (at := bisect_right(self._ends, time)) == len(self._ends):
            self._extend(2 * self._reach)
        return max(time, self._starts[at])

    def finish(self, start: int, work: int) -> int:
        """When so much work is done, if it begins at `start` and uses only available time."""
        return self.moment(self.reading(start) + work) if work else start

    def pauses(self, start: int, end: int) -> list[tuple[int, int]]:
        """The unavailable stretches between two times."""
        first, last = bisect_right(self._ends, start), bisect_left(self._starts, end)
        return list(zip(self._ends[first : last - 1], self._starts[first + 1 : last]))
