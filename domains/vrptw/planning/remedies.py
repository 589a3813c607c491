"""Changes to a routing problem that might help a plan. `diagnose` tries each one by solving the problem again."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, count, islice

from msgspec.structs import replace

from simsched.core.capabilities.planning import Remedy
from simsched.core.schedule import TOLERANCE, Schedule, makespan
from simsched.core.terms import Terms, number_text

from ..objectives import makespan_weight
from ..parts import Task
from ..problem import Routing
from ..terms import terms
from ..timetable import Fault
from .insertion import route_faults
from .job_times import job_times
from .obstacles import Obstacles

_MOST_OF_A_KIND = 3  # so that the few remedies that are tried differ in kind
_LOOSENING = 0.25  # the share by which a limit that a feasible plan keeps is loosened on trial


def remedies(problem: Routing, plan: Schedule) -> Iterator[Remedy]:
    """Yields first what would mend the plan's faults, then more vehicles and resources, then looser limits."""
    obstacles, say = Obstacles(problem, plan), terms(problem)
    served = {stop for stops in obstacles.routes.values() for stop in stops}
    unserved = [stop for stop in range(len(problem.tasks)) if stop not in served]
    faults = {} if problem.is_linked else {a: route_faults(problem, a, stops) for a, stops in obstacles.routes.items()}
    is_short = bool(unserved) or any(faults.values()) or any(entry.late for entry in plan)
    kinds = (
        (_loosened(problem, agent, own, say) for agent, own in faults.items() if own),
        _for_unserved(problem, obstacles, unserved, say),
        _more_vehicles(problem, obstacles, unserved, is_short),
        _more_resources(problem, plan),
        _looser_vehicles(problem, obstacles, say),
        _wider_windows(problem, plan, say),
    )
    return chain.from_iterable(islice(kind, _MOST_OF_A_KIND) for kind in kinds)


def _round_up(value: float, scale: float) -> float:
    """Returns a number that a user can type: a whole one, or one with three digits where amounts are small."""
    step = min(1.0, 10 ** (math.floor(math.log10(scale or 1)) - 1))
    return round(math.ceil(value / step - TOLERANCE / 4) * step, 9)


def _kind_name(problem: Routing, agent: int) -> str:
    """Like vehicles share a row of the user's table, so a change is made to all of them."""
    alike = [who.name for who, kind in zip(problem.agents, problem.kinds) if kind == problem.kinds[agent]]
    return alike[0] + " and each vehicle like it" * (len(alike) > 1)


def _loosened(problem: Routing, agent: int, faults: Sequence[Fault], say: Terms) -> Remedy:
    """Returns the problem with each of these limits raised to the amount that broke it."""
    tasks, limits, changes, who = list(problem.tasks), {}, [], _kind_name(problem, agent)
    for kind, amount, limit, stop in faults:
        if kind == "deadline":
            tasks[stop], change = _with_later_deadline(problem, tasks[stop], amount, say)
        else:
            limits[kind] = value = _round_up(amount, limit)
            change = {
                "capacity": f"raise the capacity of {who} to {number_text(value)}",
                "return_by": f"let {who} be back by {say.time(value)}",
                "max_distance": f"let {who} drive {say.amount('distance', value)}",
                "max_duration": f"let {who} be out for {say.span(value)}",
            }[kind]
        changes.append(change)
    agents = (
        replace(a, **limits) if kind == problem.kinds[agent] else a for a, kind in zip(problem.agents, problem.kinds)
    )
    changed = replace(problem, tasks=tuple(tasks), agents=tuple(agents))
    return Remedy(", and ".join(changes), problem.agents[agent].name if limits else "", changed)


def _with_later_deadline(problem: Routing, task: Task, end: float, say: Terms) -> tuple[Task, str]:
    if not problem.has_independent_routes:
        deadline = _round_up(end, end)
        return replace(task, deadline=deadline), f"move the deadline of {task.name} to {say.time(deadline)}"
    service = min(task.durations)  # a table of stops gives the latest start, and not the latest end
    closes = _round_up(end - service, end)
    return replace(task, deadline=closes + service), f"keep the window of {task.name} open until {say.time(closes)}"


def _for_unserved(problem: Routing, obstacles: Obstacles, unserved: Sequence[int], say: Terms) -> Iterator[Remedy]:
    """For the first unserved stops, loosens just what keeps each off the route that is nearest to taking it."""
    seen = set()
    for stop in () if problem.is_linked else unserved[:_MOST_OF_A_KIND]:
        for _, agent, faults in obstacles.in_the_plan(stop)[: 1 if len(unserved) > 1 else _MOST_OF_A_KIND]:
            if faults and (remedy := _loosened(problem, agent, faults, say)).change not in seen:
                seen.add(remedy.change)
                yield remedy


def _kinds_in_use(problem: Routing, obstacles: Obstacles) -> list[int]:
    """Returns the first agent of each kind that has a route, the kind with the most stops first."""
    stops = Counter[int]()
    for agent, route in obstacles.routes.items():
        stops[problem.kinds.index(problem.kinds[agent])] += len(route)
    return [agent for agent, _ in stops.most_common()]


def _more_vehicles(problem: Routing, obstacles: Obstacles, unserved: Sequence[int], is_short: bool) -> Iterator[Remedy]:
    """Adds vehicles of a kind that is all in use: one, or as many as the load that is left over would fill."""
    idle = {kind for agent, kind in enumerate(problem.kinds) if agent not in obstacles.routes}
    if not (is_short or makespan_weight(problem.objective) or len(set(problem.kinds)) > 1):
        return  # where vehicles are alike and only distance counts, one more seldom helps a feasible plan
    names, left = {agent.name for agent in problem.agents}, sum(problem.tasks[stop].demand for stop in unserved)
    for agent in _kinds_in_use(problem, obstacles):
        who = problem.agents[agent]
        if problem.kinds[agent] not in idle:
            number = max(1, math.ceil(left / (who.capacity or math.inf)))
            new = list(islice((name for n in count(2) if (name := f"{who.name} ({n})") not in names), number))
            tasks = (
                replace(task, duration=task.duration | dict.fromkeys(new, task.duration.get(who.name)))
                if isinstance(task.duration, dict)
                else task
                for task in problem.tasks
            )
            agents = (*problem.agents, *(replace(who, name=name) for name in new))
            change = f"add {'one more vehicle' if number == 1 else f'{number} more vehicles'} like {who.name}"
            yield Remedy(change, who.name, replace(problem, agents=agents, tasks=tuple(tasks)))


def _more_resources(problem: Routing, plan: Schedule) -> Iterator[Remedy]:
    waited = Counter[str]()
    for time in job_times(problem, plan) if problem.resources else ():
        waited.update({name: span for name, span in time.waiting.items() if name in problem.resources_by_name})
    for name, _ in waited.most_common():
        capacity = problem.resources_by_name[name].capacity + 1
        resources = tuple(replace(one, capacity=capacity) if one.name == name else one for one in problem.resources)
        yield Remedy(f"raise the capacity of {name} to {capacity}", name, replace(problem, resources=resources))


def _looser_vehicles(problem: Routing, obstacles: Obstacles, say: Terms) -> Iterator[Remedy]:
    """Loosens each limit that some route comes near, since that limit may be what shapes the plan."""
    for agent in () if problem.is_linked else _kinds_in_use(problem, obstacles):
        who = problem.agents[agent]
        limits = {name: getattr(who, name) for name in ("capacity", "return_by", "max_distance", "max_duration")}
        origins = {name: who.available_from if name == "return_by" else 0 for name in limits}
        steps = {name: (limit - origins[name]) * _LOOSENING for name, limit in limits.items() if limit is not None}
        tighter = replace(who, **{name: limits[name] - step for name, step in steps.items()})
        probe = replace(problem, agents=tuple(replace(tighter, name=other.name) for other in problem.agents))
        own = (route for route in obstacles.routes.items() if problem.kinds[route[0]] == problem.kinds[agent])
        near = {fault.kind for route in own for fault in route_faults(probe, *route)}
        for name in (name for name in steps if name in near):
            yield _loosened(problem, agent, [Fault(name, limits[name] + steps[name], limits[name])], say)


def _wider_windows(problem: Routing, plan: Schedule, say: Terms) -> Iterator[Remedy]:
    """Extends the windows of the stops that have the least time to spare, by a share of the plan's length."""
    tasks = {task.name: task for task in problem.tasks if task.deadline is not None and not task.fixed}
    step = _LOOSENING * (makespan(plan) - min((entry.start for entry in plan), default=0))
    spare = {entry.task: (tasks[entry.task].deadline or 0) - entry.end for entry in plan if entry.task in tasks}
    for name in sorted((name for name in spare if spare[name] < step), key=spare.__getitem__):
        deadline = tasks[name].deadline or 0
        fault = Fault("deadline", deadline + max(step, -spare[name]), deadline, problem.positions[name])
        yield _loosened(problem, 0, [fault], say)
