"""What a model makes of a table of decisions, each in the style of its demonstrator."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simsched.data.demonstrations.alternatives import ALTERNATIVE
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, first_seen_codes

from .batch import Batch
from .encoding import encode_table, require_features
from .file import Model
from .memory import remembered_features
from .style import Judgement

_LEAST_SHARE = 1e-9  # keeps the logarithm finite for a style that has no share
_LEAST_CHANCE = 1e-3  # so that one odd choice cannot rule a style out


class Prediction(NamedTuple):
    batch: Batch
    judgement: Judgement
    styles: np.ndarray  # per decision


def predict(model: Model, demos: Demonstrations) -> Prediction:
    """A newcomer's style is inferred from their earlier decisions only, never from the one being judged."""
    batch = encoded(model, demos)
    if len(model.styles) == 1 and not any(person.leanings for person in model.people.values()):
        return Prediction(batch, model.styles[0].judge(batch, model.leanings), np.zeros(len(batch), int))
    judgement = Judgement(np.zeros(len(batch.x)), np.zeros(len(batch.x)), np.zeros(len(batch), bool))
    styles = np.zeros(len(batch), int)
    who = first_seen_codes(demos.demonstrators.tolist())
    order = np.argsort(who, kind="stable")
    for decisions in np.split(order, np.flatnonzero(np.diff(who[order])) + 1):
        person = model.people.get(demos.demonstrators[decisions[0]])
        if person is not None:
            styles[decisions] = person.style
        elif len(model.styles) > 1:
            styles[decisions] = _support(model, batch.take(decisions), demos.chosen[decisions])[:-1].argmax(axis=1)
        for style in np.unique(styles[decisions]).tolist():
            own = decisions[styles[decisions] == style]
            part, rows = model.styles[style].judge(batch.take(own), person and person.leanings), batch.rows_of(own)
            judgement.scores[rows], judgement.chances[rows], judgement.acts[own] = part
    return Prediction(batch, judgement, styles)


def infer_style(model: Model, demos: Demonstrations) -> dict[str, float]:
    """The chance of each style, given these decisions of one person, the likeliest first."""
    support = _support(model, encoded(model, demos), demos.chosen)[-1]
    odds = np.exp(support - support.max())
    return {f"style{style + 1}": float(odds[style] / odds.sum()) for style in np.argsort(-odds, kind="stable")}


def encoded(model: Model, demos: Demonstrations) -> Batch:
    return encode_table(model.inputs, replace(demos, features=aligned(model, demos)))


def aligned(model: Model, demos: Demonstrations) -> dict[str, np.ndarray]:
    """Returns the table's features under the model's names, with those that come from its memory.

    A heading that differs from the model's only in case or spaces is the same feature.
    """
    spare = {_key(name): column for name, column in demos.features.items() if name not in model.features}
    alike = {name: spare[key] for name in model.features if (key := _key(name)) in spare}
    names = {ALTERNATIVE: demos.candidates} if demos.named and ALTERNATIVE in model.features else {}
    features = names | alike | dict(demos.features)
    require_features(model.features, features)
    if absent := [pairing for pairing in model.memory or () if pairing.feature not in features]:
        features |= remembered_features(absent, replace(demos, features=features))
    return features


def _key(name: str) -> str:
    return "".join(name.casefold().replace("_", " ").split())


def _support(model: Model, batch: Batch, chosen: np.ndarray) -> np.ndarray:
    """Returns the log-odds of each style before each decision, and after the last. Waits are no evidence."""
    steps = np.zeros((len(batch) + 1, len(model.styles)))
    for number, style in enumerate(model.styles):
        chances = style.judge(batch).chances[batch.starts + np.maximum(chosen, 0)]
        steps[:, number] = np.log([style.share + _LEAST_SHARE, *np.where(chosen == NOBODY, 1, chances + _LEAST_CHANCE)])
    return steps.cumsum(axis=0)
