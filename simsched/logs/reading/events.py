"""Reading an event log: who worked on which case, from when until when."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.core.schedule import Entry, Schedule
from simsched.tables.files.frames import is_frame, table_of_frame
from simsched.tables.files.reader import read_table
from simsched.tables.headings import match_headings
from simsched.tables.names import one_spelling, without_decimals
from simsched.tables.table import FALSE, TEXT, TRUE, NotThisTable, Table
from simsched.tables.times.columns import Dates, calendar_days, holds_dates, sample_of
from simsched.tables.times.split_dates import holds_clocks

from .columns import ALIASES, REQUIRED
from .intervals import sifted
from .lifecycle import holds_lifecycle, paired
from .markers import without_markers
from .rows import Rows, Tally
from .times import timed_rows
from .xes import is_xes, read_xes

# `NA` and `Nan` may be people.
_NOBODY = re.compile(r"nan|NaN|(?i:#?n/a|<na>|null|none|not[ _]?set|unassigned|unknown|undefined|[-?])")


class Unserved(NamedTuple):
    """Work that stood in a queue and was never begun."""

    table: Table
    ready: np.ndarray
    left: np.ndarray  # infinite if it was still waiting when the log ends


@dataclass(frozen=True, eq=False)
class EventLog:
    """A value for each stretch of work. With dates, times are seconds since 1970; else the log's own numbers."""

    table: Table
    start: Dates
    end: np.ndarray  # infinite for work that was still going on
    arrival: np.ndarray  # of the case or of this work; NaN where the log does not say
    calendar: bool
    enabled: np.ndarray  # when it joined its queue, whatever else its case was doing; NaN likewise
    unserved: Unserved
    passed_over: Mapping[str, int]  # the file's rows that are not in `table`, by reason; the unserved are among them
    skipped_lines: tuple[int, ...]  # of impossible rows

    @property
    def rows_read(self) -> int:
        return len(self.table) + sum(self.passed_over.values())

    def schedule(self) -> Schedule:
        """For drawing: with dates, in days since 1970."""
        start = self.start.instant
        end = np.minimum(self.end, max(start.max(), self.end[np.isfinite(self.end)].max(initial=-np.inf)))
        if self.calendar:
            start, end = calendar_days([self.start, Dates(end, end)])
        activities, cases, resources = (self.table.texts(name).tolist() for name in ("activity", "case", "resource"))
        rows = zip(activities, cases, resources, start.tolist(), end.tolist())
        return tuple(Entry(activity or case, case, "", resource, a, b) for activity, case, resource, a, b in rows)


def load_log(source: Any) -> EventLog:
    tally = Tally()
    table = _with_names(_table_of(source), tally)
    rows, calendar = timed_rows(table, tally)
    rows = without_markers(rows, tally)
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
    if is_frame(source):
        table = table_of_frame(source, REQUIRED, ALIASES)
    elif is_xes(Path(source)):
        table = read_xes(Path(source), REQUIRED, ALIASES)
    else:
        table = read_table(Path(source), REQUIRED, ALIASES)
    table = _by_content(table)
    if "start" not in table and "end" not in table:
        error = NotThisTable("the log has no column start or end. Say which they are with --column start=HEADING.")
        error.matched, error.missing = len(REQUIRED), 1
        raise error
    if not len(table):
        raise SimschedError("the log has a header and no rows. Export it again.")
    return table


def _by_content(table: Table) -> Table:
    """For the columns whose headings are too vague to go by."""
    if "enabled" in table and {cell.lower() for cell in sample_of(table, "enabled")} <= TRUE | FALSE:
        table = table.renamed({"enabled": "is enabled"})
    if "start" not in table and "end" not in table:
        stamp = match_headings(list(table.columns), {"end": ("time", "event_date", "date")}).get("end", "end")
        table = table.renamed({stamp: "end"}) if holds_dates(table, stamp) or holds_clocks(table, stamp) else table
    if "lifecycle" not in table and ("start" in table) != ("end" in table):
        others = (name for name in table.columns if name == "activity" or name not in ALIASES)
        name = next((name for name in others if holds_lifecycle(table.columns[name])), None)
        if name is not None and len(set(table.columns["case"].tolist())) < len(table):
            warn(f"column {table.headings[name]} is read as the lifecycle: what happened at each row's time.")
            table = table.renamed({name: "lifecycle"})
    return table


def _with_names(table: Table, tally: Tally) -> Table:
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
    """Rows with one time take no time."""
    if not len(rows.table):
        raise SimschedError("no row of the log has a start or an end. Export it with its times.")
    if instant := int((np.isnan(rows.start) | np.isnan(rows.end)).sum()):
        warn(f"{instant:,} of the log's events have only a start or only an end, and are taken to last no time.")
    return replace(rows, start=np.fmin(rows.start, rows.end), end=np.fmax(rows.start, rows.end))
