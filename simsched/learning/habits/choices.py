"""The conditional logit: each choice falls on one of its alternatives, with the softmax of a linear score."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_MOST_STEPS = 25
_MOST_HALVINGS = 12
_CONVERGED = 0.02  # nats that a further Newton step promises


@dataclass(frozen=True, eq=False)
class Choices:
    """Choices whose alternatives are adjacent rows.

    Attributes:
        sizes: The number of rows of each choice.
        picks: For each row, the weight with which it was picked. A choice may have several picks, as the depot has.
    """

    sizes: np.ndarray
    picks: np.ndarray

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def pick_totals(self) -> np.ndarray:
        """For each row, the weight of all the picks of its choice."""
        return self.spread(self.sums(self.picks))

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts, axis=0)

    def spread(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self.sizes, axis=0)

    def log_chances(self, scores: np.ndarray) -> np.ndarray:
        shifted = (scores - self.spread(np.maximum.reduceat(scores, self.starts))).astype(float)
        return shifted - self.spread(np.log(self.sums(np.exp(shifted))))

    def log_likelihood(self, scores: np.ndarray) -> float:
        return float(self.picks @ self.log_chances(scores))

    def centred(self, features: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """Returns each feature less its expected value in the choice."""
        return features - self.spread(self.sums(features * chances.astype(features.dtype)[:, None]))


def fit_choices(
    choices: Choices,
    features: np.ndarray,
    ridge: float,
    prior: np.ndarray | None = None,
    start: np.ndarray | None = None,
) -> np.ndarray:
    """Returns the likeliest weights, by Newton's method. `ridge` draws them towards `prior`, or else towards 0."""
    width = features.shape[1]
    centre = np.zeros(width) if prior is None else prior
    weights = centre if start is None else start

    def judged(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_chances = choices.log_chances(features @ weights.astype(features.dtype))
        return choices.picks @ log_chances - ridge * np.sum((weights - centre) ** 2), np.exp(log_chances)

    value, chances = judged(weights)
    for _ in range(_MOST_STEPS):
        expected = chances * choices.pick_totals
        slope = (choices.picks - expected).astype(features.dtype) @ features - 2 * ridge * (weights - centre)
        spread = choices.centred(features, chances) * np.sqrt(expected).astype(features.dtype)[:, None]
        step = np.linalg.solve(spread.T @ spread + 2 * ridge * np.eye(width), slope)
        if slope @ step < _CONVERGED:
            break
        for _ in range(_MOST_HALVINGS):
            if (trial := judged(weights + step))[0] > value:
                break
            step /= 2
        else:
            break
        weights, (value, chances) = weights + step, trial
    return weights
