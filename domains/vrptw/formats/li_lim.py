"""Li and Lim's text layout, for pickup and delivery."""

from itertools import islice

from simsched.core.errors import SimschedError, located
from simsched.tables.files.text import content_lines
from simsched.tables.numbers import numbers_on, parse_number, whole

from ..problem import Routing
from .nodes import Node, Vehicle, fleet_problem, like_vehicles

_COLUMNS = "number, x, y, demand, earliest, latest, service time, pickup and delivery"


def read_li_lim(text: str) -> Routing | None:
    top = [[parse_number(word) for word in line.text.split()] for line in islice(content_lines(text), 2)]
    if [len(row) for row in top] != [3, 9] or None in top[0] + top[1] or top[1][0] != 0:
        return None
    first, *lines = content_lines(text)
    count, capacity, _ = numbers_on(*first)  # the speed is written as 1 or 0, and is always 1
    nodes, partners = [], {}
    for line in lines:
        numbers = numbers_on(*line)
        with located(f"line {line.number}"):
            if len(numbers) != 9:
                raise SimschedError(f"the row has {len(numbers)} numbers, so it may be cut short. Give {_COLUMNS}.")
            number, pickup, delivery = (whole(numbers[column], "a stop's number") for column in (0, 7, 8))
        x, y, demand, opens, closes, service = numbers[1:7]
        amount = abs(demand) if pickup else demand
        nodes.append(Node(number, f"line {line.number}", x, y, amount, opens, closes, service, pickup or None))
        partners[number] = pickup, delivery
    depot, *customers = nodes
    for node in customers:
        pickup, delivery = partners[node.number]
        if partners.get(pickup or delivery) != ((0, node.number) if pickup else (node.number, 0)):
            raise SimschedError(
                f"{node.place}: stop {node.number} is paired with {pickup or delivery}, which is missing or does not "
                "name it in turn. The file may be cut short. Give each pickup one delivery."
            )
    vehicles = like_vehicles(Vehicle(depot, capacity), whole(count, "the number of vehicles"), customers)
    return fleet_problem(customers, vehicles, "exact")
