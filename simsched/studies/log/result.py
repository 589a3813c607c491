"""What the study of a log found."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from simsched.core.errors import listing
from simsched.learning.evaluation import Evaluation
from simsched.learning.model.file import Model
from simsched.logs.account import Account
from simsched.logs.problem import Log
from simsched.studies.comparison.pairs import Pair
from simsched.studies.comparison.result import Comparison
from simsched.studies.comparison.standings import Summary
from simsched.tables.html_summary import html_summary
from simsched.tables.text_table import text_table

from .tendencies import Tendency
from .validation import Interval, Validation
from .waiting import Waiting
from .what_ifs import YOUR_TABLES, WhatIf

# Times are shown in days if the mean flow time is above the first, and in minutes if it is below the second.
_MANY_HOURS, _FEW_HOURS = 120, 3
_NEGLIGIBLE = 0.005  # a share of the waiting that the page would round to 0%


@dataclass(frozen=True)
class Unit:
    """The unit in which a study shows all its times. Calling it gives a time as text."""

    word: str
    size: float  # in hours, or in the log's own unit
    decimals: int
    space: str = " "

    def number(self, time: float, sign: str = "") -> str:
        return f"{time / self.size:{sign}z,.{self.decimals}f}"

    def __call__(self, time: float, sign: str = "") -> str:
        return f"{self.number(time, sign)}{self.space}{self.word}"

    def span(self, interval: Interval, sign: str = "") -> str:
        return "too few cases" if interval is None else " to ".join(self.number(end, sign) for end in interval)


@dataclass(frozen=True, repr=False)
class Study:
    """What `study` found. Times are in hours, or in the log's own unit if it has no dates.

    Attributes:
        log: The log as recorded, with the user's pools.
        account: How the log was read.
        decisions: How many times a case was picked while another was waiting.
        waiting: The total waiting by pool and by activity.
        tendencies: The kinds of case that are picked more often than by chance.
        model: The apprentice, learned from the earlier part of the log.
        evaluation: How often the apprentice makes the later picks, on whole queues.
        validation: How close a forecast of the later cases comes to their real flow times.
        comparison: The what-ifs' metrics, as `compare` gives them.
        recorded: The log's own metrics.
        error: The simulation's error: the distance of the apprentice's forecast, scaled to the whole log's flow time.
        what_ifs: What each other rule or staff would have changed. The user's own change, if any, comes first.
        altered: Whether the what-ifs ran with the user's shifts or capacities.
        notes: The notes that were given while the log was read.
        files: The files written, beginning with the page.
        idle_pools: The pools whose waits the log does not explain, with the most waiting first.
    """

    log: Log
    account: Account
    decisions: int
    waiting: Waiting
    tendencies: list[Tendency]
    model: Model
    evaluation: Evaluation
    validation: Validation
    comparison: Comparison
    recorded: dict[str, float]
    error: float
    what_ifs: list[WhatIf]
    altered: bool
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    idle_pools: tuple[str, ...] = ()

    @property
    def summary(self) -> list[Summary]:
        """Each what-if's mean and interval, as in a comparison."""
        return self.comparison.summary

    @property
    def pairs(self) -> list[Pair]:
        """The differences between what-ifs, as in a comparison. They leave out the simulation's error."""
        return self.comparison.pairs

    @cached_property
    def unit(self) -> Unit:
        """The unit that suits this log's flow times."""
        mean = self.recorded["mean_flow_time"]
        if not self.log.dated:
            return Unit("units", 1, 1 if mean >= 10 else 3)
        return (
            Unit("days", 24, 1)
            if mean > _MANY_HOURS
            else Unit("h", 1, 1)
            if mean > _FEW_HOURS
            else Unit("min", 1 / 60, 1)
        )

    def judgement(self, what_if: WhatIf) -> str:
        """The verdict on a what-if in a few words. Only "faster" and "slower" are claims.

        Args:
            what_if: One of `what_ifs`.
        """
        if what_if.cannot_tell:
            return "cannot tell"
        if self.unit.number(abs(what_if.change)) == self.unit.number(0):
            return "no change"
        if what_if.within_error:
            return "smaller than the simulation's error"
        return ("faster" if what_if.change < 0 else "slower") if what_if.clear else "could be chance"

    @property
    def bottleneck(self) -> str:
        """The pool where work waits longest behind other cases, or "" if no work is seen to do so."""
        some = self.waiting.overall.busy > _NEGLIGIBLE * self.waiting.overall.total
        return self.waiting.bottlenecks[0] if some else ""

    @property
    def headline(self) -> list[str]:
        """The findings in a few sentences, beginning with the effect of the user's own change."""
        said = [self._of_own_change(one) for one in self.what_ifs if one.policy == YOUR_TABLES]
        rule, staff = self._best(staffing=False), self._best(staffing=True)
        if rule and self.altered:
            said.append(
                f"{rule.words} is the best rule tried with it, and would save a further {self.unit(-rule.change)}."
            )
        elif rule:
            said.append(
                f"{rule.words} is the best of the other rules tried, and would have saved a case "
                f"{self.unit(-rule.change)} on average."
            )
        elif all(one.cannot_tell for one in self.what_ifs if not one.staffing):
            said.append("The log cannot tell whether another rule would have shortened the mean flow time.")
        else:
            further = " any further" * self.altered
            said.append(f"None of the other rules tried would clearly have shortened the mean flow time{further}.")
        if staff:
            said.append(f"{staff.words} would have saved {self.unit(-staff.change)}.")
        if self.idle_pools:
            idle = sum(one.total for one in self.waiting.by_pool if one.name in self.idle_pools)
            said.append(
                f"{idle / (self.waiting.overall.total or 1):.0%} of the waiting is at resources whose recorded work "
                f"does not explain it ({listing(self.idle_pools, 3)}), so the log cannot tell whether more staff would "
                "help there."
            )
        return said

    def _of_own_change(self, change: WhatIf) -> str:
        if change.cannot_tell:
            return "The log cannot tell what your change of staff or hours would do."
        before, after = self.unit(self.recorded["mean_flow_time"]), self.unit(change.mean_flow_time)
        if (judgement := self.judgement(change)) == "no change":
            return f"Your change of staff or hours leaves the mean flow time at {before}."
        doubt = "" if change.clear else f", which {'is ' * change.within_error}{judgement}"
        verb = "cuts" if change.change < 0 else "raises"
        return f"Your change of staff or hours {verb} the mean flow time from {before} to {after}{doubt}."

    def _best(self, staffing: bool) -> WhatIf | None:
        """The greatest clear gain among our own ideas. The learned rule is today's, so it is not one of them."""
        ours = (
            one for one in self.what_ifs if one.staffing == staffing and one.policy not in ("apprentice", YOUR_TABLES)
        )
        return min((one for one in ours if self.judgement(one) == "faster"), key=lambda one: one.change, default=None)

    @property
    def trust(self) -> str:
        """How close the forecasts came, in a sentence."""
        ours, fifo, control = (self.validation.matches[name] for name in ("apprentice", "fifo", "random"))
        return (
            f"In a forecast of the last {len(self.validation.recorded):,} cases, the learned rule's flow times are off "
            f"by {ours.relative_distance:.1%} (their mean by {ours.relative_error:+z.1%}). First come, first served is "
            f"off by {fifo.relative_distance:.1%}, and picking at random by {control.relative_distance:.1%}."
        )

    def to_dict(self) -> dict[str, Any]:
        """The study as plain values, as `--json` prints it."""
        compared = self.comparison.to_dict()
        what_ifs = [
            asdict(one) | {"groups": [group._asdict() for group in one.groups], "judgement": self.judgement(one)}
            for one in self.what_ifs
        ]
        return {
            "log": self.account._asdict(),
            "waiting": [waits._asdict() for waits in self.waiting.by_pool],
            "tendencies": [one._asdict() for one in self.tendencies],
            "evaluation": self.evaluation.to_dict(),
            "validation": self.validation.to_dict(),
            **{key: compared[key] for key in ("objective", "summary", "pairs")},
            "error": self.error,
            "what_ifs": what_ifs,
            "idle_pools": list(self.idle_pools),
            "headline": self.headline,
            "notes": list(self.notes),
            "files": list(map(str, self.files)),
        }

    def _parts(self) -> list[Any]:
        unit = self.unit
        rows = [["what if", f"mean flow time ({unit.word})", "change", "95% interval", ""]]
        rows.append(["As recorded", unit.number(self.recorded["mean_flow_time"]), "", "", ""])
        for one in self.what_ifs:
            figures = unit.number(one.mean_flow_time), unit.number(one.change, "+"), unit.span(one.interval, "+")
            words = f"  and {one.words[0].lower()}{one.words[1:]}" if one.against == YOUR_TABLES else one.words
            if one.cannot_tell:
                figures = "", f"{figures[1]} or {unit.number(one.change_if_queued or 0, '+')}", ""
            rows.append([words, *figures, self.judgement(one)])
        two_figures = (
            "Of two changes, the first holds if the unexplained waits are outside delays, the second if queues."
        )
        busiest = f"Work waits longest behind other cases at {self.bottleneck}." if self.bottleneck else ""
        picks = f"{self.evaluation.top1 or 0:.0%} of the later choices (chance: {self.evaluation.chance or 0:.0%})"
        return [
            f"{self.log.name}: {len(self.log.cases):,} cases and {self.decisions:,} choices. {busiest}".rstrip(),
            *self.headline,
            f"The learned rule makes {picks}.",
            self.trust,
            rows,
            *[two_figures] * any(one.cannot_tell for one in self.what_ifs),
            *([f"Open {self.files[0]}. Beside it: {', '.join(f.name for f in self.files[1:])}."] if self.files else []),
        ]

    def __repr__(self) -> str:
        return "\n".join(part if isinstance(part, str) else f"\n{text_table(part)}\n" for part in self._parts()).strip()

    def _repr_html_(self) -> str:
        return html_summary(*self._parts())
