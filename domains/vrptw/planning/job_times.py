"""Where each stop's time goes in a plan, and why a stop is late or unserved."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from simsched.core.capabilities.planning import JobTime
from simsched.core.errors import listing
from simsched.core.schedule import TOLERANCE, Entry, Schedule, grouped
from simsched.core.terms import Terms

from ..problem import Routing
from ..terms import terms
from ..timetable import agents_by_label
from .obstacles import Obstacles

_MOST_EXPLAINED = 30  # of the late stops, and of the unserved ones, since each takes a look at every route

Span = tuple[float, float]


def job_times(problem: Routing, plan: Schedule) -> list[JobTime]:
    """A stop's flow time runs from its release, or from when the first vehicle is available if that is later."""
    say, entries = terms(problem), {entry.task: entry for entry in plan if entry.task in problem.positions}
    routes, lags = grouped(entries.values(), "agent"), _lags(problem, entries)
    agents, first_available = agents_by_label(problem, routes), min(agent.available_from for agent in problem.agents)
    times: dict[str, JobTime] = {}
    for label, route in routes.items():
        drives = _drives(problem, agents[label], route) if label in agents else [(e.start, e.start) for e in route]
        for turn, (entry, drive) in enumerate(zip(route, drives)):
            time = _job_time(problem, entry, first_available, drive, lags.get(entry.task, ()))
            times[entry.task] = time._replace(reason=_how_late(time, route[:turn], say) if time.tardiness else "")
    for task in problem.tasks:
        if task.name not in times:
            times[task.name] = JobTime(task.name, task.release, None, 0, 0, 0, 0, 0, {}, f"{task.name} is not served.")
    if not problem.is_linked:
        _explain(problem, plan, times)
    return [times[task.name] for task in problem.tasks]


def _lags(problem: Routing, entries: Mapping[str, Entry]) -> dict[str, list[Span]]:
    lags: dict[str, list[Span]] = {}
    for wait in problem.waits:
        if (first := entries.get(wait.first)) is not None:
            lags.setdefault(wait.then, []).append((first.end, first.end + wait.wait))
    return lags


def _drives(problem: Routing, agent: int, route: Sequence[Entry]) -> list[Span]:
    """Returns when the vehicle drives to each stop. It sets out just in time for its first."""
    places = [problem.place_of(problem.positions[entry.task], entry.resource) for entry in route]
    lengths = problem.legs(agent, places)[1].tolist()
    departures = [route[0].start - lengths[0], *(entry.end for entry in route[:-1])]
    return [(leaves, leaves + length) for leaves, length in zip(departures, lengths)]


def _job_time(problem: Routing, entry: Entry, first_available: float, drive: Span, lags: Sequence[Span]) -> JobTime:
    """Gives each moment before the stop's start to the first cause that holds then."""
    task = problem.tasks[problem.positions[entry.task]]
    entered = min(entry.start, max(task.release, first_available))
    causes = {"closed": task.closed, "setup": [drive], "lag": lags}
    edges = (time for spans in causes.values() for span in spans for time in span if entered < time < entry.start)
    parts, waiting = dict.fromkeys(causes, 0.0), dict[str, float]()
    for since, until in pairwise(sorted({entered, entry.start, *edges})):
        cause = next((name for name, spans in causes.items() if any(a <= since < b for a, b in spans)), None)
        if cause is not None:
            parts[cause] += until - since
        else:  # once the agent is there, only the resource can be in the way
            resource = entry.resource if entry.resource and since >= drive[1] else entry.agent
            waiting[resource] = waiting.get(resource, 0.0) + until - since
    late = 0.0 if task.deadline is None else entry.end - task.deadline
    tardiness, working = late if late > TOLERANCE else 0.0, entry.end - entry.start
    return JobTime(
        task.name, entered, entry.end, tardiness, working, parts["setup"], parts["lag"], parts["closed"], waiting
    )


def _how_late(time: JobTime, before: Sequence[Entry], say: Terms) -> str:
    late = f"{time.job} is {say.span(time.tardiness)} late"
    if not before:
        return f"{late}, though it is the first stop of its route."
    return f"{late}: {before[0].agent} first serves {listing([entry.task for entry in before], 4)}."


def _explain(problem: Routing, plan: Schedule, times: dict[str, JobTime]) -> None:
    """Adds what stands in the way to the reasons of the unserved stops, and of the latest ones."""
    troubled = sorted((time for time in times.values() if time.reason), key=lambda time: -time.tardiness)
    obstacles, told = Obstacles(problem, plan), Counter[bool]()
    for time in troubled:
        told[unserved := time.end is None] += 1
        if told[unserved] <= _MOST_EXPLAINED:
            stop = problem.positions[time.job]
            reason = obstacles.why_unserved(stop) if unserved else f"{time.reason} {obstacles.why_late(stop)}"
            times[time.job] = time._replace(reason=reason)
