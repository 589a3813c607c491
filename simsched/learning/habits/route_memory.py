"""Learning how likely a planner is to drive each leg, from their past routes."""

import datetime
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from simsched.core.past import Area, PastRoutes

from .choices import Choices, fit_choices
from .findings import Backtest, NothingLearned
from .legs import MAP_FEATURES, PRIOR_WEIGHTS, WEEK, Diary, Sightings, driven_legs, leg_features
from .savings import savings_routes

FEWEST_DAYS = 3  # one to remember, one to learn from, and one to test on
REMEMBERED_DAYS = 200  # older days have no weight left under any view
_MOST_TAUGHT_DAYS = 49
_FEWEST_TAUGHT_DAYS = 5
_MOST_TAUGHT_LEGS = 1_000_000  # possible legs of all taught days together, for which features are computed
_MOST_ROWS = 130_000  # of those, as alternatives in the fit
_MOST_TESTED_DAYS = 7
_TEACHING_HALF_LIFE = 40  # days
_RIDGE = 1.0
_RARELY = 0.1  # a share of the days
_MOST_EXTRA_ROUTES = 1.5  # times the usual number, however many vehicles are available
_SURE = 3.0  # standard errors by which history must beat the map alone on the latest days
_NATS_PER_WEIGHT = 1.0  # or the gain that it needs on all days; fitting to pure noise gains half a nat for each
_BALANCING_ROUNDS = 40
# What a leg of average length costs, in legs of the planner's. It settles the legs on which history is silent, and
# keeps the likest plan as short as the planner's own. Chosen on the first 100 days of a carrier's routes.
DISTANCE_PRICE = 0.3


class RememberedDay(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    day: int  # the ordinal of its date, or its turn if the days have no dates
    routes: dict[str, tuple[str, ...]]


class RouteMemory(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag="routes"):
    """Past routes by name, and what each kind of evidence for a leg is worth."""

    days: tuple[RememberedDay, ...]
    dated: bool
    weights: dict[str, float]
    fleet_use: float | None  # the share of the available vehicles that set out, if that foretells the routes best
    backtest: Backtest | None = None
    broken_limits: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.weights.keys() <= PRIOR_WEIGHTS.keys():
            raise ValueError("the habits weigh evidence of an unknown kind")
        if not self.days or not all(day.routes and all(day.routes.values()) for day in self.days):
            raise ValueError("the habits hold an empty day or route")
        if [day.day for day in self.days] != sorted(day.day for day in self.days):
            raise ValueError("the days of the habits are out of order")

    def diary(self) -> Diary:
        return Diary([one.day for one in self.days], [one.routes for one in self.days])


class _Lesson(NamedTuple):
    """One past day, with what was known before it."""

    area: Area
    seen: Sightings
    routes: Mapping[str, Sequence[str]]
    driven: np.ndarray
    features: np.ndarray  # a row for each alternative of the sampled choices
    picks: np.ndarray


def taught_days(stops_per_day: float) -> int:
    """Returns for how many of the latest days `learn_routes` has a use for the area."""
    return int(np.clip(_MOST_TAUGHT_LEGS // (stops_per_day + 1) ** 2, _FEWEST_TAUGHT_DAYS, _MOST_TAUGHT_DAYS))


def learn_routes(past: Sequence[PastRoutes], seed: int = 0) -> RouteMemory:
    """Fits the weights on the latest days, each seen from the days before it alone.

    Raises:
        NothingLearned: If there are too few days, or history foretells the latest no better than the map does.
    """
    dated = all(one.date for one in past)
    numbered = [(one.date.toordinal() if dated and one.date else turn, one) for turn, one in enumerate(past)]
    numbered = sorted(numbered, key=lambda pair: pair[0])[-REMEMBERED_DAYS:]
    days = tuple(RememberedDay(day, dict(one.routes)) for day, one in numbered)
    diary = Diary([one.day for one in days], [one.routes for one in days])
    usable = [(day, one.area, one.routes) for day, one in numbered if one.area and day > days[0].day]
    if len(usable) < FEWEST_DAYS - 1:
        raise NothingLearned(f"habits need at least {FEWEST_DAYS} days of routes, and there are {len(usable) + 1}")
    usable = usable[-taught_days(float(np.mean([len(area.stops) for _, area, _ in usable]))) :]
    rng, rows = np.random.default_rng(seed), _MOST_ROWS // len(usable)
    lessons = [
        _lesson(area, diary.sightings(area.stops, day, REMEMBERED_DAYS), routes, dated, rows, rng)
        for day, area, routes in usable
    ]
    tested = min(_MOST_TESTED_DAYS, max(1, len(lessons) // 3))
    earlier = _fitted(lessons[:-tested])
    weights = _fitted(lessons, start=earlier)
    if not _recurs(lessons, tested, earlier, weights):
        raise NothingLearned("earlier days foretell the routes no better than the map alone does")
    return RouteMemory(
        days=days,
        dated=dated,
        weights=dict(zip(PRIOR_WEIGHTS, weights.round(4).tolist())),
        fleet_use=_fleet_use(lessons, dated),
        backtest=_backtest(lessons[-tested:], earlier, _fleet_use(lessons[:-tested], dated), dated),
    )


def _lesson(
    area: Area, seen: Sightings, routes: Mapping[str, Sequence[str]], weekly: bool, rows: int, rng: np.random.Generator
) -> _Lesson:
    """Each place makes two choices: where the vehicle goes next, and where it came from."""
    driven, places = driven_legs(area.stops, routes), len(area.stops) + 1
    choosers = rng.permutation(places)[: max(1, rows // (2 * places))]
    others = np.arange(places - 1) + (np.arange(places - 1) >= choosers[:, None])
    cells = np.concatenate([choosers[:, None] * places + others, others * places + choosers[:, None]]).ravel()
    matrices = leg_features(area, seen, float(driven[0].sum()), weekly)
    features = np.array([matrix.take(cells) for matrix in matrices], np.float32).T
    return _Lesson(area, seen, routes, driven, features, driven.take(cells))


def _choices(lessons: Sequence[_Lesson]) -> Choices:
    sizes = [np.full(len(one.picks) // len(one.area.stops), len(one.area.stops)) for one in lessons]
    picks = [one.picks * 0.5 ** (back / _TEACHING_HALF_LIFE) for back, one in enumerate(reversed(lessons))][::-1]
    return Choices(np.concatenate(sizes), np.concatenate(picks).astype(float))


def _fitted(lessons: Sequence[_Lesson], width: int | None = None, start: np.ndarray | None = None) -> np.ndarray:
    features = np.concatenate([one.features[:, :width] for one in lessons])
    return fit_choices(_choices(lessons), features, _RIDGE, np.array(list(PRIOR_WEIGHTS.values()))[:width], start)


def _gains(lessons: Sequence[_Lesson], weights: np.ndarray, map_weights: np.ndarray) -> np.ndarray:
    """Returns for each choice by how many nats history foretells it better than the map alone."""
    choices, features = _choices(lessons), np.concatenate([one.features for one in lessons])
    with_history = choices.log_chances(features @ weights.astype(np.float32))
    without = choices.log_chances(features[:, :MAP_FEATURES] @ map_weights.astype(np.float32))
    return choices.sums(choices.picks * (with_history - without)) / 2  # every leg is in two choices


def _recurs(lessons: Sequence[_Lesson], tested: int, earlier: np.ndarray, weights: np.ndarray) -> bool:
    """Whether history beats the map alone, on the latest days or on all. Habits may just have begun, or changed."""
    if not any(one.seen.served[:, 1:].any() for one in lessons):
        return False
    latest = _gains(lessons[-tested:], earlier, _fitted(lessons[:-tested], MAP_FEATURES))
    if latest.sum() > _SURE * np.sqrt(2 * len(latest)) * latest.std():
        return True
    return _gains(lessons, weights, _fitted(lessons, MAP_FEATURES)).sum() > _NATS_PER_WEIGHT * len(weights)


def _usual_route_count(area: Area, seen: Sightings, weekly: bool) -> float:
    """As many routes for each stop as on the latest days, above all those of the same weekday."""
    weights = 0.9 ** np.arange(len(seen.ages))[::-1] * np.where(weekly & (seen.ages % WEEK == 0), 20, 1)
    return len(area.stops) * float(np.average(seen.route_counts / seen.sizes, weights=weights))


def _fleet_use(lessons: Sequence[_Lesson], weekly: bool) -> float | None:
    """Some planners send out whatever vehicles they have. Others use as many as the stops need."""
    used = np.array([len(one.routes) for one in lessons])
    available = np.array([len(one.area.vehicles) for one in lessons])
    if (used > available).mean() > _RARELY:
        return 1.0  # the table of vehicles does not hold for past days, so it was made for today's work
    share = float(np.median(used / available))
    by_stops = np.array([_usual_route_count(one.area, one.seen, weekly) for one in lessons])
    return share if np.abs(share * available - used).sum() < np.abs(by_stops - used).sum() else None


def leg_chances(area: Area, seen: Sightings, weights: np.ndarray, fleet_use: float | None, weekly: bool) -> np.ndarray:
    """Returns the chance that the planner drives each leg.

    The odds are balanced by Sinkhorn's method, so that each stop is reached and left once, and the depot once for
    each route.
    """
    routes = _usual_route_count(area, seen, weekly)
    if fleet_use is not None and area.vehicles:
        routes = min(fleet_use * len(area.vehicles), _MOST_EXTRA_ROUTES * routes + 1)
    routes = float(np.clip(routes, 1, min(len(area.vehicles) or len(area.stops), len(area.stops))))
    scores = np.zeros(area.distances.shape)
    for weight, matrix in zip(weights, leg_features(area, seen, routes, weekly)):
        scores += weight * matrix
    odds = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -50))
    np.fill_diagonal(odds, 0)
    visits = np.append(routes, np.ones(len(area.stops)))
    leaving = entering = np.ones(len(visits))
    for _ in range(_BALANCING_ROUNDS):
        leaving = visits / (odds @ entering)
        entering = visits / (leaving @ odds)
    return np.minimum(odds * leaving[:, None] * entering, 1)


def distance_charges(area: Area) -> np.ndarray:
    return DISTANCE_PRICE * area.distances / (area.distances.mean() or 1)


def _backtest(tested: Sequence[_Lesson], weights: np.ndarray, fleet_use: float | None, weekly: bool) -> Backtest:
    kept = np.zeros(2)
    for one in tested:
        habitual = distance_charges(one.area) - leg_chances(one.area, one.seen, weights, fleet_use, weekly)
        kept += [(_test_plan(costs, one) * one.driven).sum() for costs in (habitual, one.area.distances)]
    likeness, without_history = (kept / sum(float(one.driven.sum()) for one in tested)).round(4).tolist()
    return Backtest(len(tested), likeness, without_history, "legs")


def _test_plan(costs: np.ndarray, day: _Lesson) -> np.ndarray:
    """Returns the legs of a plan that has as many routes as the planner's, and may be loaded as heavily."""
    load_of = dict(zip(day.area.stops, day.area.loads.tolist()))
    heaviest = max(sum(load_of.get(stop, 0) for stop in route) for route in day.routes.values())
    legs = np.zeros(costs.shape)
    for route in savings_routes(costs, day.area.loads / max(1.0, heaviest), len(day.routes), len(day.routes)):
        legs[[0, *route], [*route, 0]] = 1
    return legs


def weekday_name(day: int) -> str:
    names = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
    return names[datetime.date.fromordinal(day).weekday()]
