"""Distances, speeds, loads and times of day, in whatever unit a heading states."""

import datetime
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from simsched.core.errors import listing, quoted, warn
from simsched.tables import options
from simsched.tables.headings import heading_words
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates, read_dates
from simsched.tables.times.dates import parse_clock
from simsched.tables.times.units import clock_times, lengths, unit_in

_MILE = 1.609344
KM_IN = {
    **dict.fromkeys(("km", "kms", "kilometres", "kilometers"), 1.0),
    **dict.fromkeys(("m", "metres", "meters"), 0.001),
    **dict.fromkeys(("mi", "mile", "miles"), _MILE),
}
KG_IN = {
    **dict.fromkeys(("kg", "kgs"), 1.0),
    **dict.fromkeys(("t", "tonnes", "tons"), 1000.0),
    **dict.fromkeys(("lb", "lbs"), 0.45359237),
    "g": 0.001,
}
_KMH_IN = {"kmh": 1.0, "kph": 1.0, "kmph": 1.0, "mph": _MILE, "mih": _MILE, "ms": 3.6, "mps": 3.6, "kmmin": 60.0}


def with_suffixes(names: Collection[str], units: Collection[str]) -> tuple[str, ...]:
    """Returns the names, and each with each unit, since a unit outside brackets is a part of a heading."""
    return (*names, *(f"{name}_{unit}" for name in names for unit in units))


SPEED_HEADINGS = (*with_suffixes(("speed", "average_speed", "avg_speed"), _KMH_IN), "kmh", "mph")


def size_in(heading: str, sizes: Mapping[str, float]) -> float | None:
    """Returns the size of the unit that a heading such as `Distance (mi)` states, or None if it states none."""
    return next((sizes[word] for word in reversed(heading_words(heading)) if word in sizes), None)


def stated(table: Table, name: str, sizes: Mapping[str, float]) -> float | None:
    return size_in(table.headings.get(name, ""), sizes)


def kmh_in(table: Table, name: str) -> float | None:
    """Returns how many km/h the unit in the column's heading is, or None if it states none."""
    words = heading_words(table.headings.get(name, ""))
    return _KMH_IN.get("".join(words[-2:])) or _KMH_IN.get("".join(words[-1:]))


def amounts(table: Table, name: str, signed: bool = False) -> np.ndarray:
    """Returns a column of numbers, with NaN where a cell or the whole column is left out."""
    values = table.numbers(name) if name in table else np.full(len(table), np.nan)
    return values if signed else not_negative(table, name, values)


def minutes(table: Table, name: str) -> np.ndarray:
    """Returns lengths of time in minutes. Plain numbers count as minutes unless a heading or flag gives a unit."""
    values, told = lengths(table, name, "minutes"), options.current().time_unit
    if told and name in table and not states_unit(table, name):
        values = lengths(table, name, told) * options.SECONDS_IN[told] / 60
    return not_negative(table, name, values)


def states_unit(table: Table, name: str) -> bool:
    return name in table and bool(table.units.get(name) or unit_in(table.headings.get(name, "")))


def not_negative(table: Table, name: str, values: np.ndarray) -> np.ndarray:
    if (values < 0).any():
        raise table.error(int((values < 0).argmax()), name, "is below 0. Give 0 or more.")
    return np.where(np.isinf(values), np.nan, values)


def days_in(table: Table) -> list[datetime.date | None]:
    """Returns the day in each row's column date, or None where that is empty."""
    (dates,) = read_dates(table, ["date"])
    days = (dates.clock // 86400).tolist()
    read = {day: datetime.date(1970, 1, 1) + datetime.timedelta(day) for day in set(days) if day == day}
    return list(map(read.get, days))


class Hours(NamedTuple):
    """When each row's place or vehicle opens and closes."""

    opens: np.ndarray  # NaN where left out
    closes: np.ndarray
    by_the_clock: bool
    midnight: float | None = None  # of the first day, in seconds since 1970, if there are dates


def hours(table: Table, by_the_clock: bool, midnight: float | None = None) -> Hours:
    """Reads the columns from and to. They become minutes since midnight if they, or other tables, go by the clock."""
    names = [name for name in ("from", "to") if (table.texts(name) != "").any()]
    if any(holds_dates(table, name) for name in names):
        seconds = [dates.clock for dates in read_dates(table, names, day_ends=("to",))]
        midnight = float(np.nanmin(seconds)) // 86400 * 86400 if midnight is None else midnight
        read = {name: np.maximum(column - midnight, 0) / 60 for name, column in zip(names, seconds)}
        by_the_clock = True
    elif _are_clock_times(table, names, by_the_clock):
        read, by_the_clock = {name: clock_times(table, name) / 60 for name in names}, True
    else:
        read = {name: minutes(table, name) for name in names}
    opens, closes = (read.get(name, np.full(len(table), np.nan)) for name in ("from", "to"))
    if by_the_clock:
        closes = np.where((closes == 0) & (opens > 0), 24 * 60, closes)
    if (closes < opens).any():
        remedy = "Correct one, or give dates with the times if the day runs past midnight."
        raise table.error(int((closes < opens).argmax()), "to", f"is before {table.headings['from']}. {remedy}")
    return Hours(opens, closes, by_the_clock, midnight)


def _are_clock_times(table: Table, names: list[str], by_the_clock: bool) -> bool:
    if not names:
        return False
    cells = np.concatenate([table.columns[name] for name in names])
    values, unread = map(np.concatenate, zip(*map(table.try_numbers, names)))
    if any(parse_clock(cell) is not None for cell in cells[unread].tolist()):
        return True
    if any(re.fullmatch(r"0\d[0-5]\d", cell) for cell in cells.tolist()):  # 0830
        return True
    plain = not unread.any() and not options.current().time_unit and not any(states_unit(table, n) for n in names)
    if small := bool(plain and by_the_clock and (values > 0).any() and not (values > 24).any()):
        warn(f"the numbers in {' and '.join(table.headings[name] for name in names)} are read as times of day.")
    return small


def note_unused_columns(table: Table, known: Collection[str], of: str) -> None:
    if unused := [name for name, cells in table.columns.items() if name not in known and (cells != "").any()]:
        headings = listing(quoted(table.headings.get(name, name)) for name in unused)
        warn(
            f"nothing is read from the {of}' column{'s' * (len(unused) > 1)} {headings}. "
            f"--column NAME=HEADING gives one a meaning, such as {listing(n for n in known if '_' not in n)}."
        )


def time_text(time: float, by_the_clock: bool) -> str:
    """Writes a time as on a clock, or as a plain number. A time on the next day has an hour past 24."""
    return "{:02}:{:02}".format(*divmod(round(time), 60)) if by_the_clock else f"{time:.6g}"
