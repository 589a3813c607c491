"""A pandas frame as a table, so that it meets the same checks as a file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simsched.core.errors import SimschedError

from .demonstrations import TEXT
from .table import Aliases, Table, match_headings, missing_columns


def is_frame(thing: object) -> bool:
    return type(thing).__name__ == "DataFrame" and hasattr(thing, "iloc")


def table_of_frame(frame: Any, required: Sequence[str], aliases: Aliases) -> Table:
    headings = [" ".join(str(heading).split()) for heading in frame.columns]
    ours = {heading: name for name, heading in match_headings(headings, aliases).items()}
    if not set(required) <= set(ours.values()):
        raise missing_columns(headings, required, aliases)
    if len(set(headings)) < len(headings):
        raise SimschedError("two columns have the same heading. Rename or remove one.")
    columns = {ours.get(heading, heading): _cells(frame.iloc[:, place]) for place, heading in enumerate(headings)}
    return Table(columns, np.arange(len(frame)) + 2, ".")


def _cells(column: Any) -> np.ndarray:
    cells = np.strings.strip(np.array(list(map(str, column.tolist())), TEXT))
    cells[column.isna().to_numpy()] = ""
    return cells
