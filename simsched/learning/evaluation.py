"""How often a model decides as the demonstrator did."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from simsched.core.errors import SimschedError
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, is_text
from simsched.learning.model.batch import Batch
from simsched.learning.model.encoding import MOST_CATEGORIES
from simsched.learning.model.file import Model
from simsched.learning.model.prediction import predict
from simsched.learning.model.rankers import Pairwise
from simsched.learning.paper.anomalies import count_anomalies
from simsched.tables.html_summary import html_summary
from simsched.tables.text_table import text_table


@dataclass(frozen=True)
class SingleFeature:
    name: str
    rule: str  # "least", "greatest" or "is <category>"
    top1: float


@dataclass(frozen=True)
class Rates:
    """A rate is None where there was no decision of its kind."""

    decisions: int
    actions: int
    waits: int
    top1: float | None
    top3: float | None
    sensitivity: float | None
    specificity: float | None
    chance: float | None


@dataclass(frozen=True)
class Evaluation(Rates):
    best_single_feature: SingleFeature | None
    with_choice: Rates  # without the decisions that left none
    anomalies: dict[str, float] | None  # of a pairwise model

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        return "\n".join([text_table(self._rows()), "", *self._notes()]).rstrip()

    def _repr_html_(self) -> str:
        return html_summary("How often the model decides as the demonstrator did", self._rows(), *self._notes())

    def _rows(self) -> list[list[str]]:
        both = (self, self.with_choice)
        rows = [["", "all decisions", "with a choice"]]
        rows += [[field, *(f"{getattr(rates, field):,}" for rates in both)] for field in ("actions", "waits")]
        rows += [[label, *(_percent(getattr(rates, field)) for rates in both)] for field, label in _LABELS.items()]
        return rows

    def _notes(self) -> list[str]:
        lines = []
        if single := self.best_single_feature:
            rule = f"{single.name} {single.rule}" if single.rule.startswith("is ") else f"{single.rule} {single.name}"
            lines.append(f"The best rule on a single feature, {rule}, has a top-1 of {single.top1:.1%}.")
        if (self.sensitivity or 0) > (self.top1 or 0) + 0.005:
            lines.append(
                "The chosen candidate is nearly always listed first, so top-1 counts a tie as a draw. "
                "Sensitivity gives a tie to the first listed, as the apprentice does."
            )
        lines += [f"{name.replace('_', ' ').capitalize()}: {rate:.1%}" for name, rate in (self.anomalies or {}).items()]
        return lines


_LABELS = {
    "top1": "top-1 (ranks the chosen first)",
    "top3": "top-3",
    "chance": "top-1 by chance",
    "sensitivity": "sensitivity (acts, and picks the same)",
    "specificity": "specificity (waits when the demonstrator did)",
}


def _percent(rate: float | None) -> str:
    return "-" if rate is None else f"{rate:.1%}"


def evaluate(model: Model, demos: Demonstrations) -> Evaluation:
    if not len(demos):
        raise SimschedError("there are no decisions to evaluate on. Record some first.")
    batch, judgement, _ = predict(model, demos)
    acted, chosen = demos.chosen != NOBODY, batch.starts + np.maximum(demos.chosen, 0)
    options = batch.sum(batch.feasible)
    # The first listed wins a tie, as in advice, unless that would hand over the answer.
    listed_first = (batch.best_rows(1.0 * batch.feasible) == chosen)[acted & (options > 1)]
    in_order = bool(listed_first.sum() <= 0.8 * len(listed_first))
    top1, top3 = (_credit(batch, judgement.scores, chosen, places, in_order) for places in (1, 3))
    same = judgement.picks(batch) == np.where(acted, chosen, -1)

    def rates(actions: np.ndarray, waits: np.ndarray) -> dict[str, Any]:
        by_action = {"top1": top1, "top3": top3, "sensitivity": same, "chance": 1 / np.maximum(options, 1)}
        counts = {"decisions": int((actions | waits).sum()), "actions": int(actions.sum()), "waits": int(waits.sum())}
        means = {name: float(values[actions].mean()) if actions.any() else None for name, values in by_action.items()}
        return counts | means | {"specificity": float(same[waits].mean()) if waits.any() else None}

    ranker = model.styles[0].ranker
    sample = batch.take(batch.sample(5_000, np.random.default_rng(0)))
    return Evaluation(
        **rates(acted, ~acted),
        best_single_feature=_best_single_feature(demos, batch, chosen, acted, in_order) if acted.any() else None,
        with_choice=Rates(**rates(acted & (options > 1), ~acted & (options > 0))),
        anomalies=count_anomalies(ranker, sample) if isinstance(ranker, Pairwise) else None,
    )


def _credit(batch: Batch, scores: np.ndarray, chosen: np.ndarray, places: int, in_order: bool) -> np.ndarray:
    """Whether the chosen row is among the first `places` feasible ones. Ties go in order, or else count as a draw."""
    own = batch.spread(scores[chosen])
    ahead, level = batch.sum(batch.feasible & (scores > own)), batch.feasible & (scores == own)
    if in_order:
        return 1.0 * (ahead + batch.sum(level & (np.arange(len(scores)) < batch.spread(chosen))) < places)
    return ((places - ahead) / np.maximum(batch.sum(level), 1)).clip(0, 1)


def _best_single_feature(
    demos: Demonstrations, batch: Batch, chosen: np.ndarray, acted: np.ndarray, in_order: bool
) -> SingleFeature | None:
    """Picked on these very decisions, which favours it."""
    rules = []
    for name, column in demos.features.items():
        if demos.is_context(name):
            continue
        if is_text(column):
            lowered = np.strings.lower(column)
            categories, counts = np.unique(lowered, return_counts=True)
            common = categories[np.argsort(-counts, kind="stable")[:MOST_CATEGORIES]].tolist()
            orders = {f"is {category or 'blank'}": (lowered == category).view(np.uint8) for category in common}
        else:
            orders = {
                rule: np.nan_to_num(sign * column, nan=-np.inf) for rule, sign in (("least", -1), ("greatest", 1))
            }
        rules += [
            SingleFeature(name, r, float(_credit(batch, s, chosen, 1, in_order)[acted].mean()))
            for r, s in orders.items()
        ]
    return max(rules, key=lambda rule: rule.top1, default=None)
