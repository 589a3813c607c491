"""The table of vehicles."""

import math
from collections.abc import Iterator

import numpy as np

from simsched.core.errors import SimschedError, listing, quoted, warn
from simsched.tables.files.side_tables import Kind
from simsched.tables.names import name_key
from simsched.tables.table import Table
from simsched.tables.times.units import with_units

from ..parts import Agent
from . import measures
from .measures import KG_IN, KM_IN, SPEED_HEADINGS, amounts, minutes, stated, with_suffixes
from .stops import Stops

USUAL_SPEED = 30.0  # km/h along a straight line, which is about 40 by road
VEHICLE_HEADINGS = (
    "vehicle",
    "van",
    "truck",
    "lorry",
    "vehicle_name",
    "vehicle_id",
    "van_id",
    "truck_id",
    "vehicle_no",
)

_DURATION = ("max_duration", "max_time", "max_route_duration", "max_route_time", "shift_length", "max_shift", "max")
_ALIASES = {
    "vehicle": (*VEHICLE_HEADINGS, "vehicle_type"),
    "count": ("number", "quantity", "qty", "available", "how_many"),
    "capacity": with_suffixes(("capacity", "payload", "max_load", "max_weight"), KG_IN),
    "depot": ("base", "home", "start_depot", "home_depot", "warehouse", "start_location"),
    "from": ("start", "shift_start", "start_time", "available_from", "earliest", "time_from"),
    "to": (
        "end",
        "shift_end",
        "end_time",
        "available_to",
        "available_until",
        "until",
        "latest",
        "time_to",
        "return_by",
    ),
    "speed": SPEED_HEADINGS,
    "max_distance": (*with_suffixes(("max_distance", "range", "max_range"), KM_IN), "max_km", "max_miles"),
    "max_duration": (*_DURATION[:-1], *with_units(*_DURATION)),
    "fixed_cost": ("cost_per_day", "daily_cost", "day_rate", "fixed"),
    "cost_per_distance": tuple(f"{word}_{unit}" for word in ("cost_per", "cost", "per") for unit in KM_IN),
}
# A column called `name` or `id` makes a table of vehicles only beside one that only vehicles have.
KINDS = (
    Kind("vehicles", ("vehicle",), _ALIASES),
    Kind(
        "vehicles",
        ("vehicle",),
        _ALIASES | {"vehicle": (*_ALIASES["vehicle"], "name", "id", "driver", "type")},
        any_of=("capacity", "speed", "max_distance", "max_duration", "fixed_cost", "cost_per_distance"),
    ),
)


def depots_named(table: Table, stops: Stops) -> list[int | None]:
    return [stops.row_named(table, row, "depot") if cell else None for row, cell in enumerate(table.texts("depot"))]


def speeds(table: Table, real_units: bool) -> np.ndarray:
    """In distance for each unit of time; NaN where none is given."""
    values, stated_kmh = amounts(table, "speed"), measures.kmh_in(table, "speed")
    if (values == 0).any():
        raise table.error(int((values == 0).argmax()), "speed", "is no speed. Give one above 0, or leave it empty.")
    if real_units and not stated_kmh and np.isfinite(values).any():
        warn(f"the column {table.headings['speed']} is read as km/h. Head it as in 'speed (mph)' for another unit.")
    return values * (stated_kmh or 1) / 60 if real_units or stated_kmh else values


def read_vehicles(table: Table, stops: Stops, depots: list[int], speed: np.ndarray) -> Iterator[Agent]:
    measures.note_unused_columns(table, list(_ALIASES), "vehicles")
    names, counts = table.texts("vehicle", required=True).tolist(), _counts(table, len(stops.names))
    if not sum(counts):
        raise SimschedError("the table has no vehicle. Add one.")
    homes, hours = depots_named(table, stops), measures.hours(table, stops.hours.by_the_clock, stops.hours.midnight)
    if len(depots) > 1 and (homeless := [name for name, home in zip(names, homes) if home is None]):
        raise SimschedError(
            f"{quoted(homeless[0])} has no depot, and there are several: {listing(stops.names[d] for d in depots)}. "
            "Name one in a column depot."
        )
    km, per_km = (stated(table, name, KM_IN) if stops.in_km else None for name in ("max_distance", "cost_per_distance"))
    columns = {
        "capacity": amounts(table, "capacity") * _in_unit_of_demand(table, stops),
        "max_distance": amounts(table, "max_distance") * (km or 1),
        "max_duration": _durations(table, stops.hours.by_the_clock),
        "fixed_cost": amounts(table, "fixed_cost"),
        "cost_per_distance": _rates(table) / (per_km or 1),
    }
    seen: set[str] = set()
    for row, (name, count, home) in enumerate(zip(names, counts, homes)):
        fields = {field: float(values[row]) for field, values in columns.items() if not math.isnan(values[row])}
        depot = depots[0] if home is None else home
        for label in [name] if count == 1 else [f"{name} {number + 1}" for number in range(count)]:
            if name_key(label) in seen:
                raise table.error(row, "vehicle", "is listed twice. Give each its own name, or use a column count.")
            seen.add(name_key(label))
            yield vehicle(label, stops, depot, float(speed[row]), (hours.opens[row], hours.closes[row]), **fields)


def vehicle(
    name: str,
    stops: Stops,
    depot: int,
    speed: float,
    shift: tuple[float, float] = (math.nan, math.nan),
    **fields: float,
) -> Agent:
    """It works while both it and its depot do."""
    x, y = (0.0, 0.0) if stops.points is None else stops.points[depot].tolist()
    begins = float(np.nanmax([0, shift[0], stops.hours.opens[depot]]))
    ends = float(np.nanmin([math.inf, shift[1], stops.hours.closes[depot]]))
    if ends < begins:
        raise SimschedError(f"{quoted(name)} works only while {quoted(stops.names[depot])} is closed. Correct one.")
    given = {"return_by": ends if ends < math.inf else None, "node": depot, "depot": stops.names[depot], **fields}
    return Agent(name, x, y, speed, available_from=begins, returns=True, **given)  # type: ignore[arg-type]


def _counts(table: Table, most: int) -> list[int]:
    """More than one for each stop would be of no use."""
    if "count" not in table:
        return [1] * len(table)
    values, unread = table.try_numbers("count")
    values[np.isin(np.strings.lower(table.columns["count"]), ["unlimited", "any"])] = math.inf
    if (wrong := (unread & ~np.isinf(values)) | (values < 0) | (np.ceil(values) > values)).any():
        raise table.error(int(wrong.argmax()), "count", "is not a number of vehicles. Give a whole one, or unlimited.")
    return np.minimum(np.where(np.isnan(values), 1, values), max(2, most)).astype(int).tolist()


def _in_unit_of_demand(table: Table, stops: Stops) -> float:
    if "capacity" not in table:
        return 1.0
    if "demand" not in stops.table:
        warn("the vehicles have capacities, but the stops have no column demand, so those limit nothing.")
    ours, theirs = stated(table, "capacity", KG_IN), stated(stops.table, "demand", KG_IN)
    return ours / theirs if ours and theirs else 1.0


def _durations(table: Table, by_the_clock: bool) -> np.ndarray:
    values = minutes(table, "max_duration")
    plain = "max_duration" in table and not measures.states_unit(table, "max_duration")
    if by_the_clock and plain and (values > 0).any() and not (values > 24).any():
        warn(f"{table.headings['max_duration']} is read as hours. Head it as in 'max_duration (min)' for another unit.")
        return values * 60
    return values


def _rates(table: Table) -> np.ndarray:
    values = amounts(table, "cost_per_distance")
    if np.isnan(values).any() and np.isfinite([values, amounts(table, "fixed_cost")]).any():
        warn("a vehicle with no cost_per_distance is taken to cost 1 for each unit of distance.")
    return values
