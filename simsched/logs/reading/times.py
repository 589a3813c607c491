"""The times of a log's rows: dates, a spreadsheet's day numbers, Unix time, times of day or plain numbers."""

from dataclasses import replace

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.tables import options
from simsched.tables.feature_columns import HOUR
from simsched.tables.headings import match_headings
from simsched.tables.table import Table
from simsched.tables.times.columns import Dates, holds_dates, holds_serials, not_dates, read_dates
from simsched.tables.times.split_dates import holds_clocks, with_dates_joined
from simsched.tables.times.units import clock_times, lengths, unit_of, with_units

from .rows import Rows, Tally

_TIMES = ("start", "end", "arrival", "enabled")
_DURATIONS = ("duration", "processing_time", "service_time", "handling_time", "handle_time")
_NEVER = -2.2e9, 3.2e10  # before 1901 or after 2984: what databases write for no date


def timed_rows(table: Table, tally: Tally) -> tuple[Rows, bool]:
    """The rows, and whether their times are seconds since 1970."""
    table = with_dates_joined(table, _TIMES)
    calendar = holds_dates(table, "start") or holds_dates(table, "end") or _in_day_numbers(table)
    if calendar:
        table, times = _dates(table, tally)
    else:
        table, numbers = _numbers(table, tally)
        earliest = np.nanmin([np.inf, *(np.nanmin(values, initial=np.inf) for values in numbers)])
        # Unix time in seconds or milliseconds, from 2001 to 2096.
        scale = next((scale for scale in (1, 1000) if 1e9 <= earliest / scale < 4e9), None)
        times, calendar = [Dates(v / (scale or 1), v / (scale or 1)) for v in numbers], scale is not None
    start, end, arrival, enabled = (dates.instant for dates in times)
    ahead = np.nan_to_num(np.where(np.isnan(start), times[1].clock - end, times[0].clock - start))
    return _with_durations(Rows(table, start, end, arrival, enabled, ahead), calendar), calendar


def _in_day_numbers(table: Table) -> bool:
    names = [name for name in ("start", "end") if name in table]
    if not all(holds_serials(table, name) for name in names) or unit_of(table, names[0]):
        return False
    days = table.try_numbers(names[0])[0]
    if dated := bool((days % 1 > 0).any()):
        warn("the times are read as a spreadsheet's dates, in days since 1900. If they are not, give --time-unit.")
    else:
        warn("the times are read as plain numbers. If they are a spreadsheet's day numbers, format them as dates.")
    return dated


def _dates(table: Table, tally: Tally) -> tuple[Table, list[Dates]]:
    try:
        times = read_dates(table, _TIMES)
    except SimschedError:
        for name in _TIMES:
            remedy = "Write it like 2024-03-31 14:05"
            table = table.take(tally.keep_possible(table, not_dates(table, name), name, "is not a date", remedy))
        times = read_dates(table, _TIMES)
    for name, dates in zip(_TIMES, times):
        if (never := (dates.clock < _NEVER[0]) | (dates.clock > _NEVER[1])).any():
            warn(f"in column {table.headings[name]}, {table.columns[name][never.argmax()]} is taken for no date.")
            dates.instant[never] = dates.clock[never] = np.nan
    return table, times


def _numbers(table: Table, tally: Tally) -> tuple[Table, list[np.ndarray]]:
    if holds_clocks(table, "start") or holds_clocks(table, "end"):
        warn("the log has times of day and no dates, so it is read as one day, in hours.")
        start, end, *others = (clock_times(table, name) / HOUR for name in _TIMES)
        return table, [start, end + 24 * (end < start), *others]
    for name in (name for name in _TIMES if name in table):
        values, unread = table.try_numbers(name)
        remedy = "Write a number, or like 2024-03-31 14:05"
        table = table.take(tally.keep_possible(table, unread | np.isinf(values), name, "is not a time", remedy))
    return table, [lengths(table, name, _plain_unit(table)) for name in _TIMES]


def _plain_unit(table: Table) -> str | None:
    return next(filter(None, (unit_of(table, name) for name in _TIMES if name in table)), None)


def _with_durations(rows: Rows, calendar: bool) -> Rows:
    """A log may give each row's length in place of its start or its end."""
    table = rows.table
    name = match_headings(list(table.columns), {"duration": (*_DURATIONS, *with_units(*_DURATIONS))}).get("duration")
    if name is None or "lifecycle" in table or ("start" in table and "end" in table):
        return rows
    if not calendar:
        spans = lengths(table, name, _plain_unit(table))
    elif unit := unit_of(table, name):
        spans = lengths(table, name, unit) * options.SECONDS_IN[unit]
    else:
        warn(f"column {name} has no unit, so it is not used. Head it as in 'duration (min)', or give --time-unit.")
        spans = np.full(len(table), np.nan)
    if (spans < 0).any():
        raise table.error(int((spans < 0).argmax()), name, "is below 0. Correct it.")
    rows = replace(rows, table=replace(table, columns={n: c for n, c in table.columns.items() if n != name}))
    return replace(rows, end=rows.start + spans) if "start" in table else replace(rows, start=rows.end - spans)
