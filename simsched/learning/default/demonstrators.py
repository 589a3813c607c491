"""Several demonstrators: grouping them into styles, and how each departs from their style."""

import math
import warnings

import numpy as np

from simsched.learning.model.batch import folds
from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import Rule, Term

from .linear import fit_linear, standardised, whitened

MOST_STYLES = 8
# People are grouped by a rough linear model, which is kept small because it is fitted many times.
_MOST_ROWS = 60_000
_MOST_COLUMNS, _MOST_SQUARED, _MOST_CONTEXT = 20, 8, 3
_ROUGH_NOISE = 0.02
_PRIOR_DECISIONS = 5  # are added to each person's count, so that someone seen briefly counts as near the average
_MOST_REGROUPINGS = 4
_LEAST_GAIN = 0.06  # Each further style must save this share of the loss.
_STYLE_PRICE = 6.0  # It also costs this log-likelihood, which is low because the rules must confirm a grouping later.
_SHRINKAGES = (3.0, 10.0, 30.0, 100.0)  # the ridges that are tried for one person's leanings
_STANDARD_ERRORS = 2  # by which leanings must help on held-out decisions


def group(evidence: Evidence, inputs: tuple[Input, ...], count: int) -> np.ndarray:
    """Returns the style of each of `count` people, where style 0 is the commonest."""
    from sklearn.cluster import KMeans

    sample = evidence.sample(_MOST_ROWS)
    columns = _rough_columns(sample, inputs)
    present, decisions = np.unique(sample.people, return_counts=True)
    if len(present) < 2 or not columns.size:
        return np.zeros(count, int)
    pooled = fit_linear(sample, columns, noise=_ROUGH_NOISE, ridge=1.0)
    fit = sample.fit(columns @ pooled.weights, _ROUGH_NOISE)
    root = whitened(sample, fit, columns)
    pulls = _by_person(sample, sample.batch.sum(columns * fit.surprise[:, None]), count)[present]
    curvature = np.linalg.cholesky(root.T @ root + np.eye(root.shape[1]))
    # Where each person would move the pooled weights. People who would move them alike start in one group.
    departures = np.linalg.solve(curvature, pulls.T).T / (decisions[:, None] + _PRIOR_DECISIONS)
    best, best_cost = np.zeros(count, int), pooled.loss
    for wanted in range(2, min(MOST_STYLES, len(present)) + 1):
        styles = np.zeros(count, int)
        with warnings.catch_warnings(action="ignore"):  # Identical people give fewer clusters than were asked for.
            styles[present] = KMeans(wanted, n_init=5, random_state=0).fit_predict(departures, sample_weight=decisions)
        styles, loss = _regrouped(sample, columns, styles)
        found = len(np.unique(styles[present]))
        cost = loss * (1 + _LEAST_GAIN * (found - 1)) + len(present) * math.log(found) + (found - 1) * _STYLE_PRICE
        if cost < best_cost:
            best, best_cost = styles, cost
        elif wanted > len(np.unique(best[present])) + 1:
            break
    order = np.argsort(-np.bincount(best[sample.people], minlength=MOST_STYLES), kind="stable")
    return np.where(np.isin(np.arange(count), present), np.argsort(order)[best], 0)


def _regrouped(evidence: Evidence, columns: np.ndarray, styles: np.ndarray) -> tuple[np.ndarray, float]:
    """Fits each style, moves each person to the one that fits them best, and repeats. Returns the loss too."""
    for _ in range(_MOST_REGROUPINGS):
        losses, likelihoods = [], []
        for style in np.unique(styles[evidence.people]):
            own = np.flatnonzero(styles[evidence.people] == style)
            linear = fit_linear(evidence.take(own), columns[evidence.batch.rows_of(own)], noise=_ROUGH_NOISE, ridge=1.0)
            losses.append(linear.loss)
            likelihoods.append(evidence.log_likelihoods(columns @ linear.weights, _ROUGH_NOISE))
        before, styles = styles, _by_person(evidence, np.column_stack(likelihoods), len(styles)).argmax(axis=1)
        if (styles == before)[evidence.people].all():
            break
    return styles, sum(losses)


def _by_person(evidence: Evidence, per_decision: np.ndarray, count: int) -> np.ndarray:
    return np.column_stack([np.bincount(evidence.people, column, count) for column in per_decision.T])


def _rough_columns(evidence: Evidence, inputs: tuple[Input, ...]) -> np.ndarray:
    """Returns the inputs, their squares, and their products with the context, since people may differ only in those."""
    x = evidence.batch.x
    varying = _varying(evidence, inputs)
    numbers = x[:, [position for position in varying if not inputs[position].flag][:_MOST_SQUARED]]
    numbers = numbers - numbers.mean(axis=0)
    context = [position for position, one in enumerate(inputs) if one.context][:_MOST_CONTEXT]
    crossed = [numbers * np.where(x[:, [c]] > np.median(x[:, c]), 1, -1) for c in context]
    return standardised(evidence, np.hstack([x[:, varying], numbers**2, *crossed]))[0]


def _varying(evidence: Evidence, inputs: tuple[Input, ...]) -> list[int]:
    varying = np.flatnonzero(np.isfinite(standardised(evidence, evidence.batch.x)[1])).tolist()
    return sorted(varying, key=lambda position: inputs[position].kind == "category")[:_MOST_COLUMNS]


def fit_leanings(evidence: Evidence, inputs: tuple[Input, ...], noise: float) -> dict[int, Rule]:
    """Returns what each person adds to their style's scores, or nothing unless that helps on held-out decisions."""
    varying = _varying(evidence, inputs)
    people = np.unique(evidence.people).tolist()
    if len(people) < 2 or not varying:
        return {}
    batch = evidence.batch
    columns, scales = standardised(evidence, batch.x[:, varying])
    fit = evidence.fit(np.zeros(len(columns)), noise)
    root, pulls = whitened(evidence, fit, columns), batch.sum(columns * fit.surprise[:, None])
    order = np.argsort(evidence.people, kind="stable")
    own = np.split(order, np.flatnonzero(np.diff(evidence.people[order])) + 1)

    def weights(decisions: np.ndarray, shrinkage: float) -> np.ndarray:
        part = root[batch.rows_of(decisions)]
        return np.linalg.solve(part.T @ part + shrinkage * np.eye(len(varying)), pulls[decisions].sum(axis=0))

    shared = evidence.with_noise(fit.meant, noise)

    def held_out_gains(shrinkage: float) -> np.ndarray:
        scores = np.zeros(len(columns))
        for decisions in own:
            half = folds(evidence.episodes[decisions], 2) == 0
            for held in (half, ~half):
                rows = batch.rows_of(decisions[held])
                scores[rows] = columns[rows] @ weights(decisions[~held], shrinkage)
        return evidence.weights * (evidence.log_likelihoods(scores, noise) - shared)

    gains, shrinkage = max(((held_out_gains(s), s) for s in _SHRINKAGES), key=lambda trial: trial[0].sum())
    if gains.sum() <= _STANDARD_ERRORS * np.sqrt(gains @ gains):
        return {}
    leanings = {}
    for person, decisions in zip(people, own):
        found = weights(decisions, shrinkage)
        terms = ((float(found[i] / scales[i]), Term((varying[i],))) for i in np.argsort(-np.abs(found)).tolist())
        leanings[person] = Rule((), tuple(terms))
    return leanings
