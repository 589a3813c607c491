"""Which of a log's other columns were known in advance, which came with the work, and which tell the future."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simsched.core.errors import listing, unknown, warn
from simsched.data.demonstrations.dataset import first_seen_codes, is_text
from simsched.tables.feature_columns import feature_column, names_a_remark, names_an_id
from simsched.tables.headings import find_heading, heading_words
from simsched.tables.names import without_decimals
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates, holds_serials, read_dates
from simsched.tables.vocabulary import words

from .columns import ALIASES, DUE
from .events import EventLog
from .operations import Operations
from .outcomes import Outcomes

_SLIPS = 0.2  # an export may lack a value in this share of the cases or rows, and the column still counts as filled
# A date that is the same on all rows of a case, under a heading such as case:enddate, says when the case ended. Its
# cells need not show that, because the log may cover only the first part of each case.
_ENDED = re.compile(
    r"(end|ended|close|closed|closing|closure|finish|finished|complete|completed|completion|resolved|resolution)"
    r"(date|time|datetime|timestamp)?"
)
_OF_THE_CASE = words("case order ticket incident job process actual real date time timestamp at on of")
_SPREADSHEET_DAY_OF_1970, _DAY = 25_569, 86400
_NEAR_IN_DAYS = 400  # a day number is this near to its row's date, where an amount such as 45,000 seldom is
_SHORTEST_STAFF_NUMBER = 3  # digits; shorter numbers match a resource's name by chance


@dataclass(frozen=True)
class Attributes:
    """A log's other columns, sorted by when their values were known."""

    in_advance: dict[str, np.ndarray]  # a value for each operation
    afterwards: dict[str, np.ndarray]  # a value for each row, known only once that row has ended
    dated: set[str]  # the names of those that hold dates
    left_out: list[str]
    unserved: dict[str, np.ndarray]  # the columns known in advance, for the work that was never begun


def attributes(log: EventLog, operations: Operations, known: Collection[str], keep: Collection[str] = ()) -> Attributes:
    """Sorts the columns that have no role.

    The user says that the columns in `known` were known beforehand, row by row, and that those in `keep` are no ids or
    remarks, whatever their headings suggest.
    """
    others = [name for name in log.table.columns if name not in ALIASES]
    told, kept = _headings(known, others), _headings(keep, others)
    table, served = _with_unserved(log), len(log.table)
    remaining = [name for name in others if name in told | kept or not (names_an_id(name) or names_a_remark(name))]
    columns, dated = _typed_columns(log, table, remaining)
    cases = {name: _of_cases(log, operations, column[:served]) for name, column in columns.items()}
    unusable = _unusable(log, operations, {n: c for n, c in columns.items() if n not in told}, cases, dated)
    found = Attributes({}, {}, set(), [name for name in others if name not in remaining or name in unusable], {})
    for name in (name for name in remaining if name not in unusable):
        if name in told or cases[name].steady:
            label, own = _label(name), columns[name][operations.row]
            found.in_advance[label] = own if name in told else cases[name].values[operations.case]
            found.unserved[label] = columns[name][served:]
        else:
            found.afterwards[label := f"last {_label(name)}"] = columns[name][:served]
        found.dated.update([label] * (name in dated))
    return found


def _headings(given: Collection[str], headings: list[str]) -> set[str]:
    """The headings that the user's spellings stand for."""
    found = set()
    for name in given:
        if (heading := find_heading(name, headings)) is None:
            raise unknown("column", name, headings)
        found.add(heading)
    return found


def _typed_columns(log: EventLog, table: Table, names: list[str]) -> tuple[dict[str, np.ndarray], set[str]]:
    """Each column as numbers, dates or text, and the names of those that hold dates."""
    dated = {name for name in names if log.calendar and _is_dated(log, table, name)}
    staff = {*table.texts("resource").tolist(), *table.texts("performer").tolist()}
    return {name: _dates(table, name) if name in dated else _values(table, name, staff) for name in names}, dated


def _unusable(
    log: EventLog,
    operations: Operations,
    columns: dict[str, np.ndarray],
    cases: dict[str, "_OfCases"],
    dated: set[str],
) -> set[str]:
    """The columns that tell the future, which get a note, and those that hold one text throughout."""
    by_case = {name: cases[name].values for name in columns if cases[name].mostly_steady}
    by_row = {name: column[: len(log.table)] for name, column in columns.items() if name not in by_case}
    if leaks := _leaks(log, Outcomes(log, operations), by_case, by_row, dated):
        named = listing(f"{_label(name)} ({why})" for name, why in leaks.items())
        warn(
            f"these columns seem to be known only afterwards, and are left out: {named}. "
            f"If one was known in advance, put it back with --known {_label(next(iter(leaks)))!r}."
        )
    return {*leaks, *(name for name, column in columns.items() if is_text(column) and len(set(column.tolist())) == 1)}


def _label(name: str) -> str:
    return name.removeprefix("case:")


def _with_unserved(log: EventLog) -> Table:
    """The served rows followed by the unserved ones, so that each column gets one type for both."""
    served, unserved = log.table, log.unserved.table
    if not len(unserved):
        return served
    columns = {name: np.concatenate([cells, unserved.columns[name]]) for name, cells in served.columns.items()}
    return replace(served, columns=columns, lines=np.concatenate([served.lines, unserved.lines]))


def _is_dated(log: EventLog, table: Table, name: str) -> bool:
    if holds_dates(table, name):
        return True
    if not holds_serials(table, name) or not (holds_serials(log.table, "start") or holds_serials(log.table, "end")):
        return False
    days = table.try_numbers(name)[0][: len(log.table)] - _SPREADSHEET_DAY_OF_1970 - log.start.instant / _DAY
    return bool(np.nanmedian(np.abs(days)) < _NEAR_IN_DAYS)


def _dates(table: Table, name: str) -> np.ndarray:
    return read_dates(table, [name], [name] if DUE & set(heading_words(name)) else [])[0].instant


def _values(table: Table, name: str, staff: set[str]) -> np.ndarray:
    """The column as numbers or text. Numbers that are mostly the names of resources stay text."""
    cells = set(table.columns[name].tolist()) - {""}
    of_staff = {cell for cell in cells if len(cell) >= _SHORTEST_STAFF_NUMBER and without_decimals(cell) in staff}
    return table.columns[name] if 2 * len(of_staff) > len(cells) > 1 else feature_column(table, name)


class _OfCases(NamedTuple):
    """A column, seen as a property of each case."""

    values: np.ndarray  # each case's first value
    steady: bool  # the value never changes within a case, and few rows lack it
    mostly_steady: bool  # in most cases it is there from the start and does not change


def _of_cases(log: EventLog, operations: Operations, column: np.ndarray) -> _OfCases:
    case = operations.case[operations.of_row]
    filled = column != "" if is_text(column) else ~np.isnan(column)
    order = np.lexsort((log.end, log.start.instant, ~filled, case))
    first = order[np.flatnonzero(np.diff(case[order], prepend=-1))]
    plain = np.strings.lower(column) if is_text(column) else column
    changes = np.bincount(case, filled & (plain != plain[first][case])) > 0
    # What is first filled in after some work on the case may be a result of that work.
    before = (log.end > log.start.instant) & (log.start.instant < log.start.instant[first][case])
    late, given = np.bincount(case, before) > 0, filled[first]
    several = given & (np.bincount(case) > 1)
    mostly_steady = (changes | late)[several].sum() <= _SLIPS * several.sum()
    gaps = (~filled & given[case] & (log.end > log.start.instant)).sum()
    return _OfCases(
        column[first], bool(mostly_steady and not changes.any() and gaps <= _SLIPS * given[case].sum()), mostly_steady
    )


def _leaks(
    log: EventLog, outcomes: Outcomes, by_case: dict[str, np.ndarray], by_row: dict[str, np.ndarray], dated: set[str]
) -> dict[str, str]:
    """The columns that were filled in only afterwards, each with the reason for thinking so."""
    dates = (name for name in by_case if name in dated or (not log.calendar and DUE & set(heading_words(name))))
    deadlines = [name for name in dates if not is_text(by_case[name])]

    def reason(name: str) -> str:
        others = [by_case[other] for other in deadlines if other != name]
        by_heading = "its heading says that it is the date on which the case ended"
        return outcomes.told_by_case(by_case[name], name in dated, others) or by_heading * (
            name in dated and _names_the_end(name)
        )

    found = {name: reason(name) for name in by_case}
    found |= {name: outcomes.told_by_row(column) for name, column in by_row.items() if not is_text(column)}
    for name in (name for name in by_case if not found[name]):
        twins = (other for other in by_case if found[other] and _recodes(by_case[name], by_case[other]))
        found[name] = next((f"it restates {_label(other)}" for other in twins), "")
    return {name: why for name, why in found.items() if why}


def _names_the_end(heading: str) -> bool:
    """Whether the heading speaks of the case's end, and of nothing else: not of a plan, a journey or a contract."""
    rest = [word for word in heading_words(heading) if word not in _OF_THE_CASE]
    return len(rest) == 1 and bool(_ENDED.fullmatch(rest[0]))


def _recodes(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two columns put the cases into the same groups, and the groups are large enough for that to matter."""
    groups, other_groups = (first_seen_codes(list(map(str, column.tolist()))) for column in (one, other))
    return bool(0 < groups.max() < len(one) / 2 and (groups == other_groups).all())
