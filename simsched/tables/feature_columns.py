"""What a column of a user's table holds: numbers, yes and no, categories, or mere names."""

import re
from dataclasses import replace

import numpy as np

from simsched.core.errors import warn

from .headings import heading_words
from .numbers import MISSING, parse_number
from .table import TEXT, Table
from .times.dates import parse_date
from .times.units import lengths, seconds_in, unit_in

HOUR = 3600.0

_YES, _NO = {"true", "yes", "y", "x", "wahr", "vrai"}, {"false", "no", "n", "falsch", "faux"}
_NUMBERED = "order|ticket|serial|invoice|case|job|task|row|record|part|lot|batch|item|customer|tracking|phone"
_IDENTIFIER = re.compile(rf"(.* )?(id|uuid|guid|ref|reference|({_NUMBERED}) (no|nr|num|number))|id .*|unnamed \d+")
_SIGN = re.compile("[$€£¥₹%]")
_FEW = 12  # up to so many different lengths of time, such as 24h and 48h, are taken for categories
_REMARK = re.compile(r"(.* )?(notes?|comments?|remarks?)")


def names_an_id(heading: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(" ".join(heading_words(heading))))


def names_a_remark(heading: str) -> bool:
    return bool(_REMARK.fullmatch(" ".join(heading_words(heading))))


def reads_as_amount(text: str) -> bool:
    """Whether a name would be taken for a number or a time, unless marked as text in a spreadsheet's way: '101."""
    return text[:1] in "0123456789.+-" and bool(
        parse_number(text) is not None
        or parse_number(text, ",") is not None
        or parse_date(text, True)
        or parse_date(text, False)
        or _length(text) is not None
    )


def _length(text: str) -> float | None:
    """Returns hours for 8:30. A timedelta that pandas has written gives seconds, as the timedelta itself does."""
    if ":" not in text or (seconds := seconds_in(text)) is None:
        return None
    return seconds if "day" in text else seconds / HOUR


def feature_column(table: Table, name: str) -> np.ndarray:
    """Returns a column as a feature: numbers, hours for 8:30, 1 and 0 for yes and no, or else categories as typed."""
    cells = table.columns[name]
    if marked := {cell for cell in set(cells[np.strings.startswith(cells, "'")].tolist()) if reads_as_amount(cell[1:])}:
        return np.array([cell[1:] if cell in marked else cell for cell in cells.tolist()], TEXT)
    if names_an_id(name) or name in table.categories or _are_codes(cells):
        return cells
    values, unread = table.try_numbers(name)
    if not unread.any():
        return values
    spellings = set(cells.tolist())
    blanks = {cell for cell in spellings if cell.lower() in MISSING - {"none"}}
    if (amounts := _other_amounts(table, name, spellings - blanks, unread)) is not None:
        return amounts
    words = {cell.lower() for cell in spellings - blanks}
    if words <= _YES | _NO | {"0", "1"} and words != {"x", "y"}:
        return _yes_or_no(cells, spellings, set() if words == {"x"} else blanks)  # beside ticks, empty means no
    if not names_a_remark(name):
        _check_categories(table, name, values, unread, in_several_cases=len(words) < len(spellings - blanks))
    # NA beside other words is as likely to be North America, and either way is a category of its own.
    return np.where(np.isin(cells, list(blanks - {"NA"}) or [""]), "", cells)


def _yes_or_no(cells: np.ndarray, spellings: set[str], unknown: set[str]) -> np.ndarray:
    read = {cell: np.nan if cell in unknown else float(cell.lower() in _YES | {"1"}) for cell in spellings}
    return np.fromiter(map(read.__getitem__, cells.tolist()), float, len(cells))


def _other_amounts(table: Table, name: str, filled: set[str], unread: np.ndarray) -> np.ndarray | None:
    """Reads lengths of time, money or percentages. `filled` are the distinct cells, and `unread` marks non-numbers."""
    cells, words = table.columns[name], {cell.lower() for cell in filled}
    if all(_length(word) is not None for word in words):
        read = {word: _length(word) for word in words}
        return np.array([read.get(cell, np.nan) for cell in cells.tolist()], float)
    if all(":" in cell and seconds_in(cell) is not None for cell in set(cells[unread].tolist())):
        return lengths(table, name, unit_in(name) or "hours")
    if (amounts := _with_signs_dropped(table, name, filled)) is not None:
        return amounts
    if len(words) > _FEW and all(seconds_in(word) is not None for word in words):
        return lengths(table, name, unit_in(name) or "hours")
    return None


def _check_categories(table: Table, name: str, values: np.ndarray, unread: np.ndarray, in_several_cases: bool) -> None:
    if unread.sum() < np.isfinite(values).sum():
        remedy = f"Correct it or empty the cell, or leave the column out with --ignore {name!r}."
        raise table.error(int(unread.argmax()), name, f"stands in a column of numbers. {remedy}")
    if in_several_cases:
        warn(f"column {name} spells one category in several letter cases; they are taken as one.")


def _with_signs_dropped(table: Table, name: str, spellings: set[str]) -> np.ndarray | None:
    """Reads amounts that are all in one currency, or all percentages. Returns None for any other column."""
    signs = set(_SIGN.findall("".join(spellings)))
    if len(signs) != 1:
        return None
    bare = np.strings.strip(np.strings.replace(table.columns[name], signs.pop(), ""))
    values, unread = replace(table, columns={**table.columns, name: bare}, typed=False).try_numbers(name)
    return None if unread.any() or np.isnan(values).all() else values


def _are_codes(cells: np.ndarray) -> bool:
    """Whether any cell has leading zeros, like 007, which nobody writes for an amount."""
    padded = cells[np.strings.startswith(cells, "0")]
    return bool((np.strings.isdigit(padded) & (np.strings.str_len(padded) >= 3)).any())
