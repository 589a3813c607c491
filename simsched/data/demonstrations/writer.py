"""Writing demonstrations, whole or as they are recorded."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, warn
from simsched.tables.feature_columns import reads_as_amount
from simsched.tables.numbers import format_number
from simsched.tables.writing import PathLike, csv_text, guarded, require_csv_name, write_atomically, writing_to

from .dataset import Demonstrations, is_text, require_same_features

_DIGITS = 12  # significant digits: enough for any feature, and few enough to hide floating-point error
_ROWS_AT_ONCE = 50_000  # cells take far more memory as Python strings than in the file, so they are made in parts


class Written(NamedTuple):
    """How much went into a file of demonstrations."""

    episodes: int = 0
    decisions: int = 0
    waits: int = 0


def cell_texts(column: np.ndarray) -> list[str]:
    """A column as the cells of a CSV file. Each distinct value is formatted once."""
    if is_text(column):
        cells = column.tolist()
        safe = {cell: guarded(cell) for cell in set(cells)}
        return [safe[cell] for cell in cells]
    distinct, codes = np.unique(column, return_inverse=True)
    return np.array([format_number(value, _DIGITS) for value in distinct.tolist()], object)[codes].tolist()


def _csv(table: dict[str, np.ndarray], features: Collection[str], header: bool) -> bytes:
    heading = csv_text([list(map(guarded, table))]) if header else ""
    columns = (
        _names(cells) if name in features and is_text(cells) else cell_texts(cells) for name, cells in table.items()
    )
    return (heading + csv_text(zip(*columns))).encode()


def _names(column: np.ndarray) -> list[str]:
    """The cells of a text feature. A name such as 1042 gets an apostrophe, so that it is read back as text."""
    cells = column.tolist()
    safe = {cell: f"'{cell}" if reads_as_amount(cell) else guarded(cell) for cell in set(cells)}
    return [safe[cell] for cell in cells]


def save_demonstrations(demos: Demonstrations, path: PathLike) -> None:
    require_csv_name(path)
    table, firsts = demos.table(), range(0, len(demos.feasible) or 1, _ROWS_AT_ONCE)
    parts = ({name: column[first : first + _ROWS_AT_ONCE] for name, column in table.items()} for first in firsts)
    write_atomically(
        path, b"".join(_csv(rows, demos.features, header=number == 0) for number, rows in enumerate(parts))
    )


def stream_demonstrations(episodes: Iterable[Demonstrations], path: PathLike) -> Written:
    """Writes each episode as it finishes, so that an interrupted recording keeps the finished ones.

    If the file exists, the episodes go to a draft beside it, which replaces it only when all are written.
    """
    require_csv_name(path)
    path = Path(path)
    draft, attempt = path, 0
    while draft.is_file():
        attempt += 1
        draft = path.with_name(f"{path.stem}.partial{attempt if attempt > 1 else ''}{path.suffix}")
    written = Written()
    first = None
    names: set[str] = set()  # a part may hold several episodes, or a piece of one
    with writing_to(draft), draft.open("wb", buffering=0) as file:
        whole_episodes_end = 0
        try:
            for episode in filter(len, episodes):
                first = episode if first is None else first
                require_same_features(first, episode)
                content = memoryview(_csv(episode.table(), episode.features, header=episode is first))
                size = len(content)
                while content:
                    content = content[file.write(content) :]
                waits = int((episode.chosen < 0).sum())
                names.update(episode.episodes.tolist())
                after = Written(len(names), written.decisions + len(episode), written.waits + waits)
                written, whole_episodes_end = after, whole_episodes_end + size
            if first is None:
                raise SimschedError("the episodes held no decision, so there is nothing to record.")
        except BaseException:
            if draft.is_file() and written.episodes:
                file.truncate(whole_episodes_end)
                warn(f"the recording stopped early. Its {written.episodes} finished episodes are in {draft}")
            elif draft.is_file():
                file.close()
                draft.unlink()
            raise
    if draft != path:
        with writing_to(path):
            draft.replace(path.resolve())
    return written
