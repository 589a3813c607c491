"""The table of stops."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from simsched.core.errors import SimschedError, listing, quoted, unknown, warn
from simsched.core.validation import require_count
from simsched.tables import options
from simsched.tables.files.reader import read_table, top_rows
from simsched.tables.headings import MAX_COLUMNS, match_headings
from simsched.tables.names import name_key
from simsched.tables.numbers import parse_number
from simsched.tables.table import TEXT, Table
from simsched.tables.times.units import with_units

from ..geometry import great_circle
from ..problem import MAX_TASKS
from .measures import KG_IN, KM_IN, Hours, amounts, hours, minutes, note_unused_columns, stated, with_suffixes

_OWN_NAMES = ("stop", "stop_name", "stop_id")
_SERVICE = ("service", "service_time", "service_duration", "duration", "stop_time", "unloading_time", "dwell_time")
_FROM = ("from", "window_start", "time_window_start", "tw_start", "earliest", "opens", "open", "ready_time", "ready")
_TO = ("to", "window_end", "time_window_end", "tw_end", "latest", "closes", "close", "due_time", "due_date", "due")
STOP_HEADINGS = (
    *(
        *_OWN_NAMES,
        "name",
        "customer",
        "customer_name",
        "client",
        "location",
        "location_name",
        "site",
        "store",
        "place",
    ),
    *("id", "customer_id", "customer_no", "cust_no", "order", "order_id", "node", "address", "city"),
)
_ALIASES = {
    "stop": STOP_HEADINGS,
    "lat": ("latitude", "stop_lat", "gps_lat"),
    "lon": ("lng", "long", "longitude", "stop_lon", "gps_lon", "gps_lng"),
    "x": (*with_suffixes(["x"], KM_IN), "x_coord", "x_coordinate", "easting"),
    "y": (*with_suffixes(["y"], KM_IN), "y_coord", "y_coordinate", "northing"),
    "demand": (
        *with_suffixes(("demand", "load", "weight"), KG_IN),
        *("quantity", "qty", "pallets", "parcels", "packages", "boxes", "units", "volume", "size", "kg"),
    ),
    "service": (*_SERVICE, *with_units(*_SERVICE)),
    "from": (*_FROM, "time_from", "window_from", "start", "start_time", "earliest_time", *with_units(*_FROM)),
    "to": (*_TO, "time_to", "window_to", "until", "end", "end_time", "latest_time", "deadline", *with_units(*_TO)),
    "window": ("time_window", "delivery_window", "opening_hours", "slot"),
    "pickup": ("pickup_from", "pickup_stop", "pickup_at", "collect_from"),
    "kind": ("type", "stop_type", "role", "is_depot", "depot"),
}
_DEPOT_MARKS = {"depot", "warehouse", "base", "hub"}
_YES = {"1", "yes", "y", "true", "x"}
_DASH = re.compile(r"\s*(?:[-\u2013\u2014]|\bto\b)\s*")
_DEGREES = re.compile(r"(\S+?)\s*°?\s*([NSEW]?)", re.IGNORECASE)
_FAR = 100.0  # km; a stop nearer than this to the others is never suspect


@dataclass(frozen=True, eq=False)
class Stops:
    """Depots are among them. Arrays are by row."""

    table: Table
    names: list[str]
    points: np.ndarray | None  # latitude and longitude, or x and y
    on_earth: bool
    in_km: bool
    hours: Hours

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name_key(name): row for row, name in enumerate(self.names)}

    def row_named(self, table: Table, row: int, column: str) -> int:
        """The stop that a cell of some table names."""
        if (found := self.rows.get(name_key(name := table.columns[column][row]))) is None:
            place = f"line {table.lines[row]}, column {table.headings[column]}"
            raise SimschedError(f"{place}: {unknown('stop', name, self.names)}")
        return found

    @cached_property
    def service(self) -> np.ndarray:
        return np.nan_to_num(minutes(self.table, "service"))

    @cached_property
    def pickups(self) -> dict[int, int]:
        rows = [row for row, cell in enumerate(self.table.texts("pickup").tolist()) if cell not in ("", "-")]
        rows = [row for row in rows if self.table.columns["pickup"][row] != "0" or "0" in self.rows]
        return {row: self.row_named(self.table, row, "pickup") for row in rows}

    @cached_property
    def demand(self) -> np.ndarray:
        """That of a delivery may be written below 0."""
        values = np.nan_to_num(amounts(self.table, "demand", signed=True))
        if wrong := [row for row in np.flatnonzero(values < 0).tolist() if row not in self.pickups]:
            remedy = "Give 0 or more, or name in a column pickup the stop whose load this one receives."
            raise self.table.error(wrong[0], "demand", f"is below 0. {remedy}")
        return np.abs(values)

    def depots(self, named_by_vehicles: list[int]) -> list[int]:
        """Those that are marked or that vehicles name, else those that are called so, else the first row."""
        marks = _DEPOT_MARKS | (_YES if "depot" in self.table.headings.get("kind", "").casefold() else set())
        marked = [row for row, kind in enumerate(self.table.texts("kind").tolist()) if kind.casefold() in marks]
        called = [row for row, name in enumerate(self.names) if re.fullmatch(r"depot[\W_]*\w?\d*", name_key(name))]
        if found := sorted({*marked, *named_by_vehicles, *([] if marked else called)}):
            return found
        word = re.compile(r"(?<![a-z])(depot|warehouse)(?![a-z])")
        found = [row for row, name in enumerate(self.names) if word.search(name_key(name)) and not self.demand[row]]
        why = "by name" if found else "as the first row"
        warn(
            f"{listing(quoted(self.names[row]) for row in found or [0])} is taken for the depot, {why}. "
            "To choose another, add a column kind and write depot in it."
        )
        return found or [0]


def read_stops(path: Path) -> Stops | None:
    """None if the file holds no table of stops."""
    if (required := _columns_in(path)) is None:
        return None
    table = _with_window_split(read_table(path, required, _ALIASES, expected=("demand", "service")))
    require_count(len(table), "stops", MAX_TASKS + 1000)
    names = table.texts("stop", required=True).tolist()
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if (earlier := first.setdefault(name_key(name), row)) != row:
            remedy = "Give each stop its own name, or pick another column with --column stop=HEADING."
            raise table.error(row, "stop", f"is on line {table.lines[earlier]} too. {remedy}")
    axes = [name for name in required if name in ("lat", "lon", "x", "y")]
    points = np.column_stack([_coordinate(table, name, names) for name in axes]) if axes else None
    on_earth, km = "lat" in axes, stated(table, "x", KM_IN) if "x" in axes else None
    if on_earth and points is not None:
        _require_on_earth(table, names, points)
    elif km and points is not None:
        points *= km, stated(table, "y", KM_IN) or km
    note_unused_columns(table, [name for name in _ALIASES if name != "window"], "stops")
    return Stops(table, names, points, on_earth, on_earth or bool(km), hours(table, on_earth or bool(km)))


def _columns_in(path: Path) -> tuple[str, ...] | None:
    """Those to ask for. If the table is one short, asking for them gives the message."""
    headers = [cells[:MAX_COLUMNS] for rows in top_rows(path).values() for cells in rows if any(cells)]
    matches = [match_headings(cells, _ALIASES).keys() for cells in headers]
    wanted = ("stop", "lat", "lon"), ("stop", "x", "y")
    for most_missing in (0, 1):
        for required in wanted:
            if any(len(set(required) - has) <= most_missing for has in matches):
                return required
    # With a table of travel, stops need no coordinates.
    told = options.current().kind == "stops"
    for cells, has in zip(headers, matches):
        if "stop" in has and (told or "demand" in has or match_headings(cells, {"stop": _OWN_NAMES})):
            return ("stop", *(name for name in ("demand", "service") if name in has))
    return wanted[0] if told else None


def _with_window_split(table: Table) -> Table:
    """`08:00-12:00` in one column is from and to."""
    if "window" not in table:
        return table
    if "from" in table or "to" in table:
        raise SimschedError(f"the windows stand both in {table.headings['window']} and in from or to. Remove one.")
    halves = [_DASH.split(cell) if cell else ["", ""] for cell in table.columns["window"].tolist()]
    if wrong := [row for row, pair in enumerate(halves) if len(pair) != 2]:
        raise table.error(wrong[0], "window", "is not one window. Write it like 08:00-12:00.")
    columns = {name: cells for name, cells in table.columns.items() if name != "window"}
    columns |= dict(zip(("from", "to"), np.array(halves, TEXT).reshape(-1, 2).T))
    headings = {**table.headings, "from": table.headings["window"], "to": table.headings["window"]}
    return replace(table, columns=columns, headings=headings)


def _coordinate(table: Table, name: str, names: list[str]) -> np.ndarray:
    values = (
        table.try_numbers(name)[0]
        if name in ("x", "y")
        else np.array(list(map(_degrees, table.columns[name].tolist())))
    )
    if len(wrong := np.flatnonzero(~np.isfinite(values))):
        example = "decimal degrees, such as -33.87" if name in ("lat", "lon") else "a plain number"
        raise table.error(int(wrong[0]), name, f"is no coordinate for {quoted(names[wrong[0]])}. Give {example}.")
    return values


def _degrees(cell: str) -> float:
    """They never run to thousands, so 52,090 is not in doubt."""
    if not (found := _DEGREES.fullmatch(cell.replace(",", "."))) or (value := parse_number(found[1])) is None:
        return np.nan
    return -abs(value) if found[2].upper() in ("S", "W") else value


def _require_on_earth(table: Table, names: list[str], points: np.ndarray) -> None:
    def about(row: int) -> str:
        lat, lon = points[row]
        return f"line {table.lines[row]}: {quoted(names[row])} is at latitude {lat:.10g} and longitude {lon:.10g}"

    if len(off := np.flatnonzero((np.abs(points) > (90, 180)).any(axis=1))):
        swapped = (np.abs(points[off[0]]) <= (180, 90)).all()
        remedy = "They look swapped. Swap them back." if swapped else "Give decimal degrees, within 90 and 180."
        raise SimschedError(f"{about(off[0])}, which is not on the earth. {remedy}")
    sample = points[:: len(points) // 100 + 1]
    centre = sample[great_circle(*sample.T[:, :, None], *sample.T).sum(axis=1).argmin()]
    away, if_swapped = great_circle(*points.T, *centre), great_circle(*points.T[::-1], *centre)
    usual = np.quantile(away, 0.5, method="lower")
    far = np.flatnonzero(away > max(_FAR, 10 * usual)).tolist()
    for row in far:
        if not points[row].any():
            raise SimschedError(f"{about(row)}, which stands for an address that was not found. Give its place.")
        if if_swapped[row] < min(away[row] / 10, max(_FAR, 10 * usual)):
            raise SimschedError(
                f"{about(row)}, {away[row]:,.0f} km from the others. They look swapped. Swap them back."
            )
    if far and len(points) > 2:
        more = f", as are {len(far) - 1} more" * (len(far) > 1)
        warn(f"{about(far[0])}, {away[far[0]]:,.0f} km from most others{more}. Check its signs and digits.")
