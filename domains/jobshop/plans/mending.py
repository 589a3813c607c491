"""Times for a plan whose order is kept, with new work fitted in where it costs least."""

import math
from collections.abc import Iterator, Mapping
from heapq import heapify, heappop, heappush
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np

from simsched.core.schedule import TOLERANCE, Schedule

from ..bookings import Booking, Bookings
from ..costs.job_costs import JobCosts
from ..costs.objectives import objective_terms
from ..entries import entry_of
from ..graph import NONE
from ..parts import NO_MACHINE, Mode, family_of
from ..problem import Shop

# The search for the best places is limited by counts, and not by the clock, so that a repair can be repeated.
_MOST_BOOKINGS = 30_000  # in all trials together: about a second
_TRIALS_PER_OPERATION = 50  # that must be fitted in
_AT_ONCE, _LAST = -math.inf, math.inf  # turns before and after all the old work


class Place(NamedTuple):
    """Where the plan in force has an operation."""

    start: float
    end: float
    mode: Mode | None  # None if it can no longer be done that way


class Wish(NamedTuple):
    """How an operation that must be fitted in is booked: into the first gap that is free when its turn comes."""

    turn: float  # it is booked before the old work that was planned from this time on
    rank: float  # among equal turns
    mode: int = NONE  # its position among the operation's modes, or NONE for the one that ends first


class Trial(NamedTuple):
    score: tuple[float, float, float, float]  # hard limits missed by, objective, delay to old work, sum of ends
    wishes: Mapping[int, Wish]
    booked: Mapping[int, Booking]


class Mending:
    """Old work keeps its mode and its order on the machine, and starts as planned unless it must be delayed."""

    def __init__(self, shop: Shop, places: Mapping[int, Place], firm: Mapping[int, Booking]) -> None:
        """`firm` holds the bookings of the past and of the fixed work."""
        self._shop, self._graph, self._places, self._firm = shop, shop.graph, places, firm
        self._open = [n for n in range(len(shop.operations)) if n not in firm]
        self._loose = {n: shop.graph.named_modes(n) for n in self._open if n not in places or not places[n].mode}
        self._bookings = Bookings(shop)
        for booking in firm.values():
            self._bookings.add(booking)
        self._earliest = {n: (self._graph.earliest_start(n), self._graph.earliest_setup(n)) for n in self._open}
        self._waiting = {n: sum(before not in firm for before, _ in self._graph.waits[n]) for n in self._open}
        self._behind = self._machine_arcs()
        self._next = {before: n for n, before in self._behind.items()}
        self._objective = JobCosts(objective_terms(shop))

    def in_gaps(self) -> Trial:
        """Returns the plan in which the work to be fitted in delays nothing else."""
        return self._trial(self._all_at(_LAST))

    def best(self) -> Trial:
        """Returns the best of some trials, each of which books the work to be fitted in at other turns."""
        best, rng = self.in_gaps(), Random(0)
        if self._loose:
            best = min(best, self._trial(self._all_at(_AT_ONCE)), key=lambda trial: trial.score)
        loose = list(self._loose)
        for _ in range(min(_TRIALS_PER_OPERATION * len(loose), _MOST_BOOKINGS // max(1, len(self._open)) - 2)):
            wishes = self._varied(best, rng.choice(loose), rng)
            if wishes != best.wishes and (trial := self._trial(wishes)).score <= best.score:
                best = trial
        return best

    def schedule(self, trial: Trial) -> Schedule:
        shop, setups = self._shop, self._setups(trial.booked)
        in_time = sorted(trial.booked.values(), key=lambda booking: booking[:2])
        return tuple(entry_of(shop, *shop.steps[b.operation], b.mode, b.start, setups[b.operation]) for b in in_time)

    def _all_at(self, turn: float) -> dict[int, Wish]:
        dues = (self._shop.steps[n][0].due for n in self._loose)
        return {n: Wish(turn, math.inf if due is None else due) for n, due in zip(self._loose, dues)}

    def _varied(self, trial: Trial, n: int, rng: Random) -> dict[int, Wish]:
        """Gives another mode to `n`, or another turn to it, to the rest of its job, or to its whole job."""
        wishes, graph, modes = dict(trial.wishes), self._graph, self._loose[n]
        if len(modes) > 1 and rng.randrange(4) == 0:
            return wishes | {n: wishes[n]._replace(mode=rng.randrange(NONE, len(modes)))}
        first, end = graph.first_operation[graph.job_of[n] : graph.job_of[n] + 2]
        steps = rng.choice([[n], range(n, end), range(first, end), range(first, end)])
        machines = {mode.machine for step in steps for mode in self._loose.get(step, ())}
        rivals = (other for other in self._open if trial.booked[other].mode.machine in machines)
        turns = [wishes[other].turn if other in wishes else self._places[other].start for other in rivals]
        turn = rng.choice([_AT_ONCE, _LAST, *turns]) if rng.randrange(4) else _AT_ONCE
        rank = wishes[rng.choice(list(wishes))].rank
        rank = rng.choice([-1, 1]) * rng.random() + (rank if rank < math.inf else self._shop.horizon)
        return wishes | {step: wishes[step]._replace(turn=turn, rank=rank) for step in steps if step in wishes}

    def _machine_arcs(self) -> dict[int, int]:
        """Returns the old operation before each on its machine.

        If the plan's order contradicts what now waits for what, the first operation that can go on overtakes.
        """
        queues: dict[str, list[int]] = {}
        for n in sorted((n for n in self._open if n not in self._loose), key=lambda n: self._places[n][:2]):
            if (machine := self._places[n].mode.machine) != NO_MACHINE:  # type: ignore[union-attr]
                queues.setdefault(machine, []).append(n)
        self._behind = {n: before for queue in queues.values() for before, n in pairwise(queue)}
        self._next = {before: n for n, before in self._behind.items()}
        turn = {n: turn for turn, n in enumerate(self._in_turn(self._all_at(_AT_ONCE)))}
        ordered = [sorted(queue, key=turn.__getitem__) for queue in queues.values()]
        return {n: before for queue in ordered for before, n in pairwise(queue)}

    def _in_turn(self, wishes: Mapping[int, Wish]) -> Iterator[int]:
        """Yields the open operations by their turns, each after those before it in its job and on its machine."""

        def key(n: int) -> tuple[float, bool, float, int]:
            wish = wishes.get(n)
            return (wish.turn, False, wish.rank, n) if wish else (self._places[n].start, True, self._places[n].end, n)

        waiting, done = dict(self._waiting), {NONE}
        heapify(free := [key(n) for n, count in waiting.items() if not count])
        queueing: set[int] = set()  # those that wait only for their machine
        while free or queueing:
            n = heappop(free)[-1] if free else min(queueing, key=key)
            if n not in queueing and self._behind.get(n, NONE) not in done:
                queueing.add(n)
                continue
            queueing.discard(n)
            done.add(n)
            yield n
            if (following := self._next.get(n)) in queueing:
                queueing.remove(following)
                heappush(free, key(following))
            for follower, _ in self._graph.followers[n]:
                if follower in waiting:
                    waiting[follower] -= 1
                    if not waiting[follower]:
                        heappush(free, key(follower))

    def _trial(self, wishes: Mapping[int, Wish]) -> Trial:
        bookings, booked, delay = self._bookings.copy(), dict(self._firm), 0.0
        for n in self._in_turn(wishes):
            ready, setup_from = self._earliest[n]
            for before, gap in self._graph.waits[n]:
                ready = max(ready, booked[before].end + gap)
            if wish := wishes.get(n):
                modes = self._loose[n] if wish.mode == NONE else [self._loose[n][wish.mode]]
                booking = min((bookings.earliest(n, mode, ready, setup_from) for mode in modes), key=lambda b: b.end)
            else:
                start, _, mode = self._places[n]
                assert mode is not None
                ready = max(ready, start, booked[self._behind[n]].end if n in self._behind else start)
                booking = bookings.earliest(n, mode, ready, setup_from)
                delay += booking.start - start
            booked[n] = booking
            bookings.add(booking)
        ends = np.array([booked[last].end for last in self._graph.last_steps])
        return Trial((self._excess(booked), self._objective_of(booked, ends), delay, ends.sum()), wishes, booked)

    def _excess(self, booked: Mapping[int, Booking]) -> float:
        graph = self._graph
        overruns = [booked[n].end - deadline for n, deadline in graph.deadlines.items()]
        overruns += (booked[m].end + gap - start for n, start in graph.kept_starts.items() for m, gap in graph.waits[n])
        return sum(overrun for overrun in overruns if overrun > TOLERANCE)

    def _objective_of(self, booked: Mapping[int, Booking], ends: np.ndarray) -> float:
        job_of = self._graph.job_of
        worked = np.bincount(job_of, [booked[n].mode.duration for n in range(len(job_of))])
        setups = np.bincount(job_of, self._setups(booked)) if self._objective.reads_setups else worked
        return round(self._objective.total(ends, worked, setups), 9)  # so that rounding errors break no ties

    def _setups(self, booked: Mapping[int, Booking]) -> list[float]:
        """A setup depends on what comes before it, so it is known only once everything is booked."""
        shop, setups, families = self._shop, [0.0] * len(booked), dict[str, str]()
        for _, _, n, mode, *_ in sorted(booked.values(), key=lambda booking: booking[:2]) if shop.has_setups else ():
            setups[n] = shop.setup_before(mode.machine, families.get(mode.machine), *shop.steps[n])
            families[mode.machine] = family_of(*shop.steps[n])
        return setups
