"""One run of one policy on one problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, listing, located, unknown
from simsched.core.loop import play
from simsched.core.schedule import Schedule, Verdict, Violation
from simsched.data.html_summary import html_summary
from simsched.data.numbers import format_number
from simsched.data.schedules import COLUMNS
from simsched.data.writing import PathLike, write_atomically

from .contenders import Contender
from .parallel import Jobs, in_order

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

MAX_SAMPLES = 100_000
_SAMPLES_AT_ONCE = 128
_MOST_VIOLATIONS_TOLD = 50


@dataclass(frozen=True, repr=False)
class Episode:
    """A schedule, with what the domain's checker says of it."""

    problem: Problem
    policy: str
    seed: int
    schedule: Schedule
    verdict: Verdict

    @property
    def objective(self) -> float:
        return self.verdict.objective

    @property
    def metrics(self) -> Mapping[str, float]:
        return self.verdict.metrics

    @property
    def violations(self) -> list[Violation]:
        return list(self.verdict.violations)

    @property
    def unfinished(self) -> list[str]:
        return list(self.verdict.unfinished)

    @property
    def standing(self) -> tuple[int, int, float]:
        return self.verdict.standing(registry.domain_of(self.problem).maximize)

    @property
    def title(self) -> str:
        objective = registry.domain_of(self.problem).objective(self.problem)
        faults = [f", {len(items)} {word}" for word, items in self._faults().items() if items]
        return f"{self.policy} on {self.problem.name}: {objective} {format_number(self.objective, 8)}{''.join(faults)}"

    def _faults(self) -> dict[str, list[Any]]:
        return {"unfinished": self.unfinished, f"violation{'s' * (len(self.violations) != 1)}": self.violations}

    def __repr__(self) -> str:
        return f"<Episode: {self.title}>"

    def __str__(self) -> str:
        width = max(map(len, self.metrics), default=0)
        lines = [self.title, *(f"  {name:<{width}}  {format_number(value, 7)}" for name, value in self.metrics.items())]
        lines += [f"Broken ({kind}): {message}" for kind, _, message in self.violations[:_MOST_VIOLATIONS_TOLD]]
        if (more := len(self.violations) - _MOST_VIOLATIONS_TOLD) > 0:
            lines.append(f"... and {more} more; --json lists them all.")
        if self.unfinished:
            lines.append(f"Unfinished: {listing(self.unfinished, 30)}")
        return "\n".join([*lines, *["Every task is done and every constraint holds."] * self.verdict.valid])

    def _repr_html_(self) -> str:
        return html_summary(
            self.title,
            [("measure", "value"), *self.metrics.items()],
            [("broken", "task", "how"), *self.violations],
            f"Unfinished: {listing(self.unfinished, 30)}" if self.unfinished else "",
        )

    def to_dict(self) -> dict[str, object]:
        return {"problem": self.problem.name, "policy": self.policy, "seed": self.seed, **self.verdict.to_dict()}

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame([entry[: len(COLUMNS)] for entry in self.schedule], columns=list(COLUMNS))

    def plot(self, ax: "Axes | None" = None, by: str = "agent", kind: str = "gantt") -> "Axes":
        """A Gantt chart with a row for each agent, resource or job; or another `kind` that the domain draws."""
        from simsched.plots.gantt import Chart, draw_gantts
        from simsched.plots.style import new_axes, styled

        domain = registry.domain_of(self.problem)
        if kind == "gantt":
            return draw_gantts(
                [Chart(self.title, self.schedule, words=domain.words)], by, None if ax is None else [ax]
            )[0]
        if kind not in domain.pictures:
            raise unknown(f"{domain.name} picture", kind, ["gantt", *domain.pictures])
        with styled():
            ax = ax or new_axes(9, [6.5])[0]
            domain.pictures[kind](domain.realise(self.problem, self.seed), self.schedule, ax)
            ax.set_title(self.title, loc="left")
        return ax

    def animate(self, path: PathLike) -> None:
        """Write the episode as a GIF, in a domain that can."""
        domain = registry.domain_of(self.problem)
        if domain.animate is None:
            raise SimschedError(f"a {domain.name} episode has no animation. Draw a Gantt chart.")
        if Path(path).suffix.lower() != ".gif":
            raise SimschedError(f"{path}: an animation is written as GIF. End the name in .gif.")
        write_atomically(path, domain.animate(domain.realise(self.problem, self.seed), self.schedule))


def judged(problem: Problem, schedule: Schedule, label: str, seed: int = 0) -> Episode:
    domain = registry.domain_of(problem)
    return Episode(problem, label, seed, schedule, domain.check(domain.realise(problem, seed), schedule))


def run(
    problem: Problem, who: Contender, seed: int, tick: float | None = None, samples: int = 1, jobs: Jobs = 1
) -> Episode:
    """For a model, the best of `samples` runs: its greedy one, and others that draw their picks."""
    require_samples(samples)
    variations = variations_of(problem, who, samples)
    if tick is None and (few := shortlist(problem, who, seed, variations, jobs)):
        variations, jobs = few, 1
    outcomes = in_order(partial(_variation, problem, who, seed, tick), variations, jobs)
    return min(outcomes, key=lambda episode: episode.standing)


def variations_of(problem: Problem, who: Contender, samples: int) -> Sequence[int]:
    return range(samples if who.is_model(registry.domain_of(problem).name) else 1)


def shortlist(problem: Problem, who: Contender, seed: int, variations: Sequence[int], jobs: Jobs = 1) -> list[int]:
    """The greedy variation and the most promising one; or none, where the domain cannot estimate them."""
    if len(variations) == 1:
        return []
    parts = [part.tolist() for part in np.array_split(variations, -(-len(variations) // _SAMPLES_AT_ONCE))]
    found = list(in_order(partial(_estimates, problem, who, seed), parts, jobs))
    if not all(found):
        return []
    estimates = [estimate for part in found for estimate in part]
    best = max if registry.domain_of(problem).maximize else min
    return sorted({0, best(variations, key=estimates.__getitem__)})


def require_samples(samples: int) -> None:
    if not isinstance(samples, int) or not 1 <= samples <= MAX_SAMPLES:
        raise SimschedError(f"{samples} samples were asked for. Give a whole number from 1 to {MAX_SAMPLES:,}.")


def _estimates(problem: Problem, who: Contender, seed: int, variations: Sequence[int]) -> Sequence[float]:
    domain = registry.domain_of(problem)
    return domain.estimate_samples(problem, who.resolved(domain.name), seed, variations) or ()


def _variation(problem: Problem, who: Contender, seed: int, tick: float | None, variation: int) -> Episode:
    domain = registry.domain_of(problem)
    with located(f"{who.label} on {problem.name}"):
        schedule = play(domain, problem, who.policy_on(problem, seed, variation), seed, tick)
    return judged(problem, schedule, who.label, seed)
