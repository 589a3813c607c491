"""What makes a shop well formed, apart from its constraints, which validate themselves."""

from functools import partial
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING

from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.objective import require_made_of
from simsched.core.validation import LARGEST_VALUE, require_amount, require_count, require_names
from simsched.tables.options import SECONDS_IN

from .constraints import CONSTRAINTS
from .constraints.constraint import validate_each
from .costs.objectives import OBJECTIVES
from .parts import MAX_MACHINES, MAX_OPERATIONS, NO_MACHINE, Job, Operation, step_label

if TYPE_CHECKING:
    from .problem import Shop

MAX_FAILURES = 1_000_000  # breakdowns in one episode, each of which takes time to draw


def validate(shop: "Shop") -> None:
    require_count(len(shop.jobs), "jobs", MAX_OPERATIONS)
    require_count(shop.operation_count or 1, "operations", MAX_OPERATIONS)
    require_count(len(shop.machines), "machines", MAX_MACHINES)
    require_names(shop.machines, "machine")
    require_names((*shop.resources, NO_MACHINE), "machine or operator")
    require_names((job.name for job in shop.jobs), "job")
    machines = {*shop.machines, NO_MACHINE}
    for job in shop.jobs:
        _validate_job(job)
    validate_each(shop, _in_doubt(shop, machines), partial(_validate_machines, machines))
    _validate_dates(shop)
    for constraint in CONSTRAINTS:
        constraint.validate(shop)
    _validate_chance(shop)
    _validate_measures(shop)


def _validate_job(job: Job) -> None:
    if not job.operations:
        raise SimschedError(f"job {job.name} has no operations. Give it one, or remove it.")
    require_amount(job.release, f"the release of job {job.name}")
    require_amount(job.weight, f"the weight of job {job.name}")
    if job.due is not None:
        require_amount(job.due, f"the due date of job {job.name}", -LARGEST_VALUE)
    if any(map(attrgetter("step"), job.operations)):
        require_names((f"{job.name}/{step_label(job, step)}" for step in range(len(job.operations))), "step")


def _in_doubt(shop: "Shop", machines: set[str]) -> range:
    """Returns the operations whose machines need a look one by one. One quick pass clears most shops."""
    options = [operation.machines for operation in shop.operations]
    durations = (duration for own in options for duration in own.values())
    sound = all(type(duration) is float and 0 <= duration <= LARGEST_VALUE for duration in durations)
    return range(0 if sound and all(options) and machines.issuperset(chain.from_iterable(options)) else len(options))


def _validate_machines(machines: set[str], operation: Operation) -> None:
    if not operation.machines:
        raise SimschedError(f"it has no machine. Give it at least one, or {quoted(NO_MACHINE)} if it needs none.")
    for machine, duration in operation.machines.items():
        if machine not in machines:
            raise unknown("machine", machine, sorted(machines - {NO_MACHINE}))
        require_amount(duration, "the duration")


def _validate_dates(shop: "Shop") -> None:
    if shop.time_unit and shop.time_unit not in SECONDS_IN:
        raise unknown("time unit", shop.time_unit, SECONDS_IN)
    if shop.time_zero is not None and not shop.time_unit:
        raise SimschedError("the shop has a time_zero, but no time_unit. Give both.")


def _validate_chance(shop: "Shop") -> None:
    for name in ("duration_spread", "arrival_delay", "uptime", "repair"):
        require_amount(getattr(shop, name), name)
    if bool(shop.uptime) != bool(shop.repair):
        raise SimschedError("breakdowns need both uptime and repair. Give both, or neither.")
    if shop.uptime:
        work = sum(max(operation.machines.values()) for operation in shop.operations)
        work += shop.operation_count * max((setup.time for setup in shop.setups), default=0)
        idle = (max(job.release for job in shop.jobs) + shop.arrival_delay) * len(shop.machines)
        if (work + idle) / shop.uptime > MAX_FAILURES:
            raise SimschedError(f"an uptime of {shop.uptime:g} means over {MAX_FAILURES:,} failures. Lengthen it.")


def _validate_measures(shop: "Shop") -> None:
    require_made_of(shop.objective, OBJECTIVES)
    require_amount(shop.warm_up, "warm_up")
    require_amount(shop.cool_down, "cool_down")
    if shop.warm_up + shop.cool_down >= len(shop.jobs):
        raise SimschedError(
            f"warm_up and cool_down leave out {shop.warm_up + shop.cool_down:,} jobs, and there are "
            f"{len(shop.jobs):,}. Lower them, or add jobs."
        )
