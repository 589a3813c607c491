"""Whether a column of a log restates how things went, and so can have been filled in only afterwards.

A column that was known in advance also has a bearing on what followed: urgent cases wait less, and big ones take
longer. So a likeness counts only if it is all but perfect, and closer than any to what could be known.
"""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from simsched.data.demonstrations.dataset import first_seen_codes, is_text

from .events import EventLog
from .operations import Operations
from .rows import codes

_FEWEST_CASES = 10
_MOST_COMPARED = 800  # cases, since every pair of them is looked at
_DAY = 86400
_ENOUGH_CASES = 100
_FEW_VALUES = 8
_VARIANT = re.compile(r"variant[ _#-]*\d+|", re.IGNORECASE)


class Outcomes:
    """How each case went."""

    def __init__(self, log: EventLog, operations: Operations) -> None:
        self._log, self._operations = log, operations
        self._firsts = firsts = np.flatnonzero(operations.step == 0)
        self._case_of_row = operations.case[operations.of_row]
        self._start = operations.start[firsts]
        self._arrival = np.fmin(self._start, np.fmin(operations.ready[firsts], log.arrival[operations.row[firsts]]))
        ends = np.where(np.isfinite(operations.end), operations.end, np.nan)
        self._end = np.maximum.reduceat(ends, firsts)
        self._work = np.add.reduceat(ends - operations.start, firsts)
        self._waits = np.add.reduceat(np.fmax(operations.start - operations.ready, 0), firsts)

    def told_by_case(self, values: np.ndarray, dated: bool, deadlines: Iterable[np.ndarray]) -> str:
        """What a value for each case gives away, if anything. `deadlines` are the log's dates, likewise."""
        if is_text(values) and (values != "").any() and all(map(_VARIANT.fullmatch, set(values.tolist()))):
            return "its values number the routes that cases went on to take"
        if not is_text(values) and (moment := self._moment(values, dated)):
            return f"it follows the time of {moment}"
        if not dated and (measure := self._measure(values, deadlines)):
            return f"it restates the case's {measure}"
        return "it follows from the route that the case went on to take" if self._follows_route(values) else ""

    def told_by_row(self, values: np.ndarray) -> str:
        """Likewise for a number that changes within a case, and would be shown once its row has ended."""
        log, operations = self._log, self._operations
        end = self._end[self._case_of_row]
        following = np.where(np.roll(operations.step, -1) > 0, np.roll(operations.start, -1), np.nan)[operations.of_row]
        own = log.end - log.start.instant
        for name, later in (("case's end", end), ("next start", following)):
            ahead = later > log.end
            if ahead.sum() >= _FEWEST_CASES and (np.abs(values - later)[ahead] < 1e-6).mean() > 0.9:
                return f"it is the time of the {name}"
            if any(_in_line(values, later - since) > _in_line(values, own) for since in (log.end, log.start.instant)):
                return f"it restates the time until the {name}"
        return ""

    def _moment(self, values: np.ndarray, dated: bool) -> str:
        known = np.isfinite(values) & np.isfinite(self._end)
        if known.sum() < 3 or (values == self._arrival)[known].mean() > 0.98:
            return "the case's start" if known.sum() >= 3 and self._arrives_unseen(known) else ""
        log, of_row = self._log, values[self._case_of_row]
        later = (times > self._arrival[self._case_of_row] for times in (log.start.instant, log.end))
        hits = sum((of_row == times) & after for times, after in zip((log.start.instant, log.end), later))
        if (np.bincount(self._case_of_row, hits) > 0)[known].mean() > (0.5 if dated else 0.9):
            return "one of the case's later events"
        if known.sum() < _FEWEST_CASES or (self._log.calendar and not dated):
            return ""
        for name, moment in (("end", self._end), ("start", self._start)):
            gap, lead = (values - moment)[known], (values - self._arrival)[known]
            # A due date keeps its distance from the arrival, and is sometimes missed. A later stamp does neither.
            ratio = min(0.5, len(gap) / 60) if dated and (gap >= 0).mean() >= 0.98 else 0.1
            if _spread(gap) < ratio * _spread(lead) and _spread(gap) < _spread(values[known]):
                return f"the case's {name}"
            whole_days = dated and len(np.unique(values[known] % _DAY)) <= 2
            if whole_days and _that_day(gap).mean() > 0.99 and (_that_day(gap) & ~_that_day(lead)).sum() > 1:
                return f"the case's {name}"
        return ""

    def _arrives_unseen(self, known: np.ndarray) -> bool:
        return bool((self._arrival == self._start)[known].all())

    def _measure(self, values: np.ndarray, deadlines: Iterable[np.ndarray]) -> str:
        flow = self._end - self._arrival
        with np.errstate(all="ignore"):
            measures = {
                "flow time": flow,
                "time from start to end": self._end - self._start,
                "wait": self._start - self._arrival,
                "total wait": self._waits,
                "flow time for each hour of work": flow / self._work,
            }
        lateness = [("lateness", moment - due) for due in deadlines for moment in (self._end, self._start)]
        if not is_text(values):
            for name, measure in (*measures.items(), *lateness, ("time worked", self._work)):
                if _in_line(values, measure):
                    return name
        if len(values) < 2 * _FEWEST_CASES:
            return ""
        few = is_text(values) or len(np.unique(values)) <= _FEW_VALUES
        # Where cases arrive together, the very rule that orders them ranks their waits too. So may a priority class
        # in a short log.
        together = len(np.unique(self._arrival)) < len(values) / 2
        if together or (few and len(values) < _ENOUGH_CASES and self._is_priority(values)):
            measures = {}
        innocent = min(_disorder(values, self._work), _disorder(values, self._arrival))
        if measures and not few:
            if innocent > 0.005 and min(_disorder(values, self._start), _disorder(values, self._end)) == 0:
                return "place in the order of service"
            if _unexplained(values, flow, self._work) < min(0.04, _unexplained(values, self._arrival, self._work) / 5):
                return "flow time"
        found = ((_disorder(values, measure), name) for name, measure in (*measures.items(), *lateness))
        disorder, name = min(found, default=(1.0, ""))
        telling = disorder <= 0.0002 and innocent > 0.02 if few else disorder <= min(0.03, innocent / 3)
        return name if telling and innocent > 0 else ""

    def _is_priority(self, values: np.ndarray) -> bool:
        """Whether no two classes each start ahead of the other's waiting cases."""
        kind = first_seen_codes(list(map(str, values.tolist())))
        one, other = np.nonzero((self._arrival < self._start[:, None]) & (self._start[:, None] < self._start))
        ahead = set(zip(kind[one].tolist(), kind[other].tolist()))
        return not any((b, a) in ahead for a, b in ahead if a != b)

    def _follows_route(self, values: np.ndarray) -> bool:
        """Whether cases that went alike have one value, though their first step does not tell it."""
        value = first_seen_codes([str(cell) for cell in values.tolist()])
        first, *routes = self._routes
        return any(_agreement(value, route, first) > 0.95 for route in routes)

    @cached_property
    def _routes(self) -> list[np.ndarray]:
        """For each case, a number for its first activity, for its last, and for all of them in order."""
        table, order = self._log.table, np.lexsort((self._log.end, self._log.start.instant, self._case_of_row))
        activity = codes(table.texts("activity" if "activity" in table else "resource"))[order]
        routes = np.split(activity, np.flatnonzero(np.diff(self._case_of_row[order])) + 1)
        return [first_seen_codes([route[part].tobytes() for route in routes]) for part in np.s_[:1, -1:, :]]


def _that_day(gap: np.ndarray) -> np.ndarray:
    return (gap > -_DAY) & (gap <= 0)


def _spread(values: np.ndarray) -> float:
    return float(np.abs(values - np.median(values)).mean())


def _in_line(values: np.ndarray, measure: np.ndarray) -> bool:
    """Whether one is the other in some unit."""
    both = np.isfinite(values) & np.isfinite(measure)
    one, other = values[both], measure[both]
    if len(np.unique(one)) < 4 or len(np.unique(other)) < 4:
        return False
    return bool(abs(np.corrcoef(one, other)[0, 1]) > (0.9995 if both.sum() >= _FEWEST_CASES else 0.999999))


def _unexplained(values: np.ndarray, *measures: np.ndarray) -> float:
    """The share of the variance that a linear fit to the measures leaves."""
    x = np.column_stack([values, *measures])
    x = x[np.isfinite(x).all(axis=1)]
    if len(x) < 2 * _FEWEST_CASES or not x[:, 0].std():
        return 1.0
    x = x - x.mean(axis=0)
    return float((x[:, 0] - x[:, 1:] @ np.linalg.lstsq(x[:, 1:], x[:, 0])[0]).var() / x[:, 0].var())


def _disorder(values: np.ndarray, measure: np.ndarray) -> float:
    """Among pairs of cases that differ in value, the share that the measure does not rank in the same way."""
    known = np.flatnonzero(np.isfinite(measure) & (is_text(values) or np.isfinite(values)))
    known = known[:: len(known) // _MOST_COMPARED + 1]
    values, measure = values[known], measure[known]
    counts = np.unique(values, return_counts=True)[1]
    if len(counts) < 2 or len(values) - counts.max() < 4 or (is_text(values) and len(counts) > _FEW_VALUES):
        return 1.0
    if is_text(values):
        kind = codes(values)
        values = (np.bincount(kind, measure) / np.bincount(kind))[kind]
    steps = (measure[:, None] - measure)[values[:, None] > values]
    return float(min((steps <= 0).mean(), (steps >= 0).mean())) if len(steps) else 1.0


def _agreement(value: np.ndarray, group: np.ndarray, start: np.ndarray) -> float:
    """From 0, if cases of a group agree no more often than those that start alike, to 1 if they always do."""
    group = np.unique(group * (start.max() + 1) + start, return_inverse=True)[1]
    order = np.argsort(group, kind="stable")
    alike = group[order[1:]] == group[order[:-1]]
    one, other = order[1:][alike], order[:-1][alike]
    kinds = np.unique(start * (value.max() + 1) + value, return_inverse=True)[1]
    by_chance = 1 - (np.bincount(kinds)[kinds] - 1) / np.maximum(np.bincount(start)[start] - 1, 1)
    expected = by_chance[one].sum()
    return 1 - (value[one] != value[other]).sum() / expected if expected >= _FEWEST_CASES / 2 else 0.0
