"""What demonstrations say of a ranking, and how likely a set of scores makes them.

The demonstrator prefers a candidate with the softmax of the scores, or, with chance `noise`, prefers any.
An action shows which was preferred. A wait may show that it was one of those that could not start.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .batch import Batch
from .encoding import Input

MOST_NOISE = 0.6  # with more, any ranking could be excused as noise
_NOISE_ROUNDS = 15  # of expectation maximisation, which has settled by then
_NEARLY_ALWAYS = 0.8
_MOST_LOG_ODDS = 80.0  # exp of this fits in single precision, which is several times faster


class Fit(NamedTuple):
    meant: np.ndarray  # per decision, the chance that the softmax gives to what was preferred
    sincere: np.ndarray  # per decision, the chance that it was not noise
    chances: np.ndarray  # per row, the softmax
    surprise: np.ndarray  # per row, the gradient of the weighted log-likelihood in the scores


@dataclass(frozen=True, eq=False)
class Evidence:
    """The decisions that show a preference, ready for the likelihood of any scores."""

    batch: Batch
    preferred: np.ndarray  # per row: the preferred candidate is among these
    weights: np.ndarray
    episodes: np.ndarray
    people: np.ndarray
    offset: np.ndarray  # per row, the part of the score that is already settled
    by_chance: np.ndarray  # per decision, the chance that noise prefers the same
    order_tells: bool  # the preferred row is nearly always listed first
    narrow: bool = False  # some candidates have been ruled out

    def __len__(self) -> int:
        return len(self.batch)

    @cached_property
    def _preferred_places(self) -> tuple[np.ndarray, np.ndarray]:
        rows = np.flatnonzero(self.preferred)
        return rows, self.batch.spread(np.arange(len(self)))[rows]

    @cached_property
    def _anchors(self) -> tuple[np.ndarray, bool]:
        """Per row, the first preferred row of its decision; and whether some decision has several."""
        several = np.diff(self._preferred_places[1]).min(initial=1) == 0
        return self.batch.spread(self.batch.best_rows(self.preferred)), bool(several)

    @cached_property
    def _adder(self) -> Any:
        """A sparse matrix whose product with a column sums each decision's rows, quicker than `Batch.sum` does."""
        from scipy.sparse import csr_array

        count = len(self.preferred)
        return csr_array((np.ones(count), np.arange(count), np.append(self.batch.starts, count)), (len(self), count))

    def expected(self, chances: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Per decision, the mean of each column under these chances."""
        weighted = copy(self._adder)
        weighted.data = chances.astype(columns.dtype)
        return weighted @ columns

    def take(self, decisions: np.ndarray) -> "Evidence":
        rows = self.batch.rows_of(decisions)
        each = {name: getattr(self, name)[decisions] for name in ("weights", "episodes", "people", "by_chance")}
        batch = self.batch.take(decisions)
        return replace(self, batch=batch, preferred=self.preferred[rows], offset=self.offset[rows], **each)

    def among(self, rows: np.ndarray) -> "Evidence":
        """Returns the evidence on the assumption that only noise ever prefers a row outside `rows`.

        A decision whose preferred row is outside them keeps a single row, and so counts as noise whatever the scores.
        """
        if rows.all():
            return self
        batch = self.batch
        kept = rows & batch.spread(batch.max(rows & self.preferred))
        kept[batch.best_rows(rows)] = True
        return replace(
            self, batch=batch.only(kept), preferred=self.preferred[kept], offset=self.offset[kept], narrow=True
        )

    def given(self, scores: np.ndarray) -> "Evidence":
        """Returns the evidence with these scores settled, so that whatever is fitted next adds to them."""
        return replace(self, offset=self.offset + scores)

    def sample(self, most_rows: int) -> "Evidence":
        if len(self.preferred) <= most_rows:
            return self
        return self.take(self.batch.sample(most_rows, np.random.default_rng(0)))

    def _odds(self, scores: np.ndarray) -> np.ndarray:
        """Returns each row's odds against the preferred row of its decision, which saves finding the best row.

        Very high odds are capped. That changes nothing, since such a decision is explained by noise anyway.
        """
        (anchors, several), scores = self._anchors, np.maximum(scores + self.offset, -1e300)
        odds = scores - scores.take(anchors)
        if odds.max(initial=0) > _MOST_LOG_ODDS:
            odds = scores - self.batch.spread(self.batch.max(scores)) if several else np.minimum(odds, _MOST_LOG_ODDS)
        np.maximum(odds, -_MOST_LOG_ODDS, out=odds)
        return np.exp(odds, dtype=np.float32).astype(float)

    def meant(self, scores: np.ndarray) -> np.ndarray:
        """Per decision, the chance that the softmax gives to what was preferred. Most of training is spent here."""
        odds, (rows, decisions) = self._odds(scores), self._preferred_places
        return np.bincount(decisions, odds[rows], len(self)) / (self._adder @ odds)

    def with_noise(self, meant: np.ndarray, noise: float) -> np.ndarray:
        return np.log((1 - noise) * meant + noise * self.by_chance + 1e-300)

    def log_likelihoods(self, scores: np.ndarray, noise: float) -> np.ndarray:
        return self.with_noise(self.meant(scores), noise)

    def fit(self, scores: np.ndarray, noise: float) -> Fit:
        batch, chances, (rows, decisions) = self.batch, self._odds(scores), self._preferred_places
        chances /= batch.spread(self._adder @ chances)
        meant = np.bincount(decisions, chances[rows], len(self)) + 1e-300
        likelihoods = (1 - noise) * meant + noise * self.by_chance
        sincere = (1 - noise) * meant / likelihoods
        surprise = batch.spread(-self.weights * sincere) * chances
        surprise[rows] *= 1 - 1 / meant[decisions]
        return Fit(meant, sincere, chances, surprise)

    def noise_in(self, fit: Fit) -> float:
        """One step towards the likeliest rate of noise."""
        return self._noise_given(fit.sincere)

    def _noise_given(self, sincere: np.ndarray) -> float:
        """Returns the rate of noise. Half a random pick is added to the count, so that the rate is never 0."""
        return min(MOST_NOISE, float((self.weights @ (1 - sincere) + 0.5) / (self.weights.sum() + 1)))

    def likeliest_noise(self, scores: np.ndarray) -> float:
        noise, meant = 0.1, self.meant(scores)
        for _ in range(_NOISE_ROUNDS):
            noise = self._noise_given((1 - noise) * meant / ((1 - noise) * meant + noise * self.by_chance))
        return noise

    def loss(self, scores: np.ndarray) -> float:
        return float(-self.weights @ self.log_likelihoods(scores, self.likeliest_noise(scores)))

    def near_misses(self, scores: np.ndarray, noise: float) -> float:
        """The share of the decisions that these scores get wrong, too narrowly for noise to be the cause."""
        return float((self.fit(scores, noise).sincere * ~self.hits(scores)).mean())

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

    def _contest(self, waits_for_blocked: bool) -> tuple[np.ndarray, np.ndarray]:
        """The rows that compete, and those that may have been preferred."""
        preferred = np.zeros(len(self.batch.x), bool)
        preferred[self.chosen[self.acted]] = True
        if waits_for_blocked:
            return np.ones_like(preferred), preferred | self.batch.spread(~self.acted) & ~self.batch.feasible
        return self.batch.feasible, preferred

    def telling(self, waits_for_blocked: bool) -> np.ndarray:
        """Per decision, whether it shows a preference."""
        sizes, marked = map(self.batch.sum, self._contest(waits_for_blocked))
        return (marked > 0) & (marked < sizes)

    def evidence(self, waits_for_blocked: bool) -> Evidence:
        """Returns the decisions that show a preference.

        With `waits_for_blocked`, blocked candidates compete too, and a wait shows that one of them was preferred.
        Otherwise only actions count, as choices among the feasible candidates.
        """
        batch, (rows, preferred) = self.batch, self._contest(waits_for_blocked)
        sizes, marked, telling = batch.sum(rows).astype(int), batch.sum(preferred), self.telling(waits_for_blocked)
        rows = rows & batch.spread(telling)
        weights, episodes, people = (column[telling] for column in (self.weights, self.episodes, self.people))
        kept = Batch(batch.x if rows.all() else batch.x[rows], sizes[telling])
        preferred, by_chance = preferred[rows], marked[telling] / sizes[telling]
        order_tells = bool(preferred[kept.starts].sum() > _NEARLY_ALWAYS * len(kept))
        return Evidence(kept, preferred, weights, episodes, people, np.zeros(len(kept.x)), by_chance, order_tells)
