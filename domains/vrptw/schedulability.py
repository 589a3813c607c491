"""The paper's schedulability test: whether every deadline could still be met after an action.

An action is refused if it would itself end late, if no agent could then finish some open task in time, or if two tasks
would be left to one agent that cannot do both in either order. Deadlines include those that the temporal network
implies, and the relative deadlines that the action would start. Only lower bounds on times are used. So a refused
action has no feasible continuation, but an action that passes may have none either.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simsched.core.decision import refuses_nothing
from simsched.core.schedule import TOLERANCE
from simsched.core.terms import Terms

from .candidates import Candidates
from .state import State
from .terms import terms

_MARGIN = 10 * TOLERANCE  # the checker forgives a little at each link of a chain, so the test must forgive more
_MOST_URGENT = 60  # only so many open tasks are tested, so that a test costs no more on a large problem
_MOST_PLACES_IN_A_TABLE = 200  # finding the quickest detours between all places takes cubic time


class _Outlook(NamedTuple):
    """The state after an action, as far as the test needs it."""

    place: np.ndarray  # by agent, as is the next
    free_at: np.ndarray
    open: np.ndarray  # by task, as are the next two
    enabled_at: np.ndarray
    deadline: np.ndarray
    resource_free_at: np.ndarray


class SchedulabilityTest:
    """The test for one episode. It computes nothing until a policy asks."""

    def __init__(self, state: State) -> None:
        self._state, self._problem = state, state.problem
        self._return_by = np.array([math.inf if a.return_by is None else a.return_by for a in state.problem.agents])
        self._has_hours = bool(np.isfinite(self._return_by).any())
        self._applies = bool(self._has_hours or state.problem.relative_deadlines or np.isfinite(state.deadline).any())

    def refusal(self, view: Candidates, now: float) -> Callable[[int], str]:
        """Returns the test of one decision. No task of any agent can start before `now`."""
        if not self._applies:
            return refuses_nothing
        lost_already: str | None = None

        def refusal(index: int) -> str:
            nonlocal lost_already
            reason = lost_already or self._after_action(view, index, now)
            if reason and lost_already is None:  # if every action must fail, the others need no test of their own
                lost_already = self._lost_deadline(self._outlook(), now)
            return reason

        return refusal

    def _after_action(self, view: Candidates, index: int, now: float) -> str:
        state, agent, task, place = self._state, view.agent, int(view.tasks[index]), int(view.places[index])
        start = max(float(view.earliest[index]), now)
        end = start + float(view.duration[index])
        if end > state.deadline[task] + _MARGIN:
            must = self._say.time(state.deadline[task])
            return f"{self._name(task)} would end at {self._say.time(end)}, but must end by {must}"
        if self._has_hours and end + self._time_home(agent, place) > self._return_by[agent] + _MARGIN:
            return f"{view.who.name} could not then be back by {self._say.time(self._return_by[agent])}"
        outlook = self._outlook()
        outlook.place[agent], outlook.free_at[agent], outlook.open[task] = place, end, False
        state.imply(task, start, end, outlook.enabled_at, outlook.deadline)
        if (resource := int(view.resources[index])) >= 0:
            outlook.resource_free_at[resource] = state.resource_free_after(resource, end)
        return self._lost_deadline(outlook, now)

    def _outlook(self) -> _Outlook:
        state = self._state
        by_task = state.open.copy(), state.enabled_at.copy(), state.deadline.copy()
        return _Outlook(np.array(state.place), np.array(state.free_at, float), *by_task, state.resource_free_at.copy())

    def _lost_deadline(self, outlook: _Outlook, now: float) -> str:
        """Says which open task can no longer be done in time. The arrays here are by agent and option."""
        state, agents = self._state, self._agents
        options = self._urgent_options(outlook)
        tasks, places, durations = state.option_task[options], state.option_place[options], self._durations(options)
        ready = np.maximum(outlook.enabled_at[tasks], outlook.resource_free_at[state.option_resource[options]])
        arrival = outlook.free_at[:, None] + self._quickest(agents, outlook.place[:, None], places)
        ends = state.next_opening(tasks, np.maximum(arrival, np.maximum(ready, now))) + durations
        latest = outlook.deadline[tasks] + _MARGIN
        in_time = (ends <= latest) & (ends < math.inf)
        if self._has_hours:
            in_time &= ends + self._time_home(agents, places) <= self._return_by[:, None] + _MARGIN
        if in_time.all() and len(agents) > 1:
            return ""
        modes = np.bincount(tasks, in_time.sum(axis=0))[tasks]  # how many agents and resources each task has left
        if not modes.all():
            task = int(tasks[lost := modes.argmin()])
            is_late = ends[:, lost].min() > latest[lost]
            limit = f"by {self._say.time(outlook.deadline[task])}" if is_late else "and be back in time"
            return f"no agent could then finish {self._name(task)} {limit}"
        owner, only = np.nonzero(in_time & (modes == 1))
        if len(only) < 2:
            return ""
        drives = self._quickest(owner[:, None], places[only, None], places[only])
        too_late = (ends[owner, only][:, None] + drives + durations[owner, only] > latest[only]) & (
            owner[:, None] == owner
        )
        np.fill_diagonal(too_late, False)
        if not (clashes := too_late & too_late.T).any():
            return ""
        one, other = np.argwhere(clashes)[0]
        names = f"{self._name(tasks[only[one]])} and {self._name(tasks[only[other]])}"
        return f"only {self._problem.agents[owner[one]].name} could then reach {names}, and it cannot do both in time"

    def _urgent_options(self, outlook: _Outlook) -> np.ndarray:
        tested = outlook.open
        if len(tested) > _MOST_URGENT:
            tested = np.zeros_like(tested)
            tested[np.argpartition(np.where(outlook.open, outlook.deadline, math.nan), _MOST_URGENT)[:_MOST_URGENT]] = (
                True
            )
            tested &= outlook.open
        return tested[self._state.option_task].nonzero()[0]

    @cached_property
    def _agents(self) -> np.ndarray:
        return np.arange(len(self._problem.agents))[:, None]

    @cached_property
    def _duration_table(self) -> np.ndarray:
        rows = 1 if self._problem.agents_work_alike else len(self._problem.agents)
        table = np.array([self._state.durations(agent) for agent in range(rows)])
        return np.broadcast_to(table, (len(self._problem.agents), table.shape[1]))

    def _durations(self, options: np.ndarray) -> np.ndarray:
        return self._duration_table[:, options]

    @cached_property
    def _speeds(self) -> np.ndarray:
        return np.array([agent.speed for agent in self._problem.agents])

    @cached_property
    def _end_places(self) -> np.ndarray:
        return np.array([self._problem.end_place(agent) for agent in range(len(self._problem.agents))])

    def _time_home(self, agents: int | np.ndarray, places: int | np.ndarray) -> np.ndarray:
        return self._quickest(agents, places, self._end_places[agents])

    def _quickest(self, agents: int | np.ndarray, origins: int | np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Returns lower bounds on travel times. With a matrix or rounding, a detour may beat the direct leg."""
        if self._table is not None:
            pace, times = self._table
            return times[pace[agents], origins, targets]
        return self._state.map.leg(origins, targets, self._speeds[agents])[1] * self._state.map.has_no_shortcuts

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray] | None:
        """For a small map: each agent's index into the table, and the quickest times by speed, origin and target."""
        on_map = self._state.map
        if len(on_map.x) > _MOST_PLACES_IN_A_TABLE:
            return None
        places, speeds = np.arange(len(on_map.x)), sorted(set(self._speeds.tolist()))
        times = on_map.leg(places[:, None], places, np.array(speeds)[:, None, None])[1]
        for via in () if on_map.has_no_shortcuts else range(len(places)):  # Floyd and Warshall's algorithm
            times = np.minimum(times, times[:, :, via, None] + times[:, None, via, :])
        return np.searchsorted(speeds, self._speeds), times

    @cached_property
    def _say(self) -> Terms:
        return terms(self._problem)

    def _name(self, task: int) -> str:
        return self._problem.tasks[task].name
