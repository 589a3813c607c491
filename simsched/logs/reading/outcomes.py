"""Whether a column of a log restates how things went, and so can have been filled in only afterwards.

A column that was known in advance also bears on what followed: urgent cases wait less, and big ones take longer. So a
column counts as an outcome only if it matches one almost perfectly, and better than it matches anything that could be
known beforehand. Each test returns its reason in words, or "" if it finds nothing.
"""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from simsched.data.demonstrations.dataset import first_seen_codes, is_text

from .events import EventLog
from .operations import Operations
from .rows import codes

_DAY = 86400

# How much evidence a test needs.
_FEWEST_CASES = 10  # with fewer, a column may follow an outcome by chance; tests of rank need twice as many
_FEWEST_EXACT = 3  # cases are enough where the match must be exact
_FEWEST_DISTINCT = 4  # values are needed for a straight line, or cases outside the commonest value for a ranking
_ENOUGH_CASES = 100  # from here on, a priority class can no longer rank the waits perfectly by luck
_MOST_COMPARED = 800  # cases in a test of rank, which looks at every pair
_FEW_VALUES = 8  # a column with no more values than this is a class or a flag

# Shares of the rows or cases. Each leaves room for a few that were edited by hand.
_ALL = 0.99
_NEARLY_ALL = 0.98
_MOST = 0.9
_SAME_ON_SAME_ROUTE = 0.95
_DATES_ON_EVENTS = 0.5  # lower, since a date that was set beforehand hardly ever hits an event to the second

# How closely a column must follow a measure.
_SAME_TIME = 1e-6
_IN_LINE, _IN_LINE_IF_FEW = 0.9995, 0.999999  # correlations; the first allows for rounding to whole minutes or days
_CLOSER = 0.1  # a time follows the end if it scatters this much less about the end than about the arrival
_CLOSER_IF_ALWAYS_LATER = 0.5  # this is enough for a date that never precedes the end, as a missed due date would
_CASES_FOR_FULL_RATIO = 60  # in a shorter log that ratio shrinks to the number of cases over this
_LITTLE_UNEXPLAINED = 0.04  # of the column's variance, after a linear fit to the flow time and the work
_TIMES_BETTER_FIT = 5  # and that fit must beat the one to the arrival and the work by this factor
# "Disorder" is the share of pairs of cases that a column ranks differently from a measure.
_SLIGHT_DISORDER = 0.03  # a column of many values restates a measure if it is within this
_TIMES_BETTER_RANK = 3  # and ranks it this many times better than it ranks the arrival or the work
_NO_DISORDER = 0.0002  # a class must be all but exact, since a priority class ranks the waits well too
_UNLIKE, _CLEARLY_UNLIKE = 0.005, 0.02  # above these, a column does not merely rank the arrival or the work

_VARIANT = re.compile(r"variant[ _#-]*\d+|", re.IGNORECASE)

_Measure = tuple[str, np.ndarray]  # its name, and a value for each case


class Outcomes:
    """How each case went: its arrival, start, end, work, waits and route. Columns are tested against these."""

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
        """Tests a column that has one value for each case. `deadlines` are the other such columns that hold dates."""
        if is_text(values) and (values != "").any() and all(map(_VARIANT.fullmatch, set(values.tolist()))):
            return "its values number the routes that cases went on to take"
        if not is_text(values) and (moment := self._moment(values, dated)):
            return f"it follows the time of {moment}"
        if not dated and (measure := self._measure(values, deadlines)):
            return f"it restates the case's {measure}"
        return "it follows from the route that the case went on to take" if self._follows_route(values) else ""

    def told_by_row(self, values: np.ndarray) -> str:
        """Tests a number that changes within a case. A decider would see it once its row has ended."""
        log, operations = self._log, self._operations
        end = self._end[self._case_of_row]
        following = np.where(np.roll(operations.step, -1) > 0, np.roll(operations.start, -1), np.nan)[operations.of_row]
        own = log.end - log.start.instant
        for name, later in (("case's end", end), ("next start", following)):
            ahead = later > log.end
            if ahead.sum() >= _FEWEST_CASES and (np.abs(values - later)[ahead] < _SAME_TIME).mean() > _MOST:
                return f"it is the time of the {name}"
            if any(_in_line(values, later - since) > _in_line(values, own) for since in (log.end, log.start.instant)):
                return f"it restates the time until the {name}"
        return ""

    def _moment(self, values: np.ndarray, dated: bool) -> str:
        """The later moment of the case that these times follow."""
        known = np.isfinite(values) & np.isfinite(self._end)
        if known.sum() < _FEWEST_EXACT:
            return ""
        if (values == self._arrival)[known].mean() > _NEARLY_ALL:
            # An arrival is known in advance. But where the log gives none, this is the time of the first start.
            return "the case's start" if (self._arrival == self._start)[known].all() else ""
        of_row, arrival = values[self._case_of_row], self._arrival[self._case_of_row]
        hits = sum((of_row == times) & (times > arrival) for times in (self._log.start.instant, self._log.end))
        if (np.bincount(self._case_of_row, hits) > 0)[known].mean() > (_DATES_ON_EVENTS if dated else _MOST):
            return "one of the case's later events"
        if known.sum() < _FEWEST_CASES or (self._log.calendar and not dated):
            return ""
        for name, moment in (("end", self._end), ("start", self._start)):
            if _keeps_to(values[known], moment[known], self._arrival[known], dated):
                return f"the case's {name}"
        return ""

    def _measure(self, values: np.ndarray, deadlines: Iterable[np.ndarray]) -> str:
        """The measure of the case, such as its flow time, that these values restate."""
        flow = self._end - self._arrival
        with np.errstate(all="ignore"):
            delays = [
                ("flow time", flow),
                ("time from start to end", self._end - self._start),
                ("wait", self._start - self._arrival),
                ("total wait", self._waits),
                ("flow time for each hour of work", flow / self._work),
            ]
        lateness = [("lateness", moment - due) for due in deadlines for moment in (self._end, self._start)]
        if not is_text(values):
            for name, measure in (*delays, *lateness, ("time worked", self._work)):
                if _in_line(values, measure):
                    return name
        return self._ranked_like(values, delays, lateness) if len(values) >= 2 * _FEWEST_CASES else ""

    def _ranked_like(self, values: np.ndarray, delays: list[_Measure], lateness: list[_Measure]) -> str:
        """The measure that ranks the cases as these values do, which finds rounded values and flags made from one."""
        is_class = is_text(values) or len(np.unique(values)) <= _FEW_VALUES
        # If cases arrive together, the rule that orders them ranks their waits too, though it was known in advance.
        # So may a priority class in a short log.
        together = len(np.unique(self._arrival)) < len(values) / 2
        if together or (is_class and len(values) < _ENOUGH_CASES and self._is_priority(values)):
            delays = []
        innocent = min(_disorder(values, self._work), _disorder(values, self._arrival))
        if delays and not is_class and (name := self._service_order_or_flow(values, innocent)):
            return name
        disorder, name = min(((_disorder(values, one), name) for name, one in delays + lateness), default=(1.0, ""))
        if is_class:
            return name if disorder <= _NO_DISORDER and innocent > _CLEARLY_UNLIKE else ""
        return name if innocent > 0 and disorder <= min(_SLIGHT_DISORDER, innocent / _TIMES_BETTER_RANK) else ""

    def _service_order_or_flow(self, values: np.ndarray, innocent: float) -> str:
        if innocent > _UNLIKE and min(_disorder(values, self._start), _disorder(values, self._end)) == 0:
            return "place in the order of service"
        by_flow, by_arrival = (_unexplained(values, x, self._work) for x in (self._end - self._arrival, self._arrival))
        return "flow time" if by_flow < min(_LITTLE_UNEXPLAINED, by_arrival / _TIMES_BETTER_FIT) else ""

    def _is_priority(self, values: np.ndarray) -> bool:
        """Whether the classes act as priorities: no two of them each overtake a waiting case of the other."""
        kind = first_seen_codes(list(map(str, values.tolist())))
        one, other = np.nonzero((self._arrival < self._start[:, None]) & (self._start[:, None] < self._start))
        ahead = set(zip(kind[one].tolist(), kind[other].tolist()))
        return not any((b, a) in ahead for a, b in ahead if a != b)

    def _follows_route(self, values: np.ndarray) -> bool:
        """Whether cases with the same route have the same value, beyond what their first step explains."""
        value = first_seen_codes([str(cell) for cell in values.tolist()])
        first, *routes = self._routes
        return any(_agreement(value, route, first) > _SAME_ON_SAME_ROUTE for route in routes)

    @cached_property
    def _routes(self) -> list[np.ndarray]:
        """For each case, a number for its first activity, for its last, and for all of them in order."""
        table, order = self._log.table, np.lexsort((self._log.end, self._log.start.instant, self._case_of_row))
        activity = codes(table.texts("activity" if "activity" in table else "resource"))[order]
        routes = np.split(activity, np.flatnonzero(np.diff(self._case_of_row[order])) + 1)
        return [first_seen_codes([route[part].tobytes() for route in routes]) for part in np.s_[:1, -1:, :]]


def _keeps_to(times: np.ndarray, moment: np.ndarray, arrival: np.ndarray, dated: bool) -> bool:
    """Whether the times stay close to a later moment of their case. A due date stays close to the arrival instead."""
    gap, lead = times - moment, times - arrival
    always_later = dated and (gap >= 0).mean() >= _NEARLY_ALL
    ratio = min(_CLOSER_IF_ALWAYS_LATER, len(gap) / _CASES_FOR_FULL_RATIO) if always_later else _CLOSER
    if _spread(gap) < ratio * _spread(lead) and _spread(gap) < _spread(times):
        return True
    whole_days = dated and len(np.unique(times % _DAY)) <= 2  # midnight, in summer time and in winter time
    return bool(whole_days and _that_day(gap).mean() > _ALL and (_that_day(gap) & ~_that_day(lead)).sum() > 1)


def _that_day(gap: np.ndarray) -> np.ndarray:
    """Whether a date's midnight lies less than a day before the moment that `gap` is counted from."""
    return (gap > -_DAY) & (gap <= 0)


def _spread(values: np.ndarray) -> float:
    return float(np.abs(values - np.median(values)).mean())


def _in_line(values: np.ndarray, measure: np.ndarray) -> bool:
    """Whether the values are the measure in some unit: the two lie on a straight line."""
    both = np.isfinite(values) & np.isfinite(measure)
    one, other = values[both], measure[both]
    if len(np.unique(one)) < _FEWEST_DISTINCT or len(np.unique(other)) < _FEWEST_DISTINCT:
        return False
    return bool(abs(np.corrcoef(one, other)[0, 1]) > (_IN_LINE if both.sum() >= _FEWEST_CASES else _IN_LINE_IF_FEW))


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
    too_many_texts = is_text(values) and len(counts) > _FEW_VALUES
    if len(counts) < 2 or len(values) - counts.max() < _FEWEST_DISTINCT or too_many_texts:
        return 1.0
    if is_text(values):
        kind = codes(values)
        values = (np.bincount(kind, measure) / np.bincount(kind))[kind]
    steps = (measure[:, None] - measure)[values[:, None] > values]
    return float(min((steps <= 0).mean(), (steps >= 0).mean())) if len(steps) else 1.0


def _agreement(value: np.ndarray, group: np.ndarray, start: np.ndarray) -> float:
    """How often the cases of one group share a value: 1 for always, 0 for no more than cases with the same start."""
    group = np.unique(group * (start.max() + 1) + start, return_inverse=True)[1]
    order = np.argsort(group, kind="stable")
    alike = group[order[1:]] == group[order[:-1]]
    one, other = order[1:][alike], order[:-1][alike]
    kinds = np.unique(start * (value.max() + 1) + value, return_inverse=True)[1]
    by_chance = 1 - (np.bincount(kinds)[kinds] - 1) / np.maximum(np.bincount(start)[start] - 1, 1)
    expected = by_chance[one].sum()
    return 1 - (value[one] != value[other]).sum() / expected if expected >= _FEWEST_CASES / 2 else 0.0
