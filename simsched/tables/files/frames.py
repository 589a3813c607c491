"""A pandas frame as a table, so that it meets the same checks as a file."""

from collections.abc import Sequence
from datetime import timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from simsched.tables.headings import Aliases, name_columns, tidy
from simsched.tables.numbers import may_group_thousands
from simsched.tables.roles import with_roles
from simsched.tables.table import TEXT, Table, require_columns, require_size


def is_frame(thing: object) -> bool:
    return type(thing).__name__ == "DataFrame" and hasattr(thing, "iloc")


def table_of_frame(frame: Any, required: Sequence[str], aliases: Aliases) -> Table:
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    headings = [tidy(" ".join(map(str, h)) if isinstance(h, tuple) else str(h)) for h in frame.columns]
    require_columns(headings, required, aliases)
    kept = name_columns(headings, aliases, required)
    require_size(len(frame), len(kept))
    given = {name: frame.iloc[:, place] for place, name in kept.items()}
    columns = {name: cells_of(column) for name, column in given.items()}
    texts = (cell for c in given.values() if c.dtype.kind in "OU" for cell in c.tolist() if isinstance(cell, str))
    table = Table(
        columns,
        np.arange(len(frame)) + 2,
        ".",
        {name: headings[place] for place, name in kept.items()},
        typed=True,
        as_text=frozenset(filter(may_group_thousands, texts)),
        units={name: "seconds" for name, column in given.items() if _holds_lengths(column)},
        categories=frozenset(name for name, column in given.items() if _holds_codes(column)),
    )
    return with_roles(table, required, aliases)


def cells_of(column: Any) -> np.ndarray:
    """Returns a column as text. A length of time is in seconds, a period is its start, an interval its middle."""
    import pandas

    if isinstance(column.dtype, pandas.IntervalDtype):
        column = pandas.Series(column.array.mid)
    missing, lengths = column.isna().to_numpy(bool), _holds_lengths(column)

    def text(value: Any) -> str:
        if isinstance(value, np.timedelta64 | timedelta):
            seconds = str(pandas.Timedelta(value).total_seconds())
            return seconds if lengths else f"{seconds} s"
        if isinstance(value, pandas.Period):
            return str(value.start_time).removesuffix(" 00:00:00")
        if isinstance(value, bytes):
            return value.decode(errors="replace")
        return str(float(value) if isinstance(value, Fraction) else value)

    spelling = str if column.dtype.kind in "biuf" else text
    cells = np.strings.strip(np.array(list(map(spelling, column.tolist())), TEXT))
    cells[missing] = ""
    return cells


def _holds_lengths(column: Any) -> bool:
    if column.dtype.kind != "O" or (filled := column.dropna()).empty:
        return column.dtype.kind == "m"
    return all(isinstance(value, np.timedelta64 | timedelta) for value in filled)


def _holds_codes(column: Any) -> bool:
    """Whether the column has unordered categories that are written in digits. Those are names, not amounts."""
    if column.dtype.name != "category" or column.dtype.ordered:
        return False
    kinds = column.dtype.categories
    return kinds.inferred_type == "integer" or (kinds.inferred_type == "string" and kinds.str.isdigit().any())
