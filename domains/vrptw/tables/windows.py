"""The time windows of stops, of which a stop may have several."""

import re
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError
from simsched.tables.table import TEXT, Table

from .measures import Hours, hours

_DASH = re.compile(r"\s*(?:[-\u2013\u2014]|\b(?:to|bis|a|à)\b)\s*")
_BETWEEN_WINDOWS = re.compile(r"\s*(?:[;|&\n]|,(?=\s|\d+:)|/(?=\s|\d+:)|\b(?:and|or|und)\b)\s*")

Gaps = tuple[tuple[float, float], ...]


class Windows(NamedTuple):
    hours: Hours  # from each stop's first opening to its last closing
    gaps: dict[int, Gaps]  # by row, the times between its windows, for the stops that have several


def read_windows(table: Table, by_the_clock: bool) -> Windows:
    """Reads the columns from and to or window, and likewise from_2 and to_2 or window_2."""
    rows, listed = _one_row_for_each_window(table)
    read = hours(listed, by_the_clock)
    if len(rows) == len(table):
        return Windows(read, {})
    opens, closes = read.opens[: len(table)].copy(), read.closes[: len(table)].copy()
    spans: dict[int, list[tuple[float, float]]] = {}
    for row, begin, end in zip(
        rows.tolist(), np.nan_to_num(read.opens), np.where(np.isnan(read.closes), np.inf, read.closes)
    ):
        spans.setdefault(row, []).append((float(begin), float(end)))
    gaps = {}
    for row in set(rows[len(table) :].tolist()):
        first, *later = sorted(spans[row])
        last, between = first[1], []
        for begin, end in later:
            between += [(last, begin)] * (begin > last)
            last = max(last, end)
        opens[row], closes[row], gaps[row] = first[0], np.nan if np.isinf(last) else last, tuple(between)
    return Windows(read._replace(opens=opens, closes=closes), gaps)


def _one_row_for_each_window(table: Table) -> tuple[np.ndarray, Table]:
    """Returns a table with from and to, and the stop's row for each of its rows. Each stop's first window leads."""
    if "window" in table and ("from" in table or "to" in table):
        raise SimschedError(f"the windows stand both in {table.headings['window']} and in from or to. Remove one.")
    if not table.columns.keys() & {"window", "window_2", "from_2", "to_2"}:
        return np.arange(len(table)), table
    listed = [first + second for first, second in zip(_pairs(table, ""), _pairs(table, "_2"))]
    pairs = [own[0] if own else ("", "") for own in listed] + [pair for own in listed for pair in own[1:]]
    rows = np.array([*range(len(table)), *(row for row, own in enumerate(listed) for _ in own[1:])], int)
    longer = table.take(rows)
    for name, cells in zip(("from", "to"), np.array(pairs, TEXT).reshape(-1, 2).T):
        longer = longer.with_column(name, cells, table.headings.get("window"))
    return rows, longer


def _pairs(table: Table, ending: str) -> list[list[tuple[str, str]]]:
    """Returns, for each row, the two ends of each of its windows as text."""
    if (column := f"window{ending}") not in table:
        ends = zip(table.texts(f"from{ending}").tolist(), table.texts(f"to{ending}").tolist())
        return [[pair] if any(pair) else [] for pair in ends]
    found = []
    for row, cell in enumerate(table.columns[column].tolist()):
        halves = [_DASH.split(window) for window in _BETWEEN_WINDOWS.split(cell) if window]
        if any(len(pair) != 2 for pair in halves):
            raise table.error(row, column, "is not a window. Write it like 08:00-12:00, or 08:00-12:00; 14:00-18:00.")
        found.append([(begin, end) for begin, end in halves])
    return found
