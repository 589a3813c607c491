"""Finding where in the context the demonstrator changes rule: a small tree of conditions, with a rule in each leaf.

Every cost here is in units of log-likelihood: a rule's loss on its decisions, plus a price for each thing it names.
"""

import math
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import Condition, Rule, Rules, rule_inputs

from .cuts import WORDY, Cut, places_to_cut, promising_cuts
from .key_search import price_of
from .ranking_search import find_rule, refitted, with_sum
from .rounding import line_between, rounded
from .term_search import Found

MOST_CONDITIONS = 3  # on one rule
_MOST_ROWS = 20_000  # The search sees a sample of at most this many candidates.
_LEAST_GAIN = 0.04  # A split must save this share of the cost. Finer distinctions are left to the boosted trees.
_HOPE = 3.0  # A split that fails by no more than this is still followed, since it may pay once its sides are split.
_REPEAT = 1.2  # the discount for an input that another rule has already named
_TWIN = 5.0  # the surcharge for two rules on the very same inputs, which are probably one rule
# A few episodes often fit several trees equally well. People change their approach at the first question and only vary
# it at later ones, so of two worthwhile splits, one that parts like rules is charged up to this much more.
_PARTING = 4.0
_SHARED_KEY_SLACK = 1.01  # A rule takes on the others' first key if its cost rises by no more than this, plus _HOPE.

# A condition's price is _GAP_PRICE times minus the logarithm of its gap: the share of the input's range that lies
# between the values seen on its two sides. Above _WIDE, the data leave the threshold open, and the rule says so.
_GAP_PRICE, _NARROWEST_GAP, _WIDE = 1.5, 0.003, 0.05
_MOST_MOVES = 2  # of a cut, towards where the rules on its two sides fit best
_AS_GOOD = 1.0  # Cuts whose log-likelihoods differ by less than this cannot be told apart.
_LEAST_NOISE = 0.02  # keeps one stray pick from deciding where a cut goes

# Once _ENOUGH_SEARCHES have each found a rule of _SLOW_TO_FIND terms or more, on decisions of which the share _ALIKE
# are the same, their rules are refitted in place of another search.
_ALIKE, _ENOUGH_SEARCHES, _SLOW_TO_FIND = 0.9, 2, 3


class _Leaf(NamedTuple):
    """The decisions that meet some conditions, with their rule."""

    conditions: tuple[Condition, ...]
    decisions: np.ndarray
    evidence: Evidence
    found: Found
    brief: bool = True  # whether the rule comes from a brief search only


class _Tree(NamedTuple):
    leaves: list[_Leaf]
    price: float = 0.0  # of the conditions

    @property
    def cost(self) -> float:
        """The cost of all rules and conditions, adjusted for the inputs that the rules share."""
        read = {frozenset(rule_inputs((leaf.found.rule,))) for leaf in self.leaves}
        repeats, twins = sum(map(len, read)) - len(frozenset().union(*read)), len(self.leaves) - len(read)
        return self.price + sum(leaf.found.cost for leaf in self.leaves) - _REPEAT * repeats + _TWIN * twins


def find_rules(evidence: Evidence, inputs: tuple[Input, ...], thresholds: bool = True) -> Rules:
    """Returns rules whose conditions share out the decisions. Without `thresholds`, they have no keys or bends."""
    evidence = evidence.sample(_MOST_ROWS)
    search = _Search(evidence, inputs, thresholds)
    with threadpool_limits(1, "blas"):  # On such thin matrices, threads mostly wait for each other.
        tree = search.grow(search.leaf(np.arange(len(evidence))))
        leaves = search.sharing_a_key(search.rejoined(tree.leaves))
    rules = []
    for conditions, _, part, found, _ in leaves:
        rule = rounded(found.rule, part, inputs)
        rules.append(replace(rule, conditions=conditions, share=len(part) / len(evidence)))
    return tuple(rules)


class _Search:
    """Grows the tree of conditions, and then tidies its leaves."""

    def __init__(self, evidence: Evidence, inputs: tuple[Input, ...], thresholds: bool) -> None:
        self.evidence, self.inputs, self.thresholds = evidence, inputs, thresholds
        self.contexts = evidence.batch.x[evidence.batch.starts]
        self._found: dict[bytes, Found] = {}  # Several orders of splits lead to the same decisions.
        self._searched: list[tuple[np.ndarray, Rule]] = []

    def leaf(self, decisions: np.ndarray) -> _Leaf:
        """Returns these decisions with their rule, from a brief search."""
        part, key = self.evidence.take(decisions), decisions.tobytes()
        if key not in self._found:
            if len(alike := self.alike(decisions)) >= _ENOUGH_SEARCHES:
                self._found[key] = _cheapest(refitted(rule, part, self.inputs) for rule in alike)
            else:
                self._found[key] = found = find_rule(part, self.inputs, True, self.thresholds)
                self._searched += [(decisions, found.rule)] * (len(found.rule.terms) >= _SLOW_TO_FIND)
        return _Leaf((), decisions, part, self._found[key])

    def alike(self, decisions: np.ndarray) -> list[Rule]:
        """Returns the rules that earlier searches found on nearly the same decisions."""
        return [
            rule
            for seen, rule in self._searched
            if len(np.intersect1d(seen, decisions, assume_unique=True)) >= _ALIKE * max(len(seen), len(decisions))
        ]

    def finished(self, leaf: _Leaf) -> _Leaf:
        """Returns a leaf with its rule from a full search."""
        if not leaf.brief:
            return leaf
        found = _cheapest([leaf.found, find_rule(leaf.evidence, self.inputs, False, self.thresholds)])
        return leaf._replace(found=found, brief=False)

    def rejoined(self, leaves: list[_Leaf]) -> list[_Leaf]:
        """Finishes the leaves, and undoes each split that only made up for the brevity of the first rules."""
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
        """Offers the commonest first key to all rules, whose own decisions may never have shown it."""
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
                leaf = leaf._replace(found=found) if found.cost <= leaf.found.cost * _SHARED_KEY_SLACK + _HOPE else leaf
            shared.append(leaf)
        return shared

    def grow(self, leaf: _Leaf) -> _Tree:
        """Splits a leaf as far as that pays. Brief rules guide it, since a full search for each would be slow."""
        best = self.best_split(leaf)
        if len(best.leaves) == 1 or not (leaf.found.long and any(one.found.long for one in best.leaves)):
            return best
        whole = self.finished(leaf)
        return best if best.cost < (1 - _LEAST_GAIN) * whole.found.cost else _Tree([whole])

    def best_split(self, leaf: _Leaf) -> _Tree:
        """Returns the cheapest tree for a leaf's decisions, which may be the leaf itself."""
        if (depth := len(leaf.conditions)) == MOST_CONDITIONS:
            return _Tree([leaf])
        splits = [self.split(leaf, cut) for cut in promising_cuts(leaf.evidence, self.inputs, leaf.found)]
        # Shaving off a few decisions may seem to pay only because the search was luckier on the rest.
        luckier = (refitted(rule, leaf.evidence, self.inputs) for rule in self.alike(leaf.decisions)[1:])
        leaf = leaf._replace(found=_cheapest([leaf.found, *luckier]))
        grown, worthwhile = [], (1 - _LEAST_GAIN) * leaf.found.cost
        hopeful = {split.leaves[0].conditions: split for split in splits if split.cost < worthwhile + _HOPE}
        splits = sorted(hopeful.values(), key=lambda split: split.cost)
        # The best first split may not grow best, so more are followed at the root, and where searches are cheap.
        followed = (1 if depth else 2) + (leaf.found.cost < WORDY * 2)
        for split in splits[:followed]:
            below, above = map(self.grow, split.leaves)
            tree = _Tree(below.leaves + above.leaves, split.price + below.price + above.price)
            if tree.cost < worthwhile:
                grown.append((tree, _likeness(below, above)))
        return min(grown, key=lambda pair: pair[0].cost + _PARTING * pair[1])[0] if grown else _Tree([leaf])

    def split(self, leaf: _Leaf, cut: Cut) -> _Tree:
        """Finds a rule for each side of a cut, and then moves the cut to where those two rules fit best."""
        evidence, (_, position, highest_below) = leaf.evidence, cut
        values = evidence.batch.x[evidence.batch.starts, position]
        order, places = places_to_cut(values)
        for moves_left in range(_MOST_MOVES, -1, -1):
            sides = [self.leaf(leaf.decisions[side]) for side in (values <= highest_below, values > highest_below)]
            below, above = (
                evidence.log_likelihoods(found.rule.ranking(evidence.batch), max(found.noise, _LEAST_NOISE))
                for found in (side.found for side in sides)
            )
            advantage = (evidence.weights * (below - above))[order].cumsum()[places]
            current = advantage[values[order[places]] == highest_below][0]
            if not moves_left or advantage.max() < current + _AS_GOOD:
                break
            highest_below = values[order[places[advantage.argmax()]]]
        gap = (float(highest_below), float(values[values > highest_below].min()))
        # Few episodes can be parted equally well in several ways. The widest gap is the least likely to be chance.
        scale = np.log if self.contexts[:, position].min() > 0 else np.asarray
        width = np.ptp(scale(gap)) / np.ptp(scale(self.contexts[:, position]))
        if width <= _WIDE and advantage.max() < current + _AS_GOOD:  # A nearby cut may do as well, and be rounder.
            here = int(np.flatnonzero(values[order[places]] == highest_below)[0])
            worse = np.concatenate([[-1], np.flatnonzero(advantage < current - _AS_GOOD), [len(places)]])
            first, last = places[worse[worse < here].max() + 1], places[worse[worse > here].min() - 1]
            gap = (float(values[order[first]]), float(values[order[last + 1]]))
        lines = line_between(position, *gap, self.inputs[position], wide=width > _WIDE)
        conditions = [replace(line, nearest=seen) if width > _WIDE else line for line, seen in zip(lines, gap)]
        leaves = [side._replace(conditions=(*leaf.conditions, line)) for line, side in zip(conditions, sides)]
        return _Tree(leaves, -_GAP_PRICE * math.log(max(width, _NARROWEST_GAP)))


def _likeness(below: _Tree, above: _Tree) -> float:
    """Returns the greatest share of their inputs that a rule on one side has in common with a rule on the other."""
    sides = ([set(rule_inputs((leaf.found.rule,))) for leaf in side.leaves] for side in (below, above))
    return max(len(one & other) / max(1, len(one | other)) for one, other in product(*sides))


def _cheapest(found: Iterable[Found]) -> Found:
    return min(found, key=lambda one: one.cost)


def _says_as_much(whole: _Leaf, *sides: _Leaf) -> bool:
    """Whether one rule with no more terms and keys gets as many picks right. It may cost more, but reads better."""

    def hits(leaf: _Leaf) -> int:
        return int(leaf.evidence.hits(leaf.found.rule.ranking(leaf.evidence.batch)).sum())

    return whole.found.pieces <= sum(side.found.pieces for side in sides) and hits(whole) >= sum(map(hits, sides))
