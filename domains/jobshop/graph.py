"""A shop as the solvers see it: numbered operations, their links, and numbered resources."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from simsched.core.calendar import Calendar

from .parts import NO_MACHINE, family_of
from .precedence import in_order
from .problem import Shop

NONE = -1


class NodeMode(NamedTuple):
    """A mode, with its resources by number or NONE."""

    machine: int
    operator: int
    duration: float
    setup: float  # the fixed part
    calendar: Calendar

    @property
    def resources(self) -> list[int]:
        return [resource for resource in (self.machine, self.operator) if resource != NONE]


class Node(NamedTuple):
    """An operation. They are numbered job by job."""

    job: int
    step: int
    last: bool
    family: str
    earliest: float  # its job's release, or the start that it keeps
    pinned: bool
    begun: bool
    waits: tuple[tuple[int, float], ...]  # each operation that it follows, and the lag; its own job's comes first
    modes: tuple[NodeMode, ...]
    setup_from: float = 0.0  # its setup cannot begin before this


class Graph(NamedTuple):
    shop: Shop
    nodes: list[Node]
    order: Sequence[int]  # each after those that it waits for
    resources: tuple[str, ...]  # single machines, then single operators
    calendars: list[Calendar]  # by resource
    changeover: Callable[[int, str, str], float]  # by machine, and the families before and after

    def name_of(self, machine: int) -> str:
        return NO_MACHINE if machine == NONE else self.resources[machine]

    def names_in(self, mode: NodeMode) -> tuple[str, str]:
        """Returns the machine and the operator of a mode, as a schedule names them."""
        return self.name_of(mode.machine), "" if mode.operator == NONE else self.resources[mode.operator]

    def setup(self, mode: NodeMode, before: int, n: int) -> float:
        """Of operation `n`, where `before` is the last on the machine, or NONE."""
        node = self.nodes[n]
        if before == NONE or node.begun or not self.shop.setups:
            return mode.setup
        return mode.setup + self.changeover(mode.machine, self.nodes[before].family, node.family)


def graph_of(shop: Shop) -> Graph:
    resources = (*shop.machine_units, *shop.operator_units)
    number = {name: resource for resource, name in enumerate(resources)}
    nodes: list[Node] = []
    for j, job in enumerate(shop.jobs):
        for step, operation in enumerate(job.operations):
            n = len(nodes)
            waits = [(n - 1, job.operations[step - 1].lag)] if step else []
            waits += ((before, 0.0) for before in shop.predecessors.get(n, ()))
            modes = tuple(
                NodeMode(
                    number.get(named.machine, NONE),
                    number.get(named.operator, NONE),
                    named.duration,
                    shop.setup_before(named.machine, None, job, step),
                    named.calendar,
                )
                for named in shop.modes(operation)
            )
            earliest = operation.start if operation.status and operation.start is not None else job.release
            last, pinned = step == len(job.operations) - 1, bool(operation.status)
            nodes.append(
                Node(j, step, last, family_of(job, step), earliest, pinned, operation.begun, tuple(waits), modes)
            )
    return Graph(
        shop,
        nodes,
        in_order(shop.steps, shop.predecessors),
        resources,
        [shop.calendar(name) for name in resources],
        lambda machine, before, after: shop.setup_time(resources[machine], before, after),
    )


def converted(graph: Graph, time: Callable[[float], float], calendar: Callable[[Calendar], Calendar]) -> Graph:
    """The same in other units. Only its `shop` stays as it was."""
    time, calendar = cache(time), cache(calendar)
    nodes = [
        node._replace(
            earliest=time(node.earliest),
            setup_from=time(node.setup_from),
            waits=tuple((before, time(lag)) for before, lag in node.waits),
            modes=tuple(
                NodeMode(m, o, time(work), time(setup), calendar(hours)) for m, o, work, setup, hours in node.modes
            ),
        )
        for node in graph.nodes
    ]
    return graph._replace(
        nodes=nodes,
        calendars=list(map(calendar, graph.calendars)),
        changeover=lambda machine, before, after: time(graph.changeover(machine, before, after)),
    )


def times_in(graph: Graph) -> set[float]:
    """Every length and date that a start or an end can be a sum of."""
    times = {setup.time for setup in graph.shop.setups}
    for node in graph.nodes:
        times.update((node.earliest, *(lag for _, lag in node.waits)))
        times.update(time for mode in node.modes for time in (mode.duration, mode.setup))
    for calendar in graph.shop.calendars.values():
        spans = (*calendar.shifts, *calendar.closures, *calendar.overtime)
        times.update((calendar.period, *(time for span in spans for time in span)))
    return times
