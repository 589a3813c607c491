"""Advice on a live decision, in any domain."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from simsched.core.decision import Action, Decision
from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.schedulability import only, passing
from simsched.core.terms import Terms
from simsched.learning.model.acting import act_examples
from simsched.learning.model.batch import Batch
from simsched.learning.model.classifiers import chance_of_yes
from simsched.learning.model.encoding import encode, require_features
from simsched.learning.model.file import Model
from simsched.learning.model.memory import with_memory
from simsched.learning.model.rules import rule_inputs
from simsched.learning.model.style import Style
from simsched.tables.numbers import format_number

Quality = Literal["high", "low", "infeasible"]
_PLAIN = Terms()
_MOST_REASONS = 2
_LEAST_SHARE = 0.2  # A second feature is named as a reason only if it has this share of the first one's effect.
_TIE = 1e-9  # Scores this close differ only by rounding.


class Alternative(NamedTuple):
    """A candidate that came close to being advised.

    Attributes:
        candidate: Its index in the decision.
        action: What it does.
        confidence: The chance that the demonstrator would pick it.
    """

    candidate: int
    action: Action
    confidence: float


class Recommendation(NamedTuple):
    """A model's advice on one decision.

    Attributes:
        candidate: The index of the advised candidate in the decision, or None for advice to wait.
        action: What that candidate does, or None for advice to wait.
        confidence: The chance that the demonstrator would do this, or something that the model cannot tell from it.
        reason: Why, in words. If the schedulability test refused the model's first pick, it says that first.
        alternatives: The next best candidates.
        quality: The kind of advice. It is "low" where infeasible advice was asked for and every candidate is feasible.
    """

    candidate: int | None
    action: Action | None
    confidence: float
    reason: str
    alternatives: tuple[Alternative, ...]
    quality: Quality

    def __str__(self) -> str:
        return f"{self.action.name if self.action else 'wait'}. {self.reason}"


def require_quality(quality: str) -> None:
    """Refuses a kind of advice that does not exist."""
    if quality not in get_args(Quality):
        raise unknown("quality of advice", quality, get_args(Quality))


def recommend(
    model: Model, decision: Decision, quality: Quality = "high", alternatives: int = 2, terms: Terms = _PLAIN
) -> Recommendation:
    """Says what the apprentice would do. "low" gives its worst feasible candidate, "infeasible" its worst blocked."""
    require_quality(quality)
    if not isinstance(alternatives, int) or alternatives < 0:
        raise SimschedError(f"{quoted(alternatives)} alternatives were asked for. Give a whole number, 0 or more.")
    require_features(model.features, [*decision.context, *decision.features])
    decision = with_memory(model.memory, decision)
    first = _unchecked(model, decision, quality, alternatives, terms)
    if quality != "high" or first.candidate is None or first.action is None:
        return first
    if not (refusal := decision.refusal(first.candidate)):
        return first._replace(alternatives=tuple(a for a in first.alternatives if not decision.refusal(a.candidate)))
    refusal = refusal.rstrip(".")
    if not (kept := passing(decision, decision.refusal)):
        return first._replace(reason=f"{first.reason} It fails the schedulability test ({refusal}), as all others do.")
    second = _unchecked(model, only(decision, kept), quality, alternatives, terms)
    refused = f"{terms.action(first.action)} ranks first, but fails the schedulability test: {refusal}."
    return second._replace(
        candidate=None if second.candidate is None else kept[second.candidate],
        reason=f"{refused} {second.reason}",
        alternatives=tuple(other._replace(candidate=kept[other.candidate]) for other in second.alternatives),
    )


def _unchecked(model: Model, decision: Decision, quality: Quality, alternatives: int, terms: Terms) -> Recommendation:
    style, feasible = model.styles[0], np.asarray(decision.feasible, bool)
    if not len(feasible):
        return Recommendation(None, None, 1.0, "There is nothing to choose from.", (), quality)
    used = {*style.inputs(len(model.inputs)), *rule_inputs((model.leanings,) if model.leanings else ())}
    batch = Batch(encode(model.inputs, decision.column, feasible, used), np.array([len(feasible)]))
    scores, chances, acts = style.judge(batch, model.leanings)
    if quality == "infeasible" and feasible.all():
        quality = "low"
    best_first = np.argsort(-scores, kind="stable")
    ranked = best_first if quality == "high" else best_first[::-1]
    ranked = ranked[feasible[ranked] != (quality == "infeasible")]
    # Candidates that the model cannot tell apart share their chance.
    confidence = [float(chances[(batch.x == batch.x[row]).all(axis=1)].sum()) for row in ranked[: alternatives + 1]]
    listed = [Alternative(row, decision.actions[row], min(1.0, sure)) for row, sure in zip(ranked.tolist(), confidence)]
    if not listed or (quality == "high" and not (acts[0] or decision.must_act)):
        waiting = min(1.0, _chance_of_waiting(style, batch, scores))
        # Waiting and the alternatives share one whole, so that their confidences can be read side by side.
        others = tuple(one._replace(confidence=one.confidence * (1 - waiting)) for one in listed[:alternatives])
        return Recommendation(None, None, waiting, _why_wait(decision, int(best_first[0]), terms), others, quality)
    pick = listed[0]
    if quality == "infeasible":
        reason = "It fails the schedulability test, so it cannot be carried out now."
    else:
        rivals = [
            row for row in best_first[feasible[best_first]].tolist() if abs(scores[row] - scores[ranked[0]]) > _TIE
        ]
        reason = _why(model, decision, batch, scores, pick.candidate, rivals[0] if rivals else None, terms)
    return Recommendation(*pick, reason, tuple(listed[1:]), quality)


def _chance_of_waiting(style: Style, batch: Batch, scores: np.ndarray) -> float:
    if style.act is None or not batch.feasible.any():
        return float(batch.softmax(scores)[~batch.feasible].sum())
    example = act_examples(batch, batch.best_rows(scores), scores if style.act.width > batch.x.shape[1] else None)
    return 1 - float(chance_of_yes(style.act, example)[0])


def _why_wait(decision: Decision, favourite: int, terms: Terms) -> str:
    if not any(decision.feasible):
        return "Nothing can start now."
    if not decision.feasible[favourite]:
        return f"The best candidate, {terms.action(decision.actions[favourite])}, cannot start yet."
    return f"In such a state the demonstrator waited rather than take {terms.action(decision.actions[favourite])}."


def _why(
    model: Model, decision: Decision, batch: Batch, scores: np.ndarray, pick: int, rival: int | None, terms: Terms
) -> str:
    """Names the features that part two candidates most, by what swapping each does to the gap in their scores."""
    if rival is None:
        alone = batch.feasible.sum() == 1
        return "Nothing else can start now." if alone else "The candidates that can start all score the same."
    pair, gap = [pick, rival], scores[pick] - scores[rival]
    differing: dict[str, list[int]] = {}
    for position in np.flatnonzero(batch.x[pick] != batch.x[rival]).tolist():
        differing.setdefault(model.inputs[position].feature, []).append(position)
    verdict = f"It ranks {'above' if gap > 0 else 'below'} {terms.action(decision.actions[rival])}"
    if not differing:
        return f"{verdict} by its place in the list alone."
    copies = np.repeat(batch.x[None], len(differing), axis=0)
    for copy, positions in zip(copies, differing.values()):
        copy[np.ix_(pair, positions)] = batch.x[np.ix_(pair[::-1], positions)]
    swapped = Batch(np.concatenate(copies), batch.sizes.repeat(len(copies)))
    after = model.styles[0].scores(swapped, model.leanings).reshape(len(copies), -1)
    effects = np.sign(gap) * (gap - after[:, pick] + after[:, rival])
    strongest = sorted(zip(effects.tolist(), differing), reverse=True)[:_MOST_REASONS]
    names = [name for effect, name in strongest if effect >= min(strongest[0][0], _LEAST_SHARE * strongest[0][0])]
    values = {name: decision.column(name)[pair].tolist() for name in names}
    parts = (_contrast(name, own, other, terms) for name, (own, other) in values.items())
    return f"{verdict} on {' and '.join(parts)}."


def _contrast(name: str, own: object, other: object, terms: Terms) -> str:
    if terms is _PLAIN:  # Nothing is known of the problem's units, so the numbers are shown as the policy sees them.
        return f"{name} ({_shown(own)} against {_shown(other)})"
    return terms.contrast(name, own, other)


def _shown(value: object) -> str:
    return (format_number(value, 4) if isinstance(value, int | float) else str(value)) or "missing"
