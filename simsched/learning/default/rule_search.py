"""Finding where in the context the demonstrator changes rule."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import Condition, Rule, Rules, rule_inputs

from .key_search import price_of
from .linear import fit_linear, standardised, whitened
from .ranking_search import find_rule, refitted, with_sum
from .rounding import line_between, rounded
from .term_search import FEW_NEAR_MISSES, Found

MOST_CONDITIONS = 3
_MOST_ROWS = 20_000
_FEWEST_DECISIONS = 10  # under one rule
_NARROWEST_GAP, _WIDE = 0.003, 0.05  # of the range of the values
_HOPE = 3.0  # a split that only just fails may pay once its sides are split
_LEAST_GAIN = 0.04  # of the cost; finer distinctions are left to the boosted trees
_REPEAT, _TWIN = 1.2, 5.0
_FEW_CUTS = 8  # are all tried
_WORDY = 60.0  # cost for each term or key; below this, naming them is much of the cost
_PATCHY = 4  # terms and keys; so many may stand in for a condition, and hide the misses that would show it
_MUCH_NOISE = 0.3
_ALIKE, _ENOUGH_SEARCHES, _SLOW_TO_FIND = 0.9, 2, 3  # a share of the decisions; a count; terms
_UNEVEN = 9.0  # a squared z-score, of misses that gather on one side of a cut


class _Leaf(NamedTuple):
    conditions: tuple[Condition, ...]
    decisions: np.ndarray
    evidence: Evidence
    found: Found
    brief: bool = True


class _Tree(NamedTuple):
    leaves: list[_Leaf]
    price: float = 0.0  # of the conditions

    @property
    def cost(self) -> float:
        """An input that one rule has named is cheaper for the next. Two rules on the very same are likely one."""
        read = {frozenset(rule_inputs((leaf.found.rule,))) for leaf in self.leaves}
        repeats, twins = sum(map(len, read)) - len(frozenset().union(*read)), len(self.leaves) - len(read)
        return self.price + sum(leaf.found.cost for leaf in self.leaves) - _REPEAT * repeats + _TWIN * twins


def find_rules(evidence: Evidence, inputs: tuple[Input, ...], thresholds: bool = True) -> Rules:
    """Without `thresholds`, a rule has no keys and no term bends."""
    evidence = evidence.sample(_MOST_ROWS)
    search = _Search(evidence, inputs, thresholds)
    with threadpool_limits(1, "blas"):  # on such thin matrices, threads mostly wait for each other
        tree = search.grow(search.leaf(np.arange(len(evidence))))
        leaves = search.sharing_a_key(search.rejoined(tree.leaves))
    rules = []
    for conditions, _, part, found, _ in leaves:
        rule = rounded(found.rule, part, inputs)
        rules.append(replace(rule, conditions=conditions, share=len(part) / len(evidence)))
    return tuple(rules)


class _Search:
    def __init__(self, evidence: Evidence, inputs: tuple[Input, ...], thresholds: bool) -> None:
        self.evidence, self.inputs, self.thresholds = evidence, inputs, thresholds
        self.contexts = evidence.batch.x[evidence.batch.starts]
        self._found: dict[bytes, Found] = {}  # several orders of splits lead to the same decisions
        self._searched: list[tuple[np.ndarray, Rule]] = []

    def leaf(self, decisions: np.ndarray) -> _Leaf:
        part, key = self.evidence.take(decisions), decisions.tobytes()
        if key not in self._found:
            if len(alike := self.alike(decisions)) >= _ENOUGH_SEARCHES:
                self._found[key] = _cheapest(refitted(rule, part, self.inputs) for rule in alike)
            else:
                self._found[key] = found = find_rule(part, self.inputs, True, self.thresholds)
                self._searched += [(decisions, found.rule)] * (len(found.rule.terms) >= _SLOW_TO_FIND)
        return _Leaf((), decisions, part, self._found[key])

    def alike(self, decisions: np.ndarray) -> list[Rule]:
        """What searches found on nearly the same decisions. Another would find little more."""
        return [
            rule
            for seen, rule in self._searched
            if len(np.intersect1d(seen, decisions, assume_unique=True)) >= _ALIKE * max(len(seen), len(decisions))
        ]

    def finished(self, leaf: _Leaf) -> _Leaf:
        if not leaf.brief:
            return leaf
        found = _cheapest([leaf.found, find_rule(leaf.evidence, self.inputs, False, self.thresholds)])
        return leaf._replace(found=found, brief=False)

    def rejoined(self, leaves: list[_Leaf]) -> list[_Leaf]:
        """Finished. A split that only made up for brief rules leaves the same inputs on both sides, and is undone."""
        kept: list[_Leaf] = []
        for leaf in map(self.finished, leaves):
            while kept and kept[-1].conditions[:-1] == leaf.conditions[:-1]:
                twin = kept[-1]
                whole = self.leaf(np.union1d(twin.decisions, leaf.decisions))
                if not _says_as_much(whole, twin, leaf):
                    if rule_inputs((twin.found.rule,)) != rule_inputs((leaf.found.rule,)):
                        break
                    whole = self.finished(whole)
                    if (1 - _LEAST_GAIN) * whole.found.cost > twin.found.cost + leaf.found.cost + _TWIN:
                        break
                leaf = whole._replace(conditions=kept.pop().conditions[:-1])
            kept.append(leaf)
        return kept

    def sharing_a_key(self, leaves: list[_Leaf]) -> list[_Leaf]:
        """What one rule plainly insists on, the others probably do too, though their decisions may never show it."""
        firsts = [leaf.found.rule.keys[0] for leaf in leaves if leaf.found.rule.keys and len(leaves) > 1]
        firsts = [key for key in firsts if key.where and not key.by]
        if not firsts:
            return leaves
        key, shared = max(firsts, key=firsts.count), []
        for leaf in leaves:
            own = leaf.found.rule.keys or ()
            if own[:1] != (key,):
                kept = tuple(other for other in own if not other.where or other.where[0].input != key.where[0].input)
                price = price_of(kept, self.inputs, math.log(len(self.inputs)))
                found = with_sum((key, *kept), price, leaf.evidence, self.inputs, brief=False)
                leaf = leaf._replace(found=found) if found.cost <= leaf.found.cost * 1.01 + _HOPE else leaf
            shared.append(leaf)
        return shared

    def grow(self, leaf: _Leaf) -> _Tree:
        """Splits are sought with brief rules. A full search is slow, and slowest where a split is what is lacking."""
        best = self.best_split(leaf)
        if len(best.leaves) == 1 or not (leaf.found.long and any(one.found.long for one in best.leaves)):
            return best
        whole = self.finished(leaf)
        return best if best.cost < (1 - _LEAST_GAIN) * whole.found.cost else _Tree([whole])

    def best_split(self, leaf: _Leaf) -> _Tree:
        if (depth := len(leaf.conditions)) == MOST_CONDITIONS:
            return _Tree([leaf])
        splits = [self.split(leaf, *cut) for cut in _promising_cuts(leaf.evidence, self.inputs, leaf.found)]
        # Shaving off a few decisions may seem to pay only because the search was luckier on the rest.
        luckier = (refitted(rule, leaf.evidence, self.inputs) for rule in self.alike(leaf.decisions)[1:])
        leaf = leaf._replace(found=_cheapest([leaf.found, *luckier]))
        grown, worthwhile = [_Tree([leaf])], (1 - _LEAST_GAIN) * leaf.found.cost
        hopeful = {split.leaves[0].conditions: split for split in splits if split.cost < worthwhile + _HOPE}
        splits = sorted(hopeful.values(), key=lambda split: split.cost)
        followed = (1 if depth else 2) + (leaf.found.cost < _WORDY * 2)  # the best first split may not grow best
        for split in splits[:followed]:
            below, above = map(self.grow, split.leaves)
            tree = _Tree(below.leaves + above.leaves, split.price + below.price + above.price)
            if tree.cost < worthwhile:
                grown.append(tree)
        return min(grown, key=lambda tree: tree.cost)

    def split(self, leaf: _Leaf, position: int, highest_below: float) -> _Tree:
        """A rule for each side of a cut, which is then moved to where those two rules fit best."""
        evidence = leaf.evidence
        values = evidence.batch.x[evidence.batch.starts, position]
        order, places = _cuts(values)
        for moves_left in (2, 1, 0):
            sides = [self.leaf(leaf.decisions[side]) for side in (values <= highest_below, values > highest_below)]
            below, above = (
                evidence.log_likelihoods(found.rule.ranking(evidence.batch), max(found.noise, 0.02))
                for found in (side.found for side in sides)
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
        if width <= _WIDE and advantage.max() < current + 1:  # nearby cuts may do as well, and one be rounder
            here = int(np.flatnonzero(values[order[places]] == highest_below)[0])
            worse = np.concatenate([[-1], np.flatnonzero(advantage < current - 1), [len(places)]])
            first, last = places[worse[worse < here].max() + 1], places[worse[worse > here].min() - 1]
            gap = (float(values[order[first]]), float(values[order[last + 1]]))
        lines = line_between(position, *gap, self.inputs[position], wide=width > _WIDE)
        conditions = [replace(line, nearest=seen) if width > _WIDE else line for line, seen in zip(lines, gap)]
        leaves = [side._replace(conditions=(*leaf.conditions, line)) for line, side in zip(conditions, sides)]
        return _Tree(leaves, -1.5 * math.log(max(width, _NARROWEST_GAP)))


def _cheapest(found: Iterable[Found]) -> Found:
    return min(found, key=lambda one: one.cost)


def _says_as_much(whole: _Leaf, *sides: _Leaf) -> bool:
    """Whether one rule of no more pieces makes as many picks. A key is dearer than a split, but plainer to read."""

    def pieces(leaf: _Leaf) -> int:
        return len(leaf.found.rule.terms) + len(leaf.found.rule.keys or ())

    def hits(leaf: _Leaf) -> int:
        return int(leaf.evidence.hits(leaf.found.rule.ranking(leaf.evidence.batch)).sum())

    return pieces(whole) <= sum(map(pieces, sides)) and hits(whole) >= sum(map(hits, sides))


def _cuts(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order of the decisions, and the places in it after which they can be cut."""
    order = np.argsort(values, kind="stable")
    places = np.flatnonzero(np.diff(values[order]) > 0)
    return order, places[(places + 1 >= _FEWEST_DECISIONS) & (places + 1 <= len(values) - _FEWEST_DECISIONS)]


def _promising_cuts(evidence: Evidence, inputs: tuple[Input, ...], found: Found) -> list[tuple[int, float]]:
    """Where the rule's misses gather on one side, or the sides pull one shared fit in opposite directions."""
    batch, scores = evidence.batch, found.rule.ranking(evidence.batch)
    missed = ~evidence.hits(scores)
    contexts = {position: batch.x[batch.starts, position] for position, one in enumerate(inputs) if one.context}
    if not contexts:
        return []
    uneven = _strained_cuts(contexts, (missed - missed.mean())[:, None] / math.sqrt(missed.var() * len(missed) or 1))
    uneven = [cut for cut in uneven[:1] if cut[0] > _UNEVEN]
    # With few decisions, one long rule can fit what two short ones would say better.
    pieces = len(found.rule.terms) + len(found.rule.keys or ())
    wordy = pieces > 2 and found.cost < _WORDY * pieces
    if (
        not uneven
        and not wordy
        and pieces < _PATCHY
        and found.noise < _MUCH_NOISE
        and evidence.near_misses(scores, found.noise) <= FEW_NEAR_MISSES
    ):
        return []  # what it misses is noise
    cuts = {position: _cuts(values) for position, values in contexts.items()}
    if wordy and sum(len(places) for _, places in cuts.values()) <= _FEW_CUTS:
        return [(p, value) for p, (order, places) in cuts.items() for value in contexts[p][order[places]].tolist()]
    columns, scales = standardised(evidence, batch.x)
    if not (columns := columns[:, np.isfinite(scales)]).size:
        return []
    fit = evidence.fit(columns @ fit_linear(evidence, columns, noise=0.01, ridge=1.0).weights, 0.01)
    root = whitened(evidence, fit, columns)
    pulls = batch.sum(columns * fit.surprise[:, None])
    pulls = np.linalg.solve(np.linalg.cholesky(root.T @ root + np.eye(root.shape[1])), (pulls - pulls.mean(0)).T).T
    ranked = _strained_cuts(contexts, pulls)
    ranked = [cut for cut in ranked[:3] if cut[0] > max(5, 0.2 * ranked[0][0])]
    ranked[2:] = [cut for cut in uneven if cut[1] not in [other[1] for other in ranked]] or ranked[2:]
    return [(position, value) for _, position, value in ranked]


def _strained_cuts(contexts: dict[int, np.ndarray], pulls: np.ndarray) -> list[tuple[float, int, float]]:
    """For each input of the context, the cut whose sides differ most in these pulls: its strain, input and value."""
    ranked = []
    for position, values in contexts.items():
        order, places = _cuts(values)
        if len(places):
            below = (places + 1) / len(values)
            strain = (pulls[order].cumsum(axis=0)[places] ** 2).sum(axis=1) / (below * (1 - below))
            ranked.append((float(strain.max()), position, float(values[order[places[strain.argmax()]]])))
    return sorted(ranked, reverse=True)
