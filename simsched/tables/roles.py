"""The one path from a table's headings and cells to the role of each column, for every kind of table.

A heading proposes a role (see `headings`), and the column's cells must bear it out.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from simsched.core.errors import quoted, warn

from . import options
from .headings import Aliases, match_headings, name_columns, plain_heading
from .table import FALSE, TRUE, Table
from .times.columns import holds_dates, sample_of

# A role's name means the same in every kind of table, so what its cells hold is said once, here.
MOMENTS = frozenset({"start", "end", "arrival", "enabled", "release", "due", "deadline", "actual_start", "actual_end"})
LENGTHS = frozenset({"duration", "setup", "lag", "service", "max_duration"})
AMOUNTS = frozenset({"quantity", "demand", "lat", "lon", "x", "y", "speed", "capacity"})

_DIGIT = re.compile(r"\d")


def with_roles(table: Table, required: Sequence[str], aliases: Aliases) -> Table:
    """Returns the table with each column that has a role under the role's name, and the others under their headings.

    The table may have been read with other roles before. A required role keeps its column even if the cells do not
    fit, so that its reader can name the first bad cell.
    """
    columns = {table.headings.get(name, name): name for name in table.columns}
    proposed = matched = match_headings(list(columns), aliases)
    unfit: dict[str, str] = {}
    while wrong := {h: role for role, h in matched.items() if not _counts(table, columns[h], h, role)}:
        unfit |= wrong
        matched = match_headings([heading for heading in columns if heading not in unfit], aliases)
    for role in proposed.keys() - matched.keys():
        if role in required:
            del unfit[proposed[role]]
        else:
            cell = sample_of(table, columns[proposed[role]])[0]
            warn(f"the column {proposed[role]} is not read as {role}, since it holds values such as {quoted(cell)}.")
    names = list(columns.values())
    kept = name_columns(list(columns), aliases, required, unfit)
    table = replace(table, headings={name: heading for heading, name in columns.items()})
    return table.renamed({names[position]: name for position, name in kept.items()})


def without_roles(table: Table, roles: Sequence[str]) -> Table:
    """Returns the table with those columns back under their own headings."""
    return table.renamed({role: table.headings[role] for role in roles if role in table})


def cells_fit(table: Table, column: str, role: str) -> bool:
    """Whether the column could hold that role. The test is lenient: the reader reports a few bad cells."""
    if role not in MOMENTS | LENGTHS | AMOUNTS or not (sample := sample_of(table, column)):
        return True
    if role in MOMENTS and {cell.lower() for cell in sample} <= TRUE | FALSE:
        # 0 and 1 are times in a table that counts in plain numbers, but not beside dates.
        return any(map(_DIGIT.search, sample)) and not any(holds_dates(table, other) for other in table.columns)
    if role not in MOMENTS and holds_dates(table, column):
        return False
    return any(map(_DIGIT.search, sample))


def _counts(table: Table, column: str, heading: str, role: str) -> bool:
    """A heading always counts if it is the role's own name, or if the user chose it."""
    return (
        plain_heading(heading) == plain_heading(role)
        or role in options.current().columns
        or cells_fit(table, column, role)
    )
