"""Distances and travel times, by the conventions of each benchmark family."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

Metric = Literal["euclidean", "manhattan", "maximum", "att", "geo"]
Rounding = Literal["exact", "tenths", "nearest", "up"]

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
    """Distances are computed when asked for, so memory stays linear in the number of places."""

    def __init__(
        self,
        points: Sequence[tuple[float, float]],
        nodes: Sequence[int],
        matrix: Sequence[Sequence[float]] | None,
        metric: Metric,
        rounding: Rounding,
        time_step: float,
    ) -> None:
        self.x, self.y = np.array(points, float).T.copy()
        self._nodes = np.array(nodes)
        self._matrix = None if matrix is None else np.array(matrix, float)
        self._metric = metric
        self._rounding = rounding
        self._time_step = time_step

    def distance(self, origin: Places, target: Places) -> np.ndarray:
        return _ROUND[self._rounding](self._unrounded(origin, target))

    def travel_time(self, distance: np.ndarray, speed: float) -> np.ndarray:
        time = distance / speed
        return _ROUND["up"](time / self._time_step) * self._time_step if self._time_step else time

    def _unrounded(self, origin: Places, target: Places) -> np.ndarray:
        if self._matrix is not None:
            return self._matrix[self._nodes[origin], self._nodes[target]]
        if self._metric == "geo":
            return _on_the_globe(self.x[origin], self.y[origin], self.x[target], self.y[target])
        across, up = self.x[origin] - self.x[target], self.y[origin] - self.y[target]
        if self._metric == "manhattan":
            return np.abs(across) + np.abs(up)
        if self._metric == "maximum":
            return np.maximum(np.abs(across), np.abs(up))
        squared = across * across + up * up
        return np.ceil(np.sqrt(squared / 10)) if self._metric == "att" else np.sqrt(squared)


def _on_the_globe(*coordinates: np.ndarray) -> np.ndarray:
    """TSPLIB's GEO: latitude and longitude as degrees.minutes, with its own value of pi and radius of the Earth."""
    lat_a, lon_a, lat_b, lon_b = (3.141592 * (np.trunc(c) + 5 * (c - np.trunc(c)) / 3) / 180 for c in coordinates)
    spread = np.cos(lon_a - lon_b)
    cosine = ((1 + spread) * np.cos(lat_a - lat_b) - (1 - spread) * np.cos(lat_a + lat_b)) / 2
    return np.floor(6378.388 * np.arccos(np.clip(cosine, -1, 1)) + 1)
