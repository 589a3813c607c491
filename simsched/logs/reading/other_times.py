"""Columns of times that have no role. One of them may be the start, the end or the arrival that the log lacks."""

import shlex
from dataclasses import replace

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.tables import options
from simsched.tables.feature_columns import HOUR
from simsched.tables.headings import heading_words
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates, read_dates
from simsched.tables.times.split_dates import holds_clocks
from simsched.tables.times.units import clock_times

from .columns import ALIASES, PLANNED
from .rows import Rows

_DAY = 24 * HOUR
_NEARLY_ALL = 0.95  # of the rows must fit a role, which leaves room for typing errors


def with_other_times(rows: Rows, calendar: bool) -> Rows:
    """Takes a time between each row's arrival and end for its missing start, and notes other times that may matter."""
    table = rows.table
    if "lifecycle" in table or not len(table):
        return rows
    unused = (name for name in table.columns if name not in ALIASES and name not in options.current().known)
    for name in (name for name in unused if not PLANNED & set(heading_words(name))):
        if (times := _times(rows, name, calendar)) is None or (role := _fitting_role(rows, times)) is None:
            continue
        heading = table.headings.get(name, name)
        flag = f"--column {shlex.quote(f'{role}={heading}')}"
        if role == "start" and not np.isnan(rows.start).all():
            both = f"--column {shlex.quote(f'arrival={table.headings.get(role, role)}')} {flag}"
            warn(f"column {heading} lies between the start and the end on each row. If work begins then, give {both}.")
        elif role == "start" and not np.isnan(rows.arrival).all():
            warn(
                f"column {heading} lies between the arrival and the end on each row, so it is read as the start, as "
                f"with {flag}. If it is something else, give --ignore {shlex.quote(heading)}."
            )
            rows = replace(rows, table=rows.table.renamed({name: "start"}), start=times)
        else:
            warn(f"column {heading} holds times too, and is not used for the queues. If it is the {role}, give {flag}.")
    return rows


def _times(rows: Rows, name: str, calendar: bool) -> np.ndarray | None:
    """The column on the scale of the log's own times, or None if it does not hold times of day."""
    table = rows.table
    try:
        if calendar and holds_dates(table, name):
            dates = read_dates(table, [name])[0]
            return dates.instant if (dates.clock % _DAY > 0).any() else None
        if not holds_clocks(table, name):
            return None
        seconds = clock_times(table, name)
    except SimschedError:
        return None  # whoever reads the column as a feature reports its fault
    if not calendar:
        return seconds / HOUR
    return (np.fmin(rows.start, rows.end) + rows.ahead) // _DAY * _DAY + seconds - rows.ahead


def _fitting_role(rows: Rows, times: np.ndarray) -> str | None:
    """The missing role that these times could play, judging by their order within each row."""
    table, filled = rows.table, np.isfinite(times)
    if not filled.any() or _is_length(rows, times):
        return None

    def fits(earliest: np.ndarray | float, latest: np.ndarray | float) -> bool:
        return bool((~(times < earliest) & ~(times > latest))[filled].mean() >= _NEARLY_ALL)

    has_start, has_end = (not np.isnan(own).all() for own in (rows.start, rows.end))
    if not has_start and (times < rows.end).any() and fits(rows.arrival, rows.end):
        if not _same_for_each_case(table, times):
            return "start"
        return None if "arrival" in table else "arrival"
    if not has_end and (times > rows.start).any() and fits(rows.start, np.inf):
        return "end"
    if (
        "arrival" not in table
        and (times > rows.start).any()
        and (times < rows.end).any()
        and fits(rows.start, rows.end)
    ):
        return "start"  # and what was taken for the start is the arrival
    # An appointment is sometimes kept early, so most rows are enough here.
    if "arrival" not in table and "enabled" not in table and (times <= rows.start)[filled].mean() > 1 / 2:
        return "arrival" if (times < rows.start).any() else None
    return None


def _is_length(rows: Rows, times: np.ndarray) -> bool:
    """Whether cells such as 0:45 give each row's duration, and so are no time of day."""
    length = rows.end - rows.start
    return any(np.isclose(own, length).mean() > 1 / 2 for own in (times, (times + rows.ahead) % _DAY))


def _same_for_each_case(table: Table, times: np.ndarray) -> bool:
    cases = table.columns["case"].tolist()
    return len(set(zip(cases, times.tolist()))) == len(set(cases)) < len(cases)
