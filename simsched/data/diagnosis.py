"""What a table is most likely to be when no reader takes it, and which flags would make it read."""

import shlex
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from simsched.core.errors import SimschedError, SimschedWarning, listing, quoted
from simsched.tables import options
from simsched.tables.files.reader import best_header, read_table
from simsched.tables.files.sheets import open_sheets
from simsched.tables.files.side_tables import Kind, Source, kind_of, sources_of
from simsched.tables.files.text import is_binary_table
from simsched.tables.formats import TableFormat
from simsched.tables.guessing import STRONG, Guess, guess_roles
from simsched.tables.headings import match_headings, plain_heading
from simsched.tables.roles import MOMENTS
from simsched.tables.table import NotThisTable, Table

from .table_kinds import table_formats

SAMPLE_ROWS = 2_000  # roles are guessed from the first so many rows

MATRIX = Kind("travel or setups", (), {})

# How much a known heading speaks for a kind of table, and how much a required column that cannot be found speaks
# against it. A guess carries its own weight, which is less than a required heading's.
_REQUIRED_HEADING, _OTHER_HEADING, _UNFOUND = 2.0, 0.75, -3.0
# Where a table has no column for the first of these roles, the second may stand in for it.
_STAND_INS = {"job": "product", "machine": "operator"}


class Diagnosis(NamedTuple):
    """How near a table comes to one format."""

    format: TableFormat
    table: Table  # its first rows
    missing: list[str]  # the required roles that no heading gives
    guesses: dict[str, Guess]  # for missing roles, required or not
    score: float

    @property
    def unfound(self) -> list[str]:
        return [role for role in self.missing if role not in self.guesses]

    @property
    def flags(self) -> list[str]:
        return column_flags(self.guesses)

    def __str__(self) -> str:
        opening, flags = f"this looks like {self.format.noun}", shlex.join(self.flags)
        headings = listing(map(quoted, self.table.headings.values()), 30)
        if not self.missing:
            return f"{opening}, with the columns {headings}. To read it so, give {flags or f'--as {self.format.kind}'}"
        text = f"{opening}, but the table has no column {listing(self.missing)}. It has {headings}."
        if not self.unfound:
            return f"{text} Going by the cells, these flags read it (`simsched inspect` says why): {flags}"
        told = " ".join(f"--column {role}=HEADING" for role in self.unfound)
        remedy = f"Add what is missing, or say which column it is with {told}."
        return " ".join(filter(None, [text, remedy, self.format.otherwise, flags and f"The others may be {flags}"]))


def column_flags(guesses: dict[str, Guess]) -> list[str]:
    return [word for role, guess in guesses.items() for word in ("--column", f"{role}={guess.heading}")]


def diagnose_table(path: Path, kind: str | None = None) -> Diagnosis | None:
    """Returns the format that the file comes nearest to, or None if it holds no table or one that is near to none."""
    kind = kind or options.current().kind
    with warnings.catch_warnings(action="ignore", category=SimschedWarning):
        found = [
            one for form in table_formats().values() if kind in (None, form.kind) for one in _diagnoses(path, form)
        ]
    best = max(found, key=lambda diagnosis: diagnosis.score, default=None)
    return best if best and (kind or not best.unfound or best.score - _UNFOUND >= 2 * _OTHER_HEADING) else None


def _diagnoses(path: Path, form: TableFormat) -> Iterator[Diagnosis]:
    """Yields a diagnosis for each set of columns that would make the table one of this format."""
    if not (tables := _tables(path, form)):
        return
    present = {role for table in tables for role in table.columns if role in form.aliases}
    guesses = _guesses(tables, present, form)
    for required in form.required:
        missing = [role for role in required if role not in present]
        complete = guesses.keys() >= set(missing)
        kept = {role: guess for role, guess in guesses.items() if _is_kept(role, guess, required, form, complete)}
        score = _REQUIRED_HEADING * (len(required) - len(missing)) + _OTHER_HEADING * len(present - set(required))
        score += sum(guess.weight for guess in kept.values()) + _UNFOUND * (not complete)
        # A log has the names that a shop has, so with no times at all it is the less likely of the two.
        score += _UNFOUND / 2 * (form.kind == "log" and not (present | kept.keys()) & MOMENTS)
        yield Diagnosis(form, tables[0], missing, kept, score)


def _is_kept(role: str, guess: Guess, required: Sequence[str], form: TableFormat, complete: bool) -> bool:
    """A weak guess is worth showing only if the table needs it, and is complete with it."""
    needed = role in required or (role == "stop" and role in form.useful)
    return (needed and complete) or ((needed or role in form.useful) and guess.weight >= STRONG)


def _guesses(tables: Sequence[Table], present: set[str], form: TableFormat) -> dict[str, Guess]:
    # A heading that two tables share is the key that joins them.
    headings = [plain_heading(heading) for table in tables for heading in set(table.headings.values())]
    keys = [h for table in tables for h in table.headings.values() if headings.count(plain_heading(h)) > 1]
    roles = dict.fromkeys([*(role for roles in form.required for role in roles), *form.useful])
    wanted = [role for role in roles if role not in present]
    guesses: dict[str, Guess] = {}
    for table in tables:
        guesses |= guess_roles(table, [role for role in wanted if role not in guesses], form.aliases, keys)
    for role, other in _STAND_INS.items() if len(tables) == 1 else ():
        if role in wanted and other in tables[0] and (role not in guesses or guesses[role].weight < STRONG):
            guesses[role] = Guess(tables[0].headings[other], f"no other column names the {role}", STRONG)
    return guesses


def _tables(path: Path, form: TableFormat) -> list[Table]:
    """Returns the first rows of the file's own table, and of each other table that could be joined to it."""
    tables = []
    with suppress(SimschedError):
        tables.append(read_table(path, (), form.aliases, most_rows=SAMPLE_ROWS))
        for source in (source for side in options.current().side_tables for source in sources_of(side, True)):
            if (kind := kind_of(source, form.sides)) is None or kind.joins:
                table = read_table(source.path, (), form.aliases, sheet=source.sheet, most_rows=SAMPLE_ROWS)
                tables += [table] * (kind is None or bool(table.columns.keys() & {"job", "product", "step"}))
    return tables if tables and len(tables[0].columns) > 1 and len(tables[0]) else []


def side_kind(path: Path) -> Kind | None:
    """Returns the kind of side table that explains most of the file's headings, if there is one."""
    with suppress(SimschedError):
        for source in sources_of(path, True)[:1]:
            for form in table_formats().values():
                if (kind := kind_of(source, form.sides)) and _explains_most(kind, source):
                    return kind
            if _is_matrix(source):
                return MATRIX
    return None


def _is_matrix(source: Source) -> bool:
    """Whether the names across the top of the table are those down its side."""
    across = best_header(source.top, (), {}).cells[1:]
    down = {cells[0] for cells in source.top if len(cells) == len(across) + 1}
    return len(across) > 1 and len(down & set(across)) >= max(2, len(down) - 1)


def _explains_most(kind: Kind, source: Source) -> bool:
    headings: Sequence[str] = list(filter(None, best_header(source.top, kind.required, kind.aliases).cells))
    return kind.accepts is not None or 3 * len(match_headings(headings, kind.aliases)) > 2 * len(headings)


def is_plainly_a_table(path: Path) -> bool:
    """Whether the file has a header of words above rows of the same width, which no benchmark format has."""
    if is_binary_table(path):
        return True
    with suppress(SimschedError), open_sheets(path) as sheets:
        sheet = max(sheets, key=lambda sheet: sheet.evenness)
        (even, _, width), header = sheet.evenness, best_header(sheet.top, (), {})
        is_header = len(header.cells) == width > 2 and header.words >= width - 1
        return is_header and 2 * even > sum(map(any, sheet.top)) and not header.cells[0].startswith("#")
    return False


def refusal_of(path: Path, misses: Iterable[NotThisTable]) -> str:
    """Says why no reader takes the file, and what to do about it. `misses` are the readers' own complaints."""
    if (kind := side_kind(path)) and not options.current().kind:
        return (
            f"this is a side table of {kind.name}, and no problem in itself. Give it with --with, beside the problem."
        )
    if diagnosis := diagnose_table(path):
        return str(diagnosis)
    if (nearest := max(misses, key=lambda miss: miss.matched, default=None)) and nearest.matched > 1:
        return str(nearest)
    header: list[str] = []
    with suppress(SimschedError):
        header = best_header([row for source in sources_of(path, False) for row in source.top], (), {}).cells
    seen = f"Its likeliest header is {listing(map(quoted, filter(None, header)))}." if any(header) else "It is empty."
    return (
        f"the file is in no format that simsched knows. {seen} "
        "Give JSON from `simsched generate`, a benchmark file, "
        "or a table of operations (job, machine and duration), of events (case, resource, start and end) "
        "or of stops (stop, lat and lon). --column NAME=HEADING says which of your columns is which."
    )
