"""Which of a table's headings stand for the columns that a reader knows."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from simsched.core.errors import SimschedError, listing, quoted

from . import options
from .writing import unguarded

# Our name for a column, and the other headings that people give it.
Aliases = Mapping[str, Sequence[str]]

MAX_COLUMNS = 2000


def plain_heading(heading: str) -> str:
    """`Due Date (min)`, `DueDate` and `due_date` are one heading."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*?[)\]]", "", heading).casefold())


def heading_words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("#", " no").casefold())


def tidy(heading: str) -> str:
    return unguarded(" ".join(unicodedata.normalize("NFC", heading).split()))


def find_heading(wanted: str, headings: Sequence[str]) -> str | None:
    """The heading that a user means: as typed if there is one, else in any case and spacing."""
    for key in (tidy, lambda text: tidy(text).casefold(), plain_heading, _without_case_prefix):
        if found := [heading for heading in headings if key(heading) == key(wanted) != ""]:
            return found[0]
    return None


def _without_case_prefix(heading: str) -> str:
    """A trace's attribute in XES is the column `case:KEY`, and the user knows it as KEY."""
    return plain_heading(heading.removeprefix("case:"))


def match_headings(headings: Sequence[str], aliases: Aliases) -> dict[str, str]:
    """The heading that stands for each of our names. The user's word wins, then our name, then earlier aliases."""
    given = options.current()
    told = ((name, find_heading(heading, headings)) for name, heading in given.columns.items() if name in aliases)
    found = {name: heading for name, heading in told if heading is not None}
    taken = {*found.values(), *(find_heading(heading, headings) for heading in given.ignore)}
    free: dict[str, str] = {}
    for heading in headings:
        if heading not in taken:
            free.setdefault(plain_heading(heading), heading)
    for spellings in ({name: (name,) for name in aliases}, aliases):
        for name, others in spellings.items():
            key = next((key for other in others if (key := other.replace("_", "")) in free), "")
            if key and name not in found:
                found[name] = free.pop(key)
    return found


def name_columns(headings: Sequence[str], aliases: Aliases) -> dict[int, str]:
    """By position, the name of each column that is kept. One without a heading is a row number or a margin."""
    if len(headings) > MAX_COLUMNS:
        raise SimschedError(f"the table has {len(headings):,} columns, and the limit is {MAX_COLUMNS:,}. Remove some.")
    given, matched = options.current(), match_headings(headings, aliases)
    for name, heading in given.columns.items():
        if name in aliases and find_heading(heading, headings) is not None:
            given.met.add(heading)
        elif name in aliases and name not in matched and heading not in given.met:
            raise SimschedError(f"there is no column {quoted(heading)} to be the {name}.{_seen(headings)} Correct it.")
    ignored = {heading: find_heading(heading, headings) for heading in given.ignore}
    given.met.update(heading for heading, found in ignored.items() if found is not None)
    ours = {heading: name for name, heading in matched.items()}
    if len(ours) < len(matched):
        raise SimschedError("--column gives one heading for two columns. Give each its own.")
    keys = {plain_heading(heading) for heading, name in ours.items() if name not in given.columns}
    kept: dict[int, str] = {}
    seen: set[str] = set()
    for position, heading in enumerate(headings):
        if not heading or heading in ignored.values():
            continue
        key = plain_heading(heading) if plain_heading(heading) in keys else heading
        if key in seen:
            raise SimschedError(f"two columns are headed {quoted(heading)}. Rename or remove one.")
        seen.add(key)
        # A column that bears one of our names, where the user has chosen another for it.
        kept[position] = ours.get(heading, f"given_{heading}" if heading in matched else heading)
    return kept


def missing_columns(found: Sequence[str], wanted: Sequence[str], aliases: Aliases) -> str:
    absent = [name for name in wanted if name not in match_headings(found, aliases)]
    return (
        f"the table has no column {listing(absent)}.{_seen(found)} It needs {listing(wanted)}. "
        f"Rename yours, or say which it is with --column {absent[0]}=HEADING."
    )


def _seen(headings: Sequence[str]) -> str:
    return f" It has {listing(map(quoted, filter(None, headings)))}." if any(headings) else ""
