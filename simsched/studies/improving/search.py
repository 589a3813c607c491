"""CMA-ES over a space of policies. All the candidates of a generation meet the same episodes."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simsched.core import registry
from simsched.core.errors import SimschedError
from simsched.learning.model.file import Model
from simsched.running.checkpoint import fingerprint, resumable
from simsched.running.parallel import Workers
from simsched.running.sources import Source
from simsched.tables.writing import PathLike

from .space import Space
from .split import Draw, Split

_FAILED = 1e9, 0.0, 0.0
_DOUBLING = 100  # generations; candidates grow alike, so it takes ever more episodes to tell them apart
_AVERAGED = 0.25  # the share of the last generations whose means are averaged, against noise


class Effort(NamedTuple):
    population: int | None  # None leaves it to CMA-ES
    decisions: int  # for each candidate of the first generation
    most_episodes: int
    reuse: int  # how many generations meet an episode, on average


COMPILED, SIMULATED = Effort(20, 40_000, 32, 12), Effort(None, 600, 8, 1)


class _OutOfTime(Exception):
    pass


@dataclass
class Search:
    space: Space
    split: Split
    effort: Effort
    decisions: float  # in an episode
    step: float  # the first change in scores, in the start's own gaps
    team: Workers
    episodes: int = 0
    means: list[np.ndarray] = field(default_factory=list)  # one for each generation
    _compiled: dict[int, Any] = field(default_factory=dict)

    def result(self) -> Model:
        latest = self.means[-math.ceil(_AVERAGED * len(self.means)) :]
        return self.space.model(np.mean(latest, axis=0) if latest else np.zeros(self.space.size))

    def run(self, until: float, checkpoint: PathLike | None, study: str) -> Iterator[float]:
        """Yields each generation's median cost. Those in the checkpoint are told again, not run again."""
        from cmaes import CMA

        step = self.step / math.sqrt(self.space.size)
        seed = self.split.seed % 2**32
        strategy = CMA(np.zeros(self.space.size), step, seed=seed, population_size=self.effort.population)
        asked: list[np.ndarray] = []

        def generations() -> Iterator[tuple[int, np.ndarray]]:
            while not strategy.should_stop():
                asked[:] = (strategy.ask() for _ in range(strategy.population_size))
                yield len(self.means), np.array(asked)

        rounds = resumable(partial(self._generation, until), generations(), 1, checkpoint, partial(fingerprint, study))
        with suppress(_OutOfTime), closing(rounds):  # type: ignore[type-var]
            for count, standings in rounds:
                ranks = {standing: rank for rank, standing in enumerate(sorted(map(tuple, standings)))}
                if len(ranks) > 1:
                    strategy.tell([(vector, ranks[tuple(own)]) for vector, own in zip(asked, standings)])
                self.episodes += count * len(asked)
                self.means.append(strategy.mean.copy())
                yield float(np.median([standing[2] for standing in standings])) / count

    def _generation(self, until: float, asked: tuple[int, np.ndarray]) -> tuple[int, list[list[float]]]:
        """How many episodes each candidate ran; and for each its unfinished tasks, violations and cost, in all."""
        number, vectors = asked
        wanted = min(self.effort.decisions / self.decisions, self.effort.most_episodes) * (1 + number / _DOUBLING)
        count, reuse = 2 * math.ceil(wanted / 2 - 0.25) or 2, self.effort.reuse
        first = self.episodes // len(vectors) // reuse
        draws = [
            self._ready(draw) for draw in self.split.for_search(count, range(first, first + count * reuse), number + 1)
        ]
        while self.split.endless and len(self._compiled) > 2 * count * reuse:
            del self._compiled[next(iter(self._compiled))]
        # A worker takes whole episodes where it can, so that each problem is made or sent once.
        shares = math.gcd(len(draws), self.team.size)
        groups = np.array_split(vectors, min(len(vectors), self.team.size // shares))
        tasks = (partial(_standings, self.space, own, draws[n::shares], until) for own in groups for n in range(shares))
        found = list(self.team.each(tasks))
        if any(part is None for part in found):
            raise _OutOfTime
        totals = [np.concatenate(found[n::shares]) for n in range(shares)]
        return len(draws), np.concatenate(totals, axis=1).sum(axis=1).round(6).tolist()

    def _ready(self, draw: Draw) -> Any:
        """The compiled copy, where there is one. Making it costs as much as many runs, so it is kept."""
        if self.effort.reuse == 1:
            return draw
        if draw.seed not in self._compiled:
            self._compiled[draw.seed] = draw.source().compiled(self.space.model(np.zeros(self.space.size)))
        return draw if isinstance(quick := self._compiled[draw.seed], str) else quick


def _standings(space: Space, vectors: np.ndarray, draws: list[Any], until: float) -> np.ndarray | None:
    """By candidate and episode; None if time ran out."""
    models, found = [space.model(vector) for vector in vectors], np.zeros((len(vectors), len(draws), 3))
    for column, draw in enumerate(draws):
        judge = partial(_simulated, draw.source(), draw.seed) if isinstance(draw, Draw) else partial(_quickly, draw)
        for row, model in enumerate(models):
            if time.time() > until:
                return None
            found[row, column] = judge(model)
    return found


def _simulated(source: Source, seed: int, model: Model) -> tuple[float, float, float]:
    try:
        return source.play(registry.wrapper("apprentice")(model), "a candidate", seed).standing
    except SimschedError:  # such as a user's model that cannot give its objective, since nothing was served
        return _FAILED


def _quickly(cost: Callable[[Model], float], model: Model) -> tuple[float, float, float]:
    return (0.0, 0.0, found) if math.isfinite(found := cost(model)) else _FAILED
