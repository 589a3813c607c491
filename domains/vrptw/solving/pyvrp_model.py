"""Some of a problem's stops and vehicles as PyVRP's data. Importing this loads PyVRP.

PyVRP works in whole numbers. They are rounded so that the model is never looser than the problem.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyvrp
from pyvrp import search

from simsched.core.schedule import TOLERANCE
from simsched.solving.integers import Scale

from ..problem import Routing
from ..timetable import Routes

_NEIGHBOURS = 30
_MOST_REMOVED = 15  # stops in one step
_DIGITS = 6  # of the longest leg, or the largest load
_LARGEST = 2**44  # PyVRP's own limit, under which its sums do not overflow


class Units(NamedTuple):
    distance: Scale
    time: Scale
    load: Scale
    cost: int  # multiplies costs per distance
    penalties: tuple[list[float], float, float]  # a fair first price for a unit too much of load, time and distance

    @property
    def objective(self) -> int:
        return self.distance.factor * self.cost


def units_of(problem: Routing) -> Units:
    """From the legs out of the first task and of each kind of vehicle's depot."""
    tasks, kinds = problem.tasks, {kind: agent for agent, kind in enumerate(problem.kinds)}
    origins = np.array([0, *(len(tasks) + agent for agent in kinds.values())])
    legs, drives = problem.map.leg(origins[:, None], np.arange(len(tasks)), min(kind.speed for kind in kinds))
    work, loads = np.array([problem.duration_range(task)[0] for task in tasks]), np.abs(problem.load_changes)
    latest = max(*(task.release for task in tasks), *(kind.available_from for kind in kinds))
    distance, load = _scale(legs.max()), _scale(loads.max())
    time = _scale(max(drives.max(), work.max(), latest / 1000))
    rates = np.array([kind.cost_per_distance if problem.objective == "cost" else 1.0 for kind in kinds])
    cost = 1 if (rates == rates.round()).all() else max(1, _scale(rates.max()).factor // 1000)
    leg = max(1.0, legs.mean() * distance.factor)
    fixed = max(kind.fixed_cost for kind in kinds) * distance.factor * (problem.objective == "cost")
    price = (leg * rates.mean() + fixed / 10 + 1) * cost
    amounts = loads.mean() * load.factor, (drives.mean() + work.mean()) * time.factor, leg
    for_load, for_time, for_distance = (float(price / max(1.0, amount)) for amount in amounts)
    return Units(distance, time, load, cost, ([for_load], for_time, for_distance))


def _scale(largest: float) -> Scale:
    """A power of ten, so that numbers with a few decimals stay exact."""
    return Scale(10 ** int(np.clip(_DIGITS - math.floor(math.log10(largest or 1)), 0, 12)), exact=False)


def _up(scale: Scale, values: np.ndarray) -> np.ndarray:
    whole = np.ceil(values * (scale.factor * (1 - 1e-13))).clip(max=_LARGEST).astype(np.int64)
    np.fill_diagonal(whole, 0)
    return whole


def _limit(scale: Scale, value: float | None) -> int:
    return np.iinfo(np.int64).max if value is None else int(min(_LARGEST, (value + TOLERANCE / 4) * scale.factor))


class Model:
    """`tasks` must hold both ends of a pickup and delivery, or neither."""

    def __init__(self, problem: Routing, units: Units, tasks: Sequence[int], agents: Sequence[int]) -> None:
        self._problem, self._units = problem, units
        fleets: dict[object, list[int]] = {}
        for agent in agents:
            fleets.setdefault(problem.kinds[agent], []).append(agent)
        self._fleets = list(fleets.values())
        self._fleet_of = {agent: number for number, fleet in enumerate(self._fleets) for agent in fleet}
        self.has_mixed_fleet = len(self._fleets) > 1
        vehicles = [problem.agents[fleet[0]] for fleet in self._fleets]
        homes = {(v.x, v.y, v.node): len(problem.tasks) + fleet[0] for v, fleet in zip(vehicles, self._fleets)}
        speeds = sorted({vehicle.speed for vehicle in vehicles})
        # The first place is nowhere: the end of a route that does not return.
        places = np.array([0, *homes.values(), *tasks])
        distances, times = self._matrices(places, speeds)
        clients, shipments = self._stops({task: place for place, task in enumerate(tasks, 1 + len(homes))})
        types = [
            self._vehicle_type(fleet, 1 + list(homes).index((v.x, v.y, v.node)), speeds.index(v.speed))
            for v, fleet in zip(vehicles, self._fleets)
        ]
        locations = [pyvrp.Location(x, y) for x, y in zip(problem.map.x[places], problem.map.y[places])]
        depots = [pyvrp.Depot(place) for place in range(1 + len(homes))]
        self.data = pyvrp.ProblemData(locations, clients, depots, types, distances, times, shipments=shipments)

    def _matrices(self, places: np.ndarray, speeds: list[float]) -> tuple[list[Any], list[Any]]:
        on = self._problem.map
        distance = on.distance(places[:, None], places)
        unit_time = on.unit_time(places[:, None], places, distance)
        distance[:, 0] = unit_time[:, 0] = 0
        times = [_up(self._units.time, on.travel_time(unit_time, speed)) for speed in speeds]
        return [_up(self._units.distance, distance)] * len(speeds), times

    def _stops(self, places: dict[int, int]) -> tuple[list[Any], list[Any]]:
        problem, time, load = self._problem, self._units.time, self._units.load

        def timing(position: int) -> tuple[int, int, int]:
            task = problem.tasks[position]
            duration = problem.duration_range(task)[0]
            opens, closes = time.up(task.release), None if task.deadline is None else task.deadline - duration
            return opens, max(opens, _limit(time, closes)), time.up(duration)

        clients, shipments, self._activities = list[Any](), list[Any](), {}
        for pickup, delivery, amount in (pair for pair in problem.pairs if pair.pickup in places):
            self._activities[pickup] = pyvrp.Activity(pyvrp.ActivityType.PICKUP, len(shipments))
            self._activities[delivery] = pyvrp.Activity(pyvrp.ActivityType.DELIVERY, len(shipments))
            ends = places[pickup], places[delivery]
            shipments.append(pyvrp.Shipment(*ends, *timing(pickup), *timing(delivery), [load.up(amount)]))
        for task in [task for task in places if task not in self._activities]:
            self._activities[task] = pyvrp.Activity(pyvrp.ActivityType.CLIENT, len(clients))
            opens, closes, duration = timing(task)
            demand = load.up(problem.tasks[task].demand)
            clients.append(pyvrp.Client(places[task], [demand], [0], duration, opens, closes))
        self._tasks = {(activity.type, activity.idx): task for task, activity in self._activities.items()}
        return clients, shipments

    def _vehicle_type(self, fleet: list[int], depot: int, profile: int) -> Any:
        who, units, priced = self._problem.agents[fleet[0]], self._units, self._problem.objective == "cost"
        leaves = units.time.up(who.available_from)
        return pyvrp.VehicleType(
            len(fleet),
            [_limit(units.load, who.capacity)],
            start_depot=depot,
            end_depot=depot if who.returns else 0,
            fixed_cost=round(who.fixed_cost * units.objective) if priced else 0,
            tw_early=leaves,
            unit_distance_cost=round(who.cost_per_distance * units.cost) if priced else 1,
            profile=profile,
            # PyVRP is quicker where it can see that there is no limit.
            **{
                name: max(least, _limit(scale, limit))
                for name, scale, limit, least in (
                    ("tw_late", units.time, who.return_by, leaves),
                    ("shift_duration", units.time, who.max_duration, 0),
                    ("max_distance", units.distance, who.max_distance, 0),
                )
                if limit is not None
            },
        )

    def local_search(self, rng: Any) -> Any:
        neighbours = search.compute_neighbours(self.data, search.NeighbourhoodParams(num_neighbours=_NEIGHBOURS))
        if self.data.num_shipments:  # PyVRP may leave a stop among few of its own kind without any
            tasks = np.array(list(self._activities))
            for activity, near in neighbours.items():
                task = self._tasks[activity.type, activity.idx]
                nearest = tasks[np.argsort(self._problem.map.distance(task, tasks))[:5]].tolist()
                near += [one for other in nearest if other != task and (one := self._activities[other]) not in near]
        removals = search.PerturbationManager(search.PerturbationParams(1, _MOST_REMOVED))
        step = search.LocalSearch(self.data, rng, neighbours, removals)
        for operator in search.OPERATORS:
            if operator.supports(self.data):
                step.add_operator(operator(self.data))
        return step

    def with_vehicles_swapped(self, solution: Any, rng: Any) -> Any:
        """One route goes to another kind of vehicle, which PyVRP's own moves seldom bring about."""
        routes = self.routes(solution)
        one = list(routes)[rng.randint(len(routes))]
        others = [agent for agent, fleet in self._fleet_of.items() if fleet != self._fleet_of[one]]
        other = others[rng.randint(len(others))]
        return self.solution(routes | {one: routes.get(other, []), other: routes[one]})

    def solution(self, routes: Routes) -> Any:
        made = (
            pyvrp.Route(self.data, [self._activities[stop] for stop in stops], self._fleet_of[agent])
            for agent, stops in routes.items()
            if stops
        )
        return pyvrp.Solution(self.data, list(made))

    def routes(self, solution: Any) -> dict[int, list[int]]:
        unused = list(map(iter, self._fleets))
        return {
            next(unused[route.vehicle_type()]): [self._tasks[at.type, at.idx] for at in route if not at.is_depot()]
            for route in solution.routes()
        }
