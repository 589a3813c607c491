"""A routing schedule as an order and a choice of agents and resources, from which the earliest times follow."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simsched.core.schedule import TOLERANCE, Schedule

from ..checker import check
from ..problem import Routing
from ..state import State

_MOST_PASSES = 200


class Visit(NamedTuple):
    task: int
    agent: int
    option: int  # the task with one of its resources, as State numbers them
    start: float  # roughly, which settles who has a resource first


def visits_of(problem: Routing, state: State, schedule: Schedule) -> list[Visit]:
    """In order of time."""
    tasks = {task.name: position for position, task in enumerate(problem.tasks)}
    agents = {agent.name: position for position, agent in enumerate(problem.agents)}
    first_option = np.searchsorted(state.option_task, np.arange(len(tasks))).tolist()
    visits = []
    for entry in sorted(schedule, key=lambda entry: (entry.start, entry.end)):
        task = tasks[entry.task]
        option = first_option[task] + (problem.tasks[task].resources or ("",)).index(entry.resource)
        visits.append(Visit(task, agents[entry.agent], option, entry.start))
    return visits


def feasible_part(problem: Routing, schedule: Schedule) -> Schedule:
    """Without the tasks that break a constraint, and then without those that relied on them."""
    while faulty := {violation.task for violation in check(problem, schedule).violations}:
        schedule = tuple(entry for entry in schedule if entry.task not in faulty)
    return schedule


def schedule_of(problem: Routing, visits: Sequence[Visit]) -> Schedule:
    """Each task as early as its place in the order allows. `visits` lists each agent's in the order of its route."""
    state = State(problem)
    durations = {visit.task: float(state.durations(visit.agent)[visit.option]) for visit in visits}
    starts = {visit.task: float(problem.tasks[visit.task].release) for visit in visits}
    gaps: list[tuple[int, int, float]] = []  # the second task starts at least this long after the first starts
    places, travel = list(state.place), {}
    for task, agent, _, _ in visits:
        who = problem.agents[agent]
        travel[task] = float(state.map.travel_time(state.map.distance(places[agent], task), who.speed))
        if places[agent] == state.home(agent):
            starts[task] = max(starts[task], who.available_from + travel[task])
        else:
            gaps.append((places[agent], task, durations[places[agent]] + travel[task]))
        places[agent] = task
    gaps += _resource_gaps(problem, state, visits, durations) + _link_gaps(problem, durations)
    rough = {visit.task: visit.start for visit in visits}
    gaps.sort(key=lambda gap: rough[gap[0]])
    for _ in range(_MOST_PASSES):
        settled = True
        for first, then, gap in gaps:
            if starts[then] < starts[first] + gap - TOLERANCE / 100:
                starts[then], settled = starts[first] + gap, False
        if settled:
            break
    for task, agent, option, _ in visits:
        state.start(agent, option, state.free_at[agent] + travel[task], starts[task])
    return state.schedule()


def _resource_gaps(
    problem: Routing, state: State, visits: Sequence[Visit], durations: dict[int, float]
) -> list[tuple[int, int, float]]:
    """Once a resource is full, each task takes over the place that falls free first."""
    gaps = []
    holders: dict[int, list[tuple[float, int]]] = {}
    for task, _, option, start in sorted(visits, key=lambda visit: visit.start):
        if (resource := int(state.option_resource[option])) >= 0 and durations[task] > TOLERANCE:
            holding = holders.setdefault(resource, [])
            if len(holding) == problem.resources[resource].capacity:
                _, leaving = heapq.heappop(holding)
                gaps.append((leaving, task, durations[leaving]))
            heapq.heappush(holding, (start + durations[task], task))
    return gaps


def _link_gaps(problem: Routing, durations: dict[int, float]) -> list[tuple[int, int, float]]:
    done = {problem.tasks[task].name: task for task in durations}
    waits = [(done[w.first], done[w.then], w.wait) for w in problem.waits if w.first in done and w.then in done]
    gaps = [(first, then, durations[first] + wait) for first, then, wait in waits]
    # A relative deadline can be met by starting its first task later.
    for limit in problem.relative_deadlines:
        if limit.first in done and limit.then in done:
            first, then = done[limit.first], done[limit.then]
            gaps.append((then, first, durations[then] - limit.within - durations[first] * (limit.since == "end")))
    return gaps
