"""What has happened so far in a log, as far as a decider could know it.

Both the walk through a recorded log and the simulation tell a History which case joins a queue and what starts. All
features are read from the History, so they mean the same in training and in use. What it is told about the future,
such as when an operation will end, stays hidden until that time comes.
"""

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from heapq import heappop, heappush
from itertools import count
from operator import attrgetter
from typing import Any, NamedTuple

from .problem import Case, Log, Operation, Resource, Row, Value

# Tallying a choice takes time for every case in the queue. A longer queue is tallied from an evenly spaced sample.
_LONGEST_TALLIED_WHOLE = 128
_TALLY_SAMPLE = 8


class Meter:
    """Adds up time worked, including the part so far of work that is still going on."""

    __slots__ = ("base", "begun", "running")

    def __init__(self) -> None:
        self.base = 0  # the sum of the ends so far, less the sum of the starts
        self.running = 0  # operations under way
        self.begun = 0  # operations ever started

    def at(self, now: int) -> int:
        return self.base + self.running * now


class Progress:
    """How far one case has come."""

    __slots__ = ("arrival", "begun", "due", "free_since", "name", "reported", "running", "visits", "work")

    def __init__(self, case: Case) -> None:
        self.name, self.arrival, self.due = case.name, case.arrival, case.due
        self.begun: list[Visit] = []
        self.running = 0  # its rows that are under way
        self.free_since = case.arrival  # when its latest row ended
        self.work = Meter()
        self.visits: dict[str, int] = {}  # operations begun, by pool
        self.reported: dict[int, tuple[int, Any]] = {}  # by column: when the latest value came, and that value


class Visit:
    """One operation of a case at a pool, from the moment that it queues.

    `kinds` holds what it can have in common with other visits: its case, its activity and each text column.
    """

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
    """What a resource or a worker has begun so far. Each list has an entry for each of a visit's `kinds`."""

    def __init__(self, kinds: int) -> None:
        self.last: Sequence[object] = [None] * kinds  # of the latest operation
        self.when: list[dict[Value, int]] = [{} for _ in range(kinds)]  # each value's latest start
        self.often: list[dict[Value, int]] = [{} for _ in range(kinds)]  # each value's number of starts

    def note(self, kinds: tuple[Value, ...], time: int) -> None:
        self.last = kinds
        for kind, when, often in zip(kinds, self.when, self.often):
            when[kind], often[kind] = time, often.get(kind, 0) + 1


class Queue(NamedTuple):
    """The cases that a resource chooses from, in order of arrival."""

    history: "History"
    resource: Resource
    worker: str
    waiting: list[Visit]

    def place_of(self, visit: Visit) -> int:
        return bisect_left(self.waiting, visit.order, key=_ORDER)


# Gives each way of grouping a queue's cases: the name of the grouping, and the group of each case.
Groups = Callable[[Queue], Iterable[tuple[str, Sequence[Hashable]]]]
Tally = dict[Hashable, list[float]]  # for each group: how often it was picked, and how often chance would have

_ORDER = attrgetter("order")


class History:
    """The state of all queues, cases and resources at the time `now`.

    With `tallying`, picks are tallied as they happen. Tallies cost as much as everything else together, and most
    policies never read them. So by default the events only go into a journal, which is replayed on first use.
    """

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
        self._journal: list[tuple[Any, ...]] | None = None if tallying else []
        self._picks: list[tuple[Resource, Visit]] = []  # those made at this instant
        self._hidden: list[tuple[Any, ...]] = []  # a heap of the events that a decider cannot know of yet
        self._serial = count()

    def visit(self, case: Progress, step: int, operation: Operation) -> Visit:
        activity = (operation.activity,) * self.log.has_activities
        kinds = (case.name, *activity, *[operation.known[place] for place in self.texts])
        resource = self.log.named.get(operation.resource)
        return Visit(case, step, operation, resource.pool if resource else "", kinds)

    def join(self, visit: Visit, now: int) -> None:
        self._note(History.join, visit, now)
        # Ties go by name. The order in which the cases went on to start would give the answer away to a learner.
        visit.joined, visit.order = now, (now, visit.case.name, visit.step)
        insort(self.queues[visit.pool], visit, key=_ORDER)

    def leave(self, visit: Visit, now: int) -> None:
        self._note(History.leave, visit, now)
        self._dequeue(visit)

    def start(self, visit: Visit, now: int, resource: Resource | None, rows: Sequence[Row]) -> None:
        """Notes a start. It stays hidden for one tick, so that other choices of the same instant do not see it."""
        self._note(History.start, visit, now, resource, rows)
        if resource and visit.operation.ready is not None:
            self._dequeue(visit)
            self._picks.append((resource, visit))
        visit.start, visit.worker = now, rows[0].worker
        visit.resource = resource.like or resource.name if resource else ""
        visit.case.begun.append(visit)
        self._hide(now + 1, now, 0, self._begin, visit, resource.name if resource else "")
        for row in rows:
            self._hide(row.start + 1, row.start, 1, self._begin_row, visit, row)
            self._hide(max(row.end, row.start + 1), row.end, 2, self._end_row, visit, row)

    def advance(self, now: int) -> None:
        """Moves the clock on, and reveals what has happened by then."""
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
        """A copy of the pool's queue, without the activities that this resource does not do."""
        waiting = self.queues[resource.pool]
        own = [visit for visit in waiting if visit.activity not in resource.barred] if resource.barred else waiting[:]
        return Queue(self, resource, worker, own)

    def passed_over(self, resource: Resource, started: Visit) -> Queue:
        """The queue from which a start of this instant was picked. Cases that start together do not compete."""
        queue = self.queue(resource, started.worker)
        insort(queue.waiting, started, key=_ORDER)
        return queue

    def tally(self, grouping: str) -> Tally:
        if self._journal is not None:
            self._tallies, self._journal = self._tallied_again(self._journal), None
        return self._tallies[grouping]

    def _dequeue(self, visit: Visit) -> None:
        waiting = self.queues[visit.pool]
        del waiting[bisect_left(waiting, visit.order, key=_ORDER)]

    def _tallied_again(self, journal: list[tuple[Any, ...]]) -> dict[str, Tally]:
        """Replays the journal into a second history that tallies as it goes."""
        again = History(self.log, self._groups, tallying=True)
        cases = {case.name: Progress(case) for case in self.log.cases}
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
        """Adds one pick to the picked case's groups, and to every group the chance that a blind pick had."""
        if (size := len(queue.waiting)) == 1:
            return
        others = queue.waiting
        del others[queue.place_of(picked)]
        if size > _LONGEST_TALLIED_WHOLE:
            stride = size // _TALLY_SAMPLE
            others = others[len(self.starts[picked.pool]) % stride :: stride]
        chance_of_other = (size - 1) / len(others) / size
        for grouping, (own, *groups) in self._groups(queue._replace(waiting=[picked, *others])):
            tally = self._tallies[grouping]
            for group, members in Counter(groups).items():
                if (counts := tally.get(group)) is None:
                    counts = tally[group] = [0.0, 0.0]
                counts[1] += members * chance_of_other
            counts = tally.setdefault(own, [0.0, 0.0])
            counts[0] += 1
            counts[1] += 1 / size

    def _hide(self, until: int, time: int, rank: int, reveal: Callable[..., None], visit: Visit, about: object) -> None:
        """Calls `reveal(visit, about)` once the clock reaches `until`. `time` and `rank` order simultaneous calls."""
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
                # A row that takes no time comes after one that ends at that moment. Among equals the greatest value
                # wins, so that the order of the file's rows does not matter.
                latest = (2 * row.end - (row.end > row.start), value)
                case.reported[place] = max(case.reported.get(place, latest), latest)
                if not isinstance(value, str):
                    visit.totals[place] = visit.totals.get(place, 0.0) + value

    def _run(self, visit: Visit, change: int, time: int) -> None:
        """Starts (`change` is 1) or stops (-1) the meters that this visit's work adds to."""
        for meter in (visit.work, visit.case.work, self.usual[visit.pool, visit.activity]):
            meter.running += change
            meter.base -= change * time
