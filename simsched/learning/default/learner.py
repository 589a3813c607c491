"""The default learner: it finds rules, adds boosted trees where they help, and learns when to wait.

A recorded wait can be read in three ways, and the learner keeps the one that explains the demonstrator best:

- idling: the wait says nothing about the ranking, and only f_act has to explain it;
- holding out: the demonstrator preferred a candidate that could not start yet;
- choosy: no candidate that could start was good enough.
"""

import numpy as np
from msgspec.structs import replace

from simsched.learning.model.acting import fit_act
from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence, Lessons
from simsched.learning.model.rankers import Listwise
from simsched.learning.model.rules import Rule, scores_by
from simsched.learning.model.style import Style

from .boosting import boost
from .rule_search import find_rules

_MOST_ROWS = 200_000  # Waits are interpreted, and f_act is fitted, on a sample of at most this many candidates.
_WELL_EXPLAINED = 0.95  # If idling explains this share of waits and of actions, the slower holding out is not tried.
# Where the rules miss no more than this number or this share of picks, trees spoil more picks than they mend.
_FEW_MISSES, _SMALL_SHARE = 2, 0.005
_FEWEST_FOR_TREES = 30  # With fewer decisions, a held-out fold is too small to show that trees help.


def fit_rules(lessons: Lessons, inputs: tuple[Input, ...]) -> Style:
    """Finds the rules, under the interpretation of waits that explains the demonstrator best."""
    sample = lessons.sample(_MOST_ROWS)
    idling = _rules_for(sample, inputs, ranks_blocked=False)
    could_act = sample.batch.max(sample.batch.feasible)
    agreed, free_waits = idling.agreement(sample), ~sample.acted & could_act
    if not free_waits.any():
        return idling
    mixed = could_act & ~sample.batch.min(sample.batch.feasible)
    rates = [agreed[some].mean() for some in (free_waits, mixed & sample.acted) if some.any()]
    if (free_waits & mixed).any() and min(rates) < _WELL_EXPLAINED:
        holding_out = _rules_for(sample, inputs, ranks_blocked=True)
        gains = sample.weights * (holding_out.agreement(sample).astype(int) - agreed)
        if gains.sum() > np.sqrt(gains @ gains):  # by more than one standard error
            return holding_out
    choosy = _choosy_rules(sample, inputs)
    if choosy.act is None and idling.act is None:  # The waits are noise, and would only clutter the rules.
        return idling
    return choosy if sample.weights @ choosy.agreement(sample) >= sample.weights @ agreed else idling


def _choosy_rules(sample: Lessons, inputs: tuple[Input, ...]) -> Style:
    """Treats waiting as one more candidate, so that each wait also shows what a poor candidate looks like."""
    evidence = sample.with_waiting_as_candidate(inputs).evidence(waits_for_blocked=True)
    rules = find_rules(evidence, inputs, thresholds=False)  # f_act will say what is good enough.
    if len(rules) == 1:  # A single rule's intercept ranks nothing, and f_act finds the threshold anew.
        intercept = (len(inputs) - 1,)
        rules = (replace(rules[0], terms=tuple(pair for pair in rules[0].terms if pair[1].inputs != intercept)),)
    return _completed(Style(ranker=Listwise(rules), ranks_blocked=False), sample, sample.evidence(False))


def _rules_for(sample: Lessons, inputs: tuple[Input, ...], ranks_blocked: bool) -> Style:
    evidence = sample.evidence(ranks_blocked)
    rules = find_rules(evidence, inputs) if len(evidence) else (Rule((), ()),)
    return _completed(Style(ranker=Listwise(rules), ranks_blocked=ranks_blocked), sample, evidence)


def with_trees(style: Style, lessons: Lessons, inputs: tuple[Input, ...]) -> Style:
    """Adds boosted trees to a style's rules, if they do better on episodes that they have not seen."""
    assert isinstance(style.ranker, Listwise)
    evidence = lessons.evidence(style.ranks_blocked)
    rules = style.ranker.rules
    scores = scores_by(rules, evidence.batch)
    few_misses = max(_FEW_MISSES, _SMALL_SHARE * len(evidence))
    if len(evidence) < _FEWEST_FOR_TREES or (~evidence.hits(scores)).sum() <= few_misses:
        return style
    if (forest := boost(evidence, scores, inputs)) is None:
        return style
    boosted = replace(style, ranker=Listwise(rules, forest))
    return _completed(boosted, lessons.sample(_MOST_ROWS), evidence.sample(_MOST_ROWS))


def _completed(style: Style, lessons: Lessons, evidence: Evidence) -> Style:
    """Adds the rate of noise and f_act to a style that has only its ranker."""
    noise = evidence.likeliest_noise(style.scores(evidence.batch)) if len(evidence) else 0.0
    return replace(style, noise=noise, act=fit_act(lessons, style.scores(lessons.batch)))
