"""Decisions as one matrix, with a row per candidate and each decision's rows adjacent."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(eq=False)
class Batch:
    """Its methods turn values per row into values per decision, or back, without a loop over the decisions."""

    x: np.ndarray  # its last column is 1 where the candidate is feasible
    sizes: np.ndarray

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> np.ndarray:
        return self.sizes.cumsum() - self.sizes

    @cached_property
    def feasible(self) -> np.ndarray:
        return self.x[:, -1] > 0

    def spread(self, per_decision: np.ndarray) -> np.ndarray:
        return per_decision.repeat(self.sizes, axis=0)

    def sum(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts, dtype=float)

    def max(self, values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(values, self.starts)

    def min(self, values: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(values, self.starts)

    def centred(self, values: np.ndarray) -> np.ndarray:
        return values - self.spread((self.sum(values).T / self.sizes).T)

    def softmax(self, scores: np.ndarray) -> np.ndarray:
        odds = np.exp(scores - self.spread(self.max(scores)))
        return odds / self.spread(self.sum(odds))

    def best_rows(self, scores: np.ndarray) -> np.ndarray:
        """The row of each decision's highest score. The first listed wins a tie."""
        rows = np.arange(len(scores))
        return self.min(np.where(scores == self.spread(self.max(scores)), rows, len(rows)))

    def greatest(self, values: np.ndarray, among: np.ndarray) -> np.ndarray:
        """Marks the rows that have the greatest value in their decision, of those that `among` marks."""
        return among & (values == self.spread(self.max(np.where(among, values, -np.inf))))

    def only(self, rows: np.ndarray) -> "Batch":
        """The marked rows, without the decisions that have none."""
        if rows.all():
            return self
        sizes = self.sum(rows).astype(int)
        return Batch(self.x[rows], sizes[sizes > 0])

    def best_feasible_rows(self, scores: np.ndarray) -> np.ndarray:
        return self.best_rows(np.where(self.feasible, scores, -np.inf))

    def feasible_part(self) -> tuple["Batch", np.ndarray]:
        """Returns the batch without blocked candidates, and a mask of the rows kept. No decision is left empty."""
        rows = self.feasible | self.spread(~self.max(self.feasible))
        return self.only(rows), rows

    def rows_of(self, decisions: np.ndarray) -> np.ndarray:
        sizes = self.sizes[decisions]
        return np.arange(sizes.sum()) + (self.starts[decisions] - (sizes.cumsum() - sizes)).repeat(sizes)

    def take(self, decisions: np.ndarray) -> "Batch":
        return Batch(self.x[self.rows_of(decisions)], self.sizes[decisions])

    def sample(self, most_rows: int, rng: np.random.Generator) -> np.ndarray:
        """Random decisions, in order, that hold about `most_rows` rows at most."""
        order = rng.permutation(len(self))
        return np.sort(order[: max(1, int((self.sizes[order].cumsum() <= most_rows).sum()))])

    def chunks(self, cost: np.ndarray, most: int) -> Iterator["Batch"]:
        """Runs of decisions whose `cost` adds up to about `most`, to bound memory."""
        if cost.sum() <= most:
            yield self
            return
        for run in np.split(np.arange(len(self)), np.flatnonzero(np.diff(cost.cumsum() // most)) + 1):
            yield Batch(self.x[self.starts[run[0]] : self.starts[run[-1]] + self.sizes[run[-1]]], self.sizes[run])


def folds(groups: np.ndarray, count: int) -> np.ndarray:
    """Returns each decision's fold. Episodes stay whole, unless there are too few; then folds are spans of time."""
    _, codes = np.unique(groups, return_inverse=True)
    if codes.max() + 1 < count:
        return np.arange(len(groups)) * count // len(groups)
    return np.random.default_rng(0).permutation(codes.max() + 1)[codes] % count
