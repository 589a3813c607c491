"""Tables of best-known objectives."""

import math
from pathlib import Path

from simsched.core.errors import located
from simsched.tables.files.reader import read_table
from simsched.tables.writing import PathLike

_ALIASES = {
    "instance": ("problem", "name"),
    "best_known": ("best", "bks", "upper_bound", "ub", "optimum", "objective", "makespan", "cost"),
}


def load_best_known(path: PathLike) -> dict[str, float]:
    with located(path):
        table = read_table(Path(path), tuple(_ALIASES), _ALIASES)
        best: dict[str, float] = {}
        rows = zip(table.texts("instance", required=True).tolist(), table.numbers("best_known").tolist())
        for row, (name, value) in enumerate(rows):
            if math.isfinite(value) and best.setdefault(name, value) != value:
                raise table.error(row, "instance", "is listed twice with different values. Keep one.")
        return best
