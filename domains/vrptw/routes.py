"""Independent routes, planned one vehicle at a time before any sets out, as routing heuristics build them.

Asking every vehicle at once would send the whole fleet out, which is wasteful when distance is the objective.
A decision picks the vehicle's next customer among those it can serve in time. Waiting closes its route:
it delivers what it has picked up, and goes home.
"""

from collections.abc import Callable, Iterator

import numpy as np

from simsched.core.decision import refuses_nothing
from simsched.core.domain import Offer
from simsched.core.scene import Scene
from simsched.core.schedule import Schedule

from .features import shown
from .problem import Routing
from .reach import reach
from .route_features import DATED_CONTEXT, ROUTE_CONTEXT, ROUTE_FEATURES, RouteOutlook, Territory
from .scene import planning_scene
from .schedulability import SchedulabilityTest
from .state import State
from .timetable import routes_of, time_faults, timetable


class RoutePlanning:
    plans_ahead = True  # each vehicle has its own clock, and nothing planned is secret

    def __init__(self, problem: Routing) -> None:
        self._state = State(problem)
        self._current = self._asked = 0
        self._routes: list[list[int]] = [[] for _ in problem.agents]
        self._test = SchedulabilityTest(self._state)
        last_of_kind = {kind: agent for agent, kind in enumerate(problem.kinds)}
        self._last_twin = [last_of_kind[kind] for kind in problem.kinds]
        self._territory = Territory(self._state)

    def offers(self, everyone: bool) -> Iterator[Offer]:
        state, problem = self._state, self._state.problem
        passed_unused, context = set(), ROUTE_CONTEXT if problem.date is None else DATED_CONTEXT
        for agent in range(0 if everyone else self._current, len(problem.agents)):
            unused = problem.agents_work_alike and not state.has_set_out(agent)
            if unused and problem.kinds[agent] in passed_unused:
                continue  # an identical vehicle has just declined the same choice
            view, take = self._servable(agent)
            # In a mixed fleet a plan names its vehicles, so each must be asked.
            if unused and (problem.agents_are_alike or not len(view)):
                passed_unused.add(problem.kinds[agent])
            if len(view):
                self._asked = agent
                features, feasible = shown(view, ROUTE_FEATURES, context), np.ones(len(view), bool)
                yield Offer(view.now, view, *features, feasible, take, refusal=self._refusal(view))
            while state.aboard[agent]:
                view, take = self._servable(agent)
                take(view.tasks.tolist().index(state.aboard[agent][0]))

    def schedule(self) -> Schedule:
        problem, schedule = self._state.problem, self._state.schedule()
        if all(agent.max_duration is None for agent in problem.agents):
            return schedule
        return timetable(problem, routes_of(problem, schedule))  # the departure depends on the whole route

    def scene(self) -> Scene:
        return planning_scene(self._state, self._asked)

    def _refusal(self, view: RouteOutlook) -> Callable[[int], str]:
        """While an identical vehicle is still at home, it can serve whatever this one puts out of its reach."""
        problem, twin = self._state.problem, self._last_twin[view.agent]
        if problem.agents_work_alike and twin != view.agent and not self._state.has_set_out(twin):
            return refuses_nothing
        return self._test.refusal(view, now=0.0)  # each vehicle has its own clock

    def _servable(self, agent: int) -> tuple[RouteOutlook, Callable[[int], None]]:
        """Returns the stops that the vehicle could serve next, and the function that books one of them."""
        state = self._state
        view = RouteOutlook(self._territory, agent, state.options_for(agent))
        trips = view.trips(view.earliest, state.window_deadline(view.tasks, view.earliest, view.duration))
        within, deliveries = reach(view, trips, in_time=True)
        if state.has_gaps and view.who.max_duration is not None:
            # `reach` holds each stop in its present window, but setting out later may move it to a later one.
            for index in np.flatnonzero(~within):
                rest = deliveries[index][deliveries[index] >= 0].tolist()
                stops = [*self._routes[agent], view.tasks[index], *rest]
                is_able = np.isfinite(state.durations(agent)[rest]).all()
                within[index] = is_able and not time_faults(state.problem, agent, stops)
        kept = np.flatnonzero(within)

        def take(index: int) -> None:
            self._current, chosen = agent, kept[index]
            state.start(agent, view.options[chosen], float(view.arrival[chosen]), float(view.earliest[chosen]))
            self._routes[agent].append(int(view.tasks[chosen]))
            state.keep_trip(agent, trips.at(chosen), deliveries[chosen])

        return view if within.all() else RouteOutlook(self._territory, agent, view.options[kept]), take
