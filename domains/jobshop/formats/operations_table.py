"""A planner's table with a row per operation."""

import dataclasses
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from simsched.core.errors import SimschedError, listing, located, warn
from simsched.core.validation import require_count
from simsched.data.statuses import KEEP_THEIR_START, statuses_of
from simsched.tables.files.reader import read_table
from simsched.tables.files.side_tables import SideTable, side_tables
from simsched.tables.headings import plain_heading
from simsched.tables.names import one_spelling
from simsched.tables.table import Table
from simsched.tables.times.split_dates import with_dates_joined
from simsched.tables.times.units import lengths

from ..parts import Job, Operation, OperationError, shown_name
from ..problem import MAX_OPERATIONS, Shop
from .attributes import attributes_of
from .columns import ALIASES, OF_JOBS, REQUIRED
from .routes import Routes
from .shop_tables import KINDS, job_tables, job_values, jobs_in, side_fields, without_mass
from .times import MOMENTS, Timing, moments, timing_of, unit_for, without_unplaced_plan

_PER_PIECE = re.compile(r"(/|\bper )\s*(pcs?|pieces?|units?|parts?|items?|ea|each)\b", re.IGNORECASE)
_QUANTITIES = ("quantity", "qty", "pieces", "pcs", "orderquantity", "orderqty", "lotsize", "batchsize")


def read_operations(path: Path) -> Shop:
    table = read_table(path, REQUIRED, ALIASES)
    return shop_of_table(table, side_tables(KINDS, path, [table.sheet]))


def shop_of_table(table: Table, sides: Sequence[SideTable]) -> Shop:
    require_count(len(table), "rows of operations", 10 * MAX_OPERATIONS)
    table = without_mass(with_dates_joined(_filled_down(table), MOMENTS))
    jobs, statuses, of_jobs = one_spelling(table, "job", required=True), statuses_of(table), job_tables(sides)
    unit = unit_for(table)
    table = table if np.isin(statuses, KEEP_THEIR_START).any() else without_unplaced_plan(table, unit)
    timing = timing_of([table, *(side.table for side in of_jobs)], unit, np.isin(statuses, ("started", "done")))
    values = job_values(table, jobs.tolist(), timing)
    extras = attributes_of(table, jobs, ALIASES.keys() - {"family"}, timing.clock)
    for side in of_jobs:
        with located(side.place):
            extras = _merge_jobs(side, jobs.tolist(), timing, values) | extras
    routes = Routes(table, jobs.tolist(), statuses.tolist(), _lengths(table, unit) | moments(table, timing), extras)
    made = tuple(Job(name, operations, **values.get(name, {})) for name, operations in routes.operations().items())
    fields = side_fields(sides, routes.machines, routes.operators, made, timing)
    if "family" in table and not fields["setups"]:
        warn("the table has families, but no table of setups (before, after, time) says what a change of family takes.")
    shop_of = partial(Shop, machines=routes.machines, operators=routes.operators, **fields, **timing._asdict())
    try:
        return shop_of(jobs=_with_actual_durations(shop_of, made, routes.ends()) if "end" in table else made)
    except OperationError as error:
        raise SimschedError(f"line {routes.line_of(error.job, error.step)}: {error}") from None


def _filled_down(table: Table) -> Table:
    """Where each job is named just once, as merged cells leave it, the rows below it are its further steps."""
    cells = table.columns["job"]
    named = cells != ""
    is_step = (table.columns["machine"] != "") | (table.texts("step") != "")
    if named.all() or not named[0] or not is_step[~named].all() or len(set(cells[named].tolist())) < named.sum():
        return table
    warn(f"rows that name no job, as on line {table.lines[named.argmin()]}, are taken for steps of the job above them.")
    return dataclasses.replace(table, columns={**table.columns, "job": cells[named][named.cumsum() - 1]})


def _lengths(table: Table, unit: str) -> dict[str, np.ndarray]:
    found = {name: lengths(table, name, unit or None, name == "duration") for name in ("duration", "setup", "lag")}
    if _PER_PIECE.search(heading := table.headings.get("duration", "")):
        quantity = next((name for name in table.columns if plain_heading(name) in _QUANTITIES), None)
        if quantity is None:
            raise SimschedError(f"{heading} is for one piece, but there is no column quantity. Add it.")
        warn(f"each duration is {heading} times {quantity}.")
        found["duration"] = found["duration"] * table.numbers(quantity, required=True)
    return found


def _merge_jobs(
    side: SideTable, jobs: Sequence[str], timing: Timing, values: dict[str, dict[str, float]]
) -> dict[str, list]:
    """Adds a table of jobs to `values`, and gives its other columns by row of the operations."""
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
    """Work that is done took as long as it did. Any other end follows from the start, and is only checked."""
    steps = [(job, step, own) for job in jobs for step, own in enumerate(job.operations) if (job.name, step) in ends]
    # Only a shop knows its calendars, and planned durations of past work may clash. So that takes no time here.
    brief = {
        (j.name, n): replace(o, machines=dict.fromkeys(o.machines, 0.0)) for j, n, o in steps if o.status == "done"
    }
    shop, actual, differing = shop_of(jobs=_with_operations(jobs, brief)), {}, []
    for job, step, operation in steps:
        end = ends[job.name, step]
        if operation.start is None:
            continue
        took = [(mode, mode.calendar.open_between(operation.start, end)) for mode in shop.modes(operation)]
        if any(abs(time - mode.duration) <= 0.01 * mode.duration for mode, time in took):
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
