"""Which domain reads a table that is given as a problem: a shop, a log or stops."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, warn
from simsched.tables import options
from simsched.tables.files.reader import top_rows
from simsched.tables.files.text import first_signs
from simsched.tables.headings import heading_words
from simsched.tables.table import NotThisTable

READERS = {"shop": "jobshop", "log": "log", "stops": "vrptw"}
_STARTS, _ENDS = {"start", "started", "begin"}, {"end", "ended", "finish", "finished", "complete", "completed"}


class NotAProblem(SimschedError):
    """No reader recognises the file."""


def from_table(path: Path, near_misses: list[SimschedError]) -> Sequence[Problem] | None:
    """What has a shop's columns is a shop, unless the user says otherwise.

    The complaints of readers that were one column short go into `near_misses`.
    """
    if (opening := first_signs(path)).startswith(b"{"):
        return None
    told = options.current().kind or ("log" if opening.startswith((b"<?xml", b"<log")) else None)
    claims: dict[str, Sequence[Problem] | SimschedError] = {}
    for kind, name in READERS.items():
        if told not in (None, kind) or name not in registry.domains() or "shop" in claims:
            continue
        try:
            if (problems := registry.domains()[name].read(path, "")) is not None:
                claims[kind] = problems
        except NotThisTable as miss:
            if told or (miss.missing == 1 and miss.matched > 1):
                near_misses.append(miss if kind == "shop" else NotAProblem(miss))
        except SimschedError as error:
            claims[kind] = error
    if len(claims) > 1:
        raise SimschedError(f"the table has the columns of more than one kind. Give --as {' or --as '.join(claims)}.")
    found = next(iter(claims.values()), None)
    if "shop" in claims and not told and _could_be_a_log(path):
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
