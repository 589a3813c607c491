"""Which candidates leave a vehicle able to finish: to deliver what it has aboard, and get home within its limits."""

import math
from typing import NamedTuple

import numpy as np

from .candidates import Candidates
from .parts import EPSILON
from .state import Trip

# Finding an order for the loads aboard is a travelling salesman's problem, so the search for one is cut to a beam.
_WIDEST_BEAM = 200
_STEPS_PER_DECISION = 100_000


class Reach(NamedTuple):
    within: np.ndarray  # for each candidate, whether the vehicle could still finish after it
    deliveries: np.ndarray  # for each candidate, an order for the loads that would then be aboard, padded with -1


def reach(view: Candidates, trips: Trip, in_time: bool) -> Reach:
    """Tests each candidate. `trips` is the route with each one added, and deadlines count only with `in_time`."""
    state, aboard = view.state, view.state.aboard[view.agent]
    rules = _Rules(view, in_time)
    within = rules.kept(trips, view.tasks, view.distance_home, view.time_home)
    if not state.problem.pairs:
        return Reach(within, np.empty((len(view), 0), int))
    orders = np.column_stack([np.tile(np.array(aboard, int), (len(view), 1)), state.delivery_of[view.tasks]])
    orders[orders == view.tasks[:, None]] = -1
    doubtful = np.flatnonzero(within & ~rules.allow(trips, orders))
    within[doubtful] = False
    found, better = rules.search(trips.at(doubtful), orders[doubtful])
    within[doubtful[found]], orders[doubtful[found]] = True, better
    if aboard:  # the next delivery stays on offer even if it is late by now, so that no load is stranded
        within |= view.tasks == aboard[0]
    return Reach(within, orders)


class _Rules:
    """The limits on one vehicle's route, applied to many possible trips at once."""

    def __init__(self, view: Candidates, in_time: bool) -> None:
        self._state, self._agent, self._who, self._in_time = view.state, view.agent, view.who, in_time

    def kept(self, trips: Trip, tasks: np.ndarray, distance_home: np.ndarray, time_home: np.ndarray) -> np.ndarray:
        """Whether each trip, whose last task is given in `tasks`, could go home from there within its limits."""
        who, kept = self._who, trips.free < math.inf
        if self._in_time:
            kept &= trips.free <= self._state.deadline[tasks] + EPSILON
            if who.return_by is not None:
                kept &= trips.free + time_home <= who.return_by + EPSILON
        if who.max_distance is not None:
            kept &= trips.driven + distance_home * who.returns <= who.max_distance + EPSILON
        if who.max_duration is not None:
            out = np.maximum(trips.busy, trips.free - trips.leave_by)
            kept &= out + time_home * who.returns <= who.max_duration + EPSILON
        return kept

    def _deliver(self, trips: Trip, tasks: np.ndarray) -> tuple[Trip, np.ndarray]:
        state, speed = self._state, self._who.speed
        options = state.first_option[tasks]
        places, duration = state.option_place[options], state.durations(self._agent)[options]
        distance, time = state.map.leg(trips.place, places, speed)
        start = state.next_opening(tasks, np.maximum(trips.free + time, state.enabled_at[tasks]))
        deadline = state.window_deadline(tasks, start, duration) if self._in_time else math.inf
        with np.errstate(invalid="ignore"):  # a task that the agent is unable to do takes for ever
            after = trips.extended(places, distance, time + duration, start + duration, deadline)
            return after, self.kept(after, tasks, *state.map.leg(places, state.problem.end_place(self._agent), speed))

    def allow(self, trips: Trip, orders: np.ndarray) -> np.ndarray:
        """Whether each trip can go on to its row of deliveries, in that order."""
        allowed = np.ones(len(orders), bool)
        for tasks in orders.T:
            after, kept = self._deliver(trips, tasks)
            allowed &= kept | (tasks < 0)
            trips = Trip(*(np.where(tasks < 0, old, new) for old, new in zip(trips, after)))
        return allowed

    def search(self, trips: Trip, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Seeks a feasible order of each trip's row of `loads`. Returns the trips that have one, and the orders."""
        count, size = loads.shape
        width = np.clip(_STEPS_PER_DECISION // max(1, count * size * size), 1, _WIDEST_BEAM)
        owner, left, order = np.arange(count), loads >= 0, np.full_like(loads, -1)
        found, orders = np.zeros(count, bool), order.copy()
        for step in range(size + 1):
            done = ~left.any(axis=1)
            found[owner[done]], orders[owner[done]] = True, order[done]
            row, column = np.nonzero(left)
            if not len(row):
                break
            tasks = loads[owner[row], column]
            after, kept = self._deliver(trips.at(row), tasks)
            # A trip is dropped if any of its deliveries is out of reach, since it will be no nearer later.
            alive = np.flatnonzero(~np.isin(row, row[~kept]))
            promise = after.free if self._who.max_distance is None else after.driven
            alive = alive[np.lexsort((promise[alive], owner[row[alive]]))]
            owners = owner[row[alive]]
            alive = alive[np.arange(len(alive)) - np.searchsorted(owners, owners) < width]
            trips, owner, left, order = after.at(alive), owner[row[alive]], left[row[alive]], order[row[alive]]
            left[np.arange(len(alive)), column[alive]], order[:, step] = False, tasks[alive]
        return np.flatnonzero(found), orders[found]
