"""What the words in a column of statuses mean."""

import numpy as np

from simsched.core.errors import listing, quoted, warn
from simsched.tables.headings import heading_words
from simsched.tables.table import Table

KEEP_THEIR_START = ("done", "started", "fixed")
_WORDS = {
    "done": "done complete completed finished closed ended erledigt fertig",
    "started": "started running inprogress inprocess inwork wip active begun ongoing underway gestartet",
    "fixed": "fixed fix frozen firm firmed locked pinned fixiert",
    "cancelled": "cancelled canceled deleted void storniert",
    "": "planned plan open new pending notstarted todo waiting queued released scheduled ready unscheduled none na",
}
_MEANINGS = {word: status for status, words in _WORDS.items() for word in words.split()} | {"": ""}


def statuses_of(table: Table) -> np.ndarray:
    """For each row: done, started, fixed, cancelled, or empty for work that may be planned freely."""
    cells = table.texts("status").tolist()
    read = {cell: _MEANINGS.get("".join(heading_words(cell))) for cell in dict.fromkeys(cells)}
    if strange := [cell for cell, status in read.items() if status is None]:
        warn(
            f"the status {listing(map(quoted, strange), 5)}, first on line {table.lines[cells.index(strange[0])]}, "
            "is taken for work that may be planned freely. Only started, done and fixed keep their start."
        )
    return np.array([read[cell] or "" for cell in cells], str)
