"""The table of vehicles."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.tables import vocabulary
from simsched.tables.files.side_tables import Kind, SideTable
from simsched.tables.names import name_key
from simsched.tables.table import Table
from simsched.tables.times.columns import sample_of
from simsched.tables.times.units import with_units
from simsched.tables.vocabulary import words

from ..parts import Agent, Place
from . import measures, places
from .measures import KG_IN, KM_IN, SPEED_HEADINGS, amounts, minutes, stated, with_suffixes
from .stops import VEHICLE_HEADINGS as VEHICLE_HEADINGS
from .stops import Stops

USUAL_SPEED = 30.0  # km/h along a straight line, which is about 40 by road

_DURATION = words("max_duration max_time max_route_duration max_route_time shift_length max_shift max")


def _coordinates(side: str, *others: str) -> dict[str, tuple[str, ...]]:
    """Returns the headings for the coordinates of a vehicle's start or end, such as `start_lat` and `lat_start`."""
    spellings = {axis: (axis, *places.ALIASES[axis]) for axis in ("lat", "lon", "x", "y")}
    return {
        f"{side}_{axis}": tuple(
            form for word in (side, *others) for s in own for form in (f"{word}_{s}", f"{s}_{word}")
        )
        for axis, own in spellings.items()
    }


_ALIASES = {
    "vehicle": (*VEHICLE_HEADINGS, "vehicle_type"),
    "count": words("number quantity qty available how_many anzahl cantidad quantidade quantite"),
    "capacity": with_suffixes(
        words("capacity payload max_load max_weight kapazitat kapazitaet nutzlast capacidad capacidade capacite"), KG_IN
    ),
    "depot": words(
        "base home start_depot home_depot warehouse start_location depot_id start_place origin deposito lager"
    ),
    "end_depot": words("end_location end_place return_depot return_to destination"),
    **_coordinates("start", "depot", "home", "origin", ""),
    **_coordinates("end", "destination", "return"),
    "from": (*words("start shift_start start_time available_from earliest time_from"), *vocabulary.FROM),
    "to": (
        *words("end shift_end end_time available_to available_until until latest time_to return_by"),
        *vocabulary.TO,
    ),
    "speed": (*SPEED_HEADINGS, *words("geschwindigkeit velocidad velocidade vitesse")),
    "max_distance": (*with_suffixes(("max_distance", "range", "max_range"), KM_IN), "max_km", "max_miles"),
    "max_duration": (*_DURATION[:-1], *with_units(*_DURATION)),
    "fixed_cost": words(
        "cost_per_day daily_cost day_rate fixed startup_cost fixkosten costo_fijo coste_fijo custo_fixo cout_fixe"
    ),
    "cost_per_distance": tuple(f"{word}_{unit}" for word in ("cost_per", "cost", "per") for unit in KM_IN),
    "date": vocabulary.DATE,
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


def for_day(fleets: Sequence[SideTable], stops: Stops) -> list[SideTable]:
    """Returns the tables of vehicles with only the rows for the stops' day. A row with no date holds on every day."""
    kept = []
    for side in fleets:
        with located(side.place):
            table = _with_places_named(side.table)
            if any(days := measures.days_in(table) if "date" in table else []):
                if stops.date is None and len(set(days) - {None}) > 1:
                    raise SimschedError("the vehicles are listed by day, but the stops have none. Add a column date.")
                table = table.take(np.array([stops.date is None or day in (None, stops.date) for day in days]))
                if not len(table):
                    raise SimschedError(f"the table has no vehicle on {stops.date}. Add a row for that day.")
            kept.append(side._replace(table=table))
    return kept


def _with_places_named(table: Table) -> Table:
    """Columns headed `start` and `end` hold times in some tables, and the names of places in others."""
    for time, place in (("from", "depot"), ("to", "end_depot")):
        cells = sample_of(table, time)
        if cells and place not in table and all(cell[0].isalpha() and ":" not in cell for cell in cells):
            table = table.renamed({time: place})
    return table


def speeds(table: Table, real_units: bool) -> np.ndarray:
    """Returns each row's speed as a distance for each unit of time, or NaN where none is given."""
    values, stated_kmh = amounts(table, "speed"), measures.kmh_in(table, "speed")
    if (values == 0).any():
        raise table.error(int((values == 0).argmax()), "speed", "is no speed. Give one above 0, or leave it empty.")
    if real_units and not stated_kmh and np.isfinite(values).any():
        warn(f"the column {table.headings['speed']} is read as km/h. Head it as in 'speed (mph)' for another unit.")
    return values * (stated_kmh or 1) / 60 if real_units or stated_kmh else values


def read_vehicles(
    table: Table, stops: Stops, shared: Sequence[int], own: Sequence[tuple[int | None, int | None]], speed: np.ndarray
) -> Iterator[Agent]:
    """Yields the vehicles of a table. `shared` and `own` are as in `Depots`, and `speed` has a value for each row."""
    measures.note_unused_columns(table, list(_ALIASES), "vehicles")
    names, counts = table.texts("vehicle", required=True).tolist(), _counts(table, len(stops.names))
    if not sum(counts):
        raise SimschedError("the table has no vehicle. Add one.")
    hours = measures.hours(table, stops.hours.by_the_clock, stops.hours.midnight)
    if len(shared) > 1 and (homeless := [name for name, (start, _) in zip(names, own) if start is None]):
        raise SimschedError(
            f"{quoted(homeless[0])} has no depot, and there are several: {listing(stops.names[d] for d in shared)}. "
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
    for row, (name, count, (start, end)) in enumerate(zip(names, counts, own)):
        fields = {field: float(values[row]) for field, values in columns.items() if not math.isnan(values[row])}
        start = shared[0] if start is None else start
        shift = hours.opens[row], hours.closes[row]
        first = replace(vehicle(name, stops, start, start if end is None else end, float(speed[row]), shift), **fields)
        for label in [name] if count == 1 else [f"{name} {number + 1}" for number in range(count)]:
            if name_key(label) in seen:
                raise table.error(row, "vehicle", "is listed twice. Give each its own name, or use a column count.")
            seen.add(name_key(label))
            yield replace(first, name=label)


def vehicle(
    name: str, stops: Stops, start: int, end: int, speed: float, shift: tuple[float, float] = (math.nan, math.nan)
) -> Agent:
    """Makes a vehicle that works within its shift, from when its start place opens until its end place closes."""
    (x, y), (end_x, end_y) = np.zeros((2, 2)).tolist() if stops.points is None else stops.points[[start, end]].tolist()
    begins = float(np.nanmax([0, shift[0], stops.hours.opens[start]]))
    ends = float(np.nanmin([math.inf, shift[1], stops.hours.closes[end]]))
    if ends < begins:
        raise SimschedError(f"{quoted(name)} works only while {quoted(stops.names[start])} is closed. Correct one.")
    return Agent(
        name,
        x,
        y,
        speed,
        available_from=begins,
        returns=True,
        return_by=ends if ends < math.inf else None,
        node=start,
        depot=stops.names[start],
        end=None if end == start else Place(end_x, end_y, end, stops.names[end]),
    )


def _counts(table: Table, most: int) -> list[int]:
    """Returns how many vehicles each row stands for, up to `most`, since more than one for each stop is of no use."""
    if "count" not in table:
        return [1] * len(table)
    values, unread = table.try_numbers("count")
    values[np.isin(np.strings.lower(table.columns["count"]), ["unlimited", "any"])] = math.inf
    if (wrong := (unread & ~np.isinf(values)) | (values < 0) | (np.ceil(values) > values)).any():
        raise table.error(int(wrong.argmax()), "count", "is not a number of vehicles. Give a whole one, or unlimited.")
    return np.minimum(np.where(np.isnan(values), 1, values), max(2, most)).astype(int).tolist()


def _in_unit_of_demand(table: Table, stops: Stops) -> float:
    """Returns the factor that turns a capacity into the unit of the demands."""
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
