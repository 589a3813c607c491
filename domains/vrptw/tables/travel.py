"""Tables of travel: a row for each leg, or a square matrix."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.core.validation import require_count
from simsched.tables import options
from simsched.tables.files.grids import Grid
from simsched.tables.files.side_tables import Kind, SideTable
from simsched.tables.names import name_key
from simsched.tables.table import Table
from simsched.tables.times.units import unit_in, with_units

from ..problem import MAX_MATRIX_NODES
from .measures import KM_IN, amounts, minutes, size_in, stated, with_suffixes
from .stops import Stops

_TIME = ("time", "travel_time", "duration", "drive_time", "driving_time", "fahrzeit", "tiempo", "tempo", "temps")
_ALIASES = {
    "from": ("origin", "source", "from_stop", "from_id", "origin_id", "start", "von", "origen", "origem", "origine"),
    "to": ("destination", "target", "to_stop", "to_id", "destination_id", "end", "nach", "destino"),
    "distance": (
        *with_suffixes(("distance", "dist", "length", "entfernung", "distanz", "distancia"), KM_IN),
        "km",
        "miles",
        "metres",
        "meters",
    ),
    "time": (*_TIME, *with_units(*_TIME), "minutes", "min", "seconds", "hours"),
}
_OF_TIME = re.compile(r"time|duration|minute|second|hour|(?<![a-z])(mins?|secs?)(?![a-z])", re.IGNORECASE)
_OF_DISTANCE = re.compile(r"dist|mile|met(re|er)|(?<![a-z])km(?![a-z])", re.IGNORECASE)


KIND = Kind("travel", ("from", "to"), _ALIASES, ("distance", "time"))

# The origins' rows among the stops, the targets' rows, and the distance or time of each such leg.
_Legs = tuple[np.ndarray, np.ndarray, np.ndarray]


class Units(NamedTuple):
    """What the tables of travel say about units."""

    km: bool
    minutes: bool
    has_distances: bool


class _Measure(NamedTuple):
    what: str  # distance or time
    unit: str | None = None  # of time
    km: float | None = None  # the size of the unit of distance
    assumed: bool = False  # whether nothing says what it is


def kind(stops: Stops) -> Kind:
    return KIND._replace(is_matrix=partial(_is_matrix, stops))


def _is_matrix(stops: Stops, grid: Grid) -> bool:
    return _has_names(stops, grid) or grid.cells.shape == (len(stops.table),) * 2


def _has_names(stops: Stops, grid: Grid) -> bool:
    """Whether the first row and column of a matrix name places. It may hold many more of them than there are stops."""
    across, down = (set(map(name_key, edge.tolist())) for edge in (grid.cells[0, 1:], grid.cells[1:, 0]))
    known = min(len(edge & stops.rows.keys()) for edge in (across, down))
    # Stops may be numbered, and a bare matrix then seems to have names. Its first cell is 0.
    bare = grid.cells.shape == (len(stops.table),) * 2 and grid.cells[0, 0] in ("0", "0.0", "0,0")
    enough = max(1 if across == down else 2, min(len(stops.table), len(across), len(down)) / 2)
    return known >= enough and not bare


def places_in(sides: Sequence[SideTable], stops: Stops) -> list[str]:
    """Returns the names of the places that the tables have, whether they are among the stops or not."""
    names: list[str] = []
    for side in sides:
        if side.grid is None:
            names += dict.fromkeys(side.table.columns["from"].tolist() + side.table.columns["to"].tolist())
        elif _has_names(stops, side.grid):
            names += side.grid.cells[0, 1:].tolist()
    return names


def units_in(sides: Sequence[SideTable], stops: Stops) -> Units:
    found = [measure for side in sides for measure in _measures(side, stops)]
    told = options.current().time_unit and any(side.grid for side in sides)
    minutes = any(measure.what == "time" and (measure.unit or told) for measure in found)
    return Units(any(measure.km for measure in found), minutes, any(m.what == "distance" for m in found))


def _measures(side: SideTable, stops: Stops) -> list[_Measure]:
    """Says what a table holds. A matrix is known by its corner, its sheet's name or its file's name."""
    table, grid = side.table, side.grid
    if grid is None:
        unit = table.units.get("time") or unit_in(table.headings.get("time", ""))
        both = _Measure("distance", km=stated(table, "distance", KM_IN)), _Measure("time", unit)
        return [measure for measure in both if measure.what in table]
    file = re.split(r"[/\\]", side.place.rpartition(", sheet ")[0] or side.place)[-1].rpartition(".")[0]
    labels = [grid.cells[0, 0] if _has_names(stops, grid) else "", grid.sheet, file]
    label = next((one for one in labels if bool(_OF_TIME.search(one)) != bool(_OF_DISTANCE.search(one))), "")
    if _OF_TIME.search(label) or (not label and (np.strings.find(grid.cells[1:, 1:], ":") > 0).any()):
        return [_Measure("time", next(filter(None, map(unit_in, labels)), None))]
    return [
        _Measure("distance", km=next(filter(None, (size_in(one, KM_IN) for one in labels)), None), assumed=not label)
    ]


class Travel:
    """Holds `matrices` of distance and of time by the stops' rows, with NaN for a leg that no table gives."""

    def __init__(self, sides: Sequence[SideTable], stops: Stops) -> None:
        self._stops, self.matrices = stops, dict[str, np.ndarray]()
        if sides:
            require_count(len(stops.names), "stops for a table of travel", MAX_MATRIX_NODES)
        for side in sides:
            with located(side.place):
                for measure in _measures(side, stops):
                    legs = self._square(side, side.grid, measure) if side.grid else self._listed(side.table, measure)
                    self._enter(measure.what, *legs)
        for what, matrix in self.matrices.items():
            self._share_between_visits(matrix)
            self._mirror(what, matrix)

    def _listed(self, table: Table, measure: _Measure) -> _Legs:
        origins, targets = (self._rows(table.texts(name, required=True)) for name in ("from", "to"))
        values = minutes(table, "time") if measure.what == "time" else amounts(table, "distance") * (measure.km or 1)
        return origins, targets, values

    def _square(self, side: SideTable, grid: Grid, measure: _Measure) -> _Legs:
        if named := int(_has_names(self._stops, grid)):
            down, across = self._rows(grid.cells[1:, 0]), self._rows(grid.cells[0, 1:])
        else:
            warn(f"{side.place}: the matrix names no stops, so its rows and columns are taken in the stops' order.")
            down = across = np.arange(len(grid.cells))
        if measure.assumed:
            warn(f"{side.place}: the matrix is taken to hold distances. If it holds times, name its file or sheet so.")
        rows, columns = np.flatnonzero(down >= 0), np.flatnonzero(across >= 0)
        cells = replace(grid, cells=grid.cells[np.ix_(rows + named, columns + named)], lines=grid.lines[rows + named])
        origins, targets = np.repeat(down[rows], len(columns)), np.tile(across[columns], len(rows))
        wanted = origins != targets  # a diagonal may hold a dash or a cross
        table = cells.table().take(wanted)
        if measure.what == "time":
            values = minutes(
                replace(table, headings={"cell": f"time ({measure.unit})" if measure.unit else "time"}), "cell"
            )
        else:
            values = amounts(replace(table, headings={"cell": "of the matrix"}), "cell") * (measure.km or 1)
        return origins[wanted], targets[wanted], values

    def _rows(self, cells: np.ndarray) -> np.ndarray:
        """Returns the row of each place among the stops, or -1 for a place that is not among them."""
        names = cells.tolist()
        rows = {name: self._stops.rows.get(name_key(name), -1) for name in set(names)}
        return np.array([rows[name] for name in names], int)

    def _share_between_visits(self, matrix: np.ndarray) -> None:
        """Gives a second visit to a place the legs of the first, and no distance from it."""
        first = np.array([self._stops.rows[name_key(place)] for place in self._stops.places])
        if (first != np.arange(len(first))).any():
            shared = np.where(first[:, None] == first, 0, matrix[np.ix_(first, first)])
            np.copyto(matrix, shared, where=np.isnan(matrix) & ~np.eye(len(first), dtype=bool))

    def _enter(self, what: str, origins: np.ndarray, targets: np.ndarray, values: np.ndarray) -> None:
        names = self._stops.names
        matrix = self.matrices.setdefault(what, np.full((len(names), len(names)), np.nan))
        given = (origins >= 0) & (targets >= 0) & (origins != targets) & ~np.isnan(values)
        origins, targets, values = origins[given], targets[given], values[given]
        before, matrix[origins, targets] = matrix[origins, targets], values
        if len(twice := np.flatnonzero((matrix[origins, targets] != values) | (np.abs(before - values) > 0))):
            leg = f"{quoted(names[origins[twice[0]]])} to {quoted(names[targets[twice[0]]])}"
            raise SimschedError(f"the {what} from {leg} is given twice, and differs. Keep one.")

    def _mirror(self, what: str, matrix: np.ndarray) -> None:
        if (one_way := np.isnan(matrix) & ~np.isnan(matrix.T)).any():
            warn(f"the {what} of a leg that is given one way only is taken to be the same both ways.")
            matrix[one_way] = matrix.T[one_way]
        # A depot from another table may do without legs, if they can be worked out from its coordinates.
        listed = len(matrix) if self._stops.points is None else len(self._stops.table)
        if absent := [self._stops.names[row] for row in np.flatnonzero(np.isnan(matrix[:listed]).all(axis=1))]:
            raise SimschedError(
                f"the table of travel has no {what} to or from {listing(map(quoted, absent), 5)}. "
                "Add its legs, or spell it as the table of stops does."
            )
        np.fill_diagonal(matrix, 0)

    def completed(self, what: str, estimates: np.ndarray | None, basis: str) -> np.ndarray:
        """Returns a matrix with its gaps filled from `estimates`. `basis` says where those come from."""
        matrix, names = self.matrices[what], self._stops.names
        if not len(gaps := np.argwhere(np.isnan(matrix))):
            return matrix
        example = f"from {quoted(names[gaps[0, 0]])} to {quoted(names[gaps[0, 1]])}"
        if estimates is None:
            raise SimschedError(f"the table of travel has no {what} {example}. Add it, or give the stops coordinates.")
        warn(f"{len(gaps) // 2:,} legs have no {what}, such as that {example}. Theirs is worked out from {basis}.")
        return np.where(np.isnan(matrix), estimates, matrix)
