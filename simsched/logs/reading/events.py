"""Reading an event log: who worked on which case, from when until when."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.core.schedule import Entry, Schedule
from simsched.tables.files.frames import is_frame, table_of_frame
from simsched.tables.files.reader import read_table
from simsched.tables.names import one_spelling, without_decimals
from simsched.tables.table import TEXT, NotThisTable, Table
from simsched.tables.times.columns import Dates, calendar_days

from .columns import ALIASES, REQUIRED
from .intervals import sifted
from .lifecycle import paired
from .markers import without_markers
from .other_times import with_other_times
from .roles import with_roles_settled
from .rows import Rows, Tally
from .times import timed_rows
from .xes import is_xes, read_xes

# What systems write when no resource is known. `NA` and `Nan` are not among them, since they may be people's names.
_NOBODY = re.compile(
    r"nan|NaN|(?i:#?n/a|<na>|null|none|not[ _]?set|no[ _]?(?:server|agent)|unassigned|unknown|undefined|[-?])"
)


class Unserved(NamedTuple):
    """Work that stood in a queue and was never begun."""

    table: Table
    ready: np.ndarray
    left: np.ndarray  # infinite if it was still waiting when the log ends


@dataclass(frozen=True, eq=False)
class EventLog:
    """A log with one row for each stretch of work. Each array has a value for each row.

    Attributes:
        table: The cells of the rows.
        start: When the work began.
        end: When it ended; infinite if it was still going on.
        arrival: When the case or this work arrived; NaN where the log does not say.
        calendar: Whether times are seconds since 1970. Otherwise they are the log's own numbers.
        enabled: When the work joined its queue, whatever else its case was doing; NaN where the log does not say.
        unserved: The work that queued and was never begun.
        passed_over: How many of the file's rows are not in `table`, by reason. The unserved are among them.
        skipped_lines: The lines of the impossible rows that were skipped.
    """

    table: Table
    start: Dates
    end: np.ndarray
    arrival: np.ndarray
    calendar: bool
    enabled: np.ndarray
    unserved: Unserved
    passed_over: Mapping[str, int]
    skipped_lines: tuple[int, ...]

    @property
    def rows_read(self) -> int:
        return len(self.table) + sum(self.passed_over.values())

    def schedule(self) -> Schedule:
        """The rows as a schedule to draw. If the log has dates, its times are in days since 1970."""
        start = self.start.instant
        end = np.minimum(self.end, max(start.max(), self.end[np.isfinite(self.end)].max(initial=-np.inf)))
        if self.calendar:
            start, end = calendar_days([self.start, Dates(end, end)])
        activities, cases, resources = (self.table.texts(name).tolist() for name in ("activity", "case", "resource"))
        rows = zip(activities, cases, resources, start.tolist(), end.tolist())
        return tuple(Entry(activity or case, case, "", resource, a, b) for activity, case, resource, a, b in rows)


def load_log(source: Any) -> EventLog:
    """Reads a table, an XES file or a pandas frame."""
    tally = Tally()
    table = _with_names(_table_of(source), tally)
    rows, calendar = timed_rows(table, tally)
    rows = without_markers(with_other_times(rows, calendar), tally)
    if "lifecycle" in table and ("start" not in table or "end" not in table):
        rows, unserved = paired(rows, tally)
    else:
        rows, unserved = sifted(rows, tally)
    waits = rows.take(unserved)
    ready = np.where(np.isnan(waits.enabled), waits.arrival, waits.enabled)
    rows = _completed(rows.take(tally.keep_others(unserved, "work that was queued and never begun")))
    start, arrival = Dates(rows.start, rows.start + rows.ahead), np.fmin(rows.arrival, rows.enabled)
    rest = Unserved(waits.table, ready, waits.end), dict(tally.passed_over), tuple(sorted(tally.skipped_lines))
    return EventLog(rows.table, start, rows.end, arrival, calendar, rows.enabled, *rest)


def _table_of(source: Any) -> Table:
    def read(required: tuple[str, ...]) -> Table:
        if is_frame(source):
            return table_of_frame(source, required, ALIASES)
        return (read_xes if is_xes(Path(source)) else read_table)(Path(source), required, ALIASES)

    try:
        table = read(REQUIRED)
    except NotThisTable as error:
        table = _without_resource_column(read, error)
    table = with_roles_settled(table)
    if not len(table):
        raise SimschedError("the log has a header and no rows. Export it again.")
    return table


def _without_resource_column(read: Callable[[tuple[str, ...]], Table], refusal: NotThisTable) -> Table:
    for time in ("start", "end"):
        with suppress(NotThisTable):
            return read(("case", time))
    raise refusal


def _with_names(table: Table, tally: Tally) -> Table:
    """The table with each name in one spelling, and with an empty cell wherever the resource is not known."""
    table = table.take(tally.keep_possible(table, table.columns["case"] == "", "case", "is empty", "Fill it in"))
    columns = dict(table.columns)
    for name in ("resource", "performer"):
        if name in table:
            cells = table.columns[name].tolist()
            people = {cell: "" if _NOBODY.fullmatch(cell) else without_decimals(cell) for cell in set(cells)}
            columns[name] = np.array([people[cell] for cell in cells], TEXT)
    table = replace(table, columns=columns)
    names = {name: one_spelling(table, name) for name in ("case", "activity", "resource", "performer") if name in table}
    return replace(table, columns=columns | names)


def _completed(rows: Rows) -> Rows:
    """Gives each row both a start and an end. A row that has only one of them takes no time."""
    if not len(rows.table):
        raise SimschedError("no row of the log has a start or an end. Export it with its times.")
    if instant := int((np.isnan(rows.start) | np.isnan(rows.end)).sum()):
        warn(f"{instant:,} of the log's events have only a start or only an end, and are taken to last no time.")
    return replace(rows, start=np.fmin(rows.start, rows.end), end=np.fmax(rows.start, rows.end))
