"""Local search for what PyVRP cannot express: annealing runs side by side, cooled over the time that suits the size."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.exact import Ending, Listener, Request
from simsched.core.schedule import Schedule

from ..checker import check
from ..problem import Routing
from ..state import State
from .bounds import least_makespan
from .fleets import Fleet, fleets_of, sites_of
from .plans import Visit, schedule_of, visits_of

if TYPE_CHECKING:
    from .annealing import Data

_WORK_PER_ROUND = 1_000_000  # steps times tasks between two reports
_NEIGHBOURS = 20
_HOTTEST, _COLDEST = 0.3, 0.02  # as shares of the objective for each task


def improve(request: Request, listener: Listener) -> Ending:
    problem, state = request.problem, State(request.problem)
    count = len(problem.tasks)
    fleets = fleets_of(problem, state)
    if problem.objective == "makespan":
        listener.proved(least_makespan(problem, state, fleets))
    from .annealing import Clock, anneal, price

    data, first = _data(problem, state, fleets), _plan(problem, state, request.start or ())
    agents, slots = len(problem.agents), int(data.last_slot.max())
    clocks = [
        Clock(np.zeros((3, count)), np.zeros((5, agents)), np.zeros(agents, int), np.zeros(slots), first.copy())
        for _ in range(request.workers)
    ]
    plans, keepers, fines = [first.copy() for _ in clocks], [first.copy() for _ in clocks], [2.0] * len(clocks)
    verdict = check(problem, request.start or ())
    record = verdict.objective if verdict.valid else np.inf
    unit = (price(data, first, clocks[0])[0] or 1.0) / count
    anneal(data, plans[0], keepers[0], clocks[0], 1, unit, 1.0, -1.0, 0)  # loads it, before the cooling is timed
    rng, began = np.random.default_rng(request.seed), time.monotonic()
    stride, step, enough = min(5000, max(50, _WORK_PER_ROUND // count)), 0, 120 * count**3 + 1
    with ThreadPoolExecutor(len(clocks)) as pool:
        while (cooled := max(step / enough, (time.monotonic() - began) / request.seconds)) < 1:
            heat = min(unit, record / count) * _HOTTEST * (_COLDEST / _HOTTEST) ** cooled
            rounds = [
                pool.submit(
                    anneal, data, plan, keeper, clock, stride, heat, fine, float(record), int(rng.integers(2**31))
                )
                for plan, keeper, clock, fine in zip(plans, keepers, clocks, fines)
            ]
            records, feasible = zip(*(done.result() for done in rounds))
            # The price of lateness follows the search, so that it spends about half of its time on feasible plans.
            fines = [
                float(np.clip(fine * (1.25 if share < 0.5 else 0.9), 0.02, 1e4)) for fine, share in zip(fines, feasible)
            ]
            step += stride
            if min(records) < record:
                record, best = min(records), keepers[int(np.argmin(records))]
                price(data, best, clocks[0])
                starts = clocks[0].times[0, best[0]].tolist()
                listener.found(schedule_of(problem, list(map(Visit, *best.tolist(), starts))))
    return "stopped"


def _plan(problem: Routing, state: State, start: Schedule) -> np.ndarray:
    """What the start leaves undone goes last, shared out among the agents that are able."""
    visits = [visit[:3] for visit in visits_of(problem, state, start)]
    agent_of, position = {task: agent for task, agent, _ in visits}, problem.positions
    for task in (position[name] for name in problem.network.order if position[name] not in agent_of):
        option = int(state.first_option[task])
        able = [agent for agent in range(len(problem.agents)) if np.isfinite(state.durations(agent)[option])]
        carrier = agent_of.get(position.get(problem.tasks[task].pickup or "", -1))
        agent_of[task] = carrier if carrier in able else able[task % len(able)]
        visits.append((task, agent_of[task], option))
    return np.array(visits).T.copy()


def _data(problem: Routing, state: State, fleets: list[Fleet]) -> "Data":
    from .annealing import Data

    def column(things: tuple, field: str) -> np.ndarray:
        return np.array([np.inf if (value := getattr(thing, field)) is None else value for thing in things], float)

    tasks, agents, position = problem.tasks, problem.agents, problem.positions
    sites = sites_of(state)
    fleet_of = {member: number for number, fleet in enumerate(fleets) for member in fleet.members}
    nearness = fleets[0].distance[np.ix_(*[sites.first_of_task] * 2)] + np.diag(np.full(len(tasks), np.inf))
    slots = np.cumsum([0, *(min(resource.capacity, len(agents)) for resource in problem.resources)])
    waits = sorted((position[wait.then], position[wait.first], wait.wait) for wait in problem.precedences)
    limits = [(position[one.first], position[one.then], one.since == "end") for one in problem.relative_deadlines]
    resource = state.option_resource
    return Data(
        problem.objective != "makespan",
        bool(problem.pairs) or any(a.max_distance is not None or a.max_duration is not None for a in agents),
        np.array([fleet_of[agent] for agent in range(len(agents))]),
        column(agents, "available_from"),
        column(agents, "return_by"),
        column(agents, "capacity"),
        column(agents, "max_distance"),
        column(agents, "max_duration"),
        np.array([fleet.price for fleet in fleets]),
        np.array([fleet.distance for fleet in fleets]),
        np.array([fleet.travel for fleet in fleets]),
        np.array([fleet.durations for fleet in fleets]),
        column(tasks, "release"),
        column(tasks, "deadline"),
        state.demand,
        state.pair_change,
        np.array([position.get(task.pickup or "", -1) for task in tasks]),
        np.argsort(nearness, axis=1)[:, :_NEIGHBOURS].copy(),
        np.searchsorted(state.option_task, np.arange(len(tasks) + 1)),
        sites.of_option,
        np.where(resource >= 0, slots[resource], 0),
        np.where(resource >= 0, slots[resource + 1], 0),
        np.searchsorted([then for then, _, _ in waits], np.arange(len(tasks) + 1)),
        np.array([first for _, first, _ in waits], int),
        np.array([wait for _, _, wait in waits], float),
        np.array(limits, int).reshape(-1, 3).T.copy(),
        column(problem.relative_deadlines, "within"),
    )
