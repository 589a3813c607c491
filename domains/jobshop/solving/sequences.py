"""A shop's schedule as an order and a choice of ways, from which the earliest times follow."""

import math
from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

from simsched.core.schedule import TOLERANCE, Schedule

from ..entries import entry_of, with_units
from ..parts import NO_MACHINE, Mode, task_name
from .graph import NONE, Graph, Node

_MOST_TO_FILL = 500  # operations; filling gaps is quadratic


class Sequencing(NamedTuple):
    order: Sequence[int]  # each operation after those that it waits for; each resource takes its own in this order
    ways: Sequence[int]  # by operation, the position among its ways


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
    """Any schedule will do. What it leaves undone goes after the rest, in its quickest way."""
    number = {task_name(job, step): n for n, (job, step) in enumerate(graph.shop.steps)}
    resource = {name: number for number, name in enumerate(graph.resources)}
    keys = [(node.earliest if node.pinned else math.inf, math.inf, node.step) for node in graph.nodes]
    wanted = [(NONE, NONE)] * len(keys)
    for place, entry in enumerate(with_units(graph.shop, schedule)):
        if (n := number.get(entry.task)) is not None:
            keys[n] = (graph.nodes[n].earliest if graph.nodes[n].pinned else entry.start, entry.end, place)
            wanted[n] = resource.get(entry.agent, NONE), resource.get(entry.resource, NONE)
    return Sequencing(ordered(graph, keys), [_nearest_way(node, *pair) for node, pair in zip(graph.nodes, wanted)])


def _nearest_way(node: Node, machine: int, operator: int) -> int:
    misfits = [(way.machine != machine, way.operator != operator, way.duration) for way in node.ways]
    return misfits.index(min(misfits))


def timed(graph: Graph, sequencing: Sequencing) -> Timing:
    starts, ends, setups = ([0.0] * len(graph.nodes) for _ in range(3))
    last: dict[int, int] = {}
    overrun = 0.0
    for n in sequencing.order:
        node = graph.nodes[n]
        way, start = node.ways[sequencing.ways[n]], _ready(node, ends)
        if way.machine != NONE:
            before = last.get(way.machine, NONE)
            free = -math.inf if before == NONE else ends[before]
            if setup := graph.setup(way, before, n):
                setups[n], free = setup, graph.calendars[way.machine].finish(max(0.0, free), setup)
            start, last[way.machine] = max(start, free), n
        if way.operator != NONE:
            start = max(start, ends[last[way.operator]]) if way.operator in last else start
            last[way.operator] = n
        if node.pinned and start <= node.earliest + TOLERANCE:
            start = node.earliest
        else:
            start = way.calendar.next_open(start)
            overrun += start - node.earliest if node.pinned else 0.0
        starts[n], ends[n] = start, way.calendar.finish(start, way.duration)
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
        way, start = node.ways[sequencing.ways[n]], _ready(node, ends)
        diaries = [booked.setdefault(resource, []) for resource in way.resources]
        start = start if node.pinned else way.calendar.next_open(start)
        end = way.calendar.finish(start, way.duration)
        for begin, stop in sorted(span for diary in diaries for span in diary if span[1] > start):
            if begin >= end:
                break
            if stop > start:
                start = way.calendar.next_open(stop)
                end = way.calendar.finish(start, way.duration)
        starts[n], ends[n] = start, end
        for diary in diaries:
            diary.append((start, end))
    return Sequencing(ordered(graph, list(zip(starts, ends))), sequencing.ways)


def schedule_of(graph: Graph, sequencing: Sequencing) -> Schedule:
    shop, names = graph.shop, graph.resources
    if not shop.setups and "fixed setups" not in shop.constraints and len(graph.nodes) <= _MOST_TO_FILL:
        sequencing = gaps_filled(graph, sequencing)
    timing, entries = timed(graph, sequencing), []
    for n in sequencing.order:
        way = graph.nodes[n].ways[sequencing.ways[n]]
        machine = NO_MACHINE if way.machine == NONE else names[way.machine]
        mode = Mode(machine, "" if way.operator == NONE else names[way.operator], way.duration, way.calendar)
        entries.append(entry_of(shop, *shop.steps[n], mode, timing.starts[n], timing.setups[n]))
    return tuple(entries)
