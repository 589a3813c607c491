"""Reading schedules, as simsched wrote them or as a planner keeps them."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from simsched.core import registry
from simsched.core.clock import Clock
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, located, quoted, warn
from simsched.core.schedule import PHASE_KINDS, Entry, Phase, PhaseKind, Schedule
from simsched.tables import options, vocabulary
from simsched.tables.files.reader import read_table
from simsched.tables.files.text import is_binary_table, is_workbook, read_text
from simsched.tables.headings import plain_heading
from simsched.tables.numbers import parse_number
from simsched.tables.roles import without_roles
from simsched.tables.table import NotThisTable, Table
from simsched.tables.times.columns import calendar_days, holds_dates, read_dates, seconds_from_zero
from simsched.tables.times.split_dates import holds_clocks, with_dates_joined
from simsched.tables.writing import PathLike

from .dated import times_on
from .handouts import COLUMNS, LISTS_MARK, fingerprint, lists_fingerprint
from .workbooks import names_a_workbook, opened

_TIMES = ("start", "end", "deadline")
_DATES = ("start_date", "end_date")  # simsched writes these beside the times as numbers
ALIASES = {
    "task": ("task_id", "operation", "operation_id", "customer"),
    "job": (*vocabulary.JOB, "case", "case_id"),
    "step": vocabulary.STEP,
    "agent": ("machine", "vehicle", "agent_id", *vocabulary.MACHINE),
    "resource": (),
    "operator": vocabulary.OPERATOR,
    "start": ("start_time", "begin", "start_date", *vocabulary.START),
    "end": ("end_time", "finish", "finish_time", "end_date", *vocabulary.END),
    "deadline": ("due", "due_date"),
    **{f"{kind}_{edge}": () for kind in PHASE_KINDS for edge in ("start", "end")},
}
# Beside a task's own name, these headings give its turn on a machine or a route, and not its step in a job.
_TURNS = ("sequence", "seq", "position")
# The sets of columns that make a schedule, fullest first. The problem may supply what the later sets lack.
_REQUIRED = (("task", "start", "end"), ("job", "start", "end"), ("task", "start"), ("job", "start"))
_NO_AGENT = "the table has no column agent or resource. Add one that says who does each task."


def load_schedule(path: PathLike, problem: Problem | None = None) -> Schedule:
    """Reads a schedule table. Given the problem, it also reads a solution file in the domain's own format."""
    path = Path(path)
    with located(path):
        if problem is None:
            table = schedule_table(path)
            schedule = next(_readings(table))
            _require_times(table, "end", np.array([entry.end for entry in schedule]))
            return schedule
        domain = registry.domain_of(problem)
        if not is_binary_table(path) and (solution := domain.read_solution(problem, read_text(path))) is not None:
            return solution
        if (plan := domain.read_plan(problem, path)) is not None:
            return plan
        table, refusal = _table_for(path, problem)
        schedule = _against(table, problem, path)
        if refusal and any(not entry.task or math.isnan(entry.end) for entry in schedule):
            raise refusal
        if "agent" not in table and not any(entry.agent or entry.resource for entry in schedule):
            raise SimschedError(_NO_AGENT)
        _require_times(table, "end", np.array([entry.end for entry in schedule]))
        return schedule


def load_bars(path: Path) -> tuple[Schedule, bool]:
    """Reads a schedule for a chart with no problem behind it. Also returns whether its times are days since 1970."""
    table = schedule_table(path)
    if holds_dates(table, "start"):
        names = [name for name in _TIMES if holds_dates(table, name) or name != "deadline"]
        schedule, dated = _entries(table, dict(zip(names, calendar_days(read_dates(table, names))))), True
    elif (clock := _evident_clock(table)) is not None:
        schedule, dated = tuple(map(clock.in_days, _reconciled(table, clock, path))), True
    else:
        schedule, dated = next(_readings(table)), False
    _require_times(table, "end", np.array([entry.end for entry in schedule]))
    steps = table.texts("step").tolist()
    return tuple(e._replace(task=f"{e.job}/{step}") if e.job and step else e for e, step in zip(schedule, steps)), dated


def schedule_table(path: Path) -> Table:
    if path.suffix.lower() in (".sol", ".tour"):
        raise SimschedError("a solution file holds no times. Give its problem too, with --problem.")
    table = _read(path, _REQUIRED[0])
    if "agent" not in table and "resource" not in table:
        raise SimschedError(_NO_AGENT)
    return table


def _read(path: Path, required: tuple[str, ...]) -> Table:
    table = read_table(path, required, ALIASES, expected=COLUMNS)
    if (
        plain_heading(table.headings.get("task", "")).startswith("task")
        and plain_heading(table.headings.get("step", "")) in _TURNS
    ):
        table = without_roles(table, ["step"])
    if LISTS_MARK in _keywords(path):
        _note_changed_lists(path, table.sheet)
    ours = {plain_heading(name): name for name in _DATES}
    beside = {name: ours[key] for name in table.columns if (key := plain_heading(name)) in ours}
    if len(beside) == 2 and all(holds_dates(table, name) for name in beside) and not holds_clocks(table, "start"):
        return table if holds_dates(table, "start") else table.renamed(beside)
    return with_dates_joined(table, _TIMES)


def _keywords(path: Path) -> str:
    if not names_a_workbook(path) or not is_workbook(path):
        return ""
    with opened(path) as book:
        return book.properties.keywords or ""


def _note_changed_lists(path: Path, read: str) -> None:
    with opened(path) as book:
        lists = [sheet.values for sheet in book.worksheets if sheet.title != read]
        if lists and lists_fingerprint(lists) not in book.properties.keywords:
            warn(f"{path}: its other sheets have been changed, but only {quoted(read)} is read. Move work there.")


def _table_for(path: Path, problem: Problem) -> tuple[Table, NotThisTable | None]:
    """Returns the table, and the error to raise if the problem cannot fill in the columns that the table lacks."""
    refusals = []
    for required in _REQUIRED:
        try:
            table = _read(path, required)
        except NotThisTable as error:
            refusals.append(error)
            continue
        if "agent" not in table:  # a planner may call the machine a resource
            table = table.renamed({"resource": "agent"})
        if "resource" not in table and registry.domain_of(problem).words.get("resource") == "operator":
            table = table.renamed({"operator": "resource"})
        return table, next(iter(refusals), None)
    raise refusals[0]


def _against(table: Table, problem: Problem, path: Path) -> Schedule:
    """Returns the table as a schedule in the problem's own names and times."""
    domain = registry.domain_of(problem)
    clock, steps = domain.clock(problem), table.texts("step").tolist()
    # The user's own number for a step says more than a task's name, which may count from 0 or from that number.
    by_step = "job" in table and "step" in table and ("task" not in table or domain.steps(problem))

    def completed(schedule: Schedule) -> Schedule:
        if by_step:
            schedule = tuple(e._replace(task=f"{e.job}/{step}") if step else e for e, step in zip(schedule, steps))
        return domain.complete(problem, schedule)

    if clock is not None and holds_dates(table, "start"):
        names = [name for name in ("start", "end") if name in table]
        return completed(_entries(table, dict(zip(names, times_on(clock, table, names)))))
    if "start_date" in table and (clock := clock or _evident_clock(table)) is not None:
        return completed(_reconciled(table, clock, path))
    if len(readings := list(map(completed, _readings(table)))) == 1:
        return readings[0]
    return min(readings, key=lambda schedule: len(domain.check(problem, schedule).violations))


def _numbers(table: Table) -> dict[str, np.ndarray]:
    names = (name for name in _TIMES if name in table and (name != "deadline" or not holds_dates(table, name)))
    return {name: table.numbers(name) for name in names}


def _readings(table: Table) -> Iterator[Schedule]:
    """Yields the ways to read a table without a clock. Dates count from the first start, in each possible unit."""
    if not holds_dates(table, "start"):
        yield _entries(table, _numbers(table))
        return
    seconds = seconds_from_zero(table, [name for name in _TIMES if name in table], "start")
    for unit in [told] if (told := options.current().time_unit) else options.SECONDS_IN:
        yield _entries(table, {name: column / options.SECONDS_IN[unit] for name, column in seconds.items()})


def _evident_clock(table: Table) -> Clock | None:
    """Returns the clock that most of a table's numbers and dates agree on, or None if it does not have both."""
    if "start_date" not in table or "end" not in table:
        return None
    numbers = np.concatenate([table.numbers("start"), table.numbers("end")])
    seconds = 86400 * np.concatenate(calendar_days(read_dates(table, _DATES)))
    both = np.isfinite(numbers + seconds)
    zeros = {unit: np.sort(seconds[both] - unit * numbers[both]) for unit in options.SECONDS_IN.values()}
    clocks = [Clock(round(found[len(found) // 2]), unit) for unit, found in zeros.items() if len(found)]
    return max(clocks, key=lambda clock: (abs(zeros[int(clock.unit)] - clock.zero) < 1).sum(), default=Clock(0, 86400))


def _reconciled(table: Table, clock: Clock, path: Path) -> Schedule:
    """Where a time stands both as a number and as a date, and they differ, the one that was changed holds."""
    numbers, dates = _numbers(table), dict(zip(("start", "end"), times_on(clock, table, _DATES)))
    numbers = {name: np.full(len(table), np.nan) for name in dates} | numbers
    numbers |= {name: np.where(np.isnan(numbers[name]), dates[name], numbers[name]) for name in dates}
    _require_times(table, "start", numbers["start"])
    _require_times(table, "end", np.where(np.isnan(numbers["end"]), 0, numbers["end"]))
    differ = {name: _differ(clock, numbers[name], dates[name]) for name in dates}
    if not (rows := np.flatnonzero(differ["start"] | differ["end"]).tolist()):
        return _entries(table, numbers)
    dates = numbers | {name: np.where(differ[name], dates[name], numbers[name]) for name in dates}
    name = "start" if differ["start"][rows[0]] else "end"
    number = numbers[name][rows[0]]
    others = f", and {len(rows) - 1} more rows disagree" * (len(rows) > 1)
    fault = f"disagrees with {name} {number:.10g}, which is {clock.text(number)}{others}."
    written, tasks = _keywords(path), table.texts("task").tolist()
    for changed, holds, other in (("dates", dates, numbers), ("numbers", numbers, dates)):
        if np.isfinite(other["end"]).all() and fingerprint(tasks, other["start"], other["end"], clock) in written:
            note = f"{fault} The {changed} are taken, since the others are as simsched wrote them."
            warn(f"{path}: {table.error(rows[0], f'{name}_date', note)}")
            moved = set(rows)
            return tuple(e._replace(phases=()) if row in moved else e for row, e in enumerate(_entries(table, holds)))
    remedy = "Empty the cells that are out of date, or give --ignore start --ignore end to go by the dates."
    raise table.error(rows[0], f"{name}_date", f"{fault} {remedy}")


def _differ(clock: Clock, numbers: np.ndarray, dates: np.ndarray) -> np.ndarray:
    differ = np.abs(numbers - dates) * clock.unit >= 1
    for row in np.flatnonzero(differ).tolist():
        # A spreadsheet may drop the seconds, and does not know which of two like hours is meant when clocks go back.
        exact, shown = (clock.date(times[row]).replace(tzinfo=None) for times in (numbers, dates))
        differ[row] = shown not in (exact, exact.replace(second=0))
    return differ


def _require_times(table: Table, name: str, times: np.ndarray) -> None:
    if not np.isfinite(times).all():
        raise table.error(int(np.isfinite(times).argmin()), name, "is not a time. Fill it in.")


def _entries(table: Table, times: Mapping[str, np.ndarray]) -> Schedule:
    """Returns an entry for each row. An end that is not given is NaN."""
    starts, ends = times["start"], times.get("end", np.full(len(table), np.nan))
    _require_times(table, "start", starts)
    if (ends < starts).any():
        row = int((ends < starts).argmax())
        raise table.error(
            row, "end_date" if "end_date" in table else "end", "is before the start. Correct one of them."
        )
    deadlines = times["deadline"].tolist() if "deadline" in times else [math.nan] * len(table)
    phases = [_phases(table, kind) for kind in PHASE_KINDS if f"{kind}_start" in table and f"{kind}_end" in table]
    required = "task" if "task" in table and "step" not in table else "job" if "task" not in table else ""
    names = zip(*(table.texts(name, required=name == required).tolist() for name in COLUMNS[:4]))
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
    """Returns each cell's times. A task that a breakdown interrupts twice has two, joined by &."""
    values, unread = table.try_numbers(name)
    times = [[value] if math.isfinite(value) else [] for value in values.tolist()]
    for row in unread.nonzero()[0].tolist():
        parts = [parse_number(part.replace(",", ".")) for part in table.columns[name][row].split("&")]
        times[row] = [part for part in parts if part is not None and math.isfinite(part)]
        if len(times[row]) < len(parts):
            raise table.error(row, name, "is not a time. Write a plain number, such as 12.5.")
    return times
