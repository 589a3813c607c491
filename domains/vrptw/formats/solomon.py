"""Solomon's text layout."""

import re

from simsched.core.errors import SimschedError, located, warn
from simsched.tables.files.text import content_lines
from simsched.tables.numbers import numbers_on, whole

from ..problem import Routing
from .nodes import Node, Vehicle, fleet_problem, like_vehicles

_VEHICLE = re.compile(r"^[ \t]*VEHICLES?\s+NUMBER\s", re.IGNORECASE | re.MULTILINE)
_COLUMNS = "number, x, y, demand, ready time, due date and service time"
# The layout does not state its size, so a file cut at the end of a line shows only in an unusual one.
_USUAL_MULTIPLE = 25


def read_solomon(text: str) -> Routing | None:
    if not (found := _VEHICLE.search(text)):
        return None
    first_line = text.count("\n", 0, found.start()) + 1
    lines = [line for line in content_lines(text) if line.number > first_line and re.search(r"\d", line.text)]
    rows = [(number, numbers_on(number, content)) for number, content in lines]
    if len(rows) < 3:
        raise SimschedError("the file is cut short. It needs the fleet's size and capacity, a depot and a customer.")
    (line, fleet), *node_rows = rows
    with located(f"line {line}"):
        if len(fleet) != 2:
            raise SimschedError(f"there are {len(fleet)} numbers. Give the number of vehicles and their capacity.")
        vehicles = whole(fleet[0], "the number of vehicles")
    nodes = []
    for line, numbers in node_rows:
        with located(f"line {line}"):
            if len(numbers) != 7:
                raise SimschedError(f"the row has {len(numbers)} numbers, so it may be cut short. Give {_COLUMNS}.")
            number, x, y, demand, opens, closes, service = numbers
            number = whole(number, "the customer's number")
            nodes.append(Node(number, f"line {line}", x, y, demand, opens, closes, service))
    depot, *customers = nodes
    if depot.number == 1:  # some copies count the depot as 1, but solution files always as 0
        customers = [node._replace(number=node.number - 1) for node in customers]
    if len(customers) % _USUAL_MULTIPLE and re.match(r"\s*(C|R|RC)[12][\d_]+\s", text, re.IGNORECASE):
        warn(f"this benchmark instance has {len(customers)} customers, an unusual number. Is the file cut short?")
    return fleet_problem(customers, like_vehicles(Vehicle(depot, fleet[1]), vehicles, customers), "tenths")
