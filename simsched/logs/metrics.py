"""How the cases of a log fared under a schedule."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simsched.core.schedule import TOLERANCE, Entry

from .problem import Log, task_name

PERIODS = 10
_LEAST_CASES = 5  # in a period
_TOTALS = ("total_tardiness", "weighted_tardiness", "late_jobs")


class Outcomes(NamedTuple):
    """For each measured case whose operations are all scheduled, in order of arrival."""

    case: np.ndarray  # its place in the log
    flow: np.ndarray
    wait: np.ndarray  # the part of the flow time in which none of its operations was under way
    tardiness: np.ndarray
    weight: np.ndarray


def outcomes(log: Log, entries: Mapping[str, Entry]) -> Outcomes:
    rows = []
    for place, case in enumerate(log.cases):
        own = [entries.get(task_name(case.name, step)) for step in range(len(case.operations))]
        if not log.measures(case) or None in own:
            continue
        end = arrival = case.arrival / log.ticks
        wait = 0.0
        for first, last in sorted((entry.start, entry.end) for entry in own if entry):
            wait, end = wait + max(0.0, first - end), max(end, last)
        late = 0.0 if case.due is None else max(0.0, end - case.due / log.ticks)
        rows.append((place, end - arrival, wait, late, case.weight))
    places, *columns = np.array(rows).reshape(-1, 5).T
    return Outcomes(places.astype(int), *columns)


def metrics(cases: Outcomes, due: bool) -> dict[str, float]:
    flow, wait, late = (column if len(column) else np.zeros(1) for column in (cases.flow, cases.wait, cases.tardiness))
    found = {"mean_flow_time": flow.mean(), "p90_flow_time": np.quantile(flow, 0.9), "mean_wait": wait.mean()}
    if due:
        found |= {"total_tardiness": late.sum(), "weighted_tardiness": (cases.tardiness * cases.weight).sum()}
        found |= {"max_tardiness": late.max(), "late_jobs": (late > TOLERANCE).sum()}
    return {name: float(value) for name, value in found.items()}


def periods_of(count: int) -> list[np.ndarray]:
    """Consecutive runs of cases. Cases in one queue are not independent, but long periods nearly are."""
    parts = min(PERIODS, count // _LEAST_CASES)
    return np.array_split(np.arange(count), parts) if parts > 1 else []


def period_metrics(cases: Outcomes, due: bool) -> tuple[dict[str, float], ...]:
    """Totals are put on the scale of the whole log."""
    parts = periods_of(len(cases.flow))
    found = (metrics(Outcomes(*(column[part] for column in cases)), due) for part in parts)
    return tuple({name: value * (len(parts) if name in _TOTALS else 1) for name, value in one.items()} for one in found)


def caveat(log: Log) -> str:
    away = log.share_away
    hidden = f" This log does not show where {away:.0%} of its resources' time went." if away >= 0.02 else ""
    return (
        f"A what-if on a log is only as good as its replay, and the intervals leave that error out.{hidden} "
        "`simsched study` measures it: do not trust a smaller difference."
    )
