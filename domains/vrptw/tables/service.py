"""Stops that no vehicle can serve, even on a trip of their own."""

import numpy as np

from simsched.core.errors import SimschedError, listing, quoted, warn
from simsched.core.schedule import TOLERANCE
from simsched.tables import options

from ..problem import Routing
from ..timetable import timed_route
from .measures import time_text


def require_servable(problem: Routing) -> None:
    """Refuses a day that has such a stop, and notes one whose demand is more than the whole fleet holds."""
    agents = list({kind: agent for agent, kind in reversed(list(enumerate(problem.kinds)))}.values())
    tasks = np.arange(len(problem.tasks))
    trips = {pair.delivery: [pair.pickup, pair.delivery] for pair in problem.pairs}
    doubtful = np.ones(len(tasks), bool)
    for agent in agents:
        doubtful &= _surely_beyond(problem, agent, tasks)
    beyond = [[task] for task in np.flatnonzero(doubtful).tolist()]
    beyond += [trip for trip in trips.values() if all(_fault(problem, agent, trip) for agent in agents)]
    if beyond:
        _report(problem, agents, beyond)
    room = sum(np.inf if agent.capacity is None else agent.capacity for agent in problem.agents)
    paired = {end for trip in trips.values() for end in trip}
    demand = sum(task.demand for position, task in enumerate(problem.tasks) if position not in paired)
    if demand > room + TOLERANCE:
        warn(
            f"the stops need {demand:.10g} in all, but the vehicles hold {room:.10g} and each makes one trip. "
            "Some stops will be left out. List a vehicle again for a second trip."
        )


def _report(problem: Routing, agents: list[int], trips: list[list[int]]) -> None:
    names = list(dict.fromkeys(quoted(problem.tasks[trip[-1]].name) for trip in trips))
    reasons = dict.fromkeys(_fault(problem, agent, trips[0]) for agent in reversed(agents))
    others = f" Nor can any serve {listing(names[1:], 5)}." * (len(names) > 1)
    message = f"no vehicle can serve {names[0]}: {'; '.join(list(reasons)[:3])}.{others}"
    if options.current().keeps_unservable:
        warn(message)
        return
    # In a table of travel, a way round by other stops may be shorter than the direct one.
    if not (problem.matrix or problem.times) or any("holds" in reason for reason in reasons):
        raise SimschedError(f"{message} Correct the stop or the vehicles, or leave it out.")
    warn(f"on a trip of its own, {message}")


def _surely_beyond(problem: Routing, agent: int, tasks: np.ndarray) -> np.ndarray:
    """Returns a mask of the tasks that break one of the agent's limits even as its only stop."""
    who = problem.agents[agent]
    out, there = problem.map.leg(problem.start_place(agent), tasks, who.speed)
    back, home_again = problem.map.leg(tasks, problem.end_place(agent), who.speed)
    work = np.array([task.duration for task in problem.tasks])
    starts = np.maximum(who.available_from + there, problem.network.earliest_start).tolist()
    end = (
        np.array([task.next_opening(start) if task.closed else start for task, start in zip(problem.tasks, starts)])
        + work
    )
    needs = (np.abs(problem.load_changes), out + back, there + work + home_again, end + home_again, end)
    limits = (who.capacity, who.max_distance, who.max_duration, who.return_by, problem.network.latest_end)
    return np.any([need > limit + TOLERANCE for need, limit in zip(needs, limits) if limit is not None], axis=0)


def _fault(problem: Routing, agent: int, trip: list[int]) -> str:
    """Says in a dispatcher's words what goes wrong on that trip alone. Returns an empty string if nothing does."""
    who, route = problem.agents[agent], timed_route(problem, agent, trip)
    name = quoted(who.name)
    legs, drives = problem.legs(agent, trip)
    load, back = abs(problem.load_changes[trip[-1]]), route[-1].end + drives[-1]

    def at(time: float) -> str:
        return time_text(time, problem.clock)

    def beyond(amount: float, limit: float | None) -> bool:
        return limit is not None and amount > limit + TOLERANCE

    if beyond(load, who.capacity):
        return f"its load is {load:.10g}, and {name} holds {who.capacity:.10g}"
    if late := [entry for entry in route if entry.late]:
        closes = (late[0].deadline or 0) - (late[0].end - late[0].start)
        return f"{name} could be at {quoted(late[0].task)} by {at(late[0].start)}, but its window ends at {at(closes)}"
    if beyond(back, who.return_by):
        return f"{name} would be back at {at(back)}, after {at(who.return_by or 0)}"
    if beyond(legs.sum(), who.max_distance):
        return f"the round trip is {legs.sum():.6g}, and {name} may drive {who.max_distance:.6g}"
    if beyond(out := back - route[0].start + drives[0], who.max_duration):
        return f"the round trip takes {at(out)}, and {name} may be out for {at(who.max_duration or 0)}"
    return ""
