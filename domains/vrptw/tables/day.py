"""From a dispatcher's tables to a problem."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.tables import options
from simsched.tables.files.grids import Grid
from simsched.tables.files.side_tables import Kind, SideTable, side_tables
from simsched.tables.joins import Joinable, Joined, read_joined
from simsched.tables.names import name_key
from simsched.tables.table import Table, require_columns

from ..geometry import great_circle
from ..parts import Agent, Task
from ..problem import Routing
from . import depots, past_routes, places, travel, vehicles
from .depots import Depots
from .measures import hours, kmh_in, states_unit
from .service import require_servable
from .stops import MAX_ROWS, STOP_ALIASES, Stops, required_in, stops_from
from .vehicles import USUAL_SPEED
from .windows import read_windows


def read_day(path: Path) -> Routing | None:
    """Returns the day in a table of stops and its side tables, or None if the file holds no stops."""
    if (joined := read_stop_table(path)) is None:
        return None
    stops = stops_from(joined.table)
    return routing_from(stops, sides_of(joined, stops, path))


def read_stop_table(path: Path, or_history: bool = False) -> Joined | None:
    """Returns the table of stops, joined with any table of customers or orders that shares a key with it."""
    if (required := required_in(path)) is None:
        return None
    form = Joinable(required, STOP_ALIASES, subjects=("stop",), lookups=(), leading="demand", most_rows=MAX_ROWS)
    joined = read_joined(path, form, side_kinds(travel.KIND._replace(is_matrix=_is_square)), ("demand", "service"))
    table = joined.table
    alone = not options.current().side_tables and not table.sheet
    is_history = or_history and "date" in table and "vehicle" in table
    if alone and not is_history and not places.axes_in(table) and "coordinates" not in table:
        require_columns(list(table.headings.values()), ("stop", "lat", "lon"), STOP_ALIASES)
    return joined


def side_kinds(of_travel: Kind) -> list[Kind]:
    return [*vehicles.KINDS, *depots.KINDS, of_travel, past_routes.KIND]


def _is_square(grid: Grid) -> bool:
    return bool(set(grid.cells[0, 1:].tolist()) & set(grid.cells[1:, 0].tolist()))


def day_sides(stops: Stops, path: Path, read: Collection[tuple[Path, str]] = ()) -> list[SideTable]:
    """Reads the side tables in the workbook `path` and in --with, other than those `read` as a part of the stops."""
    sides = side_tables(side_kinds(travel.kind(stops)), path, [] if read else [stops.table.sheet], read)
    for side in (side for side in sides if side.kind == past_routes.KIND.name):
        warn(f"{side.place} holds routes, which are no part of the problem. Give them to --start, `check` or `record`.")
    return sides


def sides_of(joined: Joined, stops: Stops, path: Path) -> list[SideTable]:
    return day_sides(stops, path, joined.read) + _depots_among_customers(joined, stops)


def _depots_among_customers(joined: Joined, stops: Stops) -> list[SideTable]:
    """A depot has no order, so the join drops its row from a table of customers. Such rows are a table of depots."""
    found = []
    for part in (part for part in joined.parts[1:] if "stop" in part.table and places.axes_in(part.table)):
        names = part.table.columns["stop"].tolist()
        if rows := [row for row in depots.marked_rows(part.table, names) if name_key(names[row]) not in stops.rows]:
            table = part.table.take(np.array(rows)).renamed({"stop": "depot"})
            unread = table.columns.keys() - depots.KINDS[0].aliases.keys()
            found.append(SideTable("depots", part.name, table.without(*unread)))
    return found


def routing_from(stops: Stops, sides: Sequence[SideTable]) -> Routing:
    """Makes the problem of one day. Side tables may hold more places and more days than it needs."""
    of_travel, of_depots, fleets = ([s for s in sides if s.kind == kind] for kind in ("travel", "depots", "vehicles"))
    fleets = vehicles.for_day(fleets, stops)
    if stops.points is None and not of_travel:
        raise SimschedError(
            "the stops have no coordinates. Add columns lat and lon, or x and y, or give travel with --with."
        )
    stops = _with_units_settled(stops, of_travel, [*fleets, *of_depots])
    bases = depots.find_depots(stops, of_depots, fleets, travel.places_in(of_travel, stops))
    stops, legs = bases.stops, travel.Travel(of_travel, bases.stops)
    agents = _fleet(bases, fleets, timed="time" in legs.matrices, numbered=bool(of_travel))
    distances, times = _matrices(stops, legs)
    problem = Routing(
        objective="cost" if any(agent.has_costs for agent in agents) else "distance",
        metric="earth" if stops.on_earth else "euclidean",
        agents=tuple(agents),
        tasks=_with_fixed(_tasks(bases, numbered=bool(of_travel)), stops, agents),
        matrix=_nested(distances),
        times=_nested(times),
        clock=stops.hours.by_the_clock,
        date=stops.date,
    )
    _note_times(stops, problem)
    require_servable(problem)
    return problem


def _with_units_settled(stops: Stops, of_travel: Sequence[SideTable], others: Sequence[SideTable]) -> Stops:
    """If any table counts in real units, then all are read in real units: km and minutes."""
    units = travel.units_in(of_travel, stops)
    if stops.points is not None and not stops.on_earth and units.km and not stops.in_km:
        warn("x and y are taken to be km, as the table of travel is.")
    in_km = stops.in_km or units.km or any(kmh_in(side.table, "speed") for side in others)
    by_the_clock = in_km or units.minutes or stops.hours.by_the_clock or states_unit(stops.table, "service")
    for side in others if not by_the_clock else ():
        with located(side.place):
            by_the_clock |= hours(side.table, False).by_the_clock
    if by_the_clock and not stops.hours.by_the_clock:
        stops = replace(stops, windows=read_windows(stops.table, True))
    if by_the_clock and not in_km and (stops.points is not None or units.has_distances):
        warn("distances are taken to be km. A heading such as 'x (m)' or 'distance (mi)' gives another unit.")
    return replace(stops, in_km=by_the_clock)


def _fleet(bases: Depots, fleets: Sequence[SideTable], timed: bool, numbered: bool) -> list[Agent]:
    """Makes the vehicles. If travel is `timed` they need no speed, and if it is `numbered` their places have nodes."""
    stops, agents = bases.stops, list[Agent]()
    usual, assumed = USUAL_SPEED / 60 if stops.in_km and not timed else 1.0, not fleets
    for side, own in zip(fleets, bases.own):
        with located(side.place):
            speeds = np.full(len(side.table), np.nan) if timed else vehicles.speeds(side.table, stops.in_km)
            agents += vehicles.read_vehicles(side.table, stops, bases.shared, own, np.nan_to_num(speeds, nan=usual))
        assumed |= bool(np.isnan(speeds).any())
        if timed and "speed" in side.table:
            warn("the table of travel gives the times, so the vehicles' speeds are not used.")
    if not fleets:
        several = len(bases.shared) > 1
        for number, depot in enumerate(bases.shared, 1):
            agents.append(vehicles.vehicle("vehicle" + f" {number}" * several, stops, depot, depot, usual))
        each = " at each depot" * several
        warn(f"there is no table of vehicles, so one is assumed{each}, with no limits. Give one with --with.")
    if assumed and not timed:
        speed = f"{USUAL_SPEED:g} km/h" if stops.in_km else "1 unit of distance in each unit of time"
        warn(f"a speed of {speed} is assumed. Give the vehicles a column speed, or give a table of travel times.")
    return agents if numbered else list(map(_without_nodes, agents))


def _without_nodes(agent: Agent) -> Agent:
    return msgspec.structs.replace(agent, node=None, end=agent.end and msgspec.structs.replace(agent.end, node=None))


def _matrices(stops: Stops, legs: travel.Travel) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Returns the problem's matrices of distances and of times, with the legs that no table gives estimated."""
    if not legs.matrices:
        return None, None
    straight = None
    if stops.points is not None:
        one, other = stops.points.T[:, :, None], stops.points.T[:, None, :]
        straight = great_circle(*one, *other) if stops.on_earth else np.hypot(*(one - other))
    distances = legs.completed("distance", straight, "the coordinates") if "distance" in legs.matrices else None
    if "time" not in legs.matrices:
        return distances, None
    known, given = straight if distances is None else distances, legs.matrices["time"]
    pace = None if known is None else known * np.nansum(given) / (known[~np.isnan(given)].sum() or 1)
    times = legs.completed("time", pace, "its distance, at the mean speed of the others")
    if distances is None:
        what = "the distance is the time of travel" if known is None else "distances are straight lines"
        warn(f"the table of travel gives times and no distances, so {what}.")
    return (times, None) if known is None else (distances, times)


def _nested(matrix: np.ndarray | None) -> tuple[tuple[float, ...], ...] | None:
    return None if matrix is None else tuple(tuple(row.tolist()) for row in matrix)


def _tasks(bases: Depots, numbered: bool) -> dict[int, Task]:
    """Returns a task for each row that is not a depot."""
    stops = bases.stops
    if busy := [stops.names[row] for row in sorted(bases.every) if stops.demand[row] or stops.service[row]]:
        warn(f"the demand and service time of the depot {listing(map(quoted, busy))} are left out.")
    # A load from a depot is an ordinary delivery.
    pickups = {row: stops.names[source] for row, source in stops.pickups.items() if source not in bases.every}
    if len(bases.shared) > 1 and len(pickups) < len(stops.pickups):
        row = next(row for row in stops.pickups if row not in pickups)
        raise stops.table.error(row, "pickup", "is a depot, but any depot may serve a stop. Leave the cell empty.")
    points = (np.zeros((len(stops.names), 2)) if stops.points is None else stops.points).tolist()
    service, demand = stops.service.tolist(), stops.demand.tolist()
    opens, ends = np.nan_to_num(stops.hours.opens).tolist(), (stops.hours.closes + stops.service).tolist()
    return {
        row: Task(
            name,
            service[row],
            x=points[row][0],
            y=points[row][1],
            release=opens[row],
            deadline=None if math.isnan(ends[row]) else ends[row],
            demand=demand[row],
            node=row if numbered else None,
            pickup=pickups.get(row),
            closed=stops.windows.gaps.get(row, ()),
        )
        for row, name in enumerate(stops.names)
        if row not in bases.every
    }


def _with_fixed(tasks: dict[int, Task], stops: Stops, agents: Sequence[Agent]) -> tuple[Task, ...]:
    """Holds each fixed stop on the vehicle and at the time that its row gives."""
    if rows := [row for row in stops.fixed if row in tasks]:
        table = stops.table.take(np.array(rows))
        names = {name_key(agent.name): agent.name for agent in agents}
        times = hours(_as_opening(table), stops.hours.by_the_clock, stops.hours.midnight).opens.tolist()
        for position, (row, vehicle, time) in enumerate(zip(rows, table.texts("vehicle").tolist(), times)):
            if vehicle and name_key(vehicle) not in names:
                raise table.error(position, "vehicle", f"is no vehicle. Choose from {listing(names.values())}.")
            task = msgspec.structs.replace(tasks[row], fixed=True, agent=names.get(name_key(vehicle)))
            ends = time + float(stops.service[row])
            tasks[row] = (
                task if math.isnan(time) else msgspec.structs.replace(task, release=time, deadline=ends, closed=())
            )
    return tuple(tasks.values())


def _as_opening(table: Table) -> Table:
    return table.without("from", "to").renamed({"planned_start": "from"})


def _are_minutes(stops: Stops, name: str) -> bool:
    """Whether the column's plain numbers were taken as they stand, with nothing to say what they count."""
    read = {"service": stops.service, "from": stops.hours.opens, "to": stops.hours.closes}[name][: len(stops.table)]
    return not states_unit(stops.table, name) and bool(((stops.table.try_numbers(name)[0] == read) & (read > 0)).any())


def _note_times(stops: Stops, problem: Routing) -> None:
    windowed = bool(np.isfinite([stops.hours.opens, stops.hours.closes]).any())
    plain = [name for name in ("service", "from", "to") if name in stops.table and _are_minutes(stops, name)]
    if problem.clock and plain:
        warn(f"the plain numbers in {listing(stops.table.headings[name] for name in plain)} are read as minutes.")
    if any(task.duration and task.deadline is not None for task in problem.tasks):
        warn("service must begin within a stop's window, and may end after it.")
    if problem.clock and windowed and not all(agent.available_from for agent in problem.agents):
        warn("vehicles may set out from 00:00. Give them, or their depot, a time in a column from.")
