"""The tables that go with a problem, such as shifts or vehicles. Each is known by its columns."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.tables import options
from simsched.tables.headings import MAX_COLUMNS, Aliases, match_headings, plain_heading
from simsched.tables.table import Table

from .grids import Grid, read_grids
from .reader import read_table, top_rows
from .text import is_workbook


class Kind(NamedTuple):
    name: str
    required: tuple[str, ...]
    aliases: Aliases  # of every column that it reads, required or not
    any_of: tuple[str, ...] = ()  # columns of which it needs at least one
    is_matrix: Callable[[Grid], bool] | None = None  # asked of a sheet that has the columns of no kind

    def __str__(self) -> str:
        columns = [*self.required, *([" or ".join(self.any_of)] if self.any_of else [])]
        return f"{self.name} ({listing(columns)}{'; or a square matrix' if self.is_matrix else ''})"


class SideTable(NamedTuple):
    kind: str
    place: str  # for `located`: the file and its sheet, or only the sheet if it is of the problem's own workbook
    table: Table
    grid: Grid | None = None  # a matrix, whose cells `table` then has in one column


def side_tables(
    kinds: Sequence[Kind], main: Path | None = None, taken: Collection[str] = (), read: Collection[Path] = ()
) -> list[SideTable]:
    """Those in the sheets of `main` other than the ones `taken` for the problem itself, then those of `--with`.

    `read` are files of `--with` that were a part of the problem itself.
    """
    found: list[SideTable] = []
    if main is not None and is_workbook(main):
        found += _in_file(main, kinds, taken, named=False)
    given = options.current()
    given.used.update(read)
    for path in (path for path in dict.fromkeys(given.side_tables) if path not in read):
        if not (tables := list(_in_file(path, kinds, (), named=True))):
            raise SimschedError(
                f"--with {path}: this is no side table that the problem can use.{_headings_of(path)} "
                f"Give one with the columns of {listing(kinds)}."
            )
        given.used.add(path)
        found += tables
    return found


def _in_file(path: Path, kinds: Sequence[Kind], taken: Collection[str], named: bool) -> Iterator[SideTable]:
    with located(f"--with {path}" if named else "the workbook"):
        tops = {title: rows for title, rows in top_rows(path).items() if title not in taken and any(map(any, rows))}
    passed_over = []
    for title, rows in tops.items():
        place = ", ".join([str(path)] * named + [f"sheet {quoted(title)}"] * bool(title))
        with located(place):
            side = _recognised(path, title, place, rows, kinds)
        if side is None:
            passed_over.append(title)
        else:
            yield side
    if passed_over and not (named and len(passed_over) == len(tops)):
        warn(
            f"{path}: nothing is read from the sheet{'s' * (len(passed_over) > 1)} "
            f"{listing(map(quoted, passed_over))}. A side table has the columns of {listing(kinds)}."
        )


def _recognised(path: Path, title: str, place: str, rows: list[list[str]], kinds: Sequence[Kind]) -> SideTable | None:
    label = plain_heading(title or path.name)
    fits = [(fit, kind) for kind in kinds if (fit := _fit(kind, rows, label))]
    if fits:
        best = [kind for fit, kind in fits if fit == max(fit for fit, _ in fits)]
        if len({kind.name for kind in best}) > 1:
            raise SimschedError(f"this could be {' or '.join(map(str, best))}. Name the sheet or file after one.")
        return SideTable(best[0].name, place, read_table(path, best[0].required, best[0].aliases, sheet=title))
    for grid in read_grids(path, title) if any(kind.is_matrix for kind in kinds) else ():
        for kind in kinds:
            if kind.is_matrix and kind.is_matrix(grid):
                return SideTable(kind.name, place, grid.table(), grid)
    return None


def _fit(kind: Kind, rows: list[list[str]], label: str) -> tuple[int, int, bool] | None:
    """The more of a header that a kind accounts for, the better; then the more that it demands."""
    headers = (match_headings(cells[:MAX_COLUMNS], kind.aliases).keys() for cells in rows)
    counts = [len(has) for has in headers if has >= set(kind.required) and (not kind.any_of or has & set(kind.any_of))]
    demanded = len(kind.required) + bool(kind.any_of)
    return (max(counts), demanded, kind.name.removesuffix("s") in label) if counts else None


def _headings_of(path: Path) -> str:
    rows = [cells for rows in top_rows(path).values() for cells in rows]
    widest = max(rows, key=lambda cells: sum(map(bool, cells)), default=[])
    return f" It has {listing(map(quoted, filter(None, widest)))}." if any(widest) else ""
