"""Reading demonstrations from a table with a row per candidate."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from simsched.core.errors import SimschedError, located, quoted, warn
from simsched.data.demonstrations import NOBODY, TEXT, Demonstrations, concatenate, first_seen_codes
from simsched.data.numbers import MISSING
from simsched.data.table import Aliases, Table
from simsched.data.table_files import read_table
from simsched.data.writing import PathLike

RESERVED = ("episode", "decision", "candidate", "chosen", "demonstrator", "time", "feasible", "awaited")
REQUIRED = ("decision", "chosen")
ALIASES: Aliases = dict.fromkeys(RESERVED, ())
MAX_CANDIDATES = 50_000


def load_demonstrations(path: PathLike) -> Demonstrations:
    with located(path):
        return from_table(read_table(Path(path), REQUIRED, ALIASES))


def pooled(parts: Sequence[Demonstrations]) -> Demonstrations:
    """Several sources as one. Episode 1 of one source is not episode 1 of another."""
    if len(parts) == 1:
        return parts[0]
    names = [set(part.episodes.tolist()) for part in parts]
    if len(set().union(*names)) < sum(map(len, names)):
        parts = [replace(part, episodes=np.strings.add(f"{n}/", part.episodes)) for n, part in enumerate(parts, 1)]
    return concatenate(parts)


def from_table(table: Table) -> Demonstrations:
    return with_row_order(table)[0]


def with_row_order(table: Table) -> tuple[Demonstrations, np.ndarray]:
    """The demonstrations, and the row of the table from which each of their candidates came."""
    if not len(table):
        raise SimschedError("the table has a header and no rows. Record some decisions first.")
    labels = table.texts("decision", required=True)  # without that column, all rows are one decision
    episodes = table.texts("episode", required=True) if "episode" in table else labels
    demonstrators = table.texts("demonstrator")
    decision_of_row = first_seen_codes(list(zip(episodes.tolist(), labels.tolist(), demonstrators.tolist())))
    order = np.argsort(decision_of_row, kind="stable")
    sizes = np.bincount(decision_of_row)
    starts = np.cumsum(sizes) - sizes
    first_rows = order[starts]
    if sizes.max() > MAX_CANDIDATES:
        row = first_rows[sizes.argmax()]
        raise table.error(row, "decision", f"has over {MAX_CANDIDATES:,} candidates. Give each decision its own id.")

    def marked(name: str) -> np.ndarray:
        positions = np.full(len(sizes), NOBODY)
        if name in table:
            places = np.flatnonzero(table.flags(name)[order])
            decisions = decision_of_row[order[places]]
            if len(twice := np.flatnonzero(decisions[1:] == decisions[:-1])):
                first, second = order[places[twice[0] : twice[0] + 2]]
                raise SimschedError(
                    f"lines {table.lines[first]} and {table.lines[second]} are both {name} in decision "
                    f"{quoted(labels[first])}. Mark one row, or make them two decisions."
                )
            positions[decisions] = places - starts[decisions]
        return positions

    feasible = table.flags("feasible") if "feasible" in table else np.ones(len(table), bool)
    if "chosen" in table and (impossible := table.flags("chosen") & ~feasible).any():
        raise table.error(int(impossible.argmax()), "feasible", "is on a chosen row. What was chosen was feasible.")
    positions = (np.arange(len(table)) - np.repeat(starts, sizes)).astype(TEXT)
    demos = Demonstrations(
        sizes=sizes,
        chosen=marked("chosen"),
        awaited=marked("awaited"),
        episodes=episodes[first_rows],
        labels=labels[first_rows],
        demonstrators=demonstrators[first_rows],
        times=table.try_numbers("time")[0][first_rows] if "time" in table else np.full(len(sizes), np.nan),
        candidates=table.texts("candidate")[order] if "candidate" in table else positions,
        feasible=feasible[order],
        features={name: feature_column(table, name)[order] for name in table.columns if name not in RESERVED},
    )
    return demos, order


def feature_column(table: Table, name: str) -> np.ndarray:
    """Numbers if most cells are numbers, 1 and 0 for yes and no, else categories."""
    values, unread = table.try_numbers(name)
    if not unread.any():
        return values
    if unread.sum() < np.isfinite(values).sum():
        raise table.error(int(unread.argmax()), name, "stands in a column of numbers. Correct it or leave it empty.")
    cells = table.columns[name]
    lowered = np.strings.lower(cells)
    blank = np.isin(lowered, list(MISSING - {"none"}))
    words = set(lowered[~blank].tolist())
    if words <= {"true", "false", "yes", "no"}:
        return np.where(blank, np.nan, np.isin(lowered, ["true", "yes"]))
    if len(words) < len(set(cells[~blank].tolist())):
        warn(f"column {name} spells one category in several letter cases; they are taken as one.")
    return np.where(blank, "", cells)
