"""Distances and travel times, by the conventions of each benchmark family."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

Metric = Literal["euclidean", "manhattan", "maximum", "att", "geo", "earth"]
Rounding = Literal["exact", "tenths", "nearest", "up"]

EARTH_RADIUS = 6371.0  # km

# TSPLIB's metric GEO has its own values for these, and published costs hold only with them.
_TSPLIB_PI, _TSPLIB_RADIUS = 3.141592, 6378.388

# Keeps a distance such as 4.999999999 from being truncated to 4.9.
_NUDGE = 1e-9

_ROUND: dict[Rounding, Callable[[np.ndarray], np.ndarray]] = {
    "exact": lambda distance: distance,
    "tenths": lambda distance: np.floor(distance * 10 + _NUDGE) / 10,
    "nearest": lambda distance: np.floor(distance + 0.5),
    "up": lambda distance: np.ceil(distance - _NUDGE) + 0.0,
}

Places = int | np.ndarray


class Map:
    """Numbered places. Distances are computed when asked for, so memory stays linear in the number of places."""

    def __init__(
        self,
        points: Sequence[tuple[float, float]],
        nodes: Sequence[int],
        matrix: Sequence[Sequence[float]] | None,
        metric: Metric,
        rounding: Rounding,
        time_step: float,
        times: Sequence[Sequence[float]] | None = None,
        pauses: Sequence[float] = (),
    ) -> None:
        self.x, self.y = np.array(points, float).T.copy()
        self._nodes = np.array(nodes)
        self._matrix = None if matrix is None else np.array(matrix, float)
        self._times = None if times is None else np.array(times, float)
        self._metric = metric
        self._rounding = "exact" if metric == "earth" and matrix is None else rounding
        self._time_step = time_step
        # Whether the direct leg is sure to be the quickest. Rounding down, like a matrix, can make a detour quicker.
        self.has_no_shortcuts = matrix is None and times is None and self._rounding in ("exact", "up")
        self._task_count = len(pauses)  # the tasks are the first places
        self._pauses = np.pad(pauses, (0, len(points) - len(pauses))) if any(pauses) else None

    def distance(self, origin: Places, target: Places) -> np.ndarray:
        return _ROUND[self._rounding](self._unrounded(origin, target))

    def leg(self, origin: Places, target: Places, speed: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the distance and the time from each origin to each target."""
        distance = self.distance(origin, target)
        return distance, self.time(origin, target, distance, speed)

    def time(self, origin: Places, target: Places, distance: np.ndarray, speed: float | np.ndarray) -> np.ndarray:
        """Returns the time of legs whose distance is known. It includes any pause between one task and the next."""
        unit_time = distance if self._times is None else self._times[self._nodes[origin], self._nodes[target]]
        time = self.travel_time(unit_time, speed)
        return time if self._pauses is None else time + self._pauses[origin] * (target < self._task_count)

    def travel_time(self, unit_time: np.ndarray, speed: float | np.ndarray) -> np.ndarray:
        """Returns the time at this speed, given the time at a speed of 1."""
        time = unit_time / speed
        return _ROUND["up"](time / self._time_step) * self._time_step if self._time_step else time

    def _unrounded(self, origin: Places, target: Places) -> np.ndarray:
        if self._matrix is not None:
            return self._matrix[self._nodes[origin], self._nodes[target]]
        if self._metric in ("geo", "earth"):
            on_a_sphere = _tsplib_geo if self._metric == "geo" else great_circle
            return on_a_sphere(self.x[origin], self.y[origin], self.x[target], self.y[target])
        across, up = self.x[origin] - self.x[target], self.y[origin] - self.y[target]
        if self._metric == "manhattan":
            return np.abs(across) + np.abs(up)
        if self._metric == "maximum":
            return np.maximum(np.abs(across), np.abs(up))
        squared = across * across + up * up
        return np.ceil(np.sqrt(squared / 10)) if self._metric == "att" else np.sqrt(squared)


def great_circle(*degrees: np.ndarray) -> np.ndarray:
    """Returns the distance in km from one latitude and longitude to another."""
    lat_a, lon_a, lat_b, lon_b = map(np.radians, degrees)
    haversine = np.sin((lat_a - lat_b) / 2) ** 2 + np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_a - lon_b) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def _tsplib_geo(*coordinates: np.ndarray) -> np.ndarray:
    """Returns TSPLIB's distance GEO, whose latitudes and longitudes are written as degrees.minutes."""
    lat_a, lon_a, lat_b, lon_b = (_TSPLIB_PI * (np.trunc(c) + 5 * (c - np.trunc(c)) / 3) / 180 for c in coordinates)
    spread = np.cos(lon_a - lon_b)
    cosine = ((1 + spread) * np.cos(lat_a - lat_b) - (1 - spread) * np.cos(lat_a + lat_b)) / 2
    return np.floor(_TSPLIB_RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1)
