"""A problem in whole numbers, with agents that are alike gathered into fleets."""

from typing import NamedTuple

import msgspec
import numpy as np

from simsched.core.errors import SimschedError
from simsched.solving.integers import Scale, scale_for

from ..parts import Agent
from ..problem import Routing
from ..state import State

MAX_PAIRS = 4_000_000  # fleets times tasks squared


class Fleet(NamedTuple):
    """In its matrices, the last place is where its agents begin."""

    members: list[int]
    agent: Agent
    durations: np.ndarray  # by option; infinite where unable
    distance: np.ndarray
    travel: np.ndarray


class Scales(NamedTuple):
    time: Scale
    distance: Scale
    demand: Scale
    horizon: float  # long enough for any schedule that has no needless idling


def fleets_of(problem: Routing, state: State) -> list[Fleet]:
    groups: dict[object, list[int]] = {}
    for position, agent in enumerate(problem.agents):
        work = b"" if state.agents_work_alike else state.durations(position).tobytes()
        groups.setdefault((msgspec.structs.replace(agent, name=""), work), []).append(position)
    if len(groups) * len(problem.tasks) ** 2 > MAX_PAIRS:
        raise SimschedError(
            f"{len(problem.tasks):,} tasks and {len(groups)} kinds of agent are too many for the exact model, "
            f"whose limit is {MAX_PAIRS:,} for kinds times tasks squared"
        )
    fleets = []
    for members in groups.values():
        agent = problem.agents[members[0]]
        places = np.append(np.arange(len(problem.tasks)), state.home(members[0]))
        distance = state.map.distance(*np.meshgrid(places, places, indexing="ij"))
        distance[:, -1] *= agent.returns
        travel = state.map.travel_time(distance, agent.speed)
        fleets.append(Fleet(members, agent, state.durations(members[0]), distance, travel))
    return fleets


def scales_of(problem: Routing, fleets: list[Fleet]) -> Scales:
    """Only what is added up needs to be whole. A limit on a sum of whole numbers can be rounded down."""
    begins = [task.release for task in problem.tasks] + [agent.available_from for agent in problem.agents]
    links = [wait.wait for wait in problem.waits] + [limit.within for limit in problem.relative_deadlines]
    work = sum(problem.duration_range(task)[1] for task in problem.tasks) + sum(wait.wait for wait in problem.waits)
    horizon = max(begins) + work + float(np.max([fleet.travel.max(axis=0) for fleet in fleets], axis=0).sum())
    times = [
        begins,
        links,
        *(f.durations[np.isfinite(f.durations)] for f in fleets),
        *(f.travel.ravel() for f in fleets),
    ]
    distances = np.concatenate([fleet.distance.ravel() for fleet in fleets])
    demands = [task.demand for task in problem.tasks]
    longest = float(distances.max()) * 2 * len(problem.tasks) ** 2
    return Scales(
        scale_for(np.concatenate(times), horizon * len(problem.tasks)),
        scale_for(distances, longest),
        scale_for(demands, sum(demands)),
        horizon,
    )
