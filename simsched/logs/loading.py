"""From a file or a frame to a log that can be run."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from simsched.core.errors import SimschedError, listing, warn
from simsched.tables import options
from simsched.tables.files.side_tables import SideTable, side_tables

from .cases import Read, read_cases
from .reading.events import load_log
from .reading.xes import is_xes
from .resources.hours import resources_without_times, with_hours
from .resources.staffing import KINDS, with_side_tables


def read_log(source: Any) -> Read:
    """The log with its inferred pools and hours, changed as the user's side tables say."""
    read, sides = read_as_recorded(source)
    return read._replace(log=with_side_tables(read.log, sides))


def read_as_recorded(source: Any, keep: Collection[str] = ()) -> tuple[Read, list[SideTable]]:
    """The log with its inferred pools and hours, and the user's side tables, which are not yet applied to it."""
    events, given = load_log(source), options.current()
    read = read_cases(events, given.known, given.queue_from, keep)
    if not any(map(read.log.measures, read.log.cases)):
        raise SimschedError("every case is still being worked on, so none has a flow time. Give the rows their ends.")
    workbook = Path(source) if isinstance(source, str | Path) and not is_xes(Path(source)) else None
    sides = side_tables(KINDS, workbook, [events.table.sheet])
    if dates_only := resources_without_times(read.log):
        warn(
            f"the rows of {listing(sorted(dates_only))} start at midnight, so they seem to hold a date and no time of "
            "day. No working hours are inferred from them, and their waits are known only to within a day."
        )
    return read._replace(log=with_hours(read.log)), sides
