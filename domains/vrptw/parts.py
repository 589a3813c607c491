"""The parts of a routing problem."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import msgspec


class Agent(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: str
    x: float = 0.0
    y: float = 0.0
    speed: float = 1.0
    capacity: float | None = None  # the most demand that it can serve in all
    available_from: float = 0.0
    returns: bool = False  # whether it goes back to where it began
    return_by: float | None = None
    node: int | None = None  # its row in the matrix, if the problem has one


class Resource(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: str
    capacity: int = 1  # tasks at a time
    proficiency: float | dict[str, float] = 1.0  # divides durations; by task, 1 for any not named

    def proficiency_for(self, task: str) -> float:
        return self.proficiency.get(task, 1.0) if isinstance(self.proficiency, dict) else self.proficiency


class Task(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: str
    duration: float | dict[str, float | None]  # by agent; one left out, or given None, is unable
    x: float = 0.0
    y: float = 0.0
    resources: tuple[str, ...] = ()  # it needs any one of these
    release: float = 0.0
    deadline: float | None = None  # for its end
    demand: float = 0.0
    node: int | None = None

    def duration_for(self, agent: str) -> float:
        duration = self.duration.get(agent) if isinstance(self.duration, dict) else self.duration
        return math.inf if duration is None else duration


class WaitConstraint(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """`then` starts at least `wait` after `first` ends."""

    first: str
    then: str
    wait: float = 0.0


class RelativeDeadline(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """`then` ends at most `within` after the start, or the end, of `first`."""

    first: str
    then: str
    within: float
    since: Literal["start", "end"] = "start"


def contention(agents: int, resources: Sequence[Resource], tasks: Sequence[Task]) -> float:
    """The paper's count of pairs of tasks that share a resource, scaled to mean the same at any size."""
    users = Counter(name for task in tasks for name in task.resources or [""])
    return agents * sum(users[resource.name] ** 2 / resource.capacity for resource in resources) / users.total() ** 2
