"""The side tables shifts, closures and capacities, which shops and logs share: reading them, and writing them."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from simsched.core.calendar import Calendar, Span
from simsched.core.clock import Clock
from simsched.core.errors import SimschedError, listing, located, quoted, unknown, warn
from simsched.core.validation import LARGEST_VALUE
from simsched.tables.feature_columns import names_a_remark
from simsched.tables.files.side_tables import Kind, SideTable
from simsched.tables.headings import plain_heading
from simsched.tables.names import name_key
from simsched.tables.numbers import format_number
from simsched.tables.options import SECONDS_IN
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates, holds_serials
from simsched.tables.times.split_dates import holds_clocks, with_dates_joined
from simsched.tables.times.units import clock_times, lengths, with_units
from simsched.tables.times.weekdays import days_text, parse_days
from simsched.tables.writing import PathLike, csv_text, guarded, write_atomically

from .dated import times_on
from .workbooks import Rows

_RESOURCE = ("machine", "operator", "work_center", "work_centre", "station", "worker", "person", "employee", "pool")
_SPAN = {
    "resource": (*_RESOURCE, "resources", "machines", "machine_id", "resource_id"),
    "from": ("start", "start_time", "from_time", "shift_start", "begin", "opens", "start_date", "from_date"),
    "to": ("end", "end_time", "to_time", "shift_end", "until", "till", "finish", "closes", "end_date", "to_date"),
}
_COUNT = ("number", "units", "quantity", "qty", "copies", "headcount", "number_of_machines", "capacity")
SHIFTS = Kind("shifts", ("days", "from", "to"), _SPAN | {"days": ("day", "weekday", "weekdays", "day_of_week")})
CLOSURES = Kind(
    "closures",
    ("resource", "from", "to"),
    _SPAN | {edge: (*_SPAN[edge], *with_units(edge)) for edge in ("from", "to")},
)
CAPACITIES = Kind("capacities", ("resource", "count"), {"resource": (*_RESOURCE, "name"), "count": _COUNT})
KINDS = (SHIFTS, CLOSURES, CAPACITIES)

MAX_COUNT = 5_000
_DAY, _WEEK = 86400, 7 * 86400
_FOR_EVER = 50 * 365 * _DAY  # a closure as long as this has no end in sight
_EVERYONE = ("all", "*", "everyone", "any", "default")
_DAY_OFF = ("", "-", "off", "closed")
_LABELS = ("reason", "description", "name", "shift", "shiftname", "label", "why", "cause")
_NAMED_CLOSED = re.compile(r"closure|closed|break|lunch|downtime|maintenance|holiday|absence", re.IGNORECASE)
_NAMED_OPEN = re.compile(r"shift|roster|rota|overtime|opening|(?<!un)availab", re.IGNORECASE)


class _Row(NamedTuple):
    names: list[str] | None  # None for every resource
    spans: list[Span]
    place: str


def names_in(cell: str) -> list[str]:
    """The parts of a list. Where semicolons part it, a comma may stand inside a name."""
    return list(dict.fromkeys(filter(None, map(str.strip, cell.split(";" if ";" in cell else ",")))))


def read_calendars(
    sides: Iterable[SideTable], resources: Collection[str], clock: Clock | None, unit: str | None = None
) -> dict[str, Calendar]:
    """For the resources that shifts or closures name. `unit` is that of a problem without a clock, if it is known."""
    seconds = clock.unit if clock else SECONDS_IN.get(unit or "")
    unit = next((name for name, size in SECONDS_IN.items() if size == seconds), None)
    rows: dict[str, list[_Row]] = {"shifts": [], "breaks": [], "closures": []}
    for side in sides:
        if side.kind not in (SHIFTS.name, CLOSURES.name) or _is_a_schedule(side):
            continue
        with located(side.place):
            if side.kind == CLOSURES.name:
                rows["closures"] += _closures(side, resources, clock, unit)
            else:
                closes = _NAMED_CLOSED.search(_title(side)) and not _NAMED_OPEN.search(_title(side))
                if closes:
                    warn(f"{side.place}: by its name, these weekly hours are taken for closed time, not for shifts.")
                rows["breaks" if closes else "shifts"] += _shifts(side, resources, clock, seconds)
    by_name = {kind: _by_name(found) for kind, found in rows.items()}
    if None in by_name["shifts"] and (own := [name for name in by_name["shifts"] if name]):
        warn(f"the shifts for all do not apply to {listing(own)}, which have shifts of their own.")
    calendars = {}
    for name in resources:
        shifts = by_name["shifts"].get(name) or by_name["shifts"].get(None, [])
        breaks, closures = (by_name[kind].get(name, []) + by_name[kind].get(None, []) for kind in list(rows)[1:])
        if shifts or breaks or closures:
            calendars[name] = _calendar(name, shifts, breaks, closures, _WEEK / (seconds or 1))
    return calendars


def _by_name(rows: Iterable[_Row]) -> dict[str | None, list[_Row]]:
    found: dict[str | None, list[_Row]] = {}
    for row in rows:
        names: Sequence[str | None] = row.names or (None,)
        for name in names:
            found.setdefault(name, []).append(row)
    return found


def _calendar(name: str, shifts: list[_Row], breaks: list[_Row], closures: list[_Row], week: float) -> Calendar:
    hours, pauses, closed = (tuple(span for row in rows for span in row.spans) for rows in (shifts, breaks, closures))
    if pauses and (hours or not shifts):
        free = tuple(Calendar(week, pauses).closed(0, week))
        both = Calendar(week, free).shared_with(Calendar(week, hours or ((0, week),))) if free else None
        hours, shifts = both.shifts if both else (), breaks
    if shifts and not hours:
        raise SimschedError(f"{shifts[0].place}: {name} is never open. Give it some working hours.")
    return Calendar(week if hours else 0.0, hours, closed)


def _title(side: SideTable) -> str:
    return side.table.sheet or re.split(r"[/\\]", side.place)[-1]


def _is_a_schedule(side: SideTable) -> bool:
    """A plan has a machine, a start and an end too."""
    has_jobs = {"job", "task", "order", "jobid", "workorder", "case"} & set(map(plain_heading, side.table.columns))
    if side.kind != CLOSURES.name or not has_jobs or _NAMED_CLOSED.search(_title(side)):
        return False
    warn(f"{side.place} looks like a schedule, and is passed over. If its rows are closed time, name it closures.")
    return True


def note_unread(side: SideTable, table: Table, read: Collection[str]) -> None:
    if not len(table):
        warn(f"{side.place}: the table of {side.kind} has no rows.")
    unread = [name for name in table.columns if name not in read and (table.columns[name] != "").any()]
    if unread := [name for name in unread if plain_heading(name) not in _LABELS and not names_a_remark(name)]:
        warn(f"{side.place}: nothing is read from {listing(unread)}. A table of {side.kind} has {listing(read)}.")


def named_in(table: Table, column: str, known: Collection[str], kind: str) -> Iterator[list[str] | None]:
    """For each row, the names that it lists, in their known spelling; None where it means all of them."""
    spellings = {name_key(name): name for name in known}
    for line, cell in zip(table.lines.tolist(), table.texts(column).tolist()):
        parts = [cell] if name_key(cell) in spellings else names_in(cell)
        if not parts or (name_key(cell) in _EVERYONE and name_key(cell) not in spellings):
            yield None
            continue
        for part in parts:
            if name_key(part) not in spellings:
                raise SimschedError(f"line {line}: {unknown(kind, part, known, ', or remove the row')}")
        yield [spellings[name_key(part)] for part in parts]


def _resources(side: SideTable, resources: Collection[str]) -> list[list[str] | None]:
    table = side.table
    if "resource" in table and (empty := table.columns["resource"] == "").any():
        warn(f"{side.place}: a row without a resource, as on line {table.lines[empty.argmax()]}, is for all of them.")
    return list(named_in(table, "resource", resources, "resource"))


def _place(side: SideTable, row: int) -> str:
    return f"{side.place}: line {side.table.lines[row]}"


def _shifts(side: SideTable, resources: Collection[str], clock: Clock | None, seconds: float | None) -> Iterator[_Row]:
    table = side.table
    if seconds is None:
        raise SimschedError(
            "shifts need the unit of the durations. Head them as in 'duration (min)', or give --time-unit."
        )
    if clock is None:
        warn("the problem has no dates, so for its shifts time 0 is Monday at 00:00. --time-zero gives another.")
    note_unread(side, table, SHIFTS.aliases)
    off = np.logical_and(*(np.isin(np.strings.lower(table.columns[edge]), _DAY_OFF) for edge in ("from", "to")))
    begins, ends = np.full((2, len(table)), np.nan)
    begins[~off], ends[~off] = (clock_times(table.take(~off), edge, required=True) for edge in ("from", "to"))
    monday = -_since_monday(clock.date(0)) if clock else 0.0
    for row, (names, cell) in enumerate(zip(_resources(side, resources), table.columns["days"].tolist())):
        if (days := parse_days(cell)) is None:
            raise table.error(row, "days", "is not days of the week. Write them like Mon-Fri, or Sat; Sun.")
        begin, end = float(begins[row]), float(ends[row])
        if begin == end:
            raise table.error(
                row, "to", "is when the shift begins, so it is never open. For a whole day, write 00:00 and 24:00."
            )
        end += _DAY * (end < begin) + 60 * (end == _DAY - 60) + (end == _DAY - 1)  # 23:59 is how some write midnight
        spans = [((monday + day * _DAY + begin) / seconds, (monday + day * _DAY + end) / seconds) for day in days]
        yield _Row(names, [] if off[row] else spans, _place(side, row))


def _since_monday(date: datetime) -> float:
    return date.weekday() * _DAY + date.hour * 3600 + date.minute * 60 + date.second


def _closures(side: SideTable, resources: Collection[str], clock: Clock | None, unit: str | None) -> Iterator[_Row]:
    table = with_dates_joined(side.table, ["from", "to"])
    if _NAMED_OPEN.search(_title(side)) and not _NAMED_CLOSED.search(_title(side)):
        raise SimschedError("shifts need a column days, such as Mon-Fri. Add it, or name these rows closures.")
    if holds_clocks(table, "from"):
        raise table.error(0, "from", "is a time on no day. Add a column days for shifts, or give closures their dates.")
    note_unread(side, table, CLOSURES.aliases)
    begins, ends = _spans_of(side, table, clock, unit)
    longest = min(_FOR_EVER / SECONDS_IN[unit] if unit else math.inf, LARGEST_VALUE)
    for row, (names, begin, end) in enumerate(zip(_resources(side, resources), begins.tolist(), ends.tolist())):
        if not math.isfinite(begin):
            raise table.error(row, "from", "is not a time. Fill it in.")
        if not end - max(begin, 0) < longest or end > LARGEST_VALUE:
            who = listing(names) if names else "everything"
            raise table.error(row, "to", f"is no end in sight, so {who} is never open again. Say when it opens.")
        if end < begin:
            raise table.error(row, "to", "is before the closure begins. Correct one of them.")
        yield _Row(names, [(max(begin, -LARGEST_VALUE), max(end, -LARGEST_VALUE))], _place(side, row))


def _spans_of(side: SideTable, table: Table, clock: Clock | None, unit: str | None) -> Sequence[np.ndarray]:
    edges = ("from", "to")
    if clock is not None and all(holds_serials(table, edge) for edge in edges):
        warn(f"{side.place}: from and to are read as a spreadsheet's dates, since they look like its day numbers.")
    elif not any(holds_dates(table, edge) for edge in edges):
        return [lengths(table, edge, unit) for edge in edges]
    if clock is None:
        raise SimschedError(
            "the closures have dates, but the problem has none. Say when the plan starts, as in "
            f"--time-zero '2024-03-31 06:00'{'' if unit else ', and give --time-unit'}."
        )
    return times_on(clock, table, edges, day_ends=["to"])


def read_capacities(sides: Iterable[SideTable], resources: Collection[str]) -> dict[str, int]:
    """How many like machines or people share each name that a table of capacities gives."""
    counts: dict[str, int] = {}
    for side in (side for side in sides if side.kind == CAPACITIES.name):
        table = side.table
        with located(side.place):
            note_unread(side, table, CAPACITIES.aliases)
            if plain_heading(heading := table.headings.get("count", "")) == "capacity":
                warn(f"{side.place}: {quoted(heading)} is read as how many like machines or people share the name.")
            table.texts("resource", required=True)
            rows = zip(_resources(side, resources), table.numbers("count", required=True).tolist())
            for row, (names, count) in enumerate(rows):
                if count == 0:
                    raise table.error(
                        row, "count", f"means that {listing(names or ['all'])} is never open. Give 1 or more."
                    )
                if not count.is_integer() or not 1 <= count <= MAX_COUNT:
                    raise table.error(row, "count", f"is no count. Give a whole number from 1 to {MAX_COUNT:,}.")
                for name in names or resources:
                    if counts.setdefault(name, int(count)) != count:
                        raise table.error(row, "count", f"is a second count for {name}. Keep one.")
    return counts


def calendar_tables(calendars: Mapping[str, Calendar], clock: Clock) -> dict[str, Rows]:
    """The tables shifts and closures, as `read_calendars` reads them. Shifts must repeat weekly."""
    shifts: list[Sequence[object]] = [("resource", *SHIFTS.required)]
    closures: list[Sequence[object]] = [CLOSURES.required]
    for name, calendar in calendars.items():
        if calendar.period and not math.isclose(calendar.period * clock.unit, _WEEK):
            raise SimschedError(f"the shifts of {name} do not repeat weekly, so no table can hold them.")
        days_of: dict[tuple[int, int], set[int]] = {}
        for day, begin, end in _daily(calendar, clock):
            days_of.setdefault((begin, end), set()).add(day)
        shifts += ((name, days_text(days), *map(_time_of_day, hours)) for hours, days in sorted(days_of.items()))
        closures += ((name, *map(clock.date, span)) for span in sorted(calendar.closures))
    return {"shifts": shifts, "closures": closures}


def _daily(calendar: Calendar, clock: Clock) -> Iterator[tuple[int, int, int]]:
    """Each shift as its day and its seconds since that day's midnight, in pieces of at most a day."""
    zero = _since_monday(clock.date(0))
    for span in calendar.shifts:
        begin, end = (round(zero + time * clock.unit) for time in span)
        while begin < end:
            day, since = divmod(begin, _DAY)
            stop = end if end - begin < _DAY else (day + 1) * _DAY
            yield day % 7, since, stop - day * _DAY
            begin = stop


def _time_of_day(seconds: int) -> str:
    text = "24:00:00" if seconds == _DAY else str(timedelta(seconds=seconds % _DAY)).zfill(8)
    return text.removesuffix(":00")


def capacity_table(counts: Mapping[str, int]) -> Rows:
    return [CAPACITIES.required, *counts.items()]


def save_side_table(rows: Rows, path: PathLike) -> None:
    """As CSV. `write_workbook` takes the same rows, for several tables in one file."""

    def text(cell: object) -> str:
        if isinstance(cell, datetime):
            # Without seconds, so that midnight is not taken for a whole day.
            local = cell.replace(tzinfo=None) if cell.tzinfo is UTC else cell
            return local.isoformat(" ", "seconds" if cell.second else "minutes")
        return format_number(cell) if isinstance(cell, float) else guarded(str(cell))

    write_atomically(path, csv_text([list(map(text, row)) for row in rows]))
