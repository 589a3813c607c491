"""A planner's table with a row per operation."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from msgspec.structs import replace

from simsched.core.errors import SimschedError, listing, located, warn
from simsched.data.statuses import KEEP_THEIR_START, statuses_of
from simsched.tables.files.side_tables import SideTable
from simsched.tables.names import one_spelling
from simsched.tables.roles import without_roles
from simsched.tables.table import Table
from simsched.tables.times.units import lengths

from ..constraints.kept_starts import note_overdue
from ..parts import Job, Operation, OperationError, shown_name
from ..problem import Shop
from .attributes import attributes_of
from .columns import ALIASES, ALSO_FEATURES, OF_JOBS
from .routes import Routes
from .rows import durations_in, prepared
from .shop_tables import job_tables, job_values, jobs_in, side_fields
from .times import Timing, moments, timing_of, unit_for, without_unplaced_plan

_ROUNDING = 0.01  # an end that is this near to start plus duration, as a share of the duration, agrees with them


def timed(table: Table, sides: Sequence[SideTable]) -> tuple[Table, np.ndarray, Timing]:
    """Returns the prepared table, each row's status, and the shop's unit of time and time zero."""
    table = prepared(table)
    statuses, unit = statuses_of(table), unit_for(table)
    table = table if np.isin(statuses, KEEP_THEIR_START).any() else without_unplaced_plan(table, unit)
    tables = [table, *(side.table for side in job_tables(sides))]
    return table, statuses, timing_of(tables, unit, np.isin(statuses, ("started", "done")))


def shop_of_table(table: Table, sides: Sequence[SideTable]) -> Shop:
    table, statuses, timing = timed(table, sides)
    jobs, unit = one_spelling(table, "job", required=True), timing.time_unit
    values = job_values(table, jobs.tolist(), timing)
    read = ALIASES.keys() - {"family", *ALSO_FEATURES}
    extras = attributes_of(without_roles(table, list(ALSO_FEATURES)), jobs, read, timing.clock)
    for side in job_tables(sides):
        with located(side.place):
            extras = _merge_jobs(side, jobs.tolist(), timing, values) | extras
    times = {name: lengths(table, name, unit or None) for name in ("setup", "lag")} | moments(table, timing)
    routes = Routes(table, jobs.tolist(), statuses.tolist(), times | {"duration": durations_in(table, unit)}, extras)
    made = tuple(Job(name, operations, **values.get(name, {})) for name, operations in routes.operations().items())
    fields = side_fields(sides, routes.machines, routes.operators, made, timing)
    if "family" in table and not fields["setups"]:
        warn("the table has families, but no table of setups (before, after, time) says what a change of family takes.")
    shop_of = partial(Shop, machines=routes.machines, operators=routes.operators, **fields, **timing._asdict())
    try:
        shop = shop_of(jobs=_with_actual_durations(shop_of, made, routes.ends()) if "end" in table else made)
    except OperationError as error:
        raise SimschedError(f"line {routes.line_of(error.job, error.step)}: {error}") from None
    note_overdue(shop)
    return shop


def _merge_jobs(
    side: SideTable, jobs: Sequence[str], timing: Timing, values: dict[str, dict[str, float]]
) -> dict[str, list]:
    """Adds a table of jobs to `values`. Returns its other columns, with a cell for each row of the operations."""
    named = jobs_in(side, dict.fromkeys(jobs))
    rows = {job: row for row, job in enumerate(named)}
    for job, own in job_values(side.table, named, timing).items():
        for name, value in own.items():
            if values.setdefault(job, {}).setdefault(name, value) != value:
                raise side.table.error(rows[job], name, f"is not the {name} that job {job} has elsewhere. Keep one.")
    extras = attributes_of(side.table, side.table.columns["job"], OF_JOBS, timing.clock)
    return {name: [column[rows[job]] if job in rows else None for job in jobs] for name, column in extras.items()}


def _with_actual_durations(
    shop_of: Callable[..., Shop], jobs: tuple[Job, ...], ends: Mapping[tuple[str, int], float]
) -> tuple[Job, ...]:
    """Gives finished work the time from its start to its end. The end of any other work is only checked."""
    steps = [(job, step, own) for job in jobs for step, own in enumerate(job.operations) if (job.name, step) in ends]
    # Open hours can be counted only in a finished shop. Past work takes no time in this trial shop, because its
    # planned durations might make it overlap.
    brief = {
        (j.name, n): replace(o, machines=dict.fromkeys(o.machines, 0.0)) for j, n, o in steps if o.status == "done"
    }
    shop, actual, differing = shop_of(jobs=_with_operations(jobs, brief)), {}, []
    for job, step, operation in steps:
        end = ends[job.name, step]
        if operation.start is None:
            continue
        took = [(mode, mode.calendar.open_between(operation.start, end)) for mode in shop.modes(operation)]
        if any(abs(time - mode.duration) <= _ROUNDING * mode.duration for mode, time in took):
            continue
        if operation.status == "done" and end >= operation.start:
            times = {shop.group(mode.machine): time for mode, time in took}
            actual[job.name, step] = replace(operation, machines=operation.machines | times)
        else:
            differing.append(shown_name(job, step))
    if differing:
        warn(f"the end of {listing(differing, 5)} does not follow from start and duration, and is not used.")
    if actual:
        warn(f"{len(actual)} of the steps that are done take the time from start to end, not their duration.")
    return _with_operations(jobs, actual)


def _with_operations(jobs: tuple[Job, ...], changed: Mapping[tuple[str, int], Operation]) -> tuple[Job, ...]:
    return tuple(
        replace(job, operations=tuple(changed.get((job.name, step), own) for step, own in enumerate(job.operations)))
        for job in jobs
    )
