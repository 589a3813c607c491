"""One run of one policy on one problem."""

from collections.abc import Mapping, Sized
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, listing, unknown
from simsched.core.objective import value_of
from simsched.core.schedule import Schedule, Verdict, Violation
from simsched.core.terms import USUAL_ROWS, Terms
from simsched.data.handouts import COLUMNS, Lateness, chart_of, clock_of, dates_text, lateness, own_terms, terms_of
from simsched.tables.html_summary import html_summary
from simsched.tables.numbers import format_number
from simsched.tables.writing import PathLike, write_atomically

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from simsched.plots.gantt import Chart

_MOST_VIOLATIONS_TOLD = 50


@dataclass(frozen=True, repr=False)
class Episode:
    """One run of a policy on a problem: the schedule, and what the domain's checker says of it.

    Attributes:
        problem: The problem that was scheduled.
        policy: The name of the policy, or of the schedule that was checked.
        seed: The seed of the episode's random draws.
        schedule: The entries, each a stretch of one agent's work on one task.
        verdict: The checker's findings. The properties `objective`, `metrics` and so on read it.
        objective_name: The metric, or weighted sum of metrics, that `objective` holds.
        maximize: Whether a higher objective is better.
        words: What charts call an agent and a resource in this domain, such as "machine".
        checked: Whether a checker has judged the schedule. A user's own SimPy model has none.
    """

    problem: Problem
    policy: str
    seed: int
    schedule: Schedule
    verdict: Verdict
    objective_name: str = "objective"
    maximize: bool = False
    words: Mapping[str, str] = field(default_factory=dict)
    checked: bool = True

    @property
    def objective(self) -> float:
        """The value of the objective."""
        return self.verdict.objective

    @property
    def metrics(self) -> Mapping[str, float]:
        """Every measure of the schedule, by name."""
        return self.verdict.metrics

    @property
    def violations(self) -> list[Violation]:
        """The constraints that the schedule breaks."""
        return list(self.verdict.violations)

    @property
    def unfinished(self) -> list[str]:
        """The tasks that were never done."""
        return list(self.verdict.unfinished)

    @property
    def refusals(self) -> int:
        """How many different actions the schedulability test kept the policy from taking."""
        return self.verdict.refusals

    @property
    def standing(self) -> tuple[int, int, float]:
        """A key that sorts episodes best first: by unfinished tasks, then violations, then the objective."""
        return self.verdict.standing(self.maximize)

    @property
    def title(self) -> str:
        """One line with the policy, the problem, the objective and any faults."""
        faults = [f", {len(items)} {word}" for word, items in self._faults().items() if items]
        outcome = f"{self.objective_name} {_amount(self._terms, self.objective_name, self.objective, 8)}"
        return f"{self.policy} on {self.problem.name}: {outcome}{''.join(faults)}"

    def judged_by(self, metric: str, maximize: bool) -> "Episode":
        """Returns the same episode with another objective.

        Args:
            metric: One of `metrics`, or a weighted sum such as "2*weighted_tardiness+setup_time".
            maximize: Whether a higher value is better.
        """
        verdict = replace(self.verdict, objective=value_of(metric, self.metrics))
        return replace(self, verdict=verdict, objective_name=metric, maximize=maximize)

    @property
    def _terms(self) -> Terms:
        return terms_of(self.problem)

    def _measures(self) -> dict[str, str]:
        say = self._terms
        return {name: _amount(say, name, value, 7) for name, value in self.metrics.items()}

    def _violation_lines(self) -> list[str]:
        say, told = self._terms, self.violations[:_MOST_VIOLATIONS_TOLD]
        starts = {entry.task: entry.start for entry in self.schedule} if told and (say.clock or say.days) else {}
        lines = [
            f"Violation ({kind}{f', {say.time(starts[task])}' if task in starts else ''}): {message}"
            for kind, task, message in told
        ]
        more = len(self.violations) - len(told)
        return [*lines, f"... and {more} more; --json lists them all."] if more else lines

    def _faults(self) -> dict[str, Sized]:
        return {"unfinished": self.unfinished, f"violation{'s' * (len(self.violations) != 1)}": self.violations}

    def _unfinished_text(self) -> str:
        return f"Unfinished: {listing(map(self._terms.task, self.unfinished), 30)}"

    def _refusals_text(self) -> str:
        return f"The schedulability test refused {self.refusals} of the policy's picks."

    def _lateness(self) -> Lateness | None:
        return lateness(self.schedule, self.metrics, self.problem)

    def __repr__(self) -> str:
        return f"<Episode: {self.title}>"

    def __str__(self) -> str:
        width = max(map(len, self.metrics), default=0)
        lines = [self.title, *(f"  {name:<{width}}  {text}" for name, text in self._measures().items())]
        if (clock := clock_of(self.problem)) and self.schedule:
            lines.append(dates_text(clock, self.schedule))
        if (late := self._lateness()) and (late.entries or not self.unfinished):
            lines.append(str(late))
        lines += self._violation_lines()
        if self.unfinished:
            lines.append(self._unfinished_text())
        if self.refusals:
            lines.append(self._refusals_text())
        if self.verdict.valid and self.checked:
            lines.append("Every task is done and every constraint holds.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html_summary(
            self.title,
            [("measure", "value"), *self._measures().items()],
            late.rows() if (late := self._lateness()) else "",
            [("violation", "task", "how"), *self.violations],
            self._unfinished_text() if self.unfinished else "",
            self._refusals_text() if self.refusals else "",
        )

    def to_dict(self) -> dict[str, object]:
        """Returns what `--json` prints."""
        found = {"problem": self.problem.name, "policy": self.policy, "seed": self.seed, **self.verdict.to_dict()}
        return found | ({"late": late.to_list()} if (late := self._lateness()) else {})

    def to_frame(self) -> "pandas.DataFrame":
        """Returns the schedule as a pandas frame, with a row for each entry."""
        import pandas

        frame = pandas.DataFrame([entry[: len(COLUMNS)] for entry in self.schedule], columns=list(COLUMNS))
        return frame.assign(**own_terms(self.schedule, self.problem))

    def chart(self) -> "Chart":
        """Returns the data of the episode's Gantt chart."""
        return chart_of(self.title, self.schedule, self.problem)._replace(words=self.words)

    def plot(self, ax: "Axes | None" = None, by: str = USUAL_ROWS, kind: str = "gantt") -> "Axes":
        """Draws the episode, and returns the Matplotlib axes.

        Args:
            ax: The axes to draw on. By default a new figure is made.
            by: What the rows of a Gantt chart are: "agent", "resource" or "job".
            kind: "gantt", or another picture that `simsched list` shows for the domain, such as "map".
        """
        from simsched.plots.gantt import draw_gantts
        from simsched.plots.style import new_axes, styled

        if kind == "gantt":
            return draw_gantts([self.chart()], by, None if ax is None else [ax])[0]
        domain = registry.domain_of(self.problem)
        if kind not in domain.pictures:
            raise unknown(f"{domain.name} picture", kind, ["gantt", *domain.pictures])
        with styled():
            ax = ax or new_axes(9, [6.5])[0]
            domain.pictures[kind](domain.realise(self.problem, self.seed), self.schedule, ax)
            ax.set_title(self.title, loc="left")
        return ax

    def animate(self, path: PathLike) -> None:
        """Writes the episode as an animation, in a domain that has one.

        Args:
            path: The file to write, whose name ends in .gif.
        """
        domain = registry.domain_of(self.problem)
        if domain.animate is None:
            raise SimschedError(f"a {domain.name} episode has no animation. Draw a Gantt chart.")
        if Path(path).suffix.lower() != ".gif":
            raise SimschedError(f"{path}: an animation is written as GIF. End the name in .gif.")
        write_atomically(path, domain.animate(domain.realise(self.problem, self.seed), self.schedule))


def _amount(say: Terms, name: str, value: float, digits: int) -> str:
    return say.amount(name, value) if say.unit(name) else format_number(value, digits)


def judged(problem: Problem, schedule: Schedule, label: str, seed: int = 0) -> Episode:
    """Returns the episode that a schedule amounts to, as the domain's checker finds it."""
    domain = registry.domain_of(problem)
    verdict = domain.check(domain.realise(problem, seed), schedule)
    return Episode(problem, label, seed, schedule, verdict, domain.objective(problem), domain.maximize, domain.words)
