"""Sets of time, as arrays with a row (start, end) for each stretch. Results are sorted, and no two stretches touch."""

import numpy as np
from numpy.typing import ArrayLike


def spans(given: ArrayLike) -> np.ndarray:
    return np.array(given, np.int64).reshape(-1, 2)


def pairs(stretches: np.ndarray) -> tuple[tuple[int, int], ...]:
    return tuple((start, end) for start, end in stretches.tolist())


def covered(stretches: np.ndarray, depth: int = 1) -> np.ndarray:
    """The time that at least `depth` of the stretches cover. They may overlap and be in any order."""
    edges, places = np.unique(stretches.T.ravel(), return_inverse=True)
    changes = np.bincount(places, np.repeat([1, -1], len(stretches)), len(edges))
    return edges[np.diff(changes.cumsum() >= depth, prepend=False)].reshape(-1, 2)


def either(*sets: np.ndarray) -> np.ndarray:
    return covered(np.concatenate(sets))


def both(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return covered(np.concatenate([one, other]), 2)


def without(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The time in `one` but not in `other`. A stretch turned back to front counts -1, and so cancels."""
    return covered(np.concatenate([one, other[:, ::-1]]))


def length(stretches: np.ndarray) -> int:
    return int((stretches[:, 1] - stretches[:, 0]).sum())


def holds(stretches: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Whether each time lies in the set."""
    return np.searchsorted(stretches.ravel(), times, "right") % 2 == 1


def before(stretches: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How much of the set lies before each time."""
    edges = stretches.ravel()
    sums = np.append(0, (stretches[:, 1] - stretches[:, 0]).cumsum())
    place = np.searchsorted(edges, times, "right")
    return sums[place // 2] + np.where(place % 2, times - np.append(0, edges)[place], 0)
