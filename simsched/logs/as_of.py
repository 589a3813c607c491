"""Asking many times at once what had happened in a group before a moment."""

import numpy as np


def paired(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A group number for each combination of two."""
    return np.unique(one * (other.max() + 1) + other, return_inverse=True)[1]


class AsOf:
    """Items have a group and a time. Each question names a group and a moment, and sees its items strictly before."""

    def __init__(self, group: np.ndarray, time: np.ndarray, asked: np.ndarray, now: np.ndarray) -> None:
        moments = np.unique(time)
        width = len(moments) + 1
        self._order = np.lexsort((time, group))
        keys = (group * width + np.searchsorted(moments, time))[self._order]
        self._first = np.searchsorted(keys, asked * width)
        self._beyond = np.searchsorted(keys, asked * width + np.searchsorted(moments, now))
        self.count = self._beyond - self._first

    def sum(self, values: np.ndarray) -> np.ndarray:
        sums = np.append(0, np.cumsum(values[self._order]))
        return sums[self._beyond] - sums[self._first]

    def latest(self, values: np.ndarray, otherwise: object) -> np.ndarray:
        found = np.full(len(self.count), otherwise, values.dtype)
        found[self.count > 0] = values[self._order[self._beyond[self.count > 0] - 1]]
        return found
