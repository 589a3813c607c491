"""What the study of a log found."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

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
from .what_ifs import WhatIf


@dataclass(frozen=True)
class Unit:
    """Of time, for people."""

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
    log: Log  # with the user's pools, and otherwise as recorded
    account: Account
    decisions: int
    waiting: Waiting
    tendencies: list[Tendency]
    model: Model  # learned from the earlier part
    evaluation: Evaluation  # on the later part
    validation: Validation
    comparison: Comparison
    recorded: dict[str, float]  # the log's own metrics
    error: float  # the apprentice's relative distance, as a time on the whole log
    what_ifs: list[WhatIf]
    altered: bool  # the what-ifs ran with the user's shifts or capacities
    notes: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()

    @property
    def summary(self) -> list[Summary]:
        return self.comparison.summary

    @property
    def pairs(self) -> list[Pair]:
        return self.comparison.pairs

    @cached_property
    def unit(self) -> Unit:
        mean = self.recorded["mean_flow_time"]
        if not self.log.dated:
            return Unit("units", 1, 1 if mean >= 10 else 3)
        return Unit("days", 24, 1) if mean > 120 else Unit("h", 1, 1) if mean > 3 else Unit("min", 1 / 60, 1)

    def judgement(self, what_if: WhatIf) -> str:
        if self.unit.number(abs(what_if.change)) == self.unit.number(0):
            return "no change"
        if what_if.within_error:
            return "smaller than the simulation's error"
        return ("faster" if what_if.change < 0 else "slower") if what_if.clear else "could be chance"

    @property
    def trust(self) -> str:
        ours, fifo = (self.validation.matches[policy] for policy in ("apprentice", "fifo"))
        return (
            f"On the last {len(self.validation.recorded):,} cases, the learned rule's mean flow time is off by "
            f"{ours.relative_error:+z.1%} and its distribution by {ours.relative_distance:.1%}; first come, first "
            f"served is off by {fifo.relative_error:+z.1%} and {fifo.relative_distance:.1%}."
        )

    def to_dict(self) -> dict[str, Any]:
        compared = self.comparison.to_dict()
        what_ifs = [asdict(one) | {"groups": [group._asdict() for group in one.groups]} for one in self.what_ifs]
        return {
            "log": self.account._asdict(),
            "waiting": [waits._asdict() for waits in self.waiting.by_pool],
            "tendencies": [one._asdict() for one in self.tendencies],
            "evaluation": self.evaluation.to_dict(),
            "validation": self.validation.to_dict(),
            **{key: compared[key] for key in ("objective", "summary", "pairs")},
            "error": self.error,
            "what_ifs": what_ifs,
            "notes": list(self.notes),
            "files": list(map(str, self.files)),
        }

    def _parts(self) -> list[Any]:
        unit = self.unit
        rows = [["what if", f"mean flow time ({unit.word})", "change", "95% interval", ""]]
        rows.append(["As recorded", unit.number(self.recorded["mean_flow_time"]), "", "", ""])
        for one in self.what_ifs:
            figures = unit.number(one.mean_flow_time), unit.number(one.change, "+"), unit.span(one.interval, "+")
            rows.append([one.words, *figures, self.judgement(one)])
        picks = f"{self.evaluation.top1 or 0:.0%} of the later choices (chance: {self.evaluation.chance or 0:.0%})"
        return [
            f"{self.log.name}: {len(self.log.cases):,} cases and {self.decisions:,} choices. "
            f"In working hours, work waits most at {self.waiting.bottlenecks[0]}.",
            f"The learned rule makes {picks}.",
            self.trust,
            rows,
            *([f"Open {self.files[0]}. Beside it: {', '.join(f.name for f in self.files[1:])}."] if self.files else []),
        ]

    def __repr__(self) -> str:
        return "\n".join(part if isinstance(part, str) else f"\n{text_table(part)}\n" for part in self._parts()).strip()

    def _repr_html_(self) -> str:
        return html_summary(*self._parts())
