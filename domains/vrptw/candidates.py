"""The tasks that one agent could take next, with the time at which each could start."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np

from simsched.core.decision import Action

from .parts import EPSILON
from .state import State, Trip

__all__ = ["EPSILON", "Candidates"]


class Candidates(Sequence[Action]):
    """The actions of one decision. Each array attribute has one value for each candidate."""

    def __init__(self, state: State, agent: int, now: float, options: np.ndarray) -> None:
        self.state, self.agent, self.now, self.options = state, agent, now, options
        self.who = state.problem.agents[agent]
        self.tasks = state.option_task[options]
        self.resources = state.option_resource[options]
        self.duration = state.durations(agent)[options]
        self.places = state.option_place[options]
        self.distance, self.travel = state.map.leg(state.place[agent], self.places, self.who.speed)
        # As in the paper, an idle agent is taken to have set out for its next task when it became free.
        self.arrival = state.free_at[agent] + self.travel
        self.blocked = state.blocked[self.tasks]
        self.enabled_at = state.enabled_at[self.tasks]
        self.resource_free_at = state.resource_free_at[self.resources]
        self.earliest = np.maximum(np.maximum(self.arrival, self.enabled_at), self.resource_free_at)
        if state.has_gaps:
            self.earliest = state.next_opening(self.tasks, np.maximum(self.earliest, now))

    @cached_property
    def _leg_home(self) -> tuple[np.ndarray, np.ndarray]:
        return self.state.map.leg(self.places, self.state.problem.end_place(self.agent), self.who.speed)

    @property
    def distance_home(self) -> np.ndarray:
        return self._leg_home[0]

    @property
    def time_home(self) -> np.ndarray:
        return self._leg_home[1]

    def trips(self, start: np.ndarray, deadline: np.ndarray) -> Trip:
        """Returns the agent's route with each candidate added."""
        so_far = self.state.trips[self.agent]
        return so_far.extended(self.places, self.distance, self.travel + self.duration, start + self.duration, deadline)

    def __len__(self) -> int:
        return len(self.options)

    @overload
    def __getitem__(self, index: int) -> Action: ...

    @overload
    def __getitem__(self, index: slice) -> list[Action]: ...

    def __getitem__(self, index: int | slice) -> Action | list[Action]:
        if isinstance(index, slice):
            return list(self)[index]
        return self._action(self.tasks[index], self.resources[index])

    def __iter__(self) -> Iterator[Action]:
        return map(self._action, self.tasks.tolist(), self.resources.tolist())

    def _action(self, task: int, resource: int) -> Action:
        problem = self.state.problem
        return Action(
            problem.tasks[task].name, self.who.name, problem.resources[resource].name if resource >= 0 else ""
        )
