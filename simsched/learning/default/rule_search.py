"""Finding where in the context the demonstrator changes rule."""

import math
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import DECISIVE, Condition, Rules, Term, rule_inputs, rule_scores

from .linear import fit_linear, standardised, whitened
from .term_search import Found, find_rule

MOST_CONDITIONS = 3
_MOST_ROWS = 20_000
_FEWEST_DECISIONS = 10  # under one rule
_NARROWEST_GAP = 0.003
_HOPE = 3.0  # a split that only just fails may pay once its sides are split
_LEAST_GAIN = 0.04  # of the cost; finer distinctions are left to the boosted trees


class Grown(NamedTuple):
    rules: Rules
    cost: float
    long: bool  # whether any of the rules is


class _Split(NamedTuple):
    input: int
    threshold: float
    nearest: tuple[float, float]
    price: float
    sides: list[tuple[Evidence, Found]]  # below, then above

    @property
    def cost(self) -> float:
        return self.price + sum(side.cost for _, side in self.sides)


def find_rules(evidence: Evidence, inputs: tuple[Input, ...]) -> Rules:
    evidence = evidence.sample(_MOST_ROWS)
    search = _Search(inputs, evidence.batch.x[evidence.batch.starts])
    best = search.grow(evidence, find_rule(evidence, inputs, brief=True), 0)
    # What one rule plainly insists on, the others probably do too, though their decisions may never show it.
    if (precondition := _likeliest_precondition(evidence, inputs, best.rules)) is not None:
        given = evidence.given(precondition[0] * precondition[1].values(evidence.batch.x))
        strict = search.grow(given, find_rule(given, inputs, brief=True), 0)
        if strict.cost < best.cost:
            return tuple(replace(rule, terms=(precondition, *rule.terms)) for rule in strict.rules)
    return best.rules


def _likeliest_precondition(evidence: Evidence, inputs: tuple[Input, ...], rules: Rules) -> tuple[float, Term] | None:
    x = evidence.batch.x
    scores = rule_scores(rules, x)
    flags = [position for position in sorted(rule_inputs(rules)) if inputs[position].flag]
    options = [(sign * DECISIVE, Term((flag,))) for flag in flags if not inputs[flag].context for sign in (1, -1)]
    losses = [evidence.loss(scores + weight * term.values(x)) for weight, term in options]
    if not options or min(losses) > 1.02 * evidence.loss(scores) + 1:
        return None
    return options[int(np.argmin(losses))]


class _Search(NamedTuple):
    inputs: tuple[Input, ...]
    contexts: np.ndarray  # a row of every decision

    def grow(self, evidence: Evidence, found: Found, depth: int) -> Grown:
        """Splits are sought with brief rules. A full search is slow, and slowest where a split is what is lacking."""
        best = self.best_split(evidence, found, depth)
        stands_alone = not depth and len(best.rules) == 1
        if not stands_alone and not (found.long and best.long):
            return best
        whole = find_rule(evidence, self.inputs)
        worth_splitting = len(best.rules) > 1 and best.cost < (1 - _LEAST_GAIN) * whole.cost
        return best if worth_splitting else Grown((whole.rule,), whole.cost, found.long)

    def best_split(self, evidence: Evidence, found: Found, depth: int) -> Grown:
        grown = [Grown((found.rule,), found.cost, found.long)]
        if depth == MOST_CONDITIONS:
            return grown[0]
        splits = [self.split(evidence, *cut) for cut in _unstable_cuts(evidence, self.inputs)]
        splits = sorted((s for s in splits if s.cost < (1 - _LEAST_GAIN) * found.cost + _HOPE), key=lambda s: s.cost)
        for split in splits[: 1 if depth else 2]:  # the best first split is not always that of the best tree
            rules, cost, long = [], split.price, False
            for above, (part, side) in enumerate(split.sides):
                branch = self.grow(part, side, depth + 1)
                condition = Condition(split.input, split.threshold, bool(above), split.nearest[above])
                share = len(part) / len(evidence)
                rules += [
                    replace(rule, conditions=(condition, *rule.conditions), share=rule.share * share)
                    for rule in branch.rules
                ]
                cost, long = cost + branch.cost, long or branch.long
            if cost < (1 - _LEAST_GAIN) * found.cost:
                grown.append(Grown(tuple(rules), cost, long))
        return min(grown, key=lambda tree: tree.cost)

    def split(self, evidence: Evidence, position: int, highest_below: float) -> _Split:
        """A rule for each side of a cut, which is then moved to where those two rules fit best."""
        values = evidence.batch.x[evidence.batch.starts, position]
        order, places = _cuts(values)
        for moves_left in (2, 1, 0):
            parts = (evidence.take(np.flatnonzero(side)) for side in (values <= highest_below, values > highest_below))
            sides = [(part, find_rule(part, self.inputs, brief=True)) for part in parts]
            below, above = (
                evidence.log_likelihoods(side.rule.scores(evidence.batch.x), max(side.noise, 0.02)) for _, side in sides
            )
            advantage = (evidence.weights * (below - above))[order].cumsum()[places]
            current = advantage[values[order[places]] == highest_below][0]
            if not moves_left or advantage.max() < current + 1:
                break
            highest_below = values[order[places[advantage.argmax()]]]
        gap = (float(highest_below), float(values[values > highest_below].min()))
        # Few episodes can be parted equally well in several ways. The widest gap is the least likely to be chance.
        scale = np.log if self.contexts[:, position].min() > 0 else np.asarray
        width = np.ptp(scale(gap)) / np.ptp(scale(self.contexts[:, position]))
        threshold = _plain_number_between(*gap)
        nearest = gap if width > 0.05 else (threshold, threshold)
        return _Split(position, threshold, nearest, -1.5 * math.log(max(width, _NARROWEST_GAP)), sides)


def _cuts(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order of the decisions, and the places in it after which they can be cut."""
    order = np.argsort(values, kind="stable")
    places = np.flatnonzero(np.diff(values[order]) > 0)
    return order, places[(places + 1 >= _FEWEST_DECISIONS) & (places + 1 <= len(values) - _FEWEST_DECISIONS)]


def _unstable_cuts(evidence: Evidence, inputs: tuple[Input, ...]) -> list[tuple[int, float]]:
    """Cuts whose two sides pull the weights of one shared fit most strongly in opposite directions."""
    batch = evidence.batch
    context = [position for position, one in enumerate(inputs) if one.context]
    columns, scales = standardised(evidence, batch.x)
    columns = columns[:, np.isfinite(scales)]
    if not context or not columns.size:
        return []
    fit = evidence.fit(columns @ fit_linear(evidence, columns, noise=0.01, ridge=1.0).weights, 0.01)
    root = whitened(evidence, fit, columns)
    pulls = batch.sum(columns * fit.surprise[:, None])
    pulls = np.linalg.solve(np.linalg.cholesky(root.T @ root + np.eye(root.shape[1])), (pulls - pulls.mean(0)).T).T
    ranked = []
    for position in context:
        values = batch.x[batch.starts, position]
        order, places = _cuts(values)
        if len(places):
            below = (places + 1) / len(values)
            strain = (pulls[order].cumsum(axis=0)[places] ** 2).sum(axis=1) / (below * (1 - below))
            ranked.append((float(strain.max()), position, float(values[order[places[strain.argmax()]]])))
    ranked.sort(reverse=True)
    return [(position, value) for strain, position, value in ranked[:3] if strain > max(5, 0.2 * ranked[0][0])]


def _plain_number_between(low: float, high: float) -> float:
    """Near the middle of the gap, with as few digits as will do. Amounts are compared by their ratio."""
    middle = math.sqrt(low * high) if low > 0 else float(low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 16))
    return next((number for number in rounded if abs(number - middle) <= (middle - low) / 8), float(low))
