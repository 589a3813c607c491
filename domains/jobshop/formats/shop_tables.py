"""A shop's side tables: setups, jobs, and the shifts, closures and capacities that it shares with logs."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from msgspec.structs import asdict, replace

from simsched.core.errors import SimschedError, listing, located, warn
from simsched.core.validation import LARGEST_VALUE, require_amount
from simsched.data import calendar_kinds, calendars
from simsched.data.calendars import named_in, note_unread
from simsched.tables import options, vocabulary
from simsched.tables.files.grids import Grid
from simsched.tables.files.side_tables import Kind, SideTable, side_tables
from simsched.tables.headings import heading_words
from simsched.tables.names import name_key
from simsched.tables.table import Table
from simsched.tables.times.split_dates import with_dates_joined
from simsched.tables.times.units import lengths, unit_in, with_units

from ..parts import Job, Setup, family_of
from ..problem import Shop
from .columns import OF_JOBS
from .times import Timing, moments, told_timing

_MOST_SETUPS = 2_000_000
_DAYS_CHECKED = 90  # how far ahead a change of the clocks is looked for
_NEVER = 100 * 365 * 86400  # seconds; systems write a due date so far off, such as 9999-12-31, for none
_MASSES = {"kg", "g", "t", "lb", "lbs", "oz", "ton", "tons", "tonnes", "grams"}
_SETUP_TIME = ("setup_time", "setup", "changeover_time", "changeover", "duration", "minutes", "hours")


def _is_square(grid: Grid) -> bool:
    across, down = (sorted(map(name_key, cells.tolist())) for cells in (grid.cells[0, 1:], grid.cells[1:, 0]))
    return len(across) > 1 and across == down


SETUPS = Kind(
    "setups",
    ("before", "after", "time"),
    {
        "before": ("from", "from_family", "previous", "family_before", "previous_family", "from_product", "von"),
        "after": ("to", "to_family", "next", "family_after", "next_family", "to_product", "nach"),
        "time": (*_SETUP_TIME, *with_units("time", "setup", "setup_time", "changeover"), *vocabulary.SETUP),
        "machine": vocabulary.MACHINE,
    },
    is_matrix=_is_square,
)
JOBS = Kind("jobs", ("job",), OF_JOBS, any_of=("release", "due", "weight"), joins=True)
KINDS = (*calendar_kinds.KINDS, calendar_kinds.OVERTIME, SETUPS, JOBS)


def with_side_tables(shop: Shop) -> Shop:
    """Applies side tables to a shop that did not come from a table. They override what it has under the same name."""
    sides = side_tables(KINDS)
    timing = Timing(shop.time_unit, shop.time_zero, shop.time_zone)
    if shop.time_zero is None:
        timing = told_timing(shop.time_unit or options.current().time_unit or "")
    values: dict[str, dict[str, float]] = {}
    for side in job_tables(sides):
        with located(side.place):
            note_unread(side, side.table, OF_JOBS)
            for job, found in job_values(side.table, jobs_in(side, [job.name for job in shop.jobs]), timing).items():
                values.setdefault(job, {}).update(found)
    jobs = tuple(replace(job, **values.get(job.name, {})) for job in shop.jobs)
    fields = side_fields(sides, shop.machines, shop.operators, jobs, timing)
    setups = {(one.machine, one.before, one.after): one for one in (*shop.setups, *fields["setups"])}
    changes: dict[str, Any] = {name: getattr(shop, name) | fields[name] for name in ("calendars", "capacities")}
    changes.update(timing._asdict(), jobs=jobs, setups=tuple(setups.values()))
    return Shop(**asdict(shop) | changes)


def side_fields(
    sides: Sequence[SideTable], machines: Sequence[str], operators: Sequence[str], jobs: Sequence[Job], timing: Timing
) -> dict[str, Any]:
    """Returns the fields of a shop that side tables give: its calendars, capacities and setups."""
    resources = (*machines, *operators)
    families = dict.fromkeys(family_of(job, step) for job in jobs for step in range(len(job.operations)))
    found = calendars.read_calendars(sides, resources, timing.clock, timing.time_unit)
    if any(calendar.period for calendar in found.values()):
        if always := [name for name in resources if name not in found or not found[name].period]:
            warn(f"no shifts are given for {listing(always)}, which may work at any hour.")
        _note_clock_change(timing)
    return {
        "calendars": found,
        "capacities": calendars.read_capacities(sides, resources),
        "setups": _setups([side for side in sides if side.kind == SETUPS.name], families, machines, timing.time_unit),
    }


def _note_clock_change(timing: Timing) -> None:
    if (clock := timing.clock) is not None:
        days = (clock.date(day * 86400 / clock.unit) for day in range(_DAYS_CHECKED))
        if change := next((day for day in days if day.utcoffset() != clock.date(0).utcoffset()), None):
            warn(
                f"the clocks change about {change:%Y-%m-%d}, and shifts after that will be an hour off. "
                "Leave out --time-zone to plan by the clock on the wall."
            )


def job_tables(sides: Sequence[SideTable]) -> list[SideTable]:
    of_jobs = (side for side in sides if side.kind == JOBS.name)
    return [side._replace(table=without_mass(with_dates_joined(side.table, ["release", "due"]))) for side in of_jobs]


def without_mass(table: Table) -> Table:
    """`weight (kg)` and `heavy` say nothing of how much a late job matters, so such a column is one of the others."""
    if "weight" not in table:
        return table
    heading, (values, unread) = table.headings.get("weight", "weight"), table.try_numbers("weight")
    if _MASSES & set(heading_words(heading)) or (unread.any() and not np.isfinite(values).any()):
        return table.renamed({"weight": "own weight" if heading == "weight" else heading})
    return table


def jobs_in(side: SideTable, names: Collection[str]) -> list[str]:
    side.table.texts("job", required=True)
    found = list(named_in(side.table, "job", names, "job"))
    for row, named in enumerate(found):
        if named is None or len(named) > 1:
            raise side.table.error(row, "job", "is not one job. Give each job a row of its own.")
    return [named[0] for named in found if named]


def job_values(table: Table, jobs: Sequence[str], timing: Timing) -> dict[str, dict[str, float]]:
    """Returns each job's release, due date and weight. Each may stand on any or all of the job's rows."""
    times = moments(table, timing)
    weights = table.numbers("weight") if "weight" in table else np.full(len(table), np.nan)
    never = timing.time_zero is not None and times["due"] * options.SECONDS_IN[timing.time_unit] > _NEVER
    columns = {"release": times["release"], "due": np.where(never, np.nan, times["due"]), "weight": weights}
    found: dict[str, dict[str, float]] = {}
    for name, values in columns.items():
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            value, line = float(values[row]), table.lines[row]
            require_amount(value, f"line {line}: {name}", 0 if name == "weight" else -LARGEST_VALUE)
            if found.setdefault(jobs[row], {}).setdefault(name, value) != value:
                raise SimschedError(f"line {line}: job {jobs[row]} has two values of {name}. Give each job one.")
    # What was released before the plan begins is there when it does.
    return {job: own | {"release": 0.0} if own.get("release", 0) < 0 else own for job, own in found.items()}


def _setups(
    sides: Sequence[SideTable], families: Collection[str], machines: Sequence[str], unit: str
) -> tuple[Setup, ...]:
    """Reads the setups. A row that names both families overrides one that is for all families."""
    times: dict[tuple[str, str, str], tuple[int, float]] = {}
    for side in sides:
        with located(side.place):
            table = _rows_of_matrix(side, side.grid, machines) if side.grid else side.table
            note_unread(side, table, SETUPS.aliases)
            for row, key, named, time in _setup_rows(table, families, machines, unit):
                if (known := times.setdefault(key, (named, time)))[0] == named and known[1] != time:
                    raise table.error(row, "time", f"is a second time from {key[0]} to {key[1]}. Keep one.")
                if named > known[0]:
                    times[key] = named, time
                if len(times) > _MOST_SETUPS:
                    raise SimschedError(f"there are over {_MOST_SETUPS:,} setups. Group the jobs into families.")
    return tuple(Setup(before, after, time, machine) for (before, after, machine), (_, time) in times.items())


def _setup_rows(
    table: Table, families: Collection[str], machines: Sequence[str], unit: str
) -> Iterator[tuple[int, tuple[str, str, str], int, float]]:
    """Yields for each setup its row, its families and machine, how many families the row names, and its time."""
    for name in ("before", "after"):
        table.texts(name, required=True)
    if not unit and (stated := unit_in(table.headings.get("time", ""))):
        warn(f"the setups are in {stated}, and the durations, which state no unit, are taken to be so too.")
    times = lengths(table, "time", unit or None, required=True).tolist()
    befores, afters = (named_in(table, name, families, "family") for name in ("before", "after"))
    for row, (before, after, on, time) in enumerate(
        zip(befores, afters, named_in(table, "machine", machines, "machine"), times)
    ):
        require_amount(time, f"line {table.lines[row]}: the time")
        named = (before is not None) + (after is not None)
        for one in before or families:
            for other in after or families:
                if one != other or named == 2:
                    yield from ((row, (one, other, machine), named, time) for machine in on or [""])


def _rows_of_matrix(side: SideTable, grid: Grid, machines: Sequence[str]) -> Table:
    """Turns a matrix of setups into rows. If its title names a machine, the setups are for that machine alone."""
    title = f" {' '.join(heading_words(grid.sheet or side.place.rpartition('/')[2]))} "
    named = sorted((name for name in machines if f" {' '.join(heading_words(name))} " in title), key=len)[-1:]
    warn(
        f"{side.place} is read as setups on {(named or ['every machine'])[0]}, from each row's family to each column's."
    )
    body, size = grid.table(1, 1), len(grid.cells) - 1
    columns: Mapping[str, np.ndarray] = {
        "before": np.repeat(grid.cells[1:, 0], size),
        "after": np.tile(grid.cells[0, 1:], size),
        "time": body.columns["cell"],
        "machine": np.full(size * size, (named or [""])[0], grid.cells.dtype),
    }
    table = Table(
        columns,
        body.lines,
        body.usual_mark,
        {"time": f"{grid.sheet} {grid.cells[0, 0]}".strip() or "time"},
        typed=body.typed,
    )
    values, unread = table.try_numbers("time")
    return table.take(np.array([wrong or not math.isnan(value) for value, wrong in zip(values, unread)], bool))
