"""VRPTW-TDR: vehicle routing with time windows, temporal dependencies and resource constraints."""

import math
from functools import cached_property
from typing import Literal, NamedTuple

import msgspec

from simsched.core.errors import SimschedError, unknown
from simsched.core.validation import LARGEST_VALUE, require_amount, require_count, require_names

from .coordinates import require_plausible
from .geometry import Map, Metric, Rounding
from .network import TemporalNetwork
from .parts import Agent, RelativeDeadline, Resource, Task, WaitConstraint

MAX_TASKS = 20_000
MAX_LINKS = 200_000
MAX_MATRIX_NODES = 3_000  # in a file

FeatureSet = Literal["all", "paper"]


class Pair(NamedTuple):
    pickup: int
    delivery: int
    amount: float


class Routing(msgspec.Struct, frozen=True, dict=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    name: str = ""
    objective: Literal["makespan", "distance", "cost"] = "makespan"
    metric: Metric = "euclidean"
    rounding: Rounding = "exact"  # of each distance
    time_step: float = 0.0  # travel times are rounded up to a multiple of this, unless it is 0
    agents: tuple[Agent, ...]
    resources: tuple[Resource, ...] = ()
    tasks: tuple[Task, ...]
    waits: tuple[WaitConstraint, ...] = ()
    relative_deadlines: tuple[RelativeDeadline, ...] = ()
    matrix: tuple[tuple[float, ...], ...] | None = None  # distances from row to column, in place of the metric
    features: FeatureSet = "all"  # which of them a learner is shown
    times: tuple[tuple[float, ...], ...] | None = None  # of travel at a speed of 1, where that is not the distance
    clock: bool = False  # whether times are minutes since midnight

    def __post_init__(self) -> None:
        require_count(len(self.agents), "agents", MAX_TASKS)
        require_count(len(self.tasks), "tasks", MAX_TASKS)
        require_amount(self.time_step, "time_step")
        for kind, things in (("agent", self.agents), ("resource", self.resources), ("task", self.tasks)):
            require_names((thing.name for thing in things), kind)
        _validate_places(self)
        _validate_agents(self)
        _validate_tasks(self)
        _validate_links(self)
        _validate_pairs(self)
        _ = self.network  # building it names any cycle or contradiction

    def __repr__(self) -> str:
        return f"<Routing {self.name}: {len(self.agents)} agents, {len(self.tasks)} tasks>"

    @cached_property
    def map(self) -> Map:
        """Places are numbered: the tasks first, then where each agent begins, then the resources."""
        # Not checked on loading, since a setting that is applied after that may put the metric right.
        if self.matrix is None:
            require_plausible(_stated_places(self), self.metric, self.rounding, self.name)
        places: tuple[Task | Agent | Resource, ...] = (*self.tasks, *self.agents, *self.resources)
        points, nodes = [(p.x or 0.0, p.y or 0.0) for p in places], [p.node or 0 for p in places]
        return Map(points, nodes, self.matrix, self.metric, self.rounding, self.time_step, self.times)

    def place_of(self, task: int, resource: str) -> int:
        """Where the task is done, if it is done with that resource."""
        return task if self.tasks[task].has_place else self._resource_places.get(resource, task)

    @cached_property
    def _resource_places(self) -> dict[str, int]:
        first = len(self.tasks) + len(self.agents)
        return {resource.name: place for place, resource in enumerate(self.resources, first) if resource.has_place}

    @cached_property
    def positions(self) -> dict[str, int]:
        return {task.name: position for position, task in enumerate(self.tasks)}

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        ends = [(self.positions[t.pickup], position) for position, t in enumerate(self.tasks) if t.pickup is not None]
        return tuple(Pair(p, d, self.tasks[p].demand or self.tasks[d].demand) for p, d in ends)

    @cached_property
    def load_changes(self) -> tuple[float, ...]:
        """What each task puts aboard. A delivery takes off, so its change is below 0."""
        changes = [-task.demand for task in self.tasks]
        for pickup, delivery, amount in self.pairs:
            changes[pickup], changes[delivery] = amount, -amount
        return tuple(changes)

    @cached_property
    def kinds(self) -> tuple[Agent, ...]:
        """The agents without their names, so that like ones are equal."""
        return tuple(msgspec.structs.replace(agent, name="") for agent in self.agents)

    @cached_property
    def agents_work_alike(self) -> bool:
        return not any(isinstance(task.duration, dict) for task in self.tasks)

    @cached_property
    def agents_are_alike(self) -> bool:
        return self.agents_work_alike and len(set(self.kinds)) == 1

    @cached_property
    def network(self) -> TemporalNetwork:
        return TemporalNetwork(self.tasks, self.precedences, self.relative_deadlines, self.duration_range)

    @cached_property
    def precedences(self) -> tuple[WaitConstraint, ...]:
        """The waits, and each delivery's for its pickup."""
        return (*self.waits, *(WaitConstraint(task.pickup, task.name) for task in self.tasks if task.pickup))

    @cached_property
    def resources_by_name(self) -> dict[str, Resource]:
        return {resource.name: resource for resource in self.resources}

    @cached_property
    def has_independent_routes(self) -> bool:
        """Whether only distance or cost counts and no route can affect another's timing, as in a day's deliveries."""
        return self.objective != "makespan" and not self.is_linked

    @cached_property
    def is_linked(self) -> bool:
        return bool(self.waits or self.relative_deadlines or any(task.resources for task in self.tasks))

    def duration_range(self, task: Task) -> tuple[float, float]:
        """The task's shortest and longest duration, over the agents and resources that can do it."""
        given = task.duration.values() if isinstance(task.duration, dict) else [task.duration]
        durations = [duration for duration in given if duration is not None]
        rates = [self.resources_by_name[name].proficiency_for(task.name) for name in task.resources] or [1.0]
        return min(durations) / max(rates), max(durations) / min(rates)


def _stated_places(problem: Routing) -> list[Task | Agent | Resource]:
    """All but the resources that have no place, and the tasks that are only ever done at their resources."""
    fixed = {resource.name: resource for resource in problem.resources if resource.has_place}
    tasks = [t for t in problem.tasks if t.has_place or not t.resources or not fixed.keys() >= set(t.resources)]
    return [*tasks, *problem.agents, *fixed.values()]


def _validate_places(problem: Routing) -> None:
    for resource in problem.resources:
        if (resource.x is None) != (resource.y is None):
            raise SimschedError(f"resource {resource.name} has only one of x and y. Give both, or neither.")
    places = _stated_places(problem)
    for place in places:
        require_amount(place.x or 0, f"x of {place.name}", -LARGEST_VALUE)
        require_amount(place.y or 0, f"y of {place.name}", -LARGEST_VALUE)
    for name, what, matrix in (("the matrix", "a distance", problem.matrix), ("times", "a time", problem.times)):
        size = len(matrix or ())
        for number, row in enumerate(matrix or ()):
            if len(row) != size:
                raise SimschedError(f"row {number} of {name} has {len(row)} values. Give {size}, to make it square.")
            for value in (min(row), max(row), sum(row) / size):  # the mean shows a NaN
                require_amount(value, f"{what} in row {number} of {name}")
        for place in places if matrix is not None else ():
            if place.node not in range(size):
                raise SimschedError(f"{place.name} has node {place.node}. Give its row of {name}, 0 to {size - 1}.")


def _validate_agents(problem: Routing) -> None:
    for agent in problem.agents:
        require_amount(agent.speed, f"the speed of agent {agent.name}", 1e-6)
        for field in ("capacity", "max_distance", "max_duration", "fixed_cost", "cost_per_distance"):
            require_amount(getattr(agent, field) or 0, f"the {field} of agent {agent.name}")
        require_amount(agent.available_from, f"available_from of agent {agent.name}")
        if agent.return_by is not None:
            require_amount(agent.return_by, f"return_by of agent {agent.name}", agent.available_from)
            if not agent.returns:
                raise SimschedError(f"agent {agent.name} has return_by but does not return. Set returns to true.")


def _validate_tasks(problem: Routing) -> None:
    agents = dict.fromkeys(agent.name for agent in problem.agents)
    tasks = dict.fromkeys(task.name for task in problem.tasks)
    for resource in problem.resources:
        require_amount(resource.capacity, f"the capacity of resource {resource.name}", 1)
        by_task = resource.proficiency if isinstance(resource.proficiency, dict) else {"": resource.proficiency}
        for name, proficiency in by_task.items():
            require_amount(proficiency, f"the proficiency of resource {resource.name}", 1e-6)
            if name and name not in tasks:
                raise SimschedError(f"resource {resource.name}: {unknown('task', name, tasks)}")
    for task in problem.tasks:
        for field in ("release", "deadline", "demand"):
            require_amount(getattr(task, field) or 0, f"the {field} of task {task.name}")
        by_agent = task.duration if isinstance(task.duration, dict) else {problem.agents[0].name: task.duration}
        if all(duration is None for duration in by_agent.values()):
            raise SimschedError(f"no agent can do task {task.name}. Give one of them a duration for it.")
        for name, duration in by_agent.items():
            if duration == math.inf:
                raise SimschedError(f"task {task.name} has an infinite duration. Leave out an agent that is unable.")
            require_amount(duration or 0, f"the duration of task {task.name}")
            if name not in agents:
                raise SimschedError(f"task {task.name}: {unknown('agent', name, agents)}")
        require_names(task.resources, f"resource of task {task.name}")
        for name in task.resources:
            if name not in problem.resources_by_name:
                raise SimschedError(f"task {task.name}: {unknown('resource', name, problem.resources_by_name)}")


def _validate_links(problem: Routing) -> None:
    tasks = dict.fromkeys(task.name for task in problem.tasks)
    links: tuple[WaitConstraint | RelativeDeadline, ...] = (*problem.waits, *problem.relative_deadlines)
    require_count(len(links) or 1, "waits and relative deadlines", MAX_LINKS)
    for link in links:
        kind, amount = ("wait", link.wait) if isinstance(link, WaitConstraint) else ("relative deadline", link.within)
        what = f"the {kind} from {link.first} to {link.then}"
        require_amount(amount, what)
        for name in (link.first, link.then):
            if name not in tasks:
                raise SimschedError(f"{what}: {unknown('task', name, tasks)}")


def _validate_pairs(problem: Routing) -> None:
    receivers: dict[str, str] = {}
    for task in problem.tasks:
        if task.pickup is None:
            continue
        if task.pickup not in problem.positions:
            raise SimschedError(f"the pickup of {task.name}: {unknown('task', task.pickup, problem.positions)}")
        source = problem.tasks[problem.positions[task.pickup]]
        if source.pickup is not None:
            raise SimschedError(
                f"{task.name} receives the load of {source.name}, which itself receives one. "
                "List a stop once for each load that it gives or receives."
            )
        if (other := receivers.setdefault(source.name, task.name)) != task.name:
            raise SimschedError(
                f"both {other} and {task.name} receive the load of {source.name}. "
                f"List {source.name} once for each load, under a name of its own."
            )
        if task.demand and source.demand and task.demand != source.demand:
            raise SimschedError(
                f"{source.name} gives {source.demand:g}, but {task.name} receives {task.demand:g}. Make them equal."
            )
