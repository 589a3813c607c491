"""What the words in a column of statuses mean."""

import numpy as np

from simsched.core.errors import listing, quoted, warn
from simsched.tables.headings import heading_words, without_accents
from simsched.tables.table import Table

KEEP_THEIR_START = ("done", "started", "fixed")
_WORDS = {
    "done": "done complete completed finished closed ended erledigt fertig abgeschlossen "
    "terminado terminada completado completada finalizado concluido concluida termine terminee",
    "started": "started running inprogress inprocess inwork wip active begun ongoing underway gestartet inarbeit "
    "begonnen encurso enproceso iniciado iniciada emandamento encours",
    "fixed": "fixed fix frozen firm firmed locked pinned fixiert fijo fijado fixo fixado fixe fige",
    "cancelled": "cancelled canceled deleted void storniert cancelado cancelada anulado annule annulee",
    "": "planned plan open new pending notstarted todo waiting queued released scheduled ready unscheduled none na "
    "offen geplant freigegeben pendiente abierto planificado pendente aberto planejado ouvert planifie enattente",
}
_MEANINGS = {word: status for status, words in _WORDS.items() for word in words.split()} | {"": ""}


def statuses_of(table: Table, note: bool = True) -> np.ndarray:
    """Returns each row's status: done, started, fixed, cancelled, or empty for work that may be planned freely.

    With `note`, a word of unknown meaning gets a note.
    """
    cells = table.texts("status").tolist()
    read = {cell: _MEANINGS.get("".join(heading_words(without_accents(cell)))) for cell in dict.fromkeys(cells)}
    if note and (strange := [cell for cell, status in read.items() if status is None]):
        warn(
            f"the status {listing(map(quoted, strange), 5)}, first on line {table.lines[cells.index(strange[0])]}, "
            "is taken for work that may be planned freely. Only started, done and fixed keep their start."
        )
    return np.array([read[cell] or "" for cell in cells], str)
