"""Boosted trees as plain arrays. Each level of a tree asks one question, so scoring takes a few array operations."""

from functools import cached_property
from typing import Literal, get_args

import msgspec
import numpy as np

from .batch import Batch

Angle = Literal["value", "above least", "below greatest", "above mean"]
ANGLES: tuple[Angle, ...] = get_args(Angle)
RULE_SCORE = -1  # stands for the rules' score, in place of an input

View = tuple[int, Angle]  # an input, and how it is set against the other candidates

MOST_LEVELS = 8
_ROWS_AT_ONCE = 2000  # keeps the answers of all trees within the processor's cache
_SUREST = 8.0  # log-odds: the widest gap that the rules may leave between two candidates
_TRUST_IN_RULES = 0.8  # the share of a small gap that is kept


def softened(batch: Batch, rule_scores: np.ndarray) -> np.ndarray:
    """Returns the scores that the trees add to: the rules' order, with gaps narrow enough for trees to correct it."""
    gap = _TRUST_IN_RULES * (batch.spread(batch.max(rule_scores)) - rule_scores)
    return -gap / (1 + gap / _SUREST)


def viewed(batch: Batch, rule_scores: np.ndarray, views: tuple[View, ...]) -> np.ndarray:
    """A row for each view, and a column for each candidate."""
    table = np.empty((len(views), len(batch.x)), np.float32)
    for row, (position, angle) in zip(table, views):
        row[:] = _seen_from(angle, batch, rule_scores if position == RULE_SCORE else batch.x[:, position])
    return table


def _seen_from(angle: Angle, batch: Batch, values: np.ndarray) -> np.ndarray:
    if angle == "above least":
        return values - batch.spread(batch.min(values))
    if angle == "below greatest":
        return batch.spread(batch.max(values)) - values
    return batch.centred(values) if angle == "above mean" else values


class Forest(msgspec.Struct, frozen=True, dict=True, forbid_unknown_fields=True):
    views: tuple[View, ...]
    questions: tuple[tuple[int, ...], ...]  # per tree and level, a view
    thresholds: tuple[tuple[float, ...], ...]
    leaves: tuple[tuple[float, ...], ...]  # the first level gives the highest bit of a leaf's number

    def __post_init__(self) -> None:
        questions, thresholds, leaves = self._arrays
        shapes_agree = questions.ndim == 2 and questions.shape == thresholds.shape and questions.shape[1] <= MOST_LEVELS
        if not shapes_agree or leaves.shape != (len(questions), 2 ** questions.shape[1]):
            raise ValueError("the trees' arrays do not match in size")
        if not ((questions >= 0) & (questions < len(self.views))).all():
            raise ValueError("a tree asks about a view that is not listed")

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return np.array(self.questions, int), np.array(self.thresholds, np.float32), np.array(self.leaves, float)

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([ANGLES.index(angle) for _, angle in self.views]), np.array([place for place, _ in self.views])

    def scores(self, batch: Batch, rule_scores: np.ndarray) -> np.ndarray:
        questions, thresholds, leaves = self._arrays
        total = softened(batch, rule_scores)
        if len(total) > _ROWS_AT_ONCE:
            table = viewed(batch, total, self.views)
        else:  # for few rows, it is quicker to compute every view at once than the needed ones in turn
            values = np.column_stack([batch.x, total])
            table = np.stack([_seen_from(a, batch, values).T for a in ANGLES], dtype=np.float32)[self._places]
        bits = (1 << np.arange(questions.shape[1] - 1, -1, -1)).astype(np.uint8)
        first_leaf = np.arange(len(leaves))[:, None] * leaves.shape[1]
        for start in range(0, len(total), _ROWS_AT_ONCE):
            answers = table[:, start : start + _ROWS_AT_ONCE][questions] > thresholds[:, :, None]
            numbers = np.einsum("tlr,l->tr", answers.view(np.uint8), bits)
            total[start : start + _ROWS_AT_ONCE] += leaves.ravel()[numbers + first_leaf].sum(axis=0)
        return total

    def inputs(self) -> set[int]:
        return {position for position, _ in self.views} - {RULE_SCORE}
