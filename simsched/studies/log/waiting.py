"""Where the cases of a log waited, and what their resources were doing meanwhile."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simsched.logs import spans
from simsched.logs.problem import Log, Operation
from simsched.logs.resources.hours import open_spans


class Waits(NamedTuple):
    """The sums of the waits at one place, in hours or the log's own unit."""

    name: str
    operations: int
    busy: float  # all who were on duty had other work
    closed: float
    unexplained: float  # someone on duty had no work that the log shows

    @property
    def total(self) -> float:
        return self.busy + self.closed + self.unexplained


class Waiting(NamedTuple):
    """The longest first."""

    by_pool: list[Waits]
    by_activity: list[Waits]

    @property
    def overall(self) -> Waits:
        return Waits("", *(sum(column) for column in list(zip(*self.by_pool))[1:]))

    @property
    def bottlenecks(self) -> list[str]:
        """The pools, from that with the most waiting in its working hours."""
        return [waits.name for waits in sorted(self.by_pool, key=lambda waits: waits.closed - waits.total)]


def waiting(log: Log) -> Waiting:
    """Time in which an earlier operation of the case was still under way does not count."""
    at_pool: dict[str, list[tuple[Operation, int]]] = defaultdict(list)
    for case in log.cases:
        free = case.arrival
        for operation in case.operations:
            if operation.ready is not None:
                since = min(max(operation.ready, free), operation.start)
                at_pool[log.named[operation.resource].pool].append((operation, since))
            free = max(free, operation.end)
    parts: list[tuple[str, str, list[float]]] = []
    for pool, queued in at_pool.items():
        members, waits = log.pools[pool], spans.spans([(since, operation.start) for operation, since in queued])
        hours = spans.either(*(open_spans(log, one.calendar, 0, log.horizon + 1) for one in members))
        away = spans.either(*(spans.spans(place) for one in members for place in one.away))
        whole, opened, unseen = np.diff(waits), np.diff(spans.before(hours, waits)), np.diff(spans.before(away, waits))
        split = np.hstack([opened - unseen, whole - opened, unseen]) / log.ticks
        parts += ((pool, operation.activity, own) for (operation, _), own in zip(queued, split.tolist()))

    def summed(name_of: Callable[[str, str], str]) -> list[Waits]:
        groups = defaultdict(list)
        for pool, activity, own in parts:
            groups[name_of(pool, activity)].append(own)
        found = (Waits(name, len(own), *np.sum(own, axis=0).tolist()) for name, own in groups.items())
        return sorted(found, key=lambda waits: -waits.total)

    return Waiting(summed(lambda pool, _: pool), summed(lambda _, activity: activity))
