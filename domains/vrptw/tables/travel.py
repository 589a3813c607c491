"""Tables of travel: a row for each leg, or a square matrix."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.core.validation import require_count
from simsched.tables import options
from simsched.tables.files.grids import Grid
from simsched.tables.files.side_tables import Kind, SideTable
from simsched.tables.names import name_key
from simsched.tables.times.units import unit_in, with_units

from ..problem import MAX_MATRIX_NODES
from .measures import KM_IN, amounts, minutes, size_in, stated, states_unit, with_suffixes
from .stops import Stops

_TIME = ("time", "travel_time", "duration", "drive_time", "driving_time")
_ALIASES = {
    "from": ("origin", "source", "from_stop", "from_id", "origin_id", "start"),
    "to": ("destination", "target", "to_stop", "to_id", "destination_id", "end"),
    "distance": (*with_suffixes(("distance", "dist", "length"), KM_IN), "km", "miles", "metres", "meters"),
    "time": (*_TIME, *with_units(*_TIME), "minutes", "min", "seconds", "hours"),
}
_OF_TIME = re.compile(r"time|duration|minute|second|hour|(?<![a-z])(mins?|secs?)(?![a-z])", re.IGNORECASE)
_OF_DISTANCE = re.compile(r"dist|mile|met(re|er)|(?<![a-z])km(?![a-z])", re.IGNORECASE)


def kind(stops: Stops) -> Kind:
    return Kind("travel", ("from", "to"), _ALIASES, ("distance", "time"), partial(_is_matrix, stops))


def _is_matrix(stops: Stops, grid: Grid) -> bool:
    return _has_names(stops, grid) or grid.cells.shape == (len(stops.names),) * 2


def _has_names(stops: Stops, grid: Grid) -> bool:
    edges = grid.cells[0, 1:].tolist(), grid.cells[1:, 0].tolist()
    known = min(len({name_key(name) for name in edge} & stops.rows.keys()) for edge in edges)
    # Stops may be numbered, and a bare matrix then seem to have names. Its first cell is 0.
    bare = grid.cells.shape == (len(stops.names),) * 2 and grid.cells[0, 0] in ("0", "0.0", "0,0")
    return known >= max(2, min(len(stops.names), *map(len, edges)) / 2) and not bare


class Travel:
    """Matrices by the stops' rows, with NaN for a leg that is not given."""

    def __init__(self, sides: Sequence[SideTable], stops: Stops) -> None:
        self._stops, self.matrices = stops, dict[str, np.ndarray]()
        self.in_km = self.in_minutes = False
        if sides:
            require_count(len(stops.names), "stops for a table of travel", MAX_MATRIX_NODES)
        for side in sides:
            with located(side.place):
                for what, origins, targets, values in self._legs(side) if side.grid is None else self._square(side):
                    self._enter(what, origins, targets, values)
        for what, matrix in self.matrices.items():
            self._mirror(what, matrix)

    def _legs(self, side: SideTable) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
        table = side.table
        origins, targets = (self._rows(table.texts(name, required=True)) for name in ("from", "to"))
        if "distance" in table:
            self.in_km |= bool(km := stated(table, "distance", KM_IN))
            yield "distance", origins, targets, amounts(table, "distance") * (km or 1)
        if "time" in table:
            self.in_minutes |= states_unit(table, "time")
            yield "time", origins, targets, minutes(table, "time")

    def _square(self, side: SideTable) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
        grid = side.grid
        assert grid is not None
        if named := _has_names(self._stops, grid):
            origins, targets = self._rows(grid.cells[1:, 0]), self._rows(grid.cells[0, 1:])
        else:
            warn(f"{side.place}: the matrix names no stops, so its rows and columns are taken in the stops' order.")
            origins = targets = np.arange(len(grid.cells))
        file = re.split(r"[/\\]", side.place.rpartition(", sheet ")[0] or side.place)[-1].rpartition(".")[0]
        labels = [grid.cells[0, 0] if named else "", grid.sheet, file]
        label = next((one for one in labels if bool(_OF_TIME.search(one)) != bool(_OF_DISTANCE.search(one))), "")
        cells = grid.table(int(named), int(named))
        origins, targets = np.repeat(origins, len(targets)), np.tile(targets, len(origins))
        wanted = (origins >= 0) & (targets >= 0) & (origins != targets)  # a diagonal may hold a dash or a cross
        cells = replace(cells.take(wanted), headings={"cell": "of the matrix"})
        if not label and (np.strings.find(cells.columns["cell"], ":") > 0).any():
            label = "time"
        elif not label:
            warn(f"{side.place}: the matrix is taken to hold distances. If it holds times, name its file or sheet so.")
        if _OF_TIME.search(label):
            unit = next(filter(None, map(unit_in, labels)), None)
            self.in_minutes |= bool(unit or options.current().time_unit)
            timed = replace(cells, headings={"cell": f"time ({unit})" if unit else "time"})
            what, values = "time", minutes(timed, "cell")
        else:
            self.in_km |= bool(km := next(filter(None, (size_in(one, KM_IN) for one in labels)), None))
            what, values = "distance", amounts(cells, "cell") * (km or 1)
        yield what, origins[wanted], targets[wanted], values

    def _rows(self, cells: np.ndarray) -> np.ndarray:
        """-1 for a place that is not among the stops, as in a table kept for all customers."""
        names = cells.tolist()
        rows = {name: self._stops.rows.get(name_key(name), -1) for name in set(names)}
        return np.array([rows[name] for name in names], int)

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
        if absent := [self._stops.names[row] for row in np.flatnonzero(np.isnan(matrix).all(axis=1))]:
            raise SimschedError(
                f"the table of travel has no {what} to or from {listing(map(quoted, absent), 5)}. "
                "Add its legs, or spell it as the table of stops does."
            )
        np.fill_diagonal(matrix, 0)

    def completed(self, what: str, estimates: np.ndarray | None, basis: str) -> np.ndarray:
        matrix, names = self.matrices[what], self._stops.names
        if not len(gaps := np.argwhere(np.isnan(matrix))):
            return matrix
        example = f"from {quoted(names[gaps[0, 0]])} to {quoted(names[gaps[0, 1]])}"
        if estimates is None:
            raise SimschedError(f"the table of travel has no {what} {example}. Add it, or give the stops coordinates.")
        warn(f"{len(gaps) // 2:,} legs have no {what}, such as that {example}. Theirs is worked out from {basis}.")
        return np.where(np.isnan(matrix), estimates, matrix)
