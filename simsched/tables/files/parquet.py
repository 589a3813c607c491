"""Parquet files, as columns of text like any other table."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from simsched.core.errors import SimschedError
from simsched.tables.headings import Aliases, name_columns, tidy
from simsched.tables.numbers import may_group_thousands
from simsched.tables.table import TEXT, Table, require_columns, require_size

from .frames import cells_of
from .packing import open_seekable
from .text import MAX_TABLE_BYTES

_ROWS_AT_ONCE = 50_000


def read_parquet(path: Path, required: tuple[str, ...], aliases: Aliases) -> Table:
    with _opened(path) as file:
        headings = _headings(file)
        require_columns(headings, required, aliases)
        kept, rows = name_columns(headings, aliases, required), file.metadata.num_rows
        require_size(rows, len(kept))
        columns = {name: np.empty(rows, TEXT) for name in kept.values()}
        done = 0
        for batch in file.iter_batches(_ROWS_AT_ONCE):
            for position, name in kept.items():
                columns[name][done : done + len(batch)] = _cells(batch.column(position))
            done += len(batch)
        types = {name: str(file.schema_arrow.types[position]) for position, name in kept.items()}
    headed = {name: headings[position] for position, name in kept.items()}
    units = {name: "seconds" for name, kind in types.items() if kind.startswith("duration")}
    texts = (columns[name] for name, kind in types.items() if "string" in kind)
    as_text = frozenset(c for cells in texts for c in cells[np.strings.find(cells, ".") > 0] if may_group_thousands(c))
    return Table(columns, np.arange(rows) + 2, ".", headed, typed=True, as_text=as_text, units=units)


def parquet_headings(path: Path) -> list[str]:
    with _opened(path) as file:
        return _headings(file)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise SimschedError("reading Parquet needs an extra. Install it: pip install 'simsched[parquet]'") from None
    try:
        with open_seekable(path, MAX_TABLE_BYTES) as data, pyarrow.parquet.ParquetFile(data) as file:
            yield file
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise SimschedError(f"this is not a readable Parquet file ({cause}). Save it again, or as CSV.") from None


def _headings(file: Any) -> list[str]:
    # pandas saves a nameless index under such a heading.
    return ["" if name.startswith("__index_level_") else tidy(name) for name in file.schema_arrow.names]


def _cells(column: Any) -> np.ndarray:
    import pyarrow

    if isinstance(column.type, pyarrow.ExtensionType):  # pandas' periods and intervals
        return cells_of(column.to_pandas())
    if pyarrow.types.is_duration(column.type):
        texts = ["" if span is None else str(span.total_seconds()) for span in column.to_pylist()]
    elif pyarrow.types.is_nested(column.type):
        texts = ["" if cell is None else str(cell) for cell in column.to_pylist()]
    else:
        texts = column.cast(pyarrow.string()).fill_null("").to_pylist()
    return np.strings.strip(np.array(texts, TEXT))
