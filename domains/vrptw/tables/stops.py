"""The table of stops."""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from simsched.core.errors import SimschedError, listing, quoted, unknown, warn
from simsched.core.validation import require_count
from simsched.data.statuses import statuses_of
from simsched.tables import options, vocabulary
from simsched.tables.files.reader import top_rows
from simsched.tables.headings import MAX_COLUMNS, match_headings
from simsched.tables.names import name_key
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates, holds_serials
from simsched.tables.times.units import with_units
from simsched.tables.vocabulary import numbered, words

from ..problem import MAX_TASKS
from . import places
from .measures import KG_IN, KM_IN, Hours, amounts, days_in, minutes, note_unused_columns, stated, with_suffixes
from .windows import Windows, read_windows

MAX_ROWS = MAX_TASKS + 1000  # depots have rows too

_OWN_NAMES = ("stop", "stop_name", "stop_id")
_SERVICE = words("service service_time service_duration duration stop_time unloading_time dwell_time")
_FROM = words("from window_start time_window_start tw_start earliest opens open ready_time ready")
_TO = words("to window_end time_window_end tw_end latest closes close due_time due_date due")
_WINDOW = words("window time_window delivery_window opening_hours slot zeitfenster ventana janela horario creneau")
_NAMES = (
    *_OWN_NAMES,
    *words("name customer customer_name client location location_name site store place"),
    *words("id customer_id customer_no cust_no order order_id node address city"),
)
STOP_HEADINGS = (
    *_NAMES,
    *numbered("customer client location site store node delivery kunde stopp haltestelle cliente parada arret"),
    *words("nombre nome nom adresse direccion endereco ort ciudad cidade ville"),
)
VEHICLE_HEADINGS = (
    *words("vehicle van truck lorry vehicle_name vehicle_id van_id truck_id vehicle_no"),
    *numbered("vehicle fahrzeug lkw vehiculo camion veiculo caminhao vehicule"),
)


def _second(headings: Sequence[str]) -> tuple[str, ...]:
    return tuple(form for heading in headings for form in (f"{heading}_2", f"second_{heading}"))


def _first(headings: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"{heading}_1" for heading in headings)


STOP_ALIASES = {
    "stop": STOP_HEADINGS,
    **places.ALIASES,
    "demand": (
        *with_suffixes(("demand", "load", "weight"), KG_IN),
        *words("quantity qty pallets parcels packages boxes units volume size kg"),
        *words("bedarf gewicht paletten demanda carga peso demande poids colis"),
        *vocabulary.QUANTITY,
    ),
    "service": (
        *_SERVICE,
        *with_units(*_SERVICE),
        *words(
            "servicezeit standzeit dauer tiempo_de_servicio tempo_de_servico temps_de_service duracion duracao duree"
        ),
    ),
    "from": (
        *_FROM,
        *words("time_from window_from start start_time earliest_time"),
        *with_units(*_FROM),
        *words("open_time opening_time earliest_arrival apertura abertura ouverture"),
        *vocabulary.FROM,
        *_first(_FROM),
    ),
    "to": (
        *_TO,
        *words("time_to window_to until end end_time latest_time deadline"),
        *with_units(*_TO, "deadline"),
        *words("close_time closing_time latest_arrival cierre fechamento fermeture"),
        *vocabulary.TO,
        *_first(_TO),
    ),
    "window": (*_WINDOW, *_first(_WINDOW)),
    "from_2": _second((*_FROM, "start", *vocabulary.FROM)),
    "to_2": _second((*_TO, "end", *vocabulary.TO)),
    "window_2": _second(_WINDOW),
    "pickup": words("pickup_from pickup_stop pickup_at collect_from"),
    "kind": words("type stop_type role is_depot depot node_type location_type typ art tipo"),
    "date": (*vocabulary.DATE, "delivery_date", "route_date", "lieferdatum"),
    "status": vocabulary.STATUS,
    "vehicle": VEHICLE_HEADINGS,
    "planned_start": words("start start_time planned_time planned_arrival eta"),
}
_OF_FIXED_STOPS = ("status", "vehicle", "planned_start")


@dataclass(frozen=True, eq=False)
class Stops:
    """Every place of a day. The rows of the table come first, and then any depots that other tables add."""

    table: Table
    names: list[str]  # no two are alike
    places: list[str]  # what a table of travel may call each; a customer with two orders is there twice
    points: np.ndarray | None  # latitude and longitude, or x and y
    on_earth: bool
    in_km: bool
    windows: Windows
    date: datetime.date | None
    roles: list[str]  # of the columns that are read

    @property
    def hours(self) -> Hours:
        return self.windows.hours

    @cached_property
    def rows(self) -> dict[str, int]:
        """By `name_key`, the row of each name and the first row of each place."""
        by_place = {name_key(place): row for row, place in reversed(list(enumerate(self.places)))}
        return by_place | {name_key(name): row for row, name in enumerate(self.names)}

    def row_named(self, table: Table, row: int, column: str) -> int:
        """Returns the row of the stop that a cell of some table names."""
        if (found := self.rows.get(name_key(name := table.columns[column][row]))) is None:
            raise SimschedError(f"{table.place(row, column)}: {unknown('stop', name, self.names)}")
        return found

    def with_places(self, names: Sequence[str], points: np.ndarray | None, hours: Hours | None = None) -> "Stops":
        """Returns the stops with further places, which have no demand."""
        always = np.full(len(names), np.nan)
        opens, closes = (hours.opens, hours.closes) if hours else (always, always)
        longer = self.hours._replace(opens=np.r_[self.hours.opens, opens], closes=np.r_[self.hours.closes, closes])
        return replace(
            self,
            names=[*self.names, *names],
            places=[*self.places, *names],
            points=None if self.points is None or points is None else np.vstack([self.points, points]),
            windows=self.windows._replace(hours=longer),
        )

    @cached_property
    def service(self) -> np.ndarray:
        return self._for_every_place(minutes(self.table, "service"))

    @cached_property
    def pickups(self) -> dict[int, int]:
        """By row, the row of the stop whose load it receives."""
        rows = [row for row, cell in enumerate(self.table.texts("pickup").tolist()) if cell not in ("", "-")]
        rows = [row for row in rows if self.table.columns["pickup"][row] != "0" or "0" in self.rows]
        return {row: self.row_named(self.table, row, "pickup") for row in rows}

    @cached_property
    def demand(self) -> np.ndarray:
        """The load of each place. A table may write that of a paired delivery below 0."""
        values = self._for_every_place(amounts(self.table, "demand", signed=True))
        if wrong := [row for row in np.flatnonzero(values < 0).tolist() if row not in self.pickups]:
            remedy = "Give 0 or more, or name in a column pickup the stop whose load this one receives."
            raise self.table.error(wrong[0], "demand", f"is below 0. {remedy}")
        return np.abs(values)

    @cached_property
    def fixed(self) -> list[int]:
        """The rows whose status is fixed."""
        return np.flatnonzero(statuses_of(self.table, note=False) == "fixed").tolist()

    def _for_every_place(self, by_row: np.ndarray) -> np.ndarray:
        return np.pad(np.nan_to_num(by_row), (0, len(self.names) - len(self.table)))


def required_in(path: Path) -> tuple[str, ...] | None:
    """Returns the roles that make the file a table of stops, or None if it is no such table."""
    headers = [cells[:MAX_COLUMNS] for rows in top_rows(path).values() for cells in rows if any(cells)]
    matches = [match_headings(cells, STOP_ALIASES).keys() for cells in headers]
    told = options.current().kind == "stops"
    for name in [("stop",), ()] if told else [("stop",)]:
        for axes in (("lat", "lon"), ("x", "y"), ("coordinates",)):
            if any(has >= {*name, *axes} for has in matches):
                return (*name, *axes)
    # With a table of travel or of customers, stops need no coordinates.
    for cells, has in zip(headers, matches):
        if "stop" in has and (
            told or "demand" in has or has >= {"date", "vehicle"} or match_headings(cells, {"stop": _OWN_NAMES})
        ):
            return ("stop", *(name for name in ("demand", "service") if name in has))
    return ("stop", "lat", "lon") if told else None


def stops_from(table: Table) -> Stops:
    """Reads one day's stops from a table that was read with `STOP_ALIASES`."""
    require_count(len(table), "stops", MAX_ROWS)
    table = places.with_pairs_split(table)
    dated = holds_dates(table, "date") or holds_serials(table, "date")
    date = _day_of(table) if dated else None
    _note_statuses(table)
    named = table.texts("stop", required=True).tolist() if "stop" in table else list(map(str, table.lines.tolist()))
    if "stop" not in table:
        warn("the stops have no names, so each is called by its line in the file.")
    axes = places.axes_in(table)
    points = places.points_in(table, axes, named) if axes else None
    on_earth = axes == ("lat", "lon")
    if on_earth and points is not None:
        places.require_on_earth(points, named, table.lines.tolist())
        if len(points) > 2 and not (points % 1).any():
            flags = " ".join(f"--column {new}={table.headings[old]}" for new, old in zip("xy", ("lat", "lon")))
            warn(f"the coordinates are whole degrees, 111 km apart. If they are points on a plane, give {flags}.")
    table, names = _with_unique_names(table, named, points)
    unread = set() if "fixed" in statuses_of(table, note=False) else set(_OF_FIXED_STOPS)
    roles = [name for name in STOP_ALIASES if name not in unread and (dated or name != "date")]
    note_unused_columns(table, roles, "stops")
    in_km = on_earth or bool(axes and stated(table, "x", KM_IN))
    return Stops(table, names, named, points, on_earth, in_km, read_windows(table, in_km), date, roles)


def _note_statuses(table: Table) -> None:
    if len(over := np.flatnonzero(np.isin(statuses_of(table, note=False), ("done", "cancelled")))):
        warn(
            f"stops that are done or cancelled, as on line {table.lines[over[0]]}, are planned like any other. "
            "Remove their rows to leave them out."
        )


def _day_of(table: Table) -> datetime.date | None:
    days = sorted(set(filter(None, days_in(table))))
    if len(days) > 1:
        heading = table.headings["date"]
        raise SimschedError(
            f"the table holds the stops of {len(days):,} days, from {days[0]} to {days[-1]}. Give one day's stops. "
            f"A history of routes goes to --like, `record` or `train`. "
            f"To plan these stops as one day, give --ignore {heading!r}."
        )
    return next(iter(days), None)


def _with_unique_names(table: Table, named: list[str], points: np.ndarray | None) -> tuple[Table, list[str]]:
    """A customer may have several orders. They are told apart by a column of ids, or else by a number."""
    keys = list(map(name_key, named))
    if len(set(keys)) == len(keys):
        return table, named
    repeated = listing((quoted(named[keys.index(key)]) for key, count in Counter(keys).most_common(3) if count > 1), 3)
    others = [name for name in table.columns if name not in STOP_ALIASES]
    while column := match_headings(others, {"id": (*STOP_HEADINGS, *vocabulary.JOB)}).get("id"):
        ids = table.columns[column].tolist()
        if all(ids) and len(set(map(name_key, ids))) == len(ids):
            warn(f"{table.headings['stop']} repeats ({repeated}), so the stops are named by {column}.")
            return table.without(column), ids
        others.remove(column)
    rows_of: dict[str, list[int]] = {}
    names = []
    for row, key in enumerate(keys):
        earlier = rows_of.setdefault(key, [])
        moved = points is not None and earlier and (points[row] != points[earlier[0]]).any()
        if moved or any(all(cells[row] == cells[other] for cells in table.columns.values()) for other in earlier[-1:]):
            fault = (
                f"is on line {table.lines[earlier[-1]]} too, {'at another place' if moved else 'with the same cells'}"
            )
            remedy = "Give each stop its own name, or pick another column with --column stop=HEADING."
            raise table.error(row, "stop", f"{fault}. {remedy}")
        earlier.append(row)
        names.append(named[row] + f" ({len(earlier)})" * (len(earlier) > 1))
    warn(
        f"{table.headings['stop']} repeats ({repeated}), and each row is read as a visit of its own. "
        "If the rows are windows for one visit, write them in one cell of a column window: 08:00-12:00; 14:00-18:00."
    )
    return table, names
