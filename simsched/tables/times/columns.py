"""Columns of dates, and the plain times that a problem counts in."""

import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, quoted, warn
from simsched.tables import options
from simsched.tables.numbers import MISSING
from simsched.tables.table import Table

from .dates import Moment, day_orders, is_bare, on_the_clock, parse_date, parse_serial

_SAMPLE = 60  # cells, which is enough to tell what a column holds
_NO_DATE = MISSING | {"nat"}
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?", re.ASCII)


class Dates(NamedTuple):
    """Seconds since 1970, NaN where the cell is empty."""

    instant: np.ndarray  # by UTC, for order and durations
    clock: np.ndarray  # by the clock on the wall, for the hour and the day


def sample_of(table: Table, name: str) -> list[str]:
    """Returns some filled cells, spread over the whole column."""
    cells = table.texts(name)
    filled = np.flatnonzero(cells != "") if name in table else np.zeros(0, int)
    return [cell for cell in cells[filled[:: len(filled) // _SAMPLE + 1]].tolist() if cell.casefold() not in _NO_DATE]


def holds_dates(table: Table, name: str) -> bool:
    """Whether most cells are dates. Where some are, day numbers count too: those cells have lost their format."""
    sample = sample_of(table, name)
    dates = sum(bool(parse_date(cell, True) or parse_date(cell, False)) for cell in sample)
    return dates > 0 and 2 * (dates + sum(bool(parse_serial(cell)) for cell in sample)) > len(sample)


def holds_serials(table: Table, name: str) -> bool:
    """Whether the column could be a spreadsheet's day numbers. Only the caller can tell them from plain times."""
    return bool(sample := sample_of(table, name)) and all(map(parse_serial, sample))


def not_dates(table: Table, name: str) -> np.ndarray:
    """Returns a mask of the cells that hold something that is no date, with either day or month first."""
    cells = table.texts(name).tolist()
    filled = (cell for cell in set(cells) if cell.casefold() not in _NO_DATE)
    unread = {cell for cell in filled if not (parse_date(cell, True) or parse_date(cell, False) or parse_serial(cell))}
    return np.array([cell in unread for cell in cells], bool)


def read_dates(table: Table, names: Sequence[str], day_ends: Collection[str] = ()) -> list[Dates]:
    """Reads columns of dates that will be compared, so either all of them must state a time zone or none.

    In the columns `day_ends`, a date without a time means the end of that day.
    """
    day_first = _day_first(table, names)
    read = [_moments(table, name, day_first, name in day_ends) for name in names]
    offsets = np.concatenate([offset for _, offset in read])
    usual = np.sort(known)[len(known) // 2] if len(known := offsets[~np.isnan(offsets)]) else 0.0
    for name, (clock, offset) in zip(names, read) if len(known) else ():
        for row in np.flatnonzero(np.isnan(offset) & ~np.isnan(clock)).tolist():
            if not is_bare(table.columns[name][row]):
                raise table.error(row, name, "has no time zone, though others have. Give it, as in --time-zone UTC.")
    return [Dates(clock - np.where(np.isnan(offset), usual, offset), clock) for clock, offset in read]


def _moments(table: Table, name: str, day_first: bool, to_day_end: bool) -> tuple[np.ndarray, np.ndarray]:
    """Returns each cell's time on the wall clock and its offset from UTC, with NaN for what is not stated."""
    if name not in table:
        return np.full(len(table), np.nan), np.full(len(table), np.nan)
    zone, cells = options.current().time_zone, table.columns[name].tolist()
    places = dict(zip(dict.fromkeys(cells), itertools.count()))
    codes = np.fromiter(map(places.__getitem__, cells), int, len(cells))
    texts, read = list(places), np.full((len(places), 2), np.nan)
    if zone is None:
        quick = [place for place, text in enumerate(texts) if _PLAIN_ISO.fullmatch(text)]
        with suppress(ValueError):  # an impossible date is found below, with its line
            read[quick, 0] = np.array([texts[place] for place in quick], "datetime64[us]").astype("int64") / 1e6
    for place in np.flatnonzero(np.isnan(read[:, 0])).tolist():
        if (text := texts[place]).casefold() in _NO_DATE:
            continue
        if (moment := parse_date(text, day_first, zone) or parse_serial(text, zone)) is None:
            order = f" with the {'day' if day_first else 'month'} first" * bool(parse_date(text, not day_first))
            raise table.error(cells.index(text), name, f"is not a date{order}. Write it like 2024-03-31 14:05.")
        read[place] = moment
    if to_day_end:
        for place in _whole_days(table, name, texts, read[:, 0]):
            after = on_the_clock(read[place, 0] + 86400, zone)
            read[place] = after.clock, read[place, 1] if after.offset is None else after.offset
    return read[codes, 0], read[codes, 1]


def _whole_days(table: Table, name: str, texts: list[str], clock: np.ndarray) -> list[int]:
    """Returns the positions in `texts` of the dates that name a whole day, and no time in it."""
    midnights = np.flatnonzero(clock % 86400 == 0).tolist()
    bare = [place for place in midnights if is_bare(texts[place])]
    if bare or not midnights or len(midnights) < np.isfinite(clock).sum():
        return bare
    # Databases and pandas have no date without a time, and write midnight to the second.
    if whole := table.typed or all("00:00:00" in texts[place] for place in midnights):
        warn(f"every time in {table.headings.get(name, name)} is midnight, so each is read as the end of that day.")
    return midnights if whole else []


def calendar_days(columns: Sequence[Dates]) -> list[np.ndarray]:
    """Returns days since 1970 at the usual offset from UTC, so that a change of zone never makes time run backwards."""
    offsets = columns[0].clock - columns[0].instant
    known = np.sort(offsets[~np.isnan(offsets)])
    return [(column.instant + (known[len(known) // 2] if len(known) else 0)) / 86400 for column in columns]


def _day_first(table: Table, names: Sequence[str]) -> bool:
    """Whether the day comes before the month. It is an error if neither the user nor any date settles that."""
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
    return (cell for name in names if name in table for cell in dict.fromkeys(table.columns[name].tolist()))


def _where(table: Table, text: str) -> str:
    row = min(int(np.argmax(cells == text)) for cells in table.columns.values() if (cells == text).any())
    return f"{quoted(text)} on line {table.lines[row]}"


def time_zero() -> Moment | None:
    """Returns the start of the plan, if the user has given it."""
    given = options.current()
    if given.time_zero is None:
        return None
    moment = parse_date(given.time_zero, bool(given.day_first), given.time_zone)
    if moment is None or not given.time_zero[:4].isdigit():
        raise SimschedError(f"--time-zero is {quoted(given.time_zero)}. Write it like '2024-03-31 06:00'.")
    return moment


def seconds_from_zero(table: Table, names: Sequence[str], anchor: str) -> dict[str, np.ndarray]:
    """Returns dates as seconds since the plan's start, which is --time-zero or else the earliest date in `anchor`."""
    columns = {name: dates.instant for name, dates in zip(names, read_dates(table, names))}
    if (moment := time_zero()) is not None:
        zero = moment.clock - (moment.offset or 0)
    elif anchor in columns and not np.isnan(columns[anchor]).all():
        row = int(np.nanargmin(columns[anchor]))
        zero = columns[anchor][row]
        warn(f"times count from the earliest {anchor}, {table.columns[anchor][row]}. --time-zero gives another.")
    else:
        raise SimschedError(f"column {names[0]} holds dates. Say when the plan starts: --time-zero '2024-03-31 06:00'.")
    return {name: column - zero for name, column in columns.items()}
