"""Showing a domain's schedules in the user's terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic

from simsched.core.clock import Clock
from simsched.core.decision import Decision
from simsched.core.problem import ProblemT
from simsched.core.scene import Detail
from simsched.core.schedule import Schedule
from simsched.core.terms import Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class Showing(Generic[ProblemT]):
    """How a domain's schedules appear in charts, workbooks and messages.

    Attributes:
        words: The domain's word for each general one in charts, such as `{"agent": "machine"}`.
        terms: `(problem)` gives the way in which the problem says its times, amounts and names. If there is none, they
            follow from `clock` and `steps`.
        details: `(problem, decision, schedule so far)` gives the columns that `play` shows for the candidates. If there
            are none, it shows their features.
        rows: What the rows of a schedule's chart are, unless the user chooses: "agent", "resource" or "job".
        usual_picture: The one of `pictures` that is drawn in place of the Gantt chart, unless the user chooses rows.
        clock: `(problem)` gives the dates that the problem's times stand for, if any.
        closed: `(problem, first, last)` gives the spans between two times in which each agent or resource is closed.
        steps: `(problem)` gives the user's own number for each task, where they numbered them.
        sheets: `(problem, schedule)` gives further sheets for the schedule's workbook, each a header and its rows.
        pictures: By name, `(problem, schedule, axes)` draws a picture other than the Gantt chart.
        animate: `(problem, schedule)` gives a GIF.
    """

    words: Mapping[str, str] = field(default_factory=dict)
    terms: Callable[[ProblemT], Terms] | None = None
    details: Callable[[ProblemT, Decision, Schedule], Sequence[Detail]] | None = None
    rows: str = "agent"
    usual_picture: str = ""
    clock: Callable[[ProblemT], Clock | None] = lambda problem: None
    closed: Callable[[ProblemT, float, float], Mapping[str, Sequence[tuple[float, float]]]] = lambda *given: {}
    steps: Callable[[ProblemT], Mapping[str, str]] = lambda problem: {}
    sheets: Callable[[ProblemT, Schedule], Mapping[str, Sequence[Sequence[object]]]] = lambda problem, schedule: {}
    pictures: Mapping[str, Callable[[ProblemT, Schedule, "Axes"], None]] = field(default_factory=dict)
    animate: Callable[[ProblemT, Schedule], bytes] | None = None
