"""What a comparison found."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from simsched.core.errors import listing
from simsched.core.schedule import Verdict
from simsched.tables.html_summary import html_summary
from simsched.tables.text_table import text_table

from . import text
from .pairs import Pair, Result, Scenario, pair_up, with_periods
from .standings import Summary, gap_to, summarise
from .statistics import RISK

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


class Findings(ABC):
    """What one comparison and a sweep of several have in common."""

    objective: str
    maximize: bool
    notes: Sequence[str]

    @property
    @abstractmethod
    def results(self) -> list[dict[str, Any]]: ...

    @property
    @abstractmethod
    def summary(self) -> list[Summary]: ...

    @property
    @abstractmethod
    def pairs(self) -> list[Pair]: ...

    @property
    @abstractmethod
    def verdict(self) -> str: ...

    @abstractmethod
    def tables(self) -> list[list[list[str]]]:
        """Returns the printed tables as rows of text: the ranking, and the pairs if there are any."""

    def to_dict(self) -> dict[str, Any]:
        """Returns the findings as `--json` prints them."""
        return {
            "objective": self.objective,
            "maximize": self.maximize,
            "results": self.results,
            "summary": list(map(_plain, self.summary)),
            "pairs": list(map(_plain, self.pairs)),
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    def to_frame(self) -> "pandas.DataFrame":
        """Returns a row for each episode and policy, with its metrics, its counts of faults and any varied setting."""
        import pandas

        rows = self.results
        for row in rows:
            counts = {name: len(row[name]) for name in ("violations", "unfinished")}
            row.update(row.pop("metrics"), objective=row["objective"], **counts)
            row.update({f"{name}_setting" if name in row else name: v for name, v in row.pop("scenario", {}).items()})
        return pandas.DataFrame(rows)

    def __repr__(self) -> str:
        tables = self.tables()
        words = "\n".join(filter(None, [self._how_to_read(), *self.notes, self.verdict]))
        return "\n\n".join([*(text_table(rows, _name_columns(rows[0])) for rows in tables), words])

    def _repr_html_(self) -> str:
        return html_summary(self.verdict or self.summary[0].policy, *self.notes, *self.tables(), self._how_to_read())

    def _how_to_read(self) -> str:
        return text.how_to_read(self.objective, self.maximize, self.summary, self.pairs)


def _name_columns(header: Sequence[str]) -> int:
    """Returns how many of a table's first columns hold names, which are aligned to the left."""
    return 1 + header.index("policy" if "policy" in header else "second")


def _plain(row: Summary | Pair) -> dict[str, Any]:
    return {name: value for name, value in asdict(row).items() if name != "scenario" or value is not None}


@dataclass(frozen=True, repr=False)
class Comparison(Findings):
    """How several policies did on the same episodes. Printing it shows the ranking, the pairs and the verdict.

    Attributes:
        objective: The name of what was compared.
        maximize: Whether a higher objective is better.
        by_policy: Each policy's results, in the order of the episodes.
        best_known: The best-known objective of each problem, if any were given.
        notes: What a reader should know before trusting the verdict.
        risk: The chance of naming a winner among equal policies. Scenarios share the usual 5%.
        pilot: With `precision`, the number of episodes that were run regardless.
        scenario: The values of the varied settings, if this is one scenario of several.
        undecided: Whether the episodes offered no policy any choice.
    """

    objective: str
    maximize: bool
    by_policy: Mapping[str, Sequence[Result]]
    best_known: Mapping[str, float]
    notes: Sequence[str] = ()
    risk: float = RISK
    pilot: int = 0
    scenario: Scenario | None = None
    undecided: bool = False

    @cached_property
    def summary(self) -> list[Summary]:
        """A row for each policy, best first."""
        pairs = pair_up(self.by_policy, self.by_policy, self.maximize, self.risk, self.pilot)
        rows = summarise(self.by_policy, pairs, self.best_known, self.maximize, self.pilot)
        return [replace(row, scenario=self.scenario) for row in rows]

    @cached_property
    def pairs(self) -> list[Pair]:
        """A row for each pair of policies, beginning with the leader and the runner-up."""
        pairs = pair_up(self.by_policy, [row.policy for row in self.summary], self.maximize, self.risk, self.pilot)
        return [replace(pair, scenario=self.scenario) for pair in pairs]

    @property
    def verdict(self) -> str:
        """The finding in a sentence or two. It is empty if there is only one policy."""
        if self.undecided:
            return "There is no verdict, because no policy decides anything."
        return text.verdict_sentence(self.objective, self.summary, self.pairs)

    @property
    def results(self) -> list[dict[str, Any]]:
        """A row for each episode and policy. `run` repeats a row from its `problem`, `policy` and `seed`."""
        scenario = {} if self.scenario is None else {"scenario": dict(self.scenario)}
        return [
            {"problem": r.problem, "policy": r.policy, "seed": r.seed, **r.verdict.to_dict()}
            | {"gap": gap_to(self.best_known.get(r.problem), r.verdict, self.maximize), **scenario}
            for episode in zip(*self.by_policy.values())
            for r in episode
        ]

    def tables(self) -> list[list[list[str]]]:
        """Returns the printed tables as rows of text: the ranking, and the pairs if there are any."""
        return self._tables(any(row.refusals for row in self.summary))

    def _tables(self, refusals: bool) -> list[list[list[str]]]:
        pairs = [text.pair_rows(self.pairs, text.decimals_for(self.summary))] if self.pairs else []
        return [text.summary_rows(self.objective, self.summary, refusals), *pairs]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws each policy's episodes, mean and interval.

        Args:
            ax: The axes to draw on. By default a new figure is made.
        """
        from simsched.plots.comparison import Row, draw_comparison

        rows = [Row(s.policy, [r.verdict for r in self.by_policy[s.policy]], s.mean, s.interval) for s in self.summary]
        return draw_comparison(rows, self.objective, self.maximize, ax)


def of_results(objective: str, maximize: bool, by_policy: Mapping[str, Sequence[Result]]) -> Comparison:
    """Returns the comparison of results that are already known."""
    by_policy = with_periods(by_policy, objective)
    everything = [result for results in by_policy.values() for result in results]
    notes = list(_caveats(by_policy))
    if count := len(everything[0].periods):
        notes.insert(0, f"Intervals, wins and losses come from {count} consecutive periods of {everything[0].problem}.")
    return Comparison(objective, maximize, by_policy, {}, notes)


def _caveats(by_policy: Mapping[str, Sequence[Result]]) -> Iterator[str]:
    """Yields each caveat of the episodes once. One that holds only in some says under which policies, and how often."""
    everything = [result.verdict for results in by_policy.values() for result in results]
    # The reasons for unfinished episodes come first, since they matter most.
    counts: dict[str, Counter[str]] = {
        caveat: Counter() for verdict in everything if verdict.unfinished for caveat in verdict.caveat.splitlines()
    }
    for policy, results in by_policy.items():
        for caveat in (line for result in results for line in result.verdict.caveat.splitlines()):
            counts.setdefault(caveat, Counter())[policy] += 1
    episodes = len(next(iter(by_policy.values())))
    for caveat, own in counts.items():
        where = listing(f"{policy} in {count} of {episodes} episodes" for policy, count in own.items())
        yield caveat if own.total() == episodes * len(by_policy) else f"Under {where}: {caveat}"


def of_one_episode(
    objective: str, maximize: bool, problem: str, verdicts: Mapping[str, Verdict], notes: Sequence[str] = ()
) -> Comparison:
    """Returns the comparison of each policy's verdict on one long episode."""
    by_policy = {policy: [Result(problem, policy, 0, verdict, 0)] for policy, verdict in verdicts.items()}
    found = of_results(objective, maximize, by_policy)
    return replace(found, notes=[*found.notes, *notes])
