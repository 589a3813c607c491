"""Schedules as tables."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, located
from simsched.core.schedule import PHASE_KINDS, Entry, Phase, PhaseKind, Schedule
from simsched.tables import options
from simsched.tables.files import read_table
from simsched.tables.numbers import format_number, parse_number
from simsched.tables.table import Table
from simsched.tables.text import is_binary_table, read_text
from simsched.tables.time_columns import calendar_days, holds_dates, read_dates, seconds_from_zero
from simsched.tables.writing import PathLike, csv_text, guarded, require_csv_name, write_atomically

COLUMNS = ("task", "job", "agent", "resource", "start", "end")
_TIMES = ("start", "end", "deadline")
_ALIASES = {
    "task": ("task_id", "operation", "operation_id", "customer"),
    "job": ("job_id", "order", "order_id", "case", "case_id"),
    "agent": ("machine", "vehicle", "agent_id", "machine_id"),
    "resource": (),
    "start": ("start_time", "begin", "start_date", "planned_start"),
    "end": ("end_time", "finish", "finish_time", "end_date", "finish_date", "planned_end"),
    "deadline": ("due", "due_date"),
    **{f"{kind}_{edge}": () for kind in PHASE_KINDS for edge in ("start", "end")},
}


def save_schedule(schedule: Schedule, path: PathLike) -> None:
    require_csv_name(path)
    has_deadlines = any(entry.deadline is not None for entry in schedule)
    present = {phase.kind for entry in schedule for phase in entry.phases}
    kinds = [kind for kind in PHASE_KINDS if kind in present]
    rows = [[*COLUMNS, *["deadline"] * has_deadlines, *(f"{k}_{edge}" for k in kinds for edge in ("start", "end"))]]
    for entry in schedule:
        row = [*map(guarded, entry[:4]), format_number(entry.start), format_number(entry.end)]
        if has_deadlines:
            row.append("" if entry.deadline is None else format_number(entry.deadline))
        for kind in kinds:
            phases = [phase for phase in entry.phases if phase.kind == kind]
            row.append(" & ".join(format_number(phase.start) for phase in phases))
            row.append(" & ".join(format_number(phase.end) for phase in phases))
        rows.append(row)
    write_atomically(path, csv_text(rows))


def load_schedule(path: PathLike, problem: Problem | None = None) -> Schedule:
    """A schedule table or, given its problem, a solution file in the domain's own format."""
    path = Path(path)
    with located(path):
        if problem is not None and not is_binary_table(path):
            solution = registry.domain_of(problem).read_solution(problem, read_text(path))
            if solution is not None:
                return solution
        return schedule_of(schedule_table(path, problem), problem)


def schedule_table(path: Path, problem: Problem | None = None) -> Table:
    if problem is None and path.suffix.lower() in (".sol", ".tour"):
        raise SimschedError("a solution file holds no times. Give its problem too, with --problem.")
    table = read_table(path, ("task", "start", "end"), _ALIASES)
    if "agent" not in table and "resource" not in table:
        raise SimschedError("the table has no column agent or resource. Add one that says who does each task.")
    if problem is not None and "agent" not in table:  # a planner may call the machine a resource
        return replace(table, columns={"agent" if n == "resource" else n: c for n, c in table.columns.items()})
    return table


def schedule_of(table: Table, problem: Problem | None = None) -> Schedule:
    """Dates become times since the start, in the unit that the user gives or that fits the problem best."""
    if not holds_dates(table, "start"):
        times = {name: table.numbers(name, required=name != "deadline") for name in _TIMES if name in table}
        return _entries(table, times)
    seconds = seconds_from_zero(table, [name for name in _TIMES if name in table], "start")
    units = [told] if (told := options.current().time_unit) else list(options.SECONDS_IN)
    readings = (_entries(table, {name: s / options.SECONDS_IN[unit] for name, s in seconds.items()}) for unit in units)
    if problem is None:
        return next(readings)
    return min(readings, key=lambda schedule: len(registry.domain_of(problem).check(problem, schedule).violations))


def calendar_schedule(table: Table) -> Schedule:
    """A table of dates, with times in days since 1970."""
    names = [name for name in _TIMES if holds_dates(table, name) or name != "deadline"]
    return _entries(table, dict(zip(names, calendar_days(read_dates(table, names)))))


def _entries(table: Table, times: Mapping[str, np.ndarray]) -> Schedule:
    starts, ends = times["start"], times["end"]
    for name in ("start", "end"):
        if np.isnan(times[name]).any():
            raise table.error(int(np.isnan(times[name]).argmax()), name, "is not a time. Fill it in.")
    if (ends < starts).any():
        raise table.error(int((ends < starts).argmax()), "end", "is before the start. Correct one of them.")
    deadlines = times["deadline"].tolist() if "deadline" in times else [math.nan] * len(table)
    phases = [_phases(table, kind) for kind in PHASE_KINDS if f"{kind}_start" in table and f"{kind}_end" in table]
    names = zip(*(table.texts(name, required=name == "task").tolist() for name in COLUMNS[:4]))
    return tuple(
        Entry(
            task,
            job,
            agent,
            resource,
            float(starts[row]),
            float(ends[row]),
            deadlines[row] if math.isfinite(deadlines[row]) else None,
            tuple(phase for column in phases for phase in column[row]),
        )
        for row, (task, job, agent, resource) in enumerate(names)
    )


def _phases(table: Table, kind: PhaseKind) -> list[list[Phase]]:
    by_row = []
    for row, (starts, ends) in enumerate(zip(_times(table, f"{kind}_start"), _times(table, f"{kind}_end"))):
        if len(starts) != len(ends):
            raise table.error(row, f"{kind}_end", f"does not match {kind}_start. Give each start an end.")
        by_row.append([Phase(kind, start, end) for start, end in zip(starts, ends)])
    return by_row


def _times(table: Table, name: str) -> list[list[float]]:
    """Each cell's times. A task that a breakdown interrupts twice has two, joined by &."""
    values, unread = table.try_numbers(name)
    times = [[value] if math.isfinite(value) else [] for value in values.tolist()]
    for row in unread.nonzero()[0].tolist():
        parts = [parse_number(part.replace(",", ".")) for part in table.columns[name][row].split("&")]
        times[row] = [part for part in parts if part is not None and math.isfinite(part)]
        if len(times[row]) < len(parts):
            raise table.error(row, name, "is not a time. Write a plain number, such as 12.5.")
    return times
