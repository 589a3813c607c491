"""Fitting stops into routes that are timed apart from each other, and mending a route by taking stops out of it."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from ..checker import loads_along
from ..parts import EPSILON
from ..problem import Routing
from ..solving.pricing import Pricing
from ..timetable import Fault, time_faults, timed_route

# Each bound keeps a repair of a large day within seconds. A search follows if what they allow is not enough.
_MOST_INSERTIONS_TRIED = 100  # for one stop
_MOST_REMOVALS_TRIED = 200  # sets of stops, for one route
_MOST_MENDS_COMPARED = 10

Routes = dict[int, list[int]]
Errand = tuple[int, ...]  # stops that go together: one stop, or a pickup and its delivery


class Insertion(NamedTuple):
    price: float  # what it adds to the objective; the makespan's part is an estimate
    agent: int
    turns: tuple[int, ...]  # for each stop of the errand, how many of the route's present stops come before it

    def into(self, routes: Routes, errand: Errand) -> list[int]:
        """Returns the agent's route with the errand in it."""
        stops = list(routes.get(self.agent, ()))
        for stop, turn in zip(errand[::-1], self.turns[::-1]):
            stops.insert(turn, stop)
        return stops


def errands_among(problem: Routing, stops: Collection[int]) -> list[Errand]:
    """Leaves out a pickup or delivery whose other end is not among the stops."""
    paired = {end for pair in problem.pairs for end in pair[:2]}
    pairs = [pair[:2] for pair in problem.pairs if pair.pickup in stops and pair.delivery in stops]
    return [*pairs, *((stop,) for stop in stops if stop not in paired)]


def route_faults(problem: Routing, agent: int, stops: Sequence[int]) -> list[Fault]:
    load, capacity = max(loads_along(problem, stops)), problem.agents[agent].capacity
    overload = [Fault("capacity", load, capacity)] if capacity is not None and load > capacity + EPSILON else []
    return overload + time_faults(problem, agent, stops)


def excess_of(problem: Routing, agent: int, stops: Sequence[int]) -> float:
    return sum(fault.amount - fault.limit for fault in route_faults(problem, agent, stops))


class Inserter:
    """Works on one problem. Its methods take the routes, and change none in place."""

    def __init__(self, problem: Routing) -> None:
        self.problem, self._pricing = problem, Pricing(problem)
        self._ends: dict[tuple[int, ...], np.ndarray] = {}

    def able_agents(self, routes: Routes, errand: Errand) -> list[int]:
        """Returns the agents that may do the errand. Of interchangeable ones that are unused, only the first counts."""
        problem, fleet_of = self.problem, self._pricing.fleet_of
        spares = {fleet_of[agent]: agent for agent in reversed(range(len(fleet_of))) if not routes.get(agent)}
        agents = sorted([*(agent for agent, stops in routes.items() if stops), *spares.values()])
        tasks = [problem.tasks[stop] for stop in errand]
        return [a for a in agents if all(task.duration_for(problem.agents[a].name) < math.inf for task in tasks)]

    def insertions(self, routes: Routes, errand: Errand, agent: int, in_time: bool) -> list[Insertion]:
        """Prices each place for the errand on a route. `in_time` skips those that plainly make a stop late."""
        problem, pricing, stops = self.problem, self._pricing, routes.get(agent, [])
        (distance, time), who = problem.legs(agent, stops), problem.agents[agent]
        before, after = np.array([problem.start_place(agent), *stops]), np.array([*stops, problem.end_place(agent)])
        weight, driven = pricing.makespan_weight, np.append(np.ones(len(stops)), who.returns)
        free = self._free_times(agent, stops)
        spare = max(self._free_times(*route)[-1] for route in [*routes.items(), (agent, stops)]) if weight else 0
        prices = []
        for stop in errand:
            way_in, time_in = problem.map.leg(before, stop, who.speed)
            way_on, time_on = problem.map.leg(stop, after, who.speed)
            task, is_used = problem.tasks[stop], bool(stops)
            end = np.maximum(free + time_in, task.release) + task.duration_for(who.name)
            delay = end + time_on * driven - free - time * is_used
            price = pricing.per_distance[agent] * (way_in + way_on * driven - distance * is_used)
            price += weight * (np.maximum(free[-1] + delay - spare, 0) + delay / len(problem.tasks))
            if in_time:
                latest = problem.network.latest_end
                price[(end > latest[stop] + EPSILON) | (end + time_on > np.append(latest[stops], math.inf))] = math.inf
            prices.append(price)
        total = prices[0] if len(errand) == 1 else prices[0][:, None] + prices[1]
        total = total + pricing.fixed[agent] * (not stops)
        places = (tuple(turns) for turns in np.argwhere(np.isfinite(total)).tolist() if turns[0] <= turns[-1])
        return [Insertion(float(total[turns]), agent, turns) for turns in places]

    def _free_times(self, agent: int, stops: Sequence[int]) -> np.ndarray:
        """Returns when the agent can leave its start and each of its stops, if it never sets out late."""
        if (key := (agent, *stops)) not in self._ends:
            entries = timed_route(self.problem, agent, stops, may_leave_late=False)
            self._ends[key] = np.array([self.problem.agents[agent].available_from, *(entry.end for entry in entries)])
        return self._ends[key]

    def cheapest(self, routes: Routes, errand: Errand) -> Insertion | None:
        """Returns the cheapest insertion that breaks no limit, or none further than its route already does."""
        problem = self.problem
        agents = [agent for agent in self.able_agents(routes, errand) if self._has_room(routes, errand, agent)]
        found = sorted(one for agent in agents for one in self.insertions(routes, errand, agent, in_time=True))
        # The cheapest few of each route are tried too, so that one full route cannot use up all the tries.
        first_of_route = {one.agent: one for one in reversed(found)}
        for one in dict.fromkeys([*found[:_MOST_INSERTIONS_TRIED], *sorted(first_of_route.values())]):
            excess = excess_of(problem, one.agent, one.into(routes, errand))
            if not excess or excess <= excess_of(problem, one.agent, routes.get(one.agent, ())) + EPSILON:
                return one
        return None

    def _has_room(self, routes: Routes, errand: Errand, agent: int) -> bool:
        capacity, demand = self.problem.agents[agent].capacity, self.problem.tasks[errand[0]].demand
        if capacity is None or len(errand) > 1 or not demand:
            return True
        return loads_along(self.problem, routes.get(agent, ()))[0] + demand <= capacity + EPSILON

    def with_errands(self, routes: Routes, errands: Sequence[Errand]) -> tuple[Routes, list[Errand], float]:
        """Returns the routes with as many errands as fit, those that do not, and the price. The hardest go first."""
        routes, left_over, price = dict(routes), [], 0.0
        for errand in sorted(errands, key=self._ease):
            if (best := self.cheapest(routes, errand)) is None:
                left_over.append(errand)
            else:
                routes[best.agent], price = best.into(routes, errand), price + best.price
        return routes, left_over, price

    def _ease(self, errand: Errand) -> tuple[bool, float, float]:
        task = self.problem.tasks[errand[0]]
        return task.agent is None, math.inf if task.deadline is None else task.deadline - task.release, -task.demand

    def mended(self, routes: Routes, agent: int, held: Collection[int]) -> Routes:
        """Moves as few errands of an infeasible route as it can, and no stop that is `held`.

        If no such change keeps every limit and still serves every stop, the routes come back as they were.
        """
        stops, options = routes[agent], list[tuple[int, float, Routes]]()
        errands = errands_among(self.problem, [stop for stop in stops if stop not in held])
        loose = [(stop,) for stop in stops if stop not in held and all(stop not in errand for errand in errands)]
        for removed in self._removals(agent, stops, errands + loose):
            if options and (len(removed) > options[0][0] or len(options) == _MOST_MENDS_COMPARED):
                break
            kept = _without(stops, removed)
            changed, left_over, price = self.with_errands(routes | {agent: kept}, removed)
            if not left_over:
                saved = self._price(agent, stops) - self._price(agent, kept)
                options.append((len(removed), price - saved, changed))
        return min(options, key=lambda option: option[1])[2] if options else routes

    def _price(self, agent: int, stops: list[int]) -> float:
        length = self.problem.legs(agent, stops)[0].sum()
        return float(self._pricing.fixed[agent] + self._pricing.per_distance[agent] * length) if stops else 0.0

    def _removals(self, agent: int, stops: list[int], errands: list[Errand]) -> Iterator[Sequence[Errand]]:
        """Yields sets of errands without which the route is feasible: the smallest ones, then one found greedily."""
        sets = (chosen for size in range(1, len(errands) + 1) for chosen in combinations(errands, size))
        for chosen in islice(sets, _MOST_REMOVALS_TRIED):
            if not excess_of(self.problem, agent, _without(stops, chosen)):
                yield chosen
        removed: list[Errand] = []
        while excess_of(self.problem, agent, stops) and (rest := [one for one in errands if one not in removed]):
            removed.append(min(rest, key=lambda errand: excess_of(self.problem, agent, _without(stops, [errand]))))
            stops = _without(stops, removed)
        if not excess_of(self.problem, agent, stops):
            yield removed


def _without(stops: list[int], errands: Sequence[Errand]) -> list[int]:
    gone = {stop for errand in errands for stop in errand}
    return [stop for stop in stops if stop not in gone]
