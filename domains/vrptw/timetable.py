"""Between a schedule and its routes. Where routes are independent, the times follow from the order of the stops."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from simsched.core.errors import SimschedError
from simsched.core.schedule import TOLERANCE, Entry, Phase, Schedule, grouped

from .problem import Routing

Routes = Mapping[int, Sequence[int]]  # for each agent that sets out, its tasks in order; all by position


def agents_by_label(problem: Routing, labels: Iterable[str]) -> dict[str, int]:
    """In a fleet of identical vehicles, a plan may label them as it likes."""
    known, used = {agent.name: position for position, agent in enumerate(problem.agents)}, dict.fromkeys(labels)
    if problem.has_independent_routes and problem.agents_are_alike:
        unused = [known[name] for name in sorted(known.keys() - used.keys())]
        known.update(zip([label for label in used if label and label not in known], unused))
    return known


def routes_of(problem: Routing, schedule: Schedule) -> dict[int, list[int]]:
    """Tasks and agents that the problem lacks are left out."""
    known = {entry.task: entry for entry in schedule if entry.task in problem.positions}
    routes = grouped(known.values(), "agent")
    agents = agents_by_label(problem, routes)
    return {
        agents[name]: [problem.positions[e.task] for e in route] for name, route in routes.items() if name in agents
    }


def require_independent_routes(problem: Routing) -> None:
    if problem.is_linked:
        raise SimschedError("routes alone do not fix this problem's times. Give a schedule table.")


def timetable(problem: Routing, routes: Routes) -> Schedule:
    return tuple(entry for agent, stops in sorted(routes.items()) for entry in timed_route(problem, agent, stops))


def timed_route(problem: Routing, agent: int, stops: Sequence[int]) -> list[Entry]:
    """Each stop is served as early as it can be. A vehicle sets out late if it would else be out too long."""
    who, home, tasks = problem.agents[agent], len(problem.tasks) + agent, [problem.tasks[stop] for stop in stops]
    *drives, drive_home = problem.map.leg(np.array([home, *stops]), np.array([*stops, home]), who.speed)[1].tolist()
    # A task that the agent is unable to do is given some time, and left for the checker to name.
    durations = [t.duration_for(who.name) for t in tasks]
    durations = [problem.duration_range(t)[1] if d == math.inf else d for t, d in zip(tasks, durations)]

    def leaving_at(free: float) -> list[Entry]:
        entries: list[Entry] = []
        for task, drive, duration in zip(tasks, drives, durations):
            start = max(free + drive, task.release)
            phases = [Phase("travel", free, free + drive), Phase("wait", free + drive, start)]
            free = start + duration
            if who.returns and len(entries) == len(tasks) - 1:
                phases.append(Phase("return", free, free + drive_home))
            lasting = tuple(phase for phase in phases if phase.end > phase.start + TOLERANCE)
            entries.append(Entry(task.name, task.name, who.name, "", start, free, task.deadline, lasting))
        return entries

    earliest = leaving_at(who.available_from)
    if who.max_duration is None or not earliest:
        return earliest
    busy = list(accumulate(map(sum, zip(drives, durations))))
    latest = min(
        (task.deadline - time for task, time in zip(tasks, busy) if task.deadline is not None), default=math.inf
    )
    needed = earliest[-1].end - max(busy[-1], who.max_duration - drive_home * who.returns)
    return leaving_at(max(who.available_from, min(needed, latest)))
