"""A pandas frame as a table, so that it meets the same checks as a file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .headings import Aliases, name_columns, tidy
from .table import TEXT, Table, require_columns


def is_frame(thing: object) -> bool:
    return type(thing).__name__ == "DataFrame" and hasattr(thing, "iloc")


def table_of_frame(frame: Any, required: Sequence[str], aliases: Aliases) -> Table:
    headings = [tidy(str(heading)) for heading in frame.columns]
    require_columns(headings, required, aliases)
    kept = name_columns(headings, aliases)
    columns = {name: _cells(frame.iloc[:, place]) for place, name in kept.items()}
    return Table(columns, np.arange(len(frame)) + 2, ".", {name: headings[place] for place, name in kept.items()})


def _cells(column: Any) -> np.ndarray:
    cells = np.strings.strip(np.array(list(map(str, column.tolist())), TEXT))
    cells[column.isna().to_numpy()] = ""
    return cells
