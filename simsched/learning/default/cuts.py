"""Where the context might be cut in two, because the demonstrator seems to follow another rule on each side."""

import math
from typing import NamedTuple

import numpy as np

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence

from .linear import fit_linear, standardised, whitened
from .term_search import FEW_NEAR_MISSES, Found

# A rule is wordy if it costs less than this for each term or key, so that naming them is much of its cost.
WORDY = 60.0
_FEWEST_DECISIONS = 10  # on either side of a cut
_FEW_CUTS = 8  # If there are no more than this, a wordy rule has them all tried.
_MOST_CUTS = 3  # Otherwise only this many are, since each takes two searches for a rule.
_PATCHY = 4  # So many terms and keys may stand in for a condition, and hide the misses that would show it.
_MUCH_NOISE = 0.3  # A fitted rate of noise above this is likelier a second rule than carelessness.
_UNEVEN = 9.0  # Misses gather on one side of a cut if their squared z-score is above this.
# A cut is tried only if its strain is above this value, and above this share of the greatest strain.
_LEAST_STRAIN, _LEAST_SHARE = 5, 0.2
_ROUGH_NOISE = 0.01  # of the shared fit, which is kept low so that its errors show as strain and not as noise


class Cut(NamedTuple):
    """A cut of the decisions by one input of the context."""

    strain: float  # how differently its two sides behave, as a squared z-score
    position: int  # of the input
    highest_below: float


def places_to_cut(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the order of the decisions by these values, and the places in it after which they can be cut."""
    order = np.argsort(values, kind="stable")
    places = np.flatnonzero(np.diff(values[order]) > 0)
    return order, places[(places + 1 >= _FEWEST_DECISIONS) & (places + 1 <= len(values) - _FEWEST_DECISIONS)]


def promising_cuts(evidence: Evidence, inputs: tuple[Input, ...], found: Found) -> list[Cut]:
    """Returns cuts where the rule's misses gather on one side, or whose sides pull a shared fit in opposite ways."""
    batch, scores = evidence.batch, found.rule.ranking(evidence.batch)
    contexts = {position: batch.x[batch.starts, position] for position, one in enumerate(inputs) if one.context}
    if not contexts:
        return []
    uneven = _where_misses_gather(contexts, ~evidence.hits(scores))
    # With few decisions, one long rule can fit what two short ones would say better.
    wordy = found.pieces > 2 and found.cost < WORDY * found.pieces
    if not uneven and not wordy and _misses_only_noise(evidence, found, scores):
        return []
    if wordy and len(every := _all_cuts(contexts)) <= _FEW_CUTS:
        return every
    if (pulls := _pulls_on_a_shared_fit(evidence)) is None:
        return []
    ranked = _strained_cuts(contexts, pulls)
    ranked = [cut for cut in ranked[:_MOST_CUTS] if cut.strain > max(_LEAST_STRAIN, _LEAST_SHARE * ranked[0].strain)]
    further = [cut for cut in uneven if cut.position not in [other.position for other in ranked]]
    return ranked[: _MOST_CUTS - 1] + further if further else ranked


def _misses_only_noise(evidence: Evidence, found: Found, scores: np.ndarray) -> bool:
    if found.pieces >= _PATCHY or found.noise >= _MUCH_NOISE:
        return False
    return evidence.near_misses(scores, found.noise) <= FEW_NEAR_MISSES


def _where_misses_gather(contexts: dict[int, np.ndarray], missed: np.ndarray) -> list[Cut]:
    """Returns the one cut that parts misses from hits best, if it does so clearly."""
    pulls = (missed - missed.mean())[:, None] / math.sqrt(missed.var() * len(missed) or 1)
    return [cut for cut in _strained_cuts(contexts, pulls)[:1] if cut.strain > _UNEVEN]


def _all_cuts(contexts: dict[int, np.ndarray]) -> list[Cut]:
    cuts = []
    for position, values in contexts.items():
        order, places = places_to_cut(values)
        cuts += [Cut(0.0, position, value) for value in values[order[places]].tolist()]
    return cuts


def _pulls_on_a_shared_fit(evidence: Evidence) -> np.ndarray | None:
    """Returns each decision's gradient on one linear rule for all, in standard errors; or None if no input varies."""
    columns, scales = standardised(evidence, evidence.batch.x)
    if not (columns := columns[:, np.isfinite(scales)]).size:
        return None
    fit = evidence.fit(columns @ fit_linear(evidence, columns, noise=_ROUGH_NOISE, ridge=1.0).weights, _ROUGH_NOISE)
    root = whitened(evidence, fit, columns)
    pulls = evidence.batch.sum(columns * fit.surprise[:, None])
    return np.linalg.solve(np.linalg.cholesky(root.T @ root + np.eye(root.shape[1])), (pulls - pulls.mean(0)).T).T


def _strained_cuts(contexts: dict[int, np.ndarray], pulls: np.ndarray) -> list[Cut]:
    """Returns, for each input of the context, the cut whose sides differ most in these pulls. The greatest is first."""
    ranked = []
    for position, values in contexts.items():
        order, places = places_to_cut(values)
        if len(places):
            below = (places + 1) / len(values)
            strain = (pulls[order].cumsum(axis=0)[places] ** 2).sum(axis=1) / (below * (1 - below))
            ranked.append(Cut(float(strain.max()), position, float(values[order[places[strain.argmax()]]])))
    return sorted(ranked, reverse=True)
