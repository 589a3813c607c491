"""What a cooling follows: the energy, its multipliers and its temperatures, all worked out from the goal."""

import math
from typing import NamedTuple

import numpy as np

from simsched.core.schedule import TOLERANCE

from ...costs.goal import Goal
from ...graph import Graph
from .aims import Aim, adjusted, aims_of, earlier_work, fewer_moves
from .steps import MULTIPLIER, ON_CEILING, ON_MOVES, ON_OBJECTIVE, Steering
from .timing import Data

_PENALTY = 10.0  # missing a hard limit by one typical duration costs this many first temperatures for each job
_WIDEST_COOLING = 100.0  # the most by which the first temperature may exceed the last
_MILD = 0.4  # every second cooling has this share of the temperature, which suits shops with few late jobs
_REACH = 1e3  # a multiplier stays within this factor of its first value, so that it can soon come back
_FIRST_MOVE_PRICE = 2.0  # in first temperatures
_COLDEST_UNDER_A_TARGET = 0.5  # as a share of the objective's own last temperature
_TIE_TEMPERATURE = 0.25  # as a share of that for flow time, since the walk should stay near its start


class Regime(NamedTuple):
    aims: list[Aim]
    chances: np.ndarray  # of each aim guiding a round
    temperatures: list[tuple[float, float]]  # the first and the last, for coolings in turn
    steering: Steering
    multipliers: np.ndarray  # as they are at first

    @property
    def adapts(self) -> bool:
        return bool((self.multipliers["least"] < self.multipliers["most"]).any())


def for_cost(graph: Graph, goal: Goal, data: Data) -> Regime:
    """Returns the regime that lowers the goal's cost."""
    flow, weight = earlier_work(graph, data), goal.objective_weight
    own = aims_of(goal.objective, data, flow.data) if weight else []
    guide = max(own, key=lambda aim: aim.hottest).data if own else flow.data
    others = aims_of(goal.extras, data, guide)
    limited = bool(goal.old_places) and (goal.free_moves > 0 or goal.move_price == math.inf)
    if goal.old_places and not (limited and (own or others)):
        others.append(fewer_moves(goal.move_price if goal.move_price < math.inf else 1.0, guide))
    multipliers, steering = np.zeros(3, MULTIPLIER), _steering(goal)
    multipliers[ON_OBJECTIVE], multipliers[ON_MOVES] = (weight,) * 3, (0.0 if limited else goal.move_price,) * 3
    if own and others and goal.target > -math.inf:  # the other terms set the temperature, and the objective hovers
        weight = min(weight, _hottest(others) / _hottest(own))
        multipliers[ON_OBJECTIVE] = weight, weight / _REACH, min(goal.objective_weight, weight * _REACH)
        steering = steering._replace(coldest_in_objective=_COLDEST_UNDER_A_TARGET * min(aim.coldest for aim in own))
        temperatures = _temperatures(others)
    else:
        temperatures = _temperatures([*(aim.scaled(weight) for aim in own), *others] or [flow])
    if limited:
        price = min(goal.move_price, _FIRST_MOVE_PRICE * temperatures[0][0])
        multipliers[ON_MOVES] = price, price / _REACH, min(goal.move_price, price * _REACH)
    per_time = _PENALTY * len(data.jobs) / data.typical
    steering = steering._replace(penalty=per_time * temperatures[0][0], penalty_in_objective=per_time * _hottest(own))
    aims = [*(aim.scaled(weight) for aim in own), *others] or [flow]
    return _regime(graph, goal, aims, temperatures, steering, multipliers)


def for_earlier_work(graph: Graph, goal: Goal, data: Data, ceiling: float) -> Regime:
    """Returns the regime that brings the jobs' ends forward, at a cost of no more than `ceiling`."""
    flow, usual = earlier_work(graph, data).scaled(_TIE_TEMPERATURE), for_cost(graph, goal, data)
    hottest, multipliers = usual.temperatures[0][0], np.zeros(3, MULTIPLIER)
    price = flow.hottest / usual.temperatures[0][1]
    multipliers[ON_CEILING] = price, price / _REACH, price * _REACH
    steering = _steering(goal)._replace(ceiling=ceiling + TOLERANCE / 10, penalty=hottest / data.typical)
    temperatures = [(flow.hottest, flow.hottest / _WIDEST_COOLING)]
    return _regime(graph, goal, [flow], temperatures, steering, multipliers)


def _steering(goal: Goal) -> Steering:
    true_cost = goal.objective_weight, goal.target, goal.move_price, goal.free_moves
    return Steering(*map(float, true_cost), math.inf, 0.0, 0.0, 0.0, 1.0)  # type: ignore[call-arg]


def _regime(
    graph: Graph,
    goal: Goal,
    aims: list[Aim],
    temperatures: list[tuple[float, float]],
    steering: Steering,
    multipliers: np.ndarray,
) -> Regime:
    """Half of the rounds are shared evenly among the aims, and half go by how much each has at stake."""
    stakes = np.array([aim.hottest for aim in aims])
    aims = [aim._replace(mix=adjusted(aim.mix, graph, goal)) for aim in aims]
    return Regime(aims, (stakes / stakes.sum() + 1 / len(aims)) / 2, temperatures, steering, multipliers)


def _hottest(aims: list[Aim]) -> float:
    return max((aim.hottest for aim in aims), default=0.0)


def _temperatures(aims: list[Aim]) -> list[tuple[float, float]]:
    """One cooling runs from the hottest aim down. A milder one follows, which reaches down to the coolest aim."""
    hottest, coldest = _hottest(aims), min(aim.coldest for aim in aims)
    mild = _MILD * math.sqrt(hottest * min(aim.hottest for aim in aims))
    return [(hottest, max(coldest, hottest / _WIDEST_COOLING)), (mild, max(_MILD * coldest, mild / _WIDEST_COOLING))]
