"""A log in SimPy: arrivals, routes and durations stay as recorded, and a policy decides the order of service."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import simpy

from simsched.core.decision import Action
from simsched.core.domain import Offer
from simsched.core.features import LazyFeatures
from simsched.core.scene import Board, Scene
from simsched.core.schedule import Entry, Phase, Schedule
from simsched.logs.features import LogFeatures, View
from simsched.logs.history import Progress, Visit
from simsched.logs.problem import Case, Log, Operation, Resource, Row, task_name

from .availability import Hours
from .precedence import END, START, precedence
from .terms import terms


class _Journey:
    """One case in the simulation. It releases each operation once the milestones that it waits for are known."""

    def __init__(self, log: Log, case: Case) -> None:
        self.case, self.progress = case, Progress(case)
        milestones, self.needs = precedence(log, case)
        self.places = {milestone[1:]: place for place, milestone in enumerate(milestones)}
        self.times: list[int | None] = [None] * len(milestones)  # of the milestones, as soon as they are certain
        self.passed, self.latest = 0, 0  # how many of the first milestones are certain, and the latest of their times
        self.unreleased = sorted(range(len(self.needs)), key=lambda step: (self.needs[step].count, step), reverse=True)

    def note(self, step: int, kind: int, time: int) -> None:
        if (place := self.places.get((step, kind))) is not None:
            self.times[place] = time

    def released(self) -> Iterator[tuple[int, int]]:
        """Each step whose time of readiness has become certain, with that time."""
        while self.unreleased:
            count, lag = self.needs[self.unreleased[-1]]
            while self.passed < count:
                if (time := self.times[self.passed]) is None:
                    return
                self.passed, self.latest = self.passed + 1, max(self.latest, time)
            yield self.unreleased.pop(), self.latest + lag


class _Server:
    """A resource, with a place for each operation that it can have in hand."""

    def __init__(self, log: Log, resource: Resource, number: int) -> None:
        self.log, self.resource, self.number = log, resource, number
        self.free_at = [0] * resource.count
        self.alarm = 0  # when it will next look at its queue

    @cached_property
    def shifts(self) -> Hours:
        return Hours(self.log, self.resource)

    @cached_property
    def offered(self) -> list[Hours]:
        own = zip(self.resource.away, self.resource.overtime)
        return [Hours(self.log, self.resource, *changes) if any(changes) else self.shifts for changes in own]

    def next_free(self, now: int) -> tuple[int, int]:
        """The first time at which it can start something, and the place that is free then."""
        if len(self.free_at) == 1:
            return self.offered[0].next_open(max(now, self.free_at[0])), 0
        places = enumerate(zip(self.offered, self.free_at))
        return min((hours.next_open(max(now, free)), place) for place, (hours, free) in places)

    def occupy(self, place: int, operation: Operation, now: int) -> int:
        """Starts an operation at a place, and returns its end.

        Work in hand is never broken off for a recorded absence. The resource takes that absence afterwards instead.
        """
        shifts, offered, owed = self.shifts, self.offered[place], operation.effort
        end, busy_until = now + operation.end - operation.start, now + owed
        if shifts.next_open(now) == now:
            if operation.work is None:  # what runs past closing time costs no open time
                owed = shifts.reading(busy_until) - shifts.reading(now)
            else:
                end, busy_until = shifts.finish(now, operation.work), shifts.finish(now, owed)
        elif operation.work is not None:
            end = now + operation.work
        self.free_at[place] = max(busy_until, offered.finish(now, owed))
        return end


class _Actions(Sequence[Action]):
    """A queue's actions. Each is made only when it is read, since most policies never look at them."""

    def __init__(self, waiting: Sequence[Visit], agent: str) -> None:
        self._waiting, self._agent = waiting, agent

    def __len__(self) -> int:
        return len(self._waiting)

    def __iter__(self) -> Iterator[Action]:
        return (Action(task_name(visit.case.name, visit.step), self._agent) for visit in self._waiting)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        visit = self._waiting[index]
        return Action(task_name(visit.case.name, visit.step), self._agent)


class LogSimulation:
    """Offers each free resource its pool's queue. Operations that never queued start as soon as they are ready."""

    def __init__(self, log: Log, env: simpy.Environment, seed: int) -> None:
        self.log, self.env = log, env
        self._features = LogFeatures(log)
        self._history = self._features.history()
        self._servers = {one.name: _Server(log, one, number) for number, one in enumerate(log.resources)}
        self._pools = {
            pool: [self._servers[one.name] for one in members if one.count] for pool, members in log.pools.items()
        }
        self._to_ask: set[_Server] = set()
        self._entries: list[Entry] = []
        self._journeys = {case.name: _Journey(log, case) for case in log.cases}
        self._left = sum(len(case.operations) for case in log.cases if log.until is None or log.measures(case))
        self._at(log.since or 0, self._ask_everyone)
        first = [(time, one.case.name, step) for one in self._journeys.values() for step, time in one.released()]
        for time, name, step in sorted(first):
            self._at(time, partial(self._arrive, self._journeys[name], step, time))

    def offers(self, everyone: bool) -> Iterator[Offer]:
        now = round(self.env.now * self.log.ticks)
        if not self._left or now < (self.log.since or 0):
            return
        self._history.advance(now)
        if everyone:
            self._ask_everyone()
        for server in sorted(self._to_ask, key=lambda server: server.number):
            if self._history.queues[server.resource.pool]:
                time, place = server.next_free(now)
                if time > now:
                    self._wake(server, time)
                elif offer := self._offer(server, place, now):
                    yield offer
            self._to_ask.discard(server)

    def schedule(self) -> Schedule:
        return tuple(self._entries)

    def scene(self) -> Scene:
        """The queues, and what each resource is doing. A player cannot know when running work will end."""
        say, now, ticks = terms(self.log), self._history.now, self.log.ticks
        queues = tuple(
            (pool, f"{len(waiting):,}", say.span((now - waiting[0].joined) / ticks))
            for pool, waiting in self._history.queues.items()
            if waiting
        )
        in_hand = defaultdict(list)
        for entry in self._entries:
            if round(entry.end * ticks) > now:
                in_hand[entry.agent].append(f"{say.task(entry.task)} since {say.time(entry.start)}")

        def doing(server: _Server) -> str:
            if work := in_hand[server.resource.name]:
                return "; ".join(work)
            return (
                "closed" if server.shifts.next_open(now) > now else "away" if server.next_free(now)[0] > now else "free"
            )

        staff = tuple((name, doing(server)) for name, server in self._servers.items() if server.free_at)
        boards = (
            Board("Queues", ("queue", "waiting", "longest wait"), queues),
            Board("Resources", ("resource", "now"), staff),
        )
        return Scene(boards=boards)

    def _ask_pool(self, pool: str, now: int) -> None:
        self._to_ask.update([server for server in self._pools[pool] if server.alarm <= now])

    def _ask_everyone(self) -> None:
        self._to_ask.update(*self._pools.values())

    def _offer(self, server: _Server, place: int, now: int) -> Offer | None:
        queue = self._history.queue(server.resource, self._worker(server.resource, now))
        if not (waiting := queue.waiting):
            return None
        view = View(queue)
        return Offer(
            self.env.now,
            _Actions(waiting, server.resource.name),
            LazyFeatures(self._features.table, view),
            LazyFeatures(self._features.context, view),
            [True] * len(waiting),
            lambda index: self._take(waiting[index], now, server, place, queue.worker),
        )

    def _at(self, time: int, then: Callable[[], None]) -> None:
        self.env.timeout(max(0.0, time / self.log.ticks - self.env.now)).callbacks.append(lambda event: then())

    def _wake(self, server: _Server, time: int) -> None:
        if server.alarm != time:
            server.alarm = time
            self._at(time, partial(self._to_ask.add, server))

    def _arrive(self, journey: _Journey, step: int, now: int) -> None:
        operation, since = journey.case.operations[step], self.log.since
        visit = self._history.visit(journey.progress, step, operation)
        if operation.ready is None:
            self._start(visit, now, now + operation.end - operation.start, self.log.named.get(operation.resource))
            return
        self._history.join(visit, now)
        if since is not None and operation.start < since:
            self._at(operation.start, partial(self._start_as_recorded, visit, max(now, operation.start)))
        else:
            self._ask_pool(visit.pool, now)

    def _start_as_recorded(self, visit: Visit, now: int) -> None:
        server = self._servers[visit.operation.resource]
        if server.free_at:
            server.occupy(server.next_free(now)[1], visit.operation, now)
        self._start(visit, now, now + visit.operation.end - visit.operation.start, server.resource)

    def _take(self, visit: Visit, now: int, server: _Server, place: int, worker: str) -> None:
        end = server.occupy(place, visit.operation, now)
        pauses = server.shifts.pauses(now, end) if visit.operation.work is not None else []
        self._start(visit, now, end, server.resource, worker, pauses)
        self._ask_pool(visit.pool, now)

    def _start(
        self,
        visit: Visit,
        now: int,
        end: int,
        resource: Resource | None,
        worker: str | None = None,
        pauses: Sequence[tuple[int, int]] = (),
    ) -> None:
        journey, ticks = self._journeys[visit.case.name], self.log.ticks
        case, step = journey.case, visit.step
        self._history.start(visit, now, resource, _moved(visit.operation, now, end, worker))
        due = case.due / ticks if case.due is not None and step == len(case.operations) - 1 else None
        phases = tuple(Phase("closed", first / ticks, last / ticks) for first, last in pauses)
        agent = resource.name if resource else ""
        self._entries.append(
            Entry(task_name(case.name, step), case.name, agent, "", now / ticks, end / ticks, due, phases)
        )
        self._left -= self.log.until is None or self.log.measures(case)
        journey.note(step, START, now)
        journey.note(step, END, end)
        for following, time in journey.released():
            self._at(time, partial(self._arrive, journey, following, max(time, now)))

    def _worker(self, resource: Resource, now: int) -> str:
        """The worker who chooses: whoever had most recently begun an operation on this resource in the log."""
        if not self.log.has_workers or not (starts := self._rota[resource.like or resource.name]):
            return ""
        return starts[max(0, bisect_right(starts, now, key=lambda start: start[0]) - 1)][1]

    @cached_property
    def _rota(self) -> dict[str, list[tuple[int, str]]]:
        rota = defaultdict(list)
        for start, worker, resource in sorted((op.start, op.rows[0].worker, op.resource) for op in self.log.queued()):
            rota[resource].append((start, worker))
        return rota


def _moved(operation: Operation, start: int, end: int, worker: str | None) -> list[Row]:
    """The operation's rows at their new time. They are stretched evenly if closed time has changed its length."""
    stretch = (end - start) / (operation.end - operation.start) if operation.end > operation.start else 1
    first = operation.rows[0].worker
    return [
        Row(
            start + round((row.start - operation.start) * stretch),
            start + round((row.end - operation.start) * stretch),
            worker if worker is not None and row.worker == first else row.worker,
            row.reported,
        )
        for row in operation.rows
    ]
