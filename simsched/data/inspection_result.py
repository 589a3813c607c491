"""What `inspect` finds out about a file, as values, text and JSON."""

import shlex
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from simsched.core.errors import listing
from simsched.tables import options
from simsched.tables.files.side_tables import SideTable
from simsched.tables.formats import Survey
from simsched.tables.guessing import Guess
from simsched.tables.headings import plain_heading
from simsched.tables.html_summary import html_summary
from simsched.tables.numbers import format_number
from simsched.tables.roles import LENGTHS, MOMENTS
from simsched.tables.table import Table
from simsched.tables.text_table import text_table
from simsched.tables.times.columns import holds_dates
from simsched.tables.times.split_dates import holds_clocks
from simsched.tables.times.units import unit_in

from .table_kinds import READERS, table_formats

_SAMPLES, _SAMPLED_ROWS, _SAMPLE_WIDTH = 3, 200, 20
_MOST_LINES = 12  # of a total that is given by machine or by resource
_TIMES = LENGTHS | MOMENTS | {"from", "to", "time", "window", "date"}
_NEXT_COMMAND = {"shop": "run {} --policy spt", "log": "run {} --policy recorded", "stops": "optimize {}"}


@dataclass(frozen=True)
class ColumnUse:
    """How one column is read.

    Attributes:
        heading: As the file has it.
        role: simsched's name for the column, or None if it has no role.
        use: "read" for a column with a role, "key" for one that joins two tables, "feature" for one that policies can
            read, and else "ignored". In a table that cannot be read, the others have "no role".
        unit: The unit that its heading states, "date" or "time of day", or None.
        samples: A few of its values.
        table: The side table or joined table that it stands in. It is empty for the file itself.
        guessed: Why the role is suggested, if the heading does not give it.
    """

    heading: str
    role: str | None
    use: str
    unit: str | None
    samples: tuple[str, ...]
    table: str = ""
    guessed: str | None = None


@dataclass(frozen=True, repr=False)
class Inspection:
    """How a file is read. `kind`, `columns`, `totals` and `notes` describe it with the suggested flags.

    Attributes:
        file: The file that was inspected.
        kind: "shop", "log", "stops", "history", "demonstrations", a kind of side table, a domain's name, or None.
        why: Why it is taken for that kind.
        columns: How each column is read, in the file and in the tables that go with it.
        totals: Figures that the file's owner can check, such as the number of orders and the work by machine.
        suggested: The flags that the file needs, one word each. It is empty if none is needed.
        error: Why the file cannot be read without them, or None if it can.
        remaining_error: Why it cannot be read even with them, or None.
        notes: What the reading assumes.
        flags: The reading flags that were given.
    """

    file: str
    kind: str | None
    why: str
    columns: tuple[ColumnUse, ...]
    totals: Mapping[str, Any]
    suggested: tuple[str, ...]
    error: str | None
    remaining_error: str | None
    notes: tuple[str, ...]
    flags: tuple[str, ...]

    @property
    def ignored(self) -> list[str]:
        """The headings of the columns from which nothing is read."""
        return [column.heading for column in self.columns if column.use == "ignored"]

    @property
    def command(self) -> str | None:
        """A command line that reads the file, or None if no flags were found that make it read."""
        if self.kind not in READERS or (self.remaining_error if self.suggested else self.error):
            return None
        words = shlex.join([*self.flags, *self.suggested])
        return f"simsched {_NEXT_COMMAND[self.kind].format(shlex.quote(self.file))} {words}".strip()

    def to_dict(self) -> dict[str, Any]:
        """Returns what `simsched inspect --json` prints."""
        lists = {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()}
        lists["columns"] = [column | {"samples": list(column["samples"])} for column in lists["columns"]]
        return lists | {"ignored": self.ignored, "command": self.command}

    def __str__(self) -> str:
        parts = [self._title(), text_table(self._column_rows(), left=5) if self.columns else ""]
        parts.append(text_table([(f"  {name}", value) for name, value in self._total_rows()], left=2))
        parts.append("\n".join(self._notes()))
        return "\n\n".join(filter(None, [*parts, "\n".join(self._verdict())]))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        totals = [("total", "value"), *self._total_rows()]
        return html_summary(self._title(), self._column_rows(), totals, *self._notes(), *self._verdict())

    def _title(self) -> str:
        nouns = {kind: form.noun for kind, form in table_formats().items()} | {"history": "a history of routes"}
        if self.kind is None:
            return f"{self.file}: {self.why}."
        noun = nouns.get(self.kind, f"a table of {self.kind}") if self.columns else f"a problem ({self.kind})"
        return f"{self.file} is taken for {noun}, since {self.why}."

    def _column_rows(self) -> list[tuple[str, ...]]:
        rows = [("table", "heading", "read as", "unit", "values")]
        for column in self.columns:
            role = (column.role or f"({column.use})") + " ?" * bool(column.guessed)
            samples = ", ".join(map(_short, column.samples))
            rows.append((column.table or Path(self.file).name, column.heading, role, column.unit or "", samples))
        return [row[len({column.table for column in self.columns}) == 1 :] for row in rows]

    def _total_rows(self) -> Iterator[tuple[str, str]]:
        for name, value in self.totals.items():
            if isinstance(value, Mapping):
                yield name.replace("_", " "), ""
                yield from ((f"  {_short(key, 60)}", _text(one)) for key, one in list(value.items())[:_MOST_LINES])
                yield from [(f"  and {len(value) - _MOST_LINES:,} more", "")] * (len(value) > _MOST_LINES)
            elif value is not None and (name != "hours" or self.totals.get("unit") != "hours"):
                yield name.replace("_", " "), listing(value) if isinstance(value, list) else _text(value)

    def _notes(self) -> list[str]:
        guesses = [f"? {c.heading} is taken for `{c.role}`: {c.guessed}." for c in self.columns if c.guessed]
        return guesses + [f"Note: {note}" for note in self.notes]

    def _verdict(self) -> list[str]:
        if not self.suggested:
            return [f"It cannot be read: {self.error}" if self.error else "It is read as it is."]
        if self.remaining_error:
            flags = shlex.join(self.suggested)
            return [f"It cannot be read. These flags may be a start: {flags}", f"With them: {self.remaining_error}"]
        lead = (
            "It cannot be read as it is." if self.error else "It is read as it is, but without a column that matters."
        )
        return [f"{lead} If the guesses above are right, this reads it:", f"  {self.command}"]


def _text(value: object) -> str:
    return (
        format_number(value, 8) if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)
    )


def _short(text: str, width: int = _SAMPLE_WIDTH) -> str:
    text = "".join(sign if sign.isprintable() else " " for sign in text)
    return text if len(text) <= width else text[: width - 3] + "..."


def columns_of(survey: Survey, guesses: Mapping[str, Guess]) -> tuple[ColumnUse, ...]:
    """Describes each column of the surveyed table, of the tables joined to it, and of its side tables."""
    reasons = {(role, guess.heading): guess.reason for role, guess in guesses.items()}
    found = list(_uses(survey.table, survey.roles, survey.features, survey.others, "", reasons))
    shown = {column.heading for column in found}
    found += (ColumnUse(name, None, "ignored", None, ()) for name in options.current().ignore if name not in shown)
    return (*found, *(column for side in survey.sides for column in _side_uses(side, survey.kind)))


def _side_uses(side: SideTable, main_kind: str) -> Iterator[ColumnUse]:
    place = f"{side.place} ({side.kind})"
    if side.grid is not None:
        size = "{} by {}".format(*side.grid.cells.shape)
        yield ColumnUse(
            f"a matrix, {size}", side.kind, "read", None, tuple(side.grid.cells[0, :_SAMPLES].tolist()), place
        )
        return
    roles = {role for kind in table_formats()[main_kind].sides if kind.name == side.kind for role in kind.aliases}
    yield from _uses(side.table, roles, (), "feature" if side.kind == "jobs" else "ignored", place, {})


def _uses(
    table: Table,
    roles: Collection[str],
    features: Collection[str],
    others: str,
    place: str,
    reasons: Mapping[tuple[str, str], str],
) -> Iterator[ColumnUse]:
    for name, cells in table.columns.items():
        heading = table.headings.get(name, name)
        role = name if name in roles else None
        use = "read" if role else "key" if _is_key(table, heading) else "feature" if name in features else others
        samples = tuple(dict.fromkeys(filter(None, cells[:_SAMPLED_ROWS].tolist())))[:_SAMPLES]
        source = place or (table.origins[name].place if name in table.origins else "")
        yield ColumnUse(heading, role, use, _unit(table, name, role), samples, source, reasons.get((name, heading)))


def _is_key(table: Table, heading: str) -> bool:
    parts = {id(origin.table): origin.table for origin in table.origins.values()}.values()
    has = sum(plain_heading(heading) in map(plain_heading, part.headings.values()) for part in parts)
    return has > all(table.headings[name] != heading for name in table.columns.keys() - table.origins.keys())


def _unit(table: Table, name: str, role: str | None) -> str | None:
    heading = table.headings.get(name, name)
    if holds_dates(table, name):
        return "date"
    if role not in _TIMES:
        return heading.rpartition("(")[2].rstrip(")") if heading.endswith(")") else None
    if role not in LENGTHS and holds_clocks(table, name):
        return "time of day"
    return table.units.get(name) or unit_in(heading) or options.current().time_unit
