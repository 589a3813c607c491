"""VRPTW-TDR: vehicle routing with time windows, temporal dependencies and resource constraints."""

import datetime
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from simsched.core.objective import weights_of

from .coordinates import require_plausible
from .geometry import Map, Metric, Rounding
from .network import TemporalNetwork
from .objectives import makespan_weight
from .parts import Agent, Place, RelativeDeadline, Resource, Task, WaitConstraint
from .validation import MAX_TASKS, stated_places, validate

__all__ = ["MAX_MATRIX_NODES", "MAX_TASKS", "FeatureSet", "Pair", "Routing"]

MAX_MATRIX_NODES = 3_000  # the most rows that a matrix of travel in a file may have

FeatureSet = Literal["all", "paper"]


class Pair(NamedTuple):
    """A load that is carried from one task to another. The tasks are given by position."""

    pickup: int
    delivery: int
    amount: float


class Routing(msgspec.Struct, frozen=True, dict=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """A routing problem: agents travel to tasks, within time windows, links between tasks and shared resources.

    Attributes:
        name: What results and charts call the problem.
        objective: "makespan", "distance", "cost", or a weighted sum of them such as "distance+2*makespan".
        metric: How coordinates give distances. "earth" takes latitude and longitude, and gives km.
        rounding: How each distance is rounded: "exact", "tenths" (truncated), "nearest" or "up".
        time_step: Travel times are rounded up to a multiple of this, unless it is 0.
        agents: The vehicles, robots or crews.
        resources: What tasks share.
        tasks: The stops.
        waits: The least times from one task's end to another's start.
        relative_deadlines: The longest times from one task to another's end.
        matrix: The distance from each row's place to each column's, in place of the metric.
        features: What a learner is shown: "all" features, or only those of the "paper".
        times: The travel times at a speed of 1, laid out like `matrix`, where they are not the distances.
        clock: Whether times are minutes since midnight.
        date: The day that is planned, if it is known.

    Example:
        >>> van = Agent("van", returns=True)
        >>> Routing(name="day", objective="distance", agents=(van,), tasks=(Task("shop", 5, x=3, y=4),))
        <Routing day: 1 agents, 1 tasks>
    """

    name: str = ""
    objective: str = "makespan"
    metric: Metric = "euclidean"
    rounding: Rounding = "exact"
    time_step: float = 0.0
    agents: tuple[Agent, ...]
    resources: tuple[Resource, ...] = ()
    tasks: tuple[Task, ...]
    waits: tuple[WaitConstraint, ...] = ()
    relative_deadlines: tuple[RelativeDeadline, ...] = ()
    matrix: tuple[tuple[float, ...], ...] | None = None
    features: FeatureSet = "all"
    times: tuple[tuple[float, ...], ...] | None = None
    clock: bool = False
    date: datetime.date | None = None

    def __post_init__(self) -> None:
        validate(self)
        _ = self.network  # building the network names any cycle or contradiction

    def __repr__(self) -> str:
        return f"<Routing {self.name}: {len(self.agents)} agents, {len(self.tasks)} tasks>"

    @property
    def weights(self) -> Mapping[str, float]:
        """The weight of each metric in the objective."""
        return weights_of(self.objective)

    @cached_property
    def map(self) -> Map:
        """Distances and times between places, numbered as tasks, agents' starts, resources, and agents' own ends."""
        # Coordinates are not checked on loading, since a setting that is applied later may put the metric right.
        if self.matrix is None:
            require_plausible(stated_places(self), self.metric, self.rounding, self.name)
        ends = [agent.end for agent in self.agents if agent.end is not None]
        places: tuple[Task | Agent | Resource | Place, ...] = (*self.tasks, *self.agents, *self.resources, *ends)
        points, nodes = [(p.x or 0.0, p.y or 0.0) for p in places], [p.node or 0 for p in places]
        pauses = [task.pause for task in self.tasks]
        return Map(points, nodes, self.matrix, self.metric, self.rounding, self.time_step, self.times, pauses)

    def place_of(self, task: int, resource: str) -> int:
        """Returns the place on the map where a task is done.

        Args:
            task: The task's position in `tasks`.
            resource: The name of the resource that it is done with, or "" for none.
        """
        return task if self.tasks[task].has_place else self._resource_places.get(resource, task)

    def start_place(self, agent: int) -> int:
        """Returns the place on the map where an agent starts.

        Args:
            agent: The agent's position in `agents`.
        """
        return len(self.tasks) + agent

    def end_place(self, agent: int) -> int:
        """Returns the place on the map to which an agent drives after its last task, if it returns.

        Args:
            agent: The agent's position in `agents`.
        """
        return self._own_end_places.get(agent, len(self.tasks) + agent)

    def legs(self, agent: int, places: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Returns the distance and the time of each leg of a route. The last leg is 0 if the agent does not return.

        Args:
            agent: The agent's position in `agents`.
            places: The places on the map that it visits, in order, without its start and end.
        """
        path, who = np.array([self.start_place(agent), *places, self.end_place(agent)]), self.agents[agent]
        distance, time = self.map.leg(path[:-1], path[1:], who.speed)
        if not who.returns:
            distance[-1] = time[-1] = 0
        return distance, time

    @cached_property
    def _resource_places(self) -> dict[str, int]:
        first = len(self.tasks) + len(self.agents)
        return {resource.name: place for place, resource in enumerate(self.resources, first) if resource.has_place}

    @cached_property
    def _own_end_places(self) -> dict[int, int]:
        first = len(self.tasks) + len(self.agents) + len(self.resources)
        owners = (position for position, agent in enumerate(self.agents) if agent.end is not None)
        return {agent: place for place, agent in enumerate(owners, first)}

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each task's position in `tasks`, by name."""
        return {task.name: position for position, task in enumerate(self.tasks)}

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        """Each pickup with its delivery."""
        ends = [(self.positions[t.pickup], position) for position, t in enumerate(self.tasks) if t.pickup is not None]
        return tuple(Pair(p, d, self.tasks[p].demand or self.tasks[d].demand) for p, d in ends)

    @cached_property
    def load_changes(self) -> tuple[float, ...]:
        """How each task changes the load aboard: up at a pickup, and down at a delivery."""
        changes = [-task.demand for task in self.tasks]
        for pickup, delivery, amount in self.pairs:
            changes[pickup], changes[delivery] = amount, -amount
        return tuple(changes)

    @cached_property
    def kinds(self) -> tuple[Agent, ...]:
        """The agents without their names, so that agents of one kind compare equal."""
        return tuple(msgspec.structs.replace(agent, name="") for agent in self.agents)

    @cached_property
    def agents_work_alike(self) -> bool:
        """Whether every agent may do every task, and takes the same time for it."""
        return not any(isinstance(task.duration, dict) or task.agent is not None for task in self.tasks)

    @cached_property
    def agents_are_alike(self) -> bool:
        """Whether any agent could drive any other's route, at the same times and cost."""
        return self.agents_work_alike and len(set(self.kinds)) == 1

    @cached_property
    def network(self) -> TemporalNetwork:
        """What the releases, deadlines and links imply together."""
        return TemporalNetwork(self.tasks, self.precedences, self.relative_deadlines, self.duration_range)

    @cached_property
    def precedences(self) -> tuple[WaitConstraint, ...]:
        """The stated waits, and a wait of each delivery for its pickup."""
        return (*self.waits, *(WaitConstraint(task.pickup, task.name) for task in self.tasks if task.pickup))

    @cached_property
    def resources_by_name(self) -> dict[str, Resource]:
        """The resources, by name."""
        return {resource.name: resource for resource in self.resources}

    @cached_property
    def has_independent_routes(self) -> bool:
        """Whether only distance or cost counts and no route can affect another's timing, as in a day's deliveries."""
        return not makespan_weight(self.objective) and not self.is_linked

    @cached_property
    def is_linked(self) -> bool:
        """Whether waits, relative deadlines or resources tie the times of tasks together."""
        return bool(self.waits or self.relative_deadlines or any(task.resources for task in self.tasks))

    def duration_range(self, task: Task) -> tuple[float, float]:
        """Returns a task's shortest and longest duration, over the agents and resources that can do it.

        Args:
            task: One of this problem's tasks.
        """
        durations = task.durations
        rates = [self.resources_by_name[name].proficiency_for(task.name) for name in task.resources] or [1.0]
        return min(durations) / max(rates), max(durations) / min(rates)
