"""What a comparison found."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from simsched.tables.html_summary import html_summary

from .standings import Pair, Result, Summary, gap_to, pair_up, summarise
from .text import comparison_text, decimals_for, pair_rows, summary_rows, verdict_sentence

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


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
        from simsched.plots.comparison import Row, draw_comparison

        rows = [Row(s.policy, [r.verdict for r in self.by_policy[s.policy]], s.mean, s.interval) for s in self.summary]
        return draw_comparison(rows, self.objective, self.maximize, ax)
