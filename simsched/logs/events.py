"""Reading an event log: who worked on which case, from when until when."""

from collections import defaultdict, deque
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.core.schedule import Entry, Schedule
from simsched.tables.files import read_table
from simsched.tables.frames import is_frame, table_of_frame
from simsched.tables.headings import Aliases
from simsched.tables.table import Table
from simsched.tables.time_columns import Dates, calendar_days, holds_dates, read_dates

from .xes import is_xes, read_xes

_WHEN = ("timestamp", "time", "datetime", "date_time", "at", "on", "date", "")
_WORKERS = tuple(f"{who}_{ending}" for who in ("worker", "operator", "employee") for ending in ("id", "name", ""))
_REQUIRED = ("case", "resource")


def _timed(*verbs: str) -> tuple[str, ...]:
    return tuple(f"{verb}_{ending}" for ending in _WHEN for verb in verbs)


ALIASES: Aliases = {
    "case": (
        "case_concept_name",
        *(
            f"{noun}_{ending}"
            for noun in ("case", "ticket", "job", "work_order", "order", "incident", "issue", "lot", "trace", "patient")
            for ending in ("id", "no", "number", "key", "")
        ),
    ),
    "activity": ("concept_name", "activity_name", "operation", "task", "task_name", "event", "step", "process_step"),
    "resource": (
        *("org_resource", "resource_id", "resource_name", "machine", "machine_id", "work_center", "work_centre"),
        *("workstation", "station", "agent", "assignee", "assigned_to", "server", "user", *_WORKERS),
    ),
    "start": (*_timed("start", "started", "begin"), "actual_start", "time_start"),
    "end": (
        *_timed("end", "ended", "complete", "completed", "completion", "finish", "finished", "resolved", "closed"),
        *("actual_end", "time_end", "time_complete", "time_timestamp", "timestamp"),
    ),
    "arrival": _timed("arrival", "arrived", "queued", "enqueued", "created", "opened", "release", "released"),
    "performer": _WORKERS,
    "lifecycle": ("lifecycle_transition", "transition"),
}
_BEGINS, _ENDS = {"start", "started", "resume"}, {"complete", "completed", "end", "suspend", "ate_abort", "pi_abort"}


@dataclass(frozen=True, eq=False)
class EventLog:
    """A value for each stretch of work. With dates, times are seconds since 1970; else the log's own numbers."""

    table: Table
    start: Dates
    end: np.ndarray  # infinite for work that was still going on
    arrival: np.ndarray  # NaN where the log does not say
    calendar: bool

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
    if is_frame(source):
        table = table_of_frame(source, _REQUIRED, ALIASES)
    elif is_xes(Path(source)):
        table = read_xes(Path(source), _REQUIRED, ALIASES)
    else:
        table = read_table(Path(source), _REQUIRED, ALIASES)
    if "start" not in table and "end" not in table:
        raise SimschedError("the log has no column start or end. Say which they are with --column start=HEADING.")
    if not len(table):
        raise SimschedError("the log has a header and no rows. Export it again.")
    table.texts("case", required=True)
    times, calendar = _times(table)
    log = EventLog(table, times["start"], times["end"].instant, times["arrival"].instant, calendar)
    if "lifecycle" in table and ("start" not in table or "end" not in table):
        log = _paired(log, times["end" if "end" in table else "start"])
    elif "end" in table:
        log = replace(log, end=np.where(np.isnan(log.end), np.inf, log.end))
    return _completed(log, times["end"])


def _times(table: Table) -> tuple[dict[str, Dates], bool]:
    names = ["start", "end", "arrival"]
    if holds_dates(table, "start") or holds_dates(table, "end"):
        return dict(zip(names, read_dates(table, names))), True
    numbers = {}
    for name in names:
        values, unread = table.try_numbers(name) if name in table else (np.full(len(table), np.nan), np.zeros(1, bool))
        if (unread := unread | np.isinf(values)).any():
            raise table.error(int(unread.argmax()), name, "is not a time. Write a number, or like 2024-03-31 14:05.")
        numbers[name] = values
    earliest = np.nanmin([np.inf, *(np.nanmin(values, initial=np.inf) for values in numbers.values())])
    # Unix time in seconds or milliseconds, from 2001 to 2096.
    scale = next((scale for scale in (1, 1000) if 1e9 <= earliest / scale < 4e9), None)
    return {name: Dates(v / (scale or 1), v / (scale or 1)) for name, v in numbers.items()}, scale is not None


def _paired(log: EventLog, stamps: Dates) -> EventLog:
    """Where starts and ends are events of their own, each end closes the oldest open start of its activity."""
    table = log.table
    kinds = np.strings.lower(table.texts("lifecycle", required=False)).tolist()
    keys = list(zip(table.texts("case").tolist(), table.texts("activity").tolist()))
    resources = table.texts("resource").copy()
    start = Dates(np.full(len(table), np.nan), np.full(len(table), np.nan))
    end, arrival = np.full(len(table), np.inf), log.arrival.copy()
    running: dict[tuple[str, str], deque[int]] = defaultdict(deque)
    queued: dict[tuple[str, str], float] = {}
    begun = np.arange(len(table))
    for row in np.lexsort((np.isin(kinds, list(_ENDS)), stamps.instant)).tolist():
        key, kind = keys[row], kinds[row]
        if kind == "schedule":
            queued[key] = stamps.instant[row]
        elif kind in _BEGINS:
            running[key].append(row)
            arrival[row] = queued.pop(key, arrival[row])
        elif kind in _ENDS or not kind:
            # The closing event stands for the pair, since it carries what was reported.
            own = next((other for other in running[key] if resources[other] == resources[row]), None)
            begun[row] = first = own if own is not None else running[key][0] if running[key] else row
            if first != row:
                running[key].remove(first)
                start.instant[row], start.clock[row] = stamps.instant[first], stamps.clock[first]
            end[row], arrival[row] = stamps.instant[row], arrival[first]
    for row in (row for rows in running.values() for row in rows):
        start.instant[row], start.clock[row] = stamps.instant[row], stamps.clock[row]
    columns = {name: np.where(cells == "", cells[begun], cells) for name, cells in table.columns.items()}
    columns["resource"] = np.where(resources[begun] == "", resources, resources[begun])
    return EventLog(replace(table, columns=columns), start, end, arrival, log.calendar)


def _completed(log: EventLog, ends: Dates) -> EventLog:
    """Rows with one time take no time, and rows with none are not work."""
    if (backwards := log.end < log.start.instant).any():
        remedy = "Correct it; if the clocks went back then, give --time-zone."
        raise log.table.error(int(backwards.argmax()), "end", f"is before the start. {remedy}")
    unstarted = np.isnan(log.start.instant) & np.isfinite(log.end)
    start = Dates(np.where(unstarted, log.end, log.start.instant), np.where(unstarted, ends.clock, log.start.clock))
    start = start._replace(clock=np.where(np.isnan(start.clock), start.instant, start.clock))
    keep = ~np.isnan(start.instant)
    if not keep.any():
        raise SimschedError("no row of the log has a start or an end. Export it with its times.")
    if instant := int((unstarted | (keep & np.isnan(log.end))).sum()):
        warn(f"{instant:,} of the log's events have only a start or only an end, and are taken to last no time.")
    table = replace(log.table, columns={n: c[keep] for n, c in log.table.columns.items()}, lines=log.table.lines[keep])
    end = np.where(np.isnan(log.end), start.instant, log.end)[keep]
    return EventLog(table, Dates(start.instant[keep], start.clock[keep]), end, log.arrival[keep], log.calendar)
