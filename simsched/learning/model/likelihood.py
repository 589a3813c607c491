"""What demonstrations say of a ranking, and how likely a set of scores makes them.

The demonstrator prefers a candidate with the softmax of the scores, or, with chance `noise`, prefers any.
An action shows which was preferred. A wait may show that it was one of those that could not start.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .batch import Batch
from .encoding import Input

MOST_NOISE = 0.6


class Fit(NamedTuple):
    meant: np.ndarray  # per decision, the chance that the softmax gives to what was preferred
    sincere: np.ndarray  # per decision, the chance that it was not noise
    chances: np.ndarray  # per row, the softmax
    surprise: np.ndarray  # per row, the gradient of the weighted log-likelihood in the scores


@dataclass(frozen=True, eq=False)
class Evidence:
    batch: Batch
    preferred: np.ndarray  # per row: the preferred candidate is among these
    weights: np.ndarray
    episodes: np.ndarray
    people: np.ndarray
    offset: np.ndarray  # per row, the part of the score that is already settled

    def __len__(self) -> int:
        return len(self.batch)

    @cached_property
    def by_chance(self) -> np.ndarray:
        return self.batch.sum(self.preferred) / self.batch.sizes

    @cached_property
    def _preferred_places(self) -> tuple[np.ndarray, np.ndarray]:
        rows = np.flatnonzero(self.preferred)
        return rows, self.batch.spread(np.arange(len(self)))[rows]

    def take(self, decisions: np.ndarray) -> "Evidence":
        weights, episodes, people = (column[decisions] for column in (self.weights, self.episodes, self.people))
        rows = self.batch.rows_of(decisions)
        return Evidence(self.batch.take(decisions), self.preferred[rows], weights, episodes, people, self.offset[rows])

    def given(self, scores: np.ndarray) -> "Evidence":
        return replace(self, offset=self.offset + scores)

    def sample(self, most_rows: int) -> "Evidence":
        if len(self.preferred) <= most_rows:
            return self
        return self.take(self.batch.sample(most_rows, np.random.default_rng(0)))

    def meant(self, scores: np.ndarray) -> np.ndarray:
        """Per decision, the chance that the softmax gives to what was preferred. Most of training is spent here."""
        odds = scores + self.offset
        odds -= self.batch.spread(self.batch.max(odds))
        np.exp(odds, out=odds)
        rows, decisions = self._preferred_places
        return np.bincount(decisions, odds[rows], len(self)) / self.batch.sum(odds)

    def with_noise(self, meant: np.ndarray, noise: float) -> np.ndarray:
        return np.log((1 - noise) * meant + noise * self.by_chance + 1e-300)

    def log_likelihoods(self, scores: np.ndarray, noise: float) -> np.ndarray:
        return self.with_noise(self.meant(scores), noise)

    def fit(self, scores: np.ndarray, noise: float) -> Fit:
        batch = self.batch
        chances = batch.softmax(scores + self.offset)
        meant = batch.sum(chances * self.preferred) + 1e-300
        likelihoods = (1 - noise) * meant + noise * self.by_chance
        sincere = (1 - noise) * meant / likelihoods
        surprise = batch.spread(self.weights * sincere) * chances * (self.preferred / batch.spread(meant) - 1)
        return Fit(meant, sincere, chances, surprise)

    def noise_in(self, fit: Fit) -> float:
        """One step towards the likeliest rate of noise. Half a random pick is assumed, so that it is never 0."""
        return min(MOST_NOISE, float((self.weights @ (1 - fit.sincere) + 0.5) / (self.weights.sum() + 1)))

    def likeliest_noise(self, scores: np.ndarray) -> float:
        noise = 0.1
        for _ in range(15):
            noise = self.noise_in(self.fit(scores, noise))
        return noise

    def loss(self, scores: np.ndarray) -> float:
        return float(-self.weights @ self.log_likelihoods(scores, self.likeliest_noise(scores)))

    def hits(self, scores: np.ndarray) -> np.ndarray:
        return self.preferred[self.batch.best_rows(scores + self.offset)]


@dataclass(frozen=True, eq=False)
class Lessons:
    """Demonstrations, encoded. `chosen` and `awaited` are rows of the batch, or negative for none."""

    batch: Batch
    chosen: np.ndarray
    awaited: np.ndarray
    weights: np.ndarray
    episodes: np.ndarray
    people: np.ndarray  # positions in a list of demonstrators

    @property
    def acted(self) -> np.ndarray:
        return self.chosen >= 0

    def take(self, decisions: np.ndarray) -> "Lessons":
        batch = self.batch.take(decisions)
        shift = batch.starts - self.batch.starts[decisions]
        rows = (np.where(r[decisions] >= 0, r[decisions] + shift, -1) for r in (self.chosen, self.awaited))
        chosen, awaited = rows
        return Lessons(
            batch, chosen, awaited, self.weights[decisions], self.episodes[decisions], self.people[decisions]
        )

    def sample(self, most_rows: int) -> "Lessons":
        if len(self.batch.x) <= most_rows:
            return self
        return self.take(self.batch.sample(most_rows, np.random.default_rng(0)))

    def with_waiting_as_candidate(self, inputs: tuple[Input, ...]) -> "Lessons":
        """Each decision's feasible candidates, then one blocked blank that stands for waiting."""
        batch = self.batch
        blanks = batch.x[batch.starts] * [one.context for one in inputs]
        sizes = batch.sum(batch.feasible).astype(int)
        x = np.insert(batch.x[batch.feasible], sizes.cumsum(), blanks, axis=0)
        places = batch.feasible.cumsum()[self.chosen] - 1 + np.arange(len(batch))
        chosen = np.where(self.acted & batch.feasible[self.chosen], places, -1)
        return replace(self, batch=Batch(x, sizes + 1), chosen=chosen, awaited=np.full(len(batch), -1))

    def evidence(self, waits_for_blocked: bool) -> Evidence:
        """Either blocked candidates compete and a wait prefers one, or only actions among feasible ones tell."""
        batch = self.batch
        preferred = np.zeros(len(batch.x), bool)
        preferred[self.chosen[self.acted]] = True
        if waits_for_blocked:
            preferred |= batch.spread(~self.acted) & ~batch.feasible
        rows = np.ones_like(preferred) if waits_for_blocked else batch.feasible
        sizes, marked = batch.sum(rows).astype(int), batch.sum(preferred)
        telling = (marked > 0) & (marked < sizes)
        rows = rows & batch.spread(telling)
        weights, episodes, people = (column[telling] for column in (self.weights, self.episodes, self.people))
        kept = Batch(batch.x if rows.all() else batch.x[rows], sizes[telling])
        return Evidence(kept, preferred[rows], weights, episodes, people, np.zeros(len(kept.x)))
