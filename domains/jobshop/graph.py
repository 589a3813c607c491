"""The compiled shop: numbered operations with their modes, the arcs between them, and numbered resources.

The simulation, both local searches and CP-SAT all read this. Each part is made when it is first read, so an episode of
a plain shop does not pay for what only the solvers need. The parts come from the files in `constraints/`.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cache, cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from simsched.core.calendar import Calendar

from .constraints import after, due_dates, kept_starts, lags, now, setups
from .constraints.constraint import Arc
from .parts import NO_MACHINE, Mode, family_of

if TYPE_CHECKING:
    from .problem import Shop

NONE = -1  # in place of the number of an operation or a resource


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
    """All that a solver needs to know of one operation."""

    job: int
    step: int
    last: bool  # in its job
    family: str
    earliest: float  # its earliest start, or the start that it keeps
    setup_from: float  # its setup cannot begin before this
    pinned: bool  # whether it keeps its start
    begun: bool
    waits: tuple[Arc, ...]
    modes: tuple[NodeMode, ...]


class Graph:
    """Operations are numbered job by job. Resources are the single machines, and then the single operators."""

    def __init__(self, shop: "Shop") -> None:
        self.shop, self.resources = shop, (*shop.machine_units, *shop.operator_units)
        self.first_operation = [0, *accumulate(len(job.operations) for job in shop.jobs)]  # by job, and one more
        self._time: Callable[[float], float] = float

    @cached_property
    def job_of(self) -> list[int]:
        return [number for number, job in enumerate(self.shop.jobs) for _ in job.operations]

    @cached_property
    def last_steps(self) -> list[int]:
        """By job."""
        return [first - 1 for first in self.first_operation[1:]]

    @cached_property
    def waits(self) -> list[tuple[Arc, ...]]:
        """By operation, the arcs into it. The one from its own job comes first."""
        waits = lags.arcs(self.shop)
        for n, arcs in after.arcs(self.shop).items():
            waits[n] += arcs
        return waits

    @cached_property
    def followers(self) -> list[list[Arc]]:
        """By operation, the arcs out of it."""
        followers: list[list[Arc]] = [[] for _ in self.waits]
        for n, arcs in enumerate(self.waits):
            for before, gap in arcs:
                followers[before].append((n, gap))
        return followers

    @cached_property
    def order(self) -> Sequence[int]:
        """The operations, each after those that it waits for."""
        return after.in_order(self.shop)

    @cached_property
    def kept_starts(self) -> Mapping[int, float]:
        return kept_starts.starts(self.shop)

    @cached_property
    def deadlines(self) -> Mapping[int, float]:
        return due_dates.deadlines(self.shop)

    @cached_property
    def changeovers(self) -> setups.Changeovers:
        return setups.changeovers(self.shop)

    @cached_property
    def calendars(self) -> list[Calendar]:
        """By resource."""
        return [self.shop.calendar(name) for name in self.resources]

    @cached_property
    def nodes(self) -> list[Node]:
        shop, number, nodes = self.shop, {name: resource for resource, name in enumerate(self.resources)}, []
        for n, (job, step) in enumerate(shop.steps):
            modes = tuple(
                NodeMode(
                    number.get(machine, NONE),
                    number.get(operator, NONE),
                    duration,
                    shop.setup_before(machine, None, job, step),
                    calendar,
                )
                for machine, operator, duration, calendar in self.named_modes(n)
            )
            place = self.job_of[n], step, step == len(job.operations) - 1, family_of(job, step)
            times = self.earliest_start(n), self.earliest_setup(n), n in self.kept_starts, shop.operations[n].begun
            nodes.append(Node(*place, *times, self.waits[n], modes))
        return nodes

    def named_modes(self, n: int) -> list[Mode]:
        return self.shop.modes(self.shop.operations[n])

    def earliest_start(self, n: int) -> float:
        return self.kept_starts[n] if n in self.kept_starts else now.earliest_start(self.shop, n)

    def earliest_setup(self, n: int) -> float:
        return now.earliest_setup(self.shop, n)

    def name_of(self, machine: int) -> str:
        return NO_MACHINE if machine == NONE else self.resources[machine]

    def names_in(self, mode: NodeMode) -> tuple[str, str]:
        """Returns the machine and the operator of a mode, as a schedule names them."""
        return self.name_of(mode.machine), "" if mode.operator == NONE else self.resources[mode.operator]

    def changeover_table(self, resource: int) -> int:
        return self.changeovers.tables.get(self.shop.group(self.resources[resource]), 0)

    def setup(self, mode: NodeMode, before: int, n: int) -> float:
        """Returns all the setup of operation `n`, where `before` is the last on the machine, or NONE."""
        node = self.nodes[n]
        if before == NONE or node.begun or not self.shop.setups:
            return mode.setup
        families = self.nodes[before].family, node.family
        return mode.setup + self._time(self.shop.setup_time(self.resources[mode.machine], *families))

    def converted(self, time: Callable[[float], float], calendar: Callable[[Calendar], Calendar]) -> "Graph":
        """Returns a copy whose `nodes`, `calendars` and `setup` are in other units."""
        twin, time, calendar = copy(self), cache(time), cache(calendar)
        twin._time, twin.calendars = time, list(map(calendar, self.calendars))
        twin.nodes = [
            node._replace(
                earliest=time(node.earliest),
                setup_from=time(node.setup_from),
                waits=tuple((before, time(gap)) for before, gap in node.waits),
                modes=tuple(
                    NodeMode(*m[:2], time(m.duration), time(m.setup), calendar(m.calendar)) for m in node.modes
                ),
            )
            for node in self.nodes
        ]
        return twin

    @cached_property
    def times(self) -> set[float]:
        """Every length and date that a start or an end can be a sum of."""
        times = {setup.time for setup in self.shop.setups}
        for node in self.nodes:
            times.update((node.earliest, node.setup_from, *(gap for _, gap in node.waits)))
            times.update(time for mode in node.modes for time in (mode.duration, mode.setup))
        for calendar in self.shop.calendars.values():
            spans = (*calendar.shifts, *calendar.closures, *calendar.overtime)
            times.update((calendar.period, *(time for span in spans for time in span)))
        return times
