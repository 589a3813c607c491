"""Fitting weights for a score that is a weighted sum, by Newton's method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simsched.learning.model.likelihood import Evidence, Fit

# The prior on a weight has heavy tails, so a demonstrator who never errs gets the sharp rule that they follow.
_PRIOR_WIDTH = 2.5
_FIRST_NOISE = 0.05  # where the rate of noise starts, when it is fitted
_MOST_STEPS = 40
_SHORTEST_STEP, _LONGEST_STEP = 1e-3, 16  # as multiples of Newton's own step
_CONVERGED = 0.02  # A gain in log-likelihood below this cannot change which terms are chosen.
_ROUGHLY_CONVERGED = 5e-4  # A rough fit also stops once a step gains less than this share of the loss.
_CREEPING = 1.0  # A step that gains less than this may be creeping towards a sharper copy of the same rule.
_CONSTANT = 1e-12  # A column that varies by less than this share of its size varies only by rounding.
_JITTER = 1e-9  # keeps the curvature invertible


class Linear(NamedTuple):
    """A fitted weighted sum."""

    weights: np.ndarray
    noise: float
    loss: float  # the negative log of likelihood times prior


def standardised(evidence: Evidence, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the columns centred in each decision and scaled, and their scales. A constant one has scale infinity."""
    centred = evidence.batch.centred(columns)
    contested = max(1, len(centred) - int((evidence.batch.sizes == 1).sum()))
    scales = np.sqrt(np.einsum("ij,ij->j", centred, centred) / contested)
    scales[scales <= _CONSTANT * np.abs(columns).max(axis=0, initial=0)] = np.inf
    return centred / scales, scales


def whitened(evidence: Evidence, fit: Fit, columns: np.ndarray) -> np.ndarray:
    """Returns a matrix R for which R.T @ R is the curvature (the Hessian) of the loss in the columns' weights."""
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
    """Finds the weights under which the demonstrator's picks are likeliest.

    Args:
        evidence: The decisions.
        columns: A column for each term, with a row for each candidate.
        start: The weights to start from; by default, zeros.
        noise: A fixed rate of random picks. By default it is fitted too.
        ridge: If not 0, the strength of a normal prior that replaces the heavy-tailed one.
        rough: Whether to stop sooner.
        steps: The most Newton steps to take.
    """
    weights = np.zeros(columns.shape[1]) if start is None else start
    rate = _FIRST_NOISE if noise is None else noise

    def loss_at(trial: np.ndarray, meant: np.ndarray | None = None) -> float:
        meant = evidence.meant(columns @ trial) if meant is None else meant
        prior = ridge * trial @ trial if ridge else np.log1p((trial / _PRIOR_WIDTH) ** 2).sum()
        return float(prior / 2 - evidence.weights @ evidence.with_noise(meant, rate))

    loss = np.inf
    for _ in range(steps or _MOST_STEPS):
        fit = evidence.fit(columns @ weights, rate)
        pull = np.full(len(weights), ridge) if ridge else 1 / (_PRIOR_WIDTH**2 + weights**2)
        root = whitened(evidence, fit, columns)
        step = np.linalg.solve(root.T @ root + np.diag(pull + _JITTER), columns.T @ fit.surprise - pull * weights)
        rate = evidence.noise_in(fit) if noise is None else noise
        before = loss
        weights, loss = _line_search(loss_at, weights, loss_at(weights, fit.meant), step)
        enough = _ROUGHLY_CONVERGED * loss + _CONVERGED if rough else _CONVERGED
        # Doubling all weights jumps along the one direction in which Newton's steps only creep.
        while not ridge and before - loss < _CREEPING and (sharper := loss_at(2 * weights)) < loss - _CONVERGED:
            weights, loss = 2 * weights, sharper
        if before - loss < enough:
            break
    return Linear(weights, rate, loss)


def _line_search(
    loss_at: Callable[[np.ndarray], float], weights: np.ndarray, here: float, step: np.ndarray
) -> tuple[np.ndarray, float]:
    """Returns the best weights found along `step`, and their loss. `here` is the loss without any step."""
    length, loss = 1.0, loss_at(weights + step)
    while loss > here and length > _SHORTEST_STEP:
        length /= 4
        loss = loss_at(weights + length * step)
    # The curvature is an upper bound, so a longer step is often better still.
    while 1 <= length < _LONGEST_STEP and (further := loss_at(weights + 2 * length * step)) < loss:
        length, loss = 2 * length, further
    return (weights + length * step, loss) if loss <= here else (weights, here)
