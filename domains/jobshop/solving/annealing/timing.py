"""Start times and costs for an order of operations, compiled. Importing this loads Numba.

The order holds every operation after those that it waits for, and each resource takes its own in that order. So one
pass gives the times, no change can make a cycle, and a change leaves all before its first place as it was.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from simsched.core import calendar
from simsched.core.calendar import finish, next_open
from simsched.core.compiling import compiled, inlined
from simsched.core.schedule import TOLERANCE

for _shared in calendar.COMPILABLE:
    register_jitable(_nrt=False, error_model="numpy")(_shared)

# Compiled once and called, where copies of it would take long to compile. Python cannot call it.
separate: Any = partial(compiled, no_cpython_wrapper=True, no_cfunc_wrapper=True)
signed: Any = np.int64  # `int` would leave an unsigned index as it is, and each type is compiled apart

MAKESPAN, FLOW, WAIT, TARDINESS, MAX_TARDINESS, LATE_JOBS, SETUPS = range(7)
EXCESS, OBJECTIVE, COST = range(3)  # places in `scores`, in the order in which they decide what is best
OPEN = -1  # in place of a calendar


# Where the objective is a worst case, the cost adds shares of the same for the mean job, and of the mean load.
_OTHERS, _LOAD = 0.1, 0.5
_NEARLY = 5.0  # typical durations: a job that is this late costs half as much again as one that is barely late

# Records keep the arrays few, and Numba's time to compile grows with their number. Unsigned indices spare it a test.
NODE = np.dtype(
    [
        ("lag", "f8"),  # after the previous
        ("earliest", "f8"),
        ("job", "u4"),
        ("previous", "u4"),  # in its job
        ("family", "u4"),
        ("first_link", "u4"),
        ("end_link", "u4"),
        ("first_way", "i4"),
        ("way_count", "i4"),
        ("counted", "?"),  # in the metrics
        ("pinned", "?"),
        ("begun", "?"),
    ],
    align=True,
)
# A calendar is its place in `hours`, or OPEN.
WAY = np.dtype([("duration", "f8"), ("setup", "f8"), ("calendar", "i8"), ("machine", "u4"), ("operator", "u4")], True)
RESOURCE = np.dtype([("calendar", "i8"), ("table", "u4")], align=True)  # its table among the changeovers
JOB = np.dtype([("due", "f8"), ("deadline", "f8"), ("weight", "f8"), ("last", "u4")], True)  # costs count from `due`
PLACED = np.dtype(
    [
        ("duration", "f8"),
        ("machine", "u4"),
        ("way", "u4"),
        ("kept_way", "u4"),
        ("place", "u4"),  # in the order
        ("cause", "u4"),  # the operation that holds it back
    ],
    align=True,
)


class Data(NamedTuple):
    """The number after the last operation stands for none, and likewise for resources."""

    plain: bool  # whether it has nothing but routes, releases and a choice of machines
    goal: int
    typical: float  # duration
    penalty: float  # for each unit of time by which a fixed start or a hard due date is missed
    nodes: np.ndarray
    links: np.ndarray  # what each operation waits for, but for the previous
    ways: np.ndarray
    resources: np.ndarray
    jobs: np.ndarray
    pins: np.ndarray  # the pinned operations
    changeovers: np.ndarray  # by table, family before and family after
    hours: np.ndarray


class Walk(NamedTuple):
    """A schedule. What is `kept` is as it was before the change at hand."""

    order: np.ndarray
    kept_order: np.ndarray
    nodes: np.ndarray
    start: np.ndarray  # by operation, as are the next two
    end: np.ndarray
    setup: np.ndarray
    kept_times: np.ndarray  # those three as rows
    latest: np.ndarray  # by resource, the last operation timed so far
    stride: int
    snapshots: np.ndarray  # of `latest`, at every `stride` places
    blame: np.ndarray  # running total, by job and then by pin, of how much each has to gain
    scores: np.ndarray


@inlined
def take_way(data: Data, walk: Walk, n: int, way: int) -> None:
    walk.nodes[n].way, walk.nodes[n].machine, walk.nodes[n].duration = (
        way,
        data.ways[way].machine,
        data.ways[way].duration,
    )


@inlined
def time_plain(data: Data, walk: Walk, n: int) -> int:
    """Times the next operation of the order. Returns the one that holds it back."""
    end, machine = walk.end, walk.nodes[n].machine
    previous, before = data.nodes[n].previous, walk.latest[machine]
    ready, free = max(end[previous], data.nodes[n].earliest), end[before]
    start = walk.start[n] = max(ready, free)
    end[n], walk.latest[machine] = start + walk.nodes[n].duration, n
    return before if free > ready else previous


@separate
def time_rich(data: Data, walk: Walk, n: int) -> int:
    end, latest, way, nothing = walk.end, walk.latest, walk.nodes[n].way, len(walk.order)
    cause = data.nodes[n].previous
    start = end[cause] + data.nodes[n].lag
    for link in range(data.nodes[n].first_link, data.nodes[n].end_link):
        if end[data.links[link]] > start:
            start, cause = end[data.links[link]], data.links[link]
    machine, operator, setup = walk.nodes[n].machine, data.ways[way].operator, data.ways[way].setup
    before = latest[machine]
    if len(data.changeovers) and before != nothing and not data.nodes[n].begun:
        setup += data.changeovers[data.resources[machine].table, data.nodes[before].family, data.nodes[n].family]
    free = end[before]
    if setup:
        at, free = data.resources[machine].calendar, max(free, 0.0)
        free = free + setup if at == OPEN else finish(data.hours, at, free, setup)
    if free > start:
        start, cause = free, before
    if end[latest[operator]] > start:
        start, cause = end[latest[operator]], latest[operator]
    if start < data.nodes[n].earliest + (TOLERANCE if data.nodes[n].pinned else 0.0):
        start, cause = data.nodes[n].earliest, np.uint32(nothing)
    at = data.ways[way].calendar
    if at == OPEN:
        end[n] = start + walk.nodes[n].duration
    else:
        if not (data.nodes[n].begun and cause == nothing):
            start = next_open(data.hours, at, start)
        end[n] = finish(data.hours, at, start, walk.nodes[n].duration)
    latest[machine] = latest[operator] = n
    latest[len(latest) - 1] = nothing
    walk.setup[n], walk.start[n] = setup, start
    return cause


@separate
def retime(data: Data, walk: Walk, first: int, noting: bool) -> None:
    """After a change from place `first` on. If `noting`, it also renews the snapshots and causes."""
    order, latest, stride = walk.order, walk.latest, walk.stride
    for resource in range(len(latest)):
        latest[resource] = walk.snapshots[first // stride, resource]
    for row in range(first // stride, (len(order) - 1) // stride + 1):
        for resource in range(len(latest) * noting):
            walk.snapshots[row, resource] = latest[resource]
        stretch = order[row * stride : (row + 1) * stride]
        if data.plain:
            for n in stretch:
                cause = time_plain(data, walk, n)
                if noting:
                    walk.nodes[n].cause = cause
        else:
            for n in stretch:
                cause = time_rich(data, walk, n)
                if noting:
                    walk.nodes[n].cause = cause


@separate
def scores_of(data: Data, walk: Walk) -> tuple[float, float, float]:
    """The cost is the objective, plus penalties, plus terms that give a slope where the objective is level."""
    goal, jobs = data.goal, len(data.jobs)
    total = worst = late = excess = 0.0
    for job in range(jobs):
        end = walk.end[data.jobs[job].last]
        over = max(0.0, end - data.jobs[job].due)
        if goal == LATE_JOBS and over > TOLERANCE:
            late += data.jobs[job].weight
            over = over / (over + _NEARLY * data.typical)
        total += data.jobs[job].weight * over
        worst = max(worst, data.jobs[job].weight * over)
        excess += max(0.0, end - data.jobs[job].deadline - TOLERANCE)
    for n in data.pins:
        excess += walk.start[n] - data.nodes[n].earliest
    objective = cost = total
    work = 0.0
    for n in range(0 if goal in (FLOW, TARDINESS, LATE_JOBS) else len(walk.order)):
        work += (walk.setup[n] if goal == SETUPS else walk.nodes[n].duration) * data.nodes[n].counted
    if goal in (MAKESPAN, MAX_TARDINESS):
        objective, cost = worst, worst + _OTHERS * total / jobs + _LOAD * work / (len(walk.latest) - 1)
    elif goal == LATE_JOBS:
        objective, cost = late, (late + total) * data.typical
    elif goal == WAIT:
        objective = cost = total - work
    elif goal == SETUPS:
        objective, cost = work, work + 0.01 * total / jobs
    return excess, objective, cost + data.penalty * excess


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for n in range(len(source)):
        target[n] = source[n]


@separate
def keep(data: Data, walk: Walk, first: int) -> None:
    """Makes a change from place `first` on the walk's own."""
    retime(data, walk, first, np.bool_(True))
    walk.scores[EXCESS], walk.scores[OBJECTIVE], walk.scores[COST] = scores_of(data, walk)
    _copy(walk.start, walk.kept_times[0])
    _copy(walk.end, walk.kept_times[1])
    _copy(walk.setup, walk.kept_times[2])
    _copy(walk.order, walk.kept_order)
    for place in range(first, len(walk.order)):
        node = walk.nodes[walk.order[place]]
        node.place, node.kept_way = place, node.way
    jobs, blame = len(data.jobs), 0.0
    least = max(TOLERANCE, walk.scores[OBJECTIVE] - TOLERANCE if data.goal in (MAKESPAN, MAX_TARDINESS) else 0.0)
    for job in range(jobs):
        end = walk.end[data.jobs[job].last]
        blame += data.jobs[job].weight * (end - data.jobs[job].due > least) + jobs * (
            end > data.jobs[job].deadline + TOLERANCE
        )
        walk.blame[job] = blame
    for pin in range(len(data.pins)):
        blame += jobs * (walk.start[data.pins[pin]] > data.nodes[data.pins[pin]].earliest)
        walk.blame[jobs + pin] = blame


@inlined
def undo(data: Data, walk: Walk, first: int, last: int) -> None:
    """Takes back a change to the places from `first` to `last`."""
    _copy(walk.kept_times[0], walk.start)
    _copy(walk.kept_times[1], walk.end)
    if not data.plain:
        _copy(walk.kept_times[2], walk.setup)
    _copy(walk.kept_order[first : last + 1], walk.order[first : last + 1])
    if len(data.ways) > len(walk.order):
        for n in walk.order[first : last + 1]:
            if walk.nodes[n].way != walk.nodes[n].kept_way:
                take_way(data, walk, n, signed(walk.nodes[n].kept_way))
