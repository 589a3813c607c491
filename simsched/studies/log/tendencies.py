"""Plain facts about which case gets picked, for when no short rule tells the whole story."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simsched.data.demonstrations.dataset import Demonstrations
from simsched.learning.model.batch import Batch
from simsched.logs.problem import Log

_MOST_TOLD, _MOST_CATEGORIES = 5, 6
_LEAST_CHOICES, _LEAST_LEAD = 20, 0.05
# For a feature, what its least and its greatest stand for.
_EXTREMES = {
    "waited": ("the case that has waited least", "the case that has waited longest"),
    "age": ("the newest case", "the oldest case"),
    "steps_done": ("the case with the fewest steps done", "the case with the most steps done"),
    "usual_duration": ("the activity that is usually shortest", "the activity that is usually longest"),
    "earlier_visits": ("the case that has been here least often", "the case that has been here most often"),
    "same case": ("", "the case that the resource worked on last"),
    "same activity": ("", "the same activity as the resource's last"),
    "worker's same case": ("", "the case that the worker worked on last"),
    "worker's share of case": ("", "the case that the worker has had most to do with"),
}


class Tendency(NamedTuple):
    words: str
    choices: int  # in which some candidates were such and some were not
    picked: float
    chance: float


def tendencies(log: Log, demos: Demonstrations) -> list[Tendency]:
    """Those that account for the most picks beyond chance."""
    batch, found = Batch(np.zeros((len(demos.feasible), 0)), demos.sizes), []
    for words, marked in _kinds_of_candidate(log, demos, batch):
        share = batch.sum(marked) / demos.sizes
        if (telling := (share > 0) & (share < 1)).sum() >= _LEAST_CHOICES:
            picked, chance = float(marked[demos.starts + demos.chosen][telling].mean()), float(share[telling].mean())
            if picked - chance >= max(_LEAST_LEAD, 1.5 / np.sqrt(telling.sum())):  # three standard errors
                found.append(Tendency(words, int(telling.sum()), picked, chance))
    return sorted(found, key=lambda one: one.choices * (one.chance - one.picked))[:_MOST_TOLD]


def _kinds_of_candidate(log: Log, demos: Demonstrations, batch: Batch) -> Iterator[tuple[str, np.ndarray]]:
    extremes, texts = dict(_EXTREMES), ["activity"] * log.has_activities
    for column in log.known:
        name = f"given {column.name}" if f"given {column.name}" in demos.features else column.name
        if column.kind == "text":
            texts.append(name)
            extremes[f"same {column.name}"] = ("", f"the same {column.name} as the resource's last")
        elif column.kind == "number" and set(np.unique(demos.features[name]).tolist()) == {0, 1}:
            extremes[name] = (f"a case without {column.name}", f"a case with {column.name}")
        else:
            ends = ("earliest", "latest") if column.kind == "date" else ("least", "greatest")
            extremes[name] = (f"the {ends[0]} {column.name}", f"the {ends[1]} {column.name}")
    for name in (name for name in extremes if name in demos.features):
        for sign, words in zip((-1, 1), extremes[name]):
            values = np.nan_to_num(sign * demos.features[name], nan=-np.inf)
            yield from [(words, values == batch.spread(batch.max(values)))] * bool(words)
    for name in texts:
        for category, _ in Counter(demos.features[name].tolist()).most_common(_MOST_CATEGORIES):
            yield f"a case whose {name} is {category or 'blank'}", demos.features[name] == category
