"""Judges a routing schedule from the problem alone. It shares no logic with the simulation or the engines."""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

from simsched.core.objective import value_of
from simsched.core.schedule import TOLERANCE, Entry, Schedule, Verdict, Violation, grouped, makespan, one_entry_each

from .parts import Agent, Task
from .problem import Routing
from .terms import terms
from .timetable import agents_by_label


def check(problem: Routing, schedule: Schedule) -> Verdict:
    """Returns the schedule's objective and metrics, the constraints that it breaks, and the tasks that it lacks."""
    positions = problem.positions
    entries, violations = one_entry_each(schedule, positions)
    routes = grouped(entries.values(), "agent")
    agents = agents_by_label(problem, routes)
    distance, cost, finish = 0.0, 0.0, makespan(entries.values())
    for label, route in routes.items():
        if label not in agents:
            message = f"{route[0].task} is given to agent {label}, but the problem has no agent of that name"
            violations.append(Violation("unknown agent", route[0].task, message))
            continue
        agent = problem.agents[agents[label]]
        stops = [positions[entry.task] for entry in route]
        places = [problem.place_of(stop, entry.resource) for stop, entry in zip(stops, route)]
        legs, travel = problem.legs(agents[label], places)
        length, times = float(legs.sum()), travel.tolist()
        distance += length
        cost += agent.fixed_cost + agent.cost_per_distance * length
        if agent.returns:
            finish = max(finish, route[-1].end + times[-1])
        violations += _route_faults(problem, agent, route, times)
        violations += _limit_faults(agent, route, length, times, max(loads_along(problem, stops)))
        for entry, stop in zip(route, stops):
            violations += _task_faults(problem, problem.tasks[stop], agent, entry)
    violations += _link_faults(problem, entries)
    violations += _pair_faults(problem, routes)
    violations += _resource_faults(problem, entries)
    deadlines = {task.name: task.deadline for task in problem.tasks if task.deadline is not None}
    metrics = {
        "makespan": round(finish, 9),
        "distance": round(distance, 9),
        "agents_used": len(routes),
        "missed_deadlines": sum(v.kind in ("deadline", "relative deadline") for v in violations),
        "total_tardiness": round(sum(max(0, e.end - deadlines.get(t, math.inf)) for t, e in entries.items()), 6),
    }
    if "cost" in problem.weights or any(agent.has_costs for agent in problem.agents):
        metrics["cost"] = round(cost, 9)
    unfinished = tuple(task for task in positions if task not in entries)
    return Verdict(value_of(problem.objective, metrics), metrics, tuple(violations), unfinished)


def _time(problem: Routing, time: float) -> str:
    """Plain numbers keep ten digits, since a limit may be broken by very little."""
    return terms(problem).time(time) if problem.clock else f"{time:.10g}"


def loads_along(problem: Routing, stops: Sequence[int]) -> list[float]:
    """Returns the load aboard as a vehicle sets out, and then as it leaves each stop."""
    changes = [problem.load_changes[stop] for stop in stops]
    at_first = -sum(change for change, stop in zip(changes, stops) if change < 0 and not problem.tasks[stop].pickup)
    return list(accumulate(changes, initial=at_first))


def _route_faults(problem: Routing, agent: Agent, route: list[Entry], travel: list[float]) -> Iterator[Violation]:
    who, free, previous = f"agent {route[0].agent}", agent.available_from, None
    for entry, time in zip(route, travel):
        if previous is not None and entry.start < free - TOLERANCE:
            yield Violation("overlap", entry.task, f"{who} starts {entry.task} while still on {previous.task}")
        elif entry.start < free + time - TOLERANCE:
            starts, arrives = _time(problem, entry.start), _time(problem, free + time)
            message = f"{who} starts {entry.task} at {starts}, but cannot be there until {arrives}"
            yield Violation("travel", entry.task, message)
        if entry.end >= free:
            free, previous = entry.end, entry
    last = route[-1].task
    if agent.return_by is not None and free + travel[-1] > agent.return_by + TOLERANCE:
        back, limit = _time(problem, free + travel[-1]), _time(problem, agent.return_by)
        yield Violation("return", last, f"{who} is back at {back}, after {limit}")


def _limit_faults(
    agent: Agent, route: list[Entry], length: float, travel: list[float], load: float
) -> Iterator[Violation]:
    out = travel[0] + route[-1].end - route[0].start + travel[-1]
    for kind, verb, amount, limit in (
        ("capacity", "carries", load, agent.capacity),
        ("max_distance", "drives", length, agent.max_distance),
        ("max_duration", "is out for", out, agent.max_duration),
    ):
        if limit is not None and amount > limit + TOLERANCE:
            message = f"agent {route[0].agent} {verb} {amount:.10g}, above its {kind} of {limit:.10g}"
            yield Violation(kind.replace("_", " "), route[-1].task, message)


def _pair_faults(problem: Routing, routes: Mapping[str, list[Entry]]) -> Iterator[Violation]:
    for label, route in routes.items() if problem.pairs else ():
        done: set[str] = set()
        for entry in route:
            pickup = problem.tasks[problem.positions[entry.task]].pickup
            if pickup is not None and pickup not in done:
                message = f"agent {label} delivers to {entry.task}, but has not picked up at {pickup}"
                yield Violation("pickup", entry.task, message)
            done.add(entry.task)


def _task_faults(problem: Routing, task: Task, agent: Agent, entry: Entry) -> Iterator[Violation]:
    name, duration = task.name, task.duration_for(agent.name)
    if entry.resource not in (task.resources or ("",)):
        needs = " or ".join(task.resources) or "none"
        yield Violation("resource", name, f"{name} uses resource {entry.resource or 'none'}, but needs {needs}")
    elif task.agent not in (None, agent.name):
        yield Violation("fixed", name, f"{name} is given to agent {entry.agent}, but is fixed on {task.agent}")
    elif duration == math.inf:
        yield Violation("unable", name, f"agent {entry.agent} is unable to do {name}")
    else:
        duration /= problem.resources_by_name[entry.resource].proficiency_for(name) if entry.resource else 1
        if not abs(entry.end - entry.start - duration) <= TOLERANCE:
            yield Violation("duration", name, f"{name} lasts {entry.end - entry.start:.10g}, but takes {duration:.10g}")
    if entry.start < task.release - TOLERANCE:
        message = (
            f"{name} starts at {_time(problem, entry.start)}, before its release at {_time(problem, task.release)}"
        )
        yield Violation("release", name, message)
    for since, until in task.closed:
        if since + TOLERANCE < entry.start < until - TOLERANCE:
            gap = f"from {_time(problem, since)} to {_time(problem, until)}"
            message = f"{name} starts at {_time(problem, entry.start)}, but is closed {gap}"
            yield Violation("closed", name, message)
    if task.deadline is not None and entry.end > task.deadline + TOLERANCE:
        message = f"{name} ends at {_time(problem, entry.end)}, after its deadline {_time(problem, task.deadline)}"
        yield Violation("deadline", name, message)


def _link_faults(problem: Routing, entries: Mapping[str, Entry]) -> Iterator[Violation]:
    for wait in problem.waits:
        first, then = entries.get(wait.first), entries.get(wait.then)
        if then is not None and first is None:
            yield Violation("wait", then.task, f"{then.task} is scheduled, but must follow {wait.first}, which is not")
        elif then is not None and first is not None and then.start < first.end + wait.wait - TOLERANCE:
            message = f"{then.task} starts at {_time(problem, then.start)}, but waits for {first.task} until "
            yield Violation("wait", then.task, f"{message}{_time(problem, first.end + wait.wait)}")
    for limit in problem.relative_deadlines:
        first, then = entries.get(limit.first), entries.get(limit.then)
        if first is not None and then is not None:
            gap = then.end - (first.start if limit.since == "start" else first.end)
            if gap > limit.within + TOLERANCE:
                message = f"{then.task} ends {gap:.10g} after the {limit.since} of {first.task}; the limit is "
                yield Violation("relative deadline", then.task, f"{message}{limit.within:.10g}")


def _resource_faults(problem: Routing, entries: Mapping[str, Entry]) -> Iterator[Violation]:
    uses = grouped(entries.values(), "resource")
    for resource in problem.resources:
        ends: list[float] = []
        # A task of no duration occupies nothing.
        for entry in (entry for entry in uses.get(resource.name, ()) if entry.end > entry.start + TOLERANCE):
            while ends and ends[0] <= entry.start + TOLERANCE:
                heapq.heappop(ends)
            heapq.heappush(ends, entry.end)
            if len(ends) > resource.capacity:
                message = f"{entry.task} makes {len(ends)} tasks on {resource.name} at {_time(problem, entry.start)}"
                yield Violation("resource capacity", entry.task, f"{message}; it holds {resource.capacity}")
