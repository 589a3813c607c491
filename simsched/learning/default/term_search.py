"""Choosing the few terms of one weighted sum. A term must explain more than it costs to name."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import BENT_SHAPES, Rule, Sum, Term

from .linear import Linear, fit_linear, standardised, whitened
from .vocabulary import vocabulary

# Prices, in units of log-likelihood. Naming one input costs the logarithm of their number.
LEAST_GAIN = 0.004  # Each term or key also costs this share of the loss, which keeps rules short on much data.
ORNAMENT = 2.0  # for any shape but the plain one
_POINT = 2.0  # for a point other than 0 at which a term bends
_HIDDEN_INPUT, _LEAST_HIDDEN = 1.5, 3.0  # for an input that appears in no plain term: times naming it, and at least
_LISTED_LATER = 0.5  # for the last input over the first, since of two that say the same the first is usually plainer
# A faint term can be tuned to catch a pick or two that were noise. It costs _FAINT times the logarithm of how much
# smaller its weight is than the greatest, a logarithm that is capped at _FAINTEST.
_FAINT, _FAINTEST = 0.7, 4.0

# The effort of the search.
MOST_TERMS = 14
_SHORT, _USUAL_TERMS = 5, 10  # the most terms of a brief search, and of a full one at first
_SHORTLIST = 30  # terms whose price is weighed against their promise, at each step
_TRIED = 3  # terms that are then fitted
_QUALIFYING_STEPS = 2  # Newton steps, after which only the leading trials are fitted to the end
_IMPROVEMENT = 0.1  # A move must lower the cost by this much.
_MOST_REBENDS, _REBENT_TERMS, _WORTH_REBENDING = 3, 2, 1.0  # moves of a bend; terms so moved; least gain to go on

# When a rule is suspected of making up for a wrong term with further ones.
FEW_NEAR_MISSES = 0.02  # as a share of the decisions
_PLAINLY_SHORT = 3  # terms
_NEARLY_RIGHT = 0.85  # as a share of the picks

# The rate of noise and the ridge of a fit that is kept soft, so that it cannot write its errors off as noise.
_SOFT_NOISE, _SOFT_RIDGE = 0.002, 0.05
_CONVEX_NOISE, _CONVEX_RIDGE = 1e-6, 0.02
_LEAST_CURVATURE = 0.5  # keeps a term that nearly repeats the others from seeming to promise much
_EMPTY_NOISE = 0.01  # A rule without terms says nothing about noise, so a search from it starts low.

# If more than _MOST_TIED of the decisions are ties, the order of the rows earns credit only if the first listed wins
# _FIRM_ORDER ties for each that a later one wins. Even then it earns only _ORDER_CREDIT, so that a feature can win.
_MOST_TIED, _FIRM_ORDER, _ORDER_CREDIT = 0.3, 10, 0.8

Terms = tuple[Term, ...]


class Found(NamedTuple):
    """A rule, and how well it does."""

    rule: Rule
    noise: float
    cost: float  # the loss, plus the price of the terms
    long: bool  # whether it has as many terms as a brief search may find, or more

    @property
    def pieces(self) -> int:
        """The number of its terms and keys."""
        return len(self.rule.terms) + len(self.rule.keys or ())


class _Model(NamedTuple):
    """A sum during the search, with weights for standardised terms."""

    kept: Terms
    fit: Linear
    cost: float


class _Table(NamedTuple):
    """The values of every term. Single precision will do, since they only say which terms are worth a trial."""

    columns: np.ndarray
    squares: np.ndarray
    usable: np.ndarray


def find_sum(evidence: Evidence, inputs: tuple[Input, ...], brief: bool = False, bends: bool = True) -> Found:
    """Returns the cheapest weighted sum, by adding, exchanging and dropping terms one at a time."""
    search = _Search(evidence, inputs, brief, bends and not brief)
    model = search.settled(search.empty(), _SHORT if brief else _USUAL_TERMS)
    if not brief and search.looks_patched(model):  # Then also start from all terms and drop some.
        trials = (search.settled(start, MOST_TERMS) for start in (model, search.whittled()))
        model = min(trials, key=lambda trial: trial.cost)
    return search.found(model)


def refit_sum(evidence: Evidence, inputs: tuple[Input, ...], terms: Sum) -> Found:
    """Fits the same terms to other decisions, and drops any that those do not need."""
    search = _Search(evidence, inputs, brief=True, bends=False)
    search.values(tuple(term for _, term in terms))
    weights = {term: weight * scale for weight, term in terms if (scale := search.known[term][1]) < np.inf}
    if not weights:
        return search.found(search.empty())
    return search.found(search.pruned(search.fitted(tuple(weights), np.array([*weights.values()]) / 2)))


def _is_plain(term: Term) -> bool:
    return term.shape == "plain" and len(term.inputs) == 1


class _Search:
    """The moves of a stepwise search over one set of decisions."""

    def __init__(self, evidence: Evidence, inputs: tuple[Input, ...], brief: bool, bends: bool) -> None:
        self.evidence, self.brief = evidence, brief
        self.terms = vocabulary(evidence, inputs, bends)
        self.plain = np.array([_is_plain(term) for term in self.terms])
        self.known: dict[Term, tuple[np.ndarray, float]] = {}  # standardised values, and their scale
        self.naming = math.log(1 + self.plain.sum())
        self.feasible = len(inputs) - 1

    @cached_property
    def table(self) -> _Table:
        x = np.asfortranarray(self.evidence.batch.x)
        columns, scales = standardised(self.evidence, np.array([term.values(x) for term in self.terms]).T)
        columns = np.ascontiguousarray(columns, np.float32)
        return _Table(columns, columns**2, np.isfinite(scales))

    def found(self, model: _Model) -> Found:
        """Returns a model as a rule on unscaled inputs, with the weightiest term first."""
        ranked = sorted(zip(model.fit.weights.tolist(), model.kept), key=lambda pair: -abs(pair[0]))
        terms = tuple((weight / self.known[term][1], term) for weight, term in ranked)
        return Found(Rule((), terms), model.fit.noise, model.cost, len(terms) >= _SHORT)

    def values(self, kept: Terms) -> np.ndarray:
        """Returns a standardised column for each term."""
        for term in kept:
            if term not in self.known:
                column, scale = standardised(self.evidence, term.values(self.evidence.batch.x)[:, None])
                self.known[term] = column[:, 0], float(scale[0])
        return np.array([self.known[term][0] for term in kept]).reshape(len(kept), len(self.evidence.preferred)).T

    def empty(self) -> _Model:
        """Returns the sum of no terms, under which all candidates tie."""
        zeros = np.zeros(len(self.evidence.preferred))
        loss, noise = self.evidence.loss(zeros), self.evidence.likeliest_noise(zeros)
        if not self.evidence.narrow:
            return _Model((), Linear(np.zeros(0), _EMPTY_NOISE, loss), loss)
        return _Model((), Linear(np.zeros(0), noise, loss), loss - _credit_for_ties(self.evidence, zeros, noise))

    def price(self, kept: Terms) -> float:
        """Plain terms are the cheapest, and then products of two inputs that the rule already has as plain terms."""
        plain = {term.inputs[0] for term in kept if _is_plain(term)}
        price = self.naming * (len(plain) + any(self.feasible in term.inputs for term in kept))
        for term in (term for term in kept if not _is_plain(term)):
            read = set(term.inputs)
            price += ORNAMENT + max(_LEAST_HIDDEN, _HIDDEN_INPUT * self.naming) * len(read - plain) + (len(read) == 1)
            price += _POINT * bool(term.point)
        return price + _LISTED_LATER * sum(plain) / (self.feasible + 1)

    def fitted(self, kept: Terms, start: np.ndarray, steps: int | None = None) -> _Model:
        """Fits these terms from the weights `start`, and prices the result."""
        columns = self.values(kept)
        fit = fit_linear(self.evidence, columns, start, rough=self.brief, steps=steps)
        loss = fit.loss - _credit_for_ties(self.evidence, (columns * fit.weights).sum(axis=1), fit.noise)
        sizes = np.abs(fit.weights) + 1e-9
        faintness = _FAINT * float(np.log(sizes.max() / sizes).clip(0, _FAINTEST).sum())
        return _Model(kept, fit, loss * (1 + LEAST_GAIN * len(kept)) + self.price(kept) + faintness)

    def best_of(self, starts: Iterable[tuple[Terms, np.ndarray]], otherwise: _Model) -> _Model:
        """Fits each start a little and the leading ones fully. Returns the cheapest, or `otherwise` if none."""
        begun = sorted((self.fitted(*start, _QUALIFYING_STEPS) for start in starts), key=lambda trial: trial.cost)
        finals = [self.fitted(trial.kept, trial.fit.weights) for trial in begun[: 1 if self.brief else 2]]
        return min(map(self.rebent, finals), key=lambda trial: trial.cost, default=otherwise)

    def looks_patched(self, model: _Model) -> bool:
        """Whether the sum is nearly right, or right but long, as when further terms make up for a wrong one."""
        scores = self.values(model.kept) @ model.fit.weights
        if (
            len(model.kept) <= _PLAINLY_SHORT
            and self.evidence.near_misses(scores, model.fit.noise) < FEW_NEAR_MISSES / 2
        ):
            return False
        right = self.evidence.hits(scores).mean()
        return bool(right >= _NEARLY_RIGHT and (right < 1 or len(model.kept) > _SHORT))

    def settled(self, model: _Model, most_terms: int) -> _Model:
        """Adds or exchanges terms until that no longer lowers the cost."""
        for _ in range(2 * most_terms):
            if self.brief and len(model.kept) == most_terms:  # Exchanges are left to the full search.
                break
            better = self.best_of(self.extensions(model), model) if len(model.kept) < most_terms else model
            if better.cost >= model.cost - _IMPROVEMENT:
                better = self.best_of(self.exchanges(model), model)
            if better.cost >= model.cost - _IMPROVEMENT:
                break
            model = self.pruned(better)
        return model

    def whittled(self) -> _Model:
        """Starts from all plain terms and drops the weakest. With next to no noise, each of these fits is convex."""
        kept = tuple(self.terms[place] for place in np.flatnonzero(self.table.usable & self.plain))
        fit = fit_linear(self.evidence, self.values(kept), noise=_CONVEX_NOISE, ridge=_CONVEX_RIDGE)
        while len(kept) > MOST_TERMS:
            needed = np.sort(np.argsort(np.abs(fit.weights))[max(1, len(kept) // 8) :])
            kept = tuple(kept[place] for place in needed)
            fit = fit_linear(
                self.evidence, self.values(kept), fit.weights[needed], noise=_CONVEX_NOISE, ridge=_CONVEX_RIDGE
            )
        return self.pruned(self.fitted(kept, fit.weights))

    def extensions(self, model: _Model, without: Terms = ()) -> list[tuple[Terms, np.ndarray]]:
        """Returns starts that each add one promising term to the model, after the terms `without` are dropped."""
        kept = tuple(term for term in model.kept if term not in without)
        own = self.values(kept)
        # A sharp fit writes its errors off as noise and sees nothing to learn from them, so look from a soft one.
        soft = fit_linear(
            self.evidence, own, noise=max(_SOFT_NOISE, model.fit.noise / 3), ridge=_SOFT_RIDGE, rough=True
        )
        promise = _promise(self.evidence, self.table, own, soft)
        likeliest = np.argsort(-promise, kind="stable")
        shortlist = (
            likeliest[:_SHORTLIST].tolist() + likeliest[self.plain[likeliest]][: len(model.kept) + _TRIED].tolist()
        )
        shortlist = [place for place in shortlist if self.table.usable[place] and self.terms[place] not in model.kept]
        shortlist.sort(key=lambda place: self.price((*kept, self.terms[place])) - promise[place])
        # Of the points at which one term might bend, the best is enough.
        kinds = {replace(self.terms[place], point=0.0): place for place in reversed(shortlist)}
        order = [self.terms[place] for place in dict.fromkeys(shortlist) if place in kinds.values()]
        tried = dict.fromkeys([term for term in order if _is_plain(term)][:2] + order[:_TRIED])
        return [((*kept, term), np.append(soft.weights, 0)) for term in tried]

    def exchanges(self, model: _Model) -> list[tuple[Terms, np.ndarray]]:
        """Returns starts that replace one term, or all that share an input. An early pick may be only a stand-in."""
        groups: list[Terms] = [(term,) for term in model.kept[:_SHORT]]
        if not self.brief:
            read = dict.fromkeys(position for term in model.kept[:_SHORT] for position in term.inputs)
            sharing = (tuple(term for term in model.kept if position in term.inputs) for position in read)
            groups += [group for group in dict.fromkeys(sharing) if len(group) > 1][:2]
        return [start for group in groups for start in self.extensions(model, group)]

    def pruned(self, model: _Model) -> _Model:
        """Drops terms for as long as that lowers the cost."""
        while len(kept := model.kept) > 1:
            places = _least_needed(self.evidence, self.values(kept), model.fit)[: 1 if len(kept) == 2 else 2]
            trials = (self.fitted(kept[:p] + kept[p + 1 :], np.delete(model.fit.weights, p) / 2) for p in places)
            if (better := next((trial for trial in trials if trial.cost < model.cost), None)) is None:
                break
            model = better
        return model

    def rebent(self, model: _Model) -> _Model:
        """Moves the points at which the latest terms bend to where they fit best."""
        for place in [place for place, term in enumerate(model.kept) if term.shape in BENT_SHAPES][-_REBENT_TERMS:]:
            for _ in range(_MOST_REBENDS):
                term, weights = model.kept[place], model.fit.weights.copy()
                moved = replace(term, point=self.better_point(model, place))
                self.values((moved,))
                if moved in model.kept or not np.isfinite(self.known[moved][1]):
                    break
                weights[place] *= self.known[moved][1] / self.known[term][1]
                trial = self.fitted((*model.kept[:place], moved, *model.kept[place + 1 :]), weights)
                gain, model = model.cost - trial.cost, min(model, trial, key=lambda one: one.cost)
                if gain < _WORTH_REBENDING:
                    break
        return model

    def better_point(self, model: _Model, place: int) -> float:
        """Proposes a new point for one bent term: by a Newton step for a hinge, and on a shrinking grid for a step."""
        term, evidence, own = model.kept[place], self.evidence, self.values(model.kept)
        values = evidence.batch.x[:, term.inputs[0]]
        if term.shape != "step":  # Moving a hinge a little is the same as adding a step, so a step is fitted.
            step = (values > term.point) / self.known[term][1]
            step *= (size := 1 / max(step.std(), 1e-300))
            columns, start = np.column_stack([own, step]), np.append(model.fit.weights, 0)
            weights = fit_linear(evidence, columns, start, steps=3).weights
            moved = term.point - size * weights[-1] / (weights[place] or np.inf)
            return float(np.clip(moved, values.min(), values.max()))
        weight = model.fit.weights[place] / self.known[term][1]
        rest = own @ model.fit.weights - weight * (values > term.point)
        points = np.sort(values)
        here, reach = int(points.searchsorted(term.point)), len(points) // 8
        while reach:
            places = np.linspace(here - reach, here + reach, 7).astype(int).clip(0, len(points) - 1)
            scores = (rest + weight * (values > points[place]) for place in places)
            fits = [evidence.weights @ evidence.log_likelihoods(one, model.fit.noise) for one in scores]
            here, reach = int(places[np.argmax(fits)]), reach // 4
        return float(points[here])


def _credit_for_ties(evidence: Evidence, scores: np.ndarray, noise: float) -> float:
    """Returns the log-likelihood gained when the first listed wins a tie, as it will for the apprentice."""
    batch = evidence.batch
    tied = scores == batch.spread(batch.max(scores))
    if tied.sum() == len(batch):
        return 0.0
    tied[batch.best_rows(scores)] = False
    with_ties, share = batch.sum(tied) > 0, 1.0
    if with_ties.mean() > _MOST_TIED:
        first_wins = evidence.hits(scores)
        later_wins = ~first_wins & (batch.sum(tied & evidence.preferred) > 0)
        if first_wins[with_ties].sum() < _FIRM_ORDER * later_wins.sum() or evidence.order_tells:
            return 0.0
        share = _ORDER_CREDIT
    gains = evidence.log_likelihoods(np.where(tied, -np.inf, scores), noise) - evidence.log_likelihoods(scores, noise)
    return share * max(0.0, float(evidence.weights @ gains))


def _promise(evidence: Evidence, table: _Table, own: np.ndarray, linear: Linear) -> np.ndarray:
    """Returns the gain in log-likelihood that one Newton step would get from adding each column.

    There are hundreds of columns, so they are only ever multiplied by thin matrices.
    """
    batch, (columns, squares, _) = evidence.batch, table
    fit = evidence.fit(own @ linear.weights, linear.noise)
    trust = (evidence.weights * fit.sincere).round(9)  # Single precision is slow on tiny numbers.
    chances = fit.chances.round(9)
    mass = batch.spread(trust) * chances
    curvature = mass.astype(np.float32) @ squares - trust.astype(np.float32) @ evidence.expected(chances, columns) ** 2
    apart = own - batch.spread(evidence.expected(chances, own))
    products = np.vstack([fit.surprise.round(9), apart.T * mass]).astype(np.float32) @ columns
    slope, shared = products[0], products[1:]
    settled = (apart.T * mass) @ apart + _SOFT_RIDGE * np.eye(own.shape[1])
    explained = np.einsum("ij,ij->j", shared, np.linalg.solve(settled, shared))
    return slope**2 / (2 * (curvature - explained).clip(0) + _LEAST_CURVATURE)


def _least_needed(evidence: Evidence, columns: np.ndarray, linear: Linear) -> list[int]:
    """Returns the places of the two terms whose weights are the fewest standard errors from 0."""
    root = whitened(evidence, evidence.fit(columns @ linear.weights, linear.noise), columns)
    variances = np.diag(np.linalg.inv(root.T @ root + 1e-6 * np.eye(columns.shape[1])))
    return np.argsort(linear.weights**2 / variances)[:2].tolist()
