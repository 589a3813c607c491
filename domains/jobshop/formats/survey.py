"""A planner's table in figures that its owner can check, without building the shop."""

import warnings
from pathlib import Path

import numpy as np

from simsched.core.errors import SimschedWarning
from simsched.tables.formats import Survey, TableFormat
from simsched.tables.names import one_spelling
from simsched.tables.options import SECONDS_IN
from simsched.tables.roles import without_roles
from simsched.tables.table import Table

from .attributes import attributes_of
from .columns import ALIASES, ALSO_FEATURES, REQUIRED
from .files import shop_tables_in
from .name_lists import name_lists
from .operations_table import timed
from .rows import durations_in, is_multiplied
from .shop_tables import KINDS
from .times import moments

_SCREENED_ROWS = 2_000  # which columns are features is judged on the first so many rows


def survey(path: Path) -> Survey:
    given, sides = shop_tables_in(path)
    table, statuses, timing = timed(given, sides)
    jobs = one_spelling(table, "job", required=True)
    moments(table, timing)  # a bad date should show here too
    over = (statuses == "cancelled") | ((statuses == "done") & (table.texts("start") == ""))
    totals = _totals(table, jobs, durations_in(table, timing.time_unit), np.flatnonzero(~over), timing.time_unit)
    if timing.time_zero is not None:
        totals["time_zero"] = f"{timing.time_zero:%Y-%m-%d %H:%M}"
    unused = [name for name in ALSO_FEATURES if name in table and not (name == "quantity" and is_multiplied(table))]
    sample = without_roles(table.take(np.arange(min(len(table), _SCREENED_ROWS))), unused)
    with warnings.catch_warnings(action="ignore", category=SimschedWarning):  # the survey itself shows the features
        features = attributes_of(sample, jobs[:_SCREENED_ROWS], ALIASES.keys() - set(unused), timing.clock)
    kept = {name.removeprefix("own ") for name in features}
    return Survey("shop", without_roles(given, unused), ALIASES.keys() - set(unused), totals, sides, features=kept)


def _totals(table: Table, jobs: np.ndarray, durations: np.ndarray, rows: np.ndarray, unit: str) -> dict[str, object]:
    """An operation that several machines can do counts once, with its shortest time, under all their names."""
    machines, every = name_lists(table, "machine")
    steps = table.columns["step"].tolist() if "step" in table else range(len(table))
    names, times = jobs.tolist(), durations.tolist()
    operations: dict[tuple[str, object], tuple[tuple[str, ...], float]] = {}
    for row in rows.tolist():
        if (earlier := operations.get(key := (names[row], steps[row]))) is None:
            operations[key] = machines[row], times[row]
        else:
            operations[key] = tuple(dict.fromkeys(earlier[0] + machines[row])), min(earlier[1], times[row])
    work: dict[tuple[str, ...], float] = {}
    for able, time in operations.values():
        work[able] = work.get(able, 0) + time
    by_machine: dict[str, float] = {}
    for able, time in sorted(work.items(), key=lambda pair: -pair[1]):
        label = " or ".join(sorted(able)) or "no machine"
        by_machine[label] = by_machine.get(label, 0) + time
    return {
        "orders": len({job for job, _ in operations}),
        "operations": len(operations),
        "machines": len(every),
        "unit": unit or None,
        "work": sum(by_machine.values()),
        "hours": sum(by_machine.values()) * SECONDS_IN[unit] / 3600 if unit else None,
        "work_by_machine": by_machine,
    }


TABLE_FORMAT = TableFormat(
    kind="shop",
    noun="a table of operations",
    required=[REQUIRED],
    useful=("step", "due", "release"),
    aliases=ALIASES,
    survey=survey,
    sides=KINDS,
    otherwise="If orders and routings are in two files, give the other with --with.",
)
