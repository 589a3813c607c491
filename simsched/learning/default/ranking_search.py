"""Finding one rule: a weighted sum alone, or sort keys and then a sum for the ties that they leave."""

import math

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import BENT_SHAPES, Condition, Key, Rule, Term, leaders, total

from .key_search import Keys, KeySearch, obeyed, price_of
from .linear import fit_linear, standardised
from .term_search import FEW_NEAR_MISSES, LEAST_GAIN, Found, find_sum, refit_sum
from .vocabulary import by_relevance

# A demonstrator whose picks the best sum narrowly misses this often is weighing things up, and is unlikely to sort.
_MANY_NEAR_MISSES = 0.2
# A key counts as obeyed if it is overruled no more often than by this multiple of the fitted noise, plus this rate.
_NOISE_MARGIN, _SPARE_NOISE = 1.3, 0.01
_MOST_REVISIONS = 3
_MOST_LONG_SUMS = 2  # A long sum is slow to find, so after this many no further list of keys gets a search.


def find_rule(evidence: Evidence, inputs: tuple[Input, ...], brief: bool = False, thresholds: bool = True) -> Found:
    """Returns the cheapest rule for these decisions.

    A `brief` search is quicker and finds shorter rules. Without `thresholds` there are no keys, and no term bends.
    """
    plain = find_sum(evidence, inputs, brief, bends=thresholds)
    if not thresholds:
        return plain
    trials = _Trials(evidence, inputs, brief, plain)
    trials.try_first_keys()
    for _ in range(0 if brief else _MOST_REVISIONS):
        trials.try_revisions_of(before := trials.best)
        if trials.best is before or trials.best.long:
            break
    return trials.best if trials.best.rule.terms else _softened(trials.best, evidence)


class _Trials:
    """The lists of keys that have been tried, each followed by the best sum for the ties that it leaves."""

    def __init__(self, evidence: Evidence, inputs: tuple[Input, ...], brief: bool, plain: Found) -> None:
        self._evidence, self._inputs, self._brief = evidence, inputs, brief
        self._search = KeySearch(evidence, inputs, brief)
        self._tried: dict[Keys, Found] = {(): plain}

    @property
    def best(self) -> Found:
        return min(self._tried.values(), key=lambda found: found.cost)

    def try_first_keys(self) -> None:
        """Tries the keys that fit best by themselves. Few near misses, or very many, justify only a hasty search."""
        search, evidence, plain = self._search, self._evidence, self._tried[()]
        near_misses = evidence.near_misses(plain.rule.scores(evidence.batch.x), plain.noise)
        keys = search.best(hasty=True)
        hopeless = near_misses > _MANY_NEAR_MISSES and search.cost(keys) > plain.cost
        if not (self._brief or hopeless or near_misses < FEW_NEAR_MISSES / 2):
            keys = search.best(hasty=False)
        plausible = search.cost(keys) < plain.cost
        self._try(_open_ended(keys) if plausible else self._obeyed(_open_ended(keys), plain.noise))
        if len(self.best.rule.keys or ()) > 1 or (plausible and len(keys) > 2):
            self._try(keys[:1])  # The later keys may only be making up for a missing sum.

    def try_revisions_of(self, found: Found) -> None:
        """The keys were chosen beside a single term. Beside the whole sum, they may be better placed or needless."""
        keys, terms = found.rule.keys or (), found.rule.terms
        if len(terms) > 1:
            self._try(self._obeyed(_open_ended(self._search.improved((*keys, Key(by=terms)))), found.noise))
            for pair in terms:
                key = _as_key(*pair, self._inputs)
                if key and obeyed((*keys, key), self._evidence, _NOISE_MARGIN * found.noise) == (*keys, key):
                    self._try(self._search.placed((*keys, key), tuple(other for other in terms if other != pair)))
        if keys and (len(terms) > 1 or not keys[-1].where):
            self._try(keys[:-1])

    def _obeyed(self, keys: Keys, noise: float) -> Keys:
        return obeyed(keys, self._evidence, _NOISE_MARGIN * noise + _SPARE_NOISE)

    def _try(self, keys: Keys) -> None:
        if keys not in self._tried and sum(found.long for found in self._tried.values()) < _MOST_LONG_SUMS:
            self._tried[keys] = with_sum(keys, self._search.price(keys), self._evidence, self._inputs, self._brief)


def _as_key(weight: float, term: Term, inputs: tuple[Input, ...]) -> Key | None:
    """Returns the key that a flag or a bent term would be if it outranked all other terms, or None."""
    position, one = term.inputs[0], inputs[term.inputs[0]]
    if len(term.inputs) > 1 or one.kind == "feasible" or not (one.flag or term.shape in BENT_SHAPES):
        return None
    point = 0.5 if one.flag else term.point
    if term.shape not in ("excess", "shortfall"):
        return Key((Condition(position, point, weight > 0, point),))
    above = term.shape == "excess"
    by = ((1.0 if above else -1.0, Term((position,))),)
    return Key((Condition(position, point, above, point),), by) if weight > 0 else None


def _softened(found: Found, evidence: Evidence) -> Found:
    """Turns a last key that sorts all candidates into a sum, so that a close call gets a probability."""
    *keys, last = found.rule.keys or (Key(),)
    if last.where or not last.by:
        return found
    left = evidence.among(leaders(keys, evidence.batch))
    column, scales = standardised(left, total(last.by, left.batch.x)[:, None])
    sharpness = max(float(fit_linear(left, column, np.ones(1)).weights[0]), 1.0) / float(scales[0])
    terms = tuple((sharpness * weight, term) for weight, term in last.by)
    return found._replace(rule=replace(found.rule, keys=tuple(keys) or UNSET, terms=terms))


def with_sum(keys: Keys, price: float, evidence: Evidence, inputs: tuple[Input, ...], brief: bool) -> Found:
    """Returns the rule that has these keys, and then the best sum for the ties that they leave."""
    return _after(keys, price, find_sum(evidence.among(leaders(keys, evidence.batch)), inputs, brief))


def refitted(rule: Rule, evidence: Evidence, inputs: tuple[Input, ...]) -> Found:
    """Returns a rule's keys and terms with their weights fitted to other decisions."""
    keys = rule.keys or ()
    found = refit_sum(evidence.among(leaders(keys, evidence.batch)), inputs, rule.terms)
    return _after(keys, price_of(keys, inputs, math.log(1 + len(by_relevance(evidence)))), found)


def _after(keys: Keys, price: float, found: Found) -> Found:
    """Puts keys in front of a sum, and adds what they cost."""
    cost = found.cost * (1 + LEAST_GAIN * len(keys)) + price
    return found._replace(rule=replace(found.rule, keys=keys or UNSET), cost=cost)


def _open_ended(keys: Keys) -> Keys:
    """Drops the last key if it sorts all candidates, since a sum will take its place."""
    sums = [place for place, key in enumerate(keys) if len(key.by) > 1]
    return keys[: sums[0]] if sums else keys[:-1] if keys and not keys[-1].where else keys
