"""Lengths of time, in whatever unit a heading or a cell states, and times of day."""

import re
from collections.abc import Callable

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.tables import options
from simsched.tables.headings import heading_words
from simsched.tables.numbers import parse_number
from simsched.tables.table import Table

from .dates import parse_clock

_SECONDS_IN = options.SECONDS_IN | {"milliseconds": 0.001, "weeks": 7 * 86400}
_WORDS = {
    "seconds": ("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "segundos", "secondes"),
    "minutes": ("min", "mins", "minute", "minutes", "minuten", "minutos"),
    "hours": ("h", "hr", "hrs", "hour", "hours", "std", "stunden", "heures", "horas"),
    "days": ("d", "day", "days", "tage", "jours", "dias", "días"),
    "milliseconds": ("ms", "millis", "milliseconds"),
    "weeks": ("wk", "wks", "week", "weeks"),
}
_UNIT_OF = {word: unit for unit, words in _WORDS.items() for word in words}
# As pandas and Python print one, too: `1 days 02:30:00`.
_STOPWATCH = re.compile(r"(?:(-?\d+) days?,? \+?)?(-?)(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)
_AMOUNT = re.compile(r"(\d[\d.,]*) ?([a-z]+)\.?,? ?", re.ASCII)
_MINUTES_AND_SECONDS = re.compile(r"(?<![:\w])(mm?|min):(ss?|sec)\b", re.IGNORECASE)
_ISO_PERIOD = re.compile(r"^p(?:(\d+d))?t?(?=\d|$)")


def unit_in(heading: str) -> str | None:
    """Returns the unit that a heading such as `Duration (min)` states."""
    bracketed = heading_words(" ".join(re.findall(r"[(\[](.*?)[)\]]", heading)))
    words = [*bracketed, *reversed(heading_words(re.sub(r"['’]s\b|(?i:\bstd\.? )", "", heading)))]
    return "minutes" if bracketed == ["m"] else next((_UNIT_OF[word] for word in words if word in _UNIT_OF), None)


def with_units(*names: str) -> tuple[str, ...]:
    """Returns each name with each unit, as in `due_h`, since a unit outside brackets is a part of a heading."""
    return tuple(f"{name}_{link}{word}" for name in names for link in ("", "in_") for word in _UNIT_OF)


def unit_of(table: Table, name: str) -> str | None:
    """Returns the unit for a problem to count in, if the user, this column's heading or its cells state one."""
    unit = options.current().time_unit or _stated_unit(table, name)
    if unit is None and any(seconds_in(cell) is not None for cell in set(table.texts(name).tolist())):
        _require_one_form(table, name)
        return "minutes"
    return {"milliseconds": "seconds", "weeks": "days"}.get(unit or "", unit)


def lengths(table: Table, name: str, unit: str | None, required: bool = False) -> np.ndarray:
    """Reads cells such as `1.5`, `1:30` or `90 min` in `unit`, with NaN where empty. `1.5` has its heading's unit."""
    if name not in table:
        return np.full(len(table), np.nan)
    cells, own = table.texts(name, required), _stated_unit(table, name)
    values, unread = table.try_numbers(name)
    if own and unit and own != unit:
        values = values * _SECONDS_IN[own] / _SECONDS_IN[unit]
    read: dict[str, float | None] = {}
    for row in np.flatnonzero(unread).tolist():
        if (text := cells[row]) not in read:
            read[text] = seconds_in(text, lambda part: table.number(name, part))
        if (seconds := read[text]) is None:
            raise table.error(row, name, "is not a number or a length of time. Write it like 12.5, 1:30 or 90 min.")
        if not (unit or own):
            raise table.error(row, name, "has a unit, but the other times have none. Give theirs with --time-unit.")
        values[row] = seconds / _SECONDS_IN[unit or own or ""]
    heading, clocks = table.headings.get(name, name), unread & (np.strings.count(cells, ":") == 1)
    if _MINUTES_AND_SECONDS.search(heading):
        values[clocks] /= 60
    elif own in ("minutes", "seconds") and clocks.any():
        warn(
            f"in column {heading}, {cells[clocks.argmax()]} is read as hours and minutes. "
            f"For minutes and seconds, head it '{name} (mm:ss)'."
        )
    if required and not np.isfinite(values).all():
        raise table.error(int(np.isfinite(values).argmin()), name, "is not a number. Write one, such as 12.5.")
    return values


def seconds_in(text: str, number: Callable[[str], float | None] | None = None) -> float | None:
    """Returns the seconds in a length of time that carries its unit, such as `1:30`, `1h 30m` or `PT90M`, else None."""
    text = text.casefold()
    if found := _STOPWATCH.fullmatch(text):
        days, sign, *parts = found.groups("0")
        clock = sum(float(part.replace(",", ".")) * size for part, size in zip(parts, (3600, 60, 1)))
        return 86400 * int(days) + (-clock if sign else clock)
    text = _ISO_PERIOD.sub(r"\1", text)
    if not text or _AMOUNT.sub("", text):
        return None
    seconds = 0.0
    for amount, word in _AMOUNT.findall(text):
        value = number(amount) if number else parse_number(amount.replace(",", "."))
        if value is None or (unit := "minutes" if word == "m" else _UNIT_OF.get(word)) is None:
            return None
        seconds += value * _SECONDS_IN[unit]
    return seconds


def clock_times(table: Table, name: str, required: bool = False) -> np.ndarray:
    """Reads `08:30`, `8:30 am`, `24:00` or a number of hours as seconds since midnight, with NaN where empty."""
    cells = table.texts(name, required)
    if name not in table:
        return np.full(len(table), np.nan)
    hours, unread = table.try_numbers(name)
    given = hours[hours > 0]
    if len(given) and (given <= 1).all() and (given < 1).any():  # a spreadsheet's times, without their format
        hours = hours * 24
    elif len(given) and (given >= 100).all() and (given % 100 < 60).all():  # 0830
        hours = hours // 100 + hours % 100 / 60
    read = {text: parse_clock(text) for text in set(cells[unread].tolist())}
    seconds = (hours * 3600).round()
    seconds[unread] = np.array([read[text] for text in cells[unread].tolist()], float)
    if (wrong := (np.isnan(seconds) & (unread | required)) | (seconds < 0) | (seconds > 86400)).any():
        raise table.error(int(wrong.argmax()), name, "is not a time of day. Write it like 08:30.")
    return seconds


def _stated_unit(table: Table, name: str) -> str | None:
    return table.units.get(name) or unit_in(table.headings.get(name, name))


def _require_one_form(table: Table, name: str) -> None:
    """Refuses a plain number in a column where other cells carry units and the heading states none."""
    values, unread = table.try_numbers(name)
    if (plain := np.isfinite(values) & (values != 0)).any():
        timed = next(row for row in np.flatnonzero(unread) if seconds_in(table.columns[name][row]) is not None)
        complaint = f"has no unit, and stands beside {table.columns[name][timed]}."
        error = table.error(int(plain.argmax()), name, complaint)
        raise SimschedError(f"{error} Head the column as in '{name} (h)', or give --time-unit.")
