"""TSPLIB files, and VRPLIB's extension of them."""

import re
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.core.validation import require_count
from simsched.tables.numbers import numbers_on, whole
from simsched.tables.text import Line, content_lines

from ..geometry import Metric, Rounding
from ..problem import MAX_TASKS, Routing
from .nodes import Node, fleet_problem

MAX_MATRIX_NODES = 3_000

_MARK = re.compile(r"^[ \t]*(DIMENSION\s*:|EDGE_WEIGHT_TYPE\s*:|NODE_COORD_SECTION)", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"(\w+)_SECTION\s*:?", re.IGNORECASE)
_FIELD = re.compile(r"([A-Za-z_]+)\s*:\s*(.*)")

_TYPES = ("TSP", "ATSP", "CVRP", "ACVRP", "VRPTW", "CVRPTW", "TSPTW", "VRP")
_FIELDS = {"DIMENSION", "TYPE", "CAPACITY", "VEHICLES", "SERVICE_TIME", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"}
_REMARKS = {"NAME", "COMMENT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE"}
_SECTIONS = ("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "DEMAND", "TIME_WINDOW", "SERVICE_TIME", "DEPOT")
_WEIGHTS: dict[str, tuple[Metric, Rounding]] = {
    "EUC_2D": ("euclidean", "nearest"),
    "CEIL_2D": ("euclidean", "up"),
    "EXACT_2D": ("euclidean", "exact"),
    "MAN_2D": ("manhattan", "nearest"),
    "MAX_2D": ("maximum", "nearest"),
    "ATT": ("att", "exact"),
    "GEO": ("geo", "exact"),
    "EXPLICIT": ("euclidean", "exact"),
}
# Whether the values fill the upper triangle row by row, and whether they include the diagonal.
_TRIANGLES = {
    f"{side}{'_DIAG' * diagonal}_{order}": ((side == "UPPER") == (order == "ROW"), diagonal)
    for side in ("UPPER", "LOWER")
    for order in ("ROW", "COL")
    for diagonal in (False, True)
}


class _Parts(NamedTuple):
    fields: dict[str, Line]
    sections: dict[str, list[Line]]
    has_end_mark: bool

    def word(self, name: str, allowed: tuple[str, ...], default: str) -> str:
        if name not in self.fields:
            return default
        line, text = self.fields[name]
        if (word := (text.split() or [""])[0].upper()) not in allowed:
            raise SimschedError(f"line {line}: {name} {quoted(text)} is not supported. Use one of {listing(allowed)}.")
        return word

    def number(self, name: str) -> float | None:
        if name not in self.fields:
            return None
        values = numbers_on(*self.fields[name])
        if len(values) != 1:
            raise SimschedError(f"line {self.fields[name].number}: give {name} one number.")
        return values[0]


def read_tsplib(text: str) -> Routing | None:
    if not _MARK.search(text):
        return None
    parts = _split(text)
    size = whole(parts.number("DIMENSION") or 0, "DIMENSION")
    require_count(size, "nodes in DIMENSION", MAX_TASKS + 1)
    kind = parts.word("TYPE", _TYPES, "CVRP" if "CAPACITY" in parts.fields else "TSP")
    weights = parts.word("EDGE_WEIGHT_TYPE", tuple(_WEIGHTS), "EUC_2D")
    _require_sections(parts, kind, weights)
    metric, rounding = _WEIGHTS[weights]
    if weights == "EUC_2D" and "TIME_WINDOW" in parts.sections:
        rounding = "tenths"  # the convention behind the best-known costs of time-window instances
    nodes = _nodes(parts, size)
    depot = nodes.pop(_depot(parts, size))
    given = parts.number("VEHICLES")
    vehicles = whole(given, "VEHICLES") if given is not None else 1 if "TSP" in kind else size
    matrix = _matrix(parts, size) if weights == "EXPLICIT" else None
    return fleet_problem(depot, nodes, vehicles, parts.number("CAPACITY"), rounding, metric, matrix)


def _split(text: str) -> _Parts:
    fields: dict[str, Line] = {}
    sections: dict[str, list[Line]] = {}
    rows = None
    for line in content_lines(text):
        if line.text.upper() == "EOF":
            return _Parts(fields, sections, True)
        section, field = _SECTION.fullmatch(line.text), _FIELD.fullmatch(line.text)
        if section and section[1].upper() in _SECTIONS:
            rows = sections.setdefault(section[1].upper(), [])
        elif field and field[1].upper() in _FIELDS | _REMARKS:
            fields[field[1].upper()] = Line(line.number, field[2])
        elif section or field:
            raise SimschedError(
                f"line {line.number}: {quoted(line.text)} is not supported, and ignoring it could change the problem. "
                "Remove it if it does not matter."
            )
        elif rows is not None:
            rows.append(line)
    return _Parts(fields, sections, False)


def _require_sections(parts: _Parts, kind: str, weights: str) -> None:
    needed = ["EDGE_WEIGHT" if weights == "EXPLICIT" else "NODE_COORD"]
    needed += ["DEMAND"] * ("CAPACITY" in parts.fields) + ["TIME_WINDOW"] * kind.endswith("TW")
    for name in needed:
        if name not in parts.sections:
            raise SimschedError(f"there is no {name}_SECTION, so the file may be cut short. Add it.")
    untimed_service = "SERVICE_TIME" not in parts.fields and "SERVICE_TIME" not in parts.sections
    if kind.endswith("TW") and untimed_service and not parts.has_end_mark:
        warn("the routing file has no service times and no EOF line. Is it cut short?")


def _by_node(parts: _Parts, name: str, size: int, width: int) -> list[list[float]] | None:
    if name not in parts.sections:
        return None
    rows: dict[float, list[float]] = {}
    for line in parts.sections[name]:
        node, *values = numbers_on(*line)
        with located(f"line {line.number}"):
            if len(values) != width:
                raise SimschedError(f"the row may be cut short. In {name}_SECTION give a node and {width} more.")
            if node in rows:
                raise SimschedError(f"node {node:g} stands twice in {name}_SECTION. Keep one.")
        rows[node] = values
    first = 0 if 0 in rows else 1
    if rows.keys() != set(range(first, first + size)):
        raise SimschedError(
            f"{name}_SECTION has {len(rows)} rows and DIMENSION is {size}, so the file may be cut short. "
            f"Give one row for each of the nodes 1 to {size}."
        )
    return [rows[node] for node in range(first, first + size)]


def _nodes(parts: _Parts, size: int) -> list[Node]:
    points = _by_node(parts, "NODE_COORD", size, 2) or _by_node(parts, "DISPLAY_DATA", size, 2) or [[0.0, 0.0]] * size
    demands = _by_node(parts, "DEMAND", size, 1) or [[0.0]] * size
    services = _by_node(parts, "SERVICE_TIME", size, 1) or [[parts.number("SERVICE_TIME") or 0.0]] * size
    windows = _by_node(parts, "TIME_WINDOW", size, 2)
    nodes = [Node(n, f"node {n + 1}", *points[n], *demands[n])._replace(service=services[n][0]) for n in range(size)]
    return [n._replace(opens=opens, closes=closes) for n, (opens, closes) in zip(nodes, windows)] if windows else nodes


def _depot(parts: _Parts, size: int) -> int:
    depots = [value for line in parts.sections.get("DEPOT", ()) for value in numbers_on(*line) if value != -1]
    if len(depots) > 1 or not set(depots) <= set(range(size + 1)):
        raise SimschedError(f"DEPOT_SECTION lists {listing(f'{d:g}' for d in depots)}. Give one node, 1 to {size}.")
    return max(0, int(depots[0]) - 1) if depots else 0


def _matrix(parts: _Parts, size: int) -> tuple[tuple[float, ...], ...]:
    require_count(size, "nodes in the matrix", MAX_MATRIX_NODES)
    shape = parts.word("EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *_TRIANGLES), "FULL_MATRIX")
    values = [value for line in parts.sections["EDGE_WEIGHT"] for value in numbers_on(*line)]
    cells = np.ones((size, size), bool)
    if shape in _TRIANGLES:
        upper, diagonal = _TRIANGLES[shape]
        cells = np.triu(cells, 0 if diagonal else 1) if upper else np.tril(cells, 0 if diagonal else -1)
    if len(values) != cells.sum():
        raise SimschedError(
            f"EDGE_WEIGHT_SECTION has {len(values)} values, so the file may be cut short. "
            f"A {shape} of {size} nodes has {cells.sum()}."
        )
    matrix = np.zeros((size, size))
    matrix.T[cells] = values
    matrix[cells] = values
    np.fill_diagonal(matrix, 0)  # asymmetric files write a huge number there
    return tuple(map(tuple, matrix.tolist()))
