"""Running the generations of a search over a space of policies. All the candidates of one meet the same episodes."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from simsched.core.errors import SimschedError
from simsched.learning.model.file import Model
from simsched.running.checkpoint import fingerprint, resumable
from simsched.running.parallel import Workers
from simsched.running.policies import model_policy
from simsched.running.sources import Source
from simsched.tables.writing import PathLike

from .evolution import Effort, Evolution, Generation
from .race import Race
from .space import Space
from .split import Draw, Split

# A compiled episode is cheap to run and dear to make, so many candidates meet each one, in several generations.
COMPILED = Effort(population=60, decisions=16_000, most_episodes=12, reuse=8)
SIMULATED = Effort(population=None, decisions=600, most_episodes=8, reuse=1)
_FAILED = 1e9, 0.0, 0.0  # a standing with more unfinished tasks than any episode has
_MOST_RACED = 512  # episodes
_STEP_IN_MOVES = 0.4  # the first step of CMA-ES after a race, as a share of each finalist's move


class _OutOfTime(Exception):
    pass


@dataclass
class Search:
    """A race of single moves, if there is one, and then CMA-ES.

    Attributes:
        space: The policies that can be reached.
        split: The episodes.
        effort: How many candidates and episodes a generation has.
        decisions: The mean number of decisions in an episode.
        step: The length of the first step, in the start's own gaps between the scores of candidates.
        moves: The single moves to race first, in place of that step.
        team: The workers that run the episodes.
        episodes: How many episodes have been run.
        generations: How many generations are done.
    """

    space: Space
    split: Split
    effort: Effort
    decisions: float
    step: float
    moves: np.ndarray | None
    team: Workers
    episodes: int = 0
    generations: int = 0
    _stage: Race | Evolution | None = None
    _compiled: dict[int, Any] = field(default_factory=dict)

    @property
    def compiled(self) -> bool:
        return self.effort.reuse > 1

    def result(self) -> Model:
        """Returns the best model so far."""
        return self.space.model(self._stage.best() if self._stage else np.zeros(self.space.size))

    def run(self, until: float, checkpoint: PathLike | None, study: str) -> Iterator[float]:
        """Yields each generation's median cost. A generation that the checkpoint holds is read, not run again."""
        work, key = partial(self._generation, until), lambda asked: fingerprint(study, asked.vectors, asked.episodes)
        rounds = resumable(work, self._generations(), 1, checkpoint, key)
        with suppress(_OutOfTime), closing(rounds):  # type: ignore[type-var]
            for standings in map(np.array, rounds):
                assert self._stage is not None
                self._stage.tell(standings)
                self.generations += 1
                self.episodes += standings[..., 2].size
                yield float(np.median(standings[..., 2].mean(axis=1)))

    def _generations(self) -> Iterator[Generation]:
        size = self.space.size
        directions, start, step = np.eye(size), np.zeros(size), self.step / math.sqrt(size)
        if self.moves is not None:
            episodes = self.split.numbers(_MOST_RACED, range(-_MOST_RACED, 0))
            self._stage = race = Race(self.moves, episodes, self.effort.episodes(self.decisions))
            yield from iter(race.ask, None)
            (directions, start), step = race.finalists(), _STEP_IN_MOVES
        self._stage = Evolution(directions, start, step, self.split, self.effort, self.decisions)
        yield from iter(self._stage.ask, None)

    def _generation(self, until: float, asked: Generation) -> list[list[list[float]]]:
        """Returns the unfinished tasks, the violations and the cost of each candidate in each episode."""
        compiled = self.compiled
        draws = self._compiled_draws(asked) if compiled else list(map(self.split.draw, asked.episodes))
        # A worker takes whole episodes where it can, so that each problem is made once. Compiled ones are made already.
        shares = 1 if compiled else math.gcd(len(draws), self.team.size)
        groups = np.array_split(asked.vectors, min(len(asked.vectors), self.team.size // shares))
        parts = np.array_split(np.arange(len(draws)), shares)
        tasks = (partial(_standings, self.space, own, [draws[n] for n in p], until) for own in groups for p in parts)
        found = list(self.team.each(tasks))
        if any(part is None for part in found):
            raise _OutOfTime
        return np.concatenate([np.concatenate(found[n::shares]) for n in range(shares)], axis=1).tolist()

    def _compiled_draws(self, asked: Generation) -> list[Any]:
        """Returns the compiled episodes. The workers make them ahead, and each is kept while it may be drawn."""
        if not set(asked.episodes) <= set(self._compiled):
            ahead = [n for n in asked.soon if n not in self._compiled and self.split.endless][: 2 * self.team.size]
            wanted = [n for n in dict.fromkeys([*asked.episodes, *ahead]) if n not in self._compiled]
            like = self.space.model(np.zeros(self.space.size))
            self._compiled |= zip(wanted, self.team.each(partial(_compiled, self.split.draw(n), like) for n in wanted))
        if self.split.endless:
            self._compiled = {n: copy for n, copy in self._compiled.items() if n in asked.soon}
        return [self._compiled[n] for n in asked.episodes]


def _compiled(draw: Draw, like: Model) -> Any:
    """Returns the compiled copy of an episode, or the episode itself if it has none."""
    return draw if isinstance(quick := draw.source().compiled(like), str) else quick


def _standings(space: Space, vectors: np.ndarray, draws: list[Any], until: float) -> np.ndarray | None:
    """Returns the standing of each candidate in each episode, or None if time ran out."""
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
        return source.play(model_policy(model), "a candidate", seed).standing
    except SimschedError:  # such as a user's model that cannot give its objective, since nothing was served
        return _FAILED


def _quickly(cost: Callable[[Model], float], model: Model) -> tuple[float, float, float]:
    return (0.0, 0.0, found) if math.isfinite(found := cost(model)) else _FAILED
