"""How often a model, or any other policy, decides as the demonstrator did."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from simsched.core.decision import Policy
from simsched.core.errors import SimschedError
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, is_text, whole_queues
from simsched.learning.model.batch import Batch
from simsched.learning.model.encoding import MOST_CATEGORIES
from simsched.learning.model.file import Model
from simsched.learning.model.prediction import predict
from simsched.learning.model.rankers import Pairwise
from simsched.learning.paper.anomalies import count_anomalies
from simsched.tables.html_summary import html_summary
from simsched.tables.text_table import text_table

from .reenacting import answers

_MOST_ROWS_FOR_ANOMALIES = 5_000  # Counting them takes time in the cube of a decision's size.
# If the chosen candidate is listed first in more than this share of decisions, the order of the rows gives it away.
_TELLING_ORDER = 0.8
_VISIBLE_GAP = 0.005  # between two rates that are shown to a tenth of a percent


@dataclass(frozen=True)
class SingleFeature:
    """The rule on one feature that agrees best with the demonstrator, which any model should beat.

    Attributes:
        name: The feature.
        rule: "least", "greatest" or "is <category>".
        top1: The share of actions in which this rule ranks the chosen candidate first.
    """

    name: str
    rule: str
    top1: float


@dataclass(frozen=True)
class Rates:
    """Agreement with a demonstrator. A rate is None where there was no decision of its kind.

    Attributes:
        decisions: How many decisions were judged.
        actions: In how many of them the demonstrator acted.
        waits: In how many of them the demonstrator waited.
        top1: The share of actions in which the chosen candidate is ranked first among the feasible ones.
        top3: The share of actions in which it is among the first three.
        sensitivity: The share of actions in which the model acts too, and picks the same candidate.
        specificity: The share of waits in which the model waits too.
        chance: The top-1 of a uniformly random pick.
    """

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
    """How often a model, or another policy, decides as the demonstrator did. A rate is None if it has no decisions.

    Attributes:
        decisions: How many decisions were judged.
        actions: In how many of them the demonstrator acted.
        waits: In how many of them the demonstrator waited.
        top1: The share of actions in which the chosen candidate is ranked first among the feasible ones.
        top3: The share of actions in which it is among the first three.
        sensitivity: The share of actions in which the model acts too, and picks the same candidate.
        specificity: The share of waits in which the model waits too.
        chance: The top-1 of a uniformly random pick.
        best_single_feature: The best rule on one feature, chosen on these very decisions.
        with_choice: The same rates without the decisions in which only one answer was possible.
        anomalies: For a pairwise model, how often its preferences contradict each other.
    """

    best_single_feature: SingleFeature | None
    with_choice: Rates
    anomalies: dict[str, float] | None

    def to_dict(self) -> dict[str, Any]:
        """Returns what `--json` prints."""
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
        if (self.sensitivity or 0) > (self.top1 or 0) + _VISIBLE_GAP:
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
    """Scores a model against recorded decisions."""
    demos, weights = _judged_part(demos)
    batch, judgement, _ = predict(model, demos)
    chosen = batch.starts + np.maximum(demos.chosen, 0)
    in_order = _ties_go_in_order(demos, batch)
    top1, top3 = (_credit(batch, judgement.scores, chosen, places, in_order) for places in (1, 3))
    same = judgement.picks(batch) == np.where(demos.chosen != NOBODY, chosen, -1)
    anomalies = None
    if isinstance(ranker := model.styles[0].ranker, Pairwise):
        sample = batch.take(batch.sample(_MOST_ROWS_FOR_ANOMALIES, np.random.default_rng(0)))
        anomalies = count_anomalies(ranker, sample)
    return _evaluation(demos, weights, batch, top1, top3, same, anomalies)


def evaluate_policy(new_policy: Callable[[], Policy], demos: Demonstrations, seed: int = 0) -> Evaluation:
    """Scores any policy against recorded decisions. `new_policy` makes it afresh for each episode."""
    demos, weights = _judged_part(demos)
    picks, places = answers(new_policy, demos, seed)
    batch = Batch(demos.feasible[:, None].astype(float), demos.sizes)
    return _evaluation(demos, weights, batch, places < 1, places < 3, picks == demos.chosen, None)


def _judged_part(demos: Demonstrations) -> tuple[Demonstrations, np.ndarray]:
    """Returns the decisions that list their whole queue, and the weight of each."""
    if not len(demos):
        raise SimschedError("there are no decisions to evaluate on. Record some first.")
    return whole_queues(demos)


def _ties_go_in_order(demos: Demonstrations, batch: Batch) -> bool:
    """The first listed wins a tie, as it does in advice, unless that would give the answer away."""
    with_choice = (demos.chosen != NOBODY) & (batch.sum(batch.feasible) > 1)
    listed_first = (batch.best_rows(1.0 * batch.feasible) == batch.starts + demos.chosen)[with_choice]
    return bool(listed_first.sum() <= _TELLING_ORDER * len(listed_first))


def _evaluation(
    demos: Demonstrations,
    weights: np.ndarray,
    batch: Batch,
    top1: np.ndarray,
    top3: np.ndarray,
    same: np.ndarray,
    anomalies: dict[str, float] | None,
) -> Evaluation:
    """Averages the credit that each decision has earned."""
    acted, options = demos.chosen != NOBODY, batch.sum(batch.feasible)

    def mean(values: np.ndarray, among: np.ndarray) -> float | None:
        return float(np.average(values[among], weights=weights[among])) if among.any() else None

    def rates(actions: np.ndarray, waits: np.ndarray) -> dict[str, Any]:
        by_action = {"top1": top1, "top3": top3, "sensitivity": same, "chance": 1 / np.maximum(options, 1)}
        counts = {"decisions": int((actions | waits).sum()), "actions": int(actions.sum()), "waits": int(waits.sum())}
        means = {name: mean(values, actions) for name, values in by_action.items()}
        return counts | means | {"specificity": mean(same, waits)}

    return Evaluation(
        **rates(acted, ~acted),
        best_single_feature=_best_single_feature(demos, weights, batch) if acted.any() else None,
        with_choice=Rates(**rates(acted & (options > 1), ~acted & (options > 0))),
        anomalies=anomalies,
    )


def _credit(batch: Batch, scores: np.ndarray, chosen: np.ndarray, places: int, in_order: bool) -> np.ndarray:
    """Whether the chosen row is among the first `places` feasible ones. Ties go in order, or else count as a draw."""
    own = batch.spread(scores[chosen])
    ahead, level = batch.sum(batch.feasible & (scores > own)), batch.feasible & (scores == own)
    if in_order:
        return 1.0 * (ahead + batch.sum(level & (np.arange(len(scores)) < batch.spread(chosen))) < places)
    return ((places - ahead) / np.maximum(batch.sum(level), 1)).clip(0, 1)


def _best_single_feature(demos: Demonstrations, weights: np.ndarray, batch: Batch) -> SingleFeature | None:
    """The rule is picked on the decisions that it is scored on, which favours it."""
    acted, chosen = demos.chosen != NOBODY, batch.starts + np.maximum(demos.chosen, 0)
    in_order, rules = _ties_go_in_order(demos, batch), []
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
        for rule, scores in orders.items():
            top1 = np.average(_credit(batch, scores, chosen, 1, in_order)[acted], weights=weights[acted])
            rules.append(SingleFeature(name, rule, float(top1)))
    return max(rules, key=lambda rule: rule.top1, default=None)
