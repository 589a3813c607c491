"""A memory of past routes, applied to today's stops: costs on legs and vehicles, and the habits in words."""

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simsched.core.costs import Costs, ModeCost, SuccessionCosts
from simsched.core.errors import listing, warn
from simsched.core.past import Area
from simsched.core.schedule import Entry, Schedule, grouped
from simsched.tables.names import name_key

from . import recombining
from .findings import Described, Habits, NothingLearned
from .legs import PRIOR_WEIGHTS, WEEK, Diary, Sightings
from .route_memory import REMEMBERED_DAYS, RouteMemory, distance_charges, leg_chances, weekday_name
from .savings import savings_routes

_USUAL = 0.5  # the chance from which a leg is called a habit
# Support is counted on the latest days, or the latest of the same weekday: whichever span the habits hold on best.
_CITED_DAYS, _CITED_WEEKDAYS = (28, 10), (10, 4)
_FEWEST_CITED = 3
_LOYAL = 0.75  # the share of its visits from which a stop has a usual vehicle
_OTHER_VEHICLE = 0.5  # what taking a stop from its usual vehicle costs, in legs


class _Round(NamedTuple):
    """The stops that one vehicle usually serves."""

    stops: list[str]
    kept: int
    of: int


def route_habits(memory: RouteMemory, area: Area) -> Habits:
    """Returns the habits for a day. The plans that they make are drafts, with the routes' order and no real times.

    Raises:
        NothingLearned: If no earlier day had any of these stops.
    """
    diary = memory.diary()
    day = _day_planned(memory, diary, area)
    seen = diary.sightings(area.stops, day, REMEMBERED_DAYS)
    if not seen.served[:, 1:].any():
        raise NothingLearned(f"no earlier plan has any of these stops ({listing(area.stops, 3)})")
    weights = np.array([memory.weights.get(name, 0.0) for name in PRIOR_WEIGHTS])
    today = _Today(memory, area, day, seen, leg_chances(area, seen, weights, memory.fleet_use, memory.dated))
    return Habits(
        costs=today.costs,
        likeness=today.likeness,
        described=today.described,
        relabelled=today.relabelled,
        recombined=today.recombined,
        first_plan=today.draft(savings_routes(-today.worth, area.loads, 1, len(area.vehicles))),
        backtest=memory.backtest,
        broken_limits=memory.broken_limits,
    )


def _day_planned(memory: RouteMemory, diary: Diary, area: Area) -> int:
    if memory.dated and area.date:
        return area.date.toordinal()
    following = memory.days[-1].day + 1
    if not memory.dated:
        return following
    seen = diary.sightings(area.stops, following, max(_CITED_DAYS))
    day = following + int(-seen.ages[::-1][seen.overlaps()[::-1].argmax()] % WEEK)
    warn(
        f"the stops have no date. They are most like those of a {weekday_name(day)}, so they are planned as for "
        f"{datetime.date.fromordinal(day)}. Give the day in a column date."
    )
    return day


@dataclass(frozen=True, eq=False)
class _Today:
    memory: RouteMemory
    area: Area
    day: int
    seen: Sightings
    chances: np.ndarray

    @cached_property
    def places(self) -> dict[str, int]:
        return {stop: place for place, stop in enumerate(self.area.stops, 1)}

    @cached_property
    def worth(self) -> np.ndarray:
        """Of each leg: the chance that it is the planner's, less the charge for its length."""
        return self.chances - distance_charges(self.area)

    @cached_property
    def _vehicle_costs(self) -> Costs:
        """Interchangeable vehicles need none, since their routes can be handed out after the search."""
        rounds = {} if self.area.interchangeable else self._rounds
        return Costs(
            modes=tuple(
                ModeCost(stop, other, _OTHER_VEHICLE)
                for vehicle, usual in rounds.items()
                for stop in usual.stops
                for other in self.area.vehicles
                if other != vehicle
            )
        )

    @cached_property
    def costs(self) -> Costs:
        # Every plan leaves and reaches each stop once, so a constant on its row or column changes no comparison.
        matrix = -self.worth
        np.fill_diagonal(matrix, np.inf)
        matrix[1:] -= matrix[1:].min(axis=1, keepdims=True)
        matrix[:, 1:] -= matrix[:, 1:].min(axis=0)
        np.fill_diagonal(matrix, 0)
        return Costs(modes=self._vehicle_costs.modes, successions=(SuccessionCosts(self.places, matrix),))

    def recombined(self, schedules: Sequence[Schedule], distance: float) -> Schedule | None:
        area = self.area
        if not area.interchangeable or len(area.stops) > recombining.MOST_STOPS:
            return None
        plans = [self._routes(schedule) for schedule in schedules]
        costs = self.costs.successions[0].matrix
        routes = recombining.recombined(plans, costs, area.distances, area.loads, len(area.vehicles), distance)
        return None if routes is None else self.draft(routes)

    def draft(self, routes: Sequence[Sequence[int]]) -> Schedule:
        """Hands out routes of places, the longest first. Those for which no vehicle is left are dropped."""
        return tuple(
            Entry(self.area.stops[place - 1], self.area.stops[place - 1], vehicle, "", turn, turn)
            for vehicle, route in zip(self.area.vehicles, sorted(routes, key=len, reverse=True))
            for turn, place in enumerate(route)
        )

    def _routes(self, schedule: Schedule) -> list[tuple[int, ...]]:
        routes = grouped((entry for entry in schedule if entry.task in self.places), "agent").values()
        return [tuple(self.places[entry.task] for entry in route) for route in routes]

    def _legs(self, schedule: Schedule) -> set[tuple[int, int]]:
        return {leg for route in self._routes(schedule) for leg in pairwise([0, *route, 0])}

    def likeness(self, schedule: Schedule) -> float:
        """The expected share of the planner's legs that a plan has, less the charge for driving further than they."""
        worth = sum(self.worth[leg] for leg in self._legs(schedule)) - self._vehicle_costs.of_terms(schedule)
        usual_charge = (self.chances * distance_charges(self.area)).sum()
        return float(np.clip((worth + usual_charge) / self.chances.sum(), 0, 1))

    @cached_property
    def _cited_days(self) -> tuple[np.ndarray, str]:
        """Marks the earlier days on which support is counted, and gives the words for them."""
        every_day, usual = np.arange(len(self.seen.ages)), self.chances > _USUAL
        spans = [(every_day[-count:], "") for count in _CITED_DAYS]
        if self.memory.dated and len(weekdays := every_day[self.seen.ages % WEEK == 0]) >= _FEWEST_CITED:
            spans += [(weekdays[-count:], f"On {weekday_name(self.day)}s, ") for count in _CITED_WEEKDAYS]

        def support(days: np.ndarray) -> float:
            """A day of doubt for each leg keeps a few days from winning by luck."""
            return self.seen.driven(days)[usual].sum() / (self.seen.together(days)[usual].sum() + usual.sum() + 1)

        marked = [(1.0 * np.isin(every_day, days), words) for days, words in spans]
        days, words = max(marked, key=lambda span: support(span[0]))
        return days > 0, words

    @cached_property
    def _runs(self) -> list[tuple[list[tuple[int, int]], Described]]:
        """The usual legs, joined into runs of stops."""
        days, when = self._cited_days
        driven, together = self.seen.driven(1.0 * days), self.seen.together(1.0 * days)
        usual = [(a, b) for a, b in np.argwhere((self.chances > _USUAL) & (driven > 0)).tolist()]
        runs = []
        for run in _joined(usual):
            legs = list(pairwise(run))
            kept, of = (round(sum(float(counts[leg]) for leg in legs)) for counts in (driven, together))
            words = when + _run_in_words([self.area.stops[place - 1] for place in run if place], run[0], run[-1])
            runs.append((legs, Described(words[0].upper() + words[1:], kept, of, 0, len(legs))))
        return sorted(runs, key=lambda pair: -pair[1].past_kept)

    @cached_property
    def _visits_by_vehicle(self) -> dict[str, Counter[str]]:
        """For each of today's stops, who served it on the cited days."""
        stops, vehicles = ({name_key(name): name for name in names} for names in (self.area.stops, self.area.vehicles))
        cited = set((self.day - self.seen.ages[self._cited_days[0]]).tolist())
        visits: dict[str, Counter[str]] = {stop: Counter() for stop in self.area.stops}
        for past in (one for one in self.memory.days if one.day in cited):
            for vehicle, route in past.routes.items():
                for key in stops.keys() & map(name_key, route):
                    visits[stops[key]][vehicles.get(name_key(vehicle), "")] += 1
        return visits

    @cached_property
    def _rounds(self) -> dict[str, _Round]:
        rounds: dict[str, _Round] = {}
        for stop, visits in self._visits_by_vehicle.items() if len(self.area.vehicles) > 1 else ():
            for vehicle, count in visits.most_common(1):
                if vehicle and count >= max(_FEWEST_CITED, _LOYAL * visits.total()):
                    stops, kept, of = rounds.get(vehicle, _Round([], 0, 0))
                    rounds[vehicle] = _Round([*stops, stop], kept + count, of + visits.total())
        return rounds

    def described(self, schedule: Schedule) -> list[Described]:
        legs, vehicle_of = self._legs(schedule), {entry.task: entry.agent for entry in schedule}
        found = []
        for run, habit in self._runs:
            broken = [self.area.stops[(target or origin) - 1] for origin, target in run if (origin, target) not in legs]
            found.append(habit._replace(kept=len(run) - len(broken), broken_by=tuple(dict.fromkeys(broken))))
        for vehicle, (stops, kept, of) in self._rounds.items():
            elsewhere = tuple(stop for stop in stops if vehicle_of.get(stop) != vehicle)
            words = f"{self._cited_days[1]}{vehicle} serves {listing(stops)}"
            found.append(Described(words, kept, of, len(stops) - len(elsewhere), len(stops), elsewhere))
        return found

    def relabelled(self, schedule: Schedule) -> Schedule:
        if not self.area.interchangeable:
            return schedule
        votes: Counter[tuple[str, str]] = Counter()
        for entry in schedule:
            visits = self._visits_by_vehicle.get(entry.task, Counter())
            votes.update(
                {(entry.agent, vehicle): count / visits.total() for vehicle, count in visits.items() if vehicle}
            )
        handed = _matched(votes)
        spare = (vehicle for vehicle in self.area.vehicles if vehicle not in handed.values())
        handed |= dict(zip([agent for agent in grouped(schedule, "agent") if agent not in handed], spare))
        return tuple(entry._replace(agent=handed.get(entry.agent, entry.agent)) for entry in schedule)


def _matched(votes: Mapping[tuple[str, str], float]) -> dict[str, str]:
    """Pairs routes with vehicles, the strongest claim first."""
    handed: dict[str, str] = {}
    for route, vehicle in sorted(votes, key=lambda pair: -votes[pair]):
        if route not in handed and vehicle not in handed.values():
            handed[route] = vehicle
    return handed


def _joined(legs: list[tuple[int, int]]) -> Iterator[list[int]]:
    """Yields the longest runs of places that the legs form. Place 0, the depot, only ever begins or ends one."""
    following = {origin: target for origin, target in legs if origin}
    first_stops = {target for origin, target in legs if not origin}
    reached = set(following.values())
    for head in sorted(following.keys() | first_stops, key=lambda place: (place in reached, place)):
        run = [0, head] if head in first_stops else [head]
        first_stops.discard(head)
        while run[-1] in following:
            run.append(following.pop(run[-1]))
        if len(run) > 1:
            yield run


def _run_in_words(stops: list[str], first_place: int, last_place: int) -> str:
    order = ", then ".join(stops) if len(stops) <= 2 else " > ".join(stops)
    if not first_place and not last_place:
        return f"one route is {order}" + " alone" * (len(stops) == 1)
    if not first_place or not last_place:
        return f"a route {'ends' if first_place else 'begins'} with {order}"
    return f"a route serves {order}"
