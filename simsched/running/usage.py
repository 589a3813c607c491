"""How the queues of a user's model were used: their metrics, and their work as a schedule."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush

from simsched.core.schedule import Entry, Schedule

_MOST_UNNAMED_APART = 12


@dataclass(slots=True)
class Bar:
    job: str
    start: float
    deadline: float | None = None
    end: float | None = None  # while it lasts


@dataclass(slots=True)
class Usage:
    """Running totals for one queue. In a store, it is the items that wait."""

    kind: str
    name: str
    opened: float
    time: float
    waiting: int = 0
    busy: int = 0
    places: float = 0
    waiting_time: float = 0  # these three are integrals over time
    busy_time: float = 0
    offered_time: float = 0
    longest_queue: int = 0
    served: int = 0
    reneged: int = 0
    preempted: int = 0
    total_wait: float = 0
    longest_wait: float = 0
    bars: list[Bar] = field(default_factory=list)
    stranded: Sequence[str] = ()  # what a policy left waiting when nothing else could happen

    def note(self, now: float, waiting: int, busy: int, places: float) -> None:
        """Call after every change. A state that lasts no time does not count."""
        if lasted := now - self.time:
            self.waiting_time += lasted * self.waiting
            self.busy_time += lasted * self.busy
            self.offered_time += lasted * self.places
            self.longest_queue = max(self.longest_queue, self.waiting)
            self.time = now
        self.waiting, self.busy, self.places = waiting, busy, places

    def serve(self, wait: float) -> None:
        self.served += 1
        self.total_wait += wait
        if wait > self.longest_wait:
            self.longest_wait = wait


def pooled_metrics(queues: Sequence[Usage]) -> dict[str, float]:
    served = sum(one.served for one in queues)
    found = {
        "mean_wait": sum(one.total_wait for one in queues) / (served or 1),
        "max_wait": max(one.longest_wait for one in queues),
        "mean_queue_length": sum(one.waiting_time / (one.time - one.opened or 1) for one in queues),
        "max_queue_length": max(max(one.longest_queue, one.waiting) for one in queues),
        "served": served,
        "still_waiting": sum(one.waiting for one in queues),
    }
    if queues[0].kind == "resource":
        if limited := [one for one in queues if one.places < math.inf]:
            offered = sum(one.offered_time for one in limited)
            found["utilisation"] = sum(one.busy_time for one in limited) / (offered or 1)
        found |= {"reneged": sum(one.reneged for one in queues), "preempted": sum(one.preempted for one in queues)}
    return {name: float(value) for name, value in found.items()}


def metrics_of(queues: Sequence[Usage]) -> dict[str, float]:
    """Of all the resources together, or of the stores where there are none; then of each queue by its name."""
    if not queues:
        return {}
    found = pooled_metrics([one for one in queues if one.kind == "resource"] or queues)
    apart = len(queues) > 1 and sum(not one.name for one in queues) <= _MOST_UNNAMED_APART
    for label, group in _by_label(queues).items():
        if apart or group[0].name:
            found |= {f"{label}.{name}": value for name, value in pooled_metrics(group).items()}
    return found


def _by_label(queues: Sequence[Usage]) -> dict[str, list[Usage]]:
    """Queues of one name count as one. Those without are numbered in order of creation."""
    groups: dict[str, list[Usage]] = {}
    unnamed: Counter[str] = Counter()
    for one in queues:
        unnamed[one.kind] += not one.name
        groups.setdefault(one.name or f"{one.kind}{unnamed[one.kind]}", []).append(one)
    return groups


def schedule_of(queues: Sequence[Usage]) -> Schedule:
    """A task is named for its job and its place among that job's bars."""
    bars = [placed for label, group in _by_label(queues).items() for placed in _placed(label, group)]
    steps: Counter[str] = Counter()
    entries = []
    for bar, agent, label, end in sorted(bars, key=lambda placed: placed[0].start):
        steps[bar.job] += 1
        entries.append(Entry(f"{bar.job}-{steps[bar.job]}", bar.job, agent, label, bar.start, end, bar.deadline))
    return tuple(entries)


def _placed(label: str, group: Sequence[Usage]) -> Iterator[tuple[Bar, str, str, float]]:
    """SimPy's places have no identity, so each bar takes the lowest that is free."""
    bars = sorted(((bar, one.time) for one in group for bar in one.bars), key=lambda pair: pair[0].start)
    alone = sum(one.places for one in group) == 1
    taken: list[tuple[float, int]] = []
    free: list[int] = []
    for bar, closed in bars:
        while taken and taken[0][0] <= bar.start:
            heappush(free, heappop(taken)[1])
        place, end = heappop(free) if free else len(taken) + 1, closed if bar.end is None else bar.end
        heappush(taken, (end, place))
        yield bar, label if alone else f"{label} #{place}", label, end
