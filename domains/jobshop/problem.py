"""A job shop: jobs whose operations run in order, each on one of the machines that can do it."""

from collections.abc import Mapping
from datetime import datetime
from functools import cached_property

import msgspec

from simsched.core.calendar import ALWAYS_OPEN, Calendar

from .constraints import CONSTRAINTS, kept_starts
from .constraints.after import predecessors
from .constraints.calendars import SharedCalendars
from .constraints.capacities import units
from .constraints.operators import pairs
from .costs.objectives import OBJECTIVES
from .graph import Graph
from .parts import MAX_MACHINES, MAX_OPERATIONS, NO_MACHINE, Job, Mode, Operation, Setup, family_of, task_name
from .validation import validate

__all__ = [
    "MAX_MACHINES",
    "MAX_OPERATIONS",
    "NO_MACHINE",
    "OBJECTIVES",
    "Job",
    "Operation",
    "Setup",
    "Shop",
    "family_of",
    "task_name",
]


class Shop(msgspec.Struct, frozen=True, dict=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """A job shop: jobs whose operations run in order, each on one of the machines that can do it.

    Attributes:
        name: What results call the shop.
        machines: The names of the machines.
        jobs: The jobs, each with its operations.
        setups: The changeover times between families.
        hard_due_dates: Whether a late job breaks a constraint, or only counts in the metrics.
        duration_spread: The coefficient of variation of the actual durations, which are lognormal. 0 for no chance.
        arrival_delay: The mean of the exponential time from a job's release to its arrival.
        uptime: The mean time from a repair to the machine's next failure. 0 for no breakdowns.
        repair: The mean time to repair a machine.
        objective: The metric to minimise, or a weighted sum such as `2*weighted_tardiness+setup_time`.
        operators: The names of the operators.
        capacities: By name, how many like machines or operators there are. A name that is not listed has one.
        calendars: By name, when a machine or an operator works. A name that is not listed is always open.
        time_zero: The date that time 0 stands for, if any.
        time_unit: The unit of all times, such as "hours", if it is known.
        time_zone: The zone in which dates are shown, where they came with one.
        online: Whether a job is hidden from policies until its release.
        warm_up: How many of the first jobs to be released the metrics leave out.
        cool_down: How many of the last jobs to be released the metrics leave out.
        now: No operation without a status starts before this time, and nor does its setup. `replan` sets it.
        setups_begun: By task, when a setup began that was still under way at `now`.

    Example:
        >>> shaft = Job("shaft", (Operation({"Saw": 3}), Operation({"Lathe": 2})), due=8)
        >>> Shop(machines=("Saw", "Lathe"), jobs=(shaft,), objective="total_tardiness").operation_count
        2
    """

    name: str = ""
    machines: tuple[str, ...]
    jobs: tuple[Job, ...]
    setups: tuple[Setup, ...] = ()
    hard_due_dates: bool = False
    duration_spread: float = 0.0
    arrival_delay: float = 0.0
    uptime: float = 0.0
    repair: float = 0.0
    objective: str = "makespan"
    operators: tuple[str, ...] = ()
    capacities: dict[str, int] = {}
    calendars: dict[str, Calendar] = {}
    time_zero: datetime | None = None
    time_unit: str = ""
    time_zone: str = ""
    online: bool = False
    warm_up: int = 0
    cool_down: int = 0
    now: float = 0.0
    setups_begun: dict[str, float] = {}

    def __post_init__(self) -> None:
        validate(self)

    def __repr__(self) -> str:
        return f"<Shop {self.name}: {len(self.jobs)} jobs, {len(self.machines)} machines>"

    @property
    def operation_count(self) -> int:
        """The number of operations in all jobs."""
        return sum(len(job.operations) for job in self.jobs)

    @cached_property
    def horizon(self) -> float:
        """A time later than any due date, which stands in for the due date of a job that has none."""
        work = sum(sum(operation.machines.values()) / len(operation.machines) for operation in self.operations)
        return work + max(max(job.release, job.due or 0) for job in self.jobs)

    @property
    def is_random(self) -> bool:
        """Whether durations, arrivals or breakdowns are left to chance."""
        return bool(self.duration_spread or self.arrival_delay or self.uptime)

    @cached_property
    def constraints(self) -> frozenset[str]:
        """The names of the constraints that it has beyond routes, releases, due dates and changeovers."""
        return frozenset(one.name for one in CONSTRAINTS if not one.plain and one.is_in(self))

    @property
    def has_setups(self) -> bool:
        """Whether it has changeovers or fixed setups."""
        return bool(self.setups) or "fixed setups" in self.constraints

    @cached_property
    def graph(self) -> Graph:
        """The shop compiled into numbers, as the engines read it."""
        return Graph(self)

    @cached_property
    def operations(self) -> list[Operation]:
        """Every operation, job by job. Its place in this list is its number."""
        return [operation for job in self.jobs for operation in job.operations]

    @cached_property
    def steps(self) -> list[tuple[Job, int]]:
        """By the number of an operation, its job and its position there."""
        return [(job, step) for job in self.jobs for step in range(len(job.operations))]

    @cached_property
    def tasks(self) -> Mapping[str, tuple[Job, int]]:
        """By an operation's name in a schedule, its job and its position there."""
        return {task_name(*step): step for step in self.steps}

    @cached_property
    def predecessors(self) -> Mapping[int, tuple[int, ...]]:
        """By the number of an operation with an `after`, the numbers of those that it names."""
        return predecessors(self)

    @cached_property
    def measured(self) -> list[bool]:
        """By job, whether it counts in the metrics."""
        counts = [True] * len(self.jobs)
        order = sorted(range(len(self.jobs)), key=lambda job: self.jobs[job].release)
        for job in order[: self.warm_up] + order[len(order) - self.cool_down :]:
            counts[job] = False
        return counts

    @property
    def resources(self) -> list[str]:
        """The names of the machines and the operators."""
        return [name for name in (*self.machines, *self.operators) if name != NO_MACHINE]

    def units(self, resource: str) -> tuple[str, ...]:
        """Returns the single machines or operators under a name, as a schedule calls them: `Lathe #1`, `Lathe #2`.

        Args:
            resource: The name of a machine or an operator.
        """
        return units(self, resource)

    @cached_property
    def machine_units(self) -> tuple[str, ...]:
        """All single machines."""
        return tuple(unit for machine in self.machines if machine != NO_MACHINE for unit in self.units(machine))

    @cached_property
    def operator_units(self) -> tuple[str, ...]:
        """All single operators."""
        return tuple(unit for operator in self.operators for unit in self.units(operator))

    @cached_property
    def _groups(self) -> Mapping[str, str]:
        return {unit: resource for resource in self.capacities for unit in self.units(resource)}

    def group(self, unit: str) -> str:
        """Returns the name under which the shop lists a single machine or operator: `Lathe` for `Lathe #2`.

        Args:
            unit: A single machine or operator. Any other name is returned as it is.
        """
        return self._groups.get(unit, unit)

    def calendar(self, resource: str) -> Calendar:
        """Returns when a machine or an operator works.

        Args:
            resource: Its name, or that of its group.
        """
        return self.calendars.get(self.group(resource), ALWAYS_OPEN)

    @cached_property
    def _shared_calendars(self) -> SharedCalendars:
        return SharedCalendars(self.calendars)

    def shared_calendar(self, machine: str, operator: str) -> Calendar | None:
        """Returns when a machine and an operator can work together, or None if they never can.

        Args:
            machine: The machine's name.
            operator: The operator's name, or an empty string for none.
        """
        return self._shared_calendars[self.group(machine), self.group(operator)] if operator else self.calendar(machine)

    def modes(self, operation: Operation) -> list[Mode]:
        """Returns each pair of a single machine and a single operator that can do an operation.

        Args:
            operation: One of the shop's operations. If it has a status, it keeps to its own machine and operator.
        """
        modes = [
            Mode(unit, person, operation.machines[machine], calendar)
            for machine, operator in pairs(operation)
            if (calendar := self.shared_calendar(machine, operator)) is not None
            for unit in self.units(machine)
            for person in self.units(operator)
        ]
        return [mode for mode in modes if kept_starts.allows(self, operation, mode)] if operation.status else modes

    @cached_property
    def _setup_times(self) -> Mapping[tuple[str, str, str], float]:
        return {(setup.machine, setup.before, setup.after): setup.time for setup in self.setups}

    def setup_time(self, machine: str, before: str, after: str) -> float:
        """Returns the changeover between two families. A machine's own row wins over a general one.

        Args:
            machine: The machine's name.
            before: The family that the machine had last.
            after: The family that it is changed over to.
        """
        times = self._setup_times
        return times.get((self.group(machine), before, after), times.get(("", before, after), 0.0))

    def setup_before(self, machine: str, before: str | None, job: Job, step: int) -> float:
        """Returns all the setup of an operation: its fixed setup and its changeover.

        Args:
            machine: The machine that does it.
            before: The family that the machine had last, or None if the operation is its first.
            job: The operation's job.
            step: Its position in the job, from 0.
        """
        operation = job.operations[step]
        if operation.begun or machine == NO_MACHINE:
            return 0.0
        changeover = self.setup_time(machine, before, family_of(job, step)) if self.setups and before else 0.0
        return operation.setup_on(self.group(machine)) + changeover
