"""A routing problem and its cost terms as flat arrays, for the compiled annealing.

A *plan* is one list of all tasks, each with an agent and an option. Where each task has a list of things, the lists
are laid end to end, and `first[task]` to `first[task + 1]` are the indices of one task's list.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError

from ...problem import Routing
from ...state import State
from ..fleets import sites_of
from ..pricing import DEPOT, Pricing

TASK, AGENT, OPTION = range(3)  # the rows of a plan
MAX_LEGS = 10_000_000  # speeds times places squared; the matrices then take up to 160 MB
_NEIGHBOURS = 20  # of each task, beside which the moves try to put it


class Agents(NamedTuple):
    """Each field is by agent. A limit that is absent is infinite."""

    start: np.ndarray  # its row of the matrices
    end: np.ndarray  # its column of the matrices, which holds zeros if it does not return
    pace: np.ndarray  # its matrix of travel times
    skill: np.ndarray  # its row of durations
    available_from: np.ndarray
    return_by: np.ndarray
    capacity: np.ndarray
    max_distance: np.ndarray
    max_duration: np.ndarray
    fixed_price: np.ndarray  # what it adds to the objective by setting out
    distance_price: np.ndarray


class Tasks(NamedTuple):
    """Each field is by task, unless its comment says otherwise."""

    release: np.ndarray
    deadline: np.ndarray
    demand: np.ndarray  # what is loaded for it at the start
    load_change: np.ndarray  # at a pickup or its delivery
    pickup: np.ndarray  # the task whose load it receives, or -1
    neighbours: np.ndarray
    first_option: np.ndarray
    site: np.ndarray  # by option: its row and column of the matrices
    first_slot: np.ndarray  # by option: its resource has room for one task in each slot from here up to `last_slot`
    last_slot: np.ndarray
    first_gap: np.ndarray
    gaps: np.ndarray  # by gap between time windows: from, to
    first_wait: np.ndarray
    wait_task: np.ndarray  # by wait: the task that must end first
    wait_time: np.ndarray
    limit_tasks: np.ndarray  # by relative deadline: first, then, and 1 if it runs from the end of the first
    limit_time: np.ndarray


class Terms(NamedTuple):
    """The cost terms. The arrays of a kind that is absent are empty."""

    ends: np.ndarray  # by term: task, price per time, and the time after which it is paid
    starts: np.ndarray  # by term: task, price per time, and the time at which it is free
    modes: np.ndarray  # by agent and option
    succession_agent: np.ndarray  # by term; see pricing.Successions
    succession_group: np.ndarray
    succession_cost: np.ndarray
    old_agent: np.ndarray  # by task, in the plan in force; see Pricing.plan_in_force
    old_rank: np.ndarray
    keeps_resource: np.ndarray  # by option
    first_old: np.ndarray  # by agent: where its old tasks begin, if all agents' are laid end to end
    move_price: float
    free_moves: int


class Data(NamedTuple):
    agents: Agents
    tasks: Tasks
    terms: Terms
    distance: np.ndarray  # by origin and target
    travel: np.ndarray  # by pace, origin and target
    duration: np.ndarray  # by skill and option; infinite where unable
    makespan_weight: float
    objective_weight: float
    target: float
    tie_break_weight: float
    has_limits: bool  # whether there are pickups, or limits on a route's length or duration
    has_gaps: bool
    has_terms: bool
    may_leave_late: bool  # whether an agent can put off its departure without delaying any other


class Scratch(NamedTuple):
    """One thread's working memory, since compiled code may not allocate any."""

    start: np.ndarray  # by task, as are the next two
    end: np.ndarray
    agent_of: np.ndarray
    place: np.ndarray  # by agent, as are the next eight
    free: np.ndarray
    greatest_load: np.ndarray
    picked_up: np.ndarray
    driven: np.ndarray
    busy: np.ndarray  # travel and work, without waiting
    leave_by: np.ndarray  # the latest departure that keeps each task in its window
    last_group: np.ndarray
    run_length: np.ndarray  # of the longest run of its tasks that keeps their old order
    run_ends: np.ndarray  # for each agent and length, the least old rank at which such a run ends
    slot_free: np.ndarray
    trial: np.ndarray  # a plan


def scratch_for(data: Data) -> Scratch:
    tasks, agents = len(data.tasks.release), len(data.agents.start)
    times, loads = np.zeros((2, tasks)), np.zeros((6, agents))
    (agent_of, run_ends), (place, last_group, run_length) = np.zeros((2, tasks), int), np.zeros((3, agents), int)
    slot_free, trial = np.zeros(int(data.tasks.last_slot.max())), np.zeros((3, tasks), int)
    return Scratch._make((*times, agent_of, place, *loads, last_group, run_length, run_ends, slot_free, trial))


def data_of(pricing: Pricing, state: State) -> Data:
    problem, costs, sites = pricing.problem, pricing.costs, sites_of(state)
    places, starts, ends = _places(problem, sites.place.tolist())
    speeds, pace = np.unique([agent.speed for agent in problem.agents], return_inverse=True)
    if len(speeds) * len(places) ** 2 > MAX_LEGS:
        raise SimschedError(
            f"{len(problem.tasks):,} tasks and {len(speeds)} speeds are too many for the local search, "
            f"whose limit is {MAX_LEGS:,} for speeds times tasks squared"
        )
    distance = problem.map.distance(places[:, None], places)
    travel = np.array([problem.map.time(places[:, None], places, distance, speed) for speed in speeds])
    distance[:, -1] = travel[:, :, -1] = 0
    _, leaders, skill = np.unique(pricing.fleet_of, return_index=True, return_inverse=True)
    fields = ("available_from", "return_by", "capacity", "max_distance", "max_duration")
    limits = (_column(problem.agents, field) for field in fields)
    agents = Agents._make((starts, ends, pace, skill, *limits, pricing.fixed, pricing.per_distance))
    terms = _terms(pricing, state)
    neighbours = _neighbours(pricing, distance[np.ix_(*[sites.first_of_task] * 2)], terms)
    return Data(
        agents,
        _tasks(problem, state, sites.of_option, neighbours),
        terms,
        distance,
        travel,
        np.array([state.durations(agent) for agent in leaders]),
        pricing.makespan_weight,
        float(costs.objective_weight),
        float(costs.target),
        pricing.tie_break_weight,
        bool(problem.pairs or np.isfinite([agents.max_distance, agents.max_duration]).any()),
        state.has_gaps,
        bool(costs.kinds),
        not problem.is_linked,
    )


def _column(things: Iterable[object], field: str) -> np.ndarray:
    return np.array([math.inf if (value := getattr(thing, field)) is None else value for thing in things], float)


def _first_indices(lists: Iterable[Sequence[object]]) -> np.ndarray:
    return np.cumsum([0, *map(len, lists)])


def _places(problem: Routing, sites: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the places of the matrices, and each agent's start and end among them. The last place is nowhere."""
    terminals: dict[Hashable, int] = {}
    points = []
    for position, agent in enumerate(problem.agents):
        for point, place in ((agent, problem.start_place(position)), (agent.end or agent, problem.end_place(position))):
            terminals.setdefault(key := (point.x, point.y, point.node), place)
            points.append(key)
    index = {key: number for number, key in enumerate(terminals, len(sites))}
    starts, ends = np.array([index[key] for key in points]).reshape(-1, 2).T.copy()
    ends[[not agent.returns for agent in problem.agents]] = len(sites) + len(terminals)
    return np.array([*sites, *terminals.values(), 0]), starts, ends


def _neighbours(pricing: Pricing, distance: np.ndarray, terms: Terms) -> np.ndarray:
    """Returns the tasks that are cheapest to go on to from each. Its neighbours in the plan in force come first."""
    nearness, tasks = distance, np.arange(len(distance))
    if pricing.successions:
        rate = pricing.objective_weight * (pricing.per_distance.mean() + pricing.makespan_weight)
        nearness = rate * distance + sum(term.matrix[np.ix_(*[term.group[:-1]] * 2)] for term in pricing.successions)
    in_force = np.lexsort((terms.old_rank, terms.old_agent))
    for first, then in ((in_force[:-1], in_force[1:]), (in_force[1:], in_force[:-1])):
        adjacent = (terms.old_agent[first] == terms.old_agent[then]) & (terms.old_agent[first] >= 0)
        nearness[first[adjacent], then[adjacent]] = -1
    nearness[tasks, tasks] = math.inf
    return np.argsort(nearness, axis=1)[:, :_NEIGHBOURS].copy()


def _tasks(problem: Routing, state: State, site_of_option: np.ndarray, neighbours: np.ndarray) -> Tasks:
    tasks, position, resource = problem.tasks, problem.positions, state.option_resource
    slots = np.cumsum([0, *(min(resource.capacity, len(problem.agents)) for resource in problem.resources)])
    waits = sorted((position[wait.then], position[wait.first], wait.wait) for wait in problem.precedences)
    limits = [(position[one.first], position[one.then], one.since == "end") for one in problem.relative_deadlines]
    return Tasks(
        release=_column(tasks, "release"),
        deadline=_column(tasks, "deadline"),
        demand=state.demand,
        load_change=state.pair_change,
        pickup=np.array([position.get(task.pickup or "", -1) for task in tasks]),
        neighbours=neighbours,
        first_option=np.searchsorted(state.option_task, np.arange(len(tasks) + 1)),
        site=site_of_option,
        first_slot=np.where(resource >= 0, slots[resource], 0),
        last_slot=np.where(resource >= 0, slots[resource + 1], 0),
        first_gap=_first_indices(task.closed for task in tasks),
        gaps=np.array([gap for task in tasks for gap in task.closed], float).reshape(-1, 2),
        first_wait=np.searchsorted([then for then, _, _ in waits], np.arange(len(tasks) + 1)),
        wait_task=np.array([first for _, first, _ in waits], int),
        wait_time=np.array([wait for _, _, wait in waits], float),
        limit_tasks=np.array(limits, int).reshape(-1, 3),
        limit_time=_column(problem.relative_deadlines, "within"),
    )


def _terms(pricing: Pricing, state: State) -> Terms:
    problem, costs, successions = pricing.problem, pricing.costs, pricing.successions
    resources = np.array([*(resource.name for resource in problem.resources), ""])[state.option_resource]

    def on_times(terms: Iterable[tuple[str, float, float]]) -> np.ndarray:
        known = [(problem.positions[task], price, time) for task, price, time in terms if task in problem.positions]
        return np.array(known, float).reshape(-1, 3)

    modes = np.zeros((len(problem.agents) * bool(pricing.mode_costs), len(resources)))
    for (agent, resource), by_task in pricing.mode_costs.items():
        modes[agent] += by_task[state.option_task] * (resources == resource if resource else 1)
    size = max((len(term.matrix) for term in successions), default=0)
    matrices = [np.pad(term.matrix, (0, size - len(term.matrix))) for term in successions]
    return Terms(
        on_times(costs.ends),
        on_times(costs.starts),
        modes,
        np.array([term.agent for term in successions], int),
        np.array([term.group for term in successions], int).reshape(-1, len(problem.tasks) + 1),
        np.array(matrices, float).reshape(len(successions), size, size),
        *_plan_in_force(pricing, state, resources),
        float(costs.moves.price) if costs.moves else 0.0,
        int(costs.moves.free) if costs.moves else 0,
    )


def _plan_in_force(
    pricing: Pricing, state: State, resources: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Returns the fields of Terms from `old_agent` to `first_old`. `resources` names the resource of each option."""
    if pricing.costs.moves is None:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0, bool), np.zeros(0, int)
    old = [pricing.costs.moves.positions.get(task.name) for task in pricing.problem.tasks]
    agent, rank = (column[:DEPOT] for column in pricing.plan_in_force)
    old_resource = np.array(["" if at is None else at.resource for at in old])
    counts = np.bincount(agent[agent >= 0], minlength=len(pricing.problem.agents))
    return agent, rank, old_resource[state.option_task] == resources, counts.cumsum() - counts
