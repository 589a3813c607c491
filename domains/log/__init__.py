"""An event log as a problem: the same cases and the same effort, served in another order."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from simsched.core.domain import Domain
from simsched.logs import periods, spans
from simsched.logs.features import CONTEXT, FEATURES, PATTERNS
from simsched.logs.loading import read_log
from simsched.logs.problem import DUE_METRICS, FLOW_METRICS, Log
from simsched.logs.reading.xes import is_xes
from simsched.logs.resources import staffing
from simsched.logs.resources.hours import open_spans

from . import checker, following, generator
from .simulation import LogSimulation
from .survey import TABLE_FORMAT
from .terms import details, terms

__all__ = ["DOMAIN", "Log"]


def _read(path: Path, text: str) -> list[Log] | None:
    """`text` is empty for a table. Any other text is a log only if it is XES."""
    return None if text and not is_xes(path) else [read_log(path).log]


def _closed(log: Log, first: float, last: float) -> Mapping[str, Sequence[tuple[float, float]]]:
    shown = spans.spans([round(first * log.ticks), round(last * log.ticks)])
    closed = {one.name: spans.without(shown, open_spans(log, one.calendar, *shown[0])) for one in log.resources}
    return {name: [(start, end) for start, end in (own / log.ticks).tolist()] for name, own in closed.items()}


def _search_features(log: Log) -> list[str]:
    """The features that `improve` searches over. Those that describe people's habits say nothing about cost."""
    own = ["waited", "age", "steps_done", "work_done", "usual_duration", "last_duration"]
    told = ["activity"] * log.has_activities + ["duration"] * log.durations_known
    return list(dict.fromkeys([*(column.name for column in log.known), *told, *own]))


DOMAIN = Domain(
    name="log",
    summary="An event log, served in another order. The generator writes that of a print shop.",
    problem_type=Log,
    settings_type=generator.Settings,
    generate=generator.generate,
    simulate=LogSimulation,
    check=checker.check,
    objective=lambda log: log.objective,
    objectives=FLOW_METRICS + DUE_METRICS,
    feature_meanings={name: one.meaning for table in (CONTEXT, FEATURES) for name, one in table.items()} | PATTERNS,
    read=_read,
    with_side_tables=staffing.with_side_tables,
    recorded=following.recorded,
    follow=following.follow,
    clock=Log.clock,
    closed=_closed,
    periods=periods.periods,
    search_features=_search_features,
    table_format=TABLE_FORMAT,
    terms=terms,
    details=details,
    words={"agent": "resource", "job": "case"},
)
