"""Telling noise from misfit among the choices that the rules miss.

Noise is a pick at random, so it falls on all candidates alike, even on those with the lowest scores. Its rate is
therefore measured by how often those hopeless candidates are picked. Any further misses are misfit: they follow a
pattern that the rules do not say.
"""

import math
from typing import Literal

import numpy as np

from simsched.data.demonstrations.dataset import NOBODY, Demonstrations
from simsched.learning.default.boosting import second_opinion
from simsched.learning.model.encoding import Input
from simsched.learning.model.findings import Miss, Misses
from simsched.learning.model.likelihood import Evidence, Lessons
from simsched.learning.model.rules import Rules, scores_by

from .wording import value_texts

_MOST_ROWS = 12_000
_HOPELESS = (1.0, 0.9, 0.8, 0.65, 0.5, 0.35, 0.2)  # the sets that are tried, as shares of the non-favourites
_SURE, _LIKELY = 3.2, 1.8  # z-scores: for misfit to be found at all, and then for more of it
_EXAMPLES, _FEATURES_SHOWN = 3, 3
_WORTH_SHOWING = 0.005  # of the decisions


def misses_of(
    rules: Rules, ranks_blocked: bool, lessons: Lessons, demos: Demonstrations, inputs: tuple[Input, ...]
) -> Misses | None:
    """Returns the rules' agreement, noise and misfit, with examples. `lessons` are the `demos`, encoded."""
    numbers = np.flatnonzero(lessons.telling(ranks_blocked))
    if not len(numbers):
        return None
    order = np.random.default_rng(0).permutation(numbers)
    numbers = np.sort(order[: 1 + int((lessons.batch.sizes[order].cumsum() <= _MOST_ROWS).sum())])
    evidence, rows = lessons.take(numbers).evidence(ranks_blocked), lessons.batch.rows_of(numbers)
    rows = rows if ranks_blocked else rows[lessons.batch.feasible[rows]]
    batch, scores = evidence.batch, scores_by(rules, evidence.batch)
    favourites, missed = batch.best_rows(scores), ~evidence.hits(scores)
    better = second_opinion(evidence, scores, inputs)
    hopes = _hopes(evidence, scores if better is None else better)
    noise = _rate_among_the_hopeless(evidence, hopes)
    misfit = max(0.0, missed.mean() - noise * (1 - _chances(evidence, scores)[favourites].mean()))

    def example(place: int) -> tuple[str, str, str, str, dict[str, tuple[str, str]]]:
        number, favourite = numbers[place], rows[favourites[place]]
        pair = [favourite] if demos.chosen[number] == NOBODY else [lessons.chosen[number], favourite]
        rule = next(rule for rule in rules if rule.applies(batch.x[[favourites[place]]])[0])
        read = [c.input for key in rule.keys or () for c in key.where] + [p for t in rule.all_terms() for p in t.inputs]
        names = dict.fromkeys(inputs[position].feature for position in read if inputs[position].kind != "feasible")
        shown = {name: ["", *value_texts(demos.features[name][pair])][-2:] for name in names}
        differing = [name for name, (ours, theirs) in shown.items() if ours != theirs] or list(shown)
        features = {name: (shown[name][0], shown[name][1]) for name in differing[:_FEATURES_SHOWN]}
        chosen, instead = ["", *demos.candidates[pair].tolist()][-2:]
        return str(demos.episodes[number]), str(demos.labels[number]), chosen, instead, features

    by_hope = np.argsort(batch.max(np.where(evidence.preferred, hopes, -np.inf)), kind="stable")
    by_hope = by_hope[missed[by_hope]].tolist()
    patterned = round(misfit * len(batch)) if misfit >= _WORTH_SHOWING else 0
    at_random, by_pattern = by_hope[: len(by_hope) - patterned], by_hope[::-1][:patterned]
    # A tie or the very closest call would show the reader nothing.
    tied = batch.max(evidence.preferred & (scores == batch.spread(scores[favourites])))
    by_pattern = [place for place in by_pattern if not tied[place]] or by_pattern
    by_pattern = by_pattern[len(by_pattern) // 4 if better is None else 0 :]
    kinds: dict[Literal["noise", "misfit"], list[int]] = {"noise": at_random, "misfit": by_pattern}
    examples = [Miss(kind, *example(place)) for kind, places in kinds.items() for place in places[:_EXAMPLES]]
    return Misses(round(float(1 - missed.mean()), 4), round(noise, 4), round(float(misfit), 4), tuple(examples))


def _hopes(evidence: Evidence, scores: np.ndarray) -> np.ndarray:
    """Returns each row's score less the favourite's. The favourite itself gets infinity, so that it wins any tie."""
    hopes = scores - evidence.batch.spread(evidence.batch.max(scores))
    hopes[evidence.batch.best_rows(scores)] = np.inf
    return hopes


def _chances(evidence: Evidence, scores: np.ndarray) -> np.ndarray:
    """Returns the chance that noise prefers each row.

    A wait does not say which blocked candidate it is for, so the best blocked one stands for them all.
    """
    batch = evidence.batch
    counts = 1.0 * batch.feasible
    counts[batch.best_rows(np.where(batch.feasible, -np.inf, scores))] += batch.sum(~batch.feasible)
    return counts / batch.spread(batch.sizes)


def _rate_among_the_hopeless(evidence: Evidence, hopes: np.ndarray) -> float:
    """Returns the rate of picks in the largest set of low-scoring candidates within which the score has no effect."""
    chances = _chances(evidence, hopes)
    rows = np.flatnonzero((chances > 0) & (hopes < np.inf))
    rows = rows[np.lexsort((np.random.default_rng(0).random(len(rows)), hopes[rows]))]
    offered, picked = chances[rows].cumsum(), evidence.preferred[rows].cumsum()
    ends = offered.searchsorted(offered[-1] * np.array(_HOPELESS)).clip(max=len(rows) - 1)

    def uneven(end: int, inner: int) -> bool:
        share, sure = offered[inner] / offered[end], _SURE if end == ends[0] else _LIKELY
        return bool(share * picked[end] - picked[inner] > sure * math.sqrt(picked[end] * share * (1 - share)))

    end = next(end for end in ends if not any(uneven(end, inner) for inner in ends if inner < end))
    return min(1.0, float(picked[end] / offered[end]))
