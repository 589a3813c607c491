"""Fitting weights for a score that is a weighted sum, by Newton's method."""

from typing import NamedTuple

import numpy as np

from simsched.learning.model.likelihood import Evidence, Fit

# The prior on a weight has heavy tails, so a demonstrator who never errs gets the sharp rule that they follow.
_PRIOR_WIDTH = 2.5
_MOST_STEPS = 40


class Linear(NamedTuple):
    weights: np.ndarray
    noise: float
    loss: float  # the negative log of likelihood times prior


def standardised(evidence: Evidence, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Columns centred in each decision and scaled, and their scales. One that never varies becomes zero."""
    centred = evidence.batch.centred(columns)
    contested = max(1, len(centred) - int((evidence.batch.sizes == 1).sum()))
    scales = np.sqrt(np.einsum("ij,ij->j", centred, centred) / contested)
    scales[scales <= 1e-12 * np.abs(columns).max(axis=0, initial=0)] = np.inf
    return centred / scales, scales


def whitened(evidence: Evidence, fit: Fit, columns: np.ndarray) -> np.ndarray:
    """A matrix whose product with itself is the curvature of the loss."""
    batch = evidence.batch
    apart = columns.T - evidence.expected(fit.chances, columns).T.repeat(batch.sizes, axis=1)
    apart *= np.sqrt(batch.spread(evidence.weights * fit.sincere) * fit.chances)
    return apart.T


def fit_linear(
    evidence: Evidence,
    columns: np.ndarray,
    start: np.ndarray | None = None,
    noise: float | None = None,
    ridge: float = 0.0,
    rough: bool = False,
    steps: int | None = None,
) -> Linear:
    """The rate of noise is fitted too, unless `noise` fixes it. A `ridge` replaces the heavy-tailed prior."""
    weights = np.zeros(columns.shape[1]) if start is None else start
    rate = 0.05 if noise is None else noise

    def loss_at(trial: np.ndarray, meant: np.ndarray | None = None) -> float:
        meant = evidence.meant(columns @ trial) if meant is None else meant
        prior = ridge * trial @ trial if ridge else np.log1p((trial / _PRIOR_WIDTH) ** 2).sum()
        return float(prior / 2 - evidence.weights @ evidence.with_noise(meant, rate))

    loss = np.inf
    for _ in range(steps or _MOST_STEPS):
        fit = evidence.fit(columns @ weights, rate)
        pull = np.full(len(weights), ridge) if ridge else 1 / (_PRIOR_WIDTH**2 + weights**2)
        root = whitened(evidence, fit, columns)
        step = np.linalg.solve(root.T @ root + np.diag(pull + 1e-9), columns.T @ fit.surprise - pull * weights)
        rate = evidence.noise_in(fit) if noise is None else noise
        before, length = loss, 1.0
        here, loss = loss_at(weights, fit.meant), loss_at(weights + step)
        while loss > here and length > 1e-3:
            length /= 4
            loss = loss_at(weights + length * step)
        # The curvature is an upper bound, so a longer step is often better still.
        while 1 <= length < 16 and (further := loss_at(weights + 2 * length * step)) < loss:
            length, loss = 2 * length, further
        weights, loss = (weights + length * step, loss) if loss <= here else (weights, here)
        enough = 5e-4 * loss + 0.02 if rough else 0.02
        # Newton's steps creep along the one direction in which a rule only grows sharper.
        while not ridge and before - loss < 1 and (sharper := loss_at(2 * weights)) < loss - 0.02:
            weights, loss = 2 * weights, sharper
        if before - loss < enough:
            break
    return Linear(weights, rate, loss)
