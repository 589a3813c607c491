"""What a domain says about the tables that hold its problems, so that they can be recognised and described."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .files.side_tables import Kind, SideTable
from .headings import Aliases
from .table import Table


class Survey(NamedTuple):
    """A table as its reader takes it, before any problem is built from it."""

    kind: str
    table: Table
    roles: Collection[str]  # the columns that have a role
    totals: Mapping[str, object]  # figures that the table's owner can check
    sides: Sequence[SideTable] = ()
    others: str = "ignored"  # what becomes of the columns that have no role
    features: Collection[str] = ()  # those of them that policies can read


class TableFormat(NamedTuple):
    kind: str  # as --as names it
    noun: str  # for messages, as in "this looks like a table of stops"
    required: Sequence[tuple[str, ...]]  # sets of roles, any one of which is enough
    useful: Sequence[str]  # further roles that are worth looking for under unknown headings
    aliases: Aliases
    survey: Callable[[Path], Survey | None]  # returns None, or raises NotThisTable, for a table of another kind
    sides: Sequence[Kind] = ()
    otherwise: str = ""  # a sentence on where else the required columns may be given
