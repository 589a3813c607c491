"""From demonstrations to a model, by any learner."""

import dataclasses
import math
from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace

from simsched.core import registry
from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.version import VERSION
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, first_seen_codes
from simsched.learning.default.linear import fit_linear
from simsched.learning.explaining.fidelity import with_misses
from simsched.learning.habits.memories import HabitMemory, memory_of
from simsched.learning.model.classifiers import Fitter, fit_classifier
from simsched.learning.model.encoding import Input, encode_table, fit_inputs
from simsched.learning.model.file import EVERYONE, Model, Person, Training
from simsched.learning.model.likelihood import Lessons
from simsched.learning.model.memory import Pairing, date_of
from simsched.learning.model.rules import Rule
from simsched.learning.model.style import Style
from simsched.learning.paper.classifiers import named_fitter
from simsched.learning.paper.formulations import FORMULATIONS, fit_paper_act, fit_priority

from .default import demonstrators as people
from .default import learner as default_learner
from .learners import DEFAULT, LEARNERS
from .recorded_plans import OF_THE_DAY, is_history, plans_in, replayed_decisions
from .remembering import with_remembered

_RULE_LEARNERS = ("auto", "rules")
_MOST_ROWS = 100_000  # for judging styles and leanings
_MOST_CALIBRATED = 4_000  # rows, on which the scores of the paper's learners are turned into probabilities
_MOST_CELLS = 30_000_000  # candidates times inputs; the learners look at fewer still
_LEAST_GAIN_OF_STYLES = 0.02  # the share of decisions that several styles must get right beyond one
_LEAST_SHARPNESS = 0.01  # keeps a ranker's order even if the calibration finds it useless


def train(
    demos: Demonstrations,
    learner: str = DEFAULT,
    classifier: object = None,
    tune: bool = True,
    trust: Mapping[str, float] | None = None,
    account: bool = True,
) -> Model:
    """Learns a model.

    Args:
        demos: The decisions to learn from.
        learner: A name in `LEARNERS`, or a formulation if a `classifier` is given.
        classifier: The user's own scikit-learn classifier.
        tune: Whether the leaf size of the paper's trees is cross-validated.
        trust: A weight for each demonstrator by name.
        account: Whether to measure what `explain` says and to learn the habits for `optimize --like`. A model that
            is only run needs neither.
    """
    _require_learner(learner, classifier)
    if not (weights := _weights(demos, trust or {})).all():
        demos, weights = demos.where(weights > 0), weights[weights > 0]
    name = learner if classifier is None else f"{learner}-{type(classifier).__name__}"
    training = Training(name, demos.episode_count, len(demos), int((demos.chosen == NOBODY).sum()), VERSION)
    ours = {feature for domain in registry.domains().values() for feature in domain.feature_meanings}
    habits = _habits(demos, ours) if account else {}
    taught, weights, memory = _with_memory(demos, weights, ours)
    inputs = fit_inputs(taught) if len(taught) else ()
    kept, weights = _within_memory(taught, weights, len(inputs))
    lessons = _lessons(kept, weights, inputs)
    names = list(dict.fromkeys(kept.demonstrators.tolist()))
    if learner in _RULE_LEARNERS:
        styles, style_of = _fit_styles(lessons, inputs, len(names), with_trees=learner == "auto")
    else:
        styles = [_fit_paper_style(learner, _fitter(learner, classifier, tune), lessons, inputs)]
        style_of = np.zeros(len(names), int)
    leanings: dict[int, Rule] = {}
    for number, style in enumerate(styles):
        own = _of_style(lessons, style_of, number)
        if learner in _RULE_LEARNERS and len(names) > 1:
            leanings |= _leanings(style, own, inputs)
        style = replace(style, share=len(own.batch) / len(lessons.batch))
        shown = kept.where(style_of[lessons.people] == number) if style_of.any() else kept
        styles[number] = with_misses(style, own, shown, inputs) if account else style
    remembered = {pairing.feature for pairing in memory}
    return Model(
        training=training,
        features=tuple(feature for feature in taught.features if feature not in remembered),
        inputs=inputs,
        styles=tuple(styles),
        people=_people(demos, names, style_of, leanings, trust or {}),
        memory=memory or UNSET,
        habits=habits or UNSET,
    )


def _require_learner(learner: str, classifier: object) -> None:
    if classifier is None and learner not in LEARNERS:
        raise unknown("learner", learner, LEARNERS)
    if classifier is not None and learner not in FORMULATIONS:
        raise unknown("formulation for a classifier", learner, FORMULATIONS)


def _fitter(learner: str, classifier: object, tune: bool) -> Fitter:
    if kind := learner.partition("-")[2]:
        return named_fitter(kind, tune)
    return lambda x, y, weights, episodes: fit_classifier(classifier, x, y, weights)


def _leanings(style: Style, lessons: Lessons, inputs: tuple[Input, ...]) -> dict[int, Rule]:
    """Returns what each demonstrator prefers beyond their style, by their position among the demonstrators."""
    seen = lessons.sample(_MOST_ROWS).evidence(style.ranks_blocked)
    return people.fit_leanings(seen.given(style.scores(seen.batch)), inputs, style.noise) if len(seen) else {}


def _people(
    demos: Demonstrations, names: list[str], style_of: np.ndarray, leanings: dict[int, Rule], trust: Mapping[str, float]
) -> dict[str, Person]:
    counts = Counter(demos.demonstrators.tolist())
    return {
        name: Person(int(style_of[person]), counts[name], float(trust.get(name, 1.0)), leanings.get(person))
        for person, name in enumerate(names)
        if name
    }


def _habits(demos: Demonstrations, ours: Collection[str]) -> dict[str, HabitMemory]:
    """Returns the habits of all demonstrators together and of each alone, if the decisions are those of plans."""
    if not len(demos) or (plans := plans_in(demos, ours)) is None:
        return {}
    names = sorted(set(demos.demonstrators.tolist()))
    each = {name: plans_in(demos.where(demos.demonstrators == name), ours) for name in names if name and len(names) > 1}
    return {name: memory_of(own) for name, own in ({EVERYONE: plans} | each).items() if own}


def _with_memory(
    demos: Demonstrations, weights: np.ndarray, ours: Collection[str]
) -> tuple[Demonstrations, np.ndarray, tuple[Pairing, ...]]:
    """Returns the decisions for the ranker with the features that a memory of names adds, their weights, and it."""
    remembered, memory = with_remembered(demos, ours)
    if not memory and not is_history(demos):
        return demos, weights, ()
    taught = replayed_decisions(demos)
    if memory:  # the first episode had nothing to remember, so it is left out unless it is all that someone did
        first = demos.episodes == min(demos.episodes.tolist(), key=lambda episode: str(date_of(episode)))
        others = set(demos.demonstrators[taught & ~first].tolist())
        taught &= ~(first & np.isin(demos.demonstrators, list(others)))
    about_the_day = OF_THE_DAY if is_history(demos) else ()
    features = {name: column for name, column in demos.features.items() if name not in about_the_day}
    return dataclasses.replace(demos, features=features | remembered).where(taught), weights[taught], memory


def _weights(demos: Demonstrations, trust: Mapping[str, float]) -> np.ndarray:
    """Returns each decision's weight. Trust is relative: the most trusted demonstrator counts in full."""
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
    """Samples the decisions if their matrix would be too large. Each demonstrator keeps at least one."""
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
        # People who met different situations may seem to differ although one set of rules fits them all. So the
        # styles are kept only if they gain two standard errors, after a charge of two decisions for each.
        gains = -styles[0].agreement(sample).astype(float)
        for number, style in enumerate(apart):
            gains += style.agreement(sample) & (groups[sample.people] == number)
        if gains.sum() - 2 * len(apart) > max(2 * np.sqrt(gains @ gains), _LEAST_GAIN_OF_STYLES * len(gains)):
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
    return replace(style, sharpness=max(float(calibration.weights[0]), _LEAST_SHARPNESS), noise=calibration.noise)
