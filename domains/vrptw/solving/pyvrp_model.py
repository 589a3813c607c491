"""One region's stops and vehicles as PyVRP's data. Importing this loads PyVRP.

Numbers are rounded so that the model is no looser than the problem. What PyVRP lacks is expressed as follows.

- A stop with several time windows is a group of clients, one for each window, of which exactly one is visited.
- Stops that only some vehicles may serve demand an extra kind of load, for which the other vehicles have no room.
- Cost terms turn PyVRP's "distance" of a leg into the leg's whole cost, with a profile for each way of pricing legs.
  A limit on a route's length then becomes a limit on its duration. That is exact if nothing else limits time, since
  PyVRP's "time" can be the distance. Otherwise it only steers the moves, and the search *guards* the true length of
  each route that it accepts.
"""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pyvrp
from pyvrp import search

from simsched.core.schedule import TOLERANCE

from ..parts import EPSILON
from ..timetable import Routes, timed_route
from .pricing import DEPOT, Pricing
from .pyvrp_units import LARGEST_TOTAL, LARGEST_VALUE, Limits, Units, limits_distance
from .regions import Region

_NEIGHBOURS = 30  # of each stop, among which PyVRP's moves look
_NEIGHBOURS_OF_ANY_KIND = 5
_MOST_REMOVED = 15  # stops that one step takes out and puts back
_NO_LIMIT = np.iinfo(np.int64).max
_FLOAT_ERROR = 1e-13  # relative; without it, 0.1 + 0.2 would be rounded up past 0.3
_NOWHERE = 0  # the location at which a route that does not return ends
# Each leg and each service is rounded up by less than one unit, so a start that is held at one exact time would seem
# late. Such a window is widened by this many units, which covers 250 stops before it. The checker has the last word.
_ROUNDING_ALLOWANCE = 500


class _Window(NamedTuple):
    opens: int
    closes: int
    duration: int


def _up(value: float, factor: float) -> int:
    return min(LARGEST_VALUE, math.ceil(value * factor * (1 - _FLOAT_ERROR)))


def _limit(value: float | None, factor: float) -> int:
    return _NO_LIMIT if value is None or value == math.inf else int(min(LARGEST_VALUE, (value + EPSILON) * factor))


def guards_distance(pricing: Pricing, units: Units) -> bool:
    """Whether there are limits on distance that PyVRP cannot see."""
    return units.legs_hold_costs and not units.time_holds_distance and limits_distance(pricing.problem)


class Model:
    """The region must hold both ends of a pickup and delivery, or neither.

    Where distance is guarded, `looseness` is the share by which the limit that stands in for it is widened.

    Attributes:
        data: The region, for PyVRP.
        worst: The largest violations that any solution can have.
    """

    def __init__(self, pricing: Pricing, units: Units, region: Region, looseness: float = 0.0) -> None:
        self._pricing, self._problem, self._units = pricing, pricing.problem, units
        self._guarded, self._looseness = guards_distance(pricing, units), looseness
        fleets = self._fleets_among(region.agents)
        self._type_of = {key: number for number, key in enumerate(fleets)}
        leaders = [members[0] for members in fleets.values()]
        self._number_places(leaders, region.tasks)
        self._list_abilities(leaders, region.tasks)
        self._list_stops(region.tasks)
        profiles: dict[Hashable, int] = {}
        for agent in leaders:
            profiles.setdefault(self._profile_key(agent), agent)
        self._profile_of = {key: number for number, key in enumerate(profiles)}
        self._legs, times = self._matrices(list(profiles.values()), max(map(self._unit_cost, leaders)))
        types = [self._vehicle_type(members, region.routes) for members in fleets.values()]
        on_map = self._problem.map
        locations = [pyvrp.Location(x, y) for x, y in zip(on_map.x[self._places], on_map.y[self._places])]
        depots = [pyvrp.Depot(location) for location in range(self._depot_count)]
        self.data = pyvrp.ProblemData(
            locations, self._clients, depots, types, self._legs, times, self._groups, self._shipments
        )
        self.worst = self._worst_violations(types, times, region.tasks)

    def _fleet_key(self, agent: int) -> int:
        """Where distance is guarded, each vehicle has a limit of its own, and so a type of its own."""
        return agent if self._guarded else self._pricing.fleet_of[agent]

    def _fleets_among(self, agents: list[int]) -> dict[int, list[int]]:
        fleets: dict[int, list[int]] = {}
        for agent in agents:
            fleets.setdefault(self._fleet_key(agent), []).append(agent)
        return fleets

    def _number_places(self, agents: list[int], tasks: list[int]) -> None:
        """PyVRP's locations are _NOWHERE, then the distinct starts and ends of the routes, and then the stops."""
        problem, places, known = self._problem, [0], dict[Hashable, int]()

        def location(point: Hashable, place: int) -> int:
            if point not in known:
                known[point] = len(places)
                places.append(place)
            return known[point]

        self._depots_of: dict[int, tuple[int, int]] = {}
        for agent in agents:
            who = problem.agents[agent]
            start, last = location((who.x, who.y, who.node), problem.start_place(agent)), who.end or who
            end = location((last.x, last.y, last.node), problem.end_place(agent)) if who.returns else _NOWHERE
            self._depots_of[agent] = start, end
        self._depot_count, self._places = len(places), np.array([*places, *tasks])
        self._location_of = {task: location for location, task in enumerate(tasks, len(places))}

    def _list_abilities(self, agents: list[int], tasks: list[int]) -> None:
        """Gives each set of vehicles that some stop bars its own dimension of load."""
        problem, dimensions = self._problem, dict[frozenset[int], int]()
        self._dimension_of: dict[int, int] = {}
        for task in () if problem.agents_work_alike else tasks:
            barred = frozenset(
                a for a in agents if problem.tasks[task].duration_for(problem.agents[a].name) == math.inf
            )
            if barred:
                self._dimension_of[task] = dimensions.setdefault(barred, len(dimensions))
        self._barred = list(dimensions)

    def _load(self, amount: float, *tasks: int) -> list[int]:
        load = [_up(amount, self._units.load), *[0] * len(self._barred)]
        for task in tasks:
            if task in self._dimension_of:
                load[1 + self._dimension_of[task]] = 1
        return load

    def _windows(self, position: int) -> list[_Window]:
        if self._units.time_holds_distance:
            return [_Window(0, _NO_LIMIT, 0)]
        task, factor, windows = self._problem.tasks[position], self._units.time, []
        for opens, closes in task.windows or [(task.release, task.release)]:
            first, allowance = _up(opens, factor), _ROUNDING_ALLOWANCE * (closes - opens < TOLERANCE)
            windows.append(
                _Window(first, max(first + allowance, _limit(closes, factor)), _up(task.durations[0], factor))
            )
        return windows

    def _list_stops(self, tasks: list[int]) -> None:
        self._clients, self._groups = list[pyvrp.Client](), list[pyvrp.ClientGroup]()
        self._shipments = list[pyvrp.Shipment]()
        self._activities: dict[int, list[pyvrp.Activity]] = {}  # by task, one for each of its windows
        at, kinds = self._location_of, pyvrp.ActivityType
        for pickup, delivery, amount in (pair for pair in self._problem.pairs if pair.pickup in at):
            self._activities[pickup] = [pyvrp.Activity(kinds.PICKUP, len(self._shipments))]
            self._activities[delivery] = [pyvrp.Activity(kinds.DELIVERY, len(self._shipments))]
            timing = *self._windows(pickup)[0], *self._windows(delivery)[0]
            self._shipments.append(
                pyvrp.Shipment(at[pickup], at[delivery], *timing, self._load(amount, pickup, delivery))
            )
        for task in [task for task in tasks if task not in self._activities]:
            windows, load = self._windows(task), self._load(self._problem.tasks[task].demand, task)
            numbers = range(len(self._clients), len(self._clients) + len(windows))
            self._activities[task] = [pyvrp.Activity(kinds.CLIENT, number) for number in numbers]
            group = len(self._groups) if len(windows) > 1 else None
            if group is not None:
                self._groups.append(pyvrp.ClientGroup(list(numbers)))
            for opens, closes, duration in windows:
                self._clients.append(
                    pyvrp.Client(at[task], load, [0] * len(load), duration, opens, closes, 0, 0, group is None, group)
                )
        self._tasks = {(one.type, one.idx): task for task, own in self._activities.items() for one in own}

    def _profile_key(self, agent: int) -> Hashable:
        speed, pricing = self._problem.agents[agent].speed, self._pricing
        return (speed, pricing.per_distance[agent], pricing.terms_key(agent)) if self._units.legs_hold_costs else speed

    def _unit_cost(self, agent: int) -> int:
        units, rate = self._units, self._pricing.objective_weight * self._pricing.per_distance[agent]
        return 1 if units.legs_hold_costs else round(rate * units.cost / units.distance)

    def _matrices(self, agents: list[int], unit_cost: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Returns PyVRP's distances and times, for the profile of each of these agents."""
        problem, pricing, units, places = self._problem, self._pricing, self._units, self._places
        depots, largest = self._depot_count, min(LARGEST_VALUE, LARGEST_TOTAL // (2 * len(places) * max(1, unit_cost)))

        def whole(values: np.ndarray, factor: float) -> np.ndarray:
            rounded = np.ceil(values * (factor * (1 - _FLOAT_ERROR))).clip(max=largest).astype(np.int64)
            rounded[:depots, :depots] = 0  # a vehicle that serves no stop stays where it is
            np.fill_diagonal(rounded, 0)
            return rounded

        distance = problem.map.distance(places[:, None], places)
        distance[:, _NOWHERE] = 0
        times: dict[float, np.ndarray] = {}
        for speed in {problem.agents[agent].speed for agent in agents}:
            time = distance if units.time_holds_distance else problem.map.time(places[:, None], places, distance, speed)
            times[speed] = whole(time, units.time)
            times[speed][:, _NOWHERE] = 0
        if units.legs_hold_costs:
            self._distance, tasks = distance, np.append([DEPOT] * depots, places[depots:])
            rates = pricing.objective_weight * pricing.per_distance
            legs = [
                whole(rates[a] * distance + pricing.leg_terms(a, tasks[:, None], tasks), units.cost) for a in agents
            ]
        else:
            legs = [whole(distance, units.distance)] * len(agents)
        return legs, [times[problem.agents[agent].speed] for agent in agents]

    def _vehicle_type(self, members: list[int], routes: Routes) -> pyvrp.VehicleType:
        agent, units, pricing = members[0], self._units, self._pricing
        who, profile = self._problem.agents[agent], self._profile_of[self._profile_key(agent)]
        leaves, (start, end) = _up(who.available_from, units.time), self._depots_of[agent]
        # Fixed costs that dwarf every leg are scaled down together, which keeps their order.
        factor = min(pricing.objective_weight * units.cost, LARGEST_VALUE / (pricing.fixed.max() or 1))
        duration = who.max_distance if units.time_holds_distance else who.max_duration
        if self._guarded and who.max_distance is not None:
            duration = min(duration or math.inf, self._duration_for(agent, who.max_distance, routes.get(agent, ())))
        return pyvrp.VehicleType(
            len(members),
            [_limit(who.capacity, units.load), *(0 if agent in barred else _NO_LIMIT for barred in self._barred)],
            start_depot=start,
            end_depot=end,
            fixed_cost=round(pricing.fixed[agent] * factor),
            tw_early=leaves,
            tw_late=max(leaves, _limit(who.return_by, units.time)),
            shift_duration=_limit(duration, units.time),
            max_distance=_limit(None if units.legs_hold_costs else who.max_distance, units.distance),
            unit_distance_cost=self._unit_cost(agent),
            profile=profile,
        )

    def _duration_for(self, agent: int, max_distance: float, stops: Sequence[int]) -> float:
        """Returns the duration of the agent's route, plus the time that it would take to drive its spare distance."""
        distance, time = self._problem.legs(agent, stops or self._places[self._depot_count :][:1].tolist())
        pace = time.sum() / (distance.sum() or 1)
        if not stops:
            return float(max_distance * pace * (1 + self._looseness))
        entries = timed_route(self._problem, agent, stops)
        duration = time[0] + entries[-1].end - entries[0].start + time[-1]
        spare = max(0.0, max_distance - distance.sum())
        return float((duration + spare * pace) * (1 + self._looseness) + _ROUNDING_ALLOWANCE / self._units.time)

    def _worst_violations(self, types: list[pyvrp.VehicleType], times: list[np.ndarray], tasks: list[int]) -> Limits:
        """A kind of limit that the region lacks gets 0."""
        legs = 2 * len(tasks)  # when each stop has a route of its own
        steps = [*self._clients, *(step for one in self._shipments for step in (one.pickup, one.delivery))]
        latest = max(one.tw_early for one in (*steps, *types)) + max(step.service_duration for step in steps)
        timed = any(one.tw_late < _NO_LIMIT for one in (*steps, *types))
        timed |= any(kind.shift_duration < _NO_LIMIT for kind in types)
        load = sum(client.delivery[0] for client in self._clients) + sum(one.amount[0] for one in self._shipments)
        return Limits(
            load * any(kind.capacity[0] < _NO_LIMIT for kind in types),
            len(self._dimension_of),
            legs * (latest + max(int(time.max()) for time in times)) if timed else 0,
            legs * max(int(m.max()) for m in self._legs) if any(k.max_distance < _NO_LIMIT for k in types) else 0,
        )

    def local_search(self, rng: pyvrp.RandomNumberGenerator) -> search.LocalSearch:
        """Returns PyVRP's step: it takes some stops out, puts them back, and descends by its moves."""
        neighbours = search.compute_neighbours(self.data, search.NeighbourhoodParams(num_neighbours=_NEIGHBOURS))
        if self.data.num_shipments:  # PyVRP may give a stop no neighbours at all, if few others are of its own kind
            tasks = np.array(list(self._activities))
            for activity, near in neighbours.items():
                task = self._tasks[activity.type, activity.idx]
                nearest = tasks[np.argsort(self._problem.map.distance(task, tasks))[:_NEIGHBOURS_OF_ANY_KIND]].tolist()
                near += [
                    one for other in nearest if other != task for one in self._activities[other] if one not in near
                ]
        removals = search.PerturbationManager(search.PerturbationParams(1, _MOST_REMOVED))
        step = search.LocalSearch(self.data, rng, neighbours, removals)
        for operator in search.OPERATORS:
            if operator.supports(self.data):
                step.add_operator(operator(self.data))
        return step

    def with_vehicles_swapped(
        self, solution: pyvrp.Solution, agents: list[int], rng: pyvrp.RandomNumberGenerator
    ) -> pyvrp.Solution:
        """Gives one route to another type of vehicle, which PyVRP's own moves seldom bring about."""
        routes = self.routes(solution, agents)
        one = list(routes)[rng.randint(len(routes))]
        others = [agent for agent in agents if self._fleet_key(agent) != self._fleet_key(one)]
        other = others[rng.randint(len(others))]
        return self.solution(routes | {one: routes.get(other, []), other: routes[one]})

    def keeps_distance_limits(self, solution: pyvrp.Solution) -> bool:
        """Whether the true length of each route is within its limit, where PyVRP cannot see that for itself."""
        if not self._guarded:
            return True
        for agent, stops in self.routes(solution, list(self._type_of)).items():
            if (limit := self._problem.agents[agent].max_distance) is not None:
                start, end = self._depots_of[agent]
                path = [start, *map(self._location_of.__getitem__, stops), end]
                if self._distance[path[:-1], path[1:]].sum() > limit + EPSILON:
                    return False
        return True

    def solution(self, routes: Routes) -> pyvrp.Solution:
        made = [
            pyvrp.Route(self.data, self._visits(agent, list(stops)), self._type_of[self._fleet_key(agent)])
            for agent, stops in routes.items()
            if stops
        ]
        return pyvrp.Solution(self.data, made)

    def _visits(self, agent: int, stops: list[int]) -> list[pyvrp.Activity]:
        """Takes each stop in the window in which the route's timetable serves it."""
        if not self._groups:
            return [self._activities[stop][0] for stop in stops]
        visits = []
        for stop, entry in zip(stops, timed_route(self._problem, agent, stops)):
            opened = sum(opens <= entry.start + EPSILON for opens, _ in self._problem.tasks[stop].windows)
            visits.append(self._activities[stop][max(0, opened - 1)])
        return visits

    def routes(self, solution: pyvrp.Solution, agents: list[int]) -> dict[int, list[int]]:
        """Shares a solution's routes out among `agents`, of whom there are as many of each type as in the model."""
        unused = {self._type_of[key]: iter(members) for key, members in self._fleets_among(agents).items()}
        return {
            next(unused[route.vehicle_type()]): [self._tasks[at.type, at.idx] for at in route if not at.is_depot()]
            for route in solution.routes()
        }
