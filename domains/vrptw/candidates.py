"""One agent's candidates, with when each could start."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from simsched.core.decision import Action
from simsched.core.schedule import TOLERANCE

from .state import State

# Tighter than the checker's tolerance, so that what the simulation lets through always passes.
EPSILON = TOLERANCE / 4


class Candidates(Sequence[Action]):
    def __init__(self, state: State, agent: int, now: float, options: np.ndarray) -> None:
        self.state, self.agent, self.now, self.options = state, agent, now, options
        self.who = state.problem.agents[agent]
        self.tasks = state.option_task[options]
        self.resources = state.option_resource[options]
        self.duration = state.durations(agent)[options]
        self.distance = state.map.distance(state.place[agent], self.tasks)
        # As in the paper, an idle agent is taken to have set out for its next task when it became free.
        self.arrival = state.free_at[agent] + state.map.travel_time(self.distance, self.who.speed)
        self.blocked = state.blocked[self.tasks]
        self.enabled_at = state.enabled_at[self.tasks]
        self.resource_free_at = state.resource_free_at[self.resources]
        self.earliest = np.maximum(np.maximum(self.arrival, self.enabled_at), self.resource_free_at)

    @cached_property
    def distance_home(self) -> np.ndarray:
        return self.state.map.distance(self.tasks, self.state.home(self.agent))

    def __len__(self) -> int:
        return len(self.options)

    def __getitem__(self, index: Any) -> Any:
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
