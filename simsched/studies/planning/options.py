"""A plan that was chosen on the dial between the familiar and the best, with the other plans along that way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from simsched.core.schedule import Schedule
from simsched.data.handouts import terms_of
from simsched.learning.habits.findings import Backtest, Described, Habits
from simsched.solving.result import Optimization
from simsched.solving.tradeoff import Plan
from simsched.tables.html_summary import html_summary
from simsched.tables.text_table import indented_table

_MOST_HABITS_TOLD = 15


class Option(NamedTuple):
    """One of the plans between the most familiar and the best.

    Attributes:
        objective: Its objective.
        likeness: How like the planner's it is, from 0 to 1; or None if no habits were learned.
        moved: For `replan`, how many tasks it moves beyond those that repair forces; otherwise None.
        chosen: Whether it is the plan that was returned.
        metrics: All its metrics.
        habits: How well it keeps each habit.
        schedule: The plan itself, which `simsched.save` writes.
    """

    objective: float
    likeness: float | None
    moved: int | None
    chosen: bool
    metrics: Mapping[str, float]
    habits: tuple[Described, ...]
    schedule: Schedule

    def to_dict(self) -> dict[str, object]:
        """Returns the option as `--json` prints it, which is without its schedule."""
        known = {"objective": self.objective, "likeness": self.likeness, "moved": self.moved}
        figures = {name: value for name, value in known.items() if value is not None}
        return figures | {"chosen": self.chosen, "metrics": dict(self.metrics)}


def option_of(plan: Plan, chosen: bool, habits: Habits | None, moved: int | None = None) -> Option:
    likeness = habits.likeness(plan.schedule) if habits else None
    described = tuple(habits.described(plan.schedule)) if habits else ()
    return Option(plan.objective, likeness, moved, chosen, plan.verdict.metrics, described, plan.schedule)


def fields_of(state: Optimization) -> dict[str, Any]:
    """Returns the keywords that make a result of a subclass with the same state."""
    return {field.name: getattr(state, field.name) for field in fields(Optimization)}


@dataclass(frozen=True, repr=False, kw_only=True)
class Tradeoff(Optimization):
    """What `optimize` returns when it is given past plans. It has all that a plain result has, and these besides.

    Attributes:
        options: A few plans from the most familiar to the best, among them the chosen one. None is worse than another
            in both respects.
        backtest: How well the latest past plans were made again from earlier ones, if there were enough for a test.
        notes: Sentences on the stated limits that past plans exceeded.
    """

    options: tuple[Option, ...] = ()
    backtest: Backtest | None = None
    notes: tuple[str, ...] = ()

    @property
    def likeness(self) -> float | None:
        """How like the planner's the plan is, from 0 to 1; or None if no habits were learned."""
        return next((option.likeness for option in self.options if option.chosen), None)

    @property
    def habits(self) -> tuple[Described, ...]:
        """Each learned habit in words, with how often past plans kept it and how often this one does."""
        return next((option.habits for option in self.options if option.chosen), ())

    def to_dict(self) -> dict[str, Any]:
        """Returns the result as `--json` prints it."""
        return super().to_dict() | {
            "likeness": self.likeness,
            "options": [option.to_dict() for option in self.options],
            "habits": [habit.to_dict() for habit in self.habits],
            "backtest": self.backtest and self.backtest.to_dict(),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        if not self.options:
            return "\n".join([super().__repr__(), *self.notes])
        blocks = (part if isinstance(part, str) else _indented(part) for part in self._parts() if part)
        return "\n".join([*blocks, *([str(late)] if (late := self._lateness()) else [])])

    def _repr_html_(self) -> str:
        if not self.options:
            return super()._repr_html_() + html_summary("", *self.notes)
        title, *rest = self._parts()
        return html_summary(str(title), *rest, late.rows() if (late := self._lateness()) else "")

    def _parts(self) -> list[str | Sequence[Sequence[str]]]:
        """Returns the sentences and tables that describe the result, the title first."""
        return [self._title(), self._summary(), option_rows(self), *self._habit_parts()]

    def _title(self) -> str:
        say = terms_of(self.solved)
        amount = say.amount(self.objective_name, self.objective or 0.0)
        return f"{self.problem}: {say.label(self.objective_name)} {amount}, after {self.seconds:.1f} s"

    def _summary(self) -> str:
        return summary_of(self)

    def _habit_parts(self) -> list[str | Sequence[Sequence[str]]]:
        more = len(self.habits) - _MOST_HABITS_TOLD
        lines = ["Habits:", *(f"  {habit}" for habit in self.habits[:_MOST_HABITS_TOLD])] if self.habits else []
        lines += [f"  ... and {more} more; --json and --report list them all."] * (more > 0)
        return [*lines, str(self.backtest or ""), *self.notes]


def summary_of(result: Tradeoff) -> str:
    """Says in a sentence where the chosen plan stands between the most familiar plan and the best."""
    say, name, near, best = terms_of(result.solved), result.objective_name, result.options[0], result.options[-1]
    if near is best:
        return "The plan most like the planner's is also the best that was found."
    possible = say.amount(name, near.objective - best.objective)
    if near.chosen:
        return f"This is the plan most like the planner's. The best plan that was found would save {possible}."
    saved = say.amount(name, near.objective - (result.objective or 0.0))
    return f"It saves {saved} on the plan most like the planner's, of {possible} that could be saved."


def option_rows(result: Tradeoff) -> list[list[str]]:
    """Returns the options as a table, its header first."""
    say, name, first = terms_of(result.solved), result.objective_name, result.options[0]
    columns = {
        "option": [f"{number}{' (chosen)' * option.chosen}" for number, option in enumerate(result.options, 1)],
        say.label(name): [say.amount(name, option.objective) for option in result.options],
        "saves": [say.amount(name, first.objective - option.objective) for option in result.options],
    }
    if first.moved is not None:
        columns["moves"] = [str(option.moved) for option in result.options]
    if first.likeness is not None:
        columns["likeness"] = [f"{option.likeness:.0%}" for option in result.options]
    if "late_jobs" in first.metrics and name != "late_jobs":
        columns["late jobs"] = [f"{option.metrics['late_jobs']:g}" for option in result.options]
    return [list(columns), *map(list, zip(*columns.values()))]


def _indented(rows: Sequence[Sequence[str]]) -> str:
    """Sets a table flush left, unless its first column merely numbers the options."""
    return indented_table(rows, left=1 if rows[0][0] == "option" else len(rows[0]))
