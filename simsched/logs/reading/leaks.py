"""Which of a log's other columns were known in advance, which came with the work, and which tell the future."""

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

from .columns import ALIASES
from .events import EventLog
from .operations import Operations
from .outcomes import Outcomes

_SLIPS = 0.2  # the share of cases or rows in which an export may lack a value
_DUE = {"due", "deadline", "promised", "target"}


@dataclass(frozen=True)
class Attributes:
    in_advance: dict[str, np.ndarray]  # for each operation
    afterwards: dict[str, np.ndarray]  # for each row, and known only once it has ended
    dated: set[str]
    left_out: list[str]
    unserved: dict[str, np.ndarray]  # those known in advance, for the work that was never begun


def attributes(log: EventLog, operations: Operations, known: Collection[str]) -> Attributes:
    """`known` are columns in which, by the user's word, each row's own value was known beforehand."""
    others = [name for name in log.table.columns if name not in ALIASES]
    told = {find_heading(name, others): name for name in known}
    if None in told:
        raise unknown("column", told[None], others)
    table, served = _with_unserved(log), len(log.table)
    remaining = [name for name in others if name in told or not (names_an_id(name) or names_a_remark(name))]
    dated = {name for name in remaining if log.calendar and _is_dated(log, table, name)}
    staff = {*table.texts("resource").tolist(), *table.texts("performer").tolist()}
    columns = {name: _dates(table, name) if name in dated else _values(table, name, staff) for name in remaining}
    cases = {name: _of_cases(log, operations, column[:served]) for name, column in columns.items()}
    doubtful = [name for name in remaining if name not in told]
    by_case = {name: cases[name].values for name in doubtful if cases[name].mostly_steady}
    by_row = {name: columns[name][:served] for name in doubtful if name not in by_case}
    leaks = _leaks(log, Outcomes(log, operations), by_case, by_row, dated)
    if leaks:
        named = listing(f"{_label(name)} ({why})" for name, why in leaks.items())
        warn(
            f"these columns seem to be known only afterwards, and are left out: {named}. "
            f"If one was known in advance, put it back with --known {_label(next(iter(leaks)))!r}."
        )
    blank = {name for name in doubtful if is_text(columns[name]) and len(set(columns[name].tolist())) == 1}
    found = Attributes({}, {}, set(), [n for n in others if n not in remaining or n in leaks or n in blank], {})
    for name in (name for name in remaining if name not in found.left_out):
        if name in told or cases[name].steady:
            label, own = _label(name), columns[name][operations.row]
            found.in_advance[label] = own if name in told else cases[name].values[operations.case]
            found.unserved[label] = columns[name][served:]
        else:
            found.afterwards[label := f"last {_label(name)}"] = columns[name][:served]
        found.dated.update([label] * (name in dated))
    return found


def _label(name: str) -> str:
    return name.removeprefix("case:")


def _with_unserved(log: EventLog) -> Table:
    """As one table, so that a column has one type."""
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
    days = table.try_numbers(name)[0][: len(log.table)] - 25_569 - log.start.instant / 86400
    return bool(np.nanmedian(np.abs(days)) < 400)  # an amount such as 45,000 is not so near its row's date


def _dates(table: Table, name: str) -> np.ndarray:
    return read_dates(table, [name], [name] if _DUE & set(heading_words(name)) else [])[0].instant


def _values(table: Table, name: str, staff: set[str]) -> np.ndarray:
    """A further column of staff numbers holds names too."""
    cells = set(table.columns[name].tolist()) - {""}
    of_staff = {cell for cell in cells if len(cell) > 2 and without_decimals(cell) in staff}
    return table.columns[name] if 2 * len(of_staff) > len(cells) > 1 else feature_column(table, name)


class _OfCases(NamedTuple):
    values: np.ndarray  # each case's first
    steady: bool  # no case has another, and few rows lack it
    mostly_steady: bool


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
    deadlines = [name for name in by_case if name in dated or (not log.calendar and _DUE & set(heading_words(name)))]
    found = {}
    for name, values in by_case.items():
        rivals = [by_case[other] for other in deadlines if other != name and not is_text(by_case[other])]
        found[name] = outcomes.told_by_case(values, name in dated, rivals)
    found |= {name: outcomes.told_by_row(column) for name, column in by_row.items() if not is_text(column)}
    for name in (name for name in by_case if not found[name]):
        twins = (other for other in by_case if found[other] and _recodes(by_case[name], by_case[other]))
        found[name] = next((f"it restates {_label(other)}" for other in twins), "")
    return {name: why for name, why in found.items() if why}


def _recodes(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether they group the cases alike, in groups large enough for that to mean something."""
    groups, other_groups = (first_seen_codes(list(map(str, column.tolist()))) for column in (one, other))
    return bool(0 < groups.max() < len(one) / 2 and (groups == other_groups).all())
