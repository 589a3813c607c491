"""The parts of a routing problem: agents, tasks, resources and the links between tasks."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import msgspec

from simsched.core.schedule import TOLERANCE

# Tighter than the checker's tolerance, so that whatever the simulation or an engine lets through passes the checker.
EPSILON = TOLERANCE / 4


class _Unstated(float):
    """A coordinate that was left out. It counts as 0, but can be told from a 0 that was given."""

    def __reduce__(self) -> str:
        return "UNSTATED"

    def tolist(self) -> float:
        """Lets the JSON writer treat this value like one of NumPy's numbers."""
        return float(self)


UNSTATED = _Unstated()


class Place(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Where an agent's route ends, if that is not where it starts.

    Attributes:
        x: The first coordinate, or the latitude under the metric `earth`.
        y: The second coordinate, or the longitude.
        node: Its row in the problem's `matrix` and `times`, if the problem has them.
        name: What the place is called on sheets and maps.
    """

    x: float = 0.0
    y: float = 0.0
    node: int | None = None
    name: str = ""


class Agent(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A vehicle, robot or crew that travels to tasks and does them. It makes one trip.

    Attributes:
        name: A name that no other agent has.
        x: The first coordinate of its starting place, or the latitude under the metric `earth`.
        y: The second coordinate of its starting place, or the longitude.
        speed: The distance that it covers in one unit of time.
        capacity: The most that it can carry at a time, or None for no limit.
        available_from: The earliest time at which it can set out.
        returns: Whether it drives on after its last task, to `end` or else back to its starting place.
        return_by: The time by which it must have arrived there, or None for no limit.
        node: The row of its starting place in the problem's `matrix` and `times`, if the problem has them.
        max_distance: The longest route that it may drive, or None for no limit.
        max_duration: The longest time from setting out until it has finished. It may set out late to keep this limit.
        fixed_cost: What it costs if it sets out at all.
        cost_per_distance: What each unit of distance costs.
        depot: What its starting place is called on sheets and maps.
        end: Where its route ends, if not at its starting place. This needs `returns`.
    """

    name: str
    x: float = 0.0
    y: float = 0.0
    speed: float = 1.0
    capacity: float | None = None
    available_from: float = 0.0
    returns: bool = False
    return_by: float | None = None
    node: int | None = None
    max_distance: float | None = None
    max_duration: float | None = None
    fixed_cost: float = 0.0
    cost_per_distance: float = 1.0
    depot: str = ""
    end: Place | None = None

    @property
    def has_costs(self) -> bool:
        """Whether the cost of its route differs from the route's distance."""
        return self.fixed_cost != 0 or self.cost_per_distance != 1


class Resource(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Something that tasks share, such as a crane or a loading bay.

    Attributes:
        name: A name that no other resource has.
        capacity: How many tasks can use it at a time.
        proficiency: Divides the duration of a task. It may be given by task name, and is then 1 for the other tasks.
        x: The first coordinate of its place, if it has a fixed one.
        y: The second coordinate of its place.
        node: The row of its place in the problem's `matrix` and `times`.
    """

    name: str
    capacity: int = 1
    proficiency: float | dict[str, float] = 1.0
    x: float | None = None
    y: float | None = None
    node: int | None = None

    @property
    def has_place(self) -> bool:
        """Whether it stands at a fixed place."""
        return self.x is not None or self.node is not None

    def proficiency_for(self, task: str) -> float:
        """Returns the number by which this resource divides a task's duration.

        Args:
            task: The task's name.
        """
        return self.proficiency.get(task, 1.0) if isinstance(self.proficiency, dict) else self.proficiency


class Task(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A stop: work that one agent does at one place.

    Attributes:
        name: A name that no other task has.
        duration: How long the work takes. It may be given by agent name; an agent that is left out, or given None,
            is then unable to do the task.
        x: The first coordinate, or the latitude. A task with no place is done at its resource, if that has a place.
        y: The second coordinate, or the longitude.
        resources: The names of the resources of which it needs any one.
        release: The earliest time at which it may start.
        deadline: The latest time at which it may end, or None for no limit.
        demand: The load that it receives, which is carried from the agent's start. At a pickup, the load that it gives.
        node: Its row in the problem's `matrix` and `times`, if the problem has them.
        pickup: The name of the task whose load this one receives, from the same agent.
        closed: The gaps between its time windows, in order, each as (from, to). It may not start inside a gap.
        agent: The name of the only agent that may do it, or None for any.
        fixed: Whether `replan` must keep it on its agent and at its time in the plan in force.
        pause: How long the agent stays after the task before it can drive on to another task.

    Example:
        A shop that takes deliveries from 8 to 12 and from 14 to 18, each lasting half an hour:

        >>> Task("shop", 0.5, release=8, deadline=18.5, closed=((12, 14),)).windows
        [(8, 12), (14, 18.0)]
    """

    name: str
    duration: float | dict[str, float | None]
    x: float = UNSTATED
    y: float = UNSTATED
    resources: tuple[str, ...] = ()
    release: float = 0.0
    deadline: float | None = None
    demand: float = 0.0
    node: int | None = None
    pickup: str | None = None
    closed: tuple[tuple[float, float], ...] = ()
    agent: str | None = None
    fixed: bool = False
    pause: float = 0.0

    @property
    def has_place(self) -> bool:
        """Whether it has a place of its own, rather than that of its resource."""
        return self.x is not UNSTATED or self.y is not UNSTATED or self.node is not None

    @property
    def durations(self) -> list[float]:
        """The durations that it has, over the agents that are able to do it."""
        if not isinstance(self.duration, dict):
            return [self.duration]
        return [time for agent, time in self.duration.items() if time is not None and self.agent in (None, agent)]

    @property
    def windows(self) -> list[tuple[float, float]]:
        """The earliest and latest start of each time window, for the quickest agent. The last may be infinite."""
        latest = math.inf if self.deadline is None else self.deadline - min(self.durations)
        openings = [self.release, *(max(self.release, until) for _, until in self.closed)]
        closings = [*(min(latest, since) for since, _ in self.closed), latest]
        return [(opens, closes) for opens, closes in zip(openings, closings) if opens <= closes + EPSILON]

    def duration_for(self, agent: str) -> float:
        """Returns the time that an agent takes, which is infinite if it is unable or not allowed.

        Args:
            agent: The agent's name.
        """
        duration = self.duration.get(agent) if isinstance(self.duration, dict) else self.duration
        return math.inf if duration is None or self.agent not in (None, agent) else duration

    def next_opening(self, time: float) -> float:
        """Returns the first start that its release and its gaps allow. The deadline is not considered.

        Args:
            time: The time from which it could otherwise start.
        """
        time = max(time, self.release)
        for since, until in self.closed:
            if since + EPSILON < time < until:
                return until
        return time


class WaitConstraint(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One task starts at least `wait` after another ends.

    Attributes:
        first: The name of the task that must end first.
        then: The name of the task that waits for it.
        wait: The least time between the two.
    """

    first: str
    then: str
    wait: float = 0.0


class RelativeDeadline(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One task ends at most `within` after the start, or the end, of another.

    Attributes:
        first: The name of the task that starts the clock.
        then: The name of the task that must end in time.
        within: The time allowed.
        since: Whether the time runs from the "start" or the "end" of `first`.
    """

    first: str
    then: str
    within: float
    since: Literal["start", "end"] = "start"


def contention(agents: int, resources: Sequence[Resource], tasks: Sequence[Task]) -> float:
    """Returns the paper's count of pairs of tasks that share a resource, scaled to mean the same at any size."""
    users = Counter(name for task in tasks for name in task.resources or [""])
    return agents * sum(users[resource.name] ** 2 / resource.capacity for resource in resources) / users.total() ** 2
