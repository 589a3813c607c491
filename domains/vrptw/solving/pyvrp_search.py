"""Searching independent routes with PyVRP. Importing this loads it.

One step is PyVRP's own: take some stops out, put them back, and descend by its moves. The steps are annealed, so that
the search is at its best just as time runs out. A large problem is cut anew in each round into regions of whole routes.
A step costs less there, and the cores add their gains instead of racing each other.
"""

import math
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np
import pyvrp
from pyvrp.exceptions import PenaltyBoundWarning

from simsched.core.exact import Ending, Listener, Request

from ..checker import check
from ..problem import Routing
from ..timetable import Routes, routes_of, timetable
from .pyvrp_model import Model, Units, units_of
from .regions import Region, regions_of

_REGION_STOPS = 170
_MOST_LEGS = 10_000_000  # for which the whole problem is still taken at once, while its routes are infeasible
_HOTTEST, _COLDEST = 1.3, 0.025  # as shares of the cost of a usual leg
_SECONDS_IN_A_REGION = 0.25
_FEWEST_ROUNDS = 20
_STEPS_PER_PAIR = 20  # of stops; so many are enough
_FEASIBLE_SHARE = 0.65  # of the steps, which the prices of lateness and overload are steered towards


class _Spell(NamedTuple):
    """The work on one region in one round."""

    region: Region
    heat: float
    seconds: float
    steps: int
    first: bool
    seed: int


class _Outcome(NamedTuple):
    current: Routes  # the last that were feasible, if any were
    best: Routes
    feasible: bool
    cost: float  # of the current ones
    steps: int


def search(request: Request, listener: Listener) -> Ending:
    problem, until = request.problem, time.monotonic() + request.seconds
    count, units, rng = len(problem.tasks), units_of(problem), np.random.default_rng(request.seed)
    routes = _whole_pairs(problem, routes_of(problem, request.start or ()))
    feasible = check(problem, timetable(problem, routes)).valid
    penalties: SimpleQueue[Any] = SimpleQueue()
    for _ in range(request.workers):
        penalties.put(_penalties(units))
    rounds, steps, enough, overrun = 0, 0, 200 + _STEPS_PER_PAIR * count**2, 0.0
    warnings.simplefilter("ignore", PenaltyBoundWarning)
    with ThreadPoolExecutor(request.workers) as pool:
        while (left := until - 1.5 * overrun - time.monotonic()) > 0.02 and steps < enough:
            at_once = not feasible and _is_taken_at_once(problem, rounds)
            regions = regions_of(problem, routes, 1 if at_once else _region_count(count, request.workers), rng)
            copies = request.workers if len(regions) == 1 and count <= 6 * _REGION_STOPS else 1
            turns = math.ceil(len(regions) / request.workers)
            # A long route cannot be cut. It takes longer to set up, and has too few steps to recover from much heat.
            oversize = max(1.0, max(len(region.tasks) for region in regions) / (2 * _REGION_STOPS))
            usual = min(_SECONDS_IN_A_REGION, request.seconds / _FEWEST_ROUNDS / turns)
            seconds = min(usual * (1 if at_once else oversize), left / turns)
            cooled = max(1 - (left - seconds * turns) / request.seconds, steps / enough)
            heat = _usual_leg(problem, routes) * units.objective * _HOTTEST * (_COLDEST / _HOTTEST) ** cooled
            spells = [
                _Spell(
                    region, heat / oversize**2, seconds, enough // _FEWEST_ROUNDS, not rounds, int(rng.integers(2**31))
                )
                for region in regions * copies
            ]
            planned_end = time.monotonic() + seconds * turns
            outcomes = list(pool.map(partial(_anneal, problem, units, penalties), spells))
            rounds, steps = rounds + 1, steps + sum(outcome.steps for outcome in outcomes)
            for parts in [[outcome] for outcome in outcomes] if copies > 1 else [outcomes]:
                listener.found(timetable(problem, {a: stops for part in parts for a, stops in part.best.items()}))
            if copies > 1:
                outcomes = [min(outcomes, key=lambda outcome: (not outcome.feasible, outcome.cost))]
            routes = {agent: stops for outcome in outcomes for agent, stops in outcome.current.items()}
            feasible = all(outcome.feasible for outcome in outcomes) and sum(map(len, routes.values())) == count
            overrun = max(0.0, time.monotonic() - planned_end)  # the last round must leave as much for its report
    return "stopped"


def _is_taken_at_once(problem: Routing, rounds: int) -> bool:
    """While routes are infeasible, the room that they need may lie in another region. But regions are far quicker."""
    count, speeds = len(problem.tasks), len({agent.speed for agent in problem.agents})
    return count <= 6 * _REGION_STOPS or (count**2 * speeds <= _MOST_LEGS and rounds % 4 == 3)


def _region_count(stops: int, workers: int) -> int:
    """As many for each core, unless that would make them too small."""
    count = round(stops / _REGION_STOPS)
    return 1 if count < 2 else workers * math.ceil(count / workers) if stops / workers > _REGION_STOPS / 2 else count


def _whole_pairs(problem: Routing, routes: Routes) -> Routes:
    """Without any pickup and delivery that are not on one route, in that order."""
    at = {stop: (agent, turn) for agent, stops in routes.items() for turn, stop in enumerate(stops)}
    split = {
        end
        for pickup, delivery, _ in problem.pairs
        if pickup not in at or delivery not in at or at[pickup][0] != at[delivery][0] or at[pickup] > at[delivery]
        for end in (pickup, delivery)
    }
    kept = {agent: [stop for stop in stops if stop not in split] for agent, stops in routes.items()}
    return {agent: stops for agent, stops in kept.items() if stops}


def _usual_leg(problem: Routing, routes: Routes) -> float:
    """The mean cost from one stop to the next. Legs from a depot say little about what a move can gain."""
    legs = [problem.map.distance(np.array(stops[:-1], int), np.array(stops[1:], int)) for stops in routes.values()]
    rates = [problem.agents[agent].cost_per_distance if problem.objective == "cost" else 1 for agent in routes]
    return sum(rate * float(leg.sum()) for rate, leg in zip(rates, legs)) / max(1, sum(map(len, legs)))


def _penalties(units: Units) -> Any:
    prices = [*units.penalties[0], *units.penalties[1:]]
    limits = {"min_penalty": min(prices) / 1000, "max_penalty": max(prices) * 1000}
    return pyvrp.PenaltyManager(units.penalties, pyvrp.PenaltyParams(50, 1.3, 0.85, _FEASIBLE_SHARE, **limits))


def _anneal(problem: Routing, units: Units, managers: "SimpleQueue[Any]", spell: _Spell) -> _Outcome:
    until, rng = time.monotonic() + spell.seconds, pyvrp.RandomNumberGenerator(spell.seed)
    model, penalties = Model(problem, units, spell.region.tasks, spell.region.agents), managers.get()
    try:
        step, current, steps = model.local_search(rng), model.solution(spell.region.routes), 0
        if spell.first or not current.is_feasible():
            descended = step(current, penalties.max_cost_evaluator(), exhaustive=True)
            current = descended if descended.is_feasible() or not current.is_feasible() else current
        best = kept = current
        while steps < spell.steps and time.monotonic() < until:
            price, steps = penalties.cost_evaluator(), steps + 1
            if model.has_mixed_fleet and steps % (3 + len(spell.region.tasks) // 2) == 0:
                trial = step(model.with_vehicles_swapped(current, rng), price, exhaustive=True)
            else:
                penalties.register(trial := step(current, price))
            best = trial if price.cost(trial) < price.cost(best) else best
            if price.penalised_cost(trial) < price.penalised_cost(current) - spell.heat * math.log(rng.rand() or 1):
                current = trial
            kept = current if current.is_feasible() or not best.is_feasible() else kept if kept.is_feasible() else best
        cost, feasible = penalties.cost_evaluator().penalised_cost(kept), kept.is_feasible()
        return _Outcome(model.routes(kept), model.routes(best if feasible else kept), feasible, cost, steps)
    finally:
        managers.put(penalties)
