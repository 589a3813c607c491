"""From a file or a frame to a log that can be run."""

from pathlib import Path
from typing import Any

from simsched.core.errors import SimschedError
from simsched.tables import options
from simsched.tables.files.side_tables import SideTable, side_tables

from .cases import Read, read_cases
from .reading.events import load_log
from .reading.xes import is_xes
from .resources.hours import with_hours
from .resources.staffing import KINDS, with_side_tables


def read_log(source: Any) -> Read:
    """With what was inferred, and then what the user's side tables say."""
    read, sides = read_as_recorded(source)
    return read._replace(log=with_side_tables(read.log, sides))


def read_as_recorded(source: Any) -> tuple[Read, list[SideTable]]:
    """And the side tables, which are not yet applied."""
    events, given = load_log(source), options.current()
    read = read_cases(events, given.known, given.queue_from)
    if not any(map(read.log.measures, read.log.cases)):
        raise SimschedError("every case is still being worked on, so none has a flow time. Give the rows their ends.")
    workbook = Path(source) if isinstance(source, str | Path) and not is_xes(Path(source)) else None
    sides = side_tables(KINDS, workbook, [events.table.sheet])
    return read._replace(log=with_hours(read.log)), sides
