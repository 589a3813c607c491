"""Plain facts about which case gets picked, for when no short rule tells the whole story."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simsched.data.demonstrations.dataset import Demonstrations
from simsched.learning.model.batch import Batch
from simsched.logs.problem import Log

from .words import flag_words, phrase

_MOST_TOLD, _MOST_CATEGORIES = 5, 6
_LEAST_CHOICES = 20
_LEAST_LEAD = 0.05  # over chance, as a share of the picks; a smaller tendency is not worth telling
_THREE_ERRORS = 1.5  # three standard errors of a share are at most this, over the root of the count
_BOTH_ENDS = ("waited", "age", "steps_done", "usual_duration", "earlier_visits")
_GREATEST_ONLY = ("same case", "same activity", "worker's same case", "worker's share of case")


class Tendency(NamedTuple):
    """A kind of case that is picked more often than by chance."""

    words: str
    choices: int  # those in which some candidates were of this kind and some were not
    picked: float  # the share of those in which one of this kind was picked
    chance: float  # the share that blind picks would give


def tendencies(log: Log, demos: Demonstrations) -> list[Tendency]:
    """The tendencies that account for the most picks beyond chance."""
    batch, found = Batch(np.zeros((len(demos.feasible), 0)), demos.sizes), []
    for words, marked in _kinds_of_candidate(log, demos, batch):
        share = batch.sum(marked) / demos.sizes
        if (telling := (share > 0) & (share < 1)).sum() >= _LEAST_CHOICES:
            picked, chance = float(marked[demos.starts + demos.chosen][telling].mean()), float(share[telling].mean())
            if picked - chance >= max(_LEAST_LEAD, _THREE_ERRORS / np.sqrt(telling.sum())):
                found.append(Tendency(words, int(telling.sum()), picked, chance))
    return sorted(found, key=lambda one: one.choices * (one.chance - one.picked))[:_MOST_TOLD]


def _kinds_of_candidate(log: Log, demos: Demonstrations, batch: Batch) -> Iterator[tuple[str, np.ndarray]]:
    """Each kind in words, and which candidates are of that kind."""
    signs = dict.fromkeys(_BOTH_ENDS, (-1, 1)) | dict.fromkeys(_GREATEST_ONLY, (1,))
    texts = ["activity"] * log.has_activities
    for column in log.known:
        name = f"given {column.name}" if f"given {column.name}" in demos.features else column.name
        if column.kind == "text":
            texts.append(name)
            signs[f"same {column.name}"] = (1,)
        else:
            signs[name] = (-1, 1)
    for name in (name for name in signs if name in demos.features):
        is_flag, words = set(np.unique(demos.features[name]).tolist()) == {0, 1}, phrase(log, name)
        for sign in signs[name]:
            values = np.nan_to_num(sign * demos.features[name], nan=-np.inf)
            text = flag_words(log, name, sign > 0) if is_flag else words.greatest if sign > 0 else words.least
            yield text, values == batch.spread(batch.max(values))
    for name in texts:
        for category, _ in Counter(demos.features[name].tolist()).most_common(_MOST_CATEGORIES):
            yield (
                f"a case whose {name.removeprefix('given ')} is {category or 'blank'}",
                demos.features[name] == category,
            )
