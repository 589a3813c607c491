"""Agents working side by side in SimPy. Each idle agent poses a decision, as in the paper's Algorithm 1."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import simpy

from simsched.core.domain import Offer
from simsched.core.scene import Scene
from simsched.core.schedule import Schedule

from .candidates import Candidates
from .features import offer
from .parts import EPSILON
from .problem import Routing
from .reach import reach
from .scene import team_scene
from .schedulability import SchedulabilityTest
from .state import State


class TeamSimulation:
    def __init__(self, problem: Routing, env: simpy.Environment) -> None:
        self._env = env
        self._state = State(problem)
        self._test = SchedulabilityTest(self._state)
        self._changes = 0  # how many tasks have started or ended; an agent is asked again only after a change
        self._changes_seen = [-1] * len(problem.agents)
        self._asked = [False] * len(problem.agents)  # whether each has been asked since it became free
        self._wake_at = [math.inf] * len(problem.agents)
        for time in sorted({agent.available_from for agent in problem.agents}):
            env.timeout(time)

    def offers(self, everyone: bool) -> Iterator[Offer]:
        state, now = self._state, self._env.now
        for agent, free_at in enumerate(state.free_at):
            news = self._changes_seen[agent] != self._changes or self._wake_at[agent] <= now + EPSILON
            if free_at > now + EPSILON or not (news or everyone):
                continue
            view, take = self._within_limits(Candidates(state, agent, now, state.options_for(agent)))
            feasible = (view.earliest <= now + EPSILON) & ~view.blocked
            if len(view) and (everyone or not self._asked[agent] or feasible.any()):
                yield offer(view, feasible, take, self._test.refusal(view, now))
            self._asked[agent] = True
            self._changes_seen[agent] = self._changes
            self._wake(agent, view.earliest[~feasible & ~view.blocked].min(initial=math.inf))

    def schedule(self) -> Schedule:
        return self._state.schedule()

    def scene(self) -> Scene:
        return team_scene(self._state, self._env.now)

    def _within_limits(self, view: Candidates) -> tuple[Candidates, Callable[[int], None]]:
        """Drops the candidates that would break a limit on the route. Also returns the function that books one."""
        state, agent = self._state, view.agent
        if view.who.max_distance is None and view.who.max_duration is None and not state.problem.pairs:
            return view, partial(self._take, view)
        start = np.maximum(view.earliest, view.now)
        # Time runs as the route is made, so its first task settles when the agent has set out.
        settled = np.full(len(view), math.inf) if state.has_set_out(agent) else start + view.duration
        trips = view.trips(start, settled)
        within, deliveries = reach(view, trips, in_time=False)
        kept = np.flatnonzero(within)

        def take(index: int) -> None:
            self._take(view, kept[index])
            state.keep_trip(agent, trips.at(kept[index]), deliveries[kept[index]])

        return Candidates(state, agent, view.now, view.options[kept]), take

    def _wake(self, agent: int, time: float) -> None:
        """Makes sure that the agent is asked again at `time`, when its next candidate becomes startable."""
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
