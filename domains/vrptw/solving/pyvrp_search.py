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
    seed: int


class _Outcome(NamedTuple):
    current: Routes  # the last that were feasible, if any were
    best: Routes
    feasible: bool
    cost: float  # of the current ones
    steps: int


def search(request: Request, listener: Listener) -> Ending:
    problem, began = request.problem, time.monotonic()
    count, units, rng = len(problem.tasks), units_of(problem), np.random.default_rng(request.seed)
    routes, feasible = _whole_pairs(problem, routes_of(problem, request.start or ())), False
    penalties: SimpleQueue[Any] = SimpleQueue()
    for _ in range(request.workers):
        penalties.put(_penalties(units))
    fits = count**2 * len({agent.speed for agent in problem.agents}) <= _MOST_LEGS
    steps, enough, reporting = 0, 200 + _STEPS_PER_PAIR * count**2, 0.0
    warnings.simplefilter("ignore", PenaltyBoundWarning)
    with ThreadPoolExecutor(request.workers) as pool:
        while (left := began + request.seconds - 2 * reporting - time.monotonic()) > 0.02 and steps < enough:
            wanted = _region_count(count, request.workers) if feasible or not fits else 1
            regions = regions_of(problem, routes, wanted, rng)
            copies = request.workers if len(regions) == 1 and count <= 4 * _REGION_STOPS else 1
            turns = math.ceil(len(regions) / request.workers)
            seconds = min(_SECONDS_IN_A_REGION, request.seconds / _FEWEST_ROUNDS / turns, left / turns)
            cooled = max(1 - (left - seconds * turns) / request.seconds, steps / enough)
            heat = _usual_leg(problem, routes) * units.objective * _HOTTEST * (_COLDEST / _HOTTEST) ** cooled
            spells = [
                _Spell(r, heat, seconds, enough // _FEWEST_ROUNDS, int(rng.integers(2**31))) for r in regions * copies
            ]
            outcomes = list(pool.map(partial(_anneal, problem, units, penalties), spells))
            steps, finished = steps + sum(outcome.steps for outcome in outcomes), time.monotonic()
            for rivals in [[outcome] for outcome in outcomes] if copies > 1 else [outcomes]:
                listener.found(timetable(problem, {a: stops for o in rivals for a, stops in o.best.items()}))
            if copies > 1:
                outcomes = [min(outcomes, key=lambda outcome: (not outcome.feasible, outcome.cost))]
            routes = {agent: stops for outcome in outcomes for agent, stops in outcome.current.items()}
            feasible, reporting = all(outcome.feasible for outcome in outcomes), time.monotonic() - finished
            feasible &= sum(map(len, routes.values())) == count
    return "stopped"


def _region_count(stops: int, workers: int) -> int:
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
        if not current.is_feasible():
            current = step(current, penalties.max_cost_evaluator(), exhaustive=True)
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
