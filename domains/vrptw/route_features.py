"""The further features of independent routes: what a stop saves, what it puts out of reach, and what could follow it.

Times are shares of the day. Lengths are in *spacings*, the mean distance from a stop to its three nearest. What is
learned in these units carries over to other maps.
"""

import math
from functools import cached_property

import numpy as np

from simsched.core.features import Feature

from .candidates import Candidates
from .features import CONTEXT, FEATURES
from .parts import EPSILON
from .sketch import Sketch, sketch
from .state import State

# Looking no further than this keeps a decision linear in the number of customers.
_NEIGHBOURS = 24  # of each stop
_RIVALS = 12  # the candidates nearest to the vehicle, which another choice may put out of reach
_SPACING_NEIGHBOURS = 3


class Territory:
    """Each stop's nearest stops, itself among them, and the legs out to them and in from them. These never change."""

    def __init__(self, state: State) -> None:
        self.state = state

    @cached_property
    def neighbours(self) -> np.ndarray:
        everyone = np.arange(len(self.state.open))
        count = min(_NEIGHBOURS + 1, len(everyone))
        nearest = (np.argpartition(self.state.map.distance(task, everyone), count - 1) for task in range(len(everyone)))
        return np.array([row[:count].copy() for row in nearest])

    @cached_property
    def outward(self) -> np.ndarray:
        return self.state.map.distance(np.arange(len(self.neighbours))[:, None], self.neighbours)

    @cached_property
    def inward(self) -> np.ndarray:
        return self.state.map.distance(self.neighbours, np.arange(len(self.neighbours))[:, None])

    @cached_property
    def spacing(self) -> float:
        """The mean distance from a customer to its three nearest."""
        return (
            float(np.sort(self.outward)[:, : _SPACING_NEIGHBOURS + 1].sum(axis=1).mean() / _SPACING_NEIGHBOURS) or 1.0
        )


class RouteOutlook(Candidates):
    """A vehicle's candidates, with the intermediate results that several features share."""

    def __init__(self, territory: Territory, agent: int, options: np.ndarray) -> None:
        super().__init__(territory.state, agent, territory.state.free_at[agent], options)
        self.territory = territory
        self.end = self.earliest + self.duration

    def spacings(self, distance: np.ndarray | float) -> np.ndarray:
        return np.asarray(distance) / self.territory.spacing

    def drive(self, origin: np.ndarray, target: np.ndarray, distance: np.ndarray) -> np.ndarray:
        return self.state.map.time(origin, target, distance, self.who.speed)

    @cached_property
    def day(self) -> float:
        closing = self.state.horizon if self.who.return_by is None else self.who.return_by
        return closing - self.who.available_from or 1.0

    @cached_property
    def service(self) -> np.ndarray:
        """The duration of each task. Independent routes use no resources, so options are tasks."""
        return np.nan_to_num(self.state.durations(self.agent), posinf=0)

    @cached_property
    def latest_start(self) -> np.ndarray:
        return np.minimum(self.state.deadline, self.who.available_from + self.day) - self.service

    @cached_property
    def way_home(self) -> float:
        return float(self.state.map.distance(self.state.place[self.agent], self.state.problem.end_place(self.agent)))

    @cached_property
    def sketch(self) -> Sketch:
        return Sketch(*(column[self.tasks] for column in sketch(self.state, self.agent)))

    @cached_property
    def _others(self) -> tuple[np.ndarray, np.ndarray]:
        """Each candidate's neighbours, and which of them are other open stops."""
        near = self.territory.neighbours[self.tasks]
        return near, self.state.open[near] & (near != self.tasks[:, None])

    @cached_property
    def other_way_in(self) -> np.ndarray:
        """The shortest leg by which each candidate could be reached later, were it passed over now."""
        (near, waiting), legs = self._others, self.territory.inward[self.tasks]
        arrival = self.state.enabled_at[near] + self.service[near] + self.drive(near, self.tasks[:, None], legs)
        able = waiting & (arrival <= self.latest_start[self.tasks, None] + EPSILON)
        return np.minimum(np.where(able, legs, math.inf).min(axis=1), self.distance_home)

    @cached_property
    def onward(self) -> tuple[np.ndarray, np.ndarray]:
        """The shortest leg on from each candidate, and the least time until the stop after it could begin."""
        (near, waiting), legs = self._others, self.territory.outward[self.tasks]
        start = np.maximum(self.end[:, None] + self.drive(self.tasks[:, None], near, legs), self.state.enabled_at[near])
        able = waiting & (start <= self.latest_start[near] + EPSILON)
        gaps = np.where(able, start - self.end[:, None], math.inf).min(axis=1)
        shortest = np.where(able, legs, math.inf).min(axis=1)
        return np.where(able.any(axis=1), shortest, self.distance_home), np.minimum(gaps, self.day)

    @cached_property
    def stranded(self) -> np.ndarray:
        """Counts the stops near the vehicle that each candidate would make late. Nearer stops count for more."""
        rivals = np.argsort(self.distance, kind="stable")[:_RIVALS]
        _, drive = self.state.map.leg(self.tasks[:, None], self.tasks[rivals], self.who.speed)
        lost = self.end[:, None] + drive > self.latest_start[self.tasks[rivals]] + EPSILON
        lost[rivals, np.arange(len(rivals))] = False
        return lost @ (1 / (1 + self.spacings(self.distance[rivals])))

    @cached_property
    def sooner_nearby(self) -> np.ndarray:
        """Counts the stops near each candidate that it would make late. Nearer stops count for more."""
        (near, waiting), legs = self._others, self.territory.outward[self.tasks]
        reachable = np.zeros(len(self.state.open), bool)
        reachable[self.tasks] = True
        lost = self.end[:, None] + self.drive(self.tasks[:, None], near, legs) > self.latest_start[near] + EPSILON
        return ((waiting & reachable[near] & lost) / (1 + self.spacings(legs))).sum(axis=1)


def _rank(values: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(values), values)


def _saving(view: RouteOutlook) -> np.ndarray:
    return (view.way_home + view.distance_home - view.distance) / np.maximum(2 * view.distance_home, EPSILON)


def _dearer(view: RouteOutlook) -> np.ndarray:
    return view.distance / np.maximum(view.distance + view.other_way_in, EPSILON)


def _sketched_next(view: RouteOutlook) -> np.ndarray:
    """A vehicle that has not set out may begin any of the sketch's routes."""
    return (view.sketch.turn == 0) & (view.sketch.own | (not view.state.has_set_out(view.agent)))


def _relief(view: RouteOutlook) -> np.ndarray:
    before, after, distance = view.sketch.before, view.sketch.after, view.state.map.distance
    return view.spacings(distance(before, view.tasks) + distance(view.tasks, after) - distance(before, after))


def _load(view: RouteOutlook, amount: np.ndarray | float) -> np.ndarray:
    return np.asarray(amount) / (view.who.capacity or math.inf)


def _fleet_left(view: RouteOutlook) -> float:
    state = view.state
    return float(np.mean([not state.has_set_out(agent) for agent in range(len(state.place))]))


ROUTE_FEATURES: dict[str, Feature] = FEATURES | {
    "leg": Feature("distance from the vehicle, in spacings between customers", lambda v: v.spacings(v.distance)),
    "nearer": Feature("candidates that are nearer", lambda v: _rank(v.distance)),
    "sooner": Feature("candidates that could start sooner", lambda v: _rank(v.earliest)),
    "idle": Feature("share of the day spent waiting for it to open", lambda v: (v.earliest - v.arrival) / v.day),
    "spare": Feature(
        "share of the day from arrival until it closes", lambda v: (v.latest_start[v.tasks] - v.arrival) / v.day
    ),
    "from_depot": Feature("its distance from the depot, in spacings", lambda v: v.spacings(v.distance_home)),
    "detour": Feature(
        "spacings that it adds to the way home", lambda v: v.spacings(v.distance + v.distance_home - v.way_home)
    ),
    "saving": Feature("share of a trip of its own that serving it on the way home saves", _saving),
    "dearer": Feature("this leg, divided by this leg plus the best other leg into the stop", _dearer),
    "regret": Feature(
        "spacings by which the best other way to reach it is longer", lambda v: v.spacings(v.other_way_in - v.distance)
    ),
    "onward": Feature("spacings to the nearest stop that could follow it", lambda v: v.spacings(v.onward[0])),
    "onward_gap": Feature("share of the day until a stop could follow it", lambda v: v.onward[1] / v.day),
    "strands": Feature("stops near the vehicle that it would make late, weighted by nearness", lambda v: v.stranded),
    "jumps": Feature("stops near it that would have to come first, weighted by nearness", lambda v: v.sooner_nearby),
    "sketch_next": Feature("1 if it comes next in a sketch of the routes by savings", _sketched_next),
    "sketch_own": Feature("1 if that sketch has it on this vehicle's route", lambda v: v.sketch.own),
    "sketch_turn": Feature("open stops before it on its route in the sketch", lambda v: v.sketch.turn),
    "sketch_size": Feature("open stops on its route in the sketch", lambda v: v.sketch.size),
    "sketch_relief": Feature("spacings that its route in the sketch would save without it", _relief),
    "sketch_leg": Feature(
        "spacings by which this leg is longer than its leg in the sketch",
        lambda v: v.spacings(v.distance - v.state.map.distance(v.sketch.before, v.tasks)),
    ),
    "demand": Feature(
        "what it adds to the load, as a share of the capacity",
        lambda v: _load(v, v.state.demand[v.tasks] + v.state.pair_change[v.tasks]),
    ),
}

# The features that `improve` searches over. They are few, and their units mean the same on every map.
SEARCHED = ("leg", "idle", "spare", "saving", "regret", "sketch_next", "sketch_own", "sketch_turn", "sketch_leg")

ROUTE_CONTEXT: dict[str, Feature] = CONTEXT | {
    "load": Feature("share of the capacity in use", lambda v: float(_load(v, v.state.carried[v.agent]))),
    "day_gone": Feature("share of the vehicle's day that has passed", lambda v: (v.now - v.who.available_from) / v.day),
    "way_home": Feature("spacings from the vehicle to its depot", lambda v: float(v.spacings(v.way_home))),
    "servable": Feature("share of the open customers within its reach", lambda v: len(v) / v.state.open.sum()),
    "fleet_left": Feature("share of the vehicles that have not set out", _fleet_left),
    "sketch_goes_on": Feature(
        "1 if the sketch has a next stop for this vehicle", lambda v: bool(_sketched_next(v).any())
    ),
    "fleet_alike": Feature("1 if any vehicle could drive any route", lambda v: v.state.problem.agents_are_alike),
}

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

# The context of a problem that states its date.
DATED_CONTEXT: dict[str, Feature] = ROUTE_CONTEXT | {
    "weekday": Feature("the day of the week", lambda v: _WEEKDAYS[v.state.problem.date.weekday()])
}
