"""What a search came to, judged on episodes that it never saw."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, fields
from statistics import fmean
from typing import Any, NamedTuple

from simsched.core.schedule import Verdict
from simsched.learning.model.file import Model
from simsched.studies.comparison.statistics import RISK, paired_estimate
from simsched.tables.html_summary import html_summary
from simsched.tables.numbers import format_number

_FEW = 10


class Judgement(NamedTuple):
    before: float | None
    after: float | None
    interval: tuple[float, float] | None
    infeasible: dict[str, int]
    improved: bool
    reason: str


def judge(pairs: Sequence[tuple[Verdict, Verdict]], maximize: bool) -> Judgement:
    """Objectives are compared only where both episodes are feasible, and a gain may cost no feasibility."""
    feasible = [(old.objective, new.objective) for old, new in pairs if old.valid and new.valid]
    before, after = map(fmean, zip(*feasible)) if feasible else (None, None)
    interval = paired_estimate([new - old for old, new in feasible], RISK).interval if feasible else None
    infeasible = {"before": sum(not old.valid for old, _ in pairs), "after": sum(not new.valid for _, new in pairs)}
    unfinished = [len(new.unfinished) - len(old.unfinished) for old, new in pairs]
    faults = [more + len(new.violations) - len(old.violations) for more, (old, new) in zip(unfinished, pairs)]
    fewer = paired_estimate(faults, RISK).interval if any(faults) else None
    if infeasible["after"] > infeasible["before"] or sum(unfinished) > 0 or sum(faults) > 0:
        improved, reason = False, "No gain: what the search found breaks more constraints, or leaves more undone"
    elif interval and (interval[0] > 0 if maximize else interval[1] < 0):
        improved, reason = True, "A clear gain"
    elif (share := _share_changed(feasible)) and (share[0] > 0 if maximize else share[1] < 0):
        improved, reason = True, f"A clear gain in proportion (99% interval {share[0]:+.0%} to {share[1]:+.0%})"
    elif fewer and fewer[1] < 0:
        improved, reason = True, f"A clear gain in feasibility: {-fmean(faults):.3g} fewer faults in an episode"
    else:
        improved, reason = False, "No clear gain"
    return Judgement(before, after, interval, infeasible, improved, reason)


def _share_changed(pairs: Sequence[tuple[float, float]]) -> tuple[float, float] | None:
    """A few problems of unlike size blur any difference, but not a share. As a second look, it must be the surer.

    It is a share of the greater value: a ratio or its logarithm would swing wildly as tardiness nears zero.
    """
    if not 2 < len(pairs) < _FEW or min(map(min, pairs)) < 0:
        return None
    found = paired_estimate([(new - old) / (max(old, new) or 1) for old, new in pairs], RISK / 5).interval
    return (max(found[0], -1), min(found[1], 1)) if found else None


@dataclass(frozen=True, repr=False)
class Improvement:
    model: Model  # what the search found if that is clearly better, and otherwise the start
    start: str
    objective: str
    before: float | None  # the start's mean on the held-out episodes; None if no pair of them was feasible
    after: float | None  # that of what the search found
    interval: tuple[float, float] | None  # of after less before, paired, at 95%
    improved: bool
    verdict: str
    held_out: int
    infeasible: dict[str, int]  # of those, before and after
    episodes: int  # that the search simulated
    generations: int
    compiled: bool
    seconds: float
    changes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name != "model"}

    def _rows(self) -> list[tuple[str, str]]:
        def shown(value: float | None) -> str:
            return "not known" if value is None else format_number(value, 5)

        rows = [(f"before ({self.start})", shown(self.before)), ("after", shown(self.after))]
        if self.interval and self.before is not None and self.after is not None:
            share = f" ({(self.after - self.before) / abs(self.before):+.1%})" if self.before else ""
            span = " to ".join(map(shown, self.interval))
            rows.append(("change", f"{shown(self.after - self.before)}{share}; 95% interval {span}"))
        if any(self.infeasible.values()):
            rows.append(
                ("infeasible", "{before} before, {after} after; left out of the means".format(**self.infeasible))
            )
        return rows

    def _effort(self) -> str:
        how = "a compiled copy of the simulation" if self.compiled else "SimPy"
        return f"{self.generations:,} generations and {self.episodes:,} episodes in {how}; {self.seconds:.0f} s in all."

    def __repr__(self) -> str:
        width = max(len(label) for label, _ in self._rows())
        rows = [f"  {label:<{width}}  {value}" for label, value in self._rows()]
        told = [textwrap.fill(line, 110, subsequent_indent="  ") for line in self.changes]
        return "\n".join([textwrap.fill(self.verdict, 110), self.objective, *rows, *told, self._effort()])

    def _repr_html_(self) -> str:
        return html_summary(self.verdict, [("", self.objective), *self._rows()], *self.changes, self._effort())
