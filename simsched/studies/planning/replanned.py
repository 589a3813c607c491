"""The result of `replan`, and its changes in the planner's words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from simsched.core import registry
from simsched.core.errors import listing
from simsched.core.schedule import NO_AGENT, TOLERANCE, Entry, Schedule
from simsched.core.terms import Terms
from simsched.data.handouts import chart_of, save_schedule, step_cell, terms_of
from simsched.tables.writing import PathLike

from .changes import Change, NewDate, NewJob, changes_between, new_dates, new_jobs
from .options import Tradeoff, option_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS_TOLD = 20

Table = list[list[str]]


@dataclass(frozen=True, repr=False, kw_only=True)
class Replanned(Tradeoff):
    """What `replan` returns. It has all that a result of `optimize` has, and these besides.

    Attributes:
        before: The plan that was in force.
        now: The present moment in the problem's time, or None if nothing had begun.
        repaired: The objective of the plan that is merely repaired, with no move that is not forced.
        forced: The tasks that repair had to move.
    """

    before: Schedule
    now: float | None
    repaired: float
    forced: frozenset[str]

    @property
    def moved(self) -> int:
        """How many tasks have moved beyond those that repair forced."""
        return next((option.moved or 0 for option in self.options if option.chosen), 0)

    @cached_property
    def changes(self) -> list[Change]:
        """Every task that has moved, whether it was forced to or not."""
        return changes_between(self.before, self.schedule, self.forced)

    @cached_property
    def new(self) -> list[NewJob]:
        """The jobs that the plan in force lacked, each with its end and the jobs that it delays."""
        return new_jobs(self.before, self.schedule)

    @cached_property
    def dates(self) -> list[NewDate]:
        """The jobs whose end has changed, the most delayed first."""
        return new_dates(self.before, self.schedule)

    def to_dict(self) -> dict[str, Any]:
        """Returns the result as `--json` prints it."""
        return super().to_dict() | {
            "repaired": self.repaired,
            "moved": self.moved,
            "changes": [self._change_as_dict(change) for change in self.changes],
            "new": [new._asdict() | {"delays": list(new.delays)} | self._end_date(new.end) for new in self.new],
            "dates": [date._asdict() | self._end_date(date.end) for date in self.dates],
        }

    def plot(self, ax: "Axes | None" = None, by: str = "agent", kind: str = "gantt") -> "Axes":
        """Draws the result, and returns the axes.

        Args:
            ax: The Matplotlib axes to draw on. By default a new figure is made.
            by: What the rows of a Gantt chart are: "agent", "resource" or "job".
            kind: "gantt" for the plan in force above the new plan, or for the new one alone if `ax` is given;
                "progress"; or one of the domain's own pictures, such as "map".
        """
        from simsched.plots.gantt import draw_gantts

        if kind != "gantt":
            return super().plot(ax, by, kind)
        marked = marks_between(self.before, self.schedule)
        before = chart_of("The plan in force", self.before, self.solved, marked=marked, now=self.now)
        after = chart_of(self._title(), self.schedule, self.solved, marked=marked, now=self.now)
        return draw_gantts([before, after], by)[-1] if ax is None else draw_gantts([after], by, [ax])[0]

    def save(self, path: PathLike) -> None:
        """Writes the new plan. A workbook also gets the sheets Changes, New orders and New dates.

        Args:
            path: The file to write, which is a workbook if its name ends in .xlsx and CSV otherwise.
        """
        tables = change_tables(self)
        sheets = {title: rows for title, rows in tables.items() if title == "Changes" or len(rows) > 1}
        save_schedule(self.schedule, path, self.solved, extra_sheets=sheets)

    def _parts(self) -> list[str | Sequence[Sequence[str]]]:
        parts: list[str | Sequence[Sequence[str]]] = [self._title(), self._summary(), *faults_in_words(self)]
        for title, rows in change_tables(self).items():
            if (more := len(rows) - 1 - _MOST_ROWS_TOLD) > -_MOST_ROWS_TOLD:
                parts += [f"{title}:", rows[: _MOST_ROWS_TOLD + 1]]
                parts += [f"  ... and {more} more; --json and --out plan.xlsx list them all."] * (more > 0)
        choice: list[str | Table] = ["Options:", option_rows(self)] if len(self.options) > 1 else []
        return [*parts, *choice, *self._habit_parts()]

    def _summary(self) -> str:
        return replan_summary(self)

    def _change_as_dict(self, change: Change) -> dict[str, object]:
        assert self.solved is not None
        job, step = registry.domain_of(self.solved).job_and_step(self.solved, change.after.task)
        places = {
            side: {name: getattr(entry, name) for name in ("agent", "resource", "start", "end")}
            for side, entry in (("from", change.before), ("to", change.after))
        }
        return {"task": change.after.task, "job": job, "step": step_cell(step), **places, "forced": change.forced}

    def _end_date(self, end: float) -> dict[str, str]:
        clock = self._say.clock
        return {"end_date": f"{clock.date(end):%Y-%m-%d %H:%M:%S}"} if clock else {}

    @cached_property
    def _say(self) -> Terms:
        return terms_of(self.solved)


def replan_summary(result: Replanned) -> str:
    """Says in two sentences what repair did, and what the further moves gain."""
    say, name = terms_of(result.solved), result.objective_name
    forced = f"has to move {_count(len(result.forced), 'task')}" if result.forced else "alone moves nothing"
    repair = f"Repair {forced}, and gives {say.amount(name, result.repaired)}."
    if (saved := result.repaired - (result.objective or 0.0)) <= TOLERANCE:
        return f"{repair} Nothing else has moved."
    means = f"Moving {_count(result.moved, 'task')}{' more' * bool(result.forced)}" if result.moved else "Retiming it"
    return f"{repair} {means} saves {say.amount(name, saved)}."


def faults_in_words(result: Replanned) -> list[str]:
    """Says what the new plan leaves undone, and which limits it breaks."""
    if result.verdict is None:
        return []
    undone = listing(map(terms_of(result.solved).task, result.verdict.unfinished), _MOST_ROWS_TOLD)
    broken = [f"It breaks a limit: {violation.message}" for violation in result.verdict.violations[:_MOST_ROWS_TOLD]]
    faults = [*([f"Left undone: {undone}."] if undone else []), *broken]
    return faults and [*faults, "No plan was found that avoids this. `diagnose` says why, and what would help."]


def marks_between(before: Schedule, after: Schedule) -> dict[str, str]:
    """Returns the label with which a chart marks each moved or new task."""
    old = {entry.task for entry in before}
    moved = {change.after.task: "moved" for change in changes_between(before, after, ())}
    return moved | {entry.task: "new" for entry in after if entry.task not in old}


def change_tables(result: Replanned) -> dict[str, Table]:
    """Returns the changes in the planner's words: three tables by title, each with its header first."""
    say = terms_of(result.solved)
    moves = [
        [
            say.task(change.after.task),
            _place(change.before, say),
            _place(change.after, say),
            say.task(change.follows),
            "repair" if change.forced else "improvement",
        ]
        for change in result.changes
    ]
    new = [[one.job, say.time(one.end), _against_due(one.end, one.due, say), listing(one.delays)] for one in result.new]
    dates = [
        [job, say.time(before), say.time(end), _shift(end - before, say), _against_due(end, due, say)]
        for job, before, end, due in result.dates
    ]
    return {
        "Changes": [["what", "from", "to", "now after", "for"], *moves],
        "New orders": [["job", "ready", "due", "delays"], *new],
        "New dates": [["job", "was ready", "now ready", "change", "due"], *dates],
    }


def _place(entry: Entry, say: Terms) -> str:
    who = " with ".join(name for name in (entry.agent, entry.resource) if name not in NO_AGENT)
    return f"{who}, {say.time(entry.start)}".removeprefix(", ")


def _shift(delay: float, say: Terms) -> str:
    return f"{say.span(abs(delay))} {'later' if delay > 0 else 'earlier'}"


def _against_due(end: float, due: float | None, say: Terms) -> str:
    if due is None:
        return ""
    return f"{say.deadline(due)}, {f'late by {say.span(end - due)}' if end > due + TOLERANCE else 'on time'}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
