"""A shop's schedule as an order and a choice of modes, from which the earliest times follow."""

import math
from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

from simsched.core.schedule import TOLERANCE, Schedule

from ..entries import entry_of, with_units
from ..graph import NONE, Graph, Node
from ..parts import Mode, task_name

_MOST_TO_FILL = 500  # operations; filling gaps is quadratic


class Sequencing(NamedTuple):
    order: Sequence[int]  # each operation after those that it waits for; each resource takes its own in this order
    modes: Sequence[int]  # by operation, the position among its modes
    holds: Mapping[int, float] = {}  # by operation, a time before which it does not start although it could


class Timing(NamedTuple):
    starts: list[float]
    ends: list[float]
    setups: list[float]
    overrun: float  # how far the starts that should be kept are missed, in all


def ordered(graph: Graph, keys: Sequence[Any]) -> list[int]:
    """The operations in the order of their keys, as far as what they wait for allows."""
    waiting = [len(node.waits) for node in graph.nodes]
    followers: list[list[int]] = [[] for _ in graph.nodes]
    for n, node in enumerate(graph.nodes):
        for before, _ in node.waits:
            followers[before].append(n)
    heapify(free := [(keys[n], n) for n, count in enumerate(waiting) if not count])
    order = []
    while free:
        order.append(heappop(free)[1])
        for n in followers[order[-1]]:
            waiting[n] -= 1
            if not waiting[n]:
                heappush(free, (keys[n], n))
    return order


def sequencing_of(graph: Graph, schedule: Schedule) -> Sequencing:
    """Any schedule will do. What it leaves undone goes after the rest, in its quickest mode."""
    number = {task_name(job, step): n for n, (job, step) in enumerate(graph.shop.steps)}
    resource = {name: number for number, name in enumerate(graph.resources)}
    keys = [(node.earliest if node.pinned else math.inf, math.inf, node.step) for node in graph.nodes]
    wanted = [(NONE, NONE)] * len(keys)
    for place, entry in enumerate(with_units(graph.shop, schedule)):
        if (n := number.get(entry.task)) is not None:
            keys[n] = (graph.nodes[n].earliest if graph.nodes[n].pinned else entry.start, entry.end, place)
            wanted[n] = resource.get(entry.agent, NONE), resource.get(entry.resource, NONE)
    return Sequencing(ordered(graph, keys), [_nearest_mode(node, *pair) for node, pair in zip(graph.nodes, wanted)])


def _nearest_mode(node: Node, machine: int, operator: int) -> int:
    misfits = [(mode.machine != machine, mode.operator != operator, mode.duration) for mode in node.modes]
    return misfits.index(min(misfits))


def timed(graph: Graph, sequencing: Sequencing) -> Timing:
    starts, ends, setups = ([0.0] * len(graph.nodes) for _ in range(3))
    last: dict[int, int] = {}
    overrun = 0.0
    for n in sequencing.order:
        node = graph.nodes[n]
        mode, start = node.modes[sequencing.modes[n]], _ready(node, ends)
        if n in sequencing.holds and not node.pinned:
            start = max(start, sequencing.holds[n])
        if mode.machine != NONE:
            before = last.get(mode.machine, NONE)
            free = -math.inf if before == NONE else ends[before]
            if setup := graph.setup(mode, before, n):
                setups[n], free = setup, graph.calendars[mode.machine].finish(max(node.setup_from, free), setup)
            start, last[mode.machine] = max(start, free), n
        if mode.operator != NONE:
            start = max(start, ends[last[mode.operator]]) if mode.operator in last else start
            last[mode.operator] = n
        if node.pinned and start <= node.earliest + TOLERANCE:
            start = node.earliest
        else:
            start = mode.calendar.next_open(start)
            overrun += start - node.earliest if node.pinned else 0.0
        starts[n], ends[n] = start, mode.calendar.finish(start, mode.duration)
    return Timing(starts, ends, setups, overrun)


def _ready(node: Node, ends: Sequence[float]) -> float:
    return max([node.earliest, *(ends[before] + lag for before, lag in node.waits)])


def gaps_filled(graph: Graph, sequencing: Sequencing) -> Sequencing:
    """Each operation moves into the first idle stretch that holds it, which delays nothing.

    A solver is indifferent to such moves, but an apprentice would learn the idling.
    """
    starts, ends = [0.0] * len(graph.nodes), [0.0] * len(graph.nodes)
    booked: dict[int, list[tuple[float, float]]] = {}
    for n in sequencing.order:
        node = graph.nodes[n]
        mode, start = node.modes[sequencing.modes[n]], _ready(node, ends)
        diaries = [booked.setdefault(resource, []) for resource in mode.resources]
        start = start if node.pinned else mode.calendar.next_open(start)
        end = mode.calendar.finish(start, mode.duration)
        for begin, stop in sorted(span for diary in diaries for span in diary if span[1] > start):
            if begin >= end:
                break
            if stop > start:
                start = mode.calendar.next_open(stop)
                end = mode.calendar.finish(start, mode.duration)
        starts[n], ends[n] = start, end
        for diary in diaries:
            diary.append((start, end))
    return Sequencing(ordered(graph, list(zip(starts, ends))), sequencing.modes)


def schedule_of(graph: Graph, sequencing: Sequencing, fill_gaps: bool = True) -> Schedule:
    """Times a sequencing. Pass `fill_gaps=False` where the order on the machines has a cost of its own."""
    shop = graph.shop
    if fill_gaps and not shop.setups and "fixed setups" not in shop.constraints and len(graph.nodes) <= _MOST_TO_FILL:
        sequencing = gaps_filled(graph, sequencing)
    timing, entries = timed(graph, sequencing), []
    for n in sequencing.order:
        mode = graph.nodes[n].modes[sequencing.modes[n]]
        named = Mode(*graph.names_in(mode), mode.duration, mode.calendar)
        entries.append(entry_of(shop, *shop.steps[n], named, timing.starts[n], timing.setups[n]))
    return tuple(entries)
