"""What the episode loop asks of a domain's simulation, and what a simulation may offer beyond that."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from simsched.core.decision import Action, Column, refuses_nothing
from simsched.core.scene import Scene
from simsched.core.schedule import Schedule


class Offer(NamedTuple):
    """A decision as the simulation poses it.

    Attributes:
        time: The simulated time.
        actions: The candidates, which may include some that cannot start yet.
        features: By name, a column with one value for each candidate.
        context: By name, the values that describe the decision as a whole.
        feasible: For each candidate, whether it can start now.
        take: Carries out the feasible candidate with this index.
        obstacle: Says in words why the candidate with this index cannot start now.
        refusal: The schedulability test. For the index of a candidate, it says in words which deadline could no
            longer be met after that action, or returns an empty string if none is known to be lost. A candidate that
            cannot start yet is judged at its earliest start.
    """

    time: float
    actions: Sequence[Action]
    features: Mapping[str, Column]
    context: Mapping[str, Any]
    feasible: Sequence[bool] | np.ndarray
    take: Callable[[int], None]
    obstacle: Callable[[int], str] = lambda index: "it cannot start now"
    refusal: Callable[[int], str] = refuses_nothing


class Simulation(Protocol):
    """One episode of a domain. It may also have the members of `Drawable`, `PlansAhead`, `Stalling` or `Postponing`."""

    def offers(self, everyone: bool) -> Iterator[Offer]:
        """Yields the decisions that are open at this instant.

        The loop resumes the iterator only if the policy waited. After an action it asks for a new one.

        Args:
            everyone: Whether to include the deciders for whom nothing has changed since they were last asked.
        """

    def schedule(self) -> Schedule:
        """Returns the work that has been started so far."""


@runtime_checkable
class Drawable(Protocol):
    """A simulation that `play` can draw."""

    def scene(self) -> Scene:
        """Returns a picture of the present state."""


@runtime_checkable
class PlansAhead(Protocol):
    """A simulation that may book work before its time. If it does, `play` does not cut its chart at the present."""

    plans_ahead: bool


@runtime_checkable
class Stalling(Protocol):
    """A simulation with pending events that are hidden from the policy, such as jobs that have not yet arrived."""

    def stalled(self) -> bool:
        """Whether nothing that the policy knows of is pending, so that it must be told to act."""


@runtime_checkable
class Postponing(Protocol):
    """A simulation that would otherwise pose each decision only once."""

    def put_off(self, time: float) -> None:
        """Poses the present decision again at `time`, since the policy has asked to wait until then."""
