"""Searching independent routes with PyVRP. Importing this loads PyVRP.

One step is PyVRP's own: take some stops out, put them back, and descend by its moves. The steps are annealed, so that
the search is at its best just as time runs out. A large problem is cut anew in each round into regions of whole routes.
A step costs less there, and the cores add their gains instead of racing each other.
"""

import math
import time
from collections import Counter
from collections.abc import Hashable, Iterator
from functools import partial
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np
import pyvrp
from pyvrp.search import LocalSearch

from simsched.core.exact import Ending, Listener, Request
from simsched.core.schedule import Schedule
from simsched.solving.driver import Attempt, Scored, drive, temperature

from ..problem import Routing
from ..timetable import Routes, routes_of, timetable
from .pricing import Pricing
from .pyvrp_model import Model, guards_distance
from .pyvrp_units import Penalties, Units, units_of
from .regions import Region, regions_of

_REGION_STOPS = 170  # the size of a region; this and the temperatures were tuned on days of 400 to 1,000 stops
_HOTTEST, _COLDEST = 1.3, 0.025  # temperatures, as shares of the cost of a usual leg
_SECONDS_PER_STOP_FOR_FULL_HEAT = 0.01  # with less time a search cannot recover from _HOTTEST, and starts cooler
_MOST_STOPS_AT_ONCE = 6 * _REGION_STOPS  # up to this, infeasible routes are always mended as one region
_MOST_LEGS_AT_ONCE = 10_000_000  # over all profiles; more would take too much memory
_ROUNDS_BETWEEN_MENDINGS = 4  # for larger problems, where one region is slow
_SECONDS_IN_A_REGION = 0.25
_LEAST_SECONDS_PER_STOP = 0.0004  # in a region, so that building its model is a small part of the time
_FEWEST_ROUNDS = 20
_LEAST_SECONDS_LEFT = 0.01  # for which another round is begun
_FEWEST_STEPS, _STEPS_PER_PAIR = 200, 20  # a small problem gains nothing from more steps than these, per pair of stops
_FEWEST_STEPS_BETWEEN_SWAPS = 3
# A tight stand-in for a limit on distance bars some good routes, and a loose one wastes steps. Each round draws one.
_LOOSENESS = (0.0, 0.3, 1000.0)
_LEAST_SHARE_OF_A_TERM = 0.2  # for the usual leg, since routes that keep every habit may cost nothing


class _Work(NamedTuple):
    """The work on one region in one round."""

    region: Region
    units: Units
    temperatures: tuple[float, float]  # at its beginning and its end
    seconds: float
    steps: int
    is_first: bool


class _Outcome(NamedTuple):
    current: Routes  # where the next round begins: the last routes that were feasible, if any were
    best: Routes
    feasible: bool
    current_cost: float
    best_cost: float
    steps: int


class _Stepper(NamedTuple):
    model: Model
    step: LocalSearch
    rng: pyvrp.RandomNumberGenerator


class _Worker:
    """What one thread keeps from round to round."""

    def __init__(self, pricing: Pricing) -> None:
        self._pricing = pricing
        self._penalties: dict[Units, Penalties] = {}
        self._steppers: dict[Hashable, _Stepper] = {}

    def penalties(self, units: Units) -> Penalties:
        return self._penalties.setdefault(units, Penalties(units.fair_penalties))

    def stepper(self, work: _Work, seed: int) -> _Stepper:
        """Builds the region's model. A problem that is one small region has the same model in most rounds."""
        pricing, region = self._pricing, work.region
        key = work.units, frozenset(Counter(pricing.fleet_of[agent] for agent in region.agents).items())
        recurs = len(region.tasks) == len(pricing.problem.tasks) and not guards_distance(pricing, work.units)
        if recurs and key in self._steppers:
            return self._steppers[key]
        model, rng = (
            Model(pricing, work.units, region, _LOOSENESS[seed % len(_LOOSENESS)]),
            pyvrp.RandomNumberGenerator(seed),
        )
        stepper = _Stepper(model, model.local_search(rng), rng)
        self._steppers = {key: stepper} if recurs and len(region.tasks) <= _MOST_STOPS_AT_ONCE else {}
        return stepper


def search(request: Request, listener: Listener) -> Ending:
    pricing, start = Pricing(request.problem, request.costs), request.start or ()
    first = partial(Scored, pricing.score(start), start)
    drive(request, listener, first, partial(cool, pricing), lambda schedule: schedule, floor=pricing.floor)
    return "stopped"


def cool(pricing: Pricing, start: Scored[Schedule], attempt: Attempt) -> Iterator[Scored[Schedule] | None]:
    """Anneals from the start until time runs out, and yields the best schedule of each round."""
    problem, planner = pricing.problem, _RoundPlanner(pricing, attempt)
    routes = given = _whole_pairs(problem, routes_of(problem, start.plan))
    feasible, record, overrun = not start.score.excess, math.inf, 0.0
    workers: SimpleQueue[_Worker] = SimpleQueue()
    for _ in range(attempt.workers):
        workers.put(_Worker(pricing))
    while works := planner.next_round(routes, feasible, overrun):
        planned_end = time.monotonic() + works[0].seconds * math.ceil(len(works) / attempt.workers)
        outcomes = attempt.side_by_side(partial(_anneal_on_a_worker, workers), works)
        planner.steps += sum(outcome.steps for outcome in outcomes)
        bests = outcomes
        if works[0].region is works[-1].region:  # the cores have raced each other
            bests = [min(outcomes, key=lambda outcome: (not outcome.feasible, outcome.best_cost))]
            outcomes = [min(outcomes, key=lambda outcome: (not outcome.feasible, outcome.current_cost))]
        routes = {agent: stops for outcome in outcomes for agent, stops in outcome.current.items()}
        feasible = all(outcome.feasible for outcome in outcomes) and sum(map(len, routes.values())) == len(
            problem.tasks
        )
        found, cost = None, sum(outcome.best_cost for outcome in bests)
        if not feasible or cost < record:
            best = {agent: stops for outcome in bests for agent, stops in outcome.best.items()}
            schedule = timetable(problem, _with_drivers_kept(pricing, best, given))
            found = Scored(pricing.score(schedule), schedule)
            record = cost if not found.score.excess and works[0].units is planner.units else record
        yield found
        overrun = max(0.0, time.monotonic() - planned_end)


class _RoundPlanner:
    """Chooses the regions, the time and the temperature of each round."""

    def __init__(self, pricing: Pricing, attempt: Attempt) -> None:
        self._pricing, self._attempt, self._stops = pricing, attempt, len(pricing.problem.tasks)
        self.units = units_of(pricing, pricing.has_leg_terms)
        # Only a model that sees true distances can mend a route that is too long.
        self._mending_units = units_of(pricing, False) if guards_distance(pricing, self.units) else self.units
        self._seconds = attempt.seconds_left
        self._enough = _FEWEST_STEPS + _STEPS_PER_PAIR * self._stops**2
        ample = self._seconds * attempt.workers / (self._stops * _SECONDS_PER_STOP_FOR_FULL_HEAT)
        self._hottest = max(_COLDEST, _HOTTEST * min(1.0, ample))
        self._rounds = self.steps = 0

    def next_round(self, routes: Routes, feasible: bool, overrun: float) -> list[_Work]:
        """Returns no work once the search is over. `overrun` is how much longer than planned the last round took."""
        attempt, workers = self._attempt, self._attempt.workers
        left = attempt.seconds_left - 1.5 * overrun  # with a margin, since the last round must be reported in time
        if self._rounds and (left <= _LEAST_SECONDS_LEFT or self.steps >= self._enough):
            return []
        at_once = not feasible and self._is_mended_at_once()
        regions = regions_of(self._pricing, routes, 1 if at_once else self._region_count(), attempt.rng)
        copies = workers if len(regions) == 1 and self._stops <= _MOST_STOPS_AT_ONCE else 1
        turns, largest = math.ceil(len(regions) / workers), max(len(region.tasks) for region in regions)
        # A long route cannot be cut. It takes longer to set up, and gets too few steps to recover from a hot start.
        oversize = max(1.0, largest / (2 * _REGION_STOPS))
        usual = min(_SECONDS_IN_A_REGION, self._seconds / _FEWEST_ROUNDS / turns) * (1 if at_once else oversize)
        seconds = max(usual, _LEAST_SECONDS_PER_STOP * min(largest, _REGION_STOPS))
        seconds = left / turns if left < 1.5 * seconds * turns else seconds  # a scrap of time makes no round
        units = self.units if feasible else self._mending_units
        scale = _usual_leg(self._pricing, routes, units.legs_hold_costs) * units.cost / oversize**2
        first, last = (
            scale * temperature(self._hottest, _COLDEST, max(1 - rest / self._seconds, self.steps / self._enough))
            for rest in (left, left - seconds * turns)
        )
        steps, self._rounds = self._enough // _FEWEST_ROUNDS, self._rounds + 1
        return [_Work(region, units, (first, last), seconds, steps, self._rounds == 1) for region in regions * copies]

    def _is_mended_at_once(self) -> bool:
        """While routes are infeasible, the room that they need may lie in another region. But regions are quicker."""
        pricing = self._pricing
        profiles = {(who.speed, pricing.terms_key(agent)) for agent, who in enumerate(pricing.problem.agents)}
        if self._stops**2 * len(profiles) > _MOST_LEGS_AT_ONCE:
            return False
        return self._stops <= _MOST_STOPS_AT_ONCE or (self._rounds + 1) % _ROUNDS_BETWEEN_MENDINGS == 0

    def _region_count(self) -> int:
        """Gives each core the same number of regions, unless that would make them too small."""
        count, workers = round(self._stops / _REGION_STOPS), self._attempt.workers
        if count < 2:
            return 1
        return workers * math.ceil(count / workers) if self._stops / workers > _REGION_STOPS / 2 else count


def _whole_pairs(problem: Routing, routes: Routes) -> Routes:
    """Takes out each pickup and delivery that are not on one route, in that order."""
    at = {stop: (agent, turn) for agent, stops in routes.items() for turn, stop in enumerate(stops)}
    split = {
        end
        for pickup, delivery, _ in problem.pairs
        if pickup not in at or delivery not in at or at[pickup][0] != at[delivery][0] or at[pickup] > at[delivery]
        for end in (pickup, delivery)
    }
    kept = {agent: [stop for stop in stops if stop not in split] for agent, stops in routes.items()}
    return {agent: stops for agent, stops in kept.items() if stops}


def _with_drivers_kept(pricing: Pricing, routes: Routes, given: Routes) -> Routes:
    """Among interchangeable vehicles, gives each route to the one that had most of its stops in the given routes."""
    fleet_of, driver = pricing.fleet_of, {stop: agent for agent, stops in given.items() for stop in stops}
    shared = Counter((route, driver[stop]) for route, stops in routes.items() for stop in stops if stop in driver)
    chosen: dict[int, int] = {}
    free = dict.fromkeys(range(len(fleet_of)))
    for (route, agent), _ in shared.most_common():
        if route not in chosen and agent in free and fleet_of[agent] == fleet_of[route]:
            chosen[route] = agent
            del free[agent]
    spares: dict[int, list[int]] = {}
    for agent in reversed(free):
        spares.setdefault(fleet_of[agent], []).append(agent)
    return {chosen[r] if r in chosen else spares[fleet_of[r]].pop(): stops for r, stops in routes.items()}


def _usual_leg(pricing: Pricing, routes: Routes, with_terms: bool) -> float:
    """Returns the mean cost from one stop to the next. Legs from a depot say little about what a move can gain."""
    total, count = 0.0, 0
    for agent, stops in routes.items():
        origins, targets = np.array(stops[:-1], int), np.array(stops[1:], int)
        length = pricing.problem.map.distance(origins, targets).sum()
        total += pricing.objective_weight * pricing.per_distance[agent] * length
        total += pricing.leg_terms(agent, origins, targets).sum() if with_terms else 0
        count += len(origins)
    return max(float(total / max(1, count)), _LEAST_SHARE_OF_A_TERM * pricing.usual_term * with_terms)


def _anneal_on_a_worker(workers: "SimpleQueue[_Worker]", work: _Work, seed: int) -> _Outcome:
    began, worker = time.monotonic(), workers.get()
    try:
        return _anneal(worker.stepper(work, seed), worker.penalties(work.units), work, began)
    finally:
        workers.put(worker)


def _first_solution(stepper: _Stepper, penalties: Penalties, work: _Work) -> pyvrp.Solution:
    """Returns the region's routes, after a descent that puts feasibility first if they are new or infeasible."""
    model = stepper.model
    given = model.solution(work.region.routes)
    if given.is_feasible() and not work.is_first:
        return given
    strict = penalties.strict_evaluator(model.worst, model.data.num_load_dimensions)
    descended = stepper.step(given, strict, exhaustive=True)
    is_usable = (descended.is_feasible() or not given.is_feasible()) and model.keeps_distance_limits(descended)
    return descended if is_usable else given


def _anneal(stepper: _Stepper, penalties: Penalties, work: _Work, began: float) -> _Outcome:
    (model, step, rng), agents, (hot, cold) = stepper, work.region.agents, work.temperatures
    prices_now = partial(penalties.evaluator, model.worst, model.data.num_load_dimensions)
    best = kept = current = _first_solution(stepper, penalties, work)
    swap_every = _FEWEST_STEPS_BETWEEN_SWAPS + len(work.region.tasks) // 2 if model.data.num_vehicle_types > 1 else 0
    prices, steps = prices_now(), 0
    while steps < work.steps and (spent := time.monotonic() - began) < work.seconds:
        steps += 1
        if swap_every and steps % swap_every == 0:
            trial = step(model.with_vehicles_swapped(current, agents, rng), prices, exhaustive=True)
        elif penalties.register(trial := step(current, prices), model.worst):
            prices = prices_now()
        allowance = -(hot + (cold - hot) * spent / work.seconds) * math.log(rng.rand() or 1)
        is_best = prices.cost(trial) < prices.cost(best)
        is_accepted = prices.penalised_cost(trial) < prices.penalised_cost(current) + allowance
        if (is_best or is_accepted) and model.keeps_distance_limits(trial):
            best, current = trial if is_best else best, trial if is_accepted else current
            kept = current if current.is_feasible() or not best.is_feasible() else kept if kept.is_feasible() else best
    best = best if kept.is_feasible() else kept
    routes = model.routes(kept, agents), model.routes(best, agents)
    return _Outcome(*routes, kept.is_feasible(), prices.penalised_cost(kept), prices.penalised_cost(best), steps)
