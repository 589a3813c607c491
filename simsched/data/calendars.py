"""Reading the side tables that say when resources are open, and how many of each there are."""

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
from simsched.tables.files.side_tables import SideTable
from simsched.tables.headings import plain_heading
from simsched.tables.names import name_key
from simsched.tables.numbers import format_number
from simsched.tables.options import SECONDS_IN
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates, holds_serials, read_dates
from simsched.tables.times.split_dates import holds_clocks, with_dates_joined
from simsched.tables.times.units import clock_times, lengths
from simsched.tables.times.weekdays import days_text, parse_days
from simsched.tables.writing import PathLike, csv_text, guarded, write_atomically

from .calendar_kinds import CAPACITIES, CLOSURES, HOLIDAYS, LABELS, NAMED_HOLIDAYS, NAMED_OVERTIME, OVERTIME, SHIFTS
from .calendar_kinds import KINDS as KINDS
from .dated import EPOCH, times_on
from .workbooks import Rows

MAX_COUNT = 5_000
_DAY, _WEEK = 86400, 7 * 86400
_FOR_EVER = 50 * 365 * _DAY  # a closure as long as this has no end in sight
_MIDNIGHTS = (_DAY - 60, _DAY - 1)  # 23:59 and 23:59:59 are how some write the end of a day
_LAST_HOLIDAY = 200 * 365  # days since 1970
_EVERYONE = ("all", "*", "everyone", "any", "default", "alle", "todos", "todas", "tous", "toutes")
_DAY_OFF = ("", "-", "off", "closed")
_NAMED_CLOSED = re.compile(r"closure|closed|break|lunch|downtime|maintenance|holiday|absence", re.IGNORECASE)
_NAMED_OPEN = re.compile(r"shift|roster|rota|overtime|opening|(?<!un)availab", re.IGNORECASE)


class _Row(NamedTuple):
    names: list[str] | None  # None for every resource
    spans: list[Span]
    place: str


class _Hours(NamedTuple):
    """The rows that bear on one resource."""

    shifts: list[_Row]
    breaks: list[_Row]  # weekly hours that are closed
    closures: list[_Row]
    holidays: list[_Row]
    overtime: list[_Row]


def names_in(cell: str) -> list[str]:
    """Returns the names in a list. If semicolons separate them, a comma may stand inside a name."""
    return list(dict.fromkeys(filter(None, map(str.strip, cell.split(";" if ";" in cell else ",")))))


def read_calendars(
    sides: Iterable[SideTable], resources: Collection[str], clock: Clock | None, unit: str | None = None
) -> dict[str, Calendar]:
    """Returns a calendar for each resource that the tables name. `unit` is that of a problem with no clock."""
    seconds = clock.unit if clock else SECONDS_IN.get(unit or "")
    by_name = {kind: _by_name(rows) for kind, rows in _rows_by_kind(sides, resources, clock, seconds).items()}
    if None in by_name["shifts"] and (own := [name for name in by_name["shifts"] if name]):
        warn(f"the shifts for all do not apply to {listing(own)}, which have shifts of their own.")
    calendars = {}
    for name in resources:
        hours = _Hours(*(found.get(name, []) + found.get(None, []) for found in by_name.values()))
        if any(hours):
            hours = hours._replace(shifts=by_name["shifts"].get(name, hours.shifts))
            calendars[name] = _calendar(name, hours, _WEEK / (seconds or 1))
    return calendars


def _rows_by_kind(
    sides: Iterable[SideTable], resources: Collection[str], clock: Clock | None, seconds: float | None
) -> dict[str, list[_Row]]:
    """Reads the tables into the fields of `_Hours`. `seconds` is the length of the problem's unit of time."""
    unit = next((name for name, size in SECONDS_IN.items() if size == seconds), None)
    rows: dict[str, list[_Row]] = {kind: [] for kind in _Hours._fields}
    for side in (side for side in sides if side.kind in rows and not _is_a_schedule(side)):
        with located(side.place):
            if side.kind == SHIFTS.name:
                rows["breaks" if _is_breaks(side) else "shifts"] += _shifts(side, resources, clock, seconds)
            elif "date" in side.table and side.kind == HOLIDAYS.name:
                rows[side.kind] += _holidays(side, resources, clock, unit)
            else:
                rows[side.kind] += _dated_rows(side, resources, clock, unit)
    return rows


def _is_breaks(side: SideTable) -> bool:
    if closes := bool(_NAMED_CLOSED.search(_title(side)) and not _NAMED_OPEN.search(_title(side))):
        warn(f"{side.place}: by its name, these weekly hours are taken for closed time, not for shifts.")
    return closes


def _by_name(rows: Iterable[_Row]) -> dict[str | None, list[_Row]]:
    found: dict[str | None, list[_Row]] = {}
    for row in rows:
        names: Sequence[str | None] = row.names or (None,)
        for name in names:
            found.setdefault(name, []).append(row)
    return found


def _calendar(name: str, rows: _Hours, week: float) -> Calendar:
    hours, pauses, closed, holidays, overtime = (tuple(span for row in kind for span in row.spans) for kind in rows)
    shifts = rows.shifts
    if pauses and (hours or not shifts):
        free = tuple(Calendar(week, pauses).closed(0, week))
        both = Calendar(week, free).shared_with(Calendar(week, hours or ((0, week),))) if free else None
        hours, shifts = both.shifts if both else (), rows.breaks
    if shifts and not hours:
        raise SimschedError(f"{shifts[0].place}: {name} is never open. Give it some working hours.")
    if overtime and not hours and not holidays:
        warn(f"{rows.overtime[0].place}: {name} has no shifts and may work at any hour, so overtime adds nothing.")
    # Overtime on a holiday is meant to be worked, but it does not mend a machine that is down.
    return Calendar(week if hours else 0.0, hours, closed + _without(holidays, overtime), overtime if hours else ())


def _without(spans: tuple[Span, ...], cuts: tuple[Span, ...]) -> tuple[Span, ...]:
    for begin, end in cuts:
        pieces = (((first, min(last, begin)), (max(first, end), last)) for first, last in spans)
        spans = tuple(span for pair in pieces for span in pair if span[0] < span[1])
    return spans


def _title(side: SideTable) -> str:
    return side.table.sheet or re.split(r"[/\\]", side.place)[-1]


def _is_a_schedule(side: SideTable) -> bool:
    """Whether a table with the columns of closures is really a plan, which also has a machine, a start and an end."""
    has_jobs = {"job", "task", "order", "jobid", "workorder", "case"} & set(map(plain_heading, side.table.columns))
    if side.kind != CLOSURES.name or not has_jobs or _NAMED_CLOSED.search(_title(side)):
        return False
    warn(f"{side.place} looks like a schedule, and is passed over. If its rows are closed time, name it closures.")
    return True


def note_unread(side: SideTable, table: Table, read: Collection[str]) -> None:
    if not len(table):
        warn(f"{side.place}: the table of {side.kind} has no rows.")
    unread = [name for name in table.columns if name not in read and (table.columns[name] != "").any()]
    if unread := [name for name in unread if plain_heading(name) not in LABELS and not names_a_remark(name)]:
        warn(f"{side.place}: nothing is read from {listing(unread)}. A table of {side.kind} has {listing(read)}.")


def named_in(table: Table, column: str, known: Collection[str], kind: str) -> Iterator[list[str] | None]:
    """Yields the names that each row lists, in their known spelling, or None for a row that means all of them."""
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
        end = _DAY if end in _MIDNIGHTS else end + _DAY * (end < begin)
        spans = [((monday + day * _DAY + begin) / seconds, (monday + day * _DAY + end) / seconds) for day in days]
        yield _Row(names, [] if off[row] else spans, _place(side, row))


def _since_monday(date: datetime) -> float:
    return date.weekday() * _DAY + date.hour * 3600 + date.minute * 60 + date.second


def _dated_rows(side: SideTable, resources: Collection[str], clock: Clock | None, unit: str | None) -> Iterator[_Row]:
    """Reads closures, overtime, or holidays that run from one date to another."""
    table, title = with_dates_joined(side.table, ["from", "to"]), _title(side)
    if side.kind == CLOSURES.name and NAMED_OVERTIME.search(plain_heading(title)):
        raise SimschedError("only a shop takes overtime. Add these hours to the shifts, or leave the table out.")
    if side.kind == CLOSURES.name and _NAMED_OPEN.search(title) and not _NAMED_CLOSED.search(title):
        raise SimschedError(
            "shifts need a column days, such as Mon-Fri. Add it, or name these rows closures or overtime."
        )
    if holds_clocks(table, "from"):
        raise table.error(
            0, "from", f"is a time on no day. Add a column days for shifts, or give the {side.kind} dates."
        )
    note_unread(side, table, CLOSURES.aliases)
    begins, ends = _spans_of(side, table, clock, unit)
    longest = min(_FOR_EVER / SECONDS_IN[unit] if unit else math.inf, LARGEST_VALUE)
    for row, (names, begin, end) in enumerate(zip(_resources(side, resources), begins.tolist(), ends.tolist())):
        if not math.isfinite(begin):
            raise table.error(row, "from", "is not a time. Fill it in.")
        if not end - max(begin, 0) < longest or end > LARGEST_VALUE:
            closed = f", so {listing(names) if names else 'everything'} is never open again" * (
                side.kind != OVERTIME.name
            )
            raise table.error(row, "to", f"is no end in sight{closed}. Say when it ends.")
        if end < begin:
            raise table.error(row, "to", f"is before the {side.kind.removesuffix('s')} begins. Correct one of them.")
        yield _Row(names, [(max(begin, -LARGEST_VALUE), max(end, -LARGEST_VALUE))], _place(side, row))


def _holidays(side: SideTable, resources: Collection[str], clock: Clock | None, unit: str | None) -> Iterator[_Row]:
    table, clock = side.table, _required_clock(side, clock, unit)
    note_unread(side, table, HOLIDAYS.aliases)
    if not NAMED_HOLIDAYS.search(plain_heading(side.place)):
        warn(f"{side.place} is read as holidays: everything is closed on its dates.")
    table.texts("date", required=True)
    (dates,) = read_dates(table, ["date"])
    for row, (names, day) in enumerate(zip(_resources(side, resources), (dates.clock // _DAY).tolist())):
        if not 0 <= day < _LAST_HOLIDAY:
            raise table.error(row, "date", "is not a day from 1970 to 2169. Correct it.")
        begin, end = (clock.time(EPOCH + timedelta(days=day + later)) for later in (0, 1))
        yield _Row(names, [(begin, end)] * (abs(end) < LARGEST_VALUE), _place(side, row))


def _required_clock(side: SideTable, clock: Clock | None, unit: str | None) -> Clock:
    if clock is None:
        raise SimschedError(
            f"the {side.kind} table has dates, but the problem has none. Say when the plan starts, as in "
            f"--time-zero '2024-03-31 06:00'{'' if unit else ', and give --time-unit'}."
        )
    return clock


def _spans_of(side: SideTable, table: Table, clock: Clock | None, unit: str | None) -> Sequence[np.ndarray]:
    edges = ("from", "to")
    if clock is not None and all(holds_serials(table, edge) for edge in edges):
        warn(f"{side.place}: from and to are read as a spreadsheet's dates, since they look like its day numbers.")
    elif not any(holds_dates(table, edge) for edge in edges):
        return [lengths(table, edge, unit) for edge in edges]
    return times_on(_required_clock(side, clock, unit), table, edges, day_ends=["to"])


def read_capacities(sides: Iterable[SideTable], resources: Collection[str]) -> dict[str, int]:
    """Returns how many identical machines or people share each name in the tables of capacities."""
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
    """Returns the tables of shifts, closures and any overtime, for `read_calendars`. Shifts must repeat weekly."""
    shifts: list[Sequence[object]] = [("resource", *SHIFTS.required)]
    closures: list[Sequence[object]] = [CLOSURES.required]
    overtime: list[Sequence[object]] = []
    for name, calendar in calendars.items():
        if calendar.period and not math.isclose(calendar.period * clock.unit, _WEEK):
            raise SimschedError(f"the shifts of {name} do not repeat weekly, so no table can hold them.")
        days_of: dict[tuple[int, int], set[int]] = {}
        for day, begin, end in _daily(calendar, clock):
            days_of.setdefault((begin, end), set()).add(day)
        shifts += ((name, days_text(days), *map(_time_of_day, hours)) for hours, days in sorted(days_of.items()))
        closures += ((name, *map(clock.date, span)) for span in sorted(calendar.closures))
        overtime += ((name, *map(clock.date, span)) for span in sorted(calendar.overtime))
    return {"shifts": shifts, "closures": closures} | ({"overtime": [CLOSURES.required, *overtime]} if overtime else {})


def _daily(calendar: Calendar, clock: Clock) -> Iterator[tuple[int, int, int]]:
    """Yields each shift in pieces of at most a day: the weekday, and the seconds since that day's midnight."""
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
    """Writes the rows as CSV. `write_workbook` takes the same rows, for several tables in one file."""

    def text(cell: object) -> str:
        if isinstance(cell, datetime):
            # Without seconds, so that midnight is not taken for a whole day.
            local = cell.replace(tzinfo=None) if cell.tzinfo is UTC else cell
            return local.isoformat(" ", "seconds" if cell.second else "minutes")
        return format_number(cell) if isinstance(cell, float) else guarded(str(cell))

    write_atomically(path, csv_text([list(map(text, row)) for row in rows]))
