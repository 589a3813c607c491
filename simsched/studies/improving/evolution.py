"""CMA-ES, as one stage of a search."""

import math
from typing import NamedTuple

import numpy as np

from .split import Split

_DOUBLING = 100  # generations; candidates grow alike, so it takes ever more episodes to tell them apart
_AVERAGED = 0.25  # the share of the last generations whose means are averaged, against noise
_NEW_AT_ONCE = 4  # episodes, so that several workers have one to make


class Effort(NamedTuple):
    population: int | None  # None leaves it to CMA-ES
    decisions: int  # for each candidate of the first generation
    most_episodes: int
    reuse: int  # how many generations meet an episode, on average

    def episodes(self, decisions: float, generation: int = 0) -> int:
        """For each candidate, if an episode has so many decisions."""
        wanted = min(self.decisions / decisions, self.most_episodes) * (1 + generation / _DOUBLING)
        unit = 1 if self.reuse > 1 else 2  # those that are made for one use share out well in pairs
        return unit * max(1, math.ceil(wanted / unit - 0.25))


class Generation(NamedTuple):
    vectors: np.ndarray
    episodes: list[int]  # their numbers; every candidate meets them all
    soon: range = range(0)  # the numbers that later generations will draw from


class Evolution:
    """Over the mixtures of some `directions`, beginning at `start`, which is such a mixture."""

    def __init__(
        self, directions: np.ndarray, start: np.ndarray, step: float, split: Split, effort: Effort, decisions: float
    ) -> None:
        from cmaes import CMA

        self._directions, self._split, self._effort, self._decisions = directions, split, effort, decisions
        self._strategy = CMA(start, step, seed=split.seed % 2**32, population_size=effort.population)
        self._means, self._asked, self._met = [start], np.zeros(0), 0

    def ask(self) -> Generation | None:
        if self._strategy.should_stop():
            return None
        number, reuse = len(self._means) - 1, self._effort.reuse
        count, first = self._effort.episodes(self._decisions, number), self._met // reuse
        first -= first % _NEW_AT_ONCE * (reuse > 1)
        among = range(first, first + count * reuse)
        self._asked = np.array([self._strategy.ask() for _ in range(self._strategy.population_size)])
        return Generation(self._asked @ self._directions, self._split.numbers(count, among, number + 1), among)

    def tell(self, standings: np.ndarray) -> None:
        """By candidate and episode: the unfinished tasks, the violations and the cost."""
        totals = list(map(tuple, standings.sum(axis=1).round(6).tolist()))
        ranks = {total: rank for rank, total in enumerate(sorted(totals))}
        if len(ranks) > 1:
            self._strategy.tell([(vector, ranks[total]) for vector, total in zip(self._asked, totals)])
        self._means.append(self._strategy.mean.copy())
        self._met += standings.shape[1]

    def best(self) -> np.ndarray:
        latest = self._means[-max(1, math.ceil(_AVERAGED * (len(self._means) - 1))) :]
        return np.mean(latest, axis=0) @ self._directions
