"""The annealing's random changes to a plan, and its compiled loop. Importing this loads Numba."""

import math
import random
from typing import NamedTuple

import numpy as np

from simsched.core.compiling import compiled, inlined

from .arrays import AGENT, OPTION, TASK, Data, Scratch
from .evaluation import Value, evaluate

NO_EXCESS = 1e-7  # well within the checker's tolerance
_LEAST_GAIN = 1e-9  # anything less is float error
_NEIGHBOUR_SHARE = 0.8  # of the changes, that pair a task with one of its neighbours rather than with any task
_HOPELESS_RISE = 20  # temperatures; the chance of accepting this is 2 in a billion, so none is drawn
_LONGEST_STRETCH = 3  # tasks that are relocated together
# A number drawn from 0 to 1 picks the first kind of change whose bound is above it. Relocating gains the most.
_RELOCATE, _RELOCATE_TO_ANY_AGENT, _SWAP, _CHANGE_OPTION, _EXCHANGE_AFTER_FIRST = 0.5, 0.55, 0.72, 0.75, 0.9


class Prices(NamedTuple):
    """What the search charges at present for one unit of each thing that it would like to avoid."""

    excess: float
    move: float  # where moves have a hard limit
    objective: float  # above the target, if there is one


class Round(NamedTuple):
    """The best feasible cost and objective so far, and the shares of a round's steps that kept each kind of limit."""

    cost: float
    objective: float
    feasible: float
    within_moves: float
    on_target: float
    current: Value  # of the plan at which the round ended


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(3):
        for position in range(source.shape[1]):
            target[row, position] = source[row, position]


@inlined
def _swap(plan: np.ndarray, a: int, b: int, agents_too: bool) -> None:
    for row in range(3):
        if agents_too or row != AGENT:
            plan[row, a], plan[row, b] = plan[row, b], plan[row, a]


@inlined
def _pick(count: int) -> int:
    return int(random.random() * count)


@inlined
def _pick_low(count: int) -> int:
    """Draws a number below `count`, and more often a low one."""
    return _pick(_pick(count) + 1)


@inlined
def _shift(plan: np.ndarray, source: int, target: int) -> None:
    """Moves one column of the plan to another position, and those between them up or down by one."""
    for row in range(3):
        moving = plan[row, source]
        for position in range(source, target):
            plan[row, position] = plan[row, position + 1]
        for position in range(source, target, -1):
            plan[row, position] = plan[row, position - 1]
        plan[row, target] = moving


@inlined
def _relocate(plan: np.ndarray, here: int, there: int, target: int) -> None:
    """Gives the task at `here`, and perhaps the next few of its route, to `target`, just before position `there`."""
    count, source = plan.shape[1], plan[AGENT, here]
    for _ in range(1 + _pick_low(_LONGEST_STRETCH)):
        following = here + 1
        while following < count and plan[AGENT, following] != source:
            following += 1
        plan[AGENT, here] = target
        _shift(plan, here, there - (there > here))
        if following == count:
            break
        here, there = following - (following < there), there + (here >= there)


@inlined
def _exchange_ends(plan: np.ndarray, first: int, one: int, other: int) -> None:
    """Lets two agents exchange all their tasks from position `first` on."""
    for position in range(first, plan.shape[1]):
        agent = plan[AGENT, position]
        plan[AGENT, position] = other if agent == one else one if agent == other else agent


@inlined
def _reverse(plan: np.ndarray, low: int, high: int, agent: int) -> None:
    """Reverses the order of the agent's tasks from position `low` to position `high`."""
    while low < high:
        if plan[AGENT, low] == agent and plan[AGENT, high] == agent:
            _swap(plan, low, high, False)
            low, high = low + 1, high - 1
        else:
            low, high = low + (plan[AGENT, low] != agent), high - (plan[AGENT, high] != agent)


@inlined
def _change(data: Data, plan: np.ndarray) -> None:
    """Makes one random change, mostly between a task and one of its nearest neighbours."""
    count, tasks = plan.shape[1], data.tasks
    here, there = _pick(count), _pick(count)
    task = plan[TASK, here]
    if random.random() < _NEIGHBOUR_SHARE:
        neighbour = tasks.neighbours[task, _pick_low(tasks.neighbours.shape[1])]
        for position in range(count):
            there = position if plan[TASK, position] == neighbour else there
    ours, theirs, kind = plan[AGENT, here], plan[AGENT, there], random.random()
    low, high = min(here, there), max(here, there)
    if kind < _RELOCATE_TO_ANY_AGENT:
        _relocate(plan, here, there + _pick(2), theirs if kind < _RELOCATE else _pick(len(data.agents.start)))
    elif kind < _SWAP:
        _swap(plan, here, there, False)
    elif kind < _CHANGE_OPTION:
        plan[OPTION, here] = tasks.first_option[task] + _pick(tasks.first_option[task + 1] - tasks.first_option[task])
    elif ours != theirs:
        _exchange_ends(plan, low + 1 if kind < _EXCHANGE_AFTER_FIRST else high, ours, theirs)
    else:
        _reverse(plan, low + 1, high, ours)


@inlined
def _sort_by_start(plan: np.ndarray, start: np.ndarray) -> None:
    """Interleaves the routes in order of time, since only then does exchanging their ends make sense."""
    for position in range(1, plan.shape[1]):
        while position and start[plan[TASK, position]] < start[plan[TASK, position - 1]]:
            if plan[AGENT, position] == plan[AGENT, position - 1]:
                break
            _swap(plan, position, position - 1, True)
            position -= 1


@inlined
def _guide(data: Data, value: Value, prices: Prices) -> float:
    """Returns what the annealing descends on: the cost, with the present prices on whatever is to be avoided."""
    guided = value.objective + value.nudge
    if data.target > -np.inf:
        guided = max(value.objective - data.target, 0.0) + guided * data.tie_break_weight / prices.objective
    # A move within the limit has a price too, or the first moves that gain anything would use the limit up for good.
    moves = value.limited_moves + max(0.0, value.limited_moves - data.terms.free_moves)
    penalty = prices.excess * value.excess + prices.move * moves
    return prices.objective * guided + value.terms + penalty


@inlined
def _is_accepted(rise: float, temperature: float) -> bool:
    if rise <= 0 or not rise < _HOPELESS_RISE * temperature:
        return rise <= 0
    return random.random() < math.exp(-rise / temperature)


@compiled
def anneal(
    data: Data,
    plan: np.ndarray,
    best: np.ndarray,
    scratch: Scratch,
    steps: int,
    temperature: float,
    prices: Prices,
    record: tuple[float, float],
    seed: int,
) -> Round:
    """Changes `plan` in place. Copies into `best` any feasible plan whose cost and objective beat `record`."""
    random.seed(seed)  # Numba has a generator of its own for each thread
    trial, (least_cost, least_objective) = scratch.trial, record
    _copy(plan, trial)
    current, guide = Value(np.inf, 0.0, np.inf, np.inf, np.inf), np.inf
    feasible = within_moves = on_target = 0
    for step in range(steps):
        if step:  # the first step values the plan as it is
            _change(data, trial)
        value = evaluate(data, trial, scratch)
        if value.excess < NO_EXCESS and value.limited_moves <= data.terms.free_moves:
            cost = data.objective_weight * max(value.objective, data.target) + value.terms
            wins_tie = cost <= least_cost + _LEAST_GAIN and value.objective < least_objective - _LEAST_GAIN
            if cost < least_cost - _LEAST_GAIN or wins_tie:
                least_cost, least_objective = min(cost, least_cost), value.objective
                _copy(trial, best)
        proposed = _guide(data, value, prices)
        if _is_accepted(proposed - guide, temperature):
            current, guide = value, proposed
            if not data.makespan_weight:
                _sort_by_start(trial, scratch.start)
            _copy(trial, plan)
        else:
            _copy(plan, trial)
        feasible += current.excess < NO_EXCESS
        within_moves += current.limited_moves <= data.terms.free_moves
        on_target += current.objective <= data.target
    return Round(least_cost, least_objective, feasible / steps, within_moves / steps, on_target / steps, current)


def value_of(data: Data, plan: np.ndarray, scratch: Scratch) -> Value:
    """Returns a plan's value, and leaves its times in `scratch`. One step does this, and needs no further compiling."""
    return anneal(data, plan.copy(), plan.copy(), scratch, 1, 1.0, Prices(1.0, 1.0, 1.0), (-1.0, -1.0), 0).current
