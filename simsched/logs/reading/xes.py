"""XES event logs (IEEE 1849), as a table with a row for each event."""

from collections import Counter
from pathlib import Path
from xml.parsers import expat

import numpy as np

from simsched.core.errors import SimschedError, quoted, warn
from simsched.tables.files.text import MAX_TABLE_BYTES, first_signs, open_text
from simsched.tables.headings import MAX_COLUMNS, Aliases, name_columns
from simsched.tables.roles import with_roles
from simsched.tables.table import TEXT, NotThisTable, Table, require_columns, require_size

_BLOCK = 2**20  # characters parsed at a time
_CASE = "case:concept:name"


def is_xes(path: Path) -> bool:
    return first_signs(path).startswith((b"<?xml", b"<log", b"<!--"))


def read_xes(path: Path, required: tuple[str, ...], aliases: Aliases) -> Table:
    """The events as a table. A trace's attributes are repeated on each of its events, in columns named `case:KEY`."""
    events = _Events()
    try:
        with open_text(path, MAX_TABLE_BYTES) as file:
            while block := file.read(_BLOCK):
                events.parser.Parse(block)
        events.parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise SimschedError(f"the XES file is broken or cut short ({error}). Export it again.") from None
    if not events.lines:
        raise NotThisTable("the XML holds no <event> in a <trace>. Give an XES log, or a table.")
    headings = list(events.columns)
    require_columns(headings, required, aliases)
    if repeated := [name for name, count in events.names.items() if count > 1]:
        warn(
            f"several traces have one name, such as {quoted(repeated[0])}. Each trace is read as a case of its own, "
            f"and the later ones are numbered, as in {quoted(f'{repeated[0]} (2)')}."
        )
    kept = {name: headings[place] for place, name in name_columns(headings, aliases).items()}
    columns = {name: np.full(len(events.lines), "", TEXT) for name in kept}
    for name, heading in kept.items():
        rows, values = events.columns[heading]
        columns[name][rows] = values
    return with_roles(Table(columns, np.array(events.lines), ".", kept), required, aliases)


class _Events:
    """Collects the events while the XML is parsed: for each attribute, the rows that have it and their values."""

    def __init__(self) -> None:
        self.lines: list[int] = []
        self.columns: dict[str, tuple[list[int], list[str]]] = {}
        self.names: Counter[str] = Counter()  # of the traces
        self._open: list[str] = []  # the tags that enclose the current one
        self._trace: dict[str, str] = {}
        self._first_event = 0
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.EntityDeclHandler = self._refuse_entity

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, inside = tag.rpartition(":")[2], self._open[1:4]
        self._open.append(tag)
        key, value = attributes.get("key", ""), attributes.get("value", "").strip()
        if tag == "trace" and not inside:
            self._first_event = len(self.lines)
            self._trace = {_CASE: f"trace from line {self.parser.CurrentLineNumber}"}
        elif tag == "event" and inside == ["trace"]:
            self.lines.append(self.parser.CurrentLineNumber)
        elif key and inside == ["trace"]:
            self._trace[f"case:{key}"] = value
        elif key and inside == ["trace", "event"]:
            self._add(key, range(len(self.lines) - 1, len(self.lines)), value)

    def _end(self, _: str) -> None:
        if self._open.pop() == "trace" and len(self._open) == 1:
            self.names[name := self._trace[_CASE]] += 1
            if self.names[name] > 1:
                self._trace[_CASE] = f"{name} ({self.names[name]})"
            for key, value in self._trace.items():
                self._add(key, range(self._first_event, len(self.lines)), value)
            require_size(len(self.lines), len(self.columns))

    def _add(self, key: str, events: range, value: str) -> None:
        rows, values = self.columns.setdefault(key, ([], []))
        rows += events
        values += [value] * len(events)
        if len(self.columns) > MAX_COLUMNS:
            raise SimschedError(f"the log has over {MAX_COLUMNS:,} kinds of attribute, which is the limit. Drop some.")

    def _refuse_entity(self, *_: object) -> None:
        raise SimschedError("the XML declares entities, which no XES log needs. Remove its DOCTYPE.")
