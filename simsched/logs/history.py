"""What has happened so far, as far as a decider could know it.

A walk through the log and a simulation both tell a History who joins a queue and what starts, and all features are read
from it. Whatever is told of the future, such as when an operation will end, stays hidden until its time.
"""

from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from heapq import heappop, heappush
from itertools import count
from operator import attrgetter
from typing import Any, NamedTuple

from .problem import Case, Log, Operation, Resource, Row, Value


class Meter:
    """Time worked, counting what is still going on."""

    __slots__ = ("base", "begun", "running")

    def __init__(self) -> None:
        self.base = self.running = self.begun = 0

    def at(self, now: int) -> int:
        return self.base + self.running * now


class Progress:
    """Of one case."""

    __slots__ = ("arrival", "begun", "due", "free_since", "name", "reported", "running", "visits", "work")

    def __init__(self, case: Case) -> None:
        self.name, self.arrival, self.due = case.name, case.arrival, case.due
        self.begun: list[Visit] = []
        self.running, self.free_since = 0, case.arrival
        self.work = Meter()
        self.visits: dict[str, int] = {}  # by pool
        self.reported: dict[int, tuple[int, Any]] = {}  # by column, the latest value and when it came


class Visit:
    """One operation of a case at a pool, from the moment that it queues."""

    __slots__ = (
        *("activity", "case", "joined", "kinds", "operation", "order", "pool", "resource", "running", "start"),
        *("step", "totals", "work", "worker"),
    )

    def __init__(self, case: Progress, step: int, operation: Operation, pool: str, kinds: tuple[Value, ...]) -> None:
        self.case, self.step, self.operation, self.pool, self.kinds = case, step, operation, pool, kinds
        self.activity = operation.activity
        self.joined = self.start = self.running = 0
        self.order: tuple[int, str, int] = (0, "", 0)
        self.resource = self.worker = ""
        self.work = Meter()
        self.totals: dict[int, float] = {}  # by column, the sum of what its rows have reported


class Habits:
    """What a resource or a worker has begun so far, by each kind of likeness."""

    def __init__(self, kinds: int) -> None:
        self.last: Sequence[object] = [None] * kinds
        self.when: list[dict[Value, int]] = [{} for _ in range(kinds)]
        self.often: list[dict[Value, int]] = [{} for _ in range(kinds)]

    def note(self, kinds: tuple[Value, ...], time: int) -> None:
        self.last = kinds
        for kind, when, often in zip(kinds, self.when, self.often):
            when[kind], often[kind] = time, often.get(kind, 0) + 1


class Queue(NamedTuple):
    """What a resource chooses from."""

    history: "History"
    resource: Resource
    worker: str
    waiting: Sequence[Visit]


# For each way of grouping candidates, the group of each.
Groups = Callable[[Queue], Iterable[tuple[str, Sequence[Hashable]]]]
Tally = dict[Hashable, list[float]]  # for each group: how often it was picked, and how often chance would have

_ORDER = attrgetter("order")


class History:
    def __init__(self, log: Log, groups: Groups, tallying: bool = False) -> None:
        self.log, self.now = log, min(case.arrival for case in log.cases)
        self.texts = [place for place, column in enumerate(log.known) if column.kind == "text"]
        kinds = 1 + log.has_activities + len(self.texts)
        self.queues: dict[str, list[Visit]] = defaultdict(list)
        self.starts: dict[str, list[int]] = defaultdict(list)  # by pool
        self.usual: dict[tuple[str, str], Meter] = defaultdict(Meter)  # by pool and activity
        self.resources: dict[str, Habits] = defaultdict(lambda: Habits(kinds))
        self.workers: dict[str, Habits] = defaultdict(lambda: Habits(kinds))
        self.anyone = Habits(kinds)
        self._groups = groups
        self._tallies: dict[str, Tally] = defaultdict(dict)
        # Tallies cost as much as all else, so until one is asked for, it is only noted what they would be made from.
        self._journal: list[tuple[Any, ...]] | None = None if tallying else []
        self._picks: list[tuple[Resource, Visit]] = []  # of this instant
        self._hidden: list[tuple[Any, ...]] = []
        self._serial = count()

    def visit(self, case: Progress, step: int, operation: Operation) -> Visit:
        activity = (operation.activity,) * self.log.has_activities
        kinds = (case.name, *activity, *[operation.known[place] for place in self.texts])
        resource = self.log.named.get(operation.resource)
        return Visit(case, step, operation, resource.pool if resource else "", kinds)

    def join(self, visit: Visit, now: int) -> None:
        self._note(History.join, visit, now)
        # Candidates stand in order of arrival: the order in which they went on to start is not for a learner to see.
        visit.joined, visit.order = now, (now, visit.case.name, visit.step)
        insort(self.queues[visit.pool], visit, key=_ORDER)

    def leave(self, visit: Visit, now: int) -> None:
        self._note(History.leave, visit, now)
        self.queues[visit.pool].remove(visit)

    def start(self, visit: Visit, now: int, resource: Resource | None, rows: Sequence[Row]) -> None:
        """What starts at one instant is not seen by the other choices of that instant."""
        self._note(History.start, visit, now, resource, rows)
        if resource and visit.operation.ready is not None:
            self.queues[visit.pool].remove(visit)
            self._picks.append((resource, visit))
        visit.start, visit.worker = now, rows[0].worker
        visit.resource = resource.like or resource.name if resource else ""
        visit.case.begun.append(visit)
        self._hide(now + 1, now, 0, self._begin, visit, resource.name if resource else "")
        for row in rows:
            self._hide(row.start + 1, row.start, 1, self._begin_row, visit, row)
            self._hide(max(row.end, row.start + 1), row.end, 2, self._end_row, visit, row)

    def advance(self, now: int) -> None:
        if now == self.now:
            return
        if self._journal is None:
            for resource, visit in self._picks:
                self._tally(self.passed_over(resource, visit), visit)
        self._picks.clear()
        self.now, hidden = now, self._hidden
        while hidden and hidden[0][0] <= now:
            *_, reveal, visit, about = heappop(hidden)
            reveal(visit, about)

    def queue(self, resource: Resource, worker: str) -> Queue:
        waiting = self.queues[resource.pool]
        own = [visit for visit in waiting if visit.activity not in resource.barred] if resource.barred else waiting[:]
        return Queue(self, resource, worker, own)

    def passed_over(self, resource: Resource, started: Visit) -> Queue:
        """The queue behind a start of this instant. Cases that start together do not compete."""
        queue = self.queue(resource, started.worker)
        insort(queue.waiting, started, key=_ORDER)  # type: ignore[call-overload]
        return queue

    def tally(self, grouping: str) -> Tally:
        if self._journal is not None:
            self._tallies, self._journal = self._tallied_again(self._journal), None
        return self._tallies[grouping]

    def _tallied_again(self, journal: list[tuple[Any, ...]]) -> dict[str, Tally]:
        again, cases = (
            History(self.log, self._groups, tallying=True),
            {case.name: Progress(case) for case in self.log.cases},
        )
        twins: dict[Visit, Visit] = {}
        for tell, visit, *told in journal:
            if visit not in twins:
                twins[visit] = again.visit(cases[visit.case.name], visit.step, visit.operation)
            tell(again, twins[visit], *told)
        again.advance(self.now)
        return again._tallies

    def _note(self, tell: Callable[..., None], visit: Visit, now: int, *told: object) -> None:
        self.advance(now)
        if self._journal is not None:
            self._journal.append((tell, visit, now, *told))

    def _tally(self, queue: Queue, picked: Visit) -> None:
        if (size := len(queue.waiting)) == 1:
            return
        place = queue.waiting.index(picked)
        for grouping, groups in self._groups(queue):
            tally = self._tallies[grouping]
            for group, members in Counter(groups).items():
                if (counts := tally.get(group)) is None:
                    counts = tally[group] = [0.0, 0.0]
                counts[1] += members / size
            tally[groups[place]][0] += 1

    def _hide(self, until: int, time: int, rank: int, reveal: Any, visit: Visit, about: object) -> None:
        heappush(self._hidden, (until, time, rank, visit.case.name, next(self._serial), reveal, visit, about))

    def _begin(self, visit: Visit, resource: str) -> None:
        self.starts[visit.pool].append(visit.start)
        self.usual[visit.pool, visit.activity].begun += 1
        self.resources[resource].note(visit.kinds, visit.start)
        visit.case.visits[visit.pool] = visit.case.visits.get(visit.pool, 0) + 1

    def _begin_row(self, visit: Visit, row: Row) -> None:
        visit.case.running += 1
        visit.running += 1
        if visit.running == 1:  # rows of one operation may overlap
            self._run(visit, 1, row.start)
        if self.log.has_workers:
            self.workers[row.worker].note(visit.kinds, row.start)
            self.anyone.note(visit.kinds, row.start)

    def _end_row(self, visit: Visit, row: Row) -> None:
        case = visit.case
        case.running -= 1
        case.free_since = max(case.free_since, row.end)
        visit.running -= 1
        if not visit.running:
            self._run(visit, -1, row.end)
        for place, value in enumerate(row.reported):
            if value is not None and value != "":
                # The greatest wins a tie, so that the order of rows does not matter.
                latest = (2 * row.end - (row.end > row.start), value)
                case.reported[place] = max(case.reported.get(place, latest), latest)
                if not isinstance(value, str):
                    visit.totals[place] = visit.totals.get(place, 0.0) + value

    def _run(self, visit: Visit, change: int, time: int) -> None:
        for meter in (visit.work, visit.case.work, self.usual[visit.pool, visit.activity]):
            meter.running += change
            meter.base -= change * time
