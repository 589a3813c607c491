"""An event log in figures that its owner can check, without rebuilding its queues."""

from pathlib import Path

import numpy as np

from simsched.logs.inspecting import totals
from simsched.logs.reading.columns import ALIASES
from simsched.logs.reading.events import load_log
from simsched.logs.reading.roles import SHARED_QUEUE
from simsched.logs.reading.xes import is_xes
from simsched.logs.resources.staffing import KINDS
from simsched.tables.files.side_tables import side_tables
from simsched.tables.formats import Survey, TableFormat


def survey(path: Path) -> Survey:
    events = load_log(path)
    sides = side_tables(KINDS, None if is_xes(path) else path, [events.table.sheet])
    # The reader drops a column once it has used it up, as it does a duration or the time beside a date.
    table = events.table
    if (table.texts("resource") == SHARED_QUEUE).all() or table.headings.get("resource") == table.headings.get(
        "activity"
    ):
        table = table.without("resource")  # the reader made this column up
    for name, heading in table.headings.items():
        if name not in table:
            table = table.with_column(name, np.full(len(table), "", table.columns["case"].dtype), heading)
    used = {*ALIASES, *(table.columns.keys() - events.table.columns.keys())}
    return Survey("log", table, used, totals(events), sides, others="feature")


TABLE_FORMAT = TableFormat(
    kind="log",
    noun="an event log",
    required=[("case", other, time) for other in ("resource", "activity", "arrival") for time in ("start", "end")],
    useful=("start", "end", "arrival", "activity", "resource"),
    aliases=ALIASES,
    survey=survey,
    sides=KINDS,
)
