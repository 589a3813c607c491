"""Queue length, use and capacity over time, and what they say of the warm-up and of stability."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .ledger import Usage

_BATCHES = 200  # equal stretches of a run, whose mean queue lengths MSER compares
# A queue that is only just stable wanders by about the square root of its arrivals. Twice that is seldom chance.
_GROWTH_IN_ROOTS = 2
_LEAST_GROWTH = 10  # requests; a shorter queue says nothing about stability


class Steps(NamedTuple):
    """A count over time: each level holds from its time until the next one. Before the first time it is 0."""

    times: np.ndarray
    levels: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.concatenate([[0], self.levels])[np.searchsorted(self.times, times, side="right")]

    def means(self, edges: np.ndarray) -> np.ndarray:
        """Returns the mean level between each two consecutive edges."""
        times = np.union1d(self.times, edges)
        areas = np.concatenate([[0], np.cumsum(self.at(times[:-1]) * np.diff(times))])
        return np.diff(np.interp(edges, times, areas)) / np.diff(edges)


def counted(begins: np.ndarray, ends: np.ndarray) -> Steps:
    """Returns how many spans are open at each time. A state that lasts no time does not show."""
    times = np.concatenate([begins, ends[ends < math.inf]])
    return _accumulated(times, np.where(np.arange(len(times)) < len(begins), 1, -1))


def _accumulated(times: np.ndarray, changes: np.ndarray) -> Steps:
    order = times.argsort(kind="stable")
    times, levels = times[order], changes[order].cumsum()
    last_of_instant = np.ones(len(times), bool)
    last_of_instant[:-1] = times[1:] > times[:-1]
    return Steps(times[last_of_instant], levels[last_of_instant])


def queue_length(queues: Sequence[Usage]) -> Steps:
    return counted(
        np.concatenate([queue.requested for queue in queues]), np.concatenate([queue.left_queue for queue in queues])
    )


def in_use(queues: Sequence[Usage]) -> Steps:
    starts, ends = zip(*(queue.service for queue in queues))
    return counted(np.concatenate(starts), np.concatenate(ends))


def capacity(queues: Sequence[Usage]) -> Steps:
    """Returns the number of places of the resources that have a limit."""
    tables = [np.array(queue.capacities, float) for queue in queues if is_limited(queue)] or [np.zeros((0, 2))]
    changes = [np.diff(table[:, 1], prepend=0) for table in tables]
    return _accumulated(np.concatenate([table[:, 0] for table in tables]), np.concatenate(changes))


def is_limited(queue: Usage) -> bool:
    return bool(queue.capacities) and all(places < math.inf for _, places in queue.capacities)


def span_of(queues: Sequence[Usage]) -> tuple[float, float]:
    return min(queue.opened for queue in queues), max(queue.closed for queue in queues)


def batch_means(queues: Sequence[Usage]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the edges of equal stretches of the run, and the mean number that wait in each."""
    first, last = span_of(queues)
    edges = np.linspace(first, max(last, first + 1), _BATCHES + 1)
    return edges, queue_length(queues).means(edges)


def suggested_warm_up(queues: Sequence[Usage]) -> float | None:
    """Returns the warm-up by White's MSER rule, or None if the queues do not settle in the first half of the run.

    The rule cuts the run where the standard error of the mean of what remains is least.
    """
    if not queues or grows(queues):
        return None
    edges, means = batch_means(queues)
    errors = [means[cut:].var() / (_BATCHES - cut) for cut in range(_BATCHES // 2 + 1)]
    cut = int(np.argmin(errors))
    return float(edges[cut]) if cut < _BATCHES // 2 else None


def grows(queues: Sequence[Usage]) -> bool:
    """Whether the number that wait kept rising for as long as requests came, and by more than chance explains."""
    requested = np.concatenate([queue.requested for queue in queues])
    if len(requested) < _LEAST_GROWTH or (last := requested.max()) == (first := requested.min()):
        return False
    waiting = sum(int((queue.left_queue > last).sum()) for queue in queues)
    if waiting < max(_LEAST_GROWTH, _GROWTH_IN_ROOTS * math.sqrt(len(requested))):
        return False
    early, middle, late = queue_length(queues).means(np.linspace(first, last, 4))
    return bool(early < middle < late)
