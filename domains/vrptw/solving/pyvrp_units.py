"""The whole-number units in which PyVRP works, and the penalties on broken limits. Importing this loads PyVRP.

PyVRP adds and multiplies in 64-bit integers, and its local search never ends once a cost overflows. Every scale and
every penalty here is therefore bounded, whatever the sizes of the problem's own numbers.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyvrp

from ..problem import Routing
from .pricing import Pricing

LARGEST_VALUE = 2**44  # PyVRP's own limit on one distance or time
LARGEST_TOTAL = 2**59  # of all legs' costs, or of all penalties; a few such totals still add up within 64 bits
_DIGITS = 6  # that are kept of the longest leg, or of the largest load
_RATE_DIGITS = 3  # that are kept of a cost per distance
_DAY_IN_LEGS = 1000  # a release may be this many times the longest leg before it coarsens the unit of time
_STOPS_PER_VEHICLE = 10  # a guess, to spread a vehicle's fixed cost over its stops

_STEPS_PER_UPDATE = 50
_FEASIBLE_SHARE, _SHARE_TOLERANCE = 0.65, 0.05  # penalties are steered until this share of the steps keeps each limit
_RAISE, _LOWER = 1.3, 0.85
_LEAST_SHARE_OF_FAIR = 1e-3


class Limits(NamedTuple):
    """One number for each kind of limit that the search may break at a penalty."""

    load: float
    ability: float  # a stop on a vehicle that may not serve it
    time: float
    distance: float


class Units(NamedTuple):
    """The factors by which the problem's numbers are multiplied."""

    distance: float
    time: float
    load: float
    cost: float
    legs_hold_costs: bool  # whether PyVRP's "distance" of a leg is its whole cost, and not its length
    time_holds_distance: bool  # whether PyVRP's "time" of a leg is its length, because no limit needs the true time
    fair_penalties: Limits  # first penalties, under which a usual violation costs as much as a usual leg


def units_of(pricing: Pricing, with_terms: bool) -> Units:
    problem, (legs, drives) = pricing.problem, pricing.sample_legs
    work, loads = np.array([task.durations[0] for task in problem.tasks]), np.abs(problem.load_changes)
    latest = max(task.next_opening(max((until for _, until in task.closed), default=0)) for task in problem.tasks)
    latest = max(latest, *(agent.available_from for agent in problem.agents))
    distance, load = _factor(legs.max()), _factor(loads.max())
    time = _factor(max(drives.max(), work.max(), latest / _DAY_IN_LEGS))
    usual_time = drives.mean() + work.mean()
    if stand_in := with_terms and limits_distance(problem) and not _limits_time(problem):
        time, usual_time = distance, legs.mean()
    weight = pricing.objective_weight
    rates, fixed = weight * pricing.per_distance, weight * float(pricing.fixed.max())
    usual_leg = float(legs.mean() * rates.mean()) + pricing.usual_term * with_terms
    if with_terms:
        cost = _factor(max(legs.max() * rates.max(), pricing.usual_term, fixed / _DAY_IN_LEGS))
    elif (rates == rates.round()).all() and rates.max() < 10**_RATE_DIGITS:
        cost = distance
    else:
        cost = distance * _factor(rates.max(), _RATE_DIGITS)
    price = max(1.0, usual_leg * cost + min(LARGEST_VALUE, fixed * cost) / _STOPS_PER_VEHICLE)
    amounts = loads.mean() * load, 1, usual_time * time, legs.mean() * distance
    fair = Limits(*(float(price / max(1, amount)) for amount in amounts))
    return Units(distance, time, load, cost, with_terms, stand_in, fair)


def limits_distance(problem: Routing) -> bool:
    return any(agent.max_distance is not None for agent in problem.agents)


def _limits_time(problem: Routing) -> bool:
    hours = any(agent.return_by is not None or agent.max_duration is not None for agent in problem.agents)
    return hours or any(task.deadline is not None for task in problem.tasks)


def _factor(largest: float, digits: int = _DIGITS) -> float:
    """Returns a power of ten, so that numbers with a few decimals stay exact."""
    return 10.0 ** min(2 * _DIGITS, digits - math.floor(math.log10(largest or 1)))


class Penalties:
    """The price of one unit of each violation, steered so that most steps of the search are feasible.

    PyVRP's own manager has one ceiling for all kinds of violation. A ceiling that suits a unit of load then overflows
    when it is applied to lateness, so each kind has its own here.
    """

    def __init__(self, fair: Limits) -> None:
        self._fair, self._prices = fair, list(fair)
        self._steps, self._broken = 0, [0] * len(fair)

    def register(self, solution: pyvrp.Solution, worst: Limits) -> bool:
        """Counts one step of the search, and returns whether the prices have changed."""
        self._steps += 1
        if not solution.is_feasible():
            load, *abilities = solution.excess_load()
            for kind, amount in enumerate((load, any(abilities), solution.time_warp(), solution.excess_distance())):
                self._broken[kind] += amount > 0
        if self._steps < _STEPS_PER_UPDATE:
            return False
        for kind, ceiling in enumerate(_ceilings(worst)):
            shortfall = _FEASIBLE_SHARE - (1 - self._broken[kind] / self._steps)
            if abs(shortfall) >= _SHARE_TOLERANCE:
                price = self._prices[kind] * (_RAISE if shortfall > 0 else _LOWER)
                self._prices[kind] = min(ceiling, max(price, self._fair[kind] * _LEAST_SHARE_OF_FAIR))
        self._steps, self._broken = 0, [0] * len(self._fair)
        return True

    def evaluator(self, worst: Limits, load_dimensions: int) -> pyvrp.CostEvaluator:
        """Returns the present prices, for a model whose violations are at most `worst`."""
        return _evaluator(list(map(min, self._prices, _ceilings(worst))), load_dimensions)

    def strict_evaluator(self, worst: Limits, load_dimensions: int) -> pyvrp.CostEvaluator:
        """Returns the highest safe prices that are in fair proportion. Under these, feasibility comes first."""
        ceilings = _ceilings(worst)
        factor = min((top / fair for top, fair, most in zip(ceilings, self._fair, worst) if most), default=1.0)
        return _evaluator([min(top, factor * fair) for top, fair in zip(ceilings, self._fair)], load_dimensions)


def _ceilings(worst: Limits) -> list[float]:
    return [LARGEST_TOTAL / len(worst) / max(1.0, most) for most in worst]


def _evaluator(prices: Sequence[float], load_dimensions: int) -> pyvrp.CostEvaluator:
    load, ability, time, distance = prices
    return pyvrp.CostEvaluator([load, *[ability] * (load_dimensions - 1)], time, distance)
