"""A classic shop in SimPy, under a rule that sorts by something fixed for each operation.

Such a rule needs no features, so no decision is built and no loads are kept: each queue is just a heap.
"""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush

import simpy

from simsched.core.domain import Offer
from simsched.core.loop import INSTANT
from simsched.core.schedule import Entry, Schedule

from ..problem import Shop
from ..state import NONE, Plan
from . import disruptions
from .initial_state import plan_of

_FIXED = ("duration", "work_remaining", "steps_remaining")  # the features that are also columns of the plan
_NO_OFFERS: Iterator[Offer] = iter(())
_new = tuple.__new__  # three times as fast as a named tuple's own constructor


class SortedQueues:
    def __init__(self, shop: Shop, plan: Plan, keys: Sequence[float], env: simpy.Environment, seed: int) -> None:
        self._shop, self._plan, self._keys, self._env, self._tasks = shop, plan, keys, env, list(shop.tasks)
        self._factors = disruptions.duration_factors(shop, seed)
        self._queues: list[list[tuple[float, int]]] = [[] for _ in shop.machines]
        self._busy, self._starting = [False] * len(shop.machines), set[int]()
        self._entries: list[Entry] = []
        for job in range(len(shop.jobs)):
            arrival = env.timeout(disruptions.arrival(shop, seed, job), plan.first_operation[job])
            arrival.callbacks.append(lambda event: self._join(event.value))

    def offers(self, everyone: bool) -> Iterator[Offer]:
        plan, now = self._plan, self._env.now
        for machine in sorted(self._starting):
            operation = heappop(self._queues[machine])[1]
            job, end = self._shop.jobs[plan.job[operation]], now + plan.duration[operation] * self._factors[operation]
            due = job.due if plan.successor[operation] == NONE else None
            row = self._tasks[operation], job.name, self._shop.machines[machine], "", now, end, due, ()
            self._entries.append(_new(Entry, row))
            self._busy[machine] = True
            self._starting.remove(machine)
            self._env.timeout(end - now, operation).callbacks.append(self._complete)
            if end <= now + INSTANT:
                break  # its end belongs to this instant, and must settle first
        return _NO_OFFERS

    def schedule(self) -> Schedule:
        return tuple(self._entries)

    def _join(self, operation: int) -> None:
        machine = self._plan.machine[operation]
        heappush(self._queues[machine], (self._keys[operation], operation))
        if not self._busy[machine]:
            self._starting.add(machine)

    def _complete(self, event: simpy.Event) -> None:
        machine, following = self._plan.machine[event.value], self._plan.successor[event.value]
        self._busy[machine] = False
        if self._queues[machine]:
            self._starting.add(machine)
        if following != NONE:
            self._join(following)


def simulate_sorted(shop: Shop, env: simpy.Environment, seed: int, feature: str, greatest: bool) -> SortedQueues | None:
    """Returns the quick simulation, or None if the shop or the feature needs the full one."""
    if feature not in _FIXED or shop.constraints or shop.setups or shop.uptime or (plan := plan_of(shop)).flexible:
        return None
    values = getattr(plan, feature)
    return SortedQueues(shop, plan, [-value for value in values] if greatest else values, env, seed)
