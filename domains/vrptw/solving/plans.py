"""Converts between a schedule and its visits: an order of the tasks, each with an agent and a resource."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Schedule

from ..checker import check
from ..problem import Routing
from ..state import State
from ..timetable import agents_by_label

# Constraints that contradict each other would push times later for ever. The checker then refuses the schedule.
_MOST_PASSES = 200


class Visit(NamedTuple):
    task: int
    agent: int
    option: int  # the task with one of its resources, as State numbers them
    start: float  # a rough time, which only settles who gets a resource first


def visits_of(problem: Routing, state: State, schedule: Schedule) -> list[Visit]:
    """Returns the visits in order of time, without the tasks and agents that the problem lacks."""
    entries = sorted(schedule, key=lambda entry: (entry.start, entry.end))
    agents, visits = agents_by_label(problem, (entry.agent for entry in entries)), {}
    for entry in entries:
        if (task := problem.positions.get(entry.task)) is not None and entry.agent in agents:
            resources = problem.tasks[task].resources
            option = state.first_option[task] + (resources.index(entry.resource) if entry.resource in resources else 0)
            visits[task] = Visit(task, agents[entry.agent], int(option), entry.start)
    return list(visits.values())


def feasible_part(problem: Routing, schedule: Schedule) -> Schedule:
    """Takes out the tasks that break a constraint, and then those that relied on them."""
    while True:
        verdict, done = check(problem, schedule), {entry.task for entry in schedule}
        faulty = {violation.task for violation in verdict.violations}
        faulty |= done & {problem.tasks[problem.positions[task]].pickup for task in verdict.unfinished}
        if not faulty:
            return schedule
        schedule = tuple(entry for entry in schedule if entry.task not in faulty)


def schedule_of(problem: Routing, visits: Sequence[Visit], keep_starts: bool = False) -> Schedule:
    """Starts each task as early as the order allows. The visits of each agent must be in the order of its route.

    With `keep_starts`, no task starts earlier than its visit says.
    """
    state = State(problem)
    durations = {visit.task: float(state.durations(visit.agent)[visit.option]) for visit in visits}
    starts = {visit.task: float(problem.tasks[visit.task].next_opening(visit.start * keep_starts)) for visit in visits}
    lags: list[tuple[int, int, float]] = []  # the second task starts at least this long after the first starts
    places, travel = list(state.place), {}
    routes: dict[int, list[int]] = {}
    for task, agent, option, _ in visits:
        who, route = problem.agents[agent], routes.setdefault(agent, [])
        travel[task] = float(state.map.leg(places[agent], state.option_place[option], who.speed)[1])
        if route:
            lags.append((route[-1], task, durations[route[-1]] + travel[task]))
        else:
            starts[task] = problem.tasks[task].next_opening(max(starts[task], who.available_from + travel[task]))
        places[agent] = state.option_place[option]
        route.append(task)
    for agent, route in routes.items():
        if (who := problem.agents[agent]).max_duration is not None:  # this limit can be kept by setting out later
            back = float(state.map.leg(places[agent], problem.end_place(agent), who.speed)[1]) * who.returns
            lags.append((route[-1], route[0], travel[route[0]] + durations[route[-1]] + back - who.max_duration))
    lags += _resource_lags(problem, state, visits, durations) + _link_lags(problem, durations)
    rough = {visit.task: visit.start for visit in visits}
    lags.sort(key=lambda lag: rough[lag[0]])
    for _ in range(_MOST_PASSES):
        settled = True
        for first, then, lag in lags:
            if starts[then] < starts[first] + lag - TOLERANCE / 100:
                starts[then], settled = problem.tasks[then].next_opening(starts[first] + lag), False
        if settled:
            break
    for task, agent, option, _ in visits:
        state.start(agent, option, state.free_at[agent] + travel[task], starts[task])
    return state.schedule()


def _resource_lags(
    problem: Routing, state: State, visits: Sequence[Visit], durations: dict[int, float]
) -> list[tuple[int, int, float]]:
    """Once a resource is full, each task waits for the task that leaves it first."""
    lags = []
    holders: dict[int, list[tuple[float, int]]] = {}
    for task, _, option, start in sorted(visits, key=lambda visit: visit.start):
        if (resource := int(state.option_resource[option])) >= 0 and durations[task] > TOLERANCE:
            holding = holders.setdefault(resource, [])
            if len(holding) == problem.resources[resource].capacity:
                _, leaving = heapq.heappop(holding)
                lags.append((leaving, task, durations[leaving]))
            heapq.heappush(holding, (start + durations[task], task))
    return lags


def _link_lags(problem: Routing, durations: dict[int, float]) -> list[tuple[int, int, float]]:
    done = {problem.tasks[task].name: task for task in durations}
    waits = [(done[w.first], done[w.then], w.wait) for w in problem.waits if w.first in done and w.then in done]
    lags = [(first, then, durations[first] + wait) for first, then, wait in waits]
    # A relative deadline can be met by starting its first task later.
    for limit in problem.relative_deadlines:
        if limit.first in done and limit.then in done:
            first, then = done[limit.first], done[limit.then]
            lags.append((then, first, durations[then] - limit.within - durations[first] * (limit.since == "end")))
    return lags
