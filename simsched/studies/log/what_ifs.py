"""The questions that are asked of every log, and whom each answer favours."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simsched.core.decision import Decision
from simsched.core.schedule import TOLERANCE
from simsched.logs.features import LogFeatures
from simsched.logs.problem import Log
from simsched.logs.resources.staffing import with_counts
from simsched.running.policies import PolicyLike
from simsched.tables.numbers import format_number

from .validation import Interval, interval_of_mean

YOUR_TABLES = "your tables"  # the label of the what-if that makes only the user's own changes
_MOST_COLUMNS = 3  # numeric columns that each give a rule
_MOST_POOLS, _FEW_OPERATIONS = 3, 20_000  # one more resource is tried at this many pools, or at one in a larger log
_MOST_GROUPS = 6  # values of one text column that each make a group
_QUARTILES = (0.25, 0.5, 0.75, 1)  # a numeric column is cut into groups at these
_LEAST_CASES = 10  # in a group
_SAME = 0.01  # two flow times count as the same if they differ by less than this share of the mean


class Question(NamedTuple):
    """A what-if to run: a log, perhaps with other resources, and the policy that orders its queues."""

    label: str
    words: str
    log: Log
    policy: PolicyLike
    staffing: bool = False  # it changes the resources, and keeps to the recorded order
    pool: str = ""  # the pool that gets one more resource


class Group(NamedTuple):
    """Cases that have something in common, their mean flow time before a what-if, and how it changes."""

    name: str
    cases: int
    recorded: float
    change: float


@dataclass(frozen=True)
class WhatIf:
    """What another rule or another staff would have changed. Times are in hours, or in the log's own unit.

    Attributes:
        policy: Its label, as in the study's `summary`.
        words: What it is, for people.
        staffing: Whether it changes the resources, and not the rule.
        mean_flow_time: The mean over the log's cases.
        p90_flow_time: The time that one case in ten exceeds.
        change: The mean less that of `against`. Negative is faster.
        interval: A 95% interval for `change`, or None if there are too few cases.
        within_error: Whether the change must not be relied on: it is no larger than the simulation's error, or
            `cannot_tell` is set.
        sooner: The share of the cases that finish sooner.
        later: The share of the cases that finish later.
        groups: The change for each group of cases.
        against: What it is compared with: "recorded", or "your tables" for a rule that runs with the user's tables.
        cannot_tell: Whether the answer depends on the cause of waits that the log does not explain.
        change_if_queued: The change if those waits were queues for resources that had other, unrecorded work. In
            `change` they are outside delays, and stay as they were. None if the log explains its waits.
    """

    policy: str
    words: str
    staffing: bool
    mean_flow_time: float
    p90_flow_time: float
    change: float
    interval: Interval
    within_error: bool
    sooner: float
    later: float
    groups: list[Group]
    against: str = "recorded"
    cannot_tell: bool = False
    change_if_queued: float | None = None

    @property
    def clear(self) -> bool:
        """Whether the change is beyond both the simulation's error and the differences between periods."""
        return not self.within_error and self.interval is not None and self.interval[0] * self.interval[1] > 0


class Flows(NamedTuple):
    """Each measured case's flow time in one run, under the two readings of the waits that the log does not explain."""

    delayed: np.ndarray  # they are outside delays
    queued: np.ndarray | None = None  # they are queues; None if there are no such waits


@dataclass(frozen=True)
class _First:
    """The policy that takes the case with the least or the greatest value of a feature."""

    feature: str
    sign: int  # 1 for the least, -1 for the greatest

    def __call__(self, decision: Decision) -> int:
        if len(decision.feasible) == 1:
            return 0
        return int(np.nan_to_num(self.sign * decision.column(self.feature), nan=np.inf).argmin())


def rules(log: Log) -> Iterator[Question]:
    """The usual rules that make sense on this log."""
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


def staff_changes(log: Log, bottlenecks: Sequence[str]) -> Iterator[Question]:
    """The user's own change, if there is one. Otherwise one more resource at each of the first few pools."""
    if log.altered:
        yield Question(YOUR_TABLES, "Your change, in the recorded order", log, "recorded", staffing=True)
        return
    operations = sum(len(case.operations) for case in log.cases)
    for pool in bottlenecks[: _MOST_POOLS if operations <= _FEW_OPERATIONS else 1]:
        helped = with_counts(log, {pool: sum(one.count for one in log.pools[pool]) + 1}, quiet=True)
        yield Question(f"one more at {pool}", f"One more at {pool}", helped, "recorded", staffing=True, pool=pool)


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
    """Groups of the cases at `places`, by what was known of them and by the length of their routes. Each is a mask."""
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
    """A group for each range of the values, named by putting the range into `pattern`."""
    before, _, after = pattern.rpartition("{}")
    distinct = np.unique(known := values[~np.isnan(values)])
    if flags and distinct.tolist() == [0, 1]:
        return {f"cases with {before.strip()}": values == 1, f"cases without {before.strip()}": values == 0}
    tops = distinct if len(distinct) <= len(_QUARTILES) else np.unique(np.quantile(known, _QUARTILES, method="lower"))
    ranges = {}
    for low, top in zip([-np.inf, *tops], tops):
        own = (values > low) & (values <= top)
        ends = dict.fromkeys(format_number(float(end), 4) for end in (values[own].min(), top))
        ranges[before + " to ".join(ends) + after] = own
    return ranges


@dataclass(frozen=True)
class Judge:
    """Turns the flow times of a run into a what-if.

    Attributes:
        groups: The groups of cases to report on.
        error: The simulation's error. No smaller change is relied on.
        idle: The pools whose waits the log does not explain.
    """

    groups: dict[str, np.ndarray]
    error: float
    idle: Collection[str]

    def __call__(self, question: Question, flows: Flows, baseline: Flows, against: str) -> WhatIf:
        before, flow = baseline.delayed, flows.delayed
        change, same = flow - before, _SAME * before.mean()
        found = WhatIf(
            policy=question.label,
            words=question.words,
            staffing=question.staffing,
            mean_flow_time=float(flow.mean()),
            p90_flow_time=float(np.quantile(flow, 0.9)),
            change=float(change.mean()),
            interval=interval_of_mean(change),
            within_error=bool(abs(change.mean()) <= self.error + TOLERANCE),
            sooner=float((change < -same).mean()),
            later=float((change > same).mean()),
            groups=[
                Group(name, int(own.sum()), float(before[own].mean()), float(change[own].mean()))
                for name, own in self.groups.items()
            ],
            against=against,
        )
        if flows.queued is None:
            return found
        if_queued = float(flows.queued.mean() - (before if baseline.queued is None else baseline.queued).mean())
        unknown = question.pool in self.idle or (not found.clear and bool(abs(if_queued - found.change) > same))
        return replace(
            found, change_if_queued=if_queued, cannot_tell=unknown, within_error=found.within_error or unknown
        )
