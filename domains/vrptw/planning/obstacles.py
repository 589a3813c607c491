"""What stands in the way of a stop that a plan leaves unserved, on each vehicle."""

from typing import NamedTuple

from simsched.core.schedule import Schedule
from simsched.core.terms import Terms, number_text

from ..problem import Routing
from ..terms import terms
from ..timetable import Fault, routes_of
from .insertion import Errand, Inserter, Insertion, route_faults

_MOST_PLACES_COMPARED = 15  # on one route, the cheapest first
_MOST_VEHICLES_COMPARED = 8  # those whose routes pass nearest
_MOST_VEHICLES_TOLD = 3


class Obstacle(NamedTuple):
    """The limits that a vehicle's route would break with the stop in its least harmful place."""

    share: float  # by how much they would be broken, as shares of each limit added up
    agent: int
    faults: list[Fault]


class Obstacles:
    """Answers for one plan, whose routes must not affect each other's times."""

    def __init__(self, problem: Routing, plan: Schedule) -> None:
        self._problem, self._inserter, self._say = problem, Inserter(problem), terms(problem)
        self._errands: dict[int, Errand] = {end: pair[:2] for pair in problem.pairs for end in pair[:2]}
        self.routes = routes_of(problem, plan)

    def in_the_plan(self, stop: int) -> list[Obstacle]:
        """Returns the obstacle on each nearby vehicle that may serve the stop, the least first."""
        errand = self._errands.get(stop, (stop,))
        return self._obstacles({a: [s for s in stops if s not in errand] for a, stops in self.routes.items()}, errand)

    def alone(self, stop: int) -> list[Obstacle]:
        """Returns the same for a trip that serves nothing else."""
        return self._obstacles({}, self._errands.get(stop, (stop,)))

    def _obstacles(self, routes: dict[int, list[int]], errand: Errand) -> list[Obstacle]:
        inserter, places = self._inserter, {}
        if (fitting := inserter.cheapest(routes, errand)) is not None:
            places[fitting.agent] = [fitting]
        for agent in inserter.able_agents(routes, errand):
            in_time = inserter.insertions(routes, errand, agent, in_time=True)
            places.setdefault(agent, sorted(in_time or inserter.insertions(routes, errand, agent, in_time=False)))
        nearest = sorted(places, key=lambda agent: (places[agent] != [fitting], places[agent][0].price))
        return sorted(
            min(self._obstacle(routes, errand, place) for place in places[agent][:_MOST_PLACES_COMPARED])
            for agent in nearest[:_MOST_VEHICLES_COMPARED]
        )

    def _obstacle(self, routes: dict[int, list[int]], errand: Errand, place: Insertion) -> Obstacle:
        faults = route_faults(self._problem, place.agent, place.into(routes, errand))
        return Obstacle(sum((one.amount - one.limit) / (one.limit or 1) for one in faults), place.agent, faults)

    def why_unserved(self, stop: int) -> str:
        name, alone = self._problem.tasks[stop].name, self.alone(stop)
        if not alone:
            return f"{name} is not served: no vehicle may do both its pickup and its delivery."
        if alone[0].faults:
            return f"{name} is not served, even on a trip of its own: {self._told(alone)}."
        obstacles = self.in_the_plan(stop)
        if not obstacles[0].faults:
            return f"{name} is not served, but {self._problem.agents[obstacles[0].agent].name} could take it."
        return f"{name} is not served, since no route has room or time for it: {self._told(obstacles)}."

    def why_late(self, stop: int) -> str:
        """Returns what would or would not bring a late stop in time."""
        if (alone := self.alone(stop)) and alone[0].faults:
            return f"Even on a trip of its own, {self._told(alone)}."
        if (obstacles := self.in_the_plan(stop)) and not obstacles[0].faults:
            return (
                f"It would be in time at another place in the route of {self._problem.agents[obstacles[0].agent].name}."
            )
        return "No route has room or time for it as the others stand."

    def _told(self, obstacles: list[Obstacle]) -> str:
        told = (
            fault_text(self._problem, one.agent, one.faults[0], self._say) for one in obstacles[:_MOST_VEHICLES_TOLD]
        )
        return "; ".join(told) + "; and so on" * (len(obstacles) > _MOST_VEHICLES_TOLD)


def fault_text(problem: Routing, agent: int, fault: Fault, say: Terms) -> str:
    who, (kind, amount, limit, stop) = problem.agents[agent].name, fault
    if kind == "deadline":
        service = problem.tasks[stop].duration_for(who)
        times = f"{say.time(amount - service)}, after its window closes at {say.time(limit - service)}"
        return f"{who} would reach {problem.tasks[stop].name} at {times}"
    if kind == "return_by":
        return f"{who} would be back at {say.time(amount)}, after {say.time(limit)}"
    if kind == "max_duration":
        return f"{who} would be out for {say.span(amount)}, and may be out for {say.span(limit)}"
    if kind == "max_distance":
        return f"{who} would drive {say.amount('distance', amount)}, and may drive {say.amount('distance', limit)}"
    return f"{who} would carry {number_text(amount)}, and holds {number_text(limit)}"
