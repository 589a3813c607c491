"""A history: one table of date, vehicle and stop, whose other columns describe the stop on that day."""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import msgspec
import numpy as np

from simsched.core.errors import SimschedError, listing, quoted, warn
from simsched.core.past import HistoryDay, LoadedDay, PastRoutes
from simsched.tables.files.reader import read_table, top_rows
from simsched.tables.files.side_tables import SideTable
from simsched.tables.headings import MAX_COLUMNS, match_headings
from simsched.tables.names import name_key, one_spelling
from simsched.tables.table import TEXT, Table
from simsched.tables.times.columns import read_dates

from ..problem import Routing
from ..timetable import timetable
from .day import day_sides, routing_from
from .depots import marked_rows
from .past_routes import ROUTE_ALIASES, TURN_HEADINGS, visits_by_vehicle
from .stops import STOP_ALIASES, stops_from

_OWN = {**ROUTE_ALIASES, "date": STOP_ALIASES["date"]}
_ALIASES = {
    name: tuple(heading for heading in headings if heading not in TURN_HEADINGS)
    for name, headings in STOP_ALIASES.items()
} | _OWN
_OF_OTHER_TABLES = dict.fromkeys(("machine", "chosen", "decision", "job"), ())  # a shop, a schedule or demonstrations
_DATE_IN_NAME = re.compile(r"(?<!\d)(\d{4})-?(\d\d)-?(\d\d)(?!\d)")
_SECONDS_A_DAY = 86_400
_MOST_NAMED = 3


def read_history(path: Path) -> list[HistoryDay] | None:
    """Returns the days of a history, earliest first, or None for any other table.

    A table with no column `date` is one day, whose date may stand in the file's name.
    """
    headers = [cells[:MAX_COLUMNS] for rows in top_rows(path).values() for cells in rows]
    fitting = (cells for cells in headers if not match_headings(cells, _OF_OTHER_TABLES))
    if not any(match_headings(cells, _OWN).keys() >= {"vehicle", "stop"} for cells in fitting):
        return None
    table = read_table(path, ("vehicle", "stop"), _ALIASES, expected=("date", "sequence"))
    table = replace(
        table, columns={**table.columns, **{name: one_spelling(table, name) for name in ("stop", "vehicle")}}
    )
    history = _History(path, table)
    demands = np.nan_to_num(table.try_numbers("demand")[0]) if "demand" in table else np.zeros(len(table))
    days, faults, repeats = [], dict[str, str](), []
    for date, rows in _rows_by_day(path, table, ~history.at_depot):
        name = str(date or path.stem)
        once = rows[np.sort(np.unique(table.columns["stop"][rows], return_index=True)[1])]
        repeats += [name] * (len(once) < len(rows))
        try:
            visits = visits_by_vehicle(table.take(once), note=False)
        except SimschedError as error:
            faults[name] = str(error)
        else:
            routes = {vehicle: tuple(table.columns["stop"][once[own]].tolist()) for vehicle, own in visits.items()}
            past = PastRoutes(date, routes, heaviest=max(float(demands[once[own]].sum()) for own in visits.values()))
            days.append(HistoryDay(name, past, partial(history.load, name, date, once, routes)))
    if not days:
        raise SimschedError(next(iter(faults.values()), "the history has no stops. Give it a row for each visit."))
    if faults:
        name, fault = next(iter(faults.items()))
        warn(f"{path}: these days are left out: {listing(faults, _MOST_NAMED)}. On {name}, {fault}")
    if repeats:
        warn(f"{path}: on {listing(repeats, _MOST_NAMED)} a stop is listed more than once. Its first row counts.")
    return days


def _rows_by_day(path: Path, table: Table, wanted: np.ndarray) -> Iterator[tuple[datetime.date | None, np.ndarray]]:
    """An empty date repeats the one above, as merged cells do."""
    rows = np.flatnonzero(wanted & (table.columns["stop"] != ""))
    if not len(rows):
        return
    if "date" not in table:
        yield _date_in(path.stem), rows
        return
    days = np.floor(read_dates(table, ["date"])[0].clock / _SECONDS_A_DAY)
    days = days[np.maximum.accumulate(np.where(np.isnan(days), 0, np.arange(len(days))))][rows]
    if np.isnan(days[0]):
        raise SimschedError(f"line {table.lines[rows[0]]}: {table.headings['date']} is empty. Fill it in.")
    order = np.argsort(days, kind="stable")
    distinct, starts = np.unique(days[order], return_index=True)
    for day, own in zip(distinct.tolist(), np.split(rows[order], starts[1:])):
        yield datetime.date(1970, 1, 1) + datetime.timedelta(day), own


def _date_in(name: str) -> datetime.date | None:
    try:
        return datetime.date(*map(int, found.groups())) if (found := _DATE_IN_NAME.search(name)) else None
    except ValueError:
        return None


@dataclass(frozen=True, eq=False)
class _History:
    path: Path
    table: Table

    @cached_property
    def at_depot(self) -> np.ndarray:
        """Marks the rows that name a depot. They give its place, and are no visits."""
        names = self.table.columns["stop"]
        firsts = np.unique(names, return_index=True)[1]
        marked = {names[firsts[row]] for row in marked_rows(self.table.take(firsts), names[firsts].tolist())}
        return np.array([name in marked for name in names.tolist()], bool)

    @cached_property
    def _depot_rows(self) -> np.ndarray:
        rows = np.flatnonzero(self.at_depot)
        return rows[np.unique(self.table.columns["stop"][rows], return_index=True)[1]]

    @cached_property
    def _sides(self) -> list[list[SideTable]]:
        """Filled when the first day is loaded, so that the side tables are read once."""
        return []

    def load(
        self, name: str, date: datetime.date | None, rows: np.ndarray, routes: Mapping[str, Sequence[str]]
    ) -> LoadedDay:
        day = self.table.take(np.concatenate([self._depot_rows, rows]))
        day = day.without("vehicle", "sequence", "status")
        columns = {**day.columns, "date": np.full(len(day), str(date or ""), TEXT)}
        stops = stops_from(replace(day, columns=columns, headings={"date": "date", **day.headings}))
        if not self._sides:
            self._sides.append(day_sides(stops, self.path))
        sides = self._sides[0]
        try:
            problem = routing_from(stops, sides)
            stated = len(problem.agents) * any(side.kind == "vehicles" for side in sides)
        except SimschedError:  # the table of vehicles may hold only today, or the planner sent what could not serve
            problem, stated = routing_from(stops, [side for side in sides if side.kind != "vehicles"]), 0
        if lost := [stop for route in routes.values() for stop in route if stop not in problem.positions]:
            raise SimschedError(
                f"the history names no depot, so {quoted(lost[0])} was taken for one. Add a row for the stop Depot, "
                "or give --depot LAT,LON."
            )
        problem = _with_vehicles(problem, name, list(routes))
        planned = {agent: [problem.positions[stop] for stop in route] for agent, route in enumerate(routes.values())}
        return LoadedDay(problem, timetable(problem, planned), stated)


def _with_vehicles(problem: Routing, name: str, labels: list[str]) -> Routing:
    """Returns the problem with a vehicle under each of the history's labels, ahead of any unused ones.

    A label that the table of vehicles lacks takes the place of an unused vehicle, or else copies the last.
    """
    agents = list(problem.agents)
    positions = {name_key(agent.name): position for position, agent in enumerate(agents)}
    taken = {positions[key] for key in map(name_key, labels) if key in positions}
    spare = [position for position in reversed(range(len(agents))) if position not in taken]
    for label in (label for label in labels if name_key(label) not in positions):
        if not spare:
            spare.append(len(agents))
            agents.append(agents[-1])
        position = positions[name_key(label)] = spare.pop()
        agents[position] = msgspec.structs.replace(agents[position], name=label)
    used = [positions[name_key(label)] for label in labels]
    ordered = [agents[position] for position in dict.fromkeys([*used, *range(len(agents))])]
    return msgspec.structs.replace(problem, name=name, agents=tuple(ordered))
