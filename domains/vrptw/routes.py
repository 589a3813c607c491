"""Independent routes, planned one vehicle at a time before any sets out, as routing heuristics build them.

Asking every vehicle at once would send the whole fleet out, which is ruinous when distance is the objective.
A decision picks the vehicle's next customer among those it can serve in time. Waiting closes its route.
"""

import math
from collections.abc import Iterator
from functools import partial

import msgspec
import numpy as np

from simsched.core.domain import Offer
from simsched.core.scene import Scene
from simsched.core.schedule import Schedule

from .candidates import EPSILON, Candidates
from .features import shown
from .problem import Routing
from .route_features import ROUTE_CONTEXT, ROUTE_FEATURES, RouteOutlook, Territory
from .scene import planning_scene
from .state import State


class RoutePlanning:
    plans_ahead = True  # each vehicle has its own clock, and nothing planned is secret

    def __init__(self, problem: Routing) -> None:
        self._state = State(problem)
        self._current = self._asked = 0
        self._kinds = [msgspec.structs.replace(agent, name="") for agent in problem.agents]
        self._territory = Territory(self._state, self._state.agents_work_alike and len(set(self._kinds)) == 1)

    def offers(self, everyone: bool) -> Iterator[Offer]:
        state = self._state
        passed_unused = set()
        for agent in range(0 if everyone else self._current, len(state.problem.agents)):
            if state.agents_work_alike and state.place[agent] == state.home(agent):
                if self._kinds[agent] in passed_unused:
                    continue  # its twin has just been given the same choice
                passed_unused.add(self._kinds[agent])
            view = self._servable(agent)
            if len(view):
                features, context = shown(view, ROUTE_FEATURES, ROUTE_CONTEXT)
                feasible = np.ones(len(view), bool)
                self._asked = agent
                yield Offer(view.now, view, features, context, feasible, partial(self._take, view))

    def schedule(self) -> Schedule:
        return self._state.schedule()

    def scene(self) -> Scene:
        return planning_scene(self._state, self._asked)

    def _servable(self, agent: int) -> RouteOutlook:
        state = self._state
        all_open = RouteOutlook(self._territory, agent, state.options_for(agent))
        who, end = all_open.who, all_open.end
        back = end + state.map.travel_time(all_open.distance_home, who.speed)
        in_time = end <= state.deadline[all_open.tasks] + EPSILON
        in_time &= back <= (math.inf if who.return_by is None else who.return_by + EPSILON)
        return all_open if in_time.all() else RouteOutlook(self._territory, agent, all_open.options[in_time])

    def _take(self, view: Candidates, index: int) -> None:
        self._current = view.agent
        arrival, start = float(view.arrival[index]), float(view.earliest[index])
        self._state.start(view.agent, view.options[index], arrival, start)
