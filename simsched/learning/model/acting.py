"""f_act: whether to act at all, judged from the context and the best-ranked candidate."""

import numpy as np

from .batch import Batch, folds
from .classifiers import LEAF, Classifier, Tree, chance_of_yes, fit_classifier
from .likelihood import Lessons
from .rules import Condition

EXTRA_INPUTS = ("the best score", "the chance that it prefers something that can start")
_DEPTHS = (1, 2, 3, 5, 8)  # of the trees that are tried
_MOST_CELLS = 300_000  # decisions times inputs; more are thinned out, to keep the cross-validation quick
_FEWEST_ERRORS = 3  # of "act if the favourite can start"; fewer could not show that a classifier is better
_CLEARLY = 1.7  # standard errors by which a more complex classifier must win


def act_examples(batch: Batch, rows: np.ndarray, scores: np.ndarray | None = None) -> np.ndarray:
    """Returns the paper's examples [ξ, γi], the context and one candidate. With scores, `EXTRA_INPUTS` follow."""
    if scores is None:
        return batch.x[rows]
    return np.column_stack([batch.x[rows], scores[rows], batch.sum(batch.softmax(scores) * batch.feasible)])


def means_to_act(act: Classifier | None, batch: Batch, scores: np.ndarray) -> np.ndarray:
    """Returns for each decision whether the model acts. With no classifier, it does if its favourite can start."""
    best = batch.best_rows(scores)
    if act is None:
        return batch.feasible[best]
    return chance_of_yes(act, act_examples(batch, best, scores if act.width > batch.x.shape[1] else None)) > 0.5


def paths_to_waiting(act: Classifier, most_nodes: int) -> list[tuple[Condition, ...]] | None:
    """Returns the conditions of each case in which f_act waits, or None unless it is a tree of at most `most_nodes`."""
    return _paths(act, 0) if isinstance(act, Tree) and len(act.inputs) <= most_nodes else None


def _paths(tree: Tree, node: int) -> list[tuple[Condition, ...]]:
    if tree.inputs[node] == LEAF:
        chances = dict(zip(tree.classes, tree.leaves[tree.inputs[:node].count(LEAF)]))
        return [()] if chances.get(1, 0) <= 0.5 else []
    sides = [_paths(tree, child) for child in (tree.left[node], tree.right[node])]
    if sides[0] == sides[1]:
        return sides[0]
    cut = tree.thresholds[node]
    return [(Condition(tree.inputs[node], cut, bool(above), cut), *path) for above in (0, 1) for path in sides[above]]


def fit_act(lessons: Lessons, scores: np.ndarray) -> Classifier | None:
    """Returns the simplest classifier that no other clearly beats on held-out episodes, or None if none is needed."""
    batch, best = lessons.batch, lessons.batch.best_rows(scores)
    free = np.flatnonzero(batch.max(batch.feasible))
    free = free[:: max(1, len(free) * batch.x.shape[1] // _MOST_CELLS)]
    acted, weights = lessons.acted[free], lessons.weights[free]
    right = batch.feasible[best[free]] == acted
    if (~right).sum() < _FEWEST_ERRORS:
        return None
    from sklearn.linear_model import LogisticRegression
    from sklearn.tree import DecisionTreeClassifier

    x, y, fold = act_examples(batch, best, scores)[free], acted.astype(int), folds(lessons.episodes[free], 3)
    trees = [(DecisionTreeClassifier(max_depth=d, min_samples_leaf=3, random_state=0), False) for d in _DEPTHS]
    plain, logistic = batch.x.shape[1], (LogisticRegression(C=10, max_iter=300), True)
    # The first reads the user's own features only, since that is the easiest to explain.
    rivals = [(*trees[0], plain), *((*rival, x.shape[1]) for rival in (*trees[:3], logistic, *trees[3:]))]
    winner = None
    for estimator, scale, width in rivals:
        answers = np.zeros(len(y), bool)
        for held in (fold == number for number in range(3)):
            fitted = fit_classifier(estimator, x[~held, :width], y[~held], weights[~held], scale)
            answers[held] = chance_of_yes(fitted, x[held, :width]) > 0.5
        gains = weights * ((answers == acted).astype(int) - right)
        if gains.sum() > _CLEARLY * np.sqrt(gains @ gains):
            winner, right = (estimator, scale, width), answers == acted
    return None if winner is None else fit_classifier(winner[0], x[:, : winner[2]], y, weights, winner[1])
