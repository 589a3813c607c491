"""When a resource is open: shifts that repeat without end, plus dated overtime, less closures.

All arithmetic goes through a *clock* that runs only in open time. The functions at the end read that clock from a flat
table. They keep to plain loops, so that compiled code can run the same ones (see `tabulated`).
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import msgspec
import numpy as np

from simsched.core.errors import SimschedError
from simsched.core.schedule import TOLERANCE
from simsched.core.validation import LARGEST_VALUE, require_amount

Span = tuple[float, float]  # from its start up to, but not including, its end
Table = Sequence[float] | np.ndarray

_NEAR = TOLERANCE / 4  # a time this near to a closing is at the closing
# The head of a table: its period, the open time in one period, and how many rows each of its three parts has.
_PERIOD, _OPEN_IN_PERIOD, _GAPS, _CLOSURES, _EXTRAS, _HEAD = range(6)
_START, _END, _READING, _ROW = range(4)  # the columns of a row, and its length


class Calendar(msgspec.Struct, frozen=True, dict=True, omit_defaults=True, forbid_unknown_fields=True):
    """The times at which a machine or a person works. `Calendar()` is always open.

    Spans are pairs of a start and an end. They may overlap, and may come in any order.

    Attributes:
        period: The time after which the shifts repeat, before time zero too. It is 0 if there are no shifts.
        shifts: Any one occurrence of each shift.
        closures: Dated spans that are closed, whatever the shifts and the overtime say.
        overtime: Dated spans that are open besides the shifts.

    Example:
        >>> days = Calendar(period=24, shifts=((8, 16),), overtime=((16, 18),))
        >>> days.finish(start=8, work=12)
        34.0
    """

    period: float = 0.0
    shifts: tuple[Span, ...] = ()
    closures: tuple[Span, ...] = ()
    overtime: tuple[Span, ...] = ()

    def __post_init__(self) -> None:
        require_amount(self.period, "the period of a calendar")
        kinds = {"shift": self.shifts, "closure": self.closures, "span of overtime": self.overtime}
        for kind, spans in kinds.items():
            for start, end in spans:
                require_amount(start, f"the start of a {kind}", -LARGEST_VALUE)
                require_amount(end, f"the end of the {kind} from {start:g}", start)
        if self.shifts and not self.period:
            raise SimschedError("a calendar has shifts but no period. Give the time after which they repeat.")
        if self.period and not self._open_spans:
            raise SimschedError("a calendar is never open. Give it a shift of some length.")

    def __hash__(self) -> int:
        return hash((self.period, *((len(spans), spans[:1]) for spans in (self.shifts, self.closures, self.overtime))))

    @cached_property
    def always_open(self) -> bool:
        """Whether it is never closed."""
        return len(self.table) == _HEAD

    def is_open(self, time: float) -> bool:
        """Whether work can start at a time. The instant of closing is closed.

        Args:
            time: Any time.
        """
        return self.next_open(time) == time

    def next_open(self, time: float) -> float:
        """Returns the first instant from a time on at which the calendar is open.

        Args:
            time: Any time.
        """
        return time if self.always_open else next_open(self.table, 0, time)

    def finish(self, start: float, work: float) -> float:
        """Returns when some work ends. It pauses in closed time, and may end at the instant of closing.

        Args:
            start: When the work begins.
            work: The open time that it takes.
        """
        return start + work if self.always_open else finish(self.table, 0, start, work)

    def latest_start(self, end: float, work: float) -> float:
        """Returns the last time at which some work can begin.

        Args:
            end: When the work must be done.
            work: The open time that it takes.
        """
        return moment(self.table, 0, clock(self.table, 0, end) - work, True) if work > 0 else end

    def open_between(self, start: float, end: float) -> float:
        """Returns the amount of open time between two times.

        Args:
            start: The earlier time.
            end: The later time.
        """
        return clock(self.table, 0, end) - clock(self.table, 0, start)

    def windows(self, start: float, end: float) -> Iterator[Span]:
        """Yields the open stretches between two times, cut to them.

        Args:
            start: The earlier time.
            end: The later time.
        """
        time = self.next_open(start)
        while time < end:
            closing = _next_closing(self.table, time)
            while self.overtime and closing < end and self.is_open(closing):  # a shift and overtime that touch
                closing = _next_closing(self.table, closing)
            yield time, min(closing, end)
            time = self.next_open(closing) if closing < end else end

    def closed(self, start: float, end: float) -> Iterator[Span]:
        """Yields the closed stretches between two times, cut to them.

        Args:
            start: The earlier time.
            end: The later time.
        """
        return iter(_gaps(self.windows(start, end), start, end))

    def shared_with(self, other: "Calendar") -> "Calendar | None":
        """Returns the calendar that is open when this one and another both are, or None if their shifts never meet.

        Args:
            other: A calendar with the same period, or with none.
        """
        if other.always_open or self.always_open or self == other:
            return self if other.always_open else other
        closures = self.closures + other.closures
        if not self.period or not other.period:
            return msgspec.structs.replace(self if self.period else other, closures=closures)
        if self.period != other.period:
            raise SimschedError(f"shifts repeat after {self.period:g} and after {other.period:g}. Give one period.")
        closed = _merged([*_gaps(self._open_spans, 0, self.period), *_gaps(other._open_spans, 0, self.period)])
        shifts = _gaps(closed, 0, self.period)
        pairs = (self, other), (other, self)
        overtime = tuple(both for one, two in pairs for span in one.overtime for both in two.windows(*span))
        return Calendar(self.period, tuple(shifts), closures, overtime) if shifts else None

    @cached_property
    def _open_spans(self) -> list[Span]:
        """The shifts within the period that begins at time zero."""
        spans = []
        for start, end in self.shifts:
            begin = start % self.period
            stop = begin + min(end - start, self.period)
            spans += [(begin, min(stop, self.period)), (0.0, stop - self.period)]
        return _merged(spans)

    @cached_property
    def table(self) -> list[float]:
        """The calendar as numbers: a head, and then rows of a start, an end and the clock's reading at that start.

        The rows of the gaps between shifts come first. The *extras* follow, which are the parts of the overtime that
        lie in those gaps, and after them the open time that the extras have added by the end of each. The closures
        come last, and are measured on the clock that all of that gives.
        """
        gaps = _gaps(self._open_spans, 0, self.period)
        period = float(self.period) if gaps else 0.0
        table = [period, period - sum(end - start for start, end in gaps), len(gaps), 0, 0, *_rows(gaps)]
        if gaps and self.overtime:
            usual, added = Calendar(self.period, self.shifts), [0.0]
            for start, end in (extra for span in _merged(self.overtime) for extra in usual.closed(*span)):
                table += start, end, clock(usual.table, 0, start) + added[-1]
                added.append(added[-1] + end - start)
            table[_EXTRAS] = len(added) - 1
            table += added[1:]
        closures = _merged((clock(table, 0, start), clock(table, 0, end)) for start, end in self.closures)
        table[_CLOSURES] = len(closures)
        return [float(value) for value in (*table, *_rows(closures))]


def tabulated(calendars: Sequence[Calendar]) -> tuple[np.ndarray, np.ndarray]:
    """Returns one table for compiled code, and the place `at` of each calendar in it.

    The caller must register the functions in `COMPILABLE` with Numba.
    """
    places = np.cumsum([0, *(len(calendar.table) for calendar in calendars)])[:-1]
    return np.array([value for calendar in calendars for value in calendar.table], float), places


def _merged(spans: Iterable[Span]) -> list[Span]:
    """Returns the spans in order, with those that touch joined and those of no length left out."""
    merged: list[Span] = []
    for start, end in sorted(span for span in spans if span[1] - span[0] > TOLERANCE):
        if merged and start <= merged[-1][1] + TOLERANCE:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _gaps(spans: Iterable[Span], start: float, end: float) -> list[Span]:
    """Returns what merged spans leave free between two times."""
    edges = [start, *(edge for span in spans for edge in span), end]
    return [(begin, stop) for begin, stop in zip(edges[::2], edges[1::2]) if stop - begin > TOLERANCE]


def _rows(gaps: Iterable[Span]) -> Iterator[float]:
    lost = 0.0
    for start, end in gaps:
        yield from (start, end, start - lost)
        lost += end - start


def _next_closing(table: Table, time: float) -> float:
    """Returns when the shift or overtime that holds an open `time` ends, or when a closure cuts it short."""
    period, gaps, extras = table[_PERIOD], int(table[_GAPS]), int(table[_EXTRAS])
    closing, first_extra = math.inf, _HEAD + _ROW * gaps
    if period:
        began = (time + _NEAR) // period * period
        row = _last_row(table, _HEAD, gaps, time + _NEAR - began) + _ROW
        closing = began + (table[row] if row < first_extra else period + table[_HEAD])
    if extras and (row := _last_row(table, first_extra, extras, time + _NEAR)) >= first_extra:
        closing = table[row + _END] if time + _NEAR < table[row + _END] else closing
    readings = first_extra + (_ROW + 1) * extras + _READING
    if (row := _last_row(table, readings, int(table[_CLOSURES]), clock(table, 0, time) + _NEAR) + _ROW) < len(table):
        closing = min(closing, moment(table, 0, table[row], False))
    return closing


def _last_row(table: Table, first: int, count: int, limit: float) -> int:
    """Of `count` places a row apart, returns the last whose value is at most `limit`, or else a row before `first`."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if table[first + _ROW * middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return first + _ROW * (low - 1)


def _without_gaps(table: Table, first: int, count: int, time: float) -> float:
    row = _last_row(table, first, count, time)
    return time if row < first else table[row + _READING] + max(0.0, time - table[row + _END])


def _with_gaps(table: Table, first: int, count: int, reading: float, lean: float) -> float:
    """The reverse of `_without_gaps`. At a gap's own reading, the sign of `lean` picks its start or its end."""
    row = _last_row(table, first + _READING, count, reading + lean) - _READING
    return reading if row < first else table[row + _END] + max(0.0, reading - table[row + _READING])


def clock(table: Table, at: int, time: float) -> float:
    """Returns the open time up to `time`, from some fixed origin. The calendar's own table begins at place `at`."""
    gaps, first, reading = int(table[at + _GAPS]), at + _HEAD, time
    if gaps:
        periods = math.floor(time / table[at])
        reading = periods * table[at + _OPEN_IN_PERIOD] + _without_gaps(table, first, gaps, time - periods * table[at])
        first += _ROW * gaps
        if table[at + _EXTRAS]:
            extras = int(table[at + _EXTRAS])
            row = _last_row(table, first, extras, time)
            if row >= first:
                reading += table[first + _ROW * extras + (row - first) // _ROW] - max(0.0, table[row + _END] - time)
            first += (_ROW + 1) * extras
    return _without_gaps(table, first, int(table[at + _CLOSURES]), reading) if table[at + _CLOSURES] else reading


def moment(table: Table, at: int, reading: float, last: bool) -> float:
    """Returns the first time at which the clock shows `reading`, or the last."""
    gaps, extras, lean = int(table[at + _GAPS]), int(table[at + _EXTRAS]), _NEAR if last else -_NEAR
    first = at + _HEAD + _ROW * gaps
    if table[at + _CLOSURES]:
        reading = _with_gaps(table, first + (_ROW + 1) * extras, int(table[at + _CLOSURES]), reading, lean)
    if not gaps:
        return reading
    if extras:
        row = _last_row(table, first + _READING, extras, reading + lean) - _READING
        if row >= first:
            into = reading - table[row + _READING]
            if into + lean < table[row + _END] - table[row + _START]:
                return table[row + _START] + max(0.0, into)
            reading -= table[first + _ROW * extras + (row - first) // _ROW]
    in_period = table[at + _OPEN_IN_PERIOD]
    periods = math.floor((reading + lean) / in_period)
    return periods * table[at] + _with_gaps(table, at + _HEAD, gaps, reading - periods * in_period, lean)


def next_open(table: Table, at: int, time: float) -> float:
    opening = moment(table, at, clock(table, at, time), True)
    return opening if opening > time + _NEAR else time


def finish(table: Table, at: int, start: float, work: float) -> float:
    if work <= 0:
        return start
    end = moment(table, at, clock(table, at, start) + work, False)
    return end if end > start + work + _NEAR else start + work


COMPILABLE = (_last_row, _without_gaps, _with_gaps, clock, moment, next_open, finish)
ALWAYS_OPEN = Calendar()
