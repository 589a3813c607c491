"""What a policy is shown, and what it may answer."""

from collections import ChainMap
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from simsched.core.errors import unknown

# One value per candidate: numbers (NaN where missing) or category names.
Column = Sequence[Any] | np.ndarray
QUEUE = "queue"  # the feature that tells apart the queues that are recorded together


class Action(NamedTuple):
    """One thing that a policy can do, which is usually to put an agent on a task.

    Attributes:
        task: The task that the action concerns.
        agent: The machine, vehicle or person that would do it.
        resource: What else it would take, such as an operator or a room.
        verb: What is done, if it is anything other than starting the task, such as "cancel".
    """

    task: str
    agent: str = ""
    resource: str = ""
    verb: str = ""

    @property
    def name(self) -> str:
        """The action in words."""
        target = " by ".join(part for part in (self.task, self.agent) if part)
        return " ".join(part for part in (self.verb, target, self.resource and f"at {self.resource}") if part)


def refuses_nothing(index: int) -> str:
    """The schedulability test of a domain that has none."""
    return ""


@dataclass(slots=True, eq=False)
class Decision:
    """One moment of choice. Features are computed when first read, so read them before answering.

    Attributes:
        time: The simulated time.
        actions: The candidates, which may include some that cannot start yet.
        features: By name, a column with one value for each candidate.
        context: By name, the values that describe the decision as a whole.
        feasible: For each candidate, whether it can start now.
        rng: The policy's own random generator. Drawing from it changes nothing in the simulated world.
        must_act: Whether nothing else is pending, so that waiting would end the episode.
        memory: A dictionary that is the policy's to use, and lasts for one episode.
        queue: In a user's own SimPy model, the name of the queue that asks.
        refusal: The domain's schedulability test. For the index of a candidate, it says which deadline could no longer
            be met after that action, or returns an empty string if none is known to be lost.

    Example:
        A policy that starts the shortest task that it can::

            def shortest(decision):
                return min(decision.feasible_candidates, key=lambda one: one["duration"], default=None)
    """

    time: float
    actions: Sequence[Action]
    features: Mapping[str, Column]
    context: Mapping[str, Any]
    feasible: Sequence[bool] | np.ndarray
    rng: np.random.Generator
    must_act: bool = False
    memory: dict[Any, Any] = field(default_factory=dict)
    queue: str | None = None
    refusal: Callable[[int], str] = refuses_nothing

    @property
    def candidates(self) -> list["Candidate"]:
        """Every candidate, whether or not it can start now."""
        return [Candidate(self, index) for index in range(len(self.feasible))]

    @property
    def feasible_candidates(self) -> list["Candidate"]:
        """The candidates that can start now."""
        return [Candidate(self, index) for index, feasible in enumerate(self.feasible) if feasible]

    def has(self, name: str) -> bool:
        """Whether the decision has a feature, for its candidates or in its context.

        Args:
            name: The feature's name.
        """
        return name in self.features or name in self.context

    def column(self, name: str) -> np.ndarray:
        """Returns a feature's value for every candidate. A value from the context is repeated for each.

        Args:
            name: The feature's name.
        """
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
    """A policy's answer that takes no action now. The policy is asked again at the next event.

    Attributes:
        awaited: The candidate that the policy is holding out for, or its index, if it has one in mind.
        until: A time at which to ask the policy again, even if nothing has happened by then.
    """

    awaited: Candidate | int | None = None
    until: float | None = None


Answer = Candidate | int | Wait | None


class Policy(Protocol):
    """Anything that answers decisions. It may also have the member of `Sorting` or of `Improvising`."""

    def __call__(self, decision: Decision, /) -> Answer:
        """Returns a feasible candidate or its index, or else None or a `Wait` to wait."""


@runtime_checkable
class Sorting(Protocol):
    """A policy that may always take the least or the greatest of one feature, so that a queue can be kept sorted."""

    @property
    def sorts_by(self) -> tuple[str, bool] | None:
        """The feature, and whether the greatest is taken; or None if the policy does anything else."""


@runtime_checkable
class Improvising(Protocol):
    """A policy that follows a plan, and may leave it when it is told that it must act."""

    improvises: bool


def sort_key_of(policy: Policy) -> tuple[str, bool] | None:
    """Returns the feature that a policy sorts by, and whether it takes the greatest; or None if it does not sort."""
    return policy.sorts_by if isinstance(policy, Sorting) else None


def as_recorded_together(decision: Decision, names: Collection[str]) -> Decision:
    """Returns one queue's decision as it looks in a recording of several queues, which had the features `names`.

    It gains its queue's name as a feature, and missing values for the features that only the other queues have.
    """
    gap = np.full(len(decision.feasible), np.nan)
    # A feature that was never recorded suggests that this is another SimPy model. Filling gaps would hide that mistake.
    known = all(name in names for name in decision.features)
    gaps = {name: gap for name in names if known and name != QUEUE and not decision.has(name)}
    features, context = ChainMap(gaps, decision.features), ChainMap({QUEUE: decision.queue}, decision.context)  # type: ignore[arg-type]
    return replace(decision, features=features, context=context)


def take_or_await(decision: Decision, index: int) -> Answer:
    """Takes the candidate if it can start now, and otherwise waits for it."""
    return index if decision.feasible[index] else Wait(index)
