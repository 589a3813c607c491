"""Start times for an order of operations, compiled. Importing this loads Numba.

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

# A `separate` function is compiled once and called, since inlined copies of it would take long to compile.
separate: Any = partial(compiled, no_cpython_wrapper=True, no_cfunc_wrapper=True)
# A `spliced` function is copied into its only caller before compiling, and so is never compiled by itself.
spliced: Any = partial(compiled, inline="always")
signed: Any = np.int64  # `int` would leave an unsigned index unsigned, and Numba compiles anew for each type

_LEAST_BLAME = 1e-6  # where no job has anything to gain, moves are drawn from all of them alike
OPEN = -1  # in place of a calendar
# In place of a mode's rank in the plan in force: it has no turn to keep, or taking this mode is itself a move.
UNRANKED, ELSEWHERE = -1, -2

# Records keep the arrays few, and Numba's time to compile grows with their number. Unsigned indices spare it a test.
NODE = np.dtype(
    [
        ("gap", "f8"),  # after the previous step of its job
        ("earliest", "f8"),
        ("setup_from", "f8"),
        ("job", "u4"),
        ("previous", "u4"),  # in its job
        ("family", "u4"),  # its row and column among the changeovers
        ("kin", "u4"),  # operations of one kin are cheap to do one after the other
        ("first_link", "u4"),
        ("end_link", "u4"),
        ("first_mode", "i4"),
        ("mode_count", "i4"),
        ("old_mode", "i4"),  # in the plan in force, or negative if it has none
        ("pinned", "?"),
        ("begun", "?"),
    ],
    align=True,
)
MODE = np.dtype(
    [
        ("duration", "f8"),
        ("setup", "f8"),
        ("earliest", "f8"),  # its operation's, or later in a mode that holds the operation back
        ("calendar", "i8"),  # its place in `hours`, or OPEN
        ("machine", "u4"),
        ("operator", "u4"),
        ("rank", "i4"),  # its turn on the machine in the plan in force, or UNRANKED, or ELSEWHERE
    ],
    align=True,
)
RESOURCE = np.dtype([("calendar", "i8"), ("table", "u4")], align=True)  # its table among the changeovers
# `due` and `weight` only guide the choice of moves: a job that ends after its `due` is worth speeding up.
JOB = np.dtype([("due", "f8"), ("deadline", "f8"), ("weight", "f8"), ("last", "u4")], align=True)
PLACED = np.dtype(
    [
        ("duration", "f8"),
        ("machine", "u4"),
        ("mode", "u4"),
        ("kept_mode", "u4"),
        ("place", "u4"),  # in the order
        ("cause", "u4"),  # the operation that holds it back
        ("moved", "?"),  # from its place in the plan in force
    ],
    align=True,
)


class Data(NamedTuple):
    """A shop. The number after the last operation stands for none, and likewise for resources."""

    plain: bool  # whether it has nothing but routes, releases and a choice of machines
    by_worst: bool  # whether only the job that ends furthest past its `due` is worth speeding up
    typical: float  # the mean duration
    nodes: np.ndarray
    links: np.ndarray  # what each operation waits for, other than the previous step of its job
    modes: np.ndarray
    resources: np.ndarray
    jobs: np.ndarray
    pins: np.ndarray  # the operations that must keep their starts
    changeovers: np.ndarray  # by table, family before and family after
    hours: np.ndarray  # the calendars' tables, end to end


class Walk(NamedTuple):
    """The schedule at which one walk stands. What is `kept` is as it was before the change at hand."""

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
    blame: np.ndarray  # a running total, by job and then by pin, of how much each has to gain


@inlined
def take_mode(data: Data, walk: Walk, n: int, mode: int) -> None:
    node = walk.nodes[n]
    node.mode, node.machine, node.duration = mode, data.modes[mode].machine, data.modes[mode].duration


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
    """Does what `time_plain` does, under every constraint."""
    end, latest, mode, nothing = walk.end, walk.latest, walk.nodes[n].mode, len(walk.order)
    cause = data.nodes[n].previous
    start = end[cause] + data.nodes[n].gap
    for link in range(data.nodes[n].first_link, data.nodes[n].end_link):
        if end[data.links[link]] > start:
            start, cause = end[data.links[link]], data.links[link]
    machine, operator, setup = walk.nodes[n].machine, data.modes[mode].operator, data.modes[mode].setup
    before = latest[machine]
    if len(data.changeovers) and before != nothing and not data.nodes[n].begun:
        setup += data.changeovers[data.resources[machine].table, data.nodes[before].family, data.nodes[n].family]
    free = end[before]
    if setup:
        at, free = data.resources[machine].calendar, max(free, data.nodes[n].setup_from)
        free = free + setup if at == OPEN else finish(data.hours, at, free, setup)
    if free > start:
        start, cause = free, before
    if end[latest[operator]] > start:
        start, cause = end[latest[operator]], latest[operator]
    if start < data.modes[mode].earliest + (TOLERANCE if data.nodes[n].pinned else 0.0):
        start, cause = data.modes[mode].earliest, np.uint32(nothing)
    at = data.modes[mode].calendar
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
    """Times the order again from place `first` on. If `noting`, it also renews the snapshots and the causes."""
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


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for n in range(len(source)):
        target[n] = source[n]


@inlined
def worst_overshoot(data: Data, walk: Walk) -> float:
    """Returns the most by which a job ends after its `due`, or 0."""
    worst = 0.0
    for job in data.jobs:
        worst = max(worst, walk.end[job.last] - job.due)
    return worst


@separate
def keep(data: Data, walk: Walk, first: int) -> None:
    """Accepts a change that begins at place `first`, and works out anew which jobs have most to gain."""
    retime(data, walk, first, np.bool_(True))
    _copy(walk.start, walk.kept_times[0])
    _copy(walk.end, walk.kept_times[1])
    _copy(walk.setup, walk.kept_times[2])
    _copy(walk.order, walk.kept_order)
    for place in range(first, len(walk.order)):
        node = walk.nodes[walk.order[place]]
        node.place, node.kept_mode = place, node.mode
    jobs, blame = len(data.jobs), 0.0
    least = max(TOLERANCE, worst_overshoot(data, walk) - TOLERANCE if data.by_worst else 0.0)
    for job in range(jobs):
        end = walk.end[data.jobs[job].last]
        blame += _LEAST_BLAME + data.jobs[job].weight * (end - data.jobs[job].due > least)
        blame += jobs * (end > data.jobs[job].deadline + TOLERANCE)
        walk.blame[job] = blame
    for pin in range(len(data.pins)):
        blame += jobs * (walk.start[data.pins[pin]] > data.nodes[data.pins[pin]].earliest)
        walk.blame[jobs + pin] = blame


@spliced
def undo(data: Data, walk: Walk, first: int, last: int) -> None:
    """Takes back a change to the places from `first` to `last`."""
    _copy(walk.kept_times[0], walk.start)
    _copy(walk.kept_times[1], walk.end)
    if not data.plain:
        _copy(walk.kept_times[2], walk.setup)
    _copy(walk.kept_order[first : last + 1], walk.order[first : last + 1])
    if len(data.modes) > len(walk.order):
        for n in walk.order[first : last + 1]:
            if walk.nodes[n].mode != walk.nodes[n].kept_mode:
                take_mode(data, walk, n, signed(walk.nodes[n].kept_mode))
