"""Parquet files, as columns of text like any other table."""

from pathlib import Path
from typing import Any

import numpy as np

from simsched.core.errors import SimschedError

from .headings import Aliases, name_columns, tidy
from .table import TEXT, Table, require_columns, require_size

_ROWS_AT_ONCE = 50_000


def read_parquet(path: Path, required: tuple[str, ...], aliases: Aliases) -> Table:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise SimschedError("reading Parquet needs an extra. Install it: pip install 'simsched[parquet]'") from None
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            # pandas saves a nameless index under such a heading.
            headings = ["" if name.startswith("__index_level_") else tidy(name) for name in file.schema_arrow.names]
            require_columns(headings, required, aliases)
            kept, rows = name_columns(headings, aliases), file.metadata.num_rows
            require_size(rows, len(kept))
            columns = {name: np.empty(rows, TEXT) for name in kept.values()}
            done = 0
            for batch in file.iter_batches(_ROWS_AT_ONCE):
                for position, name in kept.items():
                    columns[name][done : done + len(batch)] = _cells(batch.column(position))
                done += len(batch)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise SimschedError(f"this is not a readable Parquet file ({cause}). Save it again, or as CSV.") from None
    return Table(columns, np.arange(rows) + 2, ".", {name: headings[position] for position, name in kept.items()})


def _cells(column: Any) -> np.ndarray:
    import pyarrow

    if pyarrow.types.is_duration(column.type):
        texts = ["" if span is None else str(span.total_seconds()) for span in column.to_pylist()]
    elif pyarrow.types.is_nested(column.type):
        texts = ["" if cell is None else str(cell) for cell in column.to_pylist()]
    else:
        texts = column.cast(pyarrow.string()).fill_null("").to_pylist()
    return np.strings.strip(np.array(texts, TEXT))
