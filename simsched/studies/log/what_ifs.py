"""The questions that are asked of every log, and whom each answer favours."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simsched.core.decision import Decision
from simsched.logs.features import LogFeatures
from simsched.logs.problem import Log
from simsched.logs.resources.staffing import with_counts
from simsched.tables.numbers import format_number

from .validation import Interval, interval_of_mean

_MOST_COLUMNS = 3  # that each give a rule
_MOST_POOLS, _FEW_OPERATIONS = 3, 20_000  # one more is tried at so many pools, but at one alone in a large log
_MOST_GROUPS = 6  # of one column
_LEAST_CASES = 10  # in a group
_SAME = 0.01  # a case's flow time is unchanged within this share of the mean


class Question(NamedTuple):
    label: str
    words: str
    log: Log
    policy: Any
    staffing: bool = False  # it changes the resources, and keeps to the recorded order


class Group(NamedTuple):
    name: str
    cases: int
    recorded: float
    change: float


@dataclass(frozen=True)
class WhatIf:
    """Against what the log records."""

    policy: str
    words: str
    staffing: bool
    mean_flow_time: float
    p90_flow_time: float
    change: float  # of the mean
    interval: Interval
    within_error: bool  # the change is smaller than the simulation's error
    sooner: float  # the share of the cases
    later: float
    groups: list[Group]

    @property
    def clear(self) -> bool:
        """Beyond both the simulation's error and the differences between periods."""
        return not self.within_error and self.interval is not None and self.interval[0] * self.interval[1] > 0


@dataclass(frozen=True)
class _First:
    feature: str
    sign: int  # 1 for the least

    def __call__(self, decision: Decision) -> int:
        if len(decision.feasible) == 1:
            return 0
        return int(np.nan_to_num(self.sign * decision.column(self.feature), nan=np.inf).argmin())


def questions(log: Log, bottlenecks: Sequence[str]) -> Iterator[Question]:
    yield Question("fifo", "First come, first served", log, "fifo")
    if any(len(case.operations) > 1 for case in log.cases):
        yield Question("oldest case", "Oldest case first", log, _First("age", -1))
    activities = defaultdict(set)
    for operation in log.queued():
        activities[log.named[operation.resource].pool].add(operation.activity)
    if log.durations_known:
        yield Question("spt", "Shortest first", log, "spt")
    elif any(len(own) > 1 for own in activities.values()):
        yield Question("spt", "Usually shortest activity first", log, "spt")
    if log.has_due_dates:
        yield Question("edd", "Earliest due first", log, "edd")
    yield from list(_by_columns(log))[:_MOST_COLUMNS]
    if log.altered:
        yield Question("your tables", "The recorded order", log, "recorded", staffing=True)
        return
    operations = sum(len(case.operations) for case in log.cases)
    for pool in bottlenecks[: _MOST_POOLS if operations <= _FEW_OPERATIONS else 1]:
        helped = with_counts(log, {pool: sum(one.count for one in log.pools[pool]) + 1}, quiet=True)
        yield Question(f"one more at {pool}", f"One more at {pool}", helped, "recorded", staffing=True)


def _by_columns(log: Log) -> Iterator[Question]:
    features = LogFeatures(log).table
    for place, column in enumerate(log.known):
        values = {operation.known[place] for operation in log.queued()} - {None}
        name = f"given {column.name}" if f"given {column.name}" in features else column.name
        if column.kind == "number" and values == {0, 1}:
            yield Question(f"{column.name} first", f"Those with {column.name} first", log, _First(name, -1))
        elif column.kind == "number" and len(values) > 1:
            yield Question(f"least {column.name}", f"Least {column.name} first", log, _First(name, 1))


def groups_of(log: Log, places: np.ndarray) -> dict[str, np.ndarray]:
    """Which of these cases belong to each group, by what was known of them and by the length of their routes."""
    cases = [log.cases[place] for place in places.tolist()]
    groups: dict[str, np.ndarray] = {}
    for place, column in enumerate(log.known):
        values = [case.operations[0].known[place] for case in cases]
        if column.kind == "text":
            common = Counter(values).most_common(_MOST_GROUPS)
            groups |= {f"{column.name} is {name or 'blank'}": np.array(values, object) == name for name, _ in common}
        elif column.kind == "number":
            groups |= _ranges(column.name + " {}", np.array(values, float), flags=True)
    groups |= _ranges("cases with {} operations", np.array([len(case.operations) for case in cases], float))
    return {name: own for name, own in groups.items() if _LEAST_CASES <= own.sum() < len(cases)}


def _ranges(pattern: str, values: np.ndarray, flags: bool = False) -> dict[str, np.ndarray]:
    before, _, after = pattern.rpartition("{}")
    distinct = np.unique(known := values[~np.isnan(values)])
    if flags and distinct.tolist() == [0, 1]:
        return {f"cases with {before.strip()}": values == 1, f"cases without {before.strip()}": values == 0}
    tops = distinct if len(distinct) <= 4 else np.unique(np.quantile(known, [0.25, 0.5, 0.75, 1], method="lower"))
    ranges = {}
    for low, top in zip([-np.inf, *tops], tops):
        own = (values > low) & (values <= top)
        ends = dict.fromkeys(format_number(float(end), 4) for end in (values[own].min(), top))
        ranges[before + " to ".join(ends) + after] = own
    return ranges


def what_if(
    question: Question, recorded: np.ndarray, flow: np.ndarray, groups: dict[str, np.ndarray], error: float
) -> WhatIf:
    change, same = flow - recorded, _SAME * recorded.mean()
    return WhatIf(
        question.label,
        question.words,
        question.staffing,
        float(flow.mean()),
        float(np.quantile(flow, 0.9)),
        float(change.mean()),
        interval_of_mean(change),
        bool(abs(change.mean()) < error),
        float((change < -same).mean()),
        float((change > same).mean()),
        [Group(n, int(own.sum()), float(recorded[own].mean()), float(change[own].mean())) for n, own in groups.items()],
    )
