"""The times of a log's rows: dates, a spreadsheet's day numbers, Unix time, times of day or plain numbers."""

import re
from dataclasses import replace

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.tables import options
from simsched.tables.feature_columns import HOUR
from simsched.tables.headings import heading_words, match_headings
from simsched.tables.table import Table
from simsched.tables.times.columns import Dates, holds_dates, holds_serials, not_dates, read_dates
from simsched.tables.times.split_dates import holds_clocks, with_dates_joined
from simsched.tables.times.units import clock_times, lengths, unit_of, with_units

from .columns import ALIASES, TIMES
from .rows import Rows, Tally

_DURATIONS = ("duration", "processing_time", "service_time", "handling_time", "handle_time")
_UNIT_IN_BRACKETS = re.compile(r"[(\[](s|secs?|seconds|mins?|minutes|h|hrs?|hours)[)\]]", re.IGNORECASE)
_NEVER = -2.2e9, 3.2e10  # databases write a date before 1901 or after 2984 to mean that there is none
_UNIX_TIMES = 1e9, 4e9  # plain numbers in this range are seconds since 1970, from the year 2001 to 2096
_SESSIONS = {"session", "day", "weekday", "week", "shift", "run", "replication"}  # headings that tell days apart
_NOT_WORK = {"wait", "waiting", "queue", "delay", "hold", "total", "lead", "due", "sla", "planned", "estimated", "age"}


def timed_rows(table: Table, tally: Tally) -> tuple[Rows, bool]:
    """The rows, and whether their times are seconds since 1970."""
    table = with_dates_joined(table, TIMES)
    calendar = holds_dates(table, "start") or holds_dates(table, "end") or _in_day_numbers(table)
    if calendar:
        table, times = _dates(table, tally)
    else:
        table, numbers = _numbers(table, tally)
        earliest = np.nanmin([np.inf, *(np.nanmin(values, initial=np.inf) for values in numbers)])
        # Unix time may be in seconds or in milliseconds.
        scale = next((scale for scale in (1, 1000) if _UNIX_TIMES[0] <= earliest / scale < _UNIX_TIMES[1]), None)
        times, calendar = [Dates(v / (scale or 1), v / (scale or 1)) for v in numbers], scale is not None
    start, end, arrival, enabled = (dates.instant for dates in times)
    ahead = np.nan_to_num(np.where(np.isnan(start), times[1].clock - end, times[0].clock - start))
    return _with_durations(Rows(table, start, end, arrival, enabled, ahead), calendar), calendar


def _in_day_numbers(table: Table) -> bool:
    """Whether the times are a spreadsheet's dates that have lost their format, such as 45321.58."""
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
        times = read_dates(table, TIMES)
    except SimschedError:
        for name in TIMES:
            remedy = "Write it like 2024-03-31 14:05"
            table = table.take(tally.keep_possible(table, not_dates(table, name), name, "is not a date", remedy))
        times = read_dates(table, TIMES)
    for name, dates in zip(TIMES, times):
        if (never := (dates.clock < _NEVER[0]) | (dates.clock > _NEVER[1])).any():
            warn(f"in column {table.headings[name]}, {table.columns[name][never.argmax()]} is taken for no date.")
            dates.instant[never] = dates.clock[never] = np.nan
    return table, times


def _numbers(table: Table, tally: Tally) -> tuple[Table, list[np.ndarray]]:
    if holds_clocks(table, "start") or holds_clocks(table, "end"):
        _note_one_day(table)
        start, end, *others = (clock_times(table, name) / HOUR for name in TIMES)
        return table, [start, end + 24 * (end < start), *others]
    for name in (name for name in TIMES if name in table):
        values, unread = table.try_numbers(name)
        remedy = "Write a number, or like 2024-03-31 14:05"
        table = table.take(tally.keep_possible(table, unread | np.isinf(values), name, "is not a time", remedy))
    return table, [lengths(table, name, _plain_unit(table)) for name in TIMES]


def _note_one_day(table: Table) -> None:
    named = (name for name in table.columns if name not in ALIASES and _SESSIONS & set(heading_words(name)))
    days = next((name for name in named if len(set(table.columns[name].tolist())) > 1), None)
    folded = (
        f" All values of column {days} are folded into that day, so their cases seem to queue together, and a name "
        "that recurs is one case."
    )
    warn(
        f"the log has times of day and no dates, so it is read as one day, in hours.{folded if days else ''} "
        "If the rows come from several days, add a column date."
    )


def _plain_unit(table: Table) -> str | None:
    return next(filter(None, (unit_of(table, name) for name in TIMES if name in table)), None)


def _duration_column(table: Table) -> str | None:
    """The column headed as a duration, or else the only one headed with a unit of time, such as `talk (min)`."""
    others = [name for name in table.columns if name not in ALIASES]
    if name := match_headings(others, {"duration": (*_DURATIONS, *with_units(*_DURATIONS))}).get("duration"):
        return name
    timed = [name for name in others if _UNIT_IN_BRACKETS.search(name) and not _NOT_WORK & set(heading_words(name))]
    if len(timed) != 1 or table.try_numbers(timed[0])[1].any():
        return None
    warn(f"column {timed[0]} is read as each row's duration. If it is something else, give --ignore {timed[0]!r}.")
    return timed[0]


def _with_durations(rows: Rows, calendar: bool) -> Rows:
    """A log may give each row's length in place of its start or its end."""
    table = rows.table
    if "lifecycle" in table or ("start" in table and "end" in table) or (name := _duration_column(table)) is None:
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
