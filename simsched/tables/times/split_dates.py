"""A date in one column and its time of day in another."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simsched.core.errors import warn
from simsched.tables.headings import heading_words
from simsched.tables.table import TEXT, Table

from .columns import holds_dates, holds_serials, read_dates, sample_of
from .dates import is_bare, parse_clock
from .units import clock_times

_DAY = 86400
_DATE_WORDS = {"date", "day", "datum", "dt"}
_EITHER = _DATE_WORDS | {"time", "clock", "hour", "at", "on", "of", "zeit", "uhrzeit", "tm", "hh", "mm", "ss"}
_FRACTION = re.compile(r"0([.,]\d+)?")
_TWELVE_HOURS = _DAY / 2


def holds_clocks(table: Table, name: str) -> bool:
    sample = sample_of(table, name)
    return 2 * sum(parse_clock(cell) is not None for cell in sample) > len(sample)


def with_dates_joined(table: Table, names: Sequence[str]) -> Table:
    """Returns the table with a date and time in each of these columns, less the columns that held the other half.

    `Start Date` goes with `Start Time`, and a lone `Date` with every time of day. Where several times share a date,
    it is the date of the first. A later column's time that is earlier in the day is then on the next day.
    """
    others = [name for name in table.columns if name not in names]
    halves = {name: pair for name in names if name in table and (pair := _halves(table, name, others))}
    if not halves:
        return table
    dates = list(dict.fromkeys(date for date, _ in halves.values()))
    days = {date: read.clock // _DAY * _DAY for date, read in zip(dates, read_dates(table, dates))}
    columns = {n: c for n, c in table.columns.items() if n in names or not any(n in pair for pair in halves.values())}
    first_on: dict[str, np.ndarray] = {}
    for name, (date, clock) in halves.items():
        seconds = clock_times(table, clock)
        if (undated := np.isnan(days[date]) & ~np.isnan(seconds)).any():
            raise table.error(int(undated.argmax()), clock, f"has no date in {table.headings[date]}. Fill it in.")
        moments = days[date] + seconds + _DAY * _days_later(table, name, seconds, first_on.setdefault(date, seconds))
        columns[name] = _texts(moments, "s")
        if name == date or _stem(table, date):  # an event that has its own date may lack a time
            columns[name] = np.where(np.isnan(seconds), _texts(days[date], "D"), columns[name])
    return replace(table, columns=columns)


def _halves(table: Table, name: str, others: list[str]) -> tuple[str, str] | None:
    """Returns the column of the date and the column of the time, if `name` is one half of such a pair."""
    akin = [other for other in others if _stem(table, other) == _stem(table, name)]
    if _holds_days(table, name):
        return next(((name, other) for other in akin if _holds_times(table, other)), None)
    if not _holds_times(table, name):
        return None
    dated = [other for other in others if _DATE_WORDS & set(_words(table, other)) and _holds_days(table, other)]
    general = [other for other in dated if set(_stem(table, other)) <= {"work", "shift", "start", "event", "log"}]
    found = [other for other in dated if other in akin] or sorted(general, key=lambda other: len(_stem(table, other)))
    return (found[0], name) if found else None


def _holds_days(table: Table, name: str) -> bool:
    dated = holds_dates(table, name) or holds_serials(table, name)
    return dated and all(is_bare(cell.removesuffix(" 00:00:00")) for cell in sample_of(table, name))


def _holds_times(table: Table, name: str) -> bool:
    # A spreadsheet's times that have lost their format are fractions of a day.
    sample = sample_of(table, name)
    fractions = all(_FRACTION.fullmatch(cell) for cell in sample) and any(cell.strip("0.,") for cell in sample)
    return fractions or holds_clocks(table, name)


def _words(table: Table, name: str) -> list[str]:
    return heading_words(table.headings.get(name, name))


def _stem(table: Table, name: str) -> list[str]:
    """Returns what a heading is about: both `Start Date` and `Time Started` give `start`."""
    return [word.removesuffix("ed") for word in _words(table, name) if word not in _EITHER]


def _days_later(table: Table, name: str, seconds: np.ndarray, first: np.ndarray) -> np.ndarray:
    if name == "arrival":  # which comes before the start, where the others come after
        return -1.0 * (seconds - first > _TWELVE_HOURS)
    if (later := seconds < first).any():
        warn(
            f"{table.headings.get(name, name)} is earlier in the day than the start on {later.sum():,} of the rows, "
            f"such as line {table.lines[later.argmax()]}, and is taken to be on the next day."
        )
    return later


def _texts(seconds: np.ndarray, unit: str) -> np.ndarray:
    stamps = np.nan_to_num(seconds).astype("int64").astype("datetime64[s]").astype(f"datetime64[{unit}]")
    return np.where(np.isnan(seconds), "", np.strings.replace(stamps.astype(str), "T", " ")).astype(TEXT)
