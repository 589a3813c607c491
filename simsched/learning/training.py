"""From demonstrations to a model, by any learner."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from msgspec.structs import replace

from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.version import VERSION
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, first_seen_codes
from simsched.learning.default.linear import fit_linear
from simsched.learning.explaining.fidelity import with_misses
from simsched.learning.model.classifiers import Fitter, fit_classifier
from simsched.learning.model.encoding import Input, encode_table, fit_inputs
from simsched.learning.model.file import Model, Person, Training
from simsched.learning.model.likelihood import Lessons
from simsched.learning.model.style import Style
from simsched.learning.paper.classifiers import named_fitter
from simsched.learning.paper.formulations import FORMULATIONS, fit_paper_act, fit_priority

from .default import demonstrators as people
from .default import learner as default_learner
from .learners import DEFAULT, LEARNERS

_MOST_ROWS = 100_000  # for judging styles and leanings
_MOST_CALIBRATED = 4_000
_MOST_CELLS = 30_000_000  # candidates times inputs; the learners look at fewer still


def train(
    demos: Demonstrations,
    learner: str = DEFAULT,
    classifier: Any = None,
    tune: bool = True,
    trust: Mapping[str, float] | None = None,
    account: bool = True,
) -> Model:
    if classifier is None and learner not in LEARNERS:
        raise unknown("learner", learner, LEARNERS)
    if classifier is not None and learner not in FORMULATIONS:
        raise unknown("formulation for a classifier", learner, FORMULATIONS)
    weights = _weights(demos, trust or {})
    if not weights.all():
        demos, weights = demos.where(weights > 0), weights[weights > 0]
    inputs = fit_inputs(demos) if len(demos) else ()
    names = list(dict.fromkeys(demos.demonstrators.tolist()))
    kept, weights = _within_memory(demos, weights, len(inputs))
    lessons = _lessons(kept, weights, inputs)
    if learner in ("auto", "rules"):
        styles, style_of = _fit_styles(lessons, inputs, len(names), with_trees=learner == "auto")
    else:
        kind = learner.partition("-")[2]
        fitter = named_fitter(kind, tune) if kind else lambda x, y, w, _: fit_classifier(classifier, x, y, w)
        styles, style_of = [_fit_paper_style(learner, fitter, lessons, inputs)], np.zeros(len(names), int)
    persons = {}
    counts = np.bincount(first_seen_codes(demos.demonstrators.tolist()))
    for number, style in enumerate(styles):
        own = _of_style(lessons, style_of, number)
        leanings = {}
        if (
            learner in ("auto", "rules")
            and len(names) > 1
            and len(seen := own.sample(_MOST_ROWS).evidence(style.ranks_blocked))
        ):
            leanings = people.fit_leanings(seen.given(style.scores(seen.batch)), inputs, style.noise)
        for person in np.flatnonzero(style_of == number).tolist():
            weight = float((trust or {}).get(names[person], 1.0))
            persons[names[person]] = Person(number, int(counts[person]), weight, leanings.get(person))
        style = replace(style, share=len(own.batch) / len(lessons.batch))
        shown = kept.where(style_of[lessons.people] == number) if style_of.any() else kept
        styles[number] = with_misses(style, own, shown, inputs) if account else style
    name = learner if classifier is None else f"{learner}-{type(classifier).__name__}"
    training = Training(name, demos.episode_count, len(demos), int((demos.chosen == NOBODY).sum()), VERSION)
    named = {name: persons[name] for name in names if name}
    return Model(training=training, features=tuple(demos.features), inputs=inputs, styles=tuple(styles), people=named)


def _weights(demos: Demonstrations, trust: Mapping[str, float]) -> np.ndarray:
    """Trust is relative: the most trusted demonstrator's decisions count in full."""
    weights = np.ones(len(demos))
    names = sorted(set(demos.demonstrators.tolist()) - {""})
    for name, weight in trust.items():
        if name not in names:
            raise unknown("demonstrator", name, names)
        if not isinstance(weight, int | float) or not 0 <= weight < math.inf:
            raise SimschedError(f"the trust in {name} is {quoted(weight)}. Give a number, 0 or more; 1 is usual.")
        weights[demos.demonstrators == name] = weight
    return weights / (weights.max(initial=0) or 1)


def _within_memory(demos: Demonstrations, weights: np.ndarray, width: int) -> tuple[Demonstrations, np.ndarray]:
    """A random share of the decisions where all would not fit, with each demonstrator's first among them."""
    if (cells := len(demos.feasible) * width) <= _MOST_CELLS:
        return demos, weights
    kept = np.random.default_rng(0).random(len(demos)) < _MOST_CELLS / cells
    kept[np.unique(first_seen_codes(demos.demonstrators.tolist()), return_index=True)[1]] = True
    return demos.where(kept), weights[kept]


def _lessons(demos: Demonstrations, weights: np.ndarray, inputs: tuple[Input, ...]) -> Lessons:
    if not ((demos.chosen != NOBODY) & (demos.sizes > 1)).any():
        raise SimschedError(
            "no decision shows one candidate chosen over another, so there is nothing to learn. "
            "Give each decision a row for every candidate, with chosen set to 1 on one of them."
        )
    if all(one.context for one in inputs[:-1]):
        raise SimschedError("no feature differs between the candidates of a decision. Add a column that does.")
    chosen, awaited = (
        np.where(places == NOBODY, -1, demos.starts + places) for places in (demos.chosen, demos.awaited)
    )
    who = first_seen_codes(demos.demonstrators.tolist())
    return Lessons(encode_table(inputs, demos), chosen, awaited, weights, demos.episode_numbers, who)


def _of_style(lessons: Lessons, style_of: np.ndarray, number: int) -> Lessons:
    return lessons.take(np.flatnonzero(style_of[lessons.people] == number)) if style_of.any() else lessons


def _fit_styles(
    lessons: Lessons, inputs: tuple[Input, ...], people_count: int, with_trees: bool
) -> tuple[list[Style], np.ndarray]:
    styles, style_of = [default_learner.fit_rules(lessons, inputs)], np.zeros(people_count, int)
    sample = lessons.sample(_MOST_ROWS)
    if people_count > 1 and len(evidence := sample.evidence(styles[0].ranks_blocked)):
        groups = people.group(evidence, inputs, people_count)
        numbers = range(groups.max() + 1 if groups.any() else 0)
        apart = [default_learner.fit_rules(_of_style(lessons, groups, number), inputs) for number in numbers]
        # People who met different situations look different to the rough model, yet one set of rules may fit them all.
        gains = -styles[0].agreement(sample).astype(float)
        for number, style in enumerate(apart):
            gains += style.agreement(sample) & (groups[sample.people] == number)
        if gains.sum() - 2 * len(apart) > max(2 * np.sqrt(gains @ gains), 0.02 * len(gains)):
            styles, style_of = apart, groups
    if with_trees:
        styles = [default_learner.with_trees(s, _of_style(lessons, style_of, n), inputs) for n, s in enumerate(styles)]
    return styles, style_of


def _fit_paper_style(learner: str, fitter: Fitter, lessons: Lessons, inputs: tuple[Input, ...]) -> Style:
    ranker = fit_priority(learner, fitter, lessons, tuple(p for p, one in enumerate(inputs) if one.context))
    style = Style(ranker=ranker, ranks_blocked=True, act=fit_paper_act(fitter, lessons, ranker))
    evidence = lessons.sample(_MOST_CALIBRATED).evidence(waits_for_blocked=True)
    if not len(evidence):
        return style
    calibration = fit_linear(evidence, ranker.scores(evidence.batch)[:, None], ridge=0.1)
    return replace(style, sharpness=max(float(calibration.weights[0]), 0.01), noise=calibration.noise)
