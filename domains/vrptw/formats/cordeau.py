"""Cordeau's text layout, for one or several depots."""

from itertools import dropwhile, islice

from simsched.core.errors import SimschedError, located
from simsched.tables.files.text import Line, content_lines
from simsched.tables.numbers import numbers_on, whole

from ..problem import Routing
from .nodes import Node, Vehicle, fleet_problem, like_vehicles

_NOT_MODELLED = {1: "periodic", 3: "site-dependent", 5: "periodic", 7: "site-dependent", 8: "split-delivery"}
_SEVERAL_DEPOTS, _WITH_WINDOWS = (2, 6), (4, 6)
_MOST_DEPOTS = 1000  # the layout is recognised by so many rows at the top


def read_cordeau(text: str) -> Routing | None:
    if not _has_the_layout([line.text.split() for line in islice(content_lines(text), _MOST_DEPOTS + 2)]):
        return None
    first, *lines = content_lines(text)
    kind, each, size, depots = (int(number) for number in numbers_on(*first))
    if kind in _NOT_MODELLED:
        raise SimschedError(
            f"line {first.number}: type {kind} is Cordeau's {_NOT_MODELLED[kind]} problem, which simsched does not "
            "model. Give one of type 0, 2, 4 or 6."
        )
    if len(lines) != 2 * depots + size:
        raise SimschedError(
            f"there are {len(lines)} rows after the first, so the file may be cut short. "
            f"Give one for each of {size} customers, and two for each of {depots} depots."
        )
    nodes = [_node(line, kind in _WITH_WINDOWS) for line in lines[depots:]]
    customers, homes = (nodes[:size], nodes[size:]) if kind in _SEVERAL_DEPOTS else (nodes[1:], nodes[:1])
    vehicles = []
    for home, line in zip(homes, lines):
        duration, capacity = numbers_on(*line)
        vehicles += like_vehicles(Vehicle(home, capacity, max_duration=duration or None), each, customers)
    return fleet_problem(customers, vehicles, "exact")


def _has_the_layout(rows: list[list[str]]) -> bool:
    """Whether the rows are four whole numbers, then rows of two numbers, and then the first node."""
    if (
        not rows
        or len(rows[0]) != 4
        or not all(word.isdecimal() for word in rows[0])
        or int(rows[0][0]) > max(_NOT_MODELLED)
    ):
        return False
    node = next(dropwhile(lambda row: len(row) == 2, rows[1:]), [])
    return len(node) >= 5 and node[0] in ("0", "1") and len(rows[1]) == 2


def _node(line: Line, with_window: bool) -> Node:
    numbers, place = numbers_on(*line), f"line {line.number}"
    with located(place):
        # The seventh number counts the patterns of visits that follow it, and a window comes after those.
        needed = 9 + whole(numbers[6], "the number of patterns") if with_window and len(numbers) > 6 else 5
        if len(numbers) < max(needed, 9 * with_window):
            raise SimschedError(
                f"the row has {len(numbers)} numbers, so it may be cut short. Give number, x, y, service time, demand"
                f"{', the patterns of visits and the window' * with_window}."
            )
        number, x, y, service, demand = numbers[:5]
        node = Node(whole(number, "the node's number"), place, x, y, demand, service=service)
    return node._replace(opens=numbers[needed - 2], closes=numbers[needed - 1]) if with_window else node
