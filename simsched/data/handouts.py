"""A schedule in the user's own terms: as a table or workbook, as a list of late jobs, and as a chart."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from simsched.core import registry
from simsched.core.clock import Clock
from simsched.core.domain import Domain
from simsched.core.errors import SimschedError
from simsched.core.schedule import PHASE_KINDS, Entry, Schedule, makespan
from simsched.core.terms import Terms
from simsched.tables.numbers import format_number
from simsched.tables.options import SECONDS_IN
from simsched.tables.text_table import text_table
from simsched.tables.writing import PathLike, csv_text, guarded, require_csv_name, write_atomically

from .workbooks import Rows, names_a_workbook, write_workbook

if TYPE_CHECKING:
    from simsched.plots.gantt import Chart

COLUMNS = ("task", "job", "agent", "resource", "start", "end")
LISTS_MARK = "lists-"
_MOST_LATE_TOLD = 25


class _Times(tuple[float, ...]):
    """The times in one cell. There are several where, for example, a task is interrupted twice."""


def _domain(problem: object) -> Domain | None:
    """Returns the problem's domain, or None for a user's own SimPy model."""
    try:
        return registry.domain_of(problem)
    except SimschedError:
        return None


def terms_of(problem: object) -> Terms:
    """Returns the way in which a problem says its times, amounts and names. It takes a user's own model too."""
    if (domain := _domain(problem)) is None:
        return Terms()
    if domain.terms:
        return domain.terms(problem)
    clock, steps = domain.clock(problem), domain.steps(problem)
    names = {task: f"{task.rpartition('-')[0]}/{step}" for task, step in steps.items()}
    return Terms(clock=clock, seconds=clock and clock.unit, task=lambda task: names.get(task, task))


def clock_of(problem: object) -> Clock | None:
    """Returns the problem's clock, or None if it has no dates."""
    return domain.clock(problem) if (domain := _domain(problem)) else None


def closed_time(problem: object, first: float, last: float) -> Mapping[str, Sequence[tuple[float, float]]]:
    """Returns the spans between two times in which each agent or resource is closed."""
    return domain.closed(problem, first, last) if (domain := _domain(problem)) else {}


def rows_of(problem: object) -> str:
    """Returns what the rows of the problem's charts are, unless the user chooses."""
    return domain.rows if (domain := _domain(problem)) else "agent"


def require_schedule_name(path: PathLike) -> None:
    if not names_a_workbook(path):
        require_csv_name(path)


def save_schedule(
    schedule: Schedule, path: PathLike, problem: object = None, extra_sheets: Mapping[str, Rows] | None = None
) -> None:
    """Writes a schedule as CSV, or as a workbook in which `extra_sheets` and the domain's own sheets follow it."""
    require_schedule_name(path)
    columns = _numbers(schedule) | (own := own_terms(schedule, problem))
    if not names_a_workbook(path):
        write_atomically(path, csv_text([list(columns), *(list(map(_text, row)) for row in zip(*columns.values()))]))
        return
    columns = {name: columns[name] for name in (*COLUMNS, *own)} | columns  # what people read comes first
    rows: Rows = [list(columns), *(list(map(_cell, row)) for row in zip(*columns.values()))]
    sheets = {"Schedule": rows, **(extra_sheets or {})}
    for title, more in (domain.sheets(problem, schedule) if (domain := _domain(problem)) else {}).items():
        sheets[f"{title} " if title in sheets else title] = more  # a machine may be called "Schedule"
    marks = [lists_fingerprint(further)] if (further := list(sheets.values())[1:]) else []
    if clock := clock_of(problem):
        marks.append(fingerprint(columns["task"], columns["start"], columns["end"], clock))
    write_workbook(path, sheets, " ".join(marks))


def _numbers(schedule: Schedule) -> dict[str, list[Any]]:
    columns = {name: [getattr(entry, name) for entry in schedule] for name in COLUMNS}
    if any(entry.deadline is not None for entry in schedule):
        columns["deadline"] = [entry.deadline for entry in schedule]
    present = {phase.kind for entry in schedule for phase in entry.phases}
    for kind in (kind for kind in PHASE_KINDS if kind in present):
        for edge in ("start", "end"):
            columns[f"{kind}_{edge}"] = [
                _Times(getattr(phase, edge) for phase in entry.phases if phase.kind == kind) for entry in schedule
            ]
    return columns


def own_terms(schedule: Schedule, problem: object) -> dict[str, list[Any]]:
    """Returns the columns `step`, `start_date` and `end_date`, where the problem has step numbers or dates."""
    columns: dict[str, list[Any]] = {}
    if (domain := _domain(problem)) and (steps := domain.steps(problem)):
        columns["step"] = [step_cell(steps.get(entry.task, "")) for entry in schedule]
    if clock := clock_of(problem):
        columns["start_date"] = [_date(clock, entry.start) for entry in schedule]
        columns["end_date"] = [_date(clock, entry.end) for entry in schedule]
    return columns


def step_cell(step: str) -> int | str:
    """Returns a step as a number, so that a spreadsheet sorts it properly. One such as 010 stays text."""
    return int(step) if step.isascii() and step.isdigit() and len(step) < 10 and str(int(step)) == step else step


def _date(clock: Clock, time: float) -> datetime:
    return clock.date(time).replace(tzinfo=None) if clock.zone is UTC else clock.date(time)


def _text(value: Any) -> str:
    if isinstance(value, _Times):
        return " & ".join(map(format_number, value))
    if isinstance(value, str):
        return guarded(value)
    return "" if value is None else str(value) if isinstance(value, datetime) else format_number(value)


def _cell(value: Any) -> object:
    if isinstance(value, _Times):
        return value[0] if len(value) == 1 else _text(value)
    return value


def lists_fingerprint(sheets: Iterable[Iterable[Sequence[object]]]) -> str:
    """Returns a digest of the numbers and dates in sheets that are not read back, so that an edit there is noticed."""
    cells = (cell for rows in sheets for row in rows for cell in row)
    texts = (
        f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, date) else f"{cell:.6g}"
        for cell in cells
        if isinstance(cell, date) or (isinstance(cell, int | float) and math.isfinite(cell))
    )
    return f"{LISTS_MARK}{hashlib.sha256(repr(sorted(texts)).encode()).hexdigest()[:16]}"


def fingerprint(tasks: Iterable[str], starts: Iterable[float], ends: Iterable[float], clock: Clock) -> str:
    """Returns a digest of a schedule's times, by which a reader tells whether the dates or the numbers were edited."""
    # Rounding to seconds tips just below the half, so that float error in a time such as 0.5 s cannot change it.
    spans = sorted(
        (task, *(math.floor(t * clock.unit + 0.501) for t in span)) for task, *span in zip(tasks, starts, ends)
    )
    return f"simsched-{hashlib.sha256(repr(spans).encode()).hexdigest()[:16]}"


def dates_text(clock: Clock, schedule: Schedule) -> str:
    """Returns a sentence that ties a schedule's plain times to dates."""
    unit = next((name for name, seconds in SECONDS_IN.items() if seconds == clock.unit), f"units of {clock.unit:g} s")
    return f"Times are in {unit} from {clock.text(0)}. The last work ends {clock.text(makespan(schedule))}."


class Lateness(NamedTuple):
    """The last entries of the jobs that end after their due dates, the most overdue first."""

    entries: list[Entry]
    terms: Terms

    def rows(self) -> list[tuple[str, ...]]:
        def row(entry: Entry) -> tuple[str, ...]:
            due = entry.deadline or 0.0
            return entry.job, self.terms.deadline(due), self.terms.time(entry.end), self.terms.span(entry.end - due)

        return [("job", "due", "ends", "late by"), *map(row, self.entries)]

    def __str__(self) -> str:
        if not self.entries:
            return "No job is late."
        told = self._replace(entries=self.entries[:_MOST_LATE_TOLD])
        lines = text_table(told.rows(), left=3 if self.terms.clock else 1).splitlines()
        if (more := len(self.entries) - _MOST_LATE_TOLD) > 0:
            lines.append(f"... and {more} more; --json and --out plan.xlsx list them all.")
        return "\n  ".join(["Late:", *lines])

    def to_list(self) -> list[dict[str, object]]:
        def item(entry: Entry) -> dict[str, object]:
            times = {"due": entry.deadline or 0.0, "end": entry.end}
            clock = self.terms.clock
            dates = {f"{name}_date": str(_date(clock, time)) for name, time in times.items() if clock}
            return {"job": entry.job, **times, "tardiness": entry.end - times["due"], **dates}

        return list(map(item, self.entries))


def lateness(schedule: Schedule, metrics: Iterable[str], problem: object) -> Lateness | None:
    """Returns the late jobs, or None if the problem has no due dates or its metrics do not count late jobs."""
    if "late_jobs" not in metrics or all(entry.deadline is None for entry in schedule):
        return None
    late = sorted((entry for entry in schedule if entry.late), key=lambda entry: (entry.deadline or 0) - entry.end)
    return Lateness(late, terms_of(problem))


def with_own_names(schedule: Schedule, terms: Terms) -> Schedule:
    """Returns the schedule with the user's name for each task, for the labels of a chart."""
    if terms.task is str:
        return schedule
    return tuple(entry._replace(task=terms.task(entry.task)) for entry in schedule)


def chart_of(
    title: str, schedule: Schedule, problem: object, marked: Mapping[str, str] | None = None, now: float | None = None
) -> "Chart":
    """Returns what `draw_gantts` needs to draw a schedule in its problem's terms.

    `marked` gives the tasks to outline, each with its label for the legend, and `now` a time to mark with a line.
    """
    from simsched.plots.gantt import Chart

    subject, colon, outcome = title.rpartition(": ")
    title = f"{subject}{colon}{Terms().label(outcome)}" if colon else title  # the outcome names a metric
    if (domain := _domain(problem)) is None:
        return Chart(title, schedule, marked=marked or {}, now=now)
    terms = terms_of(problem)
    chart = Chart(
        title,
        with_own_names(schedule, terms),
        words=domain.words,
        closed=partial(closed_time, problem),
        operators=domain.words.get("resource") == "operator",
        since=0,
        terms=terms,
        rows=domain.rows,
        marked={terms.task(task): label for task, label in (marked or {}).items()},
        now=now,
        picture=partial(domain.pictures[domain.usual_picture], problem, schedule) if domain.usual_picture else None,
    )
    return chart.on_calendar(terms.clock) if terms.clock else chart
