"""How one problem says its times, amounts and names. The terminal, charts, pages and advice all use it."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

from simsched.core.clock import SECONDS_IN_A_DAY, Clock, duration_text
from simsched.core.decision import Action

# What a metric or a feature measures. Any other string in `Terms.units` is a unit to print after it, such as "km".
SPAN = "span"  # a length of time
TIME = "time"  # a moment
DEADLINE = "deadline"  # a moment by which something is due
SHARE = "share"  # a part of a whole, from 0 to 1
YES_OR_NO = "yes or no"
PLAIN = ""  # a number that needs no unit, such as a count or one of the user's own columns

_UNIT_WORDS = {1: "s", 60: "min", 3600: "h", SECONDS_IN_A_DAY: "d"}
_METRIC_NAME = re.compile(r"(?<![\w.])[^\W\d][\w.]*")


class _Rows(StrEnum):
    USUAL = "agent"


# The default of a chart's `by`. It equals "agent", but `by is USUAL_ROWS` tells that the user did not ask for agents.
USUAL_ROWS: str = _Rows.USUAL


@dataclass(frozen=True, kw_only=True)
class Terms:
    """A problem's way of saying things. `Terms()` suits a problem with no dates, units or names of its own.

    Attributes:
        clock: The dates that the problem's times stand for, if any.
        seconds: The seconds in one unit of time, if that is known.
        days: For a problem without dates whose time 0 is a midnight: "first" numbers only the days after the first,
            and "numbered" numbers them all.
        task: Gives the user's name for a task, such as `W101/20` for `W101-1`.
        words: The problem's own word for a general term or a metric, where it differs from its domain's.
        resource_word: The word before an action's resource: "at" for a place, or "with" for a person.
        actions: The words for particular actions, where they are not made from the actions' parts.
        units: By the name of a metric or a feature, what it measures. A feature that is not listed is taken to be
            scaled for learners, and its values are not shown to people.
    """

    clock: Clock | None = None
    seconds: float | None = None
    days: Literal["", "first", "numbered"] = ""
    task: Callable[[str], str] = str
    words: Mapping[str, str] = field(default_factory=dict)
    resource_word: str = "at"
    actions: Mapping[Action, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    @property
    def time_unit(self) -> str:
        """The symbol of the problem's unit of time, such as "h", or an empty string if it is not known."""
        return _UNIT_WORDS.get(self.seconds, f"× {self.seconds:g} s") if self.seconds else ""  # type: ignore[call-overload]

    def time(self, time: float) -> str:
        """Says a moment: `Tue 2026-03-03 14:30`, `10:59`, `day 2, 07:00`, `35 s` or `12.5`."""
        if not math.isfinite(time):
            return "never"
        if self.clock:
            return self.clock.text(time)
        if self.days and self.seconds:
            day, minutes = divmod(round(time * self.seconds / 60), 24 * 60)
            of_day = f"{minutes // 60:02}:{minutes % 60:02}"
            return f"day {day + 1}, {of_day}" if day or self.days == "numbered" else of_day
        return _with_unit(time, self.time_unit)

    def deadline(self, time: float) -> str:
        """Says when something is due. A due date that the user gave as a bare day is said as that day."""
        return self.clock.deadline_text(time) if self.clock and math.isfinite(time) else self.time(time)

    def span(self, length: float) -> str:
        """Says a length of time: `2 d 3 h`, `45 min`, `35 s` or `12.5`."""
        if not self.seconds or self.seconds == 1 or not length or not math.isfinite(length):
            return _with_unit(length, self.time_unit)
        return "-" * (length < 0) + duration_text(abs(length) * self.seconds)

    def action(self, action: Action) -> str:
        """Says an action, with the user's name for its task."""
        if action in self.actions:
            return self.actions[action]
        words = action._replace(task=self.task(action.task), resource="").name
        return f"{words} {self.resource_word} {action.resource}" if action.resource else words

    def label(self, name: str) -> str:
        """Says the name of a metric, a weighted sum of metrics, or a feature: `2 × weighted tardiness + setup time`."""
        name = self.words.get(name, name)
        return re.sub(r"\s*\+\s*", " + ", re.sub(r"\s*\*\s*", " × ", name)).replace("_", " ")

    def unit(self, name: str) -> str:
        """Gives the unit of a metric's plain numbers, such as "h". A weighted sum has one if all its metrics agree."""
        units = {self._unit_of(self.units.get(part, PLAIN)) for part in _METRIC_NAME.findall(name)}
        return units.pop() if len(units) == 1 else ""

    def heading(self, name: str) -> str:
        """Says a metric above a column of plain numbers, or along an axis: `weighted tardiness (h)`."""
        return f"{self.label(name)} ({unit})" if (unit := self.unit(name)) else self.label(name)

    def amount(self, name: str, value: float) -> str:
        """Says a metric's value: `158.5 h`, `37%`, `96.96 km`. Times keep the problem's unit, so that they compare."""
        kind = self.units.get(name)
        if kind == SHARE:
            return f"{value:.1%}"
        return self.time(value) if kind == TIME else _with_unit(value, self.unit(name))

    def feature(self, name: str, value: object) -> str | None:
        """Says a feature's value, or returns None if it is scaled for learners and would mean nothing to a person."""
        if isinstance(value, str):
            return value or "none"
        if name not in self.units:
            return None
        number, kind = float(value), self.units[name]  # type: ignore[arg-type]
        if math.isnan(number):
            return "none"
        if kind == YES_OR_NO:
            return "yes" if number else "no"
        return (
            self.span(number)
            if kind == SPAN
            else self.deadline(number)
            if kind == DEADLINE
            else self.amount(name, number)
        )

    def contrast(self, name: str, own: object, other: object) -> str:
        """Says how two candidates differ in a feature: `slack (2 h against 1 d 3 h)`, or `criticality (higher)`."""
        if (values := (self.feature(name, own), self.feature(name, other))).count(None) == 0:
            return f"{self.label(name)} ({values[0]} against {values[1]})"
        higher, lower = own > other, own < other  # type: ignore[operator]
        return f"{self.label(name)} ({'higher' if higher else 'lower' if lower else 'known for only one'})"

    def _unit_of(self, kind: str) -> str:
        if kind in (TIME, DEADLINE) and self.days:
            return f"{self.time_unit} after midnight"
        return self.time_unit if kind in (SPAN, TIME, DEADLINE) else "" if kind in (SHARE, YES_OR_NO) else kind


def number_text(value: float) -> str:
    """Says a number with two decimals at most, or with three digits if it is below 1."""
    if 0 < abs(value) < 1:
        return f"{value:.3g}"
    return f"{value:z,.2f}".rstrip("0").rstrip(".")


def _with_unit(value: float, unit: str) -> str:
    return f"{number_text(value)} {unit}".rstrip()
