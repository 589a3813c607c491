"""The times in a planner's tables: their unit, the date that they count from, and dates as such times."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from simsched.core.clock import Clock
from simsched.core.errors import SimschedError, listing, warn
from simsched.data.dated import EPOCH, times_on
from simsched.tables import options
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates, holds_serials, read_dates, time_zero
from simsched.tables.times.dates import Moment
from simsched.tables.times.split_dates import holds_clocks
from simsched.tables.times.units import lengths, unit_in, unit_of

from ..terms import clock_at

MOMENTS = ("release", "due", "start", "end")
_ROUNDING = 0.02  # the share by which a rounded duration may differ from the time between its dates
_NO_UNIT = "what unit the durations are in. Head them as in 'duration (min)', or give --time-unit."


class Timing(NamedTuple):
    """The fields of a shop that say what its times mean."""

    time_unit: str = ""
    time_zero: datetime | None = None
    time_zone: str = ""

    @property
    def clock(self) -> Clock | None:
        return clock_at(*self)


def unit_for(table: Table) -> str:
    """Returns the unit that the durations state, or else the one that the other columns of times state."""
    if unit := unit_of(table, "duration"):
        return unit
    others = [table.headings[name] for name in (*MOMENTS, "setup", "lag") if name in table]
    stated = {heading: found for heading in others if (found := unit_in(heading))}
    if len(units := set(stated.values())) > 1:
        raise SimschedError(f"the table has {listing(stated)}, but does not say {_NO_UNIT}")
    if not units & options.SECONDS_IN.keys():
        return _unit_between(table)
    warn(f"the durations state no unit, and are taken to be in {min(units)} like {listing(stated)}.")
    return min(units)


def _unit_between(table: Table) -> str:
    """Returns the unit in which most durations reach from their start to their end, if those are dates."""
    if not holds_dates(table, "start") or not holds_dates(table, "end"):
        return ""
    starts, ends = read_dates(table, ["start", "end"])
    took, durations = ends.instant - starts.instant, table.numbers("duration")
    for unit, seconds in options.SECONDS_IN.items():
        if 2 * (np.isclose(took, durations * seconds, rtol=_ROUNDING) & (took > 0)).sum() > (took > 0).sum():
            warn(f"the durations state no unit, and are taken to be in {unit}, which fits their starts and ends.")
            return unit
    return ""


def without_unplaced_plan(table: Table, unit: str) -> Table:
    """A plan in dates cannot be set against durations of no unit, but the shop can do without its plan."""
    plan = [name for name in ("start", "end") if holds_dates(table, name)]
    if unit or not plan:
        return table
    warn(f"the plan in {listing(table.headings[name] for name in plan)} is not used, as nothing says {_NO_UNIT}")
    return replace(table, columns={name: cells for name, cells in table.columns.items() if name not in plan})


def timing_of(tables: Sequence[Table], unit: str, begun: np.ndarray) -> Timing:
    """Settles the shop's time zero. The first table holds the operations, and `begun` marks those under way or done."""
    columns = [(table, name) for table in tables for name in MOMENTS]
    dated = [column for column in columns if holds_dates(*column)]
    serial = [column for column in columns if _may_be_dates(*column) and not holds_dates(*column)]
    if serial and not _reads_day_numbers([name for _, name in serial], bool(dated), unit) and not dated:
        return told_timing(unit)
    if (dated or serial) and not unit:
        raise SimschedError(f"the table has dates, but does not say {_NO_UNIT}")
    if time_zero() is not None or not (dated or serial):
        return told_timing(unit, _stated_offset(dated))
    return _timing(unit, _earliest(dated + serial, tables[0], begun), _stated_offset(dated))


def _reads_day_numbers(names: Sequence[str], beside_dates: bool, unit: str) -> bool:
    """Decides, with a note, whether columns of numbers such as 45365 are a spreadsheet's dates or plain times."""
    has_zero = beside_dates or time_zero() is not None or "release" in names or "start" in names
    if as_dates := bool(has_zero and unit and (beside_dates or unit != "seconds")):
        warn(f"{listing(names)} is read as dates, since it holds a spreadsheet's day numbers.")
    else:
        warn(
            f"{listing(names)} is read as plain times. If these are a spreadsheet's day numbers, format them as dates."
        )
    return as_dates


def told_timing(unit: str, offset: float | None = None) -> Timing:
    """Returns the timing that --time-zero alone gives. `offset` is the table's offset from UTC, if it states one."""
    if (zero := time_zero()) is None:
        return Timing(unit)
    if not unit:
        warn(f"--time-zero is not used, since nothing says {_NO_UNIT}")
        return Timing()
    return _timing(unit, zero, offset)


def _timing(unit: str, zero: Moment, offset: float | None) -> Timing:
    zone, offset = options.current().time_zone, offset if zero.offset is None else zero.offset
    date = EPOCH + timedelta(seconds=zero.clock)
    fixed = "" if offset is None else date.replace(tzinfo=timezone(timedelta(seconds=offset))).isoformat()[-6:]
    return Timing(unit, date, zone.key if zone else fixed)


def _stated_offset(columns: Sequence[tuple[Table, str]]) -> float | None:
    for table, name in columns:
        (dates,) = read_dates(table, [name])
        if (offset := float((dates.clock - dates.instant)[np.nanargmin(dates.instant)])) != 0:
            return offset
    return None


def _may_be_dates(table: Table, name: str) -> bool:
    return holds_serials(table, name) and not unit_in(table.headings.get(name, name))


def _earliest(columns: Sequence[tuple[Table, str]], operations: Table, begun: np.ndarray) -> Moment:
    """Returns the first release or planned start. Work that has begun counts only if there is neither."""
    found = []
    for table, name in columns:
        if name not in ("release", "start"):
            continue
        (dates,) = read_dates(table, [name])
        past = begun & (name == "start") if table is operations else np.zeros(len(table), bool)
        for row in np.lexsort((dates.instant, past, np.isnan(dates.instant)))[:1].tolist():
            offset = dates.clock[row] - dates.instant[row]
            moment = Moment(float(dates.clock[row]), float(offset) or None)
            found.append((bool(past[row]), float(dates.instant[row]), name, table.columns[name][row], moment))
    if not found:
        raise SimschedError(
            f"column {columns[0][1]} holds dates. Say when the plan starts: --time-zero '2024-03-31 06:00'."
        )
    *_, name, text, moment = min(found, key=lambda one: one[:3])
    warn(f"times count from the earliest {name}, {text}. --time-zero gives another.")
    return moment


def moments(table: Table, timing: Timing) -> dict[str, np.ndarray]:
    """Returns the releases, due dates, starts and ends in the shop's time, with NaN where none is given."""
    clock = timing.clock
    dated = [name for name in MOMENTS if holds_dates(table, name) or (clock and _may_be_dates(table, name))]
    if dated and clock is None:
        raise SimschedError(f"column {dated[0]} holds dates, but the shop has none. Give --time-zero and --time-unit.")
    found = dict(zip(dated, times_on(clock, table, dated, day_ends=["due"]))) if clock and dated else {}
    for name in (name for name in MOMENTS if name not in found):
        if clock and holds_clocks(table, name) and not unit_in(table.headings[name]):
            row = int(np.argmax(table.columns[name] != ""))
            raise table.error(row, name, "is a time on no day. Give its date too, as in 2024-03-31 14:05.")
        found[name] = lengths(table, name, timing.time_unit or None)
    return found
