"""One way of deciding: f_priority, f_act, and how sure they are."""

from typing import NamedTuple

import msgspec
import numpy as np

from .acting import means_to_act
from .batch import Batch
from .classifiers import Classifier, Tree
from .findings import Effect, Findings, Share
from .likelihood import Lessons
from .rankers import Adjusted, Listwise, Ranker
from .rules import OUT_OF_REACH, Rule, Rules

_ROWS_AT_ONCE = 100_000


class Account(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """What `explain` needs, measured on the demonstrations so that the model file need not hold them."""

    importance: dict[str, Share] = {}  # the share of picks that change when the feature is shuffled
    stand_in: Rules = ()  # rules that imitate a ranker which has none of its own
    fidelity: Share = 1.0  # of the picks on which the rules and the whole ranker agree
    anomalies: dict[str, Share] = {}
    findings: Findings | msgspec.UnsetType = msgspec.UNSET


class Style(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    share: Share = 1.0  # of the decisions
    ranks_blocked: bool  # whether it may prefer, and so wait for, a candidate that cannot start
    sharpness: float = 1.0  # turns scores into log-odds
    noise: Share = 0.0
    ranker: Ranker
    act: Classifier | None = None
    account: Account = Account()

    @property
    def rules(self) -> Rules:
        """The ranker's own rules, or else rules that imitate it."""
        return self.ranker.rules if isinstance(self.ranker, Listwise) else self.account.stand_in

    @property
    def complete(self) -> bool:
        """Whether the rules are the whole ranker."""
        return isinstance(self.ranker, Listwise) and self.ranker.forest is None

    @property
    def effects(self) -> tuple[tuple[Effect, ...] | None, ...]:
        """The net effects of each rule's inputs, or None for each rule if they were not measured."""
        return self.account.findings.effects if self.account.findings else (None,) * len(self.rules)

    def scores(self, batch: Batch, leanings: Rule | None = None) -> np.ndarray:
        if len(batch.x) > _ROWS_AT_ONCE and len(batch) > 1:
            halves = np.array_split(np.arange(len(batch)), 2)
            return np.concatenate([self.scores(batch.take(half), leanings) for half in halves])
        if self.ranks_blocked or batch.feasible.all():
            scores = self.sharpness * self.ranker.scores(batch)
            return scores if leanings is None else scores + leanings.scores(batch.x)
        part, rows = batch.feasible_part()
        scores = np.zeros(len(rows))
        scores[rows] = self.sharpness * self.ranker.scores(part) + (leanings.scores(part.x) if leanings else 0)
        return np.where(rows, scores, batch.spread(part.min(scores[rows])) - OUT_OF_REACH)

    def judge(self, batch: Batch, leanings: Rule | None = None) -> "Judgement":
        scores = self.scores(batch, leanings)
        options = batch.spread(batch.sum(batch.feasible))
        chances = batch.softmax(np.where(batch.feasible | (options == 0), scores, -np.inf))
        chances = batch.feasible * ((1 - self.noise) * chances + self.noise / np.maximum(options, 1))
        return Judgement(scores, chances, means_to_act(self.act, batch, scores) & batch.max(batch.feasible))

    def agreement(self, lessons: Lessons) -> np.ndarray:
        """Per decision, whether it does just what the demonstrator did."""
        return self.judge(lessons.batch).picks(lessons.batch) == lessons.chosen

    def inputs(self, count: int) -> list[int]:
        """Returns the positions of the inputs that it reads, of `count` in all."""
        if not isinstance(self.ranker, Listwise | Adjusted) or not isinstance(self.act, Tree | None):
            return list(range(count))
        return sorted(self.ranker.inputs() | (set(self.act.inputs if self.act else ()) & set(range(count))))


class Judgement(NamedTuple):
    scores: np.ndarray
    chances: np.ndarray  # that each candidate is the one chosen, if any is; 0 for a blocked one
    acts: np.ndarray  # per decision

    def picks(self, batch: Batch) -> np.ndarray:
        """The row taken in each decision, or -1 for a wait."""
        return np.where(self.acts, batch.best_feasible_rows(self.scores), -1)
