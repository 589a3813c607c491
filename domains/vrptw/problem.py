"""VRPTW-TDR: vehicle routing with time windows, temporal dependencies and resource constraints."""

import math
from functools import cached_property
from typing import Literal

import msgspec

from simsched.core.errors import SimschedError, unknown
from simsched.core.validation import LARGEST_VALUE, require_amount, require_count, require_names

from .geometry import Map, Metric, Rounding
from .network import TemporalNetwork
from .parts import Agent, RelativeDeadline, Resource, Task, WaitConstraint

MAX_TASKS = 20_000
MAX_LINKS = 200_000

FeatureSet = Literal["all", "paper"]


class Routing(msgspec.Struct, frozen=True, dict=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    name: str = ""
    objective: Literal["makespan", "distance"] = "makespan"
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
        _ = self.network  # building it names any cycle or contradiction

    def __repr__(self) -> str:
        return f"<Routing {self.name}: {len(self.agents)} agents, {len(self.tasks)} tasks>"

    @cached_property
    def map(self) -> Map:
        """Places are numbered: the tasks first, then where each agent begins."""
        places: tuple[Task | Agent, ...] = (*self.tasks, *self.agents)
        points, nodes = [(p.x, p.y) for p in places], [p.node or 0 for p in places]
        return Map(points, nodes, self.matrix, self.metric, self.rounding, self.time_step)

    @cached_property
    def network(self) -> TemporalNetwork:
        return TemporalNetwork(self.tasks, self.waits, self.relative_deadlines, self.duration_range)

    @cached_property
    def resources_by_name(self) -> dict[str, Resource]:
        return {resource.name: resource for resource in self.resources}

    @cached_property
    def has_independent_routes(self) -> bool:
        """Whether only distance counts and no route can affect another's timing, as in the routing benchmarks."""
        linked = self.waits or self.relative_deadlines or any(task.resources for task in self.tasks)
        return self.objective == "distance" and not linked

    def duration_range(self, task: Task) -> tuple[float, float]:
        """The task's shortest and longest duration, over the agents and resources that can do it."""
        given = task.duration.values() if isinstance(task.duration, dict) else [task.duration]
        durations = [duration for duration in given if duration is not None]
        rates = [self.resources_by_name[name].proficiency_for(task.name) for name in task.resources] or [1.0]
        return min(durations) / max(rates), max(durations) / min(rates)


def _validate_places(problem: Routing) -> None:
    size = len(problem.matrix or ())
    for number, row in enumerate(problem.matrix or ()):
        if len(row) != size:
            raise SimschedError(f"row {number} of the matrix has {len(row)} values. Give {size}, to make it square.")
        for value in (min(row), max(row), sum(row) / size):  # the mean shows a NaN
            require_amount(value, f"a distance in row {number} of the matrix")
    places: tuple[Task | Agent, ...] = (*problem.tasks, *problem.agents)
    for place in places:
        require_amount(place.x, f"x of {place.name}", -LARGEST_VALUE)
        require_amount(place.y, f"y of {place.name}", -LARGEST_VALUE)
        if problem.matrix is not None and place.node not in range(size):
            raise SimschedError(f"{place.name} has node {place.node}. Give its row of the matrix, 0 to {size - 1}.")


def _validate_agents(problem: Routing) -> None:
    for agent in problem.agents:
        require_amount(agent.speed, f"the speed of agent {agent.name}", 1e-6)
        require_amount(agent.capacity or 0, f"the capacity of agent {agent.name}")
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
