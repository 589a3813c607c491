"""Which of a log's other columns were known in advance, which came with the work, and which tell the future."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from simsched.core.errors import listing, unknown, warn
from simsched.data.demonstrations.dataset import first_seen_codes, is_text
from simsched.tables.feature_columns import feature_column, names_a_remark, names_an_id
from simsched.tables.headings import find_heading, heading_words
from simsched.tables.table import Table
from simsched.tables.time_columns import holds_dates, holds_serials, read_dates

from .columns import ALIASES
from .events import EventLog
from .operations import Operations
from .outcomes import Outcomes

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
    columns = {name: _dates(table, name) if name in dated else feature_column(table, name) for name in remaining}
    first_of_case = operations.row[operations.step == 0]
    firsts = first_of_case[operations.case[operations.of_row]]
    steady = {name for name in remaining if _same(columns[name][:served], columns[name][firsts])}
    doubtful = [name for name in remaining if name not in told]
    leaks = _leaks(log, operations, {name: columns[name][:served] for name in doubtful}, steady, dated)
    if leaks:
        named = listing(f"{_label(name)} ({why})" for name, why in leaks.items())
        warn(
            f"these columns seem to be known only afterwards, and are left out: {named}. "
            f"If one was known in advance, put it back with --known {_label(next(iter(leaks)))!r}."
        )
    blank = {name for name in doubtful if is_text(columns[name]) and len(set(columns[name].tolist())) == 1}
    found = Attributes({}, {}, set(), [n for n in others if n not in remaining or n in leaks or n in blank], {})
    for name in (name for name in remaining if name not in found.left_out):
        if name in steady or name in told:
            label = _label(name)
            found.in_advance[label], found.unserved[label] = columns[name][operations.row], columns[name][served:]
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


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    if is_text(one):
        return bool((one == other).all() or (np.strings.lower(one) == np.strings.lower(other)).all())
    return np.array_equal(one, other, equal_nan=True)


def _leaks(
    log: EventLog, operations: Operations, columns: dict[str, np.ndarray], steady: set[str], dated: set[str]
) -> dict[str, str]:
    outcomes, firsts = Outcomes(log, operations), operations.row[operations.step == 0]
    by_case = {name: column[firsts] for name, column in columns.items() if name in steady}
    deadlines = [
        by_case[name] for name in by_case if name in dated or (not log.calendar and _DUE & set(heading_words(name)))
    ]
    found = {}
    for name, column in columns.items():
        if name in steady:
            rivals = [deadline for deadline in deadlines if deadline is not by_case[name]]
            found[name] = outcomes.told_by_case(by_case[name], name in dated, rivals)
        elif not is_text(column):
            found[name] = outcomes.told_by_row(column)
    for name in (name for name in by_case if not found[name]):
        twins = (other for other in by_case if found[other] and _recodes(by_case[name], by_case[other]))
        found[name] = next((f"it restates {_label(other)}" for other in twins), "")
    return {name: why for name, why in found.items() if why}


def _recodes(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether they group the cases alike, in groups large enough for that to mean something."""
    groups, other_groups = (first_seen_codes(list(map(str, column.tolist()))) for column in (one, other))
    return bool(0 < groups.max() < len(one) / 2 and (groups == other_groups).all())
