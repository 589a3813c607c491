"""The paper's five classifiers, and its tuning of the tree's leaf size."""

from typing import TYPE_CHECKING

import numpy as np

from simsched.learning.model.batch import folds
from simsched.learning.model.classifiers import Classifier, Fitter, fit_classifier

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator

LEAF_SIZES = (1, 5, 10, 25, 50, 100, 250, 500, 1000)  # those that the paper tries, on as many folds
FOLDS = 5
# Beyond these, a random sample of the examples is used: the time of an SVM, above all, grows too fast.
MOST_EXAMPLES = {"tree": 2_000_000, "knn": 20_000, "logistic": 500_000, "svm": 6_000, "network": 60_000}
MOST_EXAMPLES_TUNED_ON = 40_000


def named_fitter(name: str, tune: bool) -> Fitter:
    """Returns the function that fits one of the paper's classifiers. `tune` applies to the tree alone."""
    name = "tree" if name == "consistent" else name  # The consistent tree starts from the plain one.

    def fit(x: np.ndarray, y: np.ndarray, weights: np.ndarray, episodes: np.ndarray) -> Classifier:
        kept = _sample(len(y), MOST_EXAMPLES[name])
        estimator = _estimator(name, len(kept))
        if name == "tree" and tune:
            estimator.set_params(min_samples_leaf=best_leaf_size(x, y, episodes))
        return fit_classifier(estimator, x[kept], y[kept], weights[kept], scale=name != "tree")

    return fit


def _estimator(name: str, examples: int) -> "BaseEstimator":
    """The paper gives no settings, so these are scikit-learn's own, with a small network that trains in seconds."""
    from sklearn import linear_model, neighbors, neural_network, svm, tree

    return {
        "tree": tree.DecisionTreeClassifier(random_state=0),
        "knn": neighbors.KNeighborsClassifier(min(5, examples), algorithm="brute"),
        "logistic": linear_model.LogisticRegression(max_iter=300),
        "svm": svm.SVC(kernel="rbf"),
        "network": neural_network.MLPClassifier((32,), learning_rate_init=0.005, max_iter=60, random_state=0),
    }[name]


def best_leaf_size(x: np.ndarray, y: np.ndarray, episodes: np.ndarray) -> int:
    """Returns the leaf size with the best accuracy on held-out episodes, or the largest of those that tie."""
    from joblib import Parallel, delayed
    from sklearn.tree import DecisionTreeClassifier

    kept = _sample(len(y), MOST_EXAMPLES_TUNED_ON)
    x, y, fold = x[kept].astype(np.float32), y[kept], folds(episodes[kept], FOLDS)
    if len(y) < 2 * FOLDS:
        return 1

    def right_answers(size: int) -> int:
        tree = DecisionTreeClassifier(min_samples_leaf=size, random_state=0)
        held_out = (fold == number for number in range(FOLDS))
        return sum(int((tree.fit(x[~held], y[~held]).predict(x[held]) == y[held]).sum()) for held in held_out)

    sizes = [size for size in LEAF_SIZES if size <= len(y)]
    return max(zip(Parallel(-1, prefer="threads")(map(delayed(right_answers), sizes)), sizes))[1]


def _sample(count: int, most: int) -> np.ndarray:
    return np.arange(count) if count <= most else np.sort(np.random.default_rng(0).choice(count, most, replace=False))
