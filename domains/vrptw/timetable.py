"""Converts between schedules and routes. Where routes are independent, the order of the stops gives the times."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from simsched.core.errors import SimschedError
from simsched.core.schedule import TOLERANCE, Entry, Phase, Schedule, grouped

from .parts import EPSILON
from .problem import Routing

Routes = Mapping[int, Sequence[int]]  # for each agent that sets out, its tasks in order; all by position


def agents_by_label(problem: Routing, labels: Iterable[str]) -> dict[str, int]:
    """Returns the position of the agent that each label means. A plan may give identical vehicles any labels."""
    known, used = {agent.name: position for position, agent in enumerate(problem.agents)}, dict.fromkeys(labels)
    if problem.has_independent_routes and problem.agents_are_alike:
        unused = [known[name] for name in sorted(known.keys() - used.keys())]
        known.update(zip([label for label in used if label and label not in known], unused))
    return known


def routes_of(problem: Routing, schedule: Schedule) -> dict[int, list[int]]:
    """Returns a schedule's routes, without the tasks and agents that the problem lacks."""
    known = {entry.task: entry for entry in schedule if entry.task in problem.positions}
    routes = grouped(known.values(), "agent")
    agents = agents_by_label(problem, routes)
    return {
        agents[name]: [problem.positions[e.task] for e in route] for name, route in routes.items() if name in agents
    }


def require_independent_routes(problem: Routing) -> None:
    if problem.is_linked:
        raise SimschedError(
            "this problem has waits, relative deadlines or resources, so routes alone do not fix its times. "
            "Give a schedule table with start times."
        )


def timetable(problem: Routing, routes: Routes) -> Schedule:
    return tuple(entry for agent, stops in sorted(routes.items()) for entry in timed_route(problem, agent, stops))


def timed_route(problem: Routing, agent: int, stops: Sequence[int], may_leave_late: bool = True) -> list[Entry]:
    """Serves each stop as early as possible. A vehicle sets out late only if it would otherwise be out too long."""
    who, tasks = problem.agents[agent], [problem.tasks[stop] for stop in stops]
    *drives, drive_home = problem.legs(agent, stops)[1].tolist()
    # A task that the agent is unable to do is given some time, and left for the checker to name.
    durations = [t.duration_for(who.name) for t in tasks]
    durations = [problem.duration_range(t)[1] if d == math.inf else d for t, d in zip(tasks, durations)]

    def leaving_at(free: float) -> list[Entry]:
        entries: list[Entry] = []
        for task, drive, duration in zip(tasks, drives, durations):
            start = task.next_opening(free + drive)
            phases = [Phase("travel", free, free + drive), Phase("wait", free + drive, start)]
            free = start + duration
            if len(entries) == len(tasks) - 1:
                phases.append(Phase("return", free, free + drive_home))
            lasting = tuple(phase for phase in phases if phase.end > phase.start + TOLERANCE)
            entries.append(Entry(task.name, task.name, who.name, "", start, free, task.deadline, lasting))
        return entries

    entries = leaving_at(who.available_from)
    if who.max_duration is None or not entries or not may_leave_late:
        return entries
    busy = list(accumulate(map(sum, zip(drives, durations))))
    latest = min(
        (task.deadline - time for task, time in zip(tasks, busy) if task.deadline is not None), default=math.inf
    )
    # Leaving later may push a stop into its next window, and the route then ends later and must leave later again.
    for _ in range(1 + sum(len(task.closed) for task in tasks)):
        needed = entries[-1].end - max(busy[-1], who.max_duration - drive_home)
        entries = leaving_at(max(who.available_from, min(needed, latest)))
    return entries


class Fault(NamedTuple):
    """A limit that a route breaks."""

    kind: str  # "deadline", or the name of the vehicle's field
    amount: float  # what the route comes to
    limit: float
    stop: int = -1  # whose deadline it is


def time_faults(problem: Routing, agent: int, stops: Sequence[int]) -> list[Fault]:
    """Returns the deadlines, and the vehicle's limits on time and distance, that a route's timetable breaks."""
    if not stops:
        return []
    who, entries = problem.agents[agent], timed_route(problem, agent, stops)
    distance, time = problem.legs(agent, stops)
    back = entries[-1].end + float(time[-1])
    measured = [
        *(("deadline", entry.end, entry.deadline, stop) for stop, entry in zip(stops, entries)),
        ("return_by", back, who.return_by, -1),
        ("max_distance", float(distance.sum()), who.max_distance, -1),
        ("max_duration", back - entries[0].start + float(time[0]), who.max_duration, -1),
    ]
    return [
        Fault(kind, amount, limit, stop)
        for kind, amount, limit, stop in measured
        if limit is not None and amount > limit + EPSILON
    ]
