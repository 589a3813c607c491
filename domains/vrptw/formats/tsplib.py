"""TSPLIB files, and VRPLIB's extension of them."""

import re
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.core.validation import require_count
from simsched.tables.files.text import Line, content_lines
from simsched.tables.numbers import numbers_on, whole

from ..geometry import Metric, Rounding
from ..problem import MAX_MATRIX_NODES, MAX_TASKS, Routing
from .nodes import Node, Vehicle, fleet_problem, like_vehicles

_MARK = re.compile(r"^[ \t]*(DIMENSION\s*:|EDGE_WEIGHT_TYPE\s*:|NODE_COORD_SECTION)", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"(\w+)_SECTION\s*:?", re.IGNORECASE)
_FIELD = re.compile(r"([A-Za-z_]+)\s*:\s*(.*)")

_TYPES = ("TSP", "ATSP", "CVRP", "ACVRP", "VRPTW", "CVRPTW", "TSPTW", "VRP", "DCVRP", "DVRP")
_TYPES_OF_FLEETS = ("HFVRP", "HVRP", "HFVRPTW", "MDVRP", "MDVRPTW")
# Each is a field that holds for all vehicles, or a section with a row for each.
_OF_VEHICLES = {
    "CAPACITY": "capacity",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_distance",
    "VEHICLES_DEPOT": "depot",
}
_COSTS_IN_HUNDREDTHS = re.compile(r"Sadykov.*PyVRP")  # how that family of mixed fleets describes itself
_FIELDS = {"DIMENSION", "TYPE", "DISTANCE", "VEHICLES", "SERVICE_TIME", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"}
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

    def has(self, name: str) -> bool:
        return name in self.fields or name in self.sections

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
    kind = parts.word("TYPE", _TYPES + _TYPES_OF_FLEETS, "CVRP" if parts.has("CAPACITY") else "TSP")
    weights = parts.word("EDGE_WEIGHT_TYPE", tuple(_WEIGHTS), "EUC_2D")
    _require_sections(parts, kind, weights)
    metric, rounding = _WEIGHTS[weights]
    nodes = _nodes(parts, size)
    depots = _depots(parts, nodes)
    customers = [node for number, node in nodes.items() if number not in depots]
    vehicles = _vehicles(parts, depots, customers, 1 if "TSP" in kind else size)
    # These are the conventions behind each family's best-known costs.
    if weights == "EUC_2D" and any(vehicle != Vehicle(*vehicles[0][:2]) for vehicle in vehicles):
        rounding = "exact"
    elif weights == "EUC_2D" and "TIME_WINDOW" in parts.sections:
        rounding = "tenths"
    matrix = _matrix(parts, size) if weights == "EXPLICIT" else None
    return fleet_problem(customers, vehicles, rounding, metric, matrix)


def _split(text: str) -> _Parts:
    fields: dict[str, Line] = {}
    sections: dict[str, list[Line]] = {}
    rows = None
    for line in content_lines(text):
        if line.text.upper() == "EOF":
            return _Parts(fields, sections, True)
        section, field = _SECTION.fullmatch(line.text), _FIELD.fullmatch(line.text)
        if section and section[1].upper() in (*_SECTIONS, *_OF_VEHICLES):
            rows = sections.setdefault(section[1].upper(), [])
        elif field and field[1].upper() in (*_FIELDS, *_REMARKS, *_OF_VEHICLES):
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
    needed += ["DEMAND"] * parts.has("CAPACITY") + ["TIME_WINDOW"] * kind.endswith("TW")
    for name in needed:
        if name not in parts.sections:
            raise SimschedError(f"there is no {name}_SECTION, so the file may be cut short. Add it.")
    if kind.endswith("TW") and not parts.has("SERVICE_TIME") and not parts.has_end_mark:
        warn("the routing file has no service times and no EOF line. Is it cut short?")


def _rows(parts: _Parts, name: str, size: int, width: int, of: str = "node") -> dict[int, list[float]]:
    """Returns a section's rows, if it is there, by the file's own numbers. Those begin at 0 or 1."""
    rows: dict[float, list[float]] = {}
    for line in parts.sections.get(name, ()):
        number, *values = numbers_on(*line)
        with located(f"line {line.number}"):
            if len(values) != width:
                raise SimschedError(f"the row may be cut short. In {name}_SECTION give a {of} and {width} more.")
            if number in rows:
                raise SimschedError(f"{of} {number:g} stands twice in {name}_SECTION. Keep one.")
        rows[number] = values
    first = 0 if 0 in rows else 1
    if name in parts.sections and rows.keys() != set(range(first, first + size)):
        raise SimschedError(
            f"{name}_SECTION has {len(rows)} rows and {'DIMENSION' if of == 'node' else 'VEHICLES'} is {size}, so the "
            f"file may be cut short. Give one row for each of the {of}s {first} to {first + size - 1}."
        )
    return {int(number): rows[number] for number in sorted(rows)}


def _nodes(parts: _Parts, size: int) -> dict[int, Node]:
    """Returns the nodes by the file's own numbers. A node's `number` counts from 0, as solution files do."""
    points = _rows(parts, "NODE_COORD", size, 2) or _rows(parts, "DISPLAY_DATA", size, 2)
    demands, services = _rows(parts, "DEMAND", size, 1), _rows(parts, "SERVICE_TIME", size, 1)
    windows, service = _rows(parts, "TIME_WINDOW", size, 2), parts.number("SERVICE_TIME") or 0.0
    first = min(points or demands or windows or services or [1])
    return {
        first + n: Node(n, f"node {first + n}", x, y, demand, opens, closes if windows else None, duration)
        for n, (x, y), (demand,), (opens, closes), (duration,) in zip(
            range(size),
            points.values() or repeat([0.0, 0.0]),
            demands.values() or repeat([0.0]),
            windows.values() or repeat([0.0, 0.0]),
            services.values() or repeat([service]),
        )
    }


def _depots(parts: _Parts, nodes: dict[int, Node]) -> dict[int, Node]:
    listed = [value for line in parts.sections.get("DEPOT", ()) for value in numbers_on(*line) if value != -1]
    if listed in ([], [0]):
        listed = [min(nodes)]
    if not set(listed) <= nodes.keys():
        raise SimschedError(
            f"DEPOT_SECTION lists {listing(f'{d:g}' for d in listed)}. Give nodes from {min(nodes)} to {max(nodes)}."
        )
    return {int(number): nodes[int(number)] for number in listed}


def _vehicles(parts: _Parts, depots: dict[int, Node], customers: list[Node], by_default: int) -> list[Vehicle]:
    sections, given = [name for name in _OF_VEHICLES if name in parts.sections], parts.number("VEHICLES")
    count = (
        whole(given, "VEHICLES") if given is not None else len(parts.sections[sections[0]]) if sections else by_default
    )
    shared = _shared_fields(parts, customers)
    if not parts.has("VEHICLES_DEPOT") and len(depots) > 1 and (sections or given is not None):
        raise SimschedError("there are several depots, but the vehicles have none. Add a VEHICLES_DEPOT_SECTION.")

    def vehicle(fields: dict[str, Any]) -> Vehicle:
        if (depot := fields.get("depot", min(depots))) not in depots:
            raise SimschedError(f"VEHICLES_DEPOT names node {depot:g}, which is no depot. Add it to DEPOT_SECTION.")
        return Vehicle(depots[depot], **{name: value for name, value in fields.items() if name != "depot"})

    if not sections:
        homes = [shared["depot"]] if "depot" in shared else depots
        return [one for home in homes for one in like_vehicles(vehicle(shared | {"depot": home}), count, customers)]
    require_count(count, "vehicles", MAX_TASKS)
    columns = [_rows(parts, name, count, 1, "vehicle").values() for name in sections]
    own = ({_OF_VEHICLES[name]: value for name, (value,) in zip(sections, row)} for row in zip(*columns))
    return _in_published_costs(parts, [vehicle(shared | fields) for fields in own])


def _shared_fields(parts: _Parts, customers: list[Node]) -> dict[str, Any]:
    """Returns the fields of a vehicle that the file gives once for the whole fleet."""
    shared: dict[str, Any] = {field: parts.number(name) for name, field in _OF_VEHICLES.items() if name in parts.fields}
    if (limit := parts.number("DISTANCE")) is not None:  # it limits travel plus service
        field = "max_duration" if any(node.service for node in customers) else "max_distance"
        shared[field] = min(limit, shared.get(field, limit))
    return shared


def _in_published_costs(parts: _Parts, vehicles: list[Vehicle]) -> list[Vehicle]:
    if parts.has("VEHICLES_UNIT_DISTANCE_COST") and _COSTS_IN_HUNDREDTHS.search(str(parts.fields.get("COMMENT"))):
        warn("this family of instances writes its costs in hundredths, so they are divided by 100, as published.")
        return [
            v._replace(fixed_cost=v.fixed_cost / 100, cost_per_distance=v.cost_per_distance / 100) for v in vehicles
        ]
    return vehicles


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
