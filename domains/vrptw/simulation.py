"""Agents working side by side in SimPy. Each idle agent poses a decision, as in the paper's Algorithm 1."""

import math
from collections.abc import Iterator
from functools import partial

import simpy

from simsched.core.domain import Offer
from simsched.core.scene import Scene
from simsched.core.schedule import Schedule

from .candidates import EPSILON, Candidates
from .features import offer
from .problem import Routing
from .scene import team_scene
from .state import State


class TeamSimulation:
    def __init__(self, problem: Routing, env: simpy.Environment) -> None:
        self._env = env
        self._state = State(problem)
        self._changes = 0  # starts and ends so far
        self._changes_seen = [-1] * len(problem.agents)
        self._asked = [False] * len(problem.agents)  # since the agent became free
        self._wake_at = [math.inf] * len(problem.agents)
        for time in sorted({agent.available_from for agent in problem.agents}):
            env.timeout(time)

    def offers(self, everyone: bool) -> Iterator[Offer]:
        state, now = self._state, self._env.now
        for agent, free_at in enumerate(state.free_at):
            news = self._changes_seen[agent] != self._changes or self._wake_at[agent] <= now + EPSILON
            if free_at > now + EPSILON or not (news or everyone):
                continue
            view = Candidates(state, agent, now, state.options_for(agent))
            feasible = (view.earliest <= now + EPSILON) & ~view.blocked
            if len(view) and (everyone or not self._asked[agent] or feasible.any()):
                yield offer(view, feasible, partial(self._take, view))
            self._asked[agent] = True
            self._changes_seen[agent] = self._changes
            self._wake(agent, view.earliest[~feasible & ~view.blocked].min(initial=math.inf))

    def schedule(self) -> Schedule:
        return self._state.schedule()

    def scene(self) -> Scene:
        return team_scene(self._state, self._env.now)

    def _wake(self, agent: int, time: float) -> None:
        """Ask again when the next candidate becomes startable."""
        if time != self._wake_at[agent] and time < math.inf:
            self._env.timeout(float(time) - self._env.now)
        self._wake_at[agent] = time

    def _take(self, view: Candidates, index: int) -> None:
        start = max(float(self._env.now), float(view.earliest[index]))
        end = self._state.start(view.agent, view.options[index], float(view.arrival[index]), start)
        self._asked[view.agent] = False
        self._changes += 1
        self._env.timeout(end - self._env.now).callbacks.append(self._count_change)

    def _count_change(self, _: simpy.Event) -> None:
        self._changes += 1
