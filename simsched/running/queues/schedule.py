"""The work of a model's queues as a schedule, for Gantt charts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush, merge
from numbers import Real
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from simsched.core.schedule import Entry, Schedule

from .ledger import Usage, by_label


class _Service(NamedTuple):
    start: float
    end: float
    job: str
    deadline: float | None
    server: str
    queue: str


_start = attrgetter("start")


def schedule_of(queues: Sequence[Usage]) -> Schedule:
    """Returns an entry for each request that was served. A task is named by its job and its step in that job."""
    steps: Counter[str] = Counter()
    entries = []
    for service in merge(*(_placed(label, group) for label, group in by_label(queues).items()), key=_start):
        start, end, job, deadline, server, queue = service
        steps[job] = step = steps.get(job, 0) + 1
        entries.append(Entry(f"{job}-{step}", job, server, queue, start, end, deadline))
    return tuple(entries)


def _services(label: str, queue: Usage) -> Iterator[_Service]:
    """In order of their starts. Work that is still in hand ends when the model does."""
    rows = np.flatnonzero(queue.start == queue.start)
    rows = rows[queue.start[rows].argsort(kind="stable")]
    deadlines, servers = queue.features.get("deadline"), queue.features.get("server") if queue.names_servers else None
    ends = np.fmin(queue.end[rows], queue.closed)
    for row, start, end in zip(rows.tolist(), queue.start[rows].tolist(), ends.tolist()):
        given = deadlines[row] if deadlines else None
        deadline = float(given) if given is not None and isinstance(given, Real) else None
        yield _Service(start, end, queue.jobs[row], deadline, str(servers[row]) if servers else "", label)


def _placed(label: str, group: Sequence[Usage]) -> Iterator[_Service]:
    """SimPy's places have no identity, so each service takes the lowest place that is free."""
    alone = sum(max((places for _, places in queue.capacities), default=np.inf) for queue in group) == 1
    names: list[str] = []
    taken: list[tuple[float, int]] = []
    free: list[int] = []
    for service in merge(*(_services(label, queue) for queue in group), key=_start):
        if service.server:
            yield service
            continue
        while taken and taken[0][0] <= service.start:
            heappush(free, heappop(taken)[1])
        place = heappop(free) if free else len(taken)
        if place == len(names):
            names.append(label if alone else f"{label} #{place + 1}")
        heappush(taken, (service.end, place))
        yield _Service(service.start, service.end, service.job, service.deadline, names[place], label)
