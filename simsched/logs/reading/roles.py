"""Checking a log's columns against their cells, and filling the roles that no heading named."""

import shlex
from dataclasses import replace

import numpy as np

from simsched.core.errors import listing, quoted, warn
from simsched.tables import options
from simsched.tables.headings import match_headings
from simsched.tables.table import FALSE, TEXT, TRUE, NotThisTable, Table
from simsched.tables.times.columns import holds_dates, sample_of
from simsched.tables.times.split_dates import holds_clocks

from .columns import ALIASES, TIMES
from .lifecycle import holds_lifecycle

SHARED_QUEUE = "Shared queue"  # the resource of a log that names none
_ZERO_CLOCKS = ["0:00", "00:00", "0:00:00", "00:00:00"]
_VAGUE_TIMES = ("time", "event_date", "date")
_GROUPS = ("org_group", "org_role", "group", "team", "assignment_group", "role", "department", "queue")


def with_roles_settled(table: Table) -> Table:
    """The table with a resource and a start or an end, or a refusal that says what is missing."""
    if table.headings.get("case") == "item" and "queue" in table and "resource" not in table:
        # The requests of a SimPy episode. Elsewhere, `requested` may well be a due date.
        table = table.renamed({"queue": "resource"} | ({} if "arrival" in table else {"requested": "arrival"}))
    table = _with_vague_time(_without_flag_as_time(table))
    if "start" not in table and "end" not in table:
        raise _lacks("the log has no column start or end. Say which they are with --column start=HEADING.")
    return _with_resource(_with_lifecycle(_with_time_of_each_event(_without_zero_clocks(table))))


def _lacks(message: str) -> NotThisTable:
    error = NotThisTable(message)
    error.matched, error.missing = 2, 1  # it is two columns nearer to a log than to a table of no known kind
    return error


def _without_flag_as_time(table: Table) -> Table:
    """A column headed `enabled` may hold yes and no."""
    if "enabled" in table and {cell.lower() for cell in sample_of(table, "enabled")} <= TRUE | FALSE:
        return table.renamed({"enabled": "is enabled"})
    return table


def _with_vague_time(table: Table) -> Table:
    """A heading such as `time` or `date` is the events' time only if nothing better is there and its cells fit."""
    if "start" in table or "end" in table:
        return table
    stamp = match_headings(list(table.columns), {"end": _VAGUE_TIMES}).get("end", "end")
    if stamp in table and any(holds_clocks(table, name) for name in table.columns if name != stamp):
        return table.renamed({stamp: "end"}) if holds_clocks(table, stamp) else table  # a date needs its time of day
    return table.renamed({stamp: "end"}) if holds_dates(table, stamp) or holds_clocks(table, stamp) else table


def _without_zero_clocks(table: Table) -> Table:
    """Telephone systems write 0:00:00 for what never happened, such as the start and end of an abandoned call."""
    if not (holds_clocks(table, "start") and holds_clocks(table, "end")):
        return table
    zero = {name: np.isin(table.columns[name], _ZERO_CLOCKS) for name in TIMES if name in table}
    if not (never := zero["start"] & zero["end"]).any():
        return table
    warn(f"{never.sum():,} rows start and end at 0:00:00, so that time is taken to mean that something did not happen.")
    zero |= {"start": never, "end": never}
    return replace(
        table, columns={**table.columns, **{n: np.where(own, "", table.columns[n]) for n, own in zero.items()}}
    )


def _with_time_of_each_event(table: Table) -> Table:
    """A ticket's history repeats when the ticket was resolved on every row. Each row's own time is another column."""
    if "start" in table or "end" in options.current().columns:
        return table
    cases = table.columns["case"].tolist()

    def is_per_case(name: str) -> bool:
        return len(set(zip(cases, table.columns[name].tolist()))) == len(set(cases))

    if len(set(cases)) == len(cases) or not is_per_case("end"):
        return table
    varying = [
        name for name in table.columns if name not in ALIASES and holds_dates(table, name) and not is_per_case(name)
    ]
    if len(varying) != 1:
        return table
    end = table.headings.get("end", "end")
    warn(
        f"column {end} is the same on all rows of a case, so {varying[0]} is read as the time of each row. "
        f"To use {end} all the same, give --column {shlex.quote(f'end={end}')}."
    )
    return table.renamed({"end": f"case:{end}", varying[0]: "end"})


def _with_lifecycle(table: Table) -> Table:
    if "lifecycle" in table or ("start" in table and "end" in table):
        return table
    others = (name for name in table.columns if name == "activity" or name not in ALIASES)
    name = next((name for name in others if holds_lifecycle(table.columns[name])), None)
    if name is None or len(set(table.columns["case"].tolist())) == len(table):
        return table
    warn(f"column {table.headings[name]} is read as the lifecycle: what happened at each row's time.")
    return table.renamed({name: "lifecycle"})


def _with_resource(table: Table) -> Table:
    """Where the log does not name who did the work, the queue is that of the group, or of the activity, or of all."""
    if (table.texts("resource") != "").any() or not len(table):
        return table
    others = [name for name in table.columns if name not in ALIASES and (table.columns[name] != "").any()]
    if group := match_headings(others, {"group": _GROUPS}).get("group"):
        warn(f"the log names no resource, so each {table.headings[group]} is taken for one, with its own queue.")
        return table.without("resource").renamed({group: "resource"})
    if "resource" in table:
        warn("no row names its resource, so nothing queues, and no policy decides anything. Fill the column in.")
        return table
    if not any(name in table for name in ("activity", "arrival", "enabled", "lifecycle")):
        raise _lacks(
            f"the log has no column resource. It has {listing(map(quoted, table.headings.values()))}. Say which it is "
            "with --column resource=HEADING, or give a column arrival, so that all cases can share one queue."
        )
    queues = "each activity is taken to have one shared queue" if "activity" in table else "all cases share one queue"
    warn(
        f"the log has no column resource, so {queues}, served by as many as were seen at work at once. "
        "If a column says who did the work, name it with --column resource=HEADING."
    )
    cells = table.columns["activity"] if "activity" in table else np.full(len(table), SHARED_QUEUE, TEXT)
    headings = {**table.headings, "resource": table.headings.get("activity", "resource")}
    return replace(table, columns={**table.columns, "resource": cells}, headings=headings)
