"""A routing problem as the learning of habits sees it, and the stated limits that a past plan exceeds."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from simsched.core.past import THE_CAPACITY, Area, Excess
from simsched.core.schedule import TOLERANCE, Entry, Schedule, grouped
from simsched.core.validation import require_count

from .checker import loads_along
from .problem import Routing
from .timetable import agents_by_label

MAX_STOPS = 3_000  # every leg between them gets a cost

_LIMITS = {
    "capacity": THE_CAPACITY,
    "max_distance": "the longest distance allowed",
    "max_duration": "the longest time allowed for a route",
    "return_by": "the time to be back",
}
_OF_WINDOWS = ("deadline", "slack", "spare", "strands", "jumps", "enabled", "ready", "waited", "idle")
_OF_COORDINATES = ("angle", "bearing")


def outline(problem: Routing) -> Area:
    count = len(problem.tasks)
    require_count(count, "stops for planning like past routes", MAX_STOPS)
    stops, homes = np.arange(count), count + np.arange(len(problem.agents))[:, None]
    distances = np.zeros((count + 1, count + 1))
    distances[1:, 1:] = problem.map.distance(stops[:, None], stops)
    distances[0, 1:] = problem.map.distance(homes, stops).min(axis=0)
    distances[1:, 0] = problem.map.distance(stops, homes).min(axis=0)
    largest = max(np.inf if agent.capacity is None else agent.capacity for agent in problem.agents)
    return Area(
        stops=tuple(task.name for task in problem.tasks),
        distances=distances,
        loads=np.array([task.demand for task in problem.tasks]) / (largest or np.inf),
        vehicles=tuple(agent.name for agent in problem.agents),
        interchangeable=problem.agents_are_alike and not any(task.agent for task in problem.tasks),
        date=problem.date,
        capacity=largest,
    )


def _demands(problem: Routing, schedule: Schedule) -> Iterator[tuple[int, list[Entry], dict[str, float]]]:
    """Yields each vehicle, its route, and what the route asks of each of its limits."""
    routes = grouped((entry for entry in schedule if entry.task in problem.positions), "agent")
    agents = agents_by_label(problem, routes)
    for agent, route in ((agents[label], route) for label, route in routes.items() if label in agents):
        stops = [problem.positions[entry.task] for entry in route]
        distances, times = problem.legs(agent, stops)
        back = route[-1].end + float(times[-1])
        asked = max(loads_along(problem, stops)), float(distances.sum()), back - route[0].start + float(times[0]), back
        yield agent, route, dict(zip(_LIMITS, asked))


def excesses(problem: Routing, schedule: Schedule) -> list[Excess]:
    found = []
    for agent, route, asked in _demands(problem, schedule):
        for field, amount in asked.items():
            if (stated := getattr(problem.agents[agent], field)) is not None and amount > stated + TOLERANCE:
                found.append(Excess(_LIMITS[field], amount - stated, stated))
        found += [Excess("a stop's window", e.end - e.deadline, 0) for e in route if e.late and e.deadline is not None]
    return found


def widened(problem: Routing, schedule: Schedule) -> Routing:
    """Each limit is raised for the whole fleet alike, so that like vehicles stay alike."""
    if not problem.has_independent_routes:
        return problem
    extra = dict.fromkeys(_LIMITS, 0.0)
    for agent, _, asked in _demands(problem, schedule):
        for field, amount in asked.items():
            if (stated := getattr(problem.agents[agent], field)) is not None:
                extra[field] = max(extra[field], amount - stated)
    agents = tuple(
        replace(agent, **{f: stated + more for f, more in extra.items() if (stated := getattr(agent, f)) is not None})
        for agent in problem.agents
    )
    late = {entry.task: entry.end for entry in schedule if entry.late}
    tasks = tuple(replace(task, deadline=late[task.name]) if task.name in late else task for task in problem.tasks)
    # A replay gives the longest route to the first of like vehicles. In this order each keeps the planner's name.
    routes = grouped(schedule, "agent")
    turns = {name: turn for turn, name in enumerate(sorted(routes, key=lambda name: -len(routes[name])))}
    return replace(problem, agents=tuple(sorted(agents, key=lambda one: turns.get(one.name, len(turns)))), tasks=tasks)


def idle_features(problem: Routing) -> tuple[str, ...]:
    windows = problem.is_linked or any(task.deadline is not None or task.release for task in problem.tasks)
    hours = any(agent.return_by is not None for agent in problem.agents)
    placed = any(task.x or task.y for task in problem.tasks)
    return (
        *(() if windows or hours else (*_OF_WINDOWS, "day_gone", "onward_gap")),
        *(() if placed else _OF_COORDINATES),
    )
