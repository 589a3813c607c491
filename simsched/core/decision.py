"""What a policy is shown, and what it may answer."""

from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from simsched.core.errors import unknown

# One value per candidate: numbers (NaN where missing) or category names.
Column = Sequence[Any] | np.ndarray
QUEUE = "queue"  # the feature that tells apart the queues that are recorded together


class Action(NamedTuple):
    """Put an agent on a task, with a resource. `verb` names any other kind of move, such as "cancel"."""

    task: str
    agent: str = ""
    resource: str = ""
    verb: str = ""

    @property
    def name(self) -> str:
        target = " by ".join(part for part in (self.task, self.agent) if part)
        return " ".join(part for part in (self.verb, target, self.resource and f"at {self.resource}") if part)


@dataclass(slots=True, eq=False)
class Decision:
    """One moment of choice. Features are computed when first read, so read them before answering."""

    time: float
    actions: Sequence[Action]
    features: Mapping[str, Column]
    context: Mapping[str, Any]
    feasible: Sequence[bool] | np.ndarray
    rng: np.random.Generator
    must_act: bool = False  # nothing else is pending, so waiting ends the episode
    memory: dict[Any, Any] = field(default_factory=dict)  # the policy's own, for one episode
    queue: str | None = None  # in a user's own model, the name of the queue that asks

    @property
    def candidates(self) -> list["Candidate"]:
        return [Candidate(self, index) for index in range(len(self.feasible))]

    @property
    def feasible_candidates(self) -> list["Candidate"]:
        return [Candidate(self, index) for index, feasible in enumerate(self.feasible) if feasible]

    def has(self, name: str) -> bool:
        return name in self.features or name in self.context

    def column(self, name: str) -> np.ndarray:
        """A feature for every candidate; a context feature is repeated."""
        if name in self.features:
            return np.asarray(self.features[name])
        if name in self.context:
            return np.full(len(self.feasible), self.context[name])
        raise unknown("feature", name, [*self.features, *self.context])


@dataclass(frozen=True, slots=True)
class Candidate:
    """One action of a decision. `candidate["duration"]` reads a feature."""

    decision: Decision = field(repr=False)
    index: int

    def __getitem__(self, name: str) -> Any:
        features = self.decision.features
        return features[name][self.index] if name in features else self.decision.column(name)[0]

    @property
    def action(self) -> Action:
        return self.decision.actions[self.index]

    @property
    def feasible(self) -> bool:
        return bool(self.decision.feasible[self.index])


@dataclass(frozen=True, slots=True)
class Wait:
    """Take no action now. `awaited` says which candidate the policy is holding out for, if it knows.

    The policy is asked again at the next event, and at the time `until` at the latest.
    """

    awaited: Candidate | int | None = None
    until: float | None = None


Answer = Candidate | int | Wait | None


class Policy(Protocol):
    def __call__(self, decision: Decision, /) -> Answer:
        """Return a feasible candidate or its index; or None or Wait to wait."""


def as_recorded_together(decision: Decision, names: Collection[str]) -> Decision:
    """For a policy that was learned from several queues: with its queue's name, and gaps for the others' features."""
    gap = np.full(len(decision.feasible), np.nan)
    # Features that the policy has never met suggest another model, and then what is absent must not be hidden.
    known = all(name in names for name in decision.features)
    gaps = {name: gap for name in names if known and name != QUEUE and not decision.has(name)}
    features, context = ChainMap(gaps, decision.features), ChainMap({QUEUE: decision.queue}, decision.context)  # type: ignore[arg-type]
    return replace(decision, features=features, context=context)


def take_or_await(decision: Decision, index: int) -> Answer:
    return index if decision.feasible[index] else Wait(index)
