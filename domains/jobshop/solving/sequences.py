"""A shop's schedule as an order and a choice of modes, from which the earliest times follow."""

import math
from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from simsched.core.schedule import TOLERANCE, Schedule

from ..bookings import Bookings
from ..entries import entry_of, with_units
from ..graph import NONE, Graph, Node
from ..parts import Mode

_MOST_TO_FILL = 500  # operations; with more, filling gaps at each report would take too much of a search's time


class Sequencing(NamedTuple):
    order: Sequence[int]  # each operation after those that it waits for; each resource takes its own in this order
    modes: Sequence[int]  # by operation, the position among its modes
    holds: Mapping[int, float] = {}  # by operation, a time before which it does not start although it could


class Timing(NamedTuple):
    starts: list[float]
    ends: list[float]
    setups: list[float]
    overrun: float  # how far the starts that should be kept are missed, in all


def ordered(graph: Graph, keys: Sequence[tuple[float, ...]]) -> list[int]:
    """Returns the operations in the order of their keys, but each after those that it waits for."""
    waiting, followers = list(map(len, graph.waits)), graph.followers
    heapify(free := [(keys[n], n) for n, count in enumerate(waiting) if not count])
    order = []
    while free:
        order.append(heappop(free)[1])
        for n, _ in followers[order[-1]]:
            waiting[n] -= 1
            if not waiting[n]:
                heappush(free, (keys[n], n))
    return order


def sequencing_of(graph: Graph, schedule: Schedule) -> Sequencing:
    """Reads any schedule, feasible or not. Work that it leaves undone goes last, in its quickest mode."""
    number = {task: n for n, task in enumerate(graph.shop.tasks)}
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
    """Starts each operation as early as its turn in the order allows."""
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
    return max([node.earliest, *(ends[before] + gap for before, gap in node.waits)])


def gaps_filled(graph: Graph, sequencing: Sequencing) -> Sequencing:
    """Moves each operation into the first idle stretch that holds it. In a shop without setups, that delays nothing.

    A solver is indifferent to such moves, but a planner is not, and an apprentice would learn the idling.
    """
    bookings, spans, ends = Bookings(graph.shop), [(0.0, 0.0)] * len(graph.nodes), [0.0] * len(graph.nodes)
    for n in sequencing.order:
        node, mode = graph.nodes[n], _named_mode(graph, sequencing, n)
        booking = bookings.earliest(n, mode, ready := _ready(node, ends))
        if node.begun:  # it may have begun in closed time
            booking = booking._replace(start=ready, end=mode.calendar.finish(ready, mode.duration))
        bookings.add(booking)
        spans[n], ends[n] = booking[:2], booking.end
    return Sequencing(ordered(graph, spans), sequencing.modes)


def _named_mode(graph: Graph, sequencing: Sequencing, n: int) -> Mode:
    mode = graph.nodes[n].modes[sequencing.modes[n]]
    return Mode(*graph.names_in(mode), mode.duration, mode.calendar)


def schedule_of(graph: Graph, sequencing: Sequencing, fill_gaps: bool = True) -> Schedule:
    """Times a sequencing. Pass `fill_gaps=False` where the order on the machines has a cost of its own."""
    shop = graph.shop
    if fill_gaps and not shop.has_setups and len(graph.nodes) <= _MOST_TO_FILL:
        sequencing = gaps_filled(graph, sequencing)
    starts, _, setups, _ = timed(graph, sequencing)
    return tuple(
        entry_of(shop, *shop.steps[n], _named_mode(graph, sequencing, n), starts[n], setups[n])
        for n in sequencing.order
    )
