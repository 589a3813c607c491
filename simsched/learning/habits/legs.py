"""The evidence for each leg of a day: what earlier days did with its two stops, and how they lie.

A leg is one stop directly after another, or the way from or to the depot. Matrices have the depot as place 0.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simsched.core.past import Area
from simsched.tables.names import name_key

WEEK = 7
_LEAST_DAY_WEIGHT = 0.005  # of the heaviest day's; lighter days change nothing, and are skipped for speed
_DOUBT = 0.1  # days' worth of evidence against every leg, so that one faint sighting does not count as always
_RARE = 0.03  # keeps the logarithm of a leg that was never driven finite
_NEIGHBOURS = 3  # the distance to so many nearest stops is the unit of length
_ALIKE_WITHIN = 0.3  # of that unit: stops so close lend each other their history
_NEARLY_FULL = 0.7  # two stops that fill more of a vehicle than this leave little room for any other

VIEWS = ("same weekday, latest", "same weekday", "latest days", "all days", "similar days")
_PER_VIEW = {"driven": 0.2, "share of days": 0.5, "driven in reverse": 0.1, "same route": 0.3, "seen together": 0.0}
_OF_THE_MAP = {
    "distance": -0.5,
    "log distance": -0.3,
    "nearer stops": -0.3,
    "saving": 0.5,
    "outwards": 0.0,
    "to the depot": 0.0,
    "from the depot": 0.0,
    "to the depot, by routes": 0.5,
    "from the depot, by routes": 0.5,
    "joint load": -1.0,
}
_OF_NEWCOMERS = {"new": 0.0, "new, log distance": -0.3, "neighbours' legs": 0.1, "new, neighbours' legs": 0.5}
# Each feature with the weight that it has before any day has been seen. Those of the map come first.
PRIOR_WEIGHTS = (
    _OF_THE_MAP | {f"{view}: {name}": weight for view in VIEWS for name, weight in _PER_VIEW.items()} | _OF_NEWCOMERS
)
MAP_FEATURES = len(_OF_THE_MAP)


class Sightings(NamedTuple):
    """What earlier days did with one day's stops. Routes are read as if the stops absent on that day were skipped."""

    ages: np.ndarray  # of each earlier day, in days
    served: np.ndarray  # earlier day by place: 1 if it was served then
    sizes: np.ndarray  # how many stops each earlier day had in all
    route_counts: np.ndarray
    leg_days: np.ndarray  # the earlier day of each leg that was driven
    legs: np.ndarray  # origin * places + target
    route_days: np.ndarray  # the earlier day of each route
    members: np.ndarray  # route by place: 1 if the route served it

    def driven(self, weights: np.ndarray) -> np.ndarray:
        """Returns the total weight of the days on which each leg was driven."""
        places = self.served.shape[1]
        counts = np.bincount(self.legs, weights[self.leg_days], places * places)
        return counts.reshape(places, places).astype(np.float32)

    def together(self, weights: np.ndarray) -> np.ndarray:
        """Returns the total weight of the days on which both of two places were served."""
        return _weighted_pairs(self.served, weights)

    def on_one_route(self, weights: np.ndarray) -> np.ndarray:
        return _weighted_pairs(self.members, weights[self.route_days])

    def overlaps(self) -> np.ndarray:
        """Returns how like this day's stops those of each earlier day are, as Jaccard's index."""
        shared = self.served[:, 1:].sum(axis=1)
        return shared / (self.sizes + self.served.shape[1] - 1 - shared)


def _weighted_pairs(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    kept = weights > _LEAST_DAY_WEIGHT
    return (rows[kept].T * weights[kept].astype(np.float32)) @ rows[kept]


class Diary:
    """Every past visit in flat arrays, from which the sightings for any day are cut."""

    def __init__(self, days: Sequence[int], routes: Sequence[Mapping[str, Sequence[str]]]) -> None:
        self.days = np.array(days)
        every_route = [stops for day in routes for stops in day.values()]
        spellings = dict.fromkeys(stop for stops in every_route for stop in stops)
        self._numbers: dict[str, int] = {}
        number_of = {name: self._numbers.setdefault(name_key(name), len(self._numbers)) for name in spellings}
        self._stops = np.array([number_of[stop] for stops in every_route for stop in stops], int)
        self._routes = np.repeat(np.arange(len(every_route)), [len(stops) for stops in every_route])
        self._route_counts = np.array([len(day) for day in routes])
        self._route_days = np.repeat(np.arange(len(routes)), self._route_counts)
        self._visit_days = self._route_days[self._routes]
        self._sizes = np.bincount(self._visit_days, minlength=len(routes))

    def sightings(self, stops: Sequence[str], day: int, most_days: int) -> Sightings:
        """Returns what the latest `most_days` days before `day` did with these stops."""
        end = int(np.searchsorted(self.days, day))
        first, places = max(0, end - most_days), len(stops) + 1
        place_of = np.zeros(len(self._numbers) + 1, int)  # the last is for stops that were never seen
        place_of[[self._numbers.get(name_key(stop), -1) for stop in stops]] = np.arange(1, places)
        span = slice(*np.searchsorted(self._visit_days, [first, end]))
        visited = place_of[self._stops[span]]
        route_numbers, routes = np.unique(self._routes[span][visited > 0], return_inverse=True)
        visited, route_days = visited[visited > 0], self._route_days[route_numbers] - first
        opens, closes = np.diff(routes, prepend=-1) > 0, np.diff(routes, append=len(route_numbers)) > 0
        origins = np.where(opens, 0, np.roll(visited, 1))
        served = np.zeros((end - first, places), np.float32)
        served[route_days[routes], visited] = served[:, 0] = 1
        members = np.zeros((len(route_numbers), places), np.float32)
        members[routes, visited] = 1
        return Sightings(
            day - self.days[first:end],
            served,
            self._sizes[first:end],
            self._route_counts[first:end],
            np.concatenate([route_days[routes], route_days]),
            np.concatenate([origins * places + visited, visited[closes] * places]),
            route_days,
            members,
        )


def day_weights(seen: Sightings, route_count: float, weekly: bool) -> list[np.ndarray]:
    """Returns a weight for each earlier day under each of `VIEWS`.

    The views forget at different speeds. How much each counts is fitted on the user's latest days, and that is how
    the speed of forgetting is chosen.
    """
    same_weekday = (seen.ages % WEEK == 0) & weekly
    weeks_back = np.cumsum(same_weekday[::-1])[::-1] - 1.0
    days_back = np.arange(len(seen.ages))[::-1]
    # A day is similar if it has the same stops and as many routes. Among similar days, the later count more.
    similarity = 12 * seen.overlaps() - 0.5 * np.abs(seen.route_counts - route_count) - days_back / 50
    similar = np.exp(similarity - similarity.max())
    return [same_weekday * 0.3**weeks_back, same_weekday * 0.8**weeks_back, 0.7**days_back, 0.97**days_back, similar]


def leg_features(area: Area, seen: Sightings, route_count: float, weekly: bool) -> Iterator[np.ndarray]:
    """Yields a matrix for each name in `PRIOR_WEIGHTS`. Only a few are alive at a time, which large days need."""
    distances = area.distances.astype(np.float32)
    between_stops = np.ones_like(distances)
    between_stops[0] = between_stops[:, 0] = 0
    unit = _unit_of_length(distances)
    log_distance = np.log(distances / unit + 0.1) * between_stops
    yield from _map_features(area, distances, log_distance, between_stops, route_count)
    views = day_weights(seen, route_count, weekly)
    for weights in views:
        driven, together = seen.driven(weights), seen.together(weights)
        rate = driven / (together + _DOUBT)
        yield np.log(rate + _RARE)
        yield np.sqrt(driven / max(float(weights.sum()), 1.0))
        yield np.sqrt(rate.T)
        yield np.sqrt(seen.on_one_route(weights) / (together + _DOUBT))
        yield _confidence(together)
    weights = views[VIEWS.index("all days")]
    new = 1 - _confidence(seen.together(weights))
    borrowed = _neighbours_legs(seen, weights + 3 * views[VIEWS.index("same weekday")], distances / unit, between_stops)
    yield from (new, new * log_distance, np.log(borrowed + _RARE), new * np.sqrt(borrowed))


def _confidence(days: np.ndarray) -> np.ndarray:
    return days / (days + 0.5)


def _unit_of_length(distances: np.ndarray) -> float:
    nearest = np.sort(distances[1:], axis=1)[:, 1 : _NEIGHBOURS + 1]
    return float(nearest.mean()) or float(distances.mean()) or 1.0


def _map_features(
    area: Area, distances: np.ndarray, log_distance: np.ndarray, between_stops: np.ndarray, route_count: float
) -> Iterator[np.ndarray]:
    home, out = distances[:, :1], distances[:1]
    to_depot = np.zeros_like(distances)
    to_depot[:, 0] = 1
    routes_per_stop = float(np.log(route_count / len(distances)))
    loads = np.append(0, area.loads).astype(np.float32)
    yield distances / (distances.mean() or 1)
    yield log_distance
    yield np.log1p(distances.argsort(axis=1, kind="stable").argsort(axis=1), dtype=np.float32) * between_stops
    yield (1 - distances / np.maximum(home + out, 1e-9)).clip(-1, 1) * between_stops
    yield np.sign(out - out.T) * between_stops
    yield from (to_depot, to_depot.T, to_depot * routes_per_stop, to_depot.T * routes_per_stop)
    yield np.maximum(loads[:, None] + loads - _NEARLY_FULL, 0) * between_stops


def _neighbours_legs(
    seen: Sightings, weights: np.ndarray, lengths: np.ndarray, between_stops: np.ndarray
) -> np.ndarray:
    """How often a leg was driven from near its origin to near its target. A new stop has only this history."""
    near = np.exp(-np.minimum(lengths / _ALIKE_WITHIN, 20)) * between_stops  # smaller numbers slow the products down
    near[0, 0] = 1
    visits = np.sqrt(near @ (weights @ seen.served).astype(np.float32) + _DOUBT)
    return near @ seen.driven(weights) @ near.T / visits[:, None] / visits


def driven_legs(stops: Sequence[str], routes: Mapping[str, Sequence[str]]) -> np.ndarray:
    """Returns a matrix with 1 for each leg of the routes. Other stops than `stops` are skipped."""
    places = {name_key(stop): place for place, stop in enumerate(stops, 1)}
    legs = np.zeros((len(stops) + 1,) * 2, np.float32)
    for route in routes.values():
        if visited := [places[key] for key in map(name_key, route) if key in places]:
            legs[[0, *visited], [*visited, 0]] = 1
    return legs
