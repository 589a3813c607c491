"""The work of a model's queues as a schedule, for Gantt charts."""

from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush, merge
from itertools import repeat
from numbers import Real
from operator import itemgetter

import numpy as np

from simsched.core.schedule import Entry, Schedule

from .ledger import Usage, by_label

Service = tuple[float, float, str, float | None, str]  # start, end, job, deadline, and the server if it has a name

_start = itemgetter(0)


def schedule_of(queues: Sequence[Usage]) -> Schedule:
    """Returns an entry for each request that was served. A task is named by its job and its step in that job."""
    steps: dict[str, int] = {}
    entries = []
    placed = [_placed(label, group) for label, group in by_label(queues).items()]
    for start, end, job, deadline, server, label in placed[0] if len(placed) == 1 else merge(*placed, key=_start):
        steps[job] = step = steps.get(job, 0) + 1
        entries.append(Entry(f"{job}-{step}", job, server, label, start, end, deadline))
    return tuple(entries)


def _services(queue: Usage) -> Iterable[Service]:
    """Returns a queue's services in order of their starts. Work that is still in hand ends when the model does."""
    rows = queue.start.argsort(kind="stable")[: np.count_nonzero(queue.start == queue.start)]
    positions = rows.tolist()
    deadlines: Iterable[float | None] = repeat(None)
    servers: Iterable[str] = repeat("")
    if given := queue.features.get("deadline"):
        deadlines = (float(value) if isinstance(value := given[row], Real) else None for row in positions)
    if queue.names_servers and positions:
        servers = (str(queue.features["server"][row]) for row in positions)
    starts, ends = queue.start[rows].tolist(), np.fmin(queue.end[rows], queue.closed).tolist()
    return zip(starts, ends, map(queue.jobs.__getitem__, positions), deadlines, servers)


def _placed(label: str, group: Sequence[Usage]) -> Iterator[tuple[float, float, str, float | None, str, str]]:
    """Yields each service with its server and its queue. SimPy's places have no names, so it takes the lowest free."""
    alone = sum(max((places for _, places in queue.capacities), default=np.inf) for queue in group) == 1
    names: list[str] = []
    taken: list[tuple[float, int]] = []
    free: list[int] = []
    services = _services(group[0]) if len(group) == 1 else merge(*map(_services, group), key=_start)
    for start, end, job, deadline, server in services:
        if not server and not alone:
            while taken and taken[0][0] <= start:
                heappush(free, heappop(taken)[1])
            place = heappop(free) if free else len(taken)
            if place == len(names):
                names.append(f"{label} #{place + 1}")
            heappush(taken, (end, place))
            server = names[place]
        yield start, end, job, deadline, server or label, label
