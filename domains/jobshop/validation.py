"""What makes a shop well formed."""

from collections.abc import Collection
from itertools import pairwise
from typing import Any, get_args

from simsched.core.errors import SimschedError, listing, quoted, unknown
from simsched.core.objective import require_made_of
from simsched.core.schedule import TOLERANCE
from simsched.core.validation import LARGEST_VALUE, require_amount, require_count, require_names
from simsched.tables.options import SECONDS_IN

from .costs.objectives import OBJECTIVES
from .parts import NO_MACHINE, Job, Operation, Status, family_of, operation_error, shown_name, step_label
from .precedence import in_order

Shop = Any  # its module imports this one

MAX_OPERATIONS = 500_000
MAX_MACHINES = 5_000  # like machines each count, and as many operators are allowed
MAX_FAILURES = 1_000_000


def validate(shop: Shop) -> None:
    require_count(len(shop.jobs), "jobs", MAX_OPERATIONS)
    require_count(shop.operation_count or 1, "operations", MAX_OPERATIONS)
    _validate_resources(shop)
    require_names((job.name for job in shop.jobs), "job")
    machines, operators = {*shop.machines, NO_MACHINE}, set(shop.operators)
    for job in shop.jobs:
        _validate_job(job)
        for step, operation in enumerate(job.operations):
            try:
                _validate_operation(shop, operation, machines, operators)
            except SimschedError as fault:
                raise operation_error(job, step, fault) from None
    if shop.predecessors:
        in_order(shop.steps, shop.predecessors)
    if "fixed starts" in shop.constraints:
        _validate_kept_starts(shop)
    _validate_setups(shop)
    _validate_chance(shop)
    _validate_measures(shop)


def _validate_resources(shop: Shop) -> None:
    require_count(len(shop.machines), "machines", MAX_MACHINES)
    require_names(shop.machines, "machine")
    resources = [name for name in (*shop.machines, *shop.operators) if name != NO_MACHINE]
    require_names((*resources, NO_MACHINE), "machine or operator")
    for table, names in (("capacities", shop.capacities), ("calendars", shop.calendars)):
        for name in sorted(set(names) - set(resources)):
            raise SimschedError(f"in the {table}, {unknown('machine or operator', name, resources)}")
    for name, count in shop.capacities.items():
        if not isinstance(count, int) or not 1 <= count <= MAX_MACHINES:
            raise SimschedError(f"the count of {name} is {count}. Give a whole number from 1 to {MAX_MACHINES:,}.")
    for kind, group in (("machines", shop.machines), ("operators", shop.operators)):
        require_count(sum(shop.capacities.get(name, 1) for name in group) or 1, kind, MAX_MACHINES)
    shared = [name for name, count in shop.capacities.items() if count > 1]
    require_names((*shop.machine_units, *shop.operator_units, *shared), "machine or operator")


def _validate_job(job: Job) -> None:
    if not job.operations:
        raise SimschedError(f"job {job.name} has no operations. Give it one, or remove it.")
    require_amount(job.release, f"the release of job {job.name}")
    require_amount(job.weight, f"the weight of job {job.name}")
    if job.due is not None:
        require_amount(job.due, f"the due date of job {job.name}", -LARGEST_VALUE)
    if any(operation.step for operation in job.operations):
        require_names((f"{job.name}/{step_label(job, step)}" for step in range(len(job.operations))), "step")


def _validate_operation(shop: Shop, operation: Operation, machines: set[str], operators: set[str]) -> None:
    if not operation.machines:
        raise SimschedError(f"it has no machine. Give it at least one, or {quoted(NO_MACHINE)} if it needs none.")
    for machine, duration in operation.machines.items():
        if machine not in machines:
            raise unknown("machine", machine, sorted(shop.machines))
        require_amount(duration, "the duration")
    if operation.lag:
        require_amount(operation.lag, "the lag")
    if operation.setup or operation.operators:
        _validate_needs(operation, operators)
    if operation.status or operation.start is not None or operation.machine or operation.operator:
        _validate_plan(shop, operation)
    if shop.calendars and operation.operators and not operation.status and not shop.modes(operation):
        raise SimschedError(
            f"{listing(operation.machines)} and its operator are never open at the same time. Change their shifts."
        )


def _validate_needs(operation: Operation, operators: Collection[str]) -> None:
    for by_machine in (operation.setup, operation.operators):
        for machine in by_machine if isinstance(by_machine, dict) else ():
            if machine not in operation.machines:
                raise unknown("machine of this operation", machine, operation.machines)
    for machine in operation.machines:
        require_amount(operation.setup_on(machine), "the setup")
        if machine == NO_MACHINE and operation.setup_on(machine):
            raise SimschedError("it has a setup, but no machine to set up. Add the time to its duration.")
        require_names(operation.operators_on(machine), "operator")
        for operator in operation.operators_on(machine):
            if operator not in operators:
                raise unknown("operator", operator, sorted(operators))


def _validate_plan(shop: Shop, operation: Operation) -> None:
    if operation.status not in get_args(Status):
        raise unknown("status", operation.status, get_args(Status)[1:])
    if operation.start is not None:
        require_amount(operation.start, "the start", -LARGEST_VALUE)
    elif operation.status:
        raise SimschedError(f"it is {operation.status}, but has no start. Give its start.")
    if operation.machine and shop.group(operation.machine) not in operation.machines:
        raise unknown("machine of this operation", operation.machine, operation.machines)
    able = [operator for machine in operation.machines for operator in operation.operators_on(machine)]
    if operation.operator and shop.group(operation.operator) not in able:
        raise unknown("operator of this operation", operation.operator, able)
    if operation.status == "fixed" and (operation.start or 0) < 0:
        raise SimschedError("it is fixed before time zero. Mark it as started, or move it.")
    if operation.status and not shop.modes(operation):
        raise SimschedError(
            f"it is {operation.status} at a time when its machine and operator are not both open. "
            "Move it, or change their shifts."
        )


def _validate_kept_starts(shop: Shop) -> None:
    """Finds the clashes that no schedule could avoid, where one row can be blamed. The solver finds the rest."""
    ends = [0.0] * len(shop.steps)
    held: dict[str, list[tuple[float, float, int]]] = {}
    for n in in_order(shop.steps, shop.predecessors):
        job, step = shop.steps[n]
        operation, modes = job.operations[step], shop.modes(job.operations[step])
        waits = [ends[before] for before in shop.predecessors.get(n, ())]
        waits += [ends[n - 1] + job.operations[step - 1].lag] if step else []
        start = ready = max([-LARGEST_VALUE if operation.begun else job.release, *waits])
        if operation.status and operation.start is not None and (start := operation.start) < ready - TOLERANCE:
            raise operation_error(
                job,
                step,
                f"it is {operation.status} at {start:g}, but cannot be ready before {ready:g}. "
                "Move it, or correct its release or the status and duration of what it waits for.",
            )
        ends[n] = min(mode.calendar.finish(start, mode.duration) for mode in modes)
        for able in ({mode.machine for mode in modes}, {mode.operator for mode in modes}) if operation.status else ():
            if len(able) == 1 and not able & {"", NO_MACHINE}:
                held.setdefault(able.pop(), []).append((start, ends[n], n))
    for resource, spans in held.items():
        for (_, until, before), (start, _, n) in pairwise(sorted(spans)):
            if start < until - TOLERANCE:
                fault = f"it keeps its start at {start:g}, but {shown_name(*shop.steps[before])} has {resource} until"
                job, step = shop.steps[n]
                raise operation_error(job, step, f"{fault} {until:g}. Move one, or correct the duration.")


def _validate_setups(shop: Shop) -> None:
    if not shop.setups:
        return
    families = {family_of(job, step) for job, step in shop.steps}
    machines, seen = set(shop.machines), set()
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


def _validate_measures(shop: Shop) -> None:
    require_made_of(shop.objective, OBJECTIVES)
    require_amount(shop.warm_up, "warm_up")
    require_amount(shop.cool_down, "cool_down")
    if shop.warm_up + shop.cool_down >= len(shop.jobs):
        raise SimschedError(
            f"warm_up and cool_down leave out {shop.warm_up + shop.cool_down:,} jobs, and there are "
            f"{len(shop.jobs):,}. Lower them, or add jobs."
        )
    if shop.time_unit and shop.time_unit not in SECONDS_IN:
        raise unknown("time unit", shop.time_unit, SECONDS_IN)
    if shop.time_zero is not None and not shop.time_unit:
        raise SimschedError("the shop has a time_zero, but no time_unit. Give both.")
