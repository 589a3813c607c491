"""A job shop: jobs whose operations run in order, each on one of the machines that can do it."""

from collections.abc import Mapping
from datetime import datetime
from functools import cached_property

import msgspec

from simsched.core.calendar import ALWAYS_OPEN, Calendar

from .costs.objectives import OBJECTIVES
from .parts import NO_MACHINE, Job, Mode, Operation, Setup, family_of, task_name
from .precedence import predecessors_of
from .validation import MAX_MACHINES, MAX_OPERATIONS, validate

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
    name: str = ""
    machines: tuple[str, ...]
    jobs: tuple[Job, ...]
    setups: tuple[Setup, ...] = ()
    hard_due_dates: bool = False  # whether a late job breaks a constraint, or only counts in the metrics
    duration_spread: float = 0.0  # coefficient of variation of the lognormal actual durations
    arrival_delay: float = 0.0  # mean of the exponential time from a job's release to its arrival
    uptime: float = 0.0  # mean time from a repair to the machine's next failure; 0 for none
    repair: float = 0.0  # mean time to repair
    objective: str = "makespan"
    operators: tuple[str, ...] = ()
    capacities: dict[str, int] = {}  # how many like machines or operators share a name; 1 if absent
    calendars: dict[str, Calendar] = {}  # of machines and operators; always open if absent
    time_zero: datetime | None = None
    time_unit: str = ""
    time_zone: str = ""  # in which dates are shown, where they came with one
    online: bool = False  # whether a job is hidden from policies until its release
    warm_up: int = 0  # how many of the first jobs to be released the metrics leave out
    cool_down: int = 0  # and of the last

    def __post_init__(self) -> None:
        validate(self)

    def __repr__(self) -> str:
        return f"<Shop {self.name}: {len(self.jobs)} jobs, {len(self.machines)} machines>"

    @property
    def operation_count(self) -> int:
        return sum(len(job.operations) for job in self.jobs)

    @cached_property
    def horizon(self) -> float:
        """Later than any due date; it stands in for a job that has none."""
        operations = (operation.machines for job in self.jobs for operation in job.operations)
        work = sum(sum(machines.values()) / len(machines) for machines in operations)
        return work + max(max(job.release, job.due or 0) for job in self.jobs)

    @property
    def is_random(self) -> bool:
        return bool(self.duration_spread or self.arrival_delay or self.uptime)

    @cached_property
    def constraints(self) -> frozenset[str]:
        """What it has beyond routes, releases, due dates and changeovers."""
        operations = [operation for job in self.jobs for operation in job.operations]
        present = {
            "after": any(operation.after for operation in operations),
            "lags": any(operation.lag for operation in operations),
            "operators": any(operation.operators for operation in operations),
            "fixed setups": any(operation.setup for operation in operations),
            "fixed starts": any(operation.status for operation in operations),
            "steps without a machine": any(NO_MACHINE in operation.machines for operation in operations),
            "capacities": any(count > 1 for count in self.capacities.values()),
            "calendars": not all(calendar.always_open for calendar in self.calendars.values()),
        }
        return frozenset(name for name, there in present.items() if there)

    @cached_property
    def steps(self) -> list[tuple[Job, int]]:
        """Every operation as its job and its position there. Its place in this list is its number."""
        return [(job, step) for job in self.jobs for step in range(len(job.operations))]

    @cached_property
    def tasks(self) -> Mapping[str, tuple[Job, int]]:
        """The same, by their names in a schedule."""
        return {task_name(*step): step for step in self.steps}

    @cached_property
    def predecessors(self) -> Mapping[int, tuple[int, ...]]:
        """By number, for the operations with an `after`: those that it names."""
        return predecessors_of(self.jobs)

    @cached_property
    def measured(self) -> list[bool]:
        """By job: whether it counts in the metrics."""
        counts = [True] * len(self.jobs)
        order = sorted(range(len(self.jobs)), key=lambda job: self.jobs[job].release)
        for job in order[: self.warm_up] + order[len(order) - self.cool_down :]:
            counts[job] = False
        return counts

    def units(self, resource: str) -> tuple[str, ...]:
        """The single machines or operators under a name, as a schedule calls them."""
        count = self.capacities.get(resource, 1)
        return (resource,) if count == 1 else tuple(f"{resource} #{number + 1}" for number in range(count))

    @cached_property
    def machine_units(self) -> tuple[str, ...]:
        return tuple(unit for machine in self.machines if machine != NO_MACHINE for unit in self.units(machine))

    @cached_property
    def operator_units(self) -> tuple[str, ...]:
        return tuple(unit for operator in self.operators for unit in self.units(operator))

    @cached_property
    def _groups(self) -> Mapping[str, str]:
        return {unit: resource for resource in self.capacities for unit in self.units(resource)}

    def group(self, unit: str) -> str:
        """The name under which the problem knows a single machine or operator."""
        return self._groups.get(unit, unit)

    def calendar(self, resource: str) -> Calendar:
        return self.calendars.get(self.group(resource), ALWAYS_OPEN)

    @cached_property
    def _shared_calendars(self) -> dict[tuple[str, str], Calendar | None]:
        return {}

    def shared_calendar(self, machine: str, operator: str) -> Calendar | None:
        """When the two can work together, or None if never."""
        if not operator:
            return self.calendar(machine)
        if (pair := (self.group(machine), self.group(operator))) not in self._shared_calendars:
            self._shared_calendars[pair] = self.calendar(machine).shared_with(self.calendar(operator))
        return self._shared_calendars[pair]

    def modes(self, operation: Operation) -> list[Mode]:
        """Every way to do it. One with a status keeps to its own machine and operator."""
        kept = (operation.machine, operation.operator) if operation.status else ("", "")
        return [
            Mode(unit, person, duration, calendar)
            for machine, duration in operation.machines.items()
            for operator in operation.operators_on(machine) or ("",)
            if (calendar := self.shared_calendar(machine, operator)) is not None
            and (operation.status != "fixed" or calendar.is_open(operation.start or 0.0))
            for unit in self.units(machine)
            if kept[0] in ("", machine, unit)
            for person in self.units(operator)
            if kept[1] in ("", operator, person)
        ]

    @cached_property
    def _setup_times(self) -> Mapping[tuple[str, str, str], float]:
        return {(setup.machine, setup.before, setup.after): setup.time for setup in self.setups}

    def setup_time(self, machine: str, before: str, after: str) -> float:
        """The changeover between two families."""
        times = self._setup_times
        return times.get((self.group(machine), before, after), times.get(("", before, after), 0.0))

    def setup_before(self, machine: str, before: str | None, job: Job, step: int) -> float:
        """All the setup of an operation that follows the family `before` on a machine, or is the first there."""
        operation = job.operations[step]
        if operation.begun or machine == NO_MACHINE:
            return 0.0
        changeover = self.setup_time(machine, before, family_of(job, step)) if self.setups and before else 0.0
        return operation.setup_on(self.group(machine)) + changeover
