"""How the cases of a log fared under a schedule."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simsched.core.schedule import TOLERANCE, Entry

from .problem import Log, Operation, task_name

PERIODS = 10  # enough for an interval, and few enough for each to outlast the memory of a queue
_LEAST_CASES = 5  # in a period
_WORTH_A_WORD = 0.02  # the share of the resources' time that must be unaccounted for, for the caveat to mention it
_TOTALS = ("total_tardiness", "weighted_tardiness", "late_jobs")


class Outcomes(NamedTuple):
    """A value for each measured case whose operations are all scheduled, in order of arrival."""

    case: np.ndarray  # its place in the log
    flow: np.ndarray
    wait: np.ndarray  # the part of the flow time in which nobody worked on it, pauses between its rows included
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
        for first, last in sorted(
            span for op, entry in zip(case.operations, own) if entry for span in _worked(op, entry)
        ):
            wait, end = wait + max(0.0, first - end), max(end, last)
        late = 0.0 if case.due is None else max(0.0, end - case.due / log.ticks)
        rows.append((place, end - arrival, wait, late, case.weight))
    places, *columns = np.array(rows).reshape(-1, 5).T
    return Outcomes(places.astype(int), *columns)


def _worked(operation: Operation, entry: Entry) -> list[tuple[float, float]]:
    """When each of the operation's rows is under way, if the whole runs as `entry` says."""
    if len(operation.rows) == 1 or operation.end == operation.start:
        return [(entry.start, entry.end)]
    scale = (entry.end - entry.start) / (operation.end - operation.start)
    return [
        (entry.start + (row.start - operation.start) * scale, entry.end - (operation.end - row.end) * scale)
        for row in operation.rows
    ]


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
    """The metrics of each period. Totals are multiplied up, so that each estimates the total of the whole log."""
    parts = periods_of(len(cases.flow))
    found = (metrics(Outcomes(*(column[part] for column in cases)), due) for part in parts)
    return tuple({name: value * (len(parts) if name in _TOTALS else 1) for name, value in one.items()} for one in found)


def caveat(log: Log) -> str:
    away = log.share_away
    hidden = f" This log does not show where {away:.0%} of its resources' time went." if away >= _WORTH_A_WORD else ""
    return (
        f"The intervals leave out the error of simulating a log.{hidden} `simsched study` measures that error, and "
        "tells queues from outside delays. Do not trust a difference that it does not confirm."
    )
