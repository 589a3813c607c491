"""The paper's three ways to turn decisions into examples for f_priority, and its examples for f_act."""

from typing import cast

import numpy as np

from simsched.core.errors import SimschedError
from simsched.learning.model.acting import act_examples
from simsched.learning.model.classifiers import Classifier, Fitter
from simsched.learning.model.likelihood import Lessons
from simsched.learning.model.rankers import Naive, Pairwise, Pointwise, Ranker, naive_examples, pair_examples

from .consistency import made_consistent, require_size

FORMULATIONS = ("pairwise", "pointwise", "naive")
_MOST_CELLS = 40_000_000  # Examples times inputs are sampled down to this, to bound memory.
_MOST_NAIVE_INPUTS = 5_000  # candidates times inputs, in one example


def fit_priority(learner: str, fitter: Fitter, lessons: Lessons, context: tuple[int, ...]) -> Ranker:
    """Fits f_priority. A candidate that the demonstrator was known to wait for counts as preferred too."""
    formulation, _, kind = learner.partition("-")
    if kind == "consistent":
        require_size(lessons.batch)
        return made_consistent(cast(Pairwise, fit_priority(formulation, fitter, lessons, context)), lessons.batch)
    known = np.maximum(lessons.chosen, lessons.awaited) >= 0
    lessons = lessons.take(np.flatnonzero(known & (lessons.batch.sizes > 1)))
    lessons = lessons.sample(_MOST_CELLS // (2 * lessons.batch.x.shape[1]))
    batch, preferred = lessons.batch, np.where(lessons.acted, lessons.chosen, lessons.awaited)
    is_preferred = np.arange(len(batch.x)) == batch.spread(preferred)
    weights, episodes = batch.spread(lessons.weights), batch.spread(lessons.episodes)
    if formulation == "pointwise":
        return Pointwise(fitter(batch.x, is_preferred.astype(int), weights, episodes))
    if formulation == "pairwise":
        losers = np.flatnonzero(~is_preferred)
        pairs = np.column_stack([batch.spread(preferred)[losers], losers])
        examples = pair_examples(batch.x, pairs.ravel(), pairs[:, ::-1].ravel(), context)
        labels = np.tile([1, 0], len(losers))
        return Pairwise(fitter(examples, labels, weights[losers].repeat(2), episodes[losers].repeat(2)), context)
    slots = int(batch.sizes.max())
    if slots * batch.x.shape[1] > _MOST_NAIVE_INPUTS or slots * batch.x.shape[1] * len(batch) > 5 * _MOST_CELLS:
        raise SimschedError(f"a naive learner cannot set {slots} candidates side by side. Use another learner.")
    examples = naive_examples(batch, slots, context)
    return Naive(fitter(examples, preferred - batch.starts, lessons.weights, lessons.episodes), context, slots)


def fit_paper_act(fitter: Fitter, lessons: Lessons, ranker: Ranker) -> Classifier:
    """Fits f_act: yes for each chosen candidate, and no for the awaited one, or else for the ranker's favourite."""
    batch = lessons.batch
    rows = np.where(lessons.acted, lessons.chosen, lessons.awaited)
    if len(unknown := np.flatnonzero(rows < 0)):
        waits = batch.take(unknown)
        rows[unknown] = waits.best_rows(ranker.scores(waits)) - waits.starts + batch.starts[unknown]
    return fitter(act_examples(batch, rows), lessons.acted.astype(int), lessons.weights, lessons.episodes)
