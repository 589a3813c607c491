"""Fitted classifiers as data. Trees and logistic regressions are plain arrays, which open under any scikit-learn."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import msgspec
import numpy as np

from simsched.core.errors import SimschedError

from .estimators import Estimator, chances_from_margins

LEAF = -1


class Tree(msgspec.Struct, frozen=True, dict=True, tag="tree", forbid_unknown_fields=True):
    classes: tuple[int, ...]
    width: int
    # Per node. Values up to the threshold go left.
    inputs: tuple[int, ...]
    thresholds: tuple[float, ...]
    left: tuple[int, ...]
    right: tuple[int, ...]
    leaves: tuple[tuple[float, ...], ...]  # the chance of each class, for each leaf in the order of the nodes

    def __post_init__(self) -> None:
        if not 0 < len(self.inputs) == len(self.thresholds) == len(self.left) == len(self.right):
            raise ValueError("the tree's arrays do not match in size")
        inputs, _, children, _, leaves = self._arrays
        inner = np.flatnonzero(inputs != LEAF)
        # Children follow their parent, so no walk can loop.
        linked = (children[inner] > inner[:, None]).all() and (children[inner] < len(inputs)).all()
        if not linked or inputs.min() < LEAF or inputs.max() >= self.width:
            raise ValueError("the tree's nodes do not link up")
        if leaves.shape != (len(inputs) - len(inner), len(self.classes)):
            raise ValueError("the tree's leaves do not match its nodes")

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        inputs, children = np.array(self.inputs), np.column_stack([self.left, self.right])
        return inputs, np.array(self.thresholds), children, (inputs == LEAF).cumsum() - 1, np.array(self.leaves)

    def chances(self, x: np.ndarray) -> np.ndarray:
        inputs, thresholds, children, leaf_numbers, leaves = self._arrays
        nodes = np.zeros(len(x), int)
        walking = np.arange(len(x))
        while len(walking := walking[inputs[nodes[walking]] != LEAF]):
            at = nodes[walking]
            # Scikit-learn's trees compare in single precision.
            nodes[walking] = children[at, (x[walking, inputs[at]].astype(np.float32) > thresholds[at]).view(np.uint8)]
        return leaves[leaf_numbers[nodes]]


class Logistic(msgspec.Struct, frozen=True, tag="logistic", forbid_unknown_fields=True):
    classes: tuple[int, ...]
    width: int
    weights: tuple[tuple[float, ...], ...]
    intercepts: tuple[float, ...]

    def __post_init__(self) -> None:
        rows = 1 if len(self.classes) == 2 else len(self.classes)
        if np.shape(self.weights) != (rows, self.width) or len(self.intercepts) != rows:
            raise ValueError("the regression's arrays do not match in size")

    def chances(self, x: np.ndarray) -> np.ndarray:
        return chances_from_margins(x @ np.array(self.weights).T + self.intercepts)


Classifier = Tree | Logistic | Estimator
# Fits a classifier, given the examples, their labels, their weights and their episodes.
Fitter = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], Classifier]


def chance_of_yes(classifier: Classifier, x: np.ndarray) -> np.ndarray:
    return classifier.chances(x)[:, classifier.classes.index(1)] if 1 in classifier.classes else np.zeros(len(x))


def fit_classifier(
    estimator: Any, x: np.ndarray, y: np.ndarray, weights: np.ndarray, scale: bool = False
) -> Classifier:
    """Fit a copy of a scikit-learn estimator, on standardised inputs if `scale`."""
    from sklearn.base import clone
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.tree import DecisionTreeClassifier
    from sklearn.utils.validation import has_fit_parameter

    width = x.shape[1]
    if y.min() == y.max():
        return Tree((int(y[0]),), width, (LEAF,), (0.0,), (LEAF,), (LEAF,), ((1.0,),))
    scaler = StandardScaler(with_mean=scale, with_std=scale).fit(x)
    try:
        fitted, options = clone(estimator), {}
        if np.ptp(weights) and has_fit_parameter(fitted, "sample_weight"):
            options["sample_weight"] = weights
        elif np.ptp(weights):
            kept = np.random.default_rng(0).random(len(y)) * weights.max() < weights
            x, y = x[kept], y[kept]
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fitted.fit(scaler.transform(x), y, **options)
    except Exception as error:  # the user's own classifier may fail in any way
        raise SimschedError(f"{type(estimator).__name__} could not be trained: {error}") from error
    classes = tuple(np.asarray(fitted.classes_).tolist())
    if type(fitted) is DecisionTreeClassifier and not scale:
        return plain_tree(fitted.tree_, classes, width)
    if type(fitted) is LogisticRegression:
        slopes = fitted.coef_ / scaler.scale_ if scale else fitted.coef_
        intercepts = fitted.intercept_ - (slopes @ scaler.mean_ if scale else 0)
        return Logistic(classes, width, tuple(map(tuple, slopes.tolist())), tuple(intercepts.tolist()))
    return Estimator.of(make_pipeline(scaler, fitted) if scale else fitted, width)


def plain_tree(tree: Any, classes: tuple[int, ...], width: int) -> Tree:
    is_leaf = tree.children_left < 0
    counts = tree.value[is_leaf, 0]
    return Tree(
        classes,
        width,
        tuple(np.where(is_leaf, LEAF, tree.feature).tolist()),
        tuple(np.where(is_leaf, 0.0, tree.threshold).tolist()),
        tuple(tree.children_left.tolist()),
        tuple(tree.children_right.tolist()),
        tuple(map(tuple, (counts / counts.sum(axis=1, keepdims=True)).round(6).tolist())),
    )
