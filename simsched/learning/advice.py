"""Ranking the rows of a user's table."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.errors import warn
from simsched.data.demonstrations.reader import with_row_order
from simsched.data.demonstrations.writer import cell_texts
from simsched.learning.model.file import Model
from simsched.learning.model.prediction import predict
from simsched.tables.html_summary import html_summary
from simsched.tables.numbers import parse_number
from simsched.tables.table import Table
from simsched.tables.writing import PathLike, csv_text, guarded, require_csv_name, write_atomically

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False, eq=False)
class Advice:
    """A model's ranking of a table. Each array has a value for each row, in the table's order.

    Attributes:
        table: The table as it was read.
        score: The row's score against the best of its decision, which has 0. Higher is better.
        rank: Its place within its decision, from 1.
        probability: The chance that the demonstrator would choose it, if they acted.
        advice: On the row of rank 1, "take", or "wait" where the model would not act yet. Empty on the others.
    """

    table: Table
    score: np.ndarray
    rank: np.ndarray
    probability: np.ndarray
    advice: np.ndarray

    def __repr__(self) -> str:
        return f"<Advice: {len(self.rank)} rows, {int((self.rank == 1).sum())} decisions>"

    def _repr_html_(self) -> str:
        columns = self._given() | {name: column.tolist() for name, column in self._added().items()}
        return html_summary(repr(self).strip("<>"), [list(columns), *zip(*columns.values())])

    def _added(self) -> dict[str, np.ndarray]:
        return {"score": self.score, "rank": self.rank, "probability": self.probability, "advice": self.advice}

    def _given(self) -> dict[str, list[str]]:
        if clashing := [name for name in self.table.columns if name.casefold() in self._added()]:
            warn(f"the table's own column {clashing[0]} is written as given_{clashing[0]}, beside the model's.")
        headings = {name: self.table.headings.get(name, name) for name in self.table.columns}
        return {f"given_{h}" if n in clashing else h: self.table.plain_cells(n) for n, h in headings.items()}

    def csv(self) -> str:
        """Returns the table with the four added columns, as the text of a CSV file."""
        given = self._given()
        safe = ({c: c if parse_number(c) is not None else guarded(c) for c in set(cells)} for cells in given.values())
        columns = [list(map(spelling.__getitem__, cells)) for spelling, cells in zip(safe, given.values())]
        rows = zip(*columns, *map(cell_texts, self._added().values()))
        return csv_text([[*map(guarded, given), *self._added()], *rows])

    def save(self, path: PathLike) -> None:
        """Writes the table with the four added columns.

        Args:
            path: A file whose name ends in .csv.
        """
        require_csv_name(path)
        write_atomically(path, self.csv())

    def to_frame(self) -> "pandas.DataFrame":
        """Returns the table with the four added columns, as a pandas frame."""
        import pandas

        return pandas.DataFrame(self._given() | {name: column.tolist() for name, column in self._added().items()})


def advise(model: Model, table: Table, worst: bool = False, ignore_feasibility: bool = False) -> Advice:
    """Feasible rows rank ahead of blocked ones, unless told otherwise. `worst` turns the order round."""
    demos, order = with_row_order(table)
    batch, (scores, chances, acts), _ = predict(model, demos)
    if ignore_feasibility:  # some models put blocked rows last without scoring them, so all are passed as feasible
        scores = predict(model, replace(demos, feasible=np.ones_like(demos.feasible))).judgement.scores
    behind = np.zeros(len(scores), bool) if ignore_feasibility else ~batch.feasible
    ranked = np.lexsort((scores if worst else -scores, behind, batch.spread(np.arange(len(batch)))))
    rank = np.empty(len(scores), int)
    rank[ranked] = np.arange(len(scores)) - batch.spread(batch.starts) + 1
    if not worst:  # blocked rows rank last, so their scores are lowered to match
        scores = scores - behind * batch.spread(batch.max(scores) - batch.min(scores) + 1)
    scores = scores - batch.spread(batch.max(scores))
    words = np.where(rank > 1, "", np.where(batch.spread(acts) | worst | ignore_feasibility, "take", "wait"))
    back = np.argsort(order)
    return Advice(table, scores[back].round(6), rank[back], chances[back].round(6), words[back])
