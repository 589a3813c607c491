"""From a planner's files to one table with a row per operation, or per machine that can do it."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, listing, warn
from simsched.core.validation import require_count
from simsched.data.statuses import statuses_of
from simsched.tables import options
from simsched.tables.files.side_tables import SideTable, side_tables
from simsched.tables.headings import alias_ranks, heading_words, match_headings, plain_heading, without_accents
from simsched.tables.joins import Joinable, Joined, names_a_step, read_joined
from simsched.tables.names import name_key
from simsched.tables.roles import with_roles
from simsched.tables.table import TEXT, Origin, Table
from simsched.tables.times.split_dates import with_dates_joined
from simsched.tables.times.units import lengths
from simsched.tables.vocabulary import numbered

from ..problem import MAX_OPERATIONS
from .columns import ALIASES, ALSO_FEATURES, PER_PIECE, PERHAPS_PER_PIECE, REQUIRED
from .shop_tables import JOBS, KINDS, SETUPS, without_mass
from .times import MOMENTS

MAX_ROWS = 10 * MAX_OPERATIONS  # an operation has a row for each machine that can do it

_FORM = Joinable(
    REQUIRED,
    ALIASES,
    subjects=("job", "product", "step"),
    lookups=("machine", "operator"),
    leading="job",
    most_rows=MAX_ROWS,
    most_steps=MAX_OPERATIONS,
)
_SAYS_PER_PIECE = re.compile(
    r"(/|\b(per|je|pro|por|par) )\s*(pcs?|pieces?|units?|parts?|items?|ea|each|stu?e?c?k|piezas?|unidade?|pecas?)\b"
    r"|\beach\b"
)
_TURNS = {"step": numbered("task stage phase process")}
_COMPONENTS = {"component", "components", "bom", "komponente", "componente", "composant"}


class ShopTables(NamedTuple):
    operations: Table
    sides: list[SideTable]


def read_shop_tables(path: Path) -> ShopTables:
    joined = read_joined(path, _FORM, KINDS)
    sides = side_tables(KINDS, path, read=joined.read)
    return ShopTables(_with_family(_with_quantities(_with_steps(joined), sides), sides), sides)


def prepared(table: Table) -> Table:
    """Returns the table with a job on every row, whole dates, and the actual times of work that has begun."""
    require_count(len(table), "rows of operations", MAX_ROWS)
    table = with_dates_joined(_filled_down(table), [*MOMENTS, "actual_start", "actual_end"])
    _note_component_rows(table)
    _note_other_order(table)
    return _with_actual_times(without_mass(table))


def durations_in(table: Table, unit: str) -> np.ndarray:
    """Returns each row's duration. A time for one piece is multiplied by the row's quantity."""
    durations, heading = lengths(table, "duration", unit or None, required=True), table.headings.get("duration", "")
    if "quantity" not in table:
        if _is_per_piece(heading):
            raise SimschedError(
                f"{heading} is for one piece, but there is no column quantity. "
                "Add it, give the orders with --with, or say which column it is with --column quantity=HEADING."
            )
        return durations
    quantity = table.headings["quantity"]
    if not is_multiplied(table):
        warn(
            f"{heading} is read as the time for the whole {quantity}. "
            f"If it is the time for one piece, give --column {shlex.quote(f'quantity={quantity}')}."
        )
        return durations
    otherwise = (
        "" if _is_per_piece(heading) else f" If it is the time for all of them, give --ignore {shlex.quote(quantity)}."
    )
    warn(f"each duration is {heading} times {quantity}.{otherwise}")
    return durations * table.numbers("quantity", required=True)


def _is_per_piece(heading: str) -> bool:
    spaced = without_accents(heading).casefold().replace("_", " ")
    return bool(_SAYS_PER_PIECE.search(spaced)) or plain_heading(heading) in alias_ranks(PER_PIECE)


def is_multiplied(table: Table) -> bool:
    """The quantity has no other use, so a user who names its column means it to multiply the durations."""
    heading = table.headings.get("duration", "")
    perhaps = plain_heading(heading) in alias_ranks(PERHAPS_PER_PIECE)
    return _is_per_piece(heading) or perhaps or "quantity" in options.current().columns


def _with_steps(joined: Joined) -> Table:
    """Where a join gives an operation a row for each machine, those rows must be known as one step."""
    table, choices = joined.table, joined.choices
    if "step" in table or choices is None:
        return table
    heading = table.headings[choices.key]
    warn(f"the rows for one {heading} are read as choices of machine. If they are steps in turn, add a column step.")
    if names_a_step(heading):
        return table.renamed({choices.key: "step"})
    steps: dict[str, dict[int, int]] = {}
    rows = zip(table.columns["job"].tolist(), choices.rows.tolist())
    numbers = [(own := steps.setdefault(job, {})).setdefault(row, len(own) + 1) for job, row in rows]
    return table.with_column("step", np.array(numbers).astype(TEXT))


def _with_quantities(table: Table, sides: Sequence[SideTable]) -> Table:
    """A table of jobs may hold the quantities for the times per piece."""
    for side in (side for side in sides if side.kind == JOBS.name and is_multiplied(table)):
        jobs = with_roles(side.table, (), {"job": ALIASES["job"], "quantity": ALSO_FEATURES["quantity"]})
        if "quantity" in jobs and "quantity" not in table:
            row_of = {name_key(job): row for row, job in enumerate(jobs.columns["job"].tolist())}
            rows = np.array([row_of.get(name_key(job), -1) for job in _filled_down(table).columns["job"].tolist()])
            if (rows < 0).any():
                raise table.error(int(rows.argmin()), "job", f"has no quantity in {side.place}. Add it there.")
            table = table.with_origin("quantity", Origin(side.place, jobs, "quantity", rows))
    return table


def _with_family(table: Table, sides: Sequence[SideTable]) -> Table:
    """Setups may go by product, in a shop that has no column family."""
    if "family" in table or "product" not in table:
        return table
    setups = [side for side in sides if side.kind == SETUPS.name]
    cells = (side.grid.cells[1:, 0] if side.grid else side.table.columns["before"] for side in setups)
    named = {name_key(cell) for column in cells for cell in set(column.tolist())}
    if named and named & _keys(table, "product") and not named & _keys(table, "job"):
        warn(f"the setups go by {table.headings['product']}, which is read as the family.")
        return table.with_column("family", table.columns["product"], table.headings["product"])
    return table


def _keys(table: Table, column: str) -> set[str]:
    return set(map(name_key, set(table.columns[column].tolist())))


def _filled_down(table: Table) -> Table:
    """Where each job is named just once, as merged cells leave it, the rows below it are its further steps."""
    cells = table.columns["job"]
    named = cells != ""
    is_step = (table.columns["machine"] != "") | (table.texts("step") != "")
    if named.all() or not named[0] or not is_step[~named].all() or len(set(cells[named].tolist())) < named.sum():
        return table
    warn(f"rows that name no job, as on line {table.lines[named.argmin()]}, are taken for steps of the job above them.")
    return table.with_column("job", np.array(cells[named][named.cumsum() - 1], TEXT))


def _note_component_rows(table: Table) -> None:
    """Without step numbers, an operation that is listed once for each of its components looks like several."""
    components = [heading for heading in table.headings.values() if _COMPONENTS & set(heading_words(heading))]
    if "step" in table or not components:
        return
    repeats = np.logical_and.reduce([table.columns[name][1:] == table.columns[name][:-1] for name in REQUIRED])
    if repeats.any():
        warn(
            f"line {table.lines[repeats.argmax() + 1]} has the job, machine and duration of the row above, and is read "
            f"as a further operation. If it only lists another {components[0]}, "
            "give both rows the same number in a column step."
        )


def _note_other_order(table: Table) -> None:
    """Without step numbers, a job's steps run in the order of their rows, though another column may number them."""
    column = match_headings([name for name in table.columns if name not in ALIASES], _TURNS).get("step")
    if "step" in table or column is None:
        return
    jobs, (numbers, _) = table.columns["job"], table.try_numbers(column)
    if (falls := (jobs[1:] == jobs[:-1]) & (numbers[1:] < numbers[:-1])).any():
        line = table.lines[falls.argmax() + 1]
        warn(
            f"a job's steps run in the order of their rows, though {column} falls on line {line}. "
            f"To run them in its order, give --column {shlex.quote(f'step={column}')}."
        )


def _with_actual_times(table: Table) -> Table:
    """Work that is started or done keeps its actual times. Any other work has its planned ones."""
    actual = [name for name in ("actual_start", "actual_end") if (table.texts(name) != "").any()]
    if not actual:
        return table
    if actual == ["actual_end"] and "end" not in table and not _is_called_planned(table.headings.get("start", "")):
        return table.renamed({"actual_end": "end"})
    given = table.texts("actual_start") != ""
    begun = given & np.isin(statuses_of(table, note=False), ("started", "done"))
    if (given & ~begun).any() or not given.any():
        row = int(((table.columns[actual[0]] != "") & ~begun).argmax())
        told = f"{actual[0].removeprefix('actual_')}={table.headings[actual[0]]}"
        warn(
            f"{listing(table.headings[name] for name in actual)} is not used on line {table.lines[row]} and the like. "
            "Actual times hold where a row has an actual start and the status started or done. "
            f"To take them all as the plan, give --column {shlex.quote(told)}."
        )
    if not begun.any():
        return table
    for name in ("start", "end"):
        cells = np.where(begun, table.texts(f"actual_{name}"), table.texts(name))
        heading = table.headings.get(name) or table.headings.get(f"actual_{name}")
        table = table.with_column(name, cells, heading) if heading else table
    warn(f"work that is started or done keeps its times in {listing(table.headings[name] for name in actual)}.")
    return table.without(*actual)


def _is_called_planned(heading: str) -> bool:
    return bool({"planned", "plan", "scheduled"} & set(heading_words(heading)))
