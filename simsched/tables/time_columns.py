"""Columns of dates, and the plain times that a problem counts in."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, quoted, warn

from . import options
from .dates import day_orders, parse_date
from .numbers import MISSING, parse_number
from .table import Table

_SAMPLE = 60
_UNIT_WORDS = {"seconds": "s|secs?|seconds?", "minutes": "mins?|minutes?", "hours": "h|hrs?|hours?", "days": "d|days?"}
_NO_DATE = MISSING | {"nat"}


class Dates(NamedTuple):
    """Seconds since 1970, NaN where the cell is empty."""

    instant: np.ndarray  # by UTC, for order and durations
    clock: np.ndarray  # by the clock on the wall, for the hour and the day


def holds_dates(table: Table, name: str) -> bool:
    if name not in table:
        return False
    cells = table.columns[name]
    filled = np.flatnonzero(cells != "")
    sample = [cell for cell in cells[filled[:: len(filled) // _SAMPLE + 1]].tolist() if cell.casefold() not in _NO_DATE]
    return 2 * sum(bool(parse_date(cell, True) or parse_date(cell, False)) for cell in sample) > len(sample)


def read_dates(table: Table, names: Sequence[str]) -> list[Dates]:
    """Columns that will be set against each other, so all must state their time zone or none."""
    zone, day_first = options.current().time_zone, _day_first(table, names)
    columns = []
    zoned: dict[bool, tuple[int, str]] = {}  # a cell with a time zone, and one without
    for name in names:
        cells = table.texts(name).tolist()
        places: dict[str, int] = {}
        codes = np.array([places.setdefault(cell, len(places)) for cell in cells], int)
        read = np.full((len(places), 2), np.nan)
        for text, place in places.items():
            if text.casefold() in _NO_DATE:
                continue
            if (moment := parse_date(text, day_first, zone)) is None:
                order = f" with the {'day' if day_first else 'month'} first" * bool(parse_date(text, not day_first))
                raise table.error(cells.index(text), name, f"is not a date{order}. Write it like 2024-03-31 14:05.")
            read[place] = moment.clock - (moment.offset or 0), moment.clock
            if (moment.offset is not None) not in zoned and ":" in text:
                zoned[moment.offset is not None] = cells.index(text), name
        columns.append(Dates(read[codes, 0], read[codes, 1]))
    if len(zoned) > 1:
        raise table.error(*zoned[False], "has no time zone, though others have. Give it, as in --time-zone UTC.")
    return columns


def calendar_days(columns: Sequence[Dates]) -> list[np.ndarray]:
    """Days since 1970 by one clock, the commonest, so that a change of zone never makes time run backwards."""
    offsets = columns[0].clock - columns[0].instant
    known = np.sort(offsets[~np.isnan(offsets)])
    return [(column.instant + (known[len(known) // 2] if len(known) else 0)) / 86400 for column in columns]


def _day_first(table: Table, names: Sequence[str]) -> bool:
    if (told := options.current().day_first) is not None:
        return told
    orders = day_orders(_distinct(table, names))
    if orders.keys() == {None}:  # the table's other dates may settle it
        orders |= day_orders(_distinct(table, [name for name in table.columns if holds_dates(table, name)]))
    if True in orders and False in orders:
        raise SimschedError(
            f"{_where(table, orders[True])} has the day first, but {_where(table, orders[False])} has the month "
            "first. Write all dates one way."
        )
    if orders.keys() == {None}:
        raise SimschedError(
            f"{_where(table, orders[None])} could have the day or the month first, and no date settles it. "
            "Give --day-first or --month-first."
        )
    return False not in orders


def _distinct(table: Table, names: Sequence[str]) -> Iterator[str]:
    return (cell for name in names for cell in dict.fromkeys(table.texts(name).tolist()))


def _where(table: Table, text: str) -> str:
    row = min(int(np.argmax(cells == text)) for cells in table.columns.values() if (cells == text).any())
    return f"{quoted(text)} on line {table.lines[row]}"


def unit_in(heading: str) -> str | None:
    """The unit that a heading such as `Duration (min)` states."""
    words = re.findall(r"[a-z]+", heading.casefold())
    return next((unit for unit, names in _UNIT_WORDS.items() if any(re.fullmatch(names, w) for w in words)), None)


def seconds_from_zero(table: Table, names: Sequence[str], anchor: str) -> dict[str, np.ndarray]:
    """Dates as seconds since the start of the plan, which is the earliest `anchor` unless the user says."""
    columns = {name: dates.instant for name, dates in zip(names, read_dates(table, names))}
    given = options.current()
    if given.time_zero is not None:
        moment = parse_date(given.time_zero, bool(given.day_first), given.time_zone)
        if moment is None or not given.time_zero[:4].isdigit():
            raise SimschedError(f"--time-zero is {quoted(given.time_zero)}. Write it like '2024-03-31 06:00'.")
        zero = moment.clock - (moment.offset or 0)
    elif anchor in columns and not np.isnan(columns[anchor]).all():
        row = int(np.nanargmin(columns[anchor]))
        zero = columns[anchor][row]
        warn(f"times count from the earliest {anchor}, {table.columns[anchor][row]}. --time-zero gives another.")
    else:
        raise SimschedError(f"column {names[0]} holds dates. Say when the plan starts: --time-zero '2024-03-31 06:00'.")
    return {name: column - zero for name, column in columns.items()}


def durations(table: Table, name: str) -> tuple[np.ndarray, str | None]:
    """A column of numbers or of times such as 1:30, and its unit if anything states it."""
    unit = options.current().time_unit or unit_in(table.headings.get(name, name))
    clocks = [re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", cell) for cell in table.columns[name].tolist()]
    if not clocks or not all(clocks):
        return table.numbers(name, required=True), unit
    seconds = [3600 * int(c[1]) + 60 * int(c[2]) + (parse_number(c[3] or "0") or 0) for c in clocks if c]
    return np.array(seconds, float) / options.SECONDS_IN[unit or "minutes"], unit or "minutes"
