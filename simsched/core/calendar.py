"""When a resource is open: shifts that repeat without end, less closures.

All arithmetic goes through a clock that runs only in open time. The functions at the end read it from a flat table,
and keep to plain loops, so that compiled code runs the same ones (see `tabulated`).
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import msgspec
import numpy as np

from simsched.core.errors import SimschedError
from simsched.core.schedule import TOLERANCE
from simsched.core.validation import LARGEST_VALUE, require_amount

Span = tuple[float, float]  # from its start up to, but not including, its end
Table = Any  # a list, or an array

_NEAR = TOLERANCE / 4  # a time this near to a closing is at the closing
_HEAD = 4  # a table's period, the open time in one, and how many gaps the shifts and the closures make


class Calendar(msgspec.Struct, frozen=True, dict=True, omit_defaults=True, forbid_unknown_fields=True):
    """Spans may overlap and come in any order. `Calendar()` is always open."""

    period: float = 0.0  # after which the shifts repeat, before time zero too; 0 if there are no shifts
    shifts: tuple[Span, ...] = ()  # any one occurrence of each
    closures: tuple[Span, ...] = ()

    def __post_init__(self) -> None:
        require_amount(self.period, "the period of a calendar")
        for kind, spans in (("shift", self.shifts), ("closure", self.closures)):
            for start, end in spans:
                require_amount(start, f"the start of a {kind}", -LARGEST_VALUE)
                require_amount(end, f"the end of the {kind} from {start:g}", start)
        if self.shifts and not self.period:
            raise SimschedError("a calendar has shifts but no period. Give the time after which they repeat.")
        if self.period and not self._open_spans:
            raise SimschedError("a calendar is never open. Give it a shift of some length.")

    def __hash__(self) -> int:
        return hash((self.period, len(self.shifts), len(self.closures), self.shifts[:1], self.closures[:1]))

    @cached_property
    def always_open(self) -> bool:
        return len(self.table) == _HEAD

    def is_open(self, time: float) -> bool:
        return self.next_open(time) == time

    def next_open(self, time: float) -> float:
        """`time` itself if open then, else the next opening. The instant of closing is closed."""
        return time if self.always_open else next_open(self.table, 0, time)

    def finish(self, start: float, work: float) -> float:
        """When `work` begun at `start` ends. It pauses in closed time, and may end at the instant of closing."""
        return start + work if self.always_open else finish(self.table, 0, start, work)

    def latest_start(self, end: float, work: float) -> float:
        """The last time from which `work` is done by `end`."""
        return moment(self.table, 0, clock(self.table, 0, end) - work, True) if work > 0 else end

    def open_between(self, start: float, end: float) -> float:
        return clock(self.table, 0, end) - clock(self.table, 0, start)

    def windows(self, start: float, end: float) -> Iterator[Span]:
        """The open stretches between two times, cut to them."""
        time = self.next_open(start)
        while time < end:
            closing = _next_closing(self.table, time)
            yield time, min(closing, end)
            time = self.next_open(closing) if closing < end else end

    def closed(self, start: float, end: float) -> Iterator[Span]:
        """The closed stretches between two times, cut to them."""
        return iter(_gaps(self.windows(start, end), start, end))

    def shared_with(self, other: "Calendar") -> "Calendar | None":
        """Open when both are, or None if that is never."""
        if other.always_open or self.always_open or self == other:
            return self if other.always_open else other
        closures = self.closures + other.closures
        if not self.period or not other.period:
            return Calendar(self.period or other.period, self.shifts or other.shifts, closures)
        if self.period != other.period:
            raise SimschedError(f"shifts repeat after {self.period:g} and after {other.period:g}. Give one period.")
        closed = _merged([*_gaps(self._open_spans, 0, self.period), *_gaps(other._open_spans, 0, self.period)])
        shifts = _gaps(closed, 0, self.period)
        return Calendar(self.period, tuple(shifts), closures) if shifts else None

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
        """After the head, each gap as its start, its end and the clock's reading there.

        The gaps between shifts come first. Closures follow, measured on the clock that the shifts alone give.
        """
        gaps = _gaps(self._open_spans, 0, self.period)
        period = float(self.period) if gaps else 0.0
        table = [period, period - sum(end - start for start, end in gaps), len(gaps), 0, *_rows(gaps)]
        closures = _merged((clock(table, 0, start), clock(table, 0, end)) for start, end in self.closures)
        table[3] = len(closures)
        return [float(value) for value in (*table, *_rows(closures))]


def tabulated(calendars: Sequence[Calendar]) -> tuple[np.ndarray, np.ndarray]:
    """One table for compiled code, and the place `at` of each calendar in it. Register `COMPILABLE` with Numba."""
    places = np.cumsum([0, *(len(calendar.table) for calendar in calendars)])[:-1]
    return np.array([value for calendar in calendars for value in calendar.table], float), places


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(span for span in spans if span[1] - span[0] > TOLERANCE):
        if merged and start <= merged[-1][1] + TOLERANCE:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _gaps(spans: Iterable[Span], start: float, end: float) -> list[Span]:
    edges = [start, *(edge for span in spans for edge in span), end]
    return [(begin, stop) for begin, stop in zip(edges[::2], edges[1::2]) if stop - begin > TOLERANCE]


def _rows(gaps: Iterable[Span]) -> Iterator[float]:
    lost = 0.0
    for start, end in gaps:
        yield from (start, end, start - lost)
        lost += end - start


def _next_closing(table: Table, time: float) -> float:
    """After an open `time`."""
    period, shifts, closures, reading = table[0], int(table[2]), int(table[3]), clock(table, 0, time)
    closing, first = math.inf, _HEAD + 3 * shifts
    if period:
        began = (time + _NEAR) // period * period
        row = _last_row(table, _HEAD, shifts, time + _NEAR - began) + 3
        closing = began + (table[row] if row < first else period + table[_HEAD])
    if (row := _last_row(table, first + 2, closures, reading + _NEAR) + 3) < len(table):
        closing = min(closing, moment(table, 0, table[row], False))
    return closing


def _last_row(table: Table, first: int, count: int, limit: float) -> int:
    """Of the places first, first + 3, ..., the last whose value is at most `limit`; first - 3 if there is none."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if table[first + 3 * middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return first + 3 * (low - 1)


def _without_gaps(table: Table, first: int, count: int, time: float) -> float:
    row = _last_row(table, first, count, time)
    return time if row < first else table[row + 2] + max(0.0, time - table[row + 1])


def _with_gaps(table: Table, first: int, count: int, reading: float, lean: float) -> float:
    row = _last_row(table, first + 2, count, reading + lean) - 2
    return reading if row < first else table[row + 1] + max(0.0, reading - table[row + 2])


def clock(table: Table, at: int, time: float) -> float:
    """The open time up to `time`, from some fixed origin."""
    shifts = int(table[at + 2])
    if shifts:
        periods = math.floor(time / table[at])
        time = periods * table[at + 1] + _without_gaps(table, at + _HEAD, shifts, time - periods * table[at])
    return _without_gaps(table, at + _HEAD + 3 * shifts, int(table[at + 3]), time)


def moment(table: Table, at: int, reading: float, last: bool) -> float:
    """The first time at which the clock shows `reading`, or the last."""
    shifts, lean = int(table[at + 2]), _NEAR if last else -_NEAR
    reading = _with_gaps(table, at + _HEAD + 3 * shifts, int(table[at + 3]), reading, lean)
    if not shifts:
        return reading
    periods = math.floor((reading + lean) / table[at + 1])
    return periods * table[at] + _with_gaps(table, at + _HEAD, shifts, reading - periods * table[at + 1], lean)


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
