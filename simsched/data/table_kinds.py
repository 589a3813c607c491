"""Which domain reads a table that is given as a problem: a shop, a log or stops."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from simsched.core import registry
from simsched.core.domain import Domain
from simsched.core.errors import SimschedError, warn
from simsched.tables import options
from simsched.tables.files.reader import top_rows
from simsched.tables.files.text import first_signs
from simsched.tables.formats import TableFormat
from simsched.tables.headings import heading_words
from simsched.tables.table import NotThisTable

Found = TypeVar("Found")

# By kind of table, the domain that reads it. A table that has a shop's columns is a shop, whatever else it has.
READERS = {"shop": "jobshop", "log": "log", "stops": "vrptw"}
_STARTS, _ENDS = {"start", "started", "begin"}, {"end", "ended", "finish", "finished", "complete", "completed"}


class NotAProblem(SimschedError):
    """No reader recognises the file. In a folder of problems, such a file is passed over."""


def table_formats() -> dict[str, TableFormat]:
    domains = (registry.domains().get(name) for name in READERS.values())
    return {domain.table_format.kind: domain.table_format for domain in domains if domain and domain.table_format}


def is_xml(path: Path) -> bool:
    return first_signs(path).startswith((b"<?xml", b"<log"))


def claims_on(
    path: Path, read: Callable[[Domain], Found | None], misses: dict[str, NotThisTable]
) -> dict[str, Found | SimschedError]:
    """Returns, for each kind of table whose columns the file has, what `read` gives or the error that it raises.

    The kinds whose columns the file lacks go into `misses`.
    """
    if first_signs(path).startswith(b"{"):
        return {}
    told = options.current().kind or ("log" if is_xml(path) else None)
    claims: dict[str, Found | SimschedError] = {}
    for kind, name in READERS.items():
        if told not in (None, kind) or name not in registry.domains() or "shop" in claims:
            continue
        try:
            if (found := read(registry.domains()[name])) is not None:
                claims[kind] = found
        except NotThisTable as miss:
            misses[kind] = miss
        except SimschedError as error:
            claims[kind] = error
    return claims


def only_claim(path: Path, claims: dict[str, Found | SimschedError]) -> Found:
    """Returns what the one reader that claims the file has read. It raises that reader's error, if it had one."""
    if len(claims) > 1:
        faults = {str(claim) if isinstance(claim, SimschedError) else "" for claim in claims.values()}
        if len(faults) > 1 or "" in faults:  # the same fault for every kind lies in the file itself
            choices = " or --as ".join(claims)
            raise SimschedError(f"the table has the columns of more than one kind. Give --as {choices}.")
    found = next(iter(claims.values()))
    if "shop" in claims and not options.current().kind and _could_be_a_log(path):
        advice = "If it is an event log, give --as log."
        if isinstance(found, SimschedError):
            raise SimschedError(f"{found} {advice}")
        warn(f"{path} is read as a shop, since it has a job, a machine and a duration. {advice}")
    if isinstance(found, SimschedError):
        raise found
    return found


def _could_be_a_log(path: Path) -> bool:
    with suppress(SimschedError):
        headers = (
            {word for cell in cells for word in heading_words(cell)}
            for rows in top_rows(path).values()
            for cells in rows
        )
        return any(words & _STARTS and words & _ENDS for words in headers)
    return False
