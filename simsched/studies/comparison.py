"""Policies head to head, on the same problems and seeds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple

from simsched.core import registry
from simsched.core.errors import SimschedError, listing, warn
from simsched.core.schedule import Verdict
from simsched.data.html_summary import html_summary
from simsched.data.writing import PathLike

from .cases import Case, Cases
from .checkpoint import fingerprint, resumable
from .codecs import VERDICTS
from .comparison_text import comparison_text, decimals_for, pair_rows, summary_rows, verdict_sentence
from .contenders import Contender
from .episodes import run
from .parallel import Jobs
from .standings import Pair, Result, Summary, gap_to, pair_up, summarise

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

Progress = Callable[[Iterable[Any], int], Iterable[Any]]


@dataclass(frozen=True, repr=False)
class Comparison:
    objective: str
    maximize: bool
    by_policy: Mapping[str, Sequence[Result]]  # each in the order of the episodes
    best_known: Mapping[str, float]

    @cached_property
    def summary(self) -> list[Summary]:
        return summarise(self.by_policy, self.best_known, self.maximize)

    @cached_property
    def pairs(self) -> list[Pair]:
        return pair_up(self.by_policy, [row.policy for row in self.summary], self.maximize)

    @property
    def results(self) -> list[dict[str, Any]]:
        return [
            {"problem": r.problem, "policy": r.policy, "seed": r.seed, **r.verdict.to_dict()}
            | {"gap": gap_to(self.best_known.get(r.problem), r.verdict, self.maximize)}
            for episode in zip(*self.by_policy.values())
            for r in episode
        ]

    def __repr__(self) -> str:
        return comparison_text(self.objective, self.maximize, self.summary, self.pairs)

    def _repr_html_(self) -> str:
        return html_summary(
            verdict_sentence(self.summary, self.pairs) or self.summary[0].policy,
            summary_rows(self.objective, self.summary),
            pair_rows(self.pairs, decimals_for(self.summary)),
            f"{'Higher' if self.maximize else 'Lower'} {self.objective} is better.",
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "maximize": self.maximize,
            "results": self.results,
            "summary": list(map(asdict, self.summary)),
            "pairs": list(map(asdict, self.pairs)),
        }

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each episode and policy, with counts of violations and unfinished tasks."""
        import pandas

        rows = self.results
        for row in rows:
            row.update(row.pop("metrics"), violations=len(row["violations"]), unfinished=len(row["unfinished"]))
        return pandas.DataFrame(rows)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        from simsched.plots.comparison import draw_comparison

        return draw_comparison(self, ax)


def compare(
    cases: Cases,
    contenders: Sequence[Contender],
    best_known: Mapping[str, float],
    tick: float | None = None,
    samples: int = 1,
    jobs: Jobs = 1,
    progress: Progress = lambda items, count: items,
    checkpoint: PathLike | None = None,
) -> Comparison:
    labels, study = distinct_labels(contenders), fingerprint([who.identity() for who in contenders], tick, samples)
    work, key = partial(_play_all, contenders, tick, samples), partial(fingerprint, study)
    played: list[tuple[_About, list[Verdict]]] = []
    for about, verdicts in progress(resumable(work, cases, jobs, checkpoint, key, VERDICTS), cases.count):
        played.append((_About(*about), verdicts))
        first, latest = played[0][0], played[-1][0]
        if (first.objective, first.maximize) != (latest.objective, latest.maximize):
            kinds = " and ".join(f"{one.problem} has {one.objective}" for one in (first, latest))
            raise SimschedError(f"the problems differ in their objective: {kinds}. Compare each kind by itself.")
    units = _units(played)
    by_policy = {
        label: [Result(a.problem, label, a.seed, verdicts[place], unit) for (a, verdicts), unit in zip(played, units)]
        for place, label in enumerate(labels)
    }
    names = dict.fromkeys(about.problem for about, _ in played)
    return Comparison(first.objective, first.maximize, by_policy, _matched(best_known, names) if best_known else {})


def distinct_labels(contenders: Sequence[Contender]) -> list[str]:
    labels = [who.label for who in contenders]
    if not labels or len(set(labels)) < len(labels):
        raise SimschedError(f"the policies are {listing(labels) or 'none'}. Give at least one, and each only once.")
    return labels


class _About(NamedTuple):
    problem: str
    seed: int
    repeat: int
    objective: str
    maximize: bool


def _play_all(
    contenders: Sequence[Contender], tick: float | None, samples: int, case: Case
) -> tuple[_About, list[Verdict]]:
    domain = registry.domain_of(case.problem)
    about = _About(case.problem.name, case.seed, case.repeat, domain.objective(case.problem), domain.maximize)
    return about, [run(case.problem, who, case.seed, tick, samples).verdict for who in contenders]


def _units(played: Sequence[tuple[_About, list[Verdict]]]) -> list[int]:
    """What counts as an independent trial: a problem or, if there is just one and chance plays a part, a seed."""
    units = list(accumulate(int(about.repeat == 0) for about, _ in played))
    varied = any(verdicts != played[0][1] for _, verdicts in played)
    return list(range(len(played))) if units[-1] == 1 and varied else units


def _matched(best_known: Mapping[str, float], names: Iterable[str]) -> dict[str, float]:
    folded = {name.casefold(): value for name, value in best_known.items()}
    found = {name: best_known.get(name, folded.get(name.casefold())) for name in names}
    if absent := [name for name, value in found.items() if value is None]:
        warn(f"there is no best-known value for {listing(absent, 5)}, so gaps leave them out.")
    return {name: value for name, value in found.items() if value is not None}
