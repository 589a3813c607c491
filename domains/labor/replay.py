"""The decisions behind a floor's schedule.

A schedule shows how each instant ended, but not the steps within it: a patient may have been placed, displaced and
placed again. So each instant is searched, on copies of the floor, for actions that end as the schedule does.
"""

import math
from bisect import bisect_right
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from itertools import compress
from typing import NamedTuple

import simpy

from simsched.core.decision import Action, Answer, Decision, Policy
from simsched.core.schedule import Entry, Schedule, grouped

from .parts import DESK, WAITING_ROOM
from .problem import Floor
from .simulation import FloorSimulation

_MOST_TRIED = 3000  # the sequences of actions to try in one instant, which bounds the time on a swamped floor
_MOST_TRIED_OFF_PLAN = 30  # once the floor has left the schedule no sequence can match it, so few are tried

Steps = tuple[Action, ...]
Care = tuple[str, frozenset[str]]  # a room, and the staff with her


class _Ending(NamedTuple):
    """The state in which an instant ends."""

    care: dict[str, Care]  # by task
    orders: Counter[tuple[str, str]]  # how often each order was given, by its task and agent


def follow(floor: Floor, plan: Schedule) -> Policy:
    """Returns a policy that reproduces the plan."""
    steps = _steps_behind(floor, plan)

    def decide(decision: Decision) -> Answer:
        ahead = decision.memory.setdefault(decide, {}).setdefault(decision.time, deque(steps.get(decision.time, ())))
        return _next(ahead, decision.actions, decision.feasible)

    return decide


def _next(ahead: deque[Action], actions: Sequence[Action], feasible: Iterable[bool]) -> int | None:
    """Answers with the next step of `ahead` if it is on offer, and otherwise changes nothing."""
    for index, (action, possible) in enumerate(zip(actions, feasible)):
        if possible and ahead and action == ahead[0]:
            ahead.popleft()
            return index
    return 0 if actions[0].verb == "keep" else None


def _steps_behind(floor: Floor, plan: Schedule) -> dict[float, Steps]:
    plan = tuple(row._replace(start=round(row.start, 6), end=round(row.end, 6)) for row in plan)
    rows = grouped((row for row in plan if row.resource != DESK), "task")
    beginning: dict[float, list[Entry]] = {}
    for row in plan:
        beginning.setdefault(row.start, []).append(row)
    simulation = FloorSimulation(floor, env := simpy.Environment(), 0)
    found: dict[float, Steps] = {}
    on_plan = True
    while env.peek() < math.inf:
        env.step()
        if env.peek() <= env.now:
            continue
        steps: Steps = ()
        if floor.opens <= (now := round(env.now, 6)) < floor.closes and now in beginning:
            care = {case.task: _care_at(rows.get(case.task, []), now) for case in simulation.state.present}
            wanted = _Ending(care, _orders(beginning[now]))
            steps, exact = _search(simulation, wanted, _MOST_TRIED if on_plan else _MOST_TRIED_OFF_PLAN)
            found[now], on_plan = found.get(now, ()) + steps, on_plan and exact
        _take(simulation, steps)
    return found


def _care_at(rows: list[Entry], now: float) -> Care:
    begun = rows[: bisect_right(rows, now, key=lambda row: row.start)]
    current = [row for row in begun if row.end > now]
    return current[0].resource if current else WAITING_ROOM, frozenset(row.agent for row in current if row.agent)


def _orders(rows: Iterable[Entry]) -> Counter[tuple[str, str]]:
    return Counter((row.task, row.agent) for row in rows if row.resource == DESK)


def _take(simulation: FloorSimulation, steps: Steps) -> list[Action]:
    """Takes the steps and then ends the instant. Returns the actions that could have followed the last step."""
    ahead, passed_over = deque(steps), []
    while True:
        for offer in simulation.offers(False):
            if not ahead:
                passed_over += [action for action in compress(offer.actions, offer.feasible) if action.verb != "keep"]
            if (index := _next(ahead, offer.actions, offer.feasible)) is not None:
                offer.take(index)
                break
        else:
            return list(dict.fromkeys(passed_over))


def _search(simulation: FloorSimulation, wanted: _Ending, most: int) -> tuple[Steps, bool]:
    """Returns the steps that end nearest to `wanted`, and whether they match it exactly. Fewest detours come first."""
    waiting: list[tuple[float, int, Steps]] = [(0, 0, ())]
    best: tuple[float, Steps] = math.inf, ()
    for _ in range(most):
        if not waiting:
            break
        detours, _, steps = heappop(waiting)
        further = _take(trial := simulation.fork(), steps)
        ending = _ending(trial)
        faults = sum(care != wanted.care[task] for task, care in ending.care.items())
        faults += (ending.orders - wanted.orders).total() + (wanted.orders - ending.orders).total()
        if not faults:
            return steps, True
        best = min(best, (faults, steps), key=lambda tried: tried[0])
        for action in further:
            if (cost := _detour(action, ending, wanted)) < math.inf:
                heappush(waiting, (detours + cost, -len(steps), (*steps, action)))
    return best[1], False


def _ending(simulation: FloorSimulation) -> _Ending:
    care = {}
    for case in simulation.state.present:
        staff = frozenset(worker.name for worker in (case.nurse, case.technician) if worker)
        care[case.task] = case.room.name if case.room else WAITING_ROOM, staff
    return _Ending(care, _orders(simulation.schedule()))


def _detour(action: Action, ending: _Ending, wanted: _Ending) -> float:
    """Returns how far an action strays from the schedule, which is 0 for one that the schedule shows.

    Every order leaves a row, so an order without one cannot have been given, and its detour is infinite.
    """
    if action.resource:
        room, staff = wanted.care[action.task]
        return (action.resource != room) + (action.agent not in staff)
    if action.verb == "move":
        order = f"role-{action.task.removeprefix('to ')}", action.agent
        return 0 if order in wanted.orders else 1 if any(action.agent == a for _, a in wanted.orders) else math.inf
    patient = action.task.rpartition("-")[0]
    order = ("call-in", action.agent) if action.verb == "call" else (f"{patient}-{action.verb}", DESK)
    return 0 if wanted.orders[order] > ending.orders[order] else math.inf
