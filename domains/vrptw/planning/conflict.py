"""A small set of limits that no plan can keep together.

A set is named only once CP-SAT has proved it infeasible. The search begins with the stops around one that is hard to
serve, takes in more until it has a proof, and then drops each limit that the proof can do without.
"""

import math
import time
from collections.abc import Collection, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from simsched.core.errors import SimschedError, listing
from simsched.core.exact import Request
from simsched.core.schedule import TOLERANCE
from simsched.core.terms import Terms, number_text

from ..parts import Agent, Task
from ..problem import Routing
from ..solving.exact import formulate
from ..state import State
from ..terms import terms
from .holding import with_tasks
from .insertion import Inserter, errands_among

_OF_A_VEHICLE = ("capacity", "return_by", "max_distance", "max_duration")
_OF_A_STOP = ("window", "load", "vehicle")
_SHARE_OF_A_TRY, _SHARE_OF_THE_LAST_TRY = 0.3, 0.7  # of the time that is left; the last try takes in every stop


class Limit(NamedTuple):
    kind: str  # "stop", "wait", "relative deadline", "resource", or one of _OF_A_STOP or _OF_A_VEHICLE
    position: int  # of the task, link or resource; or of the first agent of its kind


def conflict(problem: Routing, seconds: float) -> list[str]:
    until, say = time.monotonic() + seconds, terms(problem)
    demand = float(State(problem).demand.sum())
    room = sum(math.inf if agent.capacity is None else agent.capacity for agent in problem.agents)
    if demand > room + TOLERANCE * len(problem.agents):
        loads = [f"the stops need {number_text(demand)} in all", f"the vehicles hold {number_text(room)} in all"]
        return [*loads, _fleet_text(problem)]
    limits = _first_proof(problem, until)
    # Whole stops go first, since each takes several limits with it.
    for limit in sorted(limits, key=lambda limit: limit.kind != "stop"):
        fewer = [one for one in limits if one != limit and not _is_part_of(one, limit)]
        if limit in limits and _is_proved_infeasible(problem, fewer, until):
            limits = fewer
    return _texts(problem, limits, say) if limits else []


def _is_part_of(limit: Limit, whole: Limit) -> bool:
    return whole.kind == "stop" and limit.kind in _OF_A_STOP and limit.position == whole.position


def _first_proof(problem: Routing, until: float) -> list[Limit]:
    """Tries twice as many stops each time. Returns no limits if it finds no proof."""
    order, size = _suspects(problem), 1
    while time.monotonic() < until:
        limits = _limits_on(problem, order[:size])
        is_whole = size >= len(order)
        if _is_proved_infeasible(problem, limits, until, share=_SHARE_OF_THE_LAST_TRY if is_whole else _SHARE_OF_A_TRY):
            return limits
        if is_whole:
            break
        size *= 2
    return []


def _suspects(problem: Routing) -> list[int]:
    """Returns the stops in order of how near their deadlines are to that of one that cheapest insertion leaves out."""
    stops, latest = range(len(problem.tasks)), State(problem).horizon
    ends = problem.network.latest_end.clip(max=latest)
    left_over = [] if problem.is_linked else Inserter(problem).with_errands({}, errands_among(problem, stops))[1]
    first = left_over[0] if left_over else (int(ends.argmin()),)
    return sorted(stops, key=lambda stop: (stop not in first, abs(ends[stop] - ends[first[0]])))


def _limits_on(problem: Routing, stops: Sequence[int]) -> list[Limit]:
    """Returns every limit that bears on these stops."""
    limits, names = [], {problem.tasks[stop].name for stop in stops}
    for stop in stops:
        task = problem.tasks[stop]
        has = (task.release or task.deadline is not None or task.closed, problem.load_changes[stop], task.agent)
        limits += [Limit("stop", stop), *(Limit(kind, stop) for kind, stated in zip(_OF_A_STOP, has) if stated)]
    for agent in _first_of_each_kind(problem).values():
        limits += [Limit(kind, agent) for kind in _OF_A_VEHICLE if getattr(problem.agents[agent], kind) is not None]
    limits += [Limit("wait", n) for n, one in enumerate(problem.waits) if {one.first, one.then} <= names]
    links = problem.relative_deadlines
    limits += [Limit("relative deadline", n) for n, one in enumerate(links) if {one.first, one.then} <= names]
    return limits + [Limit("resource", position) for position in range(len(problem.resources))]


def _first_of_each_kind(problem: Routing) -> dict[Agent, int]:
    return {kind: agent for agent, kind in reversed(list(enumerate(problem.kinds)))}


def _with_only(problem: Routing, limits: Collection[Limit]) -> Routing:
    """Returns the problem without any other limit. Whatever is feasible for the problem is feasible for this too."""
    first = _first_of_each_kind(problem)
    agents = (
        replace(agent, **{kind: None for kind in _OF_A_VEHICLE if Limit(kind, first[own_kind]) not in limits})
        for agent, own_kind in zip(problem.agents, problem.kinds)
    )
    resources = (
        one if Limit("resource", n) in limits else replace(one, capacity=len(problem.agents))
        for n, one in enumerate(problem.resources)
    )
    loose = replace(
        problem,
        agents=tuple(agents),
        resources=tuple(resources),
        waits=tuple(one for n, one in enumerate(problem.waits) if Limit("wait", n) in limits),
        relative_deadlines=tuple(
            one for n, one in enumerate(problem.relative_deadlines) if Limit("relative deadline", n) in limits
        ),
    )
    # Where a detour may be quicker than the direct leg, leaving a stop out could make the rest harder, so it stays.
    stays = not problem.map.has_no_shortcuts
    tasks = {
        task.name: _stripped(problem, stop, limits)
        for stop, task in enumerate(problem.tasks)
        if stays or Limit("stop", stop) in limits
    }
    return with_tasks(loose, tasks, keep=tasks.keys())


def _stripped(problem: Routing, stop: int, limits: Collection[Limit]) -> Task:
    task = problem.tasks[stop]
    if Limit("stop", stop) not in limits:
        task = replace(task, duration=0.0)
    if Limit("window", stop) not in limits:
        task = replace(task, release=0.0, deadline=None, closed=())
    if Limit("load", stop) not in limits:
        task = replace(task, demand=0.0)
    return task if Limit("vehicle", stop) in limits else replace(task, agent=None)


def _is_proved_infeasible(
    problem: Routing, limits: Sequence[Limit], until: float, share: float = _SHARE_OF_A_TRY
) -> bool:
    from ortools.sat.python import cp_model

    if time.monotonic() >= until or all(limit.kind != "stop" for limit in limits):
        return False
    part = _with_only(problem, set(limits))
    if not part.is_linked and not Inserter(part).with_errands({}, errands_among(part, range(len(part.tasks))))[1]:
        return False
    try:
        model = formulate(Request(part, None, 0, 0, 1, 0)).model
    except SimschedError:  # too large for the exact model
        return False
    model.clear_objective()
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(0.0, share * (until - time.monotonic()))
    solver.parameters.num_workers = 1
    return bool(solver.solve(model) == cp_model.INFEASIBLE)


def _fleet_text(problem: Routing) -> str:
    if len(problem.agents) == 1:
        return f"there is only {problem.agents[0].name}, which makes one trip"
    return f"there are {len(problem.agents)} vehicles, and each makes one trip"


def _texts(problem: Routing, limits: Sequence[Limit], say: Terms) -> list[str]:
    stops = {
        limit.position: _stop_text(problem, limit.position, limits, say) for limit in limits if limit.kind == "stop"
    }
    texts = [f"{problem.tasks[stop].name} {text}" for stop, text in stops.items() if text]
    if plain := [problem.tasks[stop].name for stop, text in stops.items() if not text]:
        texts.append(f"{listing(plain, 8)} must be served")
    others = (_other_text(problem, limit, say) for limit in limits if limit.kind not in ("stop", *_OF_A_STOP))
    return [*texts, *others, _fleet_text(problem)]


def _stop_text(problem: Routing, stop: int, limits: Collection[Limit], say: Terms) -> str:
    task, parts = problem.tasks[stop], []
    if Limit("window", stop) in limits:
        windows = (
            f"from {say.time(opens)}" + f" to {say.time(closes)}" * (closes < math.inf)
            for opens, closes in task.windows
        )
        parts.append(f"must begin {' or '.join(windows)}")
    if Limit("load", stop) in limits:
        parts.append(f"has a load of {number_text(abs(problem.load_changes[stop]))}")
    if Limit("vehicle", stop) in limits:
        parts.append(f"is fixed on {task.agent}")
    return " and ".join(parts)


def _other_text(problem: Routing, limit: Limit, say: Terms) -> str:
    kind, position = limit
    if kind == "wait":
        wait = problem.waits[position]
        return f"{wait.then} starts at least {say.span(wait.wait)} after {wait.first} ends"
    if kind == "relative deadline":
        link = problem.relative_deadlines[position]
        return f"{link.then} ends within {say.span(link.within)} of the {link.since} of {link.first}"
    if kind == "resource":
        return f"{problem.resources[position].name} takes {problem.resources[position].capacity} at a time"
    who = problem.agents[position]
    name, value = (
        who.name + ", like the others of its kind," * (problem.kinds.count(problem.kinds[position]) > 1),
        getattr(who, kind),
    )
    return {
        "capacity": f"{name} holds {number_text(value)}",
        "return_by": f"{name} works from {say.time(who.available_from)} to {say.time(value)}",
        "max_distance": f"{name} may drive {say.amount('distance', value)}",
        "max_duration": f"{name} may be out for {say.span(value)}",
    }[kind]
