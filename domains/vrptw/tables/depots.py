"""Where vehicles start and end: rows among the stops, a table of depots, --depot, or the vehicles' own places."""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, listing, located, quoted, unknown, warn
from simsched.tables import options
from simsched.tables.files.side_tables import Kind, SideTable, Source
from simsched.tables.headings import without_accents
from simsched.tables.names import name_key
from simsched.tables.table import FALSE, TRUE, Table
from simsched.tables.vocabulary import numbered

from . import places
from .measures import hours, note_unused_columns
from .stops import STOP_ALIASES, Stops

_DEPOT_WORDS = ("depot", "warehouse", "base", "hub", "lager", "deposito", "almacen", "armazem", "entrepot")
_CALLED_DEPOT = re.compile(r"(depot|deposito)[\W_]*\w?\d*")
_HAS_DEPOT_WORD = re.compile(r"(?<![a-z])(depot|warehouse|lager|deposito|almacen|armazem|entrepot)(?![a-z])")
_ALIASES = {"depot": numbered(*_DEPOT_WORDS), **places.ALIASES, **{e: STOP_ALIASES[e] for e in ("from", "to")}}
_PLACE = ("lat", "x", "coordinates")


def _is_named_depots(source: Source) -> bool:
    return bool(re.search("depot|deposito|warehouse|lager|almacen|armazem|entrepot", source.label))


KINDS = (
    Kind("depots", ("depot",), _ALIASES, _PLACE),
    Kind(
        "depots",
        (),
        _ALIASES | {"depot": (*_ALIASES["depot"], *STOP_ALIASES["stop"])},
        _PLACE,
        accepts=_is_named_depots,
    ),
)


class Depots(NamedTuple):
    """All are rows of `stops`."""

    stops: Stops  # with the places that other tables have added
    shared: list[int]  # where a vehicle starts if it has no start of its own
    every: set[int]  # all the places that are not to be served
    own: list[list[tuple[int | None, int | None]]]  # for each row of each table of vehicles, its own start and end


def find_depots(
    stops: Stops, tables: Sequence[SideTable], fleets: Sequence[SideTable], travel: Sequence[str]
) -> Depots:
    """Finds where each vehicle starts and ends.

    Args:
        stops: As their own table has them.
        tables: The tables of depots.
        fleets: The tables of vehicles.
        travel: The places that the tables of travel name.
    """
    told = options.current().depot
    marked = [_row_of_told(stops, told)] if isinstance(told, str) else marked_rows(stops.table, stops.places)
    for side in tables:
        with located(side.place):
            stops, listed = _with_listed(stops, side.table)
        marked += listed
    own = []
    for side in fleets:
        with located(side.place):
            stops, starts = _with_own(stops, side.table, "start", travel)
            stops, ends = _with_own(stops, side.table, "end", travel)
        own.append(list(zip(starts, ends)))
    started, ended = ({pair[side] for rows in own for pair in rows} for side in (0, 1))
    shared = _shared(marked, started, ended, len(stops.table))
    if isinstance(told, tuple):
        stops, shared = _with_told_depot(stops, told, shared), [len(stops.names)]
    if not shared and (None in started or not fleets):
        stops, shared = _assumed(stops, travel)
    if stops.on_earth and stops.points is not None and len(stops.names) > len(stops.table):
        places.require_on_earth(stops.points, stops.names, stops.table.lines.tolist(), first=len(stops.table))
    return Depots(stops, shared, {*marked, *shared, *(row for row in started | ended if row is not None)}, own)


def _shared(marked: list[int], started: set[int | None], ended: set[int | None], listed: int) -> list[int]:
    """Returns the depots that any vehicle may start from. That is no vehicle's own place, and no mere end place."""
    named = [row for row in started if row is not None and row < listed]
    return [row for row in sorted({*marked, *named}) if row in started or row not in ended] or marked


def marked_rows(table: Table, names: Sequence[str]) -> list[int]:
    """Returns the rows whose kind is depot, or else those that are called so."""
    kinds = list(map(_plain, table.texts("kind").tolist()))
    marks = set(_DEPOT_WORDS)
    if "depot" in table.headings.get("kind", "").casefold():
        marks |= TRUE if set(kinds) <= TRUE | FALSE else set()
        if not set(kinds) <= marks | FALSE:
            warn(f"the column {table.headings['kind']} does not tie a stop to a depot: any vehicle may serve any stop.")
        if all(kind in marks for kind in kinds):
            kinds = []
    marked = [row for row, kind in enumerate(kinds) if kind in marks]
    return marked or [row for row, name in enumerate(names) if _CALLED_DEPOT.fullmatch(_plain(name))]


def _plain(name: str) -> str:
    return without_accents(name_key(name))


def _with_listed(stops: Stops, table: Table) -> tuple[Stops, list[int]]:
    """Adds a table of depots. One that is among the stops already keeps the place that it has there."""
    table = places.with_pairs_split(table)
    note_unused_columns(table, list(_ALIASES), "depots")
    unnamed = ["Depot" + f" {row + 1}" * (len(table) > 1) for row in range(len(table))]
    names = table.texts("depot", required=True).tolist() if "depot" in table else unnamed
    points = _points(stops, table, "", names)
    for row, name in enumerate(names):
        if (known := stops.rows.get(name_key(name))) is None:
            open_hours = hours(table.take(np.array([row])), stops.hours.by_the_clock, stops.hours.midnight)
            stops = stops.with_places([name], None if points is None else points[row], open_hours)
        elif points is not None and stops.points is not None and not np.allclose(points[row], stops.points[known]):
            raise SimschedError(f"line {table.lines[row]}: another place is called {quoted(name)} too. Rename one.")
    return stops, [stops.rows[name_key(name)] for name in names]


def _points(stops: Stops, table: Table, prefix: str, names: Sequence[str]) -> np.ndarray | None:
    axes = places.axes_in(table, prefix)
    if stops.points is None:
        return None
    if axes is None or axes[0].endswith("lat") != stops.on_earth:
        wanted = f"{prefix}lat and {prefix}lon" if stops.on_earth else f"{prefix}x and {prefix}y"
        raise SimschedError(f"this table gives its places in another way than the stops do. Give columns {wanted}.")
    return places.points_in(table, axes, names)


def _with_own(stops: Stops, table: Table, side: str, travel: Sequence[str]) -> tuple[Stops, list[int | None]]:
    """Finds each vehicle's own start or end, which it may give by name or by coordinates."""
    column = "depot" if side == "start" else "end_depot"
    axes = [name for name in (f"{side}_{axis}" for axis in ("lat", "lon", "x", "y")) if name in table]
    in_travel = {name_key(name): name for name in travel}
    rows: list[int | None] = []
    for row, (vehicle, name) in enumerate(zip(table.texts("vehicle").tolist(), table.texts(column).tolist())):
        has_point = any(table.columns[axis][row] for axis in axes)
        name = name or f"{vehicle} {side}" * has_point
        if name and name_key(name) not in stops.rows:
            if has_point and stops.points is not None:
                stops = stops.with_places([name], _points(stops, table.take(np.array([row])), f"{side}_", [name]))
            elif name_key(name) in in_travel:
                stops = _with_place_of_travel(stops, in_travel[name_key(name)])
            elif has_point:
                raise SimschedError(f"{quoted(vehicle)} has coordinates, but the stops have none. Name its {column}.")
            else:
                stops.row_named(table, row, column)
        rows.append(stops.rows[name_key(name)] if name else None)
    return stops, rows


def _with_place_of_travel(stops: Stops, name: str) -> Stops:
    if stops.points is None:
        return stops.with_places([name], None)
    warn(f"{quoted(name)} has no coordinates, so it is put in the middle of the stops. Give them in a table of depots.")
    return stops.with_places([name], stops.points.mean(axis=0))


def _row_of_told(stops: Stops, name: str) -> int:
    if name_key(name) not in stops.rows:
        raise SimschedError(f"--depot: {unknown('stop', name, stops.names, ', or give coordinates as LAT,LON')}")
    return stops.rows[name_key(name)]


def _with_told_depot(stops: Stops, point: tuple[float, float], others: Sequence[int]) -> Stops:
    if stops.points is None:
        raise SimschedError(
            "--depot gives coordinates, but the stops have none. Call a place Depot in the travel table."
        )
    if others:
        warn(f"--depot takes the place of {listing(quoted(stops.names[row]) for row in others)}.")
    name = "Depot" if "depot" not in stops.rows else "Depot (--depot)"
    return stops.with_places([name], np.array(point))


def _assumed(stops: Stops, travel: Sequence[str]) -> tuple[Stops, list[int]]:
    """Finds a depot where nothing is marked as one. A row with a demand is a customer, whatever it is called."""
    if called := [name for name in travel if _CALLED_DEPOT.fullmatch(_plain(name))][:1]:
        return _with_place_of_travel(stops, called[0]), [len(stops.names)]
    found = [
        row for row, name in enumerate(stops.places) if _HAS_DEPOT_WORD.search(_plain(name)) and not stops.demand[row]
    ]
    if not found and stops.demand[0]:
        idle = [name for name, demand in zip(stops.names, stops.demand) if not demand]
        likely = [name for name in stops.names if _HAS_DEPOT_WORD.search(_plain(name))] or idle
        hint = f" It may be this row: --depot {shlex.quote(likely[0])}" if len(likely) == 1 else ""
        point = "LAT,LON" if stops.on_earth else "X,Y"
        raise SimschedError(
            f"no stop is marked as the depot, and the first, {quoted(stops.names[0])}, has a demand. "
            f"Add a row called Depot, or give --depot {point}, a table of depots, or the vehicles' start places.{hint}"
        )
    warn(
        f"{listing(quoted(stops.names[row]) for row in found or [0])} is taken for the depot, "
        f"{'by name' if found else 'as the first row'}. "
        "To choose another, add a column kind and write depot in it, or give --depot."
    )
    return stops, found or [0]
