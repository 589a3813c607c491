"""The problem that is left at a time `now`: the past is held in place, and a vehicle keeps what it has loaded.

The result is an ordinary routing problem, so every engine can search it. A stop that is held has one vehicle and a
window of no width. Where routes do not affect each other, a vehicle also holds the stop to which it is already driving,
and one that is waiting at a stop cannot leave before now.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from simsched.core.errors import listing, warn
from simsched.core.schedule import TOLERANCE, Entry, grouped

from ..parts import Agent, Task
from ..problem import Routing
from ..solving.plans import Visit, schedule_of
from ..terms import terms


class Held(NamedTuple):
    problem: Routing  # it lacks any stop that can no longer be served at all
    stops: frozenset[str]  # those that may not move


def hold(problem: Routing, visits: Sequence[Visit], now: float | None) -> Held:
    """`visits` is the plan in force, in order of time."""
    past = {} if now is None else _past(problem, visits, now)
    held = problem if now is None else _from_now_on(problem, visits, past, now)
    fixed = {
        task.name: visit for visit in visits if (task := problem.tasks[visit.task]).fixed and task.name not in past
    }
    return Held(_with_fixed(held, fixed, past) if fixed else held, frozenset((*past, *fixed)))


def _past(problem: Routing, visits: Sequence[Visit], now: float) -> dict[str, Entry]:
    """Returns the work that has begun or is being driven to. It runs late if the problem now says that it must."""
    begun = [visit for visit in visits if visit.start < now - TOLERANCE]
    past = {e.task: e for e in schedule_of(problem, begun, keep_starts=True) if e.start < now - TOLERANCE}
    if problem.is_linked:  # as in the simulation, a journey is booked only when its task starts
        return past
    routes: dict[int, list[Visit]] = {}
    for visit in visits:
        route = routes.setdefault(visit.agent, [])
        if not route or problem.tasks[route[-1].task].name in past:
            route.append(visit)
    # The plan's own departures stand, so a limit on duration may not put them off.
    free = replace(problem, agents=tuple(replace(agent, max_duration=None) for agent in problem.agents))
    timed = grouped(schedule_of(free, [visit for route in routes.values() for visit in route], True), "agent")
    for agent, route in routes.items():
        drive, last = problem.legs(agent, [visit.task for visit in route])[1][-2], timed[problem.agents[agent].name][-1]
        if last.start - drive < now - TOLERANCE and not last.late:
            past.setdefault(last.task, last)
    return past


def _pinned(task: Task, agent: str, start: float, end: float) -> Task:
    return replace(task, agent=agent, release=start, deadline=end, closed=())


def _from_now_on(problem: Routing, visits: Sequence[Visit], past: Mapping[str, Entry], now: float) -> Routing:
    last = {agent: entries[-1] for agent, entries in grouped(past.values(), "agent").items()}
    carriers = _carriers(problem, visits, past, last, now)
    tasks, lost = {}, {}
    for task in problem.tasks:
        if (entry := past.get(task.name)) is not None:
            waits_there = entry is last[entry.agent] and not problem.is_linked
            pause = max(task.pause, now - entry.end) if waits_there else task.pause
            pinned = _pinned(task, entry.agent, entry.start, entry.end)
            tasks[task.name] = replace(pinned, resources=(entry.resource,) if entry.resource else (), pause=pause)
        elif isinstance(opened := _opened(problem, task, carriers[task.name], now), str):
            lost[task.name] = opened
        else:
            tasks[task.name] = opened
    _warn_of_lost(lost, terms(problem).time(now))
    agents = tuple(a if a.name in last or problem.is_linked else _leaving_from(a, now) for a in problem.agents)
    # A relative deadline between two past tasks can no longer be helped, and might contradict their times.
    limits = tuple(one for one in problem.relative_deadlines if not {one.first, one.then} <= past.keys())
    return replace(with_tasks(replace(problem, relative_deadlines=limits), tasks, keep=past.keys()), agents=agents)


def _leaving_from(agent: Agent, now: float) -> Agent:
    latest = math.inf if agent.return_by is None else agent.return_by
    return replace(agent, available_from=min(max(agent.available_from, now), latest))


def _carriers(
    problem: Routing, visits: Sequence[Visit], past: Mapping[str, Entry], last: Mapping[str, Entry], now: float
) -> dict[str, list[str]]:
    """Returns, for each task, the vehicles that have its load aboard or could still load it."""
    planned_on = {problem.tasks[visit.task].name: problem.agents[visit.agent].name for visit in visits}
    busy = {agent for task, agent in planned_on.items() if task not in past}
    working = [a.name for n, a in enumerate(problem.agents) if a.name in busy or _can_go_on(problem, n, last, now)]
    at_depot = [agent for agent in working if agent not in last]
    paired = {problem.tasks[end].name for pair in problem.pairs for end in pair[:2]}

    def carriers(task: Task) -> list[str]:
        if task.pickup is not None and task.pickup in past:
            return [past[task.pickup].agent]
        if not task.demand or task.name in paired:
            return working
        return [planned_on[task.name]] if planned_on.get(task.name) in last else at_depot

    return {task.name: carriers(task) for task in problem.tasks}


def _can_go_on(problem: Routing, agent: int, last: Mapping[str, Entry], now: float) -> bool:
    """Whether a vehicle that has no planned stop left could take another. It makes only one trip."""
    who = problem.agents[agent]
    if who.name not in last or not who.returns:
        return who.return_by is None or who.return_by >= now
    entry = last[who.name]
    place = problem.place_of(problem.positions[entry.task], entry.resource)
    return bool(entry.end + problem.legs(agent, [place])[1][-1] > now)


def _opened(problem: Routing, task: Task, agents: Sequence[str], now: float) -> Task | str:
    """Returns the task with only these agents and no start before now, or else the reason why it cannot be done."""
    durations = {agent: time for agent in agents if (time := task.duration_for(agent)) < math.inf}
    if not durations:
        return "no vehicle that is still at its depot can load it" if task.demand else "no vehicle is left for it"
    task = replace(task, release=max(task.release, now))
    if len(agents) < len(problem.agents):
        task = replace(task, agent=next(iter(durations))) if len(durations) == 1 else replace(task, duration=durations)
    too_late = task.deadline is not None and task.next_opening(now) + problem.duration_range(task)[0] > task.deadline
    return "its window has closed" if too_late else task


def _warn_of_lost(lost: Mapping[str, str], now: str) -> None:
    for reason in dict.fromkeys(lost.values()):
        names = [name for name in lost if lost[name] == reason]
        warn(f"at {now}, {listing(names, 5)} can no longer be served: {'for each, ' * (len(names) > 1)}{reason}.")


def with_tasks(problem: Routing, tasks: Mapping[str, Task], keep: Collection[str] = ()) -> Routing:
    """Returns the problem with only these tasks. Half of a pickup and delivery goes too, unless it is in `keep`.

    A pickup that stays without its delivery gives no load. With no task left, the problem comes back as it is.
    """
    pairs = [(problem.tasks[pickup].name, problem.tasks[delivery].name) for pickup, delivery, _ in problem.pairs]
    halves = {name for pair in pairs if not {*pair} <= tasks.keys() for name in pair}
    kept = {name: task for name, task in tasks.items() if name not in halves or name in keep}
    kept |= {name: replace(kept[name], demand=0, pickup=None) for name in halves & kept.keys()}
    if not kept:
        return problem
    resources = tuple(
        replace(one, proficiency={name: rate for name, rate in one.proficiency.items() if name in kept})
        if isinstance(one.proficiency, dict)
        else one
        for one in problem.resources
    )
    return replace(
        problem,
        tasks=tuple(kept.values()),
        resources=resources,
        waits=tuple(one for one in problem.waits if {one.first, one.then} <= kept.keys()),
        relative_deadlines=tuple(one for one in problem.relative_deadlines if {one.first, one.then} <= kept.keys()),
    )


def _with_fixed(problem: Routing, fixed: Mapping[str, Visit], past: Mapping[str, Entry]) -> Routing:
    """Holds each fixed stop on its planned vehicle, and at its planned time if the vehicle can still make that."""
    tasks, delayed = list(problem.tasks), []
    routes = {
        agent: [problem.positions[entry.task] for entry in entries]
        for agent, entries in grouped(past.values(), "agent").items()
    }
    for name, visit in fixed.items():
        position, agent = problem.positions.get(name), problem.agents[visit.agent].name
        if position is None or (task := tasks[position]).duration_for(agent) == math.inf:
            continue
        route = routes.setdefault(agent, [])
        route.append(position)
        tasks[position] = replace(task, agent=agent)
        end = visit.start + problem.duration_range(tasks[position])[1]
        in_window = (
            task.next_opening(visit.start) <= visit.start + TOLERANCE and end <= (task.deadline or math.inf) + TOLERANCE
        )
        if in_window and _can_reach(problem, tasks, visit, route):
            tasks[position] = _pinned(task, agent, visit.start, end)
        else:
            delayed.append(name)
    if delayed:
        warn(f"the fixed {listing(delayed, 5)} cannot keep the planned time, and only keeps the planned vehicle.")
    return replace(problem, tasks=tuple(tasks))


def _can_reach(problem: Routing, tasks: Sequence[Task], visit: Visit, route: Sequence[int]) -> bool:
    """Whether the vehicle could be at the route's last stop as planned, if it served only held stops before it."""
    who = problem.agents[visit.agent]
    free, (*drives, last_drive, _) = who.available_from, problem.legs(visit.agent, route)[1]
    for stop, drive in zip(route, drives):
        free = tasks[stop].next_opening(free + drive) + problem.duration_range(tasks[stop])[0]
    # A matrix of travel may make the planned way round quicker than the direct leg.
    return bool(free + last_drive * problem.map.has_no_shortcuts <= visit.start + TOLERANCE)
