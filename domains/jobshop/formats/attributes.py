"""The planner's other columns, such as customer or material, as features of their operations."""

from collections.abc import Collection

import numpy as np

from simsched.core.clock import Clock
from simsched.core.errors import SimschedError, listing, warn
from simsched.data.dated import times_on
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, is_text
from simsched.data.demonstrations.reader import ALIASES as OF_DEMONSTRATIONS
from simsched.data.demonstrations.screening import not_a_feature
from simsched.tables import options
from simsched.tables.feature_columns import feature_column
from simsched.tables.headings import find_heading, heading_words, plain_heading
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates

_AFTERWARDS = {"end", "ended", "finish", "finished", "completed", "completion", "actual", "shipped", "tardiness"}


def attributes_of(table: Table, jobs: np.ndarray, read: Collection[str], clock: Clock | None) -> dict[str, list]:
    """Returns the features among the columns other than those `read`. Each has a value, or None, for every row."""
    names = [name for name in table.columns if name not in read and (table.columns[name] != "").any()]
    wanted = {find_heading(heading, names) for heading in options.current().known}
    columns, reasons = {}, {}
    for name in names:
        column, reason = _screened(table, name, jobs, clock)
        if column is not None and (not reason or name in wanted):
            columns[name] = [value if value == value and value != "" else None for value in column.tolist()]
        else:
            reasons[name] = reason
    if others := [name for name in columns if name != "family"]:
        warn(f"these columns are features for policies to read, and constrain nothing: {listing(others)}.")
    if reasons:
        left_out = listing(f"{name} ({reason})" for name, reason in reasons.items())
        warn(f"these columns are not used: {left_out}. To make one a feature, give --known COLUMN.")
    # A recording has columns of its own, which a feature must not be taken for.
    return {"own " * (plain_heading(name) in OF_DEMONSTRATIONS) + name: column for name, column in columns.items()}


def _screened(table: Table, name: str, jobs: np.ndarray, clock: Clock | None) -> tuple[np.ndarray | None, str]:
    """Returns the column as a feature, and the reason to leave it out if there is one."""
    try:
        if not holds_dates(table, name):
            column = feature_column(table, name)
        elif clock is None:
            return None, "dates, in a shop that has none"
        else:
            (column,) = times_on(clock, table, [name])
    except SimschedError:
        return table.columns[name], "of mixed kinds"
    if _AFTERWARDS & set(heading_words(name)) and not is_text(column):
        return column, "known only afterwards"
    # Features are screened as they are in demonstrations, with the whole table as the candidates of one decision.
    one, nobody, blank = np.zeros(1), np.full(1, NOBODY), np.array([""], jobs.dtype)
    everyone = np.array([len(jobs)]), nobody, nobody, blank, blank, blank, one, jobs, np.ones(len(jobs), bool)
    return column, not_a_feature(Demonstrations(*everyone, {name: column}), name)
