"""A rough plan for the open stops near a vehicle, by Clarke and Wright's savings, that continues its route so far.

A learner that picks one stop at a time cannot see what passing a stop over will cost later. The sketch shows it that.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .parts import EPSILON
from .state import State

_MOST_STOPS = 120  # so that a decision costs no more on a large map
# How much a link's length, forced waiting and time to spare count against it. Each set is tried, and the shortest plan
# kept. They were chosen on samples of Gehring and Homberger's instances.
_WEIGHTS = ((1.0, 0.05, 0.0), (1.0, 0.2, 0.01), (1.4, 0.05, 0.01))
_LINKS = 20  # from each stop, to its nearest


class Sketch(NamedTuple):
    """Each field is by task. A stop that the sketch leaves out is shown as being on a trip of its own."""

    turn: np.ndarray  # the number of open stops before it on its route
    own: np.ndarray  # whether it is on this vehicle's route
    size: np.ndarray  # the number of open stops on its route
    before: np.ndarray  # the place that it is reached from
    after: np.ndarray  # the place that comes after it


class _Chain(NamedTuple):
    """Part of a route, summarised so that joining two parts can be tested in constant time."""

    stops: list[int]
    load: float
    busy: float  # from arriving at the first until leaving the last, without waiting
    latest: float  # the latest arrival at the first stop that keeps every window
    earliest_end: float


def sketch(state: State, agent: int) -> Sketch:
    here, home, count = state.place[agent], state.home(agent), len(state.open)
    end = state.problem.end_place(agent)
    tasks = np.flatnonzero(state.open & np.isfinite(state.durations(agent)))
    tasks = tasks[np.argsort(state.map.distance(here, tasks), kind="stable")[:_MOST_STOPS]]
    made = Sketch(np.zeros(count), np.zeros(count, bool), np.ones(count), np.full(count, home), np.full(count, end))
    for chain in _chains(state, agent, tasks):
        own = chain.stops[0] == len(tasks)
        stops = tasks[chain.stops[own:]]
        made.turn[stops], made.own[stops], made.size[stops] = np.arange(len(stops)), own, len(stops)
        made.before[stops], made.after[stops] = [here if own else home, *stops][:-1], [*stops, end][1:]
    return made


def _chains(state: State, agent: int, tasks: np.ndarray) -> list[_Chain]:
    """Returns routes of indices into `tasks`. The index `len(tasks)` stands for the vehicle where it is now."""
    who, home, end = state.problem.agents[agent], state.home(agent), state.problem.end_place(agent)
    places = np.append(tasks, state.place[agent])
    legs, drives = state.map.leg(places[:, None], tasks, who.speed)
    (out, there), (back, home_again) = state.map.leg(home, tasks, who.speed), state.map.leg(places, end, who.speed)
    work = state.durations(agent)[tasks]
    ends = np.append(np.maximum(who.available_from + there, state.enabled_at[tasks]) + work, state.free_at[agent])
    closing = math.inf if who.return_by is None else who.return_by
    latest = np.minimum(state.deadline[tasks], closing - home_again[:-1]) - work
    savings = np.where(ends[:, None] + drives <= latest + EPSILON, back[:, None] + out - legs, 0)
    np.fill_diagonal(savings, 0)
    idle = np.maximum(ends[:-1] - work - drives - np.append(latest + work, ends[-1])[:, None], 0)
    spare = np.nan_to_num(latest, posinf=latest[np.isfinite(latest)].max(initial=0)) - drives - ends[:, None]
    singles = np.column_stack([state.demand[tasks], work, latest, ends[:-1]]).tolist()
    chains = [_Chain([stop], *fields) for stop, fields in enumerate(singles)]
    chains.append(_Chain([len(tasks)], state.carried[agent], 0.0, math.inf, float(ends[-1])))
    room, plans = math.inf if who.capacity is None else who.capacity + EPSILON, []
    for of_length, of_idle, of_spare in _WEIGHTS:
        remote = np.where(savings > 0, legs + (of_idle * idle + of_spare * spare) * who.speed, math.inf)
        nearest = np.argsort(remote, axis=1, kind="stable")[:, :_LINKS]
        links = np.repeat(np.arange(len(places)), nearest.shape[1]), nearest.ravel()
        merit = (back[:, None] + out - of_length * remote)[links]
        order = np.argsort(-merit, kind="stable")[: np.isfinite(merit).sum()]
        ranked = (column[order].tolist() for column in (*links, drives[links], savings[links]))
        plans.append(_joined(chains, zip(*ranked), room))
    return max(plans, key=lambda plan: plan[0])[1]


def _joined(
    chains: list[_Chain], links: Iterable[tuple[int, int, float, float]], room: float
) -> tuple[float, list[_Chain]]:
    """Makes each link in turn that windows and capacity allow. Returns the distance saved, and the chains."""
    beginning, ending, saved = dict(enumerate(chains)), dict(enumerate(chains)), 0.0
    for last, first, drive, saving in links:
        if last not in ending or first not in beginning or (head := ending[last]) is (tail := beginning[first]):
            continue
        if head.load + tail.load <= room and head.earliest_end + drive <= tail.latest + EPSILON:
            del ending[last], beginning[first]
            saved += saving
            beginning[head.stops[0]] = ending[tail.stops[-1]] = _Chain(
                head.stops + tail.stops,
                head.load + tail.load,
                head.busy + drive + tail.busy,
                min(head.latest, tail.latest - drive - head.busy),
                max(tail.earliest_end, head.earliest_end + drive + tail.busy),
            )
    return saved, list(ending.values())
