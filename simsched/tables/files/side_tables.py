"""The tables that go with a problem, such as shifts or vehicles. Each is known by its columns."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.tables import options
from simsched.tables.headings import MAX_COLUMNS, Aliases, match_headings, plain_heading
from simsched.tables.table import Table

from .grids import Grid, read_grids
from .reader import best_header, read_table, top_rows
from .text import is_workbook


class Source(NamedTuple):
    """A text file or one sheet of a workbook, of which only the top rows have been read."""

    path: Path
    sheet: str  # empty for a text file
    top: list[list[str]]
    given: bool  # whether it came by --with, and not in the problem's own file

    @property
    def place(self) -> str:
        """For messages, which name the problem's own file already."""
        return ", ".join([str(self.path)] * self.given + [f"sheet {quoted(self.sheet)}"] * bool(self.sheet))

    @property
    def label(self) -> str:
        """The name of the sheet and of a file that was given, in plain letters."""
        return " ".join(map(plain_heading, [self.sheet] + [self.path.stem] * self.given))


class Kind(NamedTuple):
    """A kind of side table."""

    name: str
    required: tuple[str, ...]
    aliases: Aliases  # of every role that it reads, required or not
    any_of: tuple[str, ...] = ()  # roles of which it needs at least one
    is_matrix: Callable[[Grid], bool] | None = None  # asked of a sheet that has the columns of no kind
    accepts: Callable[[Source], bool] | None = None  # a further test, for a kind that its columns do not settle
    joins: bool = False  # whether a table with its columns may instead be a part of the main table

    def __str__(self) -> str:
        columns = [*self.required, *([" or ".join(self.any_of)] if self.any_of else [])]
        return f"{self.name} ({listing(columns)}{'; or a square matrix' if self.is_matrix else ''})"


class SideTable(NamedTuple):
    kind: str
    place: str  # see `Source.place`
    table: Table
    grid: Grid | None = None  # a matrix, whose cells `table` then has in one column


def sources_of(path: Path, given: bool) -> list[Source]:
    """Returns the file's sheets that hold anything."""
    with located(f"--with {path}" if given else "the workbook"):
        return [Source(path, sheet, rows, given) for sheet, rows in top_rows(path).items() if any(map(any, rows))]


def side_tables(
    kinds: Sequence[Kind],
    main: Path | None = None,
    taken: Collection[str] = (),
    read: Collection[tuple[Path, str]] = (),
) -> list[SideTable]:
    """Reads the side tables in the problem's own workbook, and then those of --with.

    Args:
        kinds: The kinds of table that the problem can use.
        main: The problem's own file.
        taken: The sheets of `main` that hold the problem itself.
        read: The file and sheet of any other table that has been read as a part of the problem.
    """
    found: list[SideTable] = []
    if main is not None and is_workbook(main):
        sources = [s for s in sources_of(main, False) if s.sheet not in taken and (main, s.sheet) not in read]
        found += _read_each(sources, kinds)
    given = options.current()
    for path in dict.fromkeys(given.side_tables):
        every = sources_of(path, True)
        sources = [source for source in every if (path, source.sheet) not in read]
        found += _read_each(sources, kinds, needed_from=path if len(sources) == len(every) else None)
        given.used.add(path)
    return found


def kind_of(source: Source, kinds: Sequence[Kind]) -> Kind | None:
    """Returns the kind that the source's headings fit best. A matrix has no such headings, and gives None."""
    fits = [(fit, kind) for kind in kinds if (fit := _fit(kind, source))]
    best = [kind for fit, kind in fits if fit == max(fit for fit, _ in fits)]
    if len({kind.name for kind in best}) > 1:
        choices = " or ".join(map(str, best))
        raise SimschedError(f"{source.place}: this could be {choices}. Name the sheet or file after one.")
    return next(iter(best), None)


def matrix_in(source: Source, kinds: Sequence[Kind]) -> SideTable | None:
    for grid in read_grids(source.path, source.sheet) if any(kind.is_matrix for kind in kinds) else ():
        for kind in kinds:
            if kind.is_matrix and kind.is_matrix(grid):
                return SideTable(kind.name, source.place, grid.table(), grid)
    return None


def _read_each(sources: Sequence[Source], kinds: Sequence[Kind], needed_from: Path | None = None) -> list[SideTable]:
    """A sheet of no known kind gets a note. It is an error if the file `needed_from` holds nothing else."""
    found = [_read(source, kinds) for source in sources]
    wanted = listing({kind.name: kind for kind in reversed(kinds)}.values())
    if needed_from and not any(found):
        headings = list(filter(None, best_header([row for s in sources for row in s.top], (), {}).cells))
        has = f" It has {listing(map(quoted, headings))}." if headings else ""
        raise SimschedError(
            f"--with {needed_from}: this is no side table that the problem can use.{has} "
            f"Give one with the columns of {wanted}, or one that shares a key with the problem's own table."
        )
    if unread := [source.sheet for source, side in zip(sources, found) if side is None]:
        warn(
            f"{sources[0].path}: nothing is read from the sheet{'s' * (len(unread) > 1)} "
            f"{listing(map(quoted, unread))}. A side table has the columns of {wanted}."
        )
    return list(filter(None, found))


def _read(source: Source, kinds: Sequence[Kind]) -> SideTable | None:
    kind = kind_of(source, kinds)
    with located(source.place):
        if kind is None:
            return matrix_in(source, kinds)
        return SideTable(
            kind.name, source.place, read_table(source.path, kind.required, kind.aliases, sheet=source.sheet)
        )


def _fit(kind: Kind, source: Source) -> tuple[int, bool, int, bool] | None:
    """Ranks a kind by the number of headings that it explains, then by how much it demands, then by its name."""
    headers = (match_headings(cells[:MAX_COLUMNS], kind.aliases).keys() for cells in source.top)
    counts = [len(has) for has in headers if has >= set(kind.required) and (not kind.any_of or has & set(kind.any_of))]
    if not counts or (kind.accepts and not kind.accepts(source)):
        return None
    demanded = len(kind.required) + bool(kind.any_of)
    return (
        max(counts),
        kind.accepts is not None,
        demanded,
        kind.name.removesuffix("s") in (plain_heading(source.sheet) or source.label),
    )
