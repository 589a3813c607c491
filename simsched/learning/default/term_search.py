"""Choosing the few terms of one rule. A term must explain more than it costs to name."""

import math
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import Rule, Term

from .linear import Linear, fit_linear, standardised, whitened

MOST_TERMS = 14
_SHORT, _USUAL_TERMS = 5, 10
_NEARLY_RIGHT = 0.85  # of the picks
_MOST_MULTIPLIED = 20  # inputs whose products are tried
_SMOOTH_CONTEXT = 25  # distinct values
_TRIED = 3  # of the most promising terms, at each step
_ORNAMENT = 2.0  # the price of a product, logarithm or size, in units of log-likelihood
_FIRM_ORDER = 10  # ties won by the first listed, for each that a later one wins
_MOST_TIED = 0.3  # of the decisions
_LEAST_GAIN = 0.004  # of the loss; keeps a rule short when there is much data


class Found(NamedTuple):
    rule: Rule
    noise: float
    cost: float  # the loss, plus the price of the terms
    long: bool  # a brief search would have stopped here or sooner


class _Model(NamedTuple):
    kept: list[int]
    fit: Linear
    cost: float


def find_rule(evidence: Evidence, inputs: tuple[Input, ...], brief: bool = False) -> Found:
    search = _Search(evidence, inputs, brief)
    model = search.settled(search.empty(), _SHORT if brief else _USUAL_TERMS)
    if not brief and search.looks_patched(model):  # so come at it from the other side too
        trials = (search.settled(start, MOST_TERMS) for start in (model, search.whittled()))
        model = min(trials, key=lambda trial: trial.cost)
    ranked = sorted(zip(model.fit.weights.tolist(), model.kept), key=lambda pair: -abs(pair[0]))
    terms = tuple((float(weight / search.scales[term]), search.terms[term]) for weight, term in ranked)
    return Found(Rule((), terms), model.fit.noise, model.cost, len(terms) >= _SHORT)


class _Search:
    """The moves of a stepwise search over one set of decisions."""

    def __init__(self, evidence: Evidence, inputs: tuple[Input, ...], brief: bool) -> None:
        self.evidence, self.brief = evidence, brief
        self.terms = _vocabulary(evidence, inputs)
        values = np.column_stack([term.values(evidence.batch.x) for term in self.terms])
        columns, self.scales = standardised(evidence, values)
        self.columns, self.squares = columns, columns**2
        self.plain = [term.shape == "plain" and len(term.inputs) == 1 for term in self.terms]
        self.naming = math.log(1 + sum(self.plain))
        self.feasible = len(inputs) - 1

    def empty(self) -> _Model:
        loss = self.evidence.loss(np.zeros(len(self.columns)))
        return _Model([], Linear(np.zeros(0), 0.01, loss), loss)

    def price(self, kept: list[int]) -> float:
        """Plain terms are likeliest, then products of two inputs that the rule already has plainly."""
        terms = [self.terms[term] for term in kept]
        plain = {term.inputs[0] for term, place in zip(terms, kept) if self.plain[place]}
        price = self.naming * (len(plain) + any(self.feasible in term.inputs for term in terms))
        for term in (term for term, place in zip(terms, kept) if not self.plain[place]):
            price += (
                _ORNAMENT + max(3.0, 1.5 * self.naming) * len(set(term.inputs) - plain) + (len(set(term.inputs)) == 1)
            )
        # Of two features that say the same, the one listed first is usually the plainer.
        return price + 0.5 * sum(plain) / (self.feasible + 1)

    def fitted(self, kept: list[int], start: np.ndarray) -> _Model:
        fit = fit_linear(self.evidence, self.columns[:, kept], start, rough=self.brief)
        loss = fit.loss - _credit_for_ties(self.evidence, (self.columns[:, kept] * fit.weights).sum(axis=1), fit.noise)
        return _Model(kept, fit, loss * (1 + _LEAST_GAIN * len(kept)) + self.price(kept))

    def scores(self, model: _Model) -> np.ndarray:
        return (self.columns[:, model.kept] * model.fit.weights).sum(axis=1)

    def looks_patched(self, model: _Model) -> bool:
        """A rule that is nearly right, or right but long, has often made up for a wrong term with further ones."""
        right = self.evidence.hits(self.scores(model)).mean()
        return bool(right >= _NEARLY_RIGHT and (right < 1 or len(model.kept) > _SHORT))

    def settled(self, model: _Model, most_terms: int) -> _Model:
        for _ in range(2 * most_terms):
            if self.brief and len(model.kept) == most_terms:  # the exchanges are left to the full search
                break
            better = self.extended(model) if len(model.kept) < most_terms else model
            if better.cost >= model.cost - 0.1:
                better = self.exchanged(model)
            if better.cost >= model.cost - 0.1:
                break
            model = self.pruned(better)
        return model

    def whittled(self) -> _Model:
        """From all plain terms down. With next to no noise the fit is convex, so it cannot write its errors off."""
        kept = np.flatnonzero(np.isfinite(self.scales) & self.plain)
        fit = fit_linear(self.evidence, self.columns[:, kept], noise=1e-6, ridge=0.02)
        while len(kept) > MOST_TERMS:
            needed = np.sort(np.argsort(np.abs(fit.weights))[max(1, len(kept) // 8) :])
            kept = kept[needed]
            fit = fit_linear(self.evidence, self.columns[:, kept], fit.weights[needed], noise=1e-6, ridge=0.02)
        return self.pruned(self.fitted(kept.tolist(), fit.weights))

    def extended(self, model: _Model, without: int = -1) -> _Model:
        kept = [term for term in model.kept if term != without]
        # A sharp fit writes its errors off as noise and sees nothing to learn from them, so look from a soft one.
        soft = fit_linear(self.evidence, self.columns[:, kept], noise=max(0.002, model.fit.noise / 3), ridge=0.05)
        promise = _promise(self.evidence, self.columns, self.squares, kept, soft)
        open_terms = [t for t in np.flatnonzero(np.isfinite(self.scales)).tolist() if t not in model.kept]
        order = sorted(open_terms, key=lambda term: self.price([*kept, term]) - promise[term])
        tried = dict.fromkeys([term for term in order if self.plain[term]][:2] + order[:_TRIED])
        trials = (self.fitted([*kept, term], np.append(soft.weights, 0)) for term in tried)
        return min(trials, key=lambda trial: trial.cost, default=model)

    def exchanged(self, model: _Model) -> _Model:
        """A term taken early may only stand in for the right one."""
        trials = (self.extended(model, without=term) for term in model.kept[:_SHORT])
        return min(trials, key=lambda trial: trial.cost, default=model)

    def pruned(self, model: _Model) -> _Model:
        while len(kept := model.kept) > 1:
            places = _least_needed(self.evidence, self.columns[:, kept], model.fit)
            trials = (self.fitted(kept[:p] + kept[p + 1 :], np.delete(model.fit.weights, p) / 2) for p in places)
            best = min(trials, key=lambda trial: trial.cost)
            if best.cost >= model.cost:
                break
            model = best
        return model


def _credit_for_ties(evidence: Evidence, scores: np.ndarray, noise: float) -> float:
    """What is gained by letting the first listed win a tie, as the apprentice will. It needs no term to break them."""
    batch = evidence.batch
    totals = scores + evidence.offset
    tied = totals == batch.spread(batch.max(totals))
    tied[batch.best_rows(totals)] = False
    if not (with_ties := batch.sum(tied) > 0).any():
        return 0.0
    share = 1.0
    if with_ties.mean() > _MOST_TIED:
        # The order of the rows would be doing much of the ranking. It must hold firmly, yet not give the answer
        # away; and even then a feature that explains the ties should win.
        first_wins = evidence.hits(scores)
        later_wins = ~first_wins & (batch.sum(tied & evidence.preferred) > 0)
        if (
            first_wins[with_ties].sum() < _FIRM_ORDER * later_wins.sum()
            or evidence.preferred[batch.starts].mean() > 0.8
        ):
            return 0.0
        share = 0.8
    gains = evidence.log_likelihoods(np.where(tied, -np.inf, scores), noise) - evidence.log_likelihoods(scores, noise)
    return share * max(0.0, float(evidence.weights @ gains))


def _promise(
    evidence: Evidence, columns: np.ndarray, squares: np.ndarray, kept: list[int], linear: Linear
) -> np.ndarray:
    """The gain in log-likelihood that one Newton step would get from adding each column.

    There are hundreds of columns, so they are only ever multiplied by thin matrices.
    """
    from scipy.sparse import csr_array

    batch, own = evidence.batch, columns[:, kept]
    fit = evidence.fit(own @ linear.weights, linear.noise)
    trust = evidence.weights * fit.sincere
    mass = batch.spread(trust) * fit.chances
    expected = csr_array((fit.chances, np.arange(len(mass)), np.append(batch.starts, len(mass)))) @ columns
    curvature = mass @ squares - trust @ expected**2
    products = np.vstack([fit.surprise, (own - batch.spread(expected[:, kept])).T * mass]) @ columns
    slope, shared = products[0], products[1:]
    explained = np.einsum("ij,ij->j", shared, np.linalg.solve(shared[:, kept] + 0.05 * np.eye(len(kept)), shared))
    return slope**2 / (2 * (curvature - explained).clip(0) + 0.5)


def _least_needed(evidence: Evidence, columns: np.ndarray, linear: Linear) -> list[int]:
    root = whitened(evidence, evidence.fit(columns @ linear.weights, linear.noise), columns)
    variances = np.diag(np.linalg.inv(root.T @ root + 1e-6 * np.eye(columns.shape[1])))
    return np.argsort(linear.weights**2 / variances)[:2].tolist()


def _vocabulary(evidence: Evidence, inputs: tuple[Input, ...]) -> list[Term]:
    x = evidence.batch.x
    columns, scales = standardised(evidence, x)
    varying = np.flatnonzero(np.isfinite(scales)).tolist()
    terms = [Term((position,)) for position in varying or [0]]
    for position in varying:
        values = x[:, position]
        if values.min() < 0:
            terms.append(Term((position,), "size"))
        elif not inputs[position].flag:
            terms.append(Term((position,), "log", float(values[values > 0].min() / 2)))
        if not inputs[position].flag:
            terms.append(Term((position,), "root"))
    relevance = np.abs(evidence.fit(np.zeros(len(x)), 0.01).surprise @ columns)
    numbers_first = sorted(varying, key=lambda position: (inputs[position].kind == "category", -relevance[position]))
    factors = sorted(numbers_first[:_MOST_MULTIPLIED])
    terms += [Term((a, b)) for a, b in combinations_with_replacement(factors, 2) if a != b or not inputs[a].flag]
    # Products with the context let a weight drift with it. Abrupt changes are left to conditions.
    context = [p for p, one in enumerate(inputs) if one.context and len(np.unique(x[:, p])) >= _SMOOTH_CONTEXT]
    return terms + [Term((a, b)) for a in numbers_first[:8] for b in context[:5]]
