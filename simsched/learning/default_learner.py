"""The default learner: rules, then boosted trees where they help, then when to wait."""

import numpy as np
from msgspec.structs import replace

from .acting import fit_act
from .boosting import boost
from .encoding import Input
from .evidence import Evidence, Lessons
from .rankers import Listwise
from .rule_search import find_rules
from .rules import Rule, rule_scores
from .style import Style

_MOST_ROWS = 200_000  # for judging a reading and fitting f_act
_WAITS_EXPLAINED = 0.7  # by holding out for a blocked candidate; then no other reading is tried


def has_free_waits(lessons: Lessons) -> bool:
    """Whether the demonstrator ever waited with a choice: something could start, and something could not."""
    batch = lessons.batch
    return bool((~lessons.acted & batch.max(batch.feasible) & ~batch.min(batch.feasible)).any())


def fit_rules(lessons: Lessons, inputs: tuple[Input, ...]) -> Style:
    """Rules under the reading of waits that explains the demonstrator better."""
    if not has_free_waits(lessons):
        return _rules_for(lessons, inputs, ranks_blocked=False)
    sample = lessons.sample(_MOST_ROWS)
    holding_out = _rules_for(lessons, inputs, ranks_blocked=True)
    agreed = holding_out.agreement(sample)
    free_waits = ~sample.acted & sample.batch.max(sample.batch.feasible)
    if holding_out.act is None and agreed[free_waits].sum() >= _WAITS_EXPLAINED * free_waits.sum():
        return holding_out
    idling = _rules_for(lessons, inputs, ranks_blocked=False)
    gains = sample.weights * (idling.agreement(sample).astype(int) - agreed)
    return idling if gains.sum() > np.sqrt(gains @ gains) else holding_out


def _rules_for(lessons: Lessons, inputs: tuple[Input, ...], ranks_blocked: bool) -> Style:
    evidence = lessons.sample(_MOST_ROWS).evidence(ranks_blocked)
    rules = find_rules(evidence, inputs) if len(evidence) else (Rule((), ()),)
    return _completed(Style(ranker=Listwise(rules), ranks_blocked=ranks_blocked), lessons, evidence)


def with_trees(style: Style, lessons: Lessons, inputs: tuple[Input, ...]) -> Style:
    assert isinstance(style.ranker, Listwise)
    evidence = lessons.evidence(style.ranks_blocked)
    rules = style.ranker.rules
    if len(evidence) < 30 or (forest := boost(evidence, rule_scores(rules, evidence.batch.x), inputs)) is None:
        return style
    return _completed(replace(style, ranker=Listwise(rules, forest)), lessons, evidence.sample(_MOST_ROWS))


def _completed(style: Style, lessons: Lessons, evidence: Evidence) -> Style:
    lessons = lessons.sample(_MOST_ROWS)
    noise = evidence.likeliest_noise(style.scores(evidence.batch)) if len(evidence) else 0.0
    return replace(style, noise=noise, act=fit_act(lessons, style.scores(lessons.batch)))
