"""Writing a study's tables of pools, counts and shifts without overwriting any of the user's."""

import hashlib
import tempfile
from collections.abc import Collection
from itertools import count
from pathlib import Path

from simsched.core.errors import warn
from simsched.data.calendars import save_side_table
from simsched.logs.problem import Log
from simsched.logs.resources.staffing import inferred_tables
from simsched.tables import options
from simsched.tables.writing import write_atomically


def save_side_tables(log: Log, folder: Path, earlier: Collection[str]) -> dict[Path, str]:
    """Writes the tables, and returns each file with its fingerprint. A file that the user gave has an empty one.

    These tables are made to be edited, and users name their own the same way. So a file is replaced only if its
    fingerprint is among the `earlier` ones, which shows that a study wrote it and nobody has changed it since.
    """
    given = [path for path in options.current().side_tables if path.exists()]

    def is_given(path: Path) -> bool:
        return path.exists() and any(map(path.samefile, given))

    written = {}
    for name, rows in inferred_tables(log).items():
        if is_given(usual := folder / f"{name}.csv"):
            written[usual] = ""
            continue
        with tempfile.TemporaryDirectory() as scratch:
            save_side_table(rows, draft := Path(scratch, usual.name))
            content = draft.read_bytes()
        ours = {*earlier, _fingerprint(content)}
        names = (usual if number == 1 else folder / f"{name}-{number}.csv" for number in count(1))
        path = next(
            path
            for path in names
            if not path.exists() or (path.is_file() and not is_given(path) and _fingerprint(path.read_bytes()) in ours)
        )
        if path != usual:
            warn(f"{usual} is your own file, or you have edited it, so it is kept. The study's table is {path}.")
        write_atomically(path, content)
        written[path] = _fingerprint(content)
    return written


def _fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
