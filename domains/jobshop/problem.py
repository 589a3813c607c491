"""A job shop: jobs whose operations run in order, each on one of the machines that can do it."""

from collections.abc import Mapping
from functools import cached_property

import msgspec

from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.validation import require_amount, require_count, require_names

MAX_OPERATIONS = 200_000
MAX_MACHINES = 5_000
MAX_FAILURES = 1_000_000


class Operation(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    machines: dict[str, float]  # the duration on each machine that can do it
    family: str = ""  # for setups; the job's name if empty


class Job(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: str
    operations: tuple[Operation, ...]
    release: float = 0.0
    due: float | None = None


class Setup(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """The time to change over from family `before` to family `after`, on one machine or, if none is named, on any."""

    before: str
    after: str
    time: float
    machine: str = ""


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

    def __post_init__(self) -> None:
        require_count(len(self.jobs), "jobs", MAX_OPERATIONS)
        require_count(len(self.machines), "machines", MAX_MACHINES)
        require_names(self.machines, "machine")
        require_names((job.name for job in self.jobs), "job")
        machines = set(self.machines)
        for job in self.jobs:
            _validate_job(job, machines)
        require_count(self.operation_count, "operations", MAX_OPERATIONS)
        _validate_setups(self, machines)
        _validate_chance(self)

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
    def _setup_times(self) -> Mapping[tuple[str, str, str], float]:
        return {(setup.machine, setup.before, setup.after): setup.time for setup in self.setups}

    def setup_time(self, machine: str, before: str, after: str) -> float:
        times = self._setup_times
        return times.get((machine, before, after), times.get(("", before, after), 0.0))


def task_name(job: Job, step: int) -> str:
    return f"{job.name}-{step}"


def family_of(job: Job, step: int) -> str:
    return job.operations[step].family or job.name


def _validate_job(job: Job, machines: set[str]) -> None:
    if not job.operations:
        raise SimschedError(f"job {job.name} has no operations. Give it one, or remove it.")
    require_amount(job.release, f"the release of job {job.name}")
    if job.due is not None:
        require_amount(job.due, f"the due date of job {job.name}")
    for step, operation in enumerate(job.operations):
        if not operation.machines:
            raise SimschedError(f"operation {task_name(job, step)} has no machine. Give it at least one.")
        for machine, duration in operation.machines.items():
            if machine not in machines:
                raise SimschedError(
                    f"operation {task_name(job, step)}: {unknown('machine', machine, sorted(machines))}"
                )
            require_amount(duration, f"the duration of operation {job.name}-{step}")


def _validate_setups(shop: Shop, machines: set[str]) -> None:
    if not shop.setups:
        return
    families = {family_of(job, step) for job in shop.jobs for step in range(len(job.operations))}
    seen = set()
    for setup in shop.setups:
        what = f"the setup from {quoted(setup.before)} to {quoted(setup.after)}"
        require_amount(setup.time, what)
        for family in {setup.before, setup.after} - families:
            raise SimschedError(f"{what}: {unknown('family', family, sorted(families))}")
        if setup.machine and setup.machine not in machines:
            raise SimschedError(f"{what}: {unknown('machine', setup.machine, shop.machines)}")
        if (key := (setup.machine, setup.before, setup.after)) in seen:
            raise SimschedError(f"{what} is given twice. Keep one.")
        seen.add(key)


def _validate_chance(shop: Shop) -> None:
    for name in ("duration_spread", "arrival_delay", "uptime", "repair"):
        require_amount(getattr(shop, name), name)
    if bool(shop.uptime) != bool(shop.repair):
        raise SimschedError("breakdowns need both uptime and repair. Give both, or neither.")
    if shop.uptime:
        work = sum(max(operation.machines.values()) for job in shop.jobs for operation in job.operations)
        work += shop.operation_count * max((setup.time for setup in shop.setups), default=0)
        idle = (max(job.release for job in shop.jobs) + shop.arrival_delay) * len(shop.machines)
        if (work + idle) / shop.uptime > MAX_FAILURES:
            raise SimschedError(f"an uptime of {shop.uptime:g} means over {MAX_FAILURES:,} failures. Lengthen it.")
