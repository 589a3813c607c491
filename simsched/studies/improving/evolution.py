"""CMA-ES, as one stage of a search."""

import math
from typing import NamedTuple

import numpy as np

from .split import Split

_DOUBLING = 100  # generations after which the episodes have doubled; candidates grow alike and harder to tell apart
_AVERAGED = 0.25  # the share of the last generations whose means are averaged, against noise
_ROUNDED_DOWN = 0.25  # so small a fraction of an episode is not worth a whole one more
_NEW_AT_ONCE = 4  # episodes, so that several workers have one to make


class Effort(NamedTuple):
    """How much simulation a generation gets."""

    population: int | None  # the number of candidates; None leaves it to CMA-ES
    decisions: int  # that each candidate of the first generation should make, over all its episodes
    most_episodes: int  # for each candidate of the first generation, however short they are
    reuse: int  # how many generations meet an episode, on average

    def episodes(self, decisions: float, generation: int = 0) -> int:
        """Returns the number of episodes for each candidate, if an episode has so many decisions."""
        wanted = min(self.decisions / decisions, self.most_episodes) * (1 + generation / _DOUBLING)
        unit = 1 if self.reuse > 1 else 2  # an even number shares out well among two workers
        return unit * max(1, math.ceil(wanted / unit - _ROUNDED_DOWN))


class Generation(NamedTuple):
    """Some candidates, and the episodes to run them on."""

    vectors: np.ndarray
    episodes: list[int]  # their numbers; every candidate meets them all
    soon: range = range(0)  # the numbers that later generations will draw from


class Evolution:
    """Searches the weighted sums of some `directions`, beginning with the weights `start`."""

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
        """Takes the unfinished tasks, the violations and the cost of each candidate in each episode."""
        totals = list(map(tuple, standings.sum(axis=1).round(6).tolist()))
        ranks = {total: rank for rank, total in enumerate(sorted(totals))}
        if len(ranks) > 1:
            self._strategy.tell([(vector, ranks[total]) for vector, total in zip(self._asked, totals)])
        self._means.append(self._strategy.mean.copy())
        self._met += standings.shape[1]

    def best(self) -> np.ndarray:
        latest = self._means[-max(1, math.ceil(_AVERAGED * (len(self._means) - 1))) :]
        return np.mean(latest, axis=0) @ self._directions
