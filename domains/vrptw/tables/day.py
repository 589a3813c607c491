"""From a dispatcher's tables to a problem."""

import math
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.tables.files.side_tables import SideTable, side_tables

from ..geometry import great_circle
from ..parts import Agent, Task
from ..problem import Routing
from . import past_routes, travel, vehicles
from .measures import hours, kmh_in, states_unit
from .service import require_servable
from .stops import Stops, read_stops
from .vehicles import USUAL_SPEED


def read_day(path: Path) -> Routing | None:
    if (stops := read_stops(path)) is None:
        return None
    sides = side_tables([*vehicles.KINDS, travel.kind(stops), past_routes.KIND], path, [stops.table.sheet])
    fleets = [side for side in sides if side.kind == "vehicles"]
    for side in (side for side in sides if side.kind == past_routes.KIND.name):
        warn(f"{side.place} holds routes, which are no part of the problem. Give them to --start, `check` or `record`.")
    legs = travel.Travel([side for side in sides if side.kind == "travel"], stops)
    if stops.points is None and not legs.matrices:
        raise SimschedError(
            "the stops have no coordinates. Add columns lat and lon, or x and y, or give travel with --with."
        )
    stops = _with_units_settled(stops, legs, fleets)
    depots, agents = _fleet(stops, fleets, timed="time" in legs.matrices)
    distances, times = _matrices(stops, legs)
    numbered = distances is not None or times is not None
    problem = Routing(
        objective="cost" if any(agent.has_costs for agent in agents) else "distance",
        metric="earth" if stops.on_earth else "euclidean",
        agents=tuple(agent if numbered else msgspec.structs.replace(agent, node=None) for agent in agents),
        tasks=_tasks(stops, depots, numbered),
        matrix=_nested(distances),
        times=_nested(times),
        clock=stops.hours.by_the_clock,
    )
    _note_times(stops, problem)
    require_servable(problem)
    return problem


def _with_units_settled(stops: Stops, legs: travel.Travel, fleets: list[SideTable]) -> Stops:
    """If any table counts in real units, all do: km and minutes."""
    if stops.points is not None and not stops.on_earth and legs.in_km and not stops.in_km:
        warn("x and y are taken to be km, as the table of travel is.")
    in_km = stops.in_km or legs.in_km or any(kmh_in(side.table, "speed") for side in fleets)
    by_the_clock = in_km or legs.in_minutes or stops.hours.by_the_clock or states_unit(stops.table, "service")
    for side in fleets if not by_the_clock else ():
        with located(side.place):
            by_the_clock |= hours(side.table, False).by_the_clock
    if by_the_clock and not stops.hours.by_the_clock:
        stops = replace(stops, hours=hours(stops.table, True))
    if by_the_clock and not in_km and (stops.points is not None or "distance" in legs.matrices):
        warn("distances are taken to be km. A heading such as 'x (m)' or 'distance (mi)' gives another unit.")
    return replace(stops, in_km=by_the_clock)


def _fleet(stops: Stops, fleets: list[SideTable], timed: bool) -> tuple[list[int], list[Agent]]:
    """The rows of the depots, and the vehicles. With a table of times they need no speed."""
    named = []
    for side in fleets:
        with located(side.place):
            named += [row for row in vehicles.depots_named(side.table, stops) if row is not None]
    depots, agents = stops.depots(named), list[Agent]()
    usual, assumed = USUAL_SPEED / 60 if stops.in_km and not timed else 1.0, not fleets
    for side in fleets:
        with located(side.place):
            speeds = np.full(len(side.table), np.nan) if timed else vehicles.speeds(side.table, stops.in_km)
            agents += vehicles.read_vehicles(side.table, stops, depots, np.nan_to_num(speeds, nan=usual))
        assumed |= bool(np.isnan(speeds).any())
        if timed and "speed" in side.table:
            warn("the table of travel gives the times, so the vehicles' speeds are not used.")
    if not fleets:
        names = ["vehicle"] if len(depots) == 1 else [f"vehicle {number + 1}" for number in range(len(depots))]
        agents = [vehicles.vehicle(name, stops, depot, usual) for name, depot in zip(names, depots)]
        each = " at each depot" * (len(depots) > 1)
        warn(f"there is no table of vehicles, so one is assumed{each}, with no limits. Give one with --with.")
    if assumed and not timed:
        speed = f"{USUAL_SPEED:g} km/h" if stops.in_km else "1 unit of distance in each unit of time"
        warn(f"a speed of {speed} is assumed. Give the vehicles a column speed, or give a table of travel times.")
    return depots, agents


def _matrices(stops: Stops, legs: travel.Travel) -> tuple[np.ndarray | None, np.ndarray | None]:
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


def _tasks(stops: Stops, depots: list[int], numbered: bool) -> tuple[Task, ...]:
    if busy := [stops.names[row] for row in depots if stops.demand[row] or stops.service[row]]:
        warn(f"the demand and service time of the depot {listing(map(quoted, busy))} are left out.")
    points = np.zeros((len(stops.names), 2)) if stops.points is None else stops.points
    # A load from a depot is an ordinary delivery.
    pickups = {row: stops.names[source] for row, source in stops.pickups.items() if source not in depots}
    if len(depots) > 1 and len(pickups) < len(stops.pickups):
        row = next(row for row in stops.pickups if row not in pickups)
        raise stops.table.error(row, "pickup", "is a depot, but any depot may serve a stop. Leave the cell empty.")
    columns = (
        points,
        stops.service,
        np.nan_to_num(stops.hours.opens),
        stops.hours.closes + stops.service,
        stops.demand,
    )
    return tuple(
        Task(
            name,
            service,
            x,
            y,
            (),
            opens,
            None if math.isnan(ends) else ends,
            demand,
            row if numbered else None,
            pickups.get(row),
        )
        for row, (name, (x, y), service, opens, ends, demand) in enumerate(
            zip(stops.names, *(c.tolist() for c in columns))
        )
        if row not in depots
    )


def _are_minutes(stops: Stops, name: str) -> bool:
    """Whether plain numbers were taken as they stand, with nothing to say what they count."""
    read = {"service": stops.service, "from": stops.hours.opens, "to": stops.hours.closes}[name]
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
