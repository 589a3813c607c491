"""The parts of a routing problem."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import msgspec


class _Unstated(float):
    """A coordinate that was left out. It counts as 0, but can be told from a 0 that was given."""

    def __reduce__(self) -> str:
        return "UNSTATED"

    def tolist(self) -> float:
        """It is written to JSON as NumPy's numbers are."""
        return float(self)


UNSTATED = _Unstated()


class Agent(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: str
    x: float = 0.0
    y: float = 0.0
    speed: float = 1.0
    capacity: float | None = None  # the most that it can carry at a time
    available_from: float = 0.0
    returns: bool = False  # whether it goes back to where it began
    return_by: float | None = None
    node: int | None = None  # its row in the matrix, if the problem has one
    max_distance: float | None = None
    max_duration: float | None = None  # from setting out until it is back; it may set out late
    fixed_cost: float = 0.0  # if it sets out at all
    cost_per_distance: float = 1.0
    depot: str = ""  # what its starting place is called

    @property
    def has_costs(self) -> bool:
        return self.fixed_cost != 0 or self.cost_per_distance != 1


class Resource(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: str
    capacity: int = 1  # tasks at a time
    proficiency: float | dict[str, float] = 1.0  # divides durations; by task, 1 for any not named
    x: float | None = None  # where it stands, if it has a fixed place
    y: float | None = None
    node: int | None = None

    @property
    def has_place(self) -> bool:
        return self.x is not None or self.node is not None

    def proficiency_for(self, task: str) -> float:
        return self.proficiency.get(task, 1.0) if isinstance(self.proficiency, dict) else self.proficiency


class Task(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: str
    duration: float | dict[str, float | None]  # by agent; one left out, or given None, is unable
    x: float = UNSTATED  # with no place of its own, it is done at its resource, if that has one
    y: float = UNSTATED
    resources: tuple[str, ...] = ()  # it needs any one of these
    release: float = 0.0
    deadline: float | None = None  # for its end
    demand: float = 0.0  # carried from the agent's start, unless it is a pickup or has one
    node: int | None = None
    pickup: str | None = None  # the task whose load it receives, from the same agent

    @property
    def has_place(self) -> bool:
        return self.x is not UNSTATED or self.y is not UNSTATED or self.node is not None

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
