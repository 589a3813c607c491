"""What the exact model reads: fleets of like agents, the sites that they visit, and scales to whole numbers."""

import math
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError
from simsched.solving.integers import Scale, scale_for

from ..objectives import makespan_weight, rates_of
from ..parts import Agent
from ..problem import Routing
from ..state import State

MAX_PAIRS = 4_000_000  # fleets times tasks squared
_FINE_SUM = 2**38  # prices that are never whole get a scale this fine, so that rounding them hides no proof


class Fleet(NamedTuple):
    """Agents that are alike. Matrices are by site; the last row is their start, and the last column their end."""

    members: list[int]
    agent: Agent
    durations: np.ndarray  # by option; infinite where unable
    distance: np.ndarray
    travel: np.ndarray
    price: np.ndarray  # what each leg adds to the objective


class Sites(NamedTuple):
    """A site is a task at a place. A task has several only if it is done at whichever resource it gets."""

    task: np.ndarray
    place: np.ndarray
    of_option: np.ndarray

    @property
    def first_of_task(self) -> np.ndarray:
        return np.unique(self.task, return_index=True)[1]


class Scales(NamedTuple):
    """The factors that make times, the objective and loads whole."""

    time: Scale
    price: Scale
    demand: Scale
    horizon: float  # long enough for any schedule that has no needless idling


def sites_of(state: State) -> Sites:
    sites, of_option = np.unique(np.column_stack([state.option_task, state.option_place]), axis=0, return_inverse=True)
    return Sites(sites[:, 0], sites[:, 1], of_option.ravel())


def fleets_of(problem: Routing, state: State) -> list[Fleet]:
    groups: dict[object, list[int]] = {}
    sites = sites_of(state)
    for position, kind in enumerate(problem.kinds):
        work = b"" if problem.agents_work_alike else state.durations(position).tobytes()
        groups.setdefault((kind, work), []).append(position)
    if len(groups) * len(sites.task) ** 2 > MAX_PAIRS:
        raise SimschedError(
            f"{len(problem.tasks):,} tasks and {len(groups)} kinds of agent are too many for the exact model, "
            f"whose limit is {MAX_PAIRS:,} for kinds times tasks squared"
        )
    fleets = []
    for members in groups.values():
        agent = problem.agents[members[0]]
        origins = np.append(sites.place, problem.start_place(members[0]))
        targets = np.append(sites.place, problem.end_place(members[0]))
        distance, travel = state.map.leg(origins[:, None], targets, agent.speed)
        distance[:, -1] *= agent.returns
        travel[:, -1] *= agent.returns
        rates = rates_of(problem.objective, agent)
        price = distance * rates.per_distance
        price[-1, :-1] += rates.fixed
        fleets.append(Fleet(members, agent, state.durations(members[0]), distance, travel, price))
    return fleets


def scales_of(problem: Routing, fleets: list[Fleet]) -> Scales:
    """Only what is added up needs to be whole. A limit on a sum of whole numbers can be rounded down."""
    begins = [task.release for task in problem.tasks] + [agent.available_from for agent in problem.agents]
    begins += [until for task in problem.tasks for _, until in task.closed]
    links = [wait.wait for wait in problem.waits] + [limit.within for limit in problem.relative_deadlines]
    links += [agent.max_duration for agent in problem.agents if agent.max_duration is not None]
    work = sum(problem.duration_range(task)[1] for task in problem.tasks) + sum(wait.wait for wait in problem.waits)
    horizon = max(begins) + work + float(np.max([fleet.travel.max(axis=0) for fleet in fleets], axis=0).sum())
    times = [
        begins,
        links,
        *(f.durations[np.isfinite(f.durations)] for f in fleets),
        *(f.travel.ravel() for f in fleets),
    ]
    demands = [task.demand for task in problem.tasks]
    time = scale_for(np.concatenate(times), horizon * len(problem.tasks))
    return Scales(time, _price_scale(problem, fleets, time, horizon), scale_for(demands, sum(demands)), horizon)


def _price_scale(problem: Routing, fleets: list[Fleet], time: Scale, horizon: float) -> Scale:
    """The scale of the objective. Where the makespan counts, one step of the model's time has a whole price too."""
    prices, weight = np.concatenate([fleet.price.ravel() for fleet in fleets]), makespan_weight(problem.objective)
    # The penalty for each undone task is a whole objective, of up to two legs for each task.
    largest = (float(prices.max()) * 2 * len(problem.tasks) + weight * horizon) * len(problem.tasks)
    scale, step = scale_for(prices, largest), 1
    if weight:
        step = time.factor * scale_for([weight], largest * time.factor).factor
    finest = max(1, int(_FINE_SUM / max(largest, 1)))
    if scale.exact and (whole := math.lcm(scale.factor, step)) <= max(finest, scale.factor, step):
        return Scale(whole, True)
    return Scale(step * max(1, max(scale.factor, finest) // step), False)
