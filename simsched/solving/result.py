"""Where an optimisation stands."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import unknown
from simsched.core.schedule import TOLERANCE, Schedule, Verdict
from simsched.data.handouts import Lateness, chart_of, clock_of, dates_text, lateness, save_schedule
from simsched.tables.html_summary import html_summary
from simsched.tables.numbers import format_number
from simsched.tables.writing import PathLike

from .stages import Began, Ended, Found, Message, Proved, is_better, ties_with

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StoppedBy = Literal["", "proof", "gap", "time limit", "interrupt", "solver"]


class Improvement(NamedTuple):
    """A feasible schedule with a better objective than any before it."""

    seconds: float
    objective: float
    stage: str  # start, policy, sampling, rules, local search, recombination or solver


@dataclass(frozen=True, repr=False)
class Optimization:
    """The best schedule that `optimize` has found, and what is known about how good it is.

    Attributes:
        problem: The problem's name.
        objective_name: The metric, or weighted sum of metrics, that was optimised.
        maximize: Whether a higher objective is better.
        schedule: The best schedule. If none is feasible, it is the one with the fewest faults.
        verdict: What the domain's checker says of that schedule, or None if there is no schedule.
        improvements: The second, objective and stage of each feasible schedule that beat the one before.
        bounds: The second and value of each bound that was tighter than the one before.
        infeasible: Whether an engine has proved that no schedule is feasible.
        seconds: How long the work took.
        stopped_by: What ended it: "proof", "gap", "time limit", "interrupt" or "solver".
        exported: The files that were written for other solvers.
        solved: The problem itself.
        engines: The engines that ran, in order.
    """

    problem: str
    objective_name: str
    maximize: bool
    schedule: Schedule = ()
    verdict: Verdict | None = None
    improvements: tuple[Improvement, ...] = ()
    bounds: tuple[tuple[float, float], ...] = ()
    infeasible: bool = False
    seconds: float = 0.0
    stopped_by: StoppedBy = ""
    exported: tuple[Path, ...] = ()
    solved: Problem | None = None
    engines: tuple[str, ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Returns the state before anything is known.

        Args:
            problem: The problem that is to be optimised.
        """
        domain = registry.domain_of(problem)
        return cls(problem.name, domain.objective(problem), domain.maximize, solved=problem)

    def with_message(self, message: Message, seconds: float) -> Self:
        """Returns the state after an engine's report.

        Args:
            message: The report.
            seconds: When it came.
        """
        if isinstance(message, Found):
            return self.with_schedule(message.schedule, message.verdict, message.stage, seconds)
        if isinstance(message, Proved):
            return self.with_bound(message.bound, seconds)
        if isinstance(message, Began):
            return replace(self, engines=tuple(dict.fromkeys([*self.engines, message.engine])))
        if isinstance(message, Ended) and message.ending == "infeasible":
            return replace(self, infeasible=True)
        return self

    def with_schedule(self, schedule: Schedule, verdict: Verdict, stage: str, seconds: float) -> Self:
        """Returns the state with this schedule as the best, if it is better.

        Args:
            schedule: The schedule.
            verdict: What the checker says of it.
            stage: The step of the work that found it.
            seconds: When it was found.
        """
        if self.verdict is not None and not is_better(schedule, verdict, self.schedule, self.verdict, self.maximize):
            return self
        improvements = self.improvements
        if verdict.valid and self.verdict is not None and ties_with(verdict, self.verdict):
            improvements = (*improvements[:-1], improvements[-1]._replace(objective=verdict.objective))
        elif verdict.valid:
            improvements = (*improvements, Improvement(seconds, verdict.objective, stage))
        return replace(self, schedule=schedule, verdict=verdict, improvements=improvements)

    def with_bound(self, bound: float, seconds: float) -> Self:
        """Returns the state with this bound, if it is tighter. An infinite one proves the problem infeasible.

        Args:
            bound: An objective that no feasible schedule can beat.
            seconds: When it was proved.
        """
        sign = -1 if self.maximize else 1
        if sign * bound == math.inf:
            return replace(self, infeasible=True)
        if not math.isfinite(bound) or (self.bounds and sign * bound <= sign * self.bounds[-1][1]):
            return self
        return replace(self, bounds=(*self.bounds, (seconds, bound)))

    @property
    def objective(self) -> float | None:
        """The objective of the best schedule, or None if there is no schedule."""
        return None if self.verdict is None else self.verdict.objective

    @property
    def bound(self) -> float | None:
        """An objective that no feasible schedule can beat, or None if none was proved."""
        if not self.bounds or self.status == "infeasible":
            return None
        return self.bounds[-1][1] if self.gap != 0 else self.objective

    @property
    def gap(self) -> float | None:
        """How far the objective is from the bound, as a share of the objective. A millionth or less counts as 0."""
        if not self.improvements or not self.bounds:
            return None
        objective = self.improvements[-1].objective
        share = abs(objective - self.bounds[-1][1]) / (abs(objective) or 1)
        return 0.0 if share <= TOLERANCE else share

    @property
    def status(self) -> Status:
        """Whether the schedule is "optimal" or "feasible", or the problem is "infeasible", or that is "unknown"."""
        if self.improvements:
            return "optimal" if self.gap == 0 else "feasible"
        return "infeasible" if self.infeasible else "unknown"

    @property
    def engine(self) -> str:
        """The engines that ran, as in "cpsat + pyvrp"."""
        return " + ".join(self.engines) or "none"

    @property
    def trace(self) -> list[list[float]]:
        """The seconds and the objective of each improvement."""
        return [[seconds, objective] for seconds, objective, _ in self.improvements]

    @property
    def headline(self) -> str:
        """The objective, the bound and the gap, in one line."""
        parts = {self.objective_name: self.objective, "bound": self.bound}
        texts = [f"{name} {format_number(value, 9)}" for name, value in parts.items() if value is not None]
        if self.gap is not None:
            texts.append(f"gap {self.gap:.2%}")
        return ", ".join(texts) or "no schedule yet"

    def __repr__(self) -> str:
        stages = (f"  {s.stage:<13}{format_number(s.objective, 9):>10} at {s.seconds:.2f} s" for s in self._stages())
        dates = [dates_text(clock, self.schedule)] if (clock := clock_of(self.solved)) and self.schedule else []
        return "\n".join([*self._sentences(), *stages, *dates, *([str(late)] if (late := self._lateness()) else [])])

    def _repr_html_(self) -> str:
        stages = [(s.stage, format_number(s.objective, 9), f"{s.seconds:.2f}") for s in self._stages()]
        title, *rest = self._sentences()
        late = found.rows() if (found := self._lateness()) else ""
        return html_summary(title, *rest, [("stage", self.objective_name, "seconds"), *stages], late)

    def _lateness(self) -> Lateness | None:
        return lateness(self.schedule, self.verdict.metrics, self.solved) if self.verdict else None

    def _stages(self) -> list[Improvement]:
        """The last improvement of each stage."""
        return sorted({step.stage: step for step in self.improvements}.values())

    def _sentences(self) -> list[str]:
        reasons = {"gap": "the gap was reached", "time limit": "time ran out", "interrupt": "it was interrupted"}
        why = reasons.get(self.stopped_by, "the solver stopped")
        meaning = {
            "optimal": "Proved optimal.",
            "feasible": f"The schedule is feasible, but {why} before it was proved optimal.",
            "infeasible": "Proved infeasible: no schedule does every task and keeps every constraint.",
            "unknown": f"No feasible schedule was found before {why}.",
        }[self.status]
        if self.status == "feasible" and not self.bounds:
            meaning = "The schedule is feasible. There is no bound, so how far it is from optimal is not known."
        lines = [f"{self.problem}: {self.headline}, after {self.seconds:.1f} s", f"{meaning} Engine: {self.engine}."]
        if self.verdict is not None and not self.verdict.valid:
            undone, violated = len(self.verdict.unfinished), len(self.verdict.violations)
            lines.append(f"The best attempt leaves {undone} tasks undone and breaks {violated} constraints.")
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Returns the result as `--json` prints it."""
        names = ("problem", "objective", "bound", "gap", "status", "stopped_by", "seconds", "trace", "engine")
        checked = self.verdict.to_dict() if self.verdict else {"metrics": {}, "violations": [], "unfinished": []}
        stages = {"stages": [step.stage for step in self.improvements], "bounds": list(map(list, self.bounds))}
        late = {"late": found.to_list()} if (found := self._lateness()) else {}
        return {name: getattr(self, name) for name in names} | stages | checked | late

    def plot(self, ax: "Axes | None" = None, by: str = "agent", kind: str = "progress") -> "Axes":
        """Draws the result, and returns the axes.

        Args:
            ax: The Matplotlib axes to draw on. By default a new figure is made.
            by: What the rows of a Gantt chart are: "agent", "resource" or "job".
            kind: "progress" for the objective and the bound against time, "gantt" for the best schedule, or one of the
                domain's own pictures, such as "map".
        """
        from simsched.plots.gantt import draw_gantts
        from simsched.plots.progress import draw_progress
        from simsched.plots.style import new_axes, styled

        pictures = {} if self.solved is None else registry.domain_of(self.solved).pictures
        if kind not in (kinds := ("progress", "gantt", *pictures)):
            raise unknown("picture", kind, kinds)
        title = f"{self.problem}: {self.headline}"
        if kind in pictures:
            with styled():
                ax = ax or new_axes(9, [6.5])[0]
                pictures[kind](self.solved, self.schedule, ax)
                ax.set_title(title, loc="left")
            return ax
        if kind == "gantt":
            return draw_gantts([chart_of(title, self.schedule, self.solved)], by, None if ax is None else [ax])[0]
        title += f" ({self.status})"
        return draw_progress(self.improvements, self.bounds, self.seconds, self.objective_name, title, ax)

    def save(self, path: PathLike) -> None:
        """Writes the best schedule.

        Args:
            path: The file to write, which is a workbook if its name ends in .xlsx and CSV otherwise.
        """
        save_schedule(self.schedule, path, self.solved)
