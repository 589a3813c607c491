"""From the nodes of a benchmark file to a problem: one depot, a fleet of like vehicles, distance as the objective."""

from collections.abc import Sequence
from typing import NamedTuple

from simsched.core.errors import SimschedError, located
from simsched.core.validation import require_amount, require_count

from ..geometry import Metric, Rounding
from ..parts import Agent, Task
from ..problem import MAX_TASKS, Routing


class Node(NamedTuple):
    number: int  # as solution files write it
    place: str  # where the file gives it, for errors
    x: float = 0.0
    y: float = 0.0
    demand: float = 0.0
    opens: float = 0.0
    closes: float | None = None  # the latest start of service
    service: float = 0.0


def fleet_problem(
    depot: Node,
    customers: Sequence[Node],
    vehicles: int,
    capacity: float | None,
    rounding: Rounding,
    metric: Metric = "euclidean",
    matrix: tuple[tuple[float, ...], ...] | None = None,
) -> Routing:
    require_count(vehicles, "vehicles", 10**9)
    require_count(len(customers), "customers", MAX_TASKS)
    for node in (depot, *customers):
        with located(node.place):
            _validate(node, capacity)

    def row(node: Node) -> int | None:
        return None if matrix is None else node.number

    agents = tuple(
        Agent(str(number), depot.x, depot.y, 1.0, capacity, depot.opens, True, depot.closes, row(depot))
        for number in range(1, min(vehicles, len(customers)) + 1)
    )
    tasks = tuple(
        Task(
            str(node.number),
            node.service,
            node.x,
            node.y,
            release=node.opens,
            deadline=None if node.closes is None else node.closes + node.service,
            demand=node.demand,
            node=row(node),
        )
        for node in customers
    )
    return Routing(objective="distance", metric=metric, rounding=rounding, agents=agents, tasks=tasks, matrix=matrix)


def _validate(node: Node, capacity: float | None) -> None:
    for value, what in ((node.demand, "demand"), (node.opens, "ready time"), (node.service, "service duration")):
        require_amount(value, f"the {what}")
    if node.closes is not None and node.closes < node.opens:
        raise SimschedError(f"the window closes at {node.closes:g}, before it opens at {node.opens:g}. Correct one.")
    if capacity is not None and node.demand > capacity:
        raise SimschedError(f"the demand {node.demand:g} is above the vehicles' capacity {capacity:g}. Correct one.")
