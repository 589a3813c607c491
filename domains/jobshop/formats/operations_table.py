"""A planner's table with a row per operation."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from simsched.core.errors import SimschedError, listing, quoted, warn
from simsched.core.validation import require_amount, require_count
from simsched.tables.files import read_table
from simsched.tables.options import SECONDS_IN
from simsched.tables.table import NotThisTable, Table
from simsched.tables.time_columns import durations, holds_dates, seconds_from_zero

from ..problem import MAX_OPERATIONS, Job, Operation, Shop

_REQUIRED = ("job", "machine", "duration")
_SERIAL_DATES = 40_000, 55_000  # 2009 to 2050
_WITH_UNITS = [f"{name}_{unit}" for name in ("duration", "time") for unit in ("s", "min", "minutes", "h", "hours")]
_ALIASES = {
    "job": ("job_id", "job_name", "job_no", "job_number", "work_order", "order_id", "order_no", "order"),
    "machine": ("machine_id", "machine_name", "machine_no", "work_center", "work_centre", "station", "resource"),
    "duration": ("processing_time", "process_time", "proc_time", "run_time", "time", "minutes", "hours", *_WITH_UNITS),
    "step": ("step_no", "sequence", "seq", "position", "operation_no", "op_no", "operation_id", "operation", "op"),
    "release": ("release_date", "release_time", "arrival"),
    "due": ("due_date", "due_time", "deadline"),
}


def read_operations(path: Path) -> Shop | None:
    try:
        table = read_table(path, _REQUIRED, _ALIASES)
    except NotThisTable as error:
        if error.matched == len(_REQUIRED) - 1:
            raise
        return None
    require_count(len(table), "rows of operations", 10 * MAX_OPERATIONS)
    if unused := [name for name in table.columns if name not in _ALIASES]:
        warn(f"{path}: the columns {listing(unused)} are not used. A shop reads {listing(_ALIASES)}.")
    jobs, machines = _names(table, "job"), _names(table, "machine")
    lengths, unit = durations(table, "duration")
    steps = _steps(table)
    routes: dict[str, dict[float | str, dict[str, float]]] = {}
    for row, (job, step, machine, duration) in enumerate(zip(jobs, steps, machines, lengths.tolist())):
        require_amount(duration, f"line {table.lines[row]}: the duration")
        alternatives = routes.setdefault(job, {}).setdefault(step, {})
        if machine in alternatives:
            raise table.error(row, "step", f"of job {job} is on {machine} twice. Give each operation its own step.")
        alternatives[machine] = duration
    times = _job_times(table, unit)
    releases, dues = (_per_job(table, name, times.get(name), jobs) for name in ("release", "due"))
    numbered = all(isinstance(step, float) for step in steps)
    return Shop(
        machines=tuple(dict.fromkeys(machines)),
        jobs=tuple(
            Job(
                name,
                tuple(Operation(route[step]) for step in (sorted(route) if numbered else route)),
                releases.get(name, 0.0),
                dues.get(name),
            )
            for name, route in routes.items()
        ),
    )


def _names(table: Table, column: str) -> list[str]:
    names = table.texts(column, required=True).tolist()
    spellings: dict[str, str] = {}
    for row, name in enumerate(names):
        if (first := spellings.setdefault(" ".join(name.casefold().split()), name)) != name:
            raise table.error(row, column, f"differs from {quoted(first)} only in case or spaces. Spell them alike.")
    return names


def _steps(table: Table) -> Sequence[float | str]:
    """Numbered steps run in the order of their numbers, named ones in the order of their rows."""
    if "step" not in table:
        return [float(row) for row in range(len(table))]
    names = table.texts("step", required=True).tolist()
    labels = [re.fullmatch(r"(\D*)(\d+)", name) for name in names]
    if all(labels) and len({label[1].casefold() for label in labels if label}) == 1:  # OP10, OP20, ...
        return [float(label[2]) for label in labels if label]
    mostly_words = 2 * table.try_numbers("step")[1].sum() > len(table)
    return names if mostly_words else table.numbers("step", required=True).tolist()


def _job_times(table: Table, unit: str | None) -> dict[str, np.ndarray]:
    """Releases and due dates, in the unit of the durations."""
    names = [name for name in ("release", "due") if name in table]
    if not any(holds_dates(table, name) for name in names):
        times = {name: table.numbers(name) for name in names}
        for name, values in times.items():
            given = values[~np.isnan(values)]
            if len(given) and given.min() > _SERIAL_DATES[0] and given.max() < _SERIAL_DATES[1]:
                warn(f"{name} is read as plain times. If these are a spreadsheet's day numbers, format them as dates.")
        return times
    if unit is None:
        raise SimschedError(
            "the table has dates, but does not say what unit the durations are in. "
            "Head them as in 'duration (min)', or give --time-unit."
        )
    return {name: seconds / SECONDS_IN[unit] for name, seconds in seconds_from_zero(table, names, "release").items()}


def _per_job(table: Table, column: str, values: np.ndarray | None, jobs: list[str]) -> dict[str, float]:
    """A value that may stand on any or all of a job's rows."""
    found: dict[str, float] = {}
    if values is None:
        return found
    for row, (job, value) in enumerate(zip(jobs, values.tolist())):
        if math.isnan(value):
            continue
        require_amount(value, f"line {table.lines[row]}: {column}")
        if found.setdefault(job, value) != value:
            raise SimschedError(f"line {table.lines[row]}: job {job} has two values of {column}. Give each job one.")
    return found
