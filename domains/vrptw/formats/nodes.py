"""From the nodes and vehicles of a benchmark file to a problem, with distance or cost as the objective."""

from collections.abc import Sequence
from typing import NamedTuple

from simsched.core.errors import SimschedError, located, warn
from simsched.core.validation import LARGEST_VALUE, require_amount, require_count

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
    pickup: int | None = None


class Vehicle(NamedTuple):
    depot: Node
    capacity: float | None = None
    max_distance: float | None = None
    max_duration: float | None = None
    fixed_cost: float = 0.0
    cost_per_distance: float = 1.0


def like_vehicles(vehicle: Vehicle, count: int, customers: Sequence[Node]) -> list[Vehicle]:
    """Returns `count` copies of a vehicle, but at most one for each customer, since more would be of no use."""
    require_count(max(count, 0), "vehicles", int(LARGEST_VALUE))
    return [vehicle] * min(count, len(customers))


def fleet_problem(
    customers: Sequence[Node],
    vehicles: Sequence[Vehicle],
    rounding: Rounding,
    metric: Metric = "euclidean",
    matrix: tuple[tuple[float, ...], ...] | None = None,
) -> Routing:
    require_count(len(customers), "customers", MAX_TASKS)
    depots = dict.fromkeys(vehicle.depot for vehicle in vehicles)
    capacities = [vehicle.capacity for vehicle in vehicles if vehicle.capacity is not None]
    largest = max(capacities, default=None) if len(capacities) == len(vehicles) else None
    for node in (*depots, *customers):
        with located(node.place):
            _validate(node, largest)
    for depot in (depot for depot in depots if depot.demand):
        warn(f"{depot.place} is a depot, so its demand of {depot.demand:g} is left out. Is the right node the depot?")

    def row(node: Node) -> int | None:
        return None if matrix is None else node.number

    def agent(number: int, vehicle: Vehicle) -> Agent:
        depot = vehicle.depot
        given = {name: value for name, value in vehicle._asdict().items() if value != Vehicle._field_defaults.get(name)}
        given |= {"depot": str(depot.number) if len(depots) > 1 else "", "node": row(depot)}
        return Agent(
            str(number),
            depot.x,
            depot.y,
            1.0,
            available_from=depot.opens,
            returns=True,
            return_by=depot.closes,
            **given,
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
            pickup=None if node.pickup is None else str(node.pickup),
        )
        for node in customers
    )
    agents = tuple(agent(number, vehicle) for number, vehicle in enumerate(vehicles, 1))
    return Routing(
        objective="cost" if any(agent.has_costs for agent in agents) else "distance",
        metric=metric,
        rounding=rounding,
        agents=agents,
        tasks=tasks,
        matrix=matrix,
    )


def _validate(node: Node, capacity: float | None) -> None:
    for value, what in ((node.demand, "demand"), (node.opens, "ready time"), (node.service, "service duration")):
        require_amount(value, f"the {what}")
    if node.closes is not None and node.closes < node.opens:
        raise SimschedError(f"the window closes at {node.closes:g}, before it opens at {node.opens:g}. Correct one.")
    if capacity is not None and node.demand > capacity:
        raise SimschedError(f"the demand {node.demand:g} is above the vehicles' capacity {capacity:g}. Correct one.")
