"""Coordinates in a table of stops, depots or vehicles."""

import re
from collections.abc import Sequence

import numpy as np

from simsched.core.errors import SimschedError, quoted, warn
from simsched.tables import vocabulary
from simsched.tables.numbers import NARROW, parse_number
from simsched.tables.table import TEXT, Table

from ..geometry import great_circle
from .measures import KM_IN, stated, with_suffixes

ALIASES = {
    "lat": ("latitude", "stop_lat", "gps_lat", *vocabulary.LATITUDE),
    "lon": ("lng", "long", "longitude", "stop_lon", "gps_lon", "gps_lng", *vocabulary.LONGITUDE),
    "x": (*with_suffixes(["x"], KM_IN), "x_coord", "x_coordinate", "easting", "coord_x", "x_koordinate"),
    "y": (*with_suffixes(["y"], KM_IN), "y_coord", "y_coordinate", "northing", "coord_y", "y_koordinate"),
    "coordinates": vocabulary.words("coords lat_lon lat_lng lat_long gps koordinaten coordenadas coordonnees"),
}

_DEGREES = re.compile(r"(\S+?)\s*°?\s*([NSEW]?)", re.IGNORECASE)
_PAIR = re.compile(r"[(\[]?\s*(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)\s*[)\]]?")
_FAR_KM = 100.0  # a stop that is nearer than this to the others is never suspect
_FAR_FACTOR = 10  # nor is one within this many times the median distance from the centre
_CENTRE_SAMPLE = 100  # the centre is the most central of about so many stops


def with_pairs_split(table: Table) -> Table:
    """Returns the table with a column `coordinates` as lat and lon, unless it has those too."""
    if "coordinates" not in table or "lat" in table or "x" in table:
        return table
    pairs = [_PAIR.fullmatch(cell) for cell in table.columns["coordinates"].tolist()]
    if None in pairs:
        raise table.error(
            pairs.index(None), "coordinates", "is not a latitude and longitude. Write it like 52.09, 5.12."
        )
    for group, name in enumerate(("lat", "lon"), 1):
        cells = np.array([pair[group] for pair in pairs if pair], TEXT)
        table = table.with_column(name, cells, table.headings["coordinates"])
    return table.without("coordinates")


def axes_in(table: Table, prefix: str = "") -> tuple[str, str] | None:
    """Returns the two columns of coordinates, if the table has both. Their roles may begin with `prefix`."""
    pairs = ((prefix + first, prefix + second) for first, second in (("lat", "lon"), ("x", "y")))
    return next((pair for pair in pairs if pair[0] in table and pair[1] in table), None)


def points_in(table: Table, axes: tuple[str, str], names: Sequence[str]) -> np.ndarray:
    """Returns a point for each row. x and y are in km if their headings state a unit."""
    points = np.column_stack([_coordinate(table, axis, names) for axis in axes])
    if km := None if axes[0].endswith("lat") else stated(table, axes[0], KM_IN):
        points *= km, stated(table, axes[1], KM_IN) or km
    return points


def _coordinate(table: Table, axis: str, names: Sequence[str]) -> np.ndarray:
    in_degrees = axis.endswith(("lat", "lon"))
    values = np.array(list(map(_degrees, table.columns[axis].tolist()))) if in_degrees else table.try_numbers(axis)[0]
    if len(wrong := np.flatnonzero(~np.isfinite(values))):
        example = "decimal degrees, such as -33.87" if in_degrees else "a plain number"
        raise table.error(int(wrong[0]), axis, f"is no coordinate for {quoted(names[wrong[0]])}. Give {example}.")
    return values


def _degrees(cell: str) -> float:
    """Degrees never run to thousands, so the comma in 52,090 is a decimal mark."""
    if (
        not (found := _DEGREES.fullmatch(cell.translate(NARROW).replace(",", ".")))
        or (value := parse_number(found[1])) is None
    ):
        return np.nan
    return -abs(value) if found[2].upper() in ("S", "W") else value


def require_on_earth(points: np.ndarray, names: Sequence[str], lines: Sequence[int], first: int = 0) -> None:
    """Refuses a place that is off the earth, swapped or not found, and notes one that is far from the others.

    Only the points from `first` on are judged. `lines` gives the line of those that stand in the table of stops.
    """

    def about(row: int) -> str:
        line = f"line {lines[row]}: " if row < len(lines) else ""
        return f"{line}{quoted(names[row])} is at latitude {points[row, 0]:.10g} and longitude {points[row, 1]:.10g}"

    if len(off := np.flatnonzero((np.abs(points) > (90, 180)).any(axis=1))):
        swapped = (np.abs(points[off[0]]) <= (180, 90)).all()
        remedy = "They look swapped. Swap them back." if swapped else "Give decimal degrees, within 90 and 180."
        raise SimschedError(f"{about(off[0])}, which is not on the earth. {remedy}")
    sample = points[:: len(points) // _CENTRE_SAMPLE + 1]
    centre = sample[great_circle(*sample.T[:, :, None], *sample.T).sum(axis=1).argmin()]
    away, if_swapped = great_circle(*points.T, *centre), great_circle(*points.T[::-1], *centre)
    suspect = max(_FAR_KM, _FAR_FACTOR * np.quantile(away, 0.5, method="lower"))
    far = [row for row in np.flatnonzero(away > suspect).tolist() if row >= first]
    for row in far:
        if not points[row].any():
            raise SimschedError(f"{about(row)}, which stands for an address that was not found. Give its place.")
        if if_swapped[row] < min(away[row] / _FAR_FACTOR, suspect):
            distance = f"{away[row]:,.0f} km from the others"
            raise SimschedError(f"{about(row)}, {distance}. They look swapped. Swap them back.")
    if far and len(points) > 2:
        more = f", as are {len(far) - 1} more" * (len(far) > 1)
        warn(f"{about(far[0])}, {away[far[0]]:,.0f} km from most others{more}. Check its signs and digits.")
