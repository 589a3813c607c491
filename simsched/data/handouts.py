"""A schedule as people are given it: a table or workbook in their own steps and dates, its late jobs, its chart."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from simsched.core import registry
from simsched.core.clock import Clock
from simsched.core.domain import Domain
from simsched.core.schedule import PHASE_KINDS, Entry, Schedule, makespan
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
    """One cell's times, as of a task that is interrupted twice."""


def _domain(problem: object) -> Domain | None:
    """A user's own model has none."""
    return next((domain for domain in registry.domains().values() if isinstance(problem, domain.problem_type)), None)


def clock_of(problem: object) -> Clock | None:
    return domain.clock(problem) if (domain := _domain(problem)) else None


def closed_time(problem: object, first: float, last: float) -> Mapping[str, Sequence[tuple[float, float]]]:
    return domain.closed(problem, first, last) if (domain := _domain(problem)) else {}


def own_names(problem: object) -> dict[str, str]:
    """By task, where the user numbered the steps: its job and that number, as in `W101/20`."""
    steps = domain.steps(problem) if (domain := _domain(problem)) else {}
    return {task: f"{task.rpartition('-')[0]}/{step}" for task, step in steps.items()}


def require_schedule_name(path: PathLike) -> None:
    if not names_a_workbook(path):
        require_csv_name(path)


def save_schedule(schedule: Schedule, path: PathLike, problem: object = None) -> None:
    """As CSV, or as a workbook with the domain's further sheets."""
    require_schedule_name(path)
    columns = _numbers(schedule) | (own := own_terms(schedule, problem))
    if not names_a_workbook(path):
        write_atomically(path, csv_text([list(columns), *(list(map(_text, row)) for row in zip(*columns.values()))]))
        return
    columns = {name: columns[name] for name in (*COLUMNS, *own)} | columns  # what people read comes first
    rows: Rows = [list(columns), *(list(map(_cell, row)) for row in zip(*columns.values()))]
    further = domain.sheets(problem, schedule) if (domain := _domain(problem)) else {}
    sheets = {"Schedule": rows} | {title + " " * (title == "Schedule"): more for title, more in further.items()}
    marks = [lists_fingerprint(further.values())] * bool(further)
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
    """The columns step, start_date and end_date, as far as the problem has them."""
    columns: dict[str, list[Any]] = {}
    if (domain := _domain(problem)) and (steps := domain.steps(problem)):
        columns["step"] = [step_cell(steps.get(entry.task, "")) for entry in schedule]
    if clock := clock_of(problem):
        columns["start_date"] = [_date(clock, entry.start) for entry in schedule]
        columns["end_date"] = [_date(clock, entry.end) for entry in schedule]
    return columns


def step_cell(step: str) -> int | str:
    """A number where that loses nothing, so that it sorts as one; 010 stays text."""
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
    """Of the numbers and dates in the further sheets, which are there to be read by people, and not read back."""
    cells = (cell for rows in sheets for row in rows for cell in row)
    texts = (
        f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, date) else f"{cell:.6g}"
        for cell in cells
        if isinstance(cell, date) or (isinstance(cell, int | float) and math.isfinite(cell))
    )
    return f"{LISTS_MARK}{hashlib.sha256(repr(sorted(texts)).encode()).hexdigest()[:16]}"


def fingerprint(tasks: Iterable[str], starts: Iterable[float], ends: Iterable[float], clock: Clock) -> str:
    """Of the times as written, in any order of rows. It tells whether the dates or the numbers have been changed."""
    # To a whole second, by a rule that a time on the half second cannot sway.
    spans = sorted(
        (task, *(math.floor(t * clock.unit + 0.501) for t in span)) for task, *span in zip(tasks, starts, ends)
    )
    return f"simsched-{hashlib.sha256(repr(spans).encode()).hexdigest()[:16]}"


def dates_text(clock: Clock, schedule: Schedule) -> str:
    unit = next((name for name, seconds in SECONDS_IN.items() if seconds == clock.unit), f"units of {clock.unit:g} s")
    return f"Times are in {unit} from {clock.text(0)}. The last work ends {clock.text(makespan(schedule))}."


class Lateness(NamedTuple):
    """The jobs that end after their due dates, the latest first."""

    entries: list[Entry]
    clock: Clock | None

    def rows(self) -> list[tuple[str, ...]]:
        def row(entry: Entry) -> tuple[str, ...]:
            due = entry.deadline or 0.0
            if self.clock is None:
                return entry.job, *(format_number(time, 7) for time in (due, entry.end, entry.end - due))
            clock = self.clock
            return entry.job, clock.deadline_text(due), clock.text(entry.end), clock.span_text(entry.end - due)

        return [("job", "due", "ends", "late by"), *map(row, self.entries)]

    def __str__(self) -> str:
        if not self.entries:
            return "No job is late."
        told = self._replace(entries=self.entries[:_MOST_LATE_TOLD])
        lines = text_table(told.rows(), left=3 if self.clock else 1).splitlines()
        if (more := len(self.entries) - _MOST_LATE_TOLD) > 0:
            lines.append(f"... and {more} more; --json and --out plan.xlsx list them all.")
        return "\n  ".join(["Late:", *lines])

    def to_list(self) -> list[dict[str, object]]:
        def item(entry: Entry) -> dict[str, object]:
            times = {"due": entry.deadline or 0.0, "end": entry.end}
            dates = {f"{name}_date": str(_date(self.clock, time)) for name, time in times.items() if self.clock}
            return {"job": entry.job, **times, "tardiness": entry.end - times["due"], **dates}

        return list(map(item, self.entries))


def lateness(schedule: Schedule, metrics: Iterable[str], problem: object) -> Lateness | None:
    """None unless the schedule has due dates that may be missed, and so are counted among its metrics."""
    if "late_jobs" not in metrics or all(entry.deadline is None for entry in schedule):
        return None
    late = sorted((entry for entry in schedule if entry.late), key=lambda entry: (entry.deadline or 0) - entry.end)
    return Lateness(late, clock_of(problem))


def with_own_steps(schedule: Schedule, problem: object) -> Schedule:
    """For a chart's labels: each task as its job and the user's number for the step."""
    names = own_names(problem)
    return tuple(entry._replace(task=names.get(entry.task, entry.task)) for entry in schedule) if names else schedule


def chart_of(title: str, schedule: Schedule, problem: object) -> "Chart":
    from simsched.plots.gantt import Chart

    if (domain := _domain(problem)) is None:
        return Chart(title, schedule)
    closed, operators = partial(closed_time, problem), domain.words.get("resource") == "operator"
    chart = Chart(
        title, with_own_steps(schedule, problem), words=domain.words, closed=closed, operators=operators, since=0
    )
    return chart.on_calendar(clock) if (clock := domain.clock(problem)) else chart
