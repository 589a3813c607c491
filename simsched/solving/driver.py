"""The one driver of the local searches: it keeps the time, restarts them, shares out the cores and reports.

A search supplies only an *attempt*: a generator that begins at a plan, works in rounds of some hundredths of a second,
and yields the best plan of each round. For annealing, an attempt is one cooling. The driver begins each attempt at the
best plan so far, and stops when time runs out, the cost reaches its floor, or several attempts in a row gain nothing.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from simsched.core.exact import Listener, Request
from simsched.core.schedule import TOLERANCE, Schedule

Plan = TypeVar("Plan")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Making and checking the schedules that are reported may take at most this share of a search's time.
_REPORTING_SHARE = 0.1


class Score(NamedTuple):
    """How good a plan is. Lower is better, and an earlier field outweighs all later ones."""

    excess: float  # how far the plan breaks its constraints; 0 if it is feasible
    cost: float
    tie_break: float | tuple[float, ...] = 0.0


class Scored(NamedTuple, Generic[Plan]):
    """A plan in the search's own form. The search must not change a plan after yielding it."""

    score: Score
    plan: Plan


@dataclass(frozen=True)
class Attempt:
    """What the driver lends a search for one attempt."""

    number: int  # how many attempts came before
    began: float  # by time.monotonic, like the deadline
    deadline: float
    workers: int
    rng: np.random.Generator
    pool: ThreadPoolExecutor

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def progress(self, steps: float, planned_steps: float) -> float:
        """Returns the share of the attempt that is over, by its steps or by the clock, whichever is further on."""
        return max(steps / planned_steps, (time.monotonic() - self.began) / max(TOLERANCE, self.deadline - self.began))

    def side_by_side(self, work: Callable[[Item, int], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """Calls `work(item, seed)` for each item on the search's threads, and returns the outcomes in order."""
        seeded = [(item, int(self.rng.integers(2**31))) for item in items]
        if self.workers == 1:
            return [work(item, seed) for item, seed in seeded]
        return [done.result() for done in [self.pool.submit(work, item, seed) for item, seed in seeded]]


def temperature(hottest: float, coldest: float, progress: float) -> float:
    """Returns the temperature of a geometric cooling, `progress` of the way through it."""
    return float(hottest * (coldest / hottest) ** progress)


def drive(
    request: Request,
    listener: Listener,
    first: Callable[[], Scored[Plan]],
    attempt: Callable[[Scored[Plan], Attempt], Iterator[Scored[Plan] | None]],
    schedule_of: Callable[[Plan], Schedule],
    *,
    patience: int = 0,
    floor: float = -math.inf,
) -> None:
    """Runs a local search, and reports its improvements to the listener. The best one is always reported.

    Args:
        request: Gives the time, the threads and the seed.
        listener: Takes the schedules.
        first: Scores the start. Compiled code should be loaded here, since the search keeps at least half of its time
            however long this takes.
        attempt: `(best, attempt)` yields after each round: that round's best plan, or None if it has none to show.
        schedule_of: Turns a plan into a schedule.
        patience: How many attempts in a row may find no lower cost before the search ends. With 0 there is only one
            attempt.
        floor: A cost that no plan can beat. The search ends when a feasible plan reaches it.
    """
    deadline = time.monotonic() + request.seconds
    best = first()
    deadline = max(deadline, time.monotonic() + request.seconds / 2)
    rng = np.random.default_rng(request.seed)

    def is_over() -> bool:
        return time.monotonic() >= deadline or (not best.score.excess and best.score.cost <= floor + TOLERANCE)

    def improvements(pool: ThreadPoolExecutor) -> Iterator[Scored[Plan] | None]:
        nonlocal best
        number = fruitless = 0
        while not is_over() and (not number or fruitless < patience):
            before = best.score
            for found in attempt(best, Attempt(number, time.monotonic(), deadline, request.workers, rng, pool)):
                best = found if found is not None and found.score < best.score else best
                yield found if found is best else None
                if is_over():
                    return
            number, fruitless = number + 1, 0 if best.score[:2] < before[:2] else fruitless + 1

    with ThreadPoolExecutor(request.workers) as pool:
        _report(improvements(pool), lambda plan: listener.found(schedule_of(plan)))


def _report(rounds: Iterable[Scored[Plan] | None], send: Callable[[Plan], None]) -> None:
    """Sends the latest improvement whenever the time spent on sending allows, and the last one in any case."""
    unsent, due = None, 0.0
    for found in rounds:
        unsent = found or unsent
        if unsent and (began := time.monotonic()) >= due:
            send(unsent.plan)
            unsent, due = None, began + (time.monotonic() - began) / _REPORTING_SHARE
    if unsent:
        send(unsent.plan)
