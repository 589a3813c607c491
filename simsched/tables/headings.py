"""Which of a table's headings stand for the columns that a reader knows."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from simsched.core.errors import SimschedError, listing, quoted

from . import options
from .writing import unguarded

# By role, which is simsched's own name for a column, the other headings that people give it.
Aliases = Mapping[str, Sequence[str]]

MAX_COLUMNS = 2000


@lru_cache(maxsize=2**14)
def plain_heading(heading: str) -> str:
    """Returns the form in which headings are compared: `Due Date (min)`, `DueDate` and `due_date` are one heading."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*?[)\]]", "", without_accents(heading), flags=re.DOTALL).casefold())


def without_accents(text: str) -> str:
    return "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))


def heading_words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("#", " no").casefold())


def tidy(heading: str) -> str:
    return unguarded(" ".join(unicodedata.normalize("NFC", heading).split()))


def find_heading(wanted: str, headings: Sequence[str]) -> str | None:
    """Returns the heading that a user means: the one as typed if there is one, else one in any case and spacing."""
    for key in (tidy, lambda text: tidy(text).casefold(), plain_heading, _without_case_prefix):
        if found := [heading for heading in headings if key(heading) == key(wanted) != ""]:
            return found[0]
    return None


def _without_case_prefix(heading: str) -> str:
    """A trace's attribute in XES is the column `case:KEY`, and the user knows it as KEY."""
    return plain_heading(heading.removeprefix("case:"))


def match_headings(headings: Sequence[str], aliases: Aliases) -> dict[str, str]:
    """Returns each role's heading, if any. The user's choice wins, then the role's name, then its aliases."""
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
            if name not in found and (keys := free.keys() & (ranks := alias_ranks(tuple(others))).keys()):
                found[name] = free.pop(min(keys, key=ranks.__getitem__))
    return found


@lru_cache(maxsize=2**10)
def alias_ranks(spellings: tuple[str, ...]) -> Mapping[str, int]:
    """Returns the plain form of each spelling, with its place in the list."""
    return {spelling.replace("_", ""): rank for rank, spelling in reversed(list(enumerate(spellings)))}


def name_columns(
    headings: Sequence[str], aliases: Aliases, required: Sequence[str] = (), unfit: Collection[str] = ()
) -> dict[int, str]:
    """Returns, by position, the role or else the heading of each column that is kept.

    A column without a heading is a row number or a margin, and is dropped. The headings in `unfit` get no role.
    """
    if len(headings) > MAX_COLUMNS:
        raise SimschedError(f"the table has {len(headings):,} columns, and the limit is {MAX_COLUMNS:,}. Remove some.")
    given, matched = options.current(), match_headings([h for h in headings if h not in unfit], aliases)
    _require_told_columns(headings, aliases, matched, required)
    ignored = {heading: find_heading(heading, headings) for heading in given.ignore}
    given.met.update(heading for heading, found in ignored.items() if found is not None)
    roles = {heading: name for name, heading in matched.items()}
    if len(roles) < len(matched):
        raise SimschedError("--column gives one heading for two columns. Give each its own.")
    keys = {plain_heading(heading) for heading, name in roles.items() if name not in given.columns}
    kept: dict[int, str] = {}
    seen: set[str] = set()
    for position, heading in enumerate(headings):
        if not heading or heading in ignored.values():
            continue
        key = plain_heading(heading) if plain_heading(heading) in keys else heading
        if key in seen:
            raise SimschedError(
                f"two columns are headed {quoted(heading)}. Rename or remove one, or leave one out with --ignore."
            )
        seen.add(key)
        # The heading may be the name of a role for which the user has chosen another column.
        kept[position] = roles.get(heading, f"given_{heading}" if heading in matched else heading)
    return kept


def _require_told_columns(
    headings: Sequence[str], aliases: Aliases, matched: Mapping[str, str], required: Sequence[str]
) -> None:
    """Refuses a --column whose heading the table lacks, unless the heading may be in another table."""
    given = options.current()
    for name, heading in given.columns.items():
        if name not in aliases:
            continue
        if find_heading(heading, headings) is not None:
            given.met.add(heading)
        elif required and name not in matched and heading not in given.met and not given.side_tables:
            raise SimschedError(f"there is no column {quoted(heading)} to be the {name}.{_seen(headings)} Correct it.")


def missing_columns(found: Sequence[str], wanted: Sequence[str], aliases: Aliases) -> str:
    absent = [name for name in wanted if name not in match_headings(found, aliases)]
    return (
        f"the table has no column {listing(absent)}.{_seen(found)} It needs {listing(wanted)}. "
        f"Rename yours, or say which it is with --column {absent[0]}=HEADING."
    )


def _seen(headings: Sequence[str]) -> str:
    return f" It has {listing(map(quoted, filter(None, headings)), 30)}." if any(headings) else ""
