"""Numbers as a person would give them, wherever that changes next to no pick."""

import math
from functools import lru_cache

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import BENT_SHAPES, Condition, Rule, Sum, leaders, total

_MOST_CHANGED = 0.01  # Rounding may change at most this share of the picks.
# It may cost this much log-likelihood, or this share of the loss if that is more.
_MOST_LOSS, _MOST_LOSS_SHARE = 2.0, 0.001
_MOST_DIGITS = 15  # as many as a float holds
_USUAL_DIGITS = 4  # of a weight that cannot be rounded further
_ROUND = 1.5  # the oddness of a number such as 3 or 25
_UNITS_TRIED = 4  # how many terms are each tried as the one with weight 1
# How strongly a threshold is drawn to the middle of its gap, against being round: in a wide gap, and otherwise.
_PULL_IF_WIDE, _PULL = 1.0, 0.2
# Beside its oddness, what makes a weight awkward to read: each power of ten away from 1, and being a fraction.
_PER_POWER, _FRACTION = 0.3, 0.6


def _to_digits(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


@lru_cache(4096)
def _oddness(number: float) -> float:
    """Says how far a number is from round: its count of digits, less half for a final 5. Powers of ten have 0."""
    digits = f"{abs(number):.{_MOST_DIGITS - 1}e}".partition("e")[0].replace(".", "").rstrip("0")
    return len(digits) / 2 - 0.5 if digits in ("", "1") else len(digits) - 0.5 * digits.endswith("5")


def _rounder(number: float, most_digits: int = _USUAL_DIGITS) -> list[float]:
    """Returns the round numbers on either side of a number, the roundest first."""
    if not number:
        return [0.0]
    power = math.floor(math.log10(abs(number)))
    steps = [size * 10.0 ** (power - digits) for digits in range(most_digits) for size in (5, 1)]
    near = {_to_digits(side(number / step) * step, _MOST_DIGITS) for step in steps for side in (math.floor, math.ceil)}
    return sorted(near, key=lambda one: (_oddness(one), abs(one - number)))


def line_between(position: int, low: float, high: float, one: Input, wide: bool) -> tuple[Condition, Condition]:
    """Returns the conditions for either side of a line between two values.

    People draw lines at round numbers. In a `wide` gap it also matters that the line is near the middle.
    """
    scale = math.log if low > 0 else float  # Amounts are compared by their ratio.
    middle, half = (scale(low) + scale(high)) / 2, (scale(high) - scale(low)) / 2 or 1.0
    centre = math.exp(middle) if low > 0 else middle
    digits = 2 + math.ceil(math.log10(1 + abs(centre) / (high - low)))
    options = [*_rounder(centre, min(digits, _MOST_DIGITS)), 0.0, high, low]
    options = [0.5] if one.flag else [number for number in options if low <= number <= high]
    pull = _PULL_IF_WIDE if wide and not (high - low == 1 and low.is_integer()) else _PULL
    line = min(options, key=lambda n: _oddness(n) + pull * round(((scale(n) - middle) / half) ** 2, 6))
    below, above = (Condition(position, line, side, line, line == high or UNSET) for side in (False, True))
    return below, above


def rounded(rule: Rule, evidence: Evidence, inputs: tuple[Input, ...]) -> Rule:
    """Returns the rule with round thresholds and weights."""
    for place, key in enumerate(rule.keys or ()):
        for condition in (condition for condition in key.where if not inputs[condition.input].flag):
            rule = _with_round_threshold(rule, place, condition, evidence)
    return _with_round_sum(rule, evidence.among(leaders(rule.keys or (), evidence.batch)), inputs)


def _with_round_threshold(rule: Rule, place: int, condition: Condition, evidence: Evidence) -> Rule:
    """Drops two or more digits of a threshold if that loses at most one pick, which may have been noise."""
    keys, hits = list(rule.keys or ()), evidence.hits(rule.ranking(evidence.batch))
    key = keys[place]
    for number in [0.0, *_rounder(condition.threshold)]:
        if _oddness(number) <= _oddness(condition.threshold) - 2:
            line = Condition(condition.input, number, condition.above, number)
            keys[place] = replace(key, where=tuple(line if one == condition else one for one in key.where))
            found = evidence.hits((trial := replace(rule, keys=tuple(keys))).ranking(evidence.batch))
            if found.sum() >= hits.sum() - 1 and (found != hits).mean() <= _MOST_CHANGED / 2:
                return trial
    return rule


def _with_round_sum(rule: Rule, evidence: Evidence, inputs: tuple[Input, ...]) -> Rule:
    """Rounds a sum's weights and bends, in the unit of one of its terms. `evidence` is what the keys leave tied."""
    terms = tuple((weight, term) for weight, term in rule.terms if weight)
    if not terms:
        return replace(rule, terms=())
    batch, scores = evidence.batch, total(terms, evidence.batch.x)
    noise, picks = evidence.likeliest_noise(scores), batch.best_rows(scores)

    def loss(trial: np.ndarray) -> float:
        return float(-evidence.weights @ evidence.log_likelihoods(trial, noise))

    limit = loss(scores) + max(_MOST_LOSS, _MOST_LOSS_SHARE * loss(scores))

    def will_do(trial: Sum, scale: float, most_loss: float) -> bool:
        found = Rule((), trial, scale=scale).scores(batch.x)
        return bool((batch.best_rows(found) != picks).mean() <= _MOST_CHANGED and loss(found) <= most_loss)

    def in_unit(scale: float) -> Rule:
        exact = tuple((weight / scale, term) for weight, term in terms)
        for place in reversed(range(len(exact))):
            (weight, term), now = exact[place], loss(scale * total(exact, batch.x))
            for number in _rounder(weight) if abs(weight) != 1 else ():
                trial = (*exact[:place], (number, term), *exact[place + 1 :])
                # A number with two digits is hardly likelier to be the true one, so it may cost little.
                if number and will_do(trial, scale, limit if _oddness(number) <= _ROUND else now + _MOST_LOSS / 4):
                    exact = trial
                    break
            else:
                exact = (*exact[:place], (_to_digits(weight, _USUAL_DIGITS), term), *exact[place + 1 :])
        return replace(rule, terms=exact, scale=scale)

    while len(terms) > 1 and will_do(terms[:-1], 1.0, limit + _MOST_LOSS):
        terms = terms[:-1]
    limit = max(limit, loss(total(terms, batch.x)) + 1)
    for place, (weight, term) in enumerate(terms):
        if term.shape in BENT_SHAPES:
            options = (((weight, replace(term, point=point)),) for point in [0.0, *_rounder(term.point)])
            trials = (terms[:place] + option + terms[place + 1 :] for option in options)
            terms = next((trial for trial in trials if will_do(trial, 1.0, limit)), terms)
    units = sorted(terms, key=lambda pair: (inputs[pair[1].inputs[0]].flag, pair[1].shape == "step"))[:_UNITS_TRIED]
    versions = (in_unit(abs(weight)) for weight, _ in units)
    return min(versions, key=lambda one: sum(_awkwardness(abs(weight)) for weight, _ in one.terms))


def _awkwardness(weight: float) -> float:
    return _oddness(weight) + _PER_POWER * abs(math.log10(weight)) + _FRACTION * (weight < 1)
