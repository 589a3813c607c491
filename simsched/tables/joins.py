"""Joining the tables that together describe one problem, such as orders and the routings of their products."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, listing, located, quoted, warn

from . import options
from .feature_columns import names_an_id
from .files.reader import best_header, read_table
from .files.side_tables import Kind, Source, kind_of, matrix_in, sources_of
from .files.text import is_workbook
from .headings import Aliases, heading_words, match_headings, plain_heading, tidy, without_accents
from .names import name_key
from .table import TEXT, NotThisTable, Origin, Table

_Value = tuple[str, ...]  # what one row has in the columns of a key
_Key = list[tuple[str, str]]  # pairs of columns, one in each table, whose cells must agree


class Joinable(NamedTuple):
    """A kind of main table that may come in several parts."""

    required: tuple[str, ...]
    aliases: Aliases
    subjects: tuple[str, ...]  # the roles that say what a row is about, such as its job or product
    lookups: tuple[str, ...]  # further roles that may be keys, such as the machine
    leading: str  # the role of the part whose rows are all to be planned
    most_rows: int
    most_steps: int | None = None  # a lower limit, for the rows that are not further choices for one step


class Part(NamedTuple):
    source: Source
    table: Table

    @property
    def name(self) -> str:
        return self.source.place or self.source.path.name


class Choices(NamedTuple):
    """Says that a join gave each row several choices, such as the machines that can do an operation."""

    key: str
    rows: np.ndarray  # for each row, the row that it was before that join


class Joined(NamedTuple):
    table: Table
    parts: list[Part]  # the first is the one that the others were joined to
    choices: Choices | None = None

    @property
    def read(self) -> list[tuple[Path, str]]:
        """The parts, as `side_tables` takes them."""
        return [(part.source.path, part.source.sheet) for part in self.parts]


def read_joined(path: Path, form: Joinable, others: Sequence[Kind], expected: Sequence[str] = ()) -> Joined:
    """Reads the table in `path`, joined with each sheet or --with file that shares a key with it.

    Args:
        path: The problem's own file.
        form: The kind of table to read.
        others: The kinds of side table, which are not joined.
        expected: See `read_table`.

    Raises:
        NotThisTable: The tables together lack a required column.
    """
    try:
        table = read_table(path, form.required, form.aliases, expected)
    except NotThisTable:
        if not (parts := _parts_of_a_whole(path, form, others)):
            raise
    else:
        main = Part(Source(path, table.sheet, [list(table.headings.values())], False), table)
        parts = [main, *_additions(main, form, others)]
    # The orders lead, and not the routings, whichever file was named first.
    first = max(parts, key=lambda part: (form.leading in part.table, len(part.table.columns.keys() & form.required)))
    joined, rest = Joined(first.table, [first]), [part for part in parts if part is not first]
    while found := _next_part(joined.table, rest, form):
        rest = [part for part in rest if part is not found[0]]
        joined = _join(
            joined if len(joined.parts) > 1 else joined._replace(table=_with_origins(first).table), *found, form
        )
    if missing := [role for role in form.required if role not in joined.table]:
        part = next(part for part in rest if missing[0] in part.table)
        raise SimschedError(
            f"{first.name} and {part.name} cannot be joined, since no column has the same names in both. "
            f"The first has {_headings(first.table)}, and the second has {_headings(part.table)}. "
            "Give the column that links them one heading, and spell its cells alike."
        )
    return joined


def _headings(table: Table) -> str:
    return listing(map(quoted, table.headings.values()))


def _sources(path: Path) -> list[Source]:
    given = dict.fromkeys(options.current().side_tables)
    return [*sources_of(path, False), *(source for side in given for source in sources_of(side, True))]


def _header(source: Source, form: Joinable) -> tuple[list[str], dict[str, str]]:
    """Returns the source's headings, and those of them that have roles."""
    headings = list(map(tidy, best_header(source.top, (), form.aliases).cells))
    return headings, match_headings(headings, form.aliases)


def _read(source: Source, form: Joinable) -> Part:
    with located(source.place or "the table"):
        return Part(source, read_table(source.path, (), form.aliases, sheet=source.sheet))


def _parts_of_a_whole(path: Path, form: Joinable, others: Sequence[Kind]) -> list[Part]:
    """Returns the tables that have the required roles between them, or none. Headers alone decide this."""
    if not options.current().side_tables and not is_workbook(path):
        return []
    sources, roles = [], set[str]()
    for source in _sources(path):
        has = _header(source, form)[1].keys()
        # A routing has a machine and a quantity, as a table of capacities does, but it is about products.
        kind = kind_of(source, others)
        if has and (kind is None or (has & set(form.subjects) and kind.joins)):
            sources.append(source)
            roles |= has
    if not roles >= set(form.required) or all(source.given for source in sources):
        return []
    return [_read(source, form) for source in sources]


def _additions(main: Part, form: Joinable, others: Sequence[Kind]) -> Iterator[Part]:
    """Yields the tables that may add columns to a table that is complete without them."""
    if not options.current().side_tables and not main.table.sheet:
        return
    own = {*main.table.columns, *map(plain_heading, main.table.headings.values())}
    for source in _sources(main.source.path):
        if (not source.given and source.sheet == main.table.sheet) or kind_of(source, others):
            continue
        headings, roles = _header(source, form)
        # A workbook has many sheets that are none of our business, so a sheet must bring a column that has a role.
        useful = source.given or roles.keys() - own
        if useful and own & {*roles, *map(plain_heading, headings)} and not matrix_in(source, others):
            yield _read(source, form)


def _next_part(table: Table, parts: Sequence[Part], form: Joinable) -> tuple[Part, _Key] | None:
    """Returns the part to join next, and its key. Those that bring a required role come first."""
    for part in sorted(parts, key=lambda part: not _needed(table, part.table, form)):
        key = _key(table, part.table, form)
        # Only a table of steps or of choices may multiply the rows. Any other would double the work.
        if key and (_needed(table, part.table, form) or _is_unique(part.table, [right for _, right in key])):
            return part, key
    return None


def _needed(left: Table, right: Table, form: Joinable) -> bool:
    return any(role in right and role not in left for role in (*form.required, *form.subjects))


def _key(left: Table, right: Table, form: Joinable) -> _Key:
    """Finds the columns that link two tables. Names of things are preferred to other columns that both have."""
    lefts = {plain_heading(heading): name for name, heading in left.headings.items()}
    alike = {plain: (lefts[plain], b) for b, h in right.headings.items() if (plain := plain_heading(h)) in lefts}
    # Every table may have a column `id` of its own, so that one is the last resort.
    ids = [alike.pop("id")] if "id" in alike else []
    if key := [pair for pair in _named_alike(left, right, list(alike.values()), form) if _overlap(left, right, pair)]:
        # A machine beside a job and a step is a value, such as the planned machine, and not a part of the key.
        subjects = [pair for pair in key if pair[1] not in form.lookups]
        return subjects if subjects and _is_unique(right, [b for _, b in subjects]) else key
    loose = [pair for pair in alike.values() if pair[1] not in form.aliases] + _references(left, right) + ids
    return [pair for pair in loose if _overlap(left, right, pair)][:1]


def _named_alike(left: Table, right: Table, alike: _Key, form: Joinable) -> _Key:
    """Returns the pairs that name the same things, by their role or by one heading for an id."""
    roles, paired = (*form.subjects, *form.lookups), {name for pair in alike for name in pair}
    by_role = [(role, role) for role in roles if role in left and role in right and role not in paired]
    return by_role + [(a, b) for a, b in alike if b in roles or names_an_id(right.headings[b])]


def _references(left: Table, right: Table) -> _Key:
    """Pairs such as `operation_id` in one table and `id` in the other."""
    pairs = [(a, b) for a in left.columns for b in right.columns]
    words = {
        pair: sorted((heading_words(left.headings[pair[0]]), heading_words(right.headings[pair[1]])), key=len)
        for pair in pairs
    }
    return [pair for pair, (short, long) in words.items() if short == ["id"] and len(long) > 1 and long[-1] == "id"]


def _keys(table: Table, columns: Sequence[str]) -> list[_Value]:
    texts = [table.columns[name].tolist() for name in columns]
    plain = {cell: name_key(cell) for cells in texts for cell in set(cells)}
    return list(zip(*([plain[cell] for cell in cells] for cells in texts)))


def _overlap(left: Table, right: Table, pair: tuple[str, str]) -> bool:
    return bool(set(_keys(left, pair[:1])) & set(_keys(right, pair[1:])) - {("",)})


def _is_unique(table: Table, columns: Sequence[str]) -> bool:
    return len(set(_keys(table, columns))) == len(table)


def _with_origins(part: Part) -> Part:
    """Makes a table's messages name its file or sheet, which the rows of a joined table no longer tell."""
    table, rows = part.table, np.arange(len(part.table))
    origins = {name: Origin(part.source.place, table, name, rows) for name in table.columns if part.source.place}
    return part._replace(table=replace(table, origins=origins))


def _join(joined: Joined, part: Part, key: _Key, form: Joinable) -> Joined:
    left, right = joined.table, part.table
    lefts, rights = [a for a, _ in key], [b for _, b in key]
    rows_of: dict[_Value, list[int]] = {}
    for row, value in enumerate(_keys(_filled_down(right, rights) if _needed(left, right, form) else right, rights)):
        rows_of.setdefault(value, []).append(row)
    values = _keys(left, lefts)
    matches = [rows_of.get(value, [-1]) for value in values]
    _require_within_limit(part, rights, rows_of, values, form)
    _refuse_misspelt(part, rights[0], rows_of, set(values))
    _report_unmatched(joined, part, key, [row for row, rows in enumerate(matches) if rows == [-1]], form)
    if form.leading in rights and (spare := rows_of.keys() - set(values)):
        _note_spare_rows(joined, part, sorted(rows_of[value][0] for value in spare), form)
    repeated = np.repeat(np.arange(len(left)), list(map(len, matches)))
    table = left.take(repeated)
    rows = np.array([row for rows in matches for row in rows], int)
    for name, new in _new_columns(left, part, rights, form).items():
        table = table.with_origin(new, Origin(part.name, right, name, rows))
    warn(f"{part.name} is joined to {joined.parts[0].name} by {listing(right.headings[name] for name in rights)}.")
    choices = joined.choices
    if choices is None and len(table) > len(left) and _gives_choices(left, right, lefts, form):
        choices = Choices(lefts[0], np.arange(len(left)))
    return Joined(table, [*joined.parts, part], choices and choices._replace(rows=choices.rows[repeated]))


def _gives_choices(left: Table, right: Table, key: Sequence[str], form: Joinable) -> bool:
    """Whether the rows that one row is multiplied into are choices for one step, and not its successive steps."""
    if set(key) <= set(form.subjects):
        return False
    if names_a_step(left.headings[key[0]]):
        return True
    brings_the_work = sum(role in right and role not in left for role in form.required) > 1
    return not (brings_the_work and form.leading in left and _is_unique(left, [form.leading]))


def names_a_step(heading: str) -> bool:
    return bool({"task", "operation", "op", "activity"} & set(heading_words(heading)))


def _require_within_limit(
    part: Part, key: Sequence[str], rows_of: dict[_Value, list[int]], values: Sequence[_Value], form: Joinable
) -> None:
    """Counts what a join would give, before any of it is built."""
    sizes = {"rows": (form.most_rows, {value: len(rows) for value, rows in rows_of.items()})}
    if form.most_steps and set(key) <= set(form.subjects):
        steps = part.table.columns["step"].tolist() if "step" in part.table else range(len(part.table))
        sizes["operations"] = form.most_steps, {v: len({steps[row] for row in rows}) for v, rows in rows_of.items()}
    for what, (limit, size) in sizes.items():
        if (count := sum(size.get(value, 1) for value in values)) > limit:
            raise SimschedError(
                f"joining {part.name} by {listing(part.table.headings[name] for name in key)} would give {count:,} "
                f"{what}, and the limit is {limit:,}. Check that this is the key, or plan fewer orders at a time."
            )


def _filled_down(table: Table, columns: Sequence[str]) -> Table:
    """A routing often names its product only on the first of its rows."""
    cells = table.columns[columns[0]]
    named = cells != ""
    if len(columns) > 1 or named.all() or not named[0]:
        return table
    warn(
        f"rows with no {table.headings[columns[0]]}, as on line {table.lines[named.argmin()]}, belong to the one above."
    )
    return table.with_column(columns[0], np.array(cells[named][named.cumsum() - 1], TEXT))


def _refuse_misspelt(part: Part, column: str, rows_of: dict[_Value, list[int]], used: set[_Value]) -> None:
    """A routing may have rows that nothing asks for, but a stray full stop must not cost a product a step."""

    def bare(value: _Value) -> _Value:
        return tuple(without_accents(cell).strip(".,;: ") for cell in value)

    wanted = set(map(bare, used & rows_of.keys()))
    for value in (value for value in rows_of if value not in used and bare(value) in wanted):
        with located(part.name):
            complaint = "differs from another name only by a mark or an accent, and matches nothing. Spell them alike."
            raise part.table.error(rows_of[value][0], column, complaint)


def _note_spare_rows(joined: Joined, part: Part, rows: Sequence[int], form: Joinable) -> None:
    names = listing(map(quoted, part.table.columns[form.leading][list(rows)].tolist()), 5)
    warn(f"{part.name} has rows for {names} that match nothing in {joined.parts[0].name}. They are left out.")


def _report_unmatched(joined: Joined, part: Part, key: _Key, rows: Sequence[int], form: Joinable) -> None:
    """A row with no match is an error if the other table has something that it cannot do without."""
    if not rows:
        return
    left = joined.table
    more = f", nor are those of {len(rows) - 1:,} more rows" * (len(rows) > 1)
    also = "".join(f"with {left.headings[a]} {quoted(left.columns[a][rows[0]])} " for a, _ in key[1:])
    fault = left.error(rows[0], key[0][0], f"{also}is not in {part.name}{more}.")
    if any(role in part.table and role not in left for role in form.required):
        raise SimschedError(f"{fault} Add it there, or correct its spelling.")
    warn(f"{fault} The columns of that table are left empty for it.")


def _new_columns(left: Table, part: Part, key: Collection[str], form: Joinable) -> dict[str, str]:
    """Returns the name in the joined table of each column that the part adds."""
    right, names = part.table, {}
    # In a list of machines, a status or a start is the machine's and not the operation's.
    about_lookups = set(key) <= set(form.lookups) and not _needed(left, right, form)
    for name in (name for name in right.columns if name not in key):
        heading = right.headings[name]
        if name not in left and not (about_lookups and name in form.aliases and name not in form.lookups):
            names[name] = name
        elif name in left and name in form.aliases and name not in form.subjects:
            warn(f"the column {heading} of {part.name} is not used, since {left.headings[name]} is read as the {name}.")
        elif (own := f"{right.headings[next(iter(key))]} {heading}") not in left:
            names[name] = own
    return names
