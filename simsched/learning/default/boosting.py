"""Boosting trees on the likelihood of whole decisions. Scikit-learn's boosting has no such listwise loss."""

from typing import NamedTuple

import numpy as np

from simsched.learning.model.batch import folds
from simsched.learning.model.encoding import Input
from simsched.learning.model.forest import ANGLES, RULE_SCORE, Forest, View, softened, viewed
from simsched.learning.model.likelihood import Evidence

RATE = 0.1  # the share of each tree's Newton step that is taken
MOST_TREES = 400
_BINS = 32  # into which each view's values are sorted, and between which a tree may ask its question
_ROWS_FOR_EDGES = 20_000  # the size of the sample from which those bins are found
_RIDGE = 8.0  # shrinks the values of leaves that few decisions reach
_FIRST_NOISE = 0.02  # where the fitted rate of noise starts
_SHARE_PER_TREE, _ROWS_PER_TREE = 0.6, 40_000  # Each tree sees at most this share of decisions, and this many rows.
_VIEWS_PER_LEVEL = 8  # Each level tries this many views, or a quarter of them if that is more.
_MOST_CELLS = 15_000_000  # Rows times views are sampled down to this, to bound memory.
_FEW_DECISIONS = 4000  # Below this, trees are shallower and every fold is held out in turn.
_FEW_LEVELS, _MANY_LEVELS = 4, 6

# Choosing the number of trees on held-out episodes.
_CHECK_EVERY = 5  # trees
_PATIENCE = 40  # It stops after this many trees without a gain.
_LEAST_GAIN = 1e-4  # A gain counts if it is this share of the rules' loss.
_HOPELESS = 1.5  # It also stops if, after _PATIENCE trees, the loss is still this many times the rules'.
_MORE_ON_ALL_DATA = 1.15  # The final trees see every fold, which supports a few more of them.

# The second opinion, which only has to show whether the rules miss something, and so may be quick.
_QUICK_RATE, _MOST_QUICK_TREES, _QUICK_PATIENCE, _QUICK_FOLDS = 0.4, 90, 15, 3
_FEWEST_MISSES = 10  # With fewer, no pattern among them could be told from chance.
_STANDARD_ERRORS = 1.5  # by which the quick trees must beat the rules


class _Tree(NamedTuple):
    """An oblivious tree, which asks the same question of every row at each level."""

    questions: list[int]  # the view that each level asks about
    bins: list[int]  # the last bin that goes left, at each level
    leaves: np.ndarray


def boost(evidence: Evidence, rule_scores: np.ndarray, inputs: tuple[Input, ...]) -> Forest | None:
    """Returns trees that correct the rules, or None unless they do better on episodes that they have not seen."""
    views = _views(inputs)
    kept = evidence.batch.sample(_MOST_CELLS // len(views), np.random.default_rng(0))
    evidence, rule_scores = evidence.take(kept), rule_scores[evidence.batch.rows_of(kept)]
    start = softened(evidence.batch, rule_scores)
    binned, edges = _binned(evidence, start, views)
    rival = evidence.log_likelihoods(rule_scores, evidence.likeliest_noise(rule_scores))
    if not (count := _cross_validate(evidence.given(start), binned, rival)):
        return None
    booster = _Booster(evidence.given(start), binned, np.ones(len(evidence), bool))
    trees = [booster.add_tree() for _ in range(round(count * _MORE_ON_ALL_DATA))]
    used = sorted({view for tree in trees for view in tree.questions})
    return Forest(
        tuple(views[view] for view in used),
        tuple(tuple(used.index(view) for view in tree.questions) for tree in trees),
        tuple(tuple(float(str(edges[v][b])) for v, b in zip(tree.questions, tree.bins)) for tree in trees),
        tuple(tuple(tree.leaves.round(5).tolist()) for tree in trees),
    )


def second_opinion(evidence: Evidence, rule_scores: np.ndarray, inputs: tuple[Input, ...]) -> np.ndarray | None:
    """Scores each row by quick trees that have not seen its episode. Returns None unless they beat the rules."""
    hits, batch, views = evidence.hits(rule_scores), evidence.batch, _views(inputs)
    if (~hits).sum() < _FEWEST_MISSES:
        return None
    start, fold = softened(batch, rule_scores), folds(evidence.episodes, _QUICK_FOLDS)
    binned = _binned(evidence, start, views)[0]
    boosters = [_Booster(evidence.given(start), binned, fold != held, _QUICK_RATE) for held in range(_QUICK_FOLDS)]
    best, best_gain = None, 0.0
    for count in range(1, _MOST_QUICK_TREES + 1):
        for booster in boosters:
            booster.add_tree()
        if count % _QUICK_PATIENCE == 0:
            scores = start + np.choose(batch.spread(fold), [booster.scores for booster in boosters])
            gains = evidence.hits(scores).astype(int) - hits
            if gains.sum() <= best_gain:
                break
            best, best_gain = scores if gains.sum() > _STANDARD_ERRORS * np.sqrt(gains @ gains) else None, gains.sum()
    return best


def _binned(evidence: Evidence, start: np.ndarray, views: tuple[View, ...]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Returns the bin of each row under each view, and the thresholds between each view's bins."""
    table = viewed(evidence.batch, start, views)
    edges = [_edges(row) for row in table]
    return np.array([np.searchsorted(cuts, row) for cuts, row in zip(edges, table)], np.uint8), edges


def _views(inputs: tuple[Input, ...]) -> tuple[View, ...]:
    """Returns what a tree may ask about: the rules' score and each input, alone or against the other candidates."""
    views: list[View] = [(RULE_SCORE, "value"), (RULE_SCORE, "above mean")]
    for position, one in enumerate(inputs):
        angles = ANGLES[:1] if one.context or one.kind == "category" else ANGLES[::3] if one.flag else ANGLES
        views += [(position, angle) for angle in angles]
    return tuple(views)


def _edges(values: np.ndarray) -> np.ndarray:
    """Returns thresholds between neighbouring values, at about even quantiles, padded with the largest value."""
    sample = np.sort(values[:: max(1, len(values) // _ROWS_FOR_EDGES)])
    distinct = np.unique(sample)
    places = np.arange(len(distinct))
    if len(distinct) > _BINS:
        places = np.unique(np.searchsorted(distinct, sample[np.arange(1, _BINS) * len(sample) // _BINS]))
    places = places[places < len(distinct) - 1]
    middles = distinct[places] / 2 + distinct[places + 1] / 2
    return np.concatenate([middles, np.full(_BINS - len(middles), values.max())])


def _cross_validate(evidence: Evidence, binned: np.ndarray, rival: np.ndarray) -> int:
    """Returns the best number of trees, or 0 if no number beats `rival`, the rules' own log-likelihoods."""
    fold_count, rounds = (3, 3) if len(evidence) < _FEW_DECISIONS else (5, 1)
    fold = folds(evidence.episodes, fold_count)
    boosters = [_Booster(evidence, binned, fold != held) for held in range(rounds)]
    weights = evidence.weights * (fold < rounds)
    best, best_count = -np.inf, 0
    for count in range(1, MOST_TREES + 1):
        for booster in boosters:
            booster.add_tree()
        if count % _CHECK_EVERY == 0:
            values = np.sum([booster.held_out_log_likelihoods() for booster in boosters], axis=0)
            if weights @ values > best + _LEAST_GAIN * abs(weights @ rival):
                best, best_count = weights @ values, count
            hopeless = count >= _PATIENCE and best < _HOPELESS * (weights @ rival)
            if count - best_count >= _PATIENCE or hopeless:
                break
    return best_count if best > weights @ rival else 0


class _Booster:
    """Adds trees one at a time, learning from the decisions marked in `training` and scoring all of them."""

    def __init__(self, evidence: Evidence, binned: np.ndarray, training: np.ndarray, rate: float = RATE) -> None:
        self._evidence, self._binned, self._training, self._rate = evidence, binned, training, rate
        self.scores = np.zeros(binned.shape[1])
        self._noise = _FIRST_NOISE
        self._levels = _FEW_LEVELS if len(evidence) < _FEW_DECISIONS else _MANY_LEVELS
        self._rng = np.random.default_rng(0)
        self._share = min(_SHARE_PER_TREE, _ROWS_PER_TREE / max(1, evidence.batch.sizes[training].sum()))

    def held_out_log_likelihoods(self) -> np.ndarray:
        return self._evidence.log_likelihoods(self.scores, self._noise) * ~self._training

    def add_tree(self) -> _Tree:
        evidence, batch = self._evidence, self._evidence.batch
        fit = evidence.fit(self.scores, self._noise)
        self._noise = evidence.noise_in(fit)
        drawn = self._training & (self._rng.random(len(evidence)) < self._share)
        rows = np.flatnonzero(batch.spread(drawn))
        curvature = batch.spread(evidence.weights * fit.sincere) * fit.chances * (1 - fit.chances)
        tree = self._grow(self._binned[:, rows], fit.surprise[rows], curvature[rows])
        leaf = np.zeros(len(self.scores), np.uint8)
        for view, last_bin in zip(tree.questions, tree.bins):
            leaf += leaf + (self._binned[view] > last_bin)
        self.scores += tree.leaves[leaf]
        return tree

    def _grow(self, binned: np.ndarray, slope: np.ndarray, curvature: np.ndarray) -> _Tree:
        leaf = np.zeros(len(slope), np.intp)
        questions, bins = [], []
        for level in range(self._levels):
            tried = self._rng.permutation(len(binned))[: max(_VIEWS_PER_LEVEL, len(binned) // 4)]
            first_cell, size = leaf * _BINS, _BINS << level
            sums = np.empty((2, len(tried), size))
            for place, view in enumerate(tried):
                cells = first_cell + binned[view]
                sums[0, place], sums[1, place] = np.bincount(cells, slope, size), np.bincount(cells, curvature, size)
            below = sums.reshape(2, len(tried), -1, _BINS).cumsum(axis=3)
            above = below[..., -1:] - below
            gains = (below[0] ** 2 / (below[1] + _RIDGE) + above[0] ** 2 / (above[1] + _RIDGE)).sum(axis=1)
            place, last_bin = divmod(int(gains.argmax()), _BINS)
            questions.append(int(tried[place]))
            bins.append(last_bin)
            leaf += leaf + (binned[tried[place]] > last_bin)
        slopes, curvatures = (np.bincount(leaf, values, 2**self._levels) for values in (slope, curvature))
        return _Tree(questions, bins, self._rate * slopes / (curvatures + _RIDGE))
