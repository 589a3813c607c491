"""Measuring what a trained style depends on, and how well rules describe it."""

import numpy as np
from msgspec.structs import replace

from simsched.data.demonstrations.dataset import Demonstrations
from simsched.learning.default.rule_search import find_rules
from simsched.learning.model.batch import Batch
from simsched.learning.model.encoding import Input
from simsched.learning.model.findings import Classic, Effect, Findings
from simsched.learning.model.likelihood import Lessons
from simsched.learning.model.rankers import Listwise, Pairwise
from simsched.learning.model.rules import Rules, rule_inputs, scores_by
from simsched.learning.model.style import Account, Style
from simsched.learning.paper.anomalies import count_anomalies

from .classics import nearest_classic
from .effects import effects_of
from .misses import misses_of

# Samples of these sizes give shares to about one point, in seconds.
_MOST_ROWS, _MOST_PAIRS, _FEWEST_ROWS = 12_000, 20_000, 500
_FEWEST_TO_HOLD_OUT = 30  # decisions


def account_for(style: Style, lessons: Lessons, inputs: tuple[Input, ...]) -> Account:
    """Measures which features a style depends on, and finds rules to stand in for a ranker that has none."""
    batch = lessons.batch
    choices = batch.sizes if style.ranks_blocked else batch.sum(batch.feasible)
    lessons = lessons.take(np.flatnonzero(choices > 1)).sample(_MOST_ROWS)
    if not len(lessons.batch):
        return Account()
    if not isinstance(style.ranker, Listwise):
        pairs = int((lessons.batch.sizes**2).sum())
        lessons = lessons.sample(max(_FEWEST_ROWS, len(lessons.batch.x) * _MOST_PAIRS // pairs))
    batch = lessons.batch if style.ranks_blocked else lessons.batch.feasible_part()[0]
    picks = batch.best_rows(style.scores(batch))
    importance = _importance(style, batch, picks, inputs)
    if isinstance(style.ranker, Listwise):
        rules = style.ranker.rules
        fidelity = float(_agreement(rules, batch, picks).mean())
        return Account(importance, (), fidelity, {}, _findings(style, rules, batch, picks, inputs))
    # Every third decision is held out, so that the rules' fidelity is measured on decisions that they have not seen.
    held = np.arange(len(batch)) % 3 == 2 if len(batch) >= _FEWEST_TO_HOLD_OUT else np.ones(len(batch), bool)
    own = Lessons(batch, picks, picks, lessons.weights, lessons.episodes, lessons.people)
    rules = find_rules((own if held.all() else own.take(np.flatnonzero(~held))).evidence(True), inputs)
    anomalies = count_anomalies(style.ranker, batch) if isinstance(style.ranker, Pairwise) else {}
    fidelity = float(_agreement(rules, batch, picks)[held].mean())
    return Account(importance, rules, fidelity, anomalies, _findings(style, rules, batch, picks, inputs))


def with_misses(style: Style, lessons: Lessons, demos: Demonstrations, inputs: tuple[Input, ...]) -> Style:
    """Returns the style with its account, and with where its rules miss. `lessons` are the `demos`, encoded."""
    style = replace(style, account=account_for(style, lessons, inputs))
    if not (findings := style.account.findings):
        return style
    findings = replace(findings, misses=misses_of(style.rules, style.ranks_blocked, lessons, demos, inputs))
    return replace(style, account=replace(style.account, findings=findings))


def _findings(style: Style, rules: Rules, batch: Batch, picks: np.ndarray, inputs: tuple[Input, ...]) -> Findings:
    effects: list[tuple[Effect, ...]] = []
    classics: list[Classic | None] = []
    for rule in rules:
        decisions = np.flatnonzero(rule.applies(batch.x[batch.starts]))
        if not len(decisions):  # a rare rule may have no decision in the sample
            effects.append(())
            classics.append(None)
            continue
        part = batch.take(decisions)
        effects.append(effects_of(rule, part, inputs, None if style.complete else style.scores))
        classics.append(
            nearest_classic(part, (picks - batch.starts)[decisions] + part.starts, inputs, rule_inputs((rule,)))
        )
    return Findings(tuple(effects), tuple(classics), nearest_classic(batch, picks, inputs, rule_inputs(rules)))


def _agreement(rules: Rules, batch: Batch, picks: np.ndarray) -> np.ndarray:
    return batch.best_rows(scores_by(rules, batch)) == picks


def _importance(style: Style, batch: Batch, picks: np.ndarray, inputs: tuple[Input, ...]) -> dict[str, float]:
    """Returns the share of the picks that change when each feature is shuffled.

    A candidate's feature is shuffled within each decision, and a feature of the context between decisions.
    """
    rng = np.random.default_rng(0)
    within = np.lexsort((rng.random(len(batch.x)), batch.spread(np.arange(len(batch)))))
    across = batch.spread(rng.permutation(batch.starts))
    columns: dict[str, list[int]] = {}
    for position in style.inputs(len(inputs)):
        if style.ranks_blocked or inputs[position].kind != "feasible":
            columns.setdefault(inputs[position].feature, []).append(position)
    changed = {}
    for feature, positions in columns.items():
        x = batch.x.copy()
        x[:, positions] = x[:, positions][across if inputs[positions[0]].context else within]
        changed[feature] = round(float((batch.best_rows(style.scores(Batch(x, batch.sizes))) != picks).mean()), 4)
    return dict(sorted(changed.items(), key=lambda item: -item[1]))
