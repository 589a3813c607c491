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

_MANY_NEAR_MISSES = 0.2  # of the decisions; such a demonstrator weighs things up, and is unlikely to sort


def find_rule(evidence: Evidence, inputs: tuple[Input, ...], brief: bool = False, thresholds: bool = True) -> Found:
    plain = find_sum(evidence, inputs, brief, bends=thresholds)
    if not thresholds:
        return plain
    search = KeySearch(evidence, inputs, brief)
    tried: dict[Keys, Found] = {(): plain}

    def attempt(keys: Keys) -> Found:
        """The best rule so far, once these keys have been tried."""
        # A long sum is slow to find, so then only one list of keys gets a search of its own.
        if keys not in tried and sum(found.long for found in tried.values()) < 2:
            tried[keys] = with_sum(keys, search.price(keys), evidence, inputs, brief)
        return min(tried.values(), key=lambda found: found.cost)

    near_misses = evidence.near_misses(plain.rule.scores(evidence.batch.x), plain.noise)
    keys = search.best(hasty=True)
    hopeless = near_misses > _MANY_NEAR_MISSES and search.cost(keys) > plain.cost
    keys = keys if brief or hopeless or near_misses < FEW_NEAR_MISSES / 2 else search.best(hasty=False)
    plausible = search.cost(keys) < plain.cost
    best = attempt(_open_ended(keys) if plausible else obeyed(_open_ended(keys), evidence, 1.3 * plain.noise + 0.01))
    if len(best.rule.keys or ()) > 1 or (plausible and len(keys) > 2):  # the later keys may only patch a sum
        best = attempt(keys[:1])
    for _ in range(0 if brief else 3):
        before, keys, terms = best, best.rule.keys or (), best.rule.terms
        # Those keys were chosen beside a single term. Beside the whole sum, they may be better placed or needless.
        if len(terms) > 1:
            moved = _open_ended(search.improved((*keys, Key(by=terms))))
            attempt(obeyed(moved, evidence, 1.3 * best.noise + 0.01))
        for pair in terms if len(terms) > 1 else ():
            if (key := _as_key(*pair, inputs)) and obeyed((*keys, key), evidence, 1.3 * best.noise) == (*keys, key):
                attempt(search.placed((*keys, key), tuple(other for other in terms if other != pair)))
        if keys and (len(terms) > 1 or not keys[-1].where):
            attempt(keys[:-1])
        if (best := attempt(())) is before or best.long:
            break
    return best if best.rule.terms else _softened(best, evidence)


def _as_key(weight: float, term: Term, inputs: tuple[Input, ...]) -> Key | None:
    """What a term would say if it outranked all the others, where that is an exception."""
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
    """With a last key that sorts everyone as its sum, so that a close call gets its probability."""
    *keys, last = found.rule.keys or (Key(),)
    if last.where or not last.by:
        return found
    left = evidence.among(leaders(keys, evidence.batch))
    column, scales = standardised(left, total(last.by, left.batch.x)[:, None])
    sharpness = max(float(fit_linear(left, column, np.ones(1)).weights[0]), 1.0) / float(scales[0])
    terms = tuple((sharpness * weight, term) for weight, term in last.by)
    return found._replace(rule=replace(found.rule, keys=tuple(keys) or UNSET, terms=terms))


def with_sum(keys: Keys, price: float, evidence: Evidence, inputs: tuple[Input, ...], brief: bool) -> Found:
    return _after(keys, price, find_sum(evidence.among(leaders(keys, evidence.batch)), inputs, brief))


def refitted(rule: Rule, evidence: Evidence, inputs: tuple[Input, ...]) -> Found:
    keys = rule.keys or ()
    found = refit_sum(evidence.among(leaders(keys, evidence.batch)), inputs, rule.terms)
    return _after(keys, price_of(keys, inputs, math.log(1 + len(by_relevance(evidence)))), found)


def _after(keys: Keys, price: float, found: Found) -> Found:
    cost = found.cost * (1 + LEAST_GAIN * len(keys)) + price
    return found._replace(rule=replace(found.rule, keys=keys or UNSET), cost=cost)


def _open_ended(keys: Keys) -> Keys:
    """Without the last key that sorts everyone, whose place a sum will take."""
    sums = [place for place, key in enumerate(keys) if len(key.by) > 1]
    return keys[: sums[0]] if sums else keys[:-1] if keys and not keys[-1].where else keys
