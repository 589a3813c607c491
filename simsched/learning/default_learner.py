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
_WELL_EXPLAINED = 0.95  # of waits and of actions; then the slower reading is not tried
_NEARLY_ALL = 0.995  # of the picks; trees would spoil more of them than they mend


def has_free_waits(lessons: Lessons) -> bool:
    """Whether the demonstrator ever waited with a choice: something could start, and something could not."""
    batch = lessons.batch
    return bool((~lessons.acted & batch.max(batch.feasible) & ~batch.min(batch.feasible)).any())


def fit_rules(lessons: Lessons, inputs: tuple[Input, ...]) -> Style:
    """Rules under the reading of waits that explains the demonstrator better."""
    idling = _rules_for(lessons, inputs, ranks_blocked=False)
    if not has_free_waits(lessons):
        return idling
    sample = lessons.sample(_MOST_ROWS)
    agreed, free_waits = idling.agreement(sample), ~sample.acted & sample.batch.max(sample.batch.feasible)
    mixed = sample.batch.max(sample.batch.feasible) & ~sample.batch.min(sample.batch.feasible)
    rates = [agreed[some].mean() for some in (free_waits, mixed & sample.acted) if some.any()]
    if min(rates, default=1) >= _WELL_EXPLAINED:
        return idling
    holding_out = _rules_for(lessons, inputs, ranks_blocked=True)
    gains = sample.weights * (holding_out.agreement(sample).astype(int) - agreed)
    return holding_out if gains.sum() > np.sqrt(gains @ gains) else idling


def _rules_for(lessons: Lessons, inputs: tuple[Input, ...], ranks_blocked: bool) -> Style:
    evidence = lessons.sample(_MOST_ROWS).evidence(ranks_blocked)
    rules = find_rules(evidence, inputs) if len(evidence) else (Rule((), ()),)
    return _completed(Style(ranker=Listwise(rules), ranks_blocked=ranks_blocked), lessons, evidence)


def with_trees(style: Style, lessons: Lessons, inputs: tuple[Input, ...]) -> Style:
    assert isinstance(style.ranker, Listwise)
    evidence = lessons.evidence(style.ranks_blocked)
    rules = style.ranker.rules
    scores = rule_scores(rules, evidence.batch.x)
    if len(evidence) < 30 or evidence.hits(scores).mean() >= _NEARLY_ALL:
        return style
    if (forest := boost(evidence, scores, inputs)) is None:
        return style
    return _completed(replace(style, ranker=Listwise(rules, forest)), lessons, evidence.sample(_MOST_ROWS))


def _completed(style: Style, lessons: Lessons, evidence: Evidence) -> Style:
    lessons = lessons.sample(_MOST_ROWS)
    noise = evidence.likeliest_noise(style.scores(evidence.batch)) if len(evidence) else 0.0
    return replace(style, noise=noise, act=fit_act(lessons, style.scores(lessons.batch)))
