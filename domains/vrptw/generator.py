"""Random VRPTW-TDR problems, by default in the paper's setting. docs/vrptw.md gives the ranges and their reasons."""

import math
from typing import Annotated, Literal, NamedTuple, get_args

import msgspec
import numpy as np
from msgspec import Meta

from simsched.core.errors import SimschedError

from .geometry import Metric, Rounding
from .parts import Agent, RelativeDeadline, Resource, Task, WaitConstraint, contention
from .problem import MAX_TASKS, FeatureSet, Routing

Bottleneck = Literal["travel", "resources", "deadlines"]

SLOW_SPEEDS = (0.5, 0.75, 1.0)
FAST_SPEEDS = (2.0, 3.0, 4.0)
FEW_RESOURCES, MANY_RESOURCES = 1.5, 4.0  # for each agent
HIGH_CONTENTION = 0.55  # where the mock expert changes its rule, as it does at the greatest slow speed
MOST_DRAWS = 50  # of resources and tasks, to get contention on the wanted side of the threshold
LONGEST_DURATION = 10
LONGEST_WAIT = 5
WAIT_SHARE = RELEASE_SHARE = 0.25
UNABLE_SHARE = 0.1
RELATIVE_DEADLINE_SHARE = 0.5  # of the waits
SCARCE_SHARE = 0.5  # of the travel problems, whose resources are scarce as well
# These three are shares of the length of a feasible schedule. They make a rule miss a deadline now and then.
LATEST_RELEASE = 0.3
DEADLINES = (0.7, 1.4)
RELATIVE_DEADLINES = (0.6, 1.0)


class Settings(msgspec.Struct, frozen=True):
    """The generator's settings, which users give with `--set`."""

    agents: Annotated[int, Meta(ge=1, le=1000, description="the number of agents")] = 2
    tasks: Annotated[int, Meta(ge=1, le=MAX_TASKS, description="the number of tasks")] = 20
    grid: Annotated[int, Meta(ge=1, le=10**4, description="the side of the square grid")] = 20
    homogeneous: Annotated[bool, Meta(description="whether agents are alike in speed and durations")] = True
    bottleneck: Annotated[
        Literal["mixed", Bottleneck], Meta(description="travel, resources or deadlines; mixed takes them in turn")
    ] = "mixed"
    capacity: Annotated[int, Meta(ge=1, le=1000, description="tasks that a resource holds at a time")] = 1
    rounding: Annotated[
        Rounding, Meta(description="how distances are rounded: exact, tenths (truncated), nearest or up")
    ] = "exact"
    margins: Annotated[
        bool, Meta(description="whether speed and contention keep well away from the mock expert's thresholds")
    ] = True
    features: Annotated[FeatureSet, Meta(description="what a learner is shown: all, or those of the paper")] = "all"
    metric: Annotated[
        Metric, Meta(description="for a loaded problem, how distances are measured; earth for latitude and longitude")
    ] = "euclidean"


class _Span(NamedTuple):
    start: float
    end: float


def generate(settings: Settings, rng: np.random.Generator, position: int) -> Routing:
    """Draws the problem at this position of a batch. Every problem has a feasible schedule."""
    if settings.metric != "euclidean":
        raise SimschedError("generated routing problems lie on a plane. The setting metric is for a loaded problem.")
    kinds = get_args(Bottleneck)
    bottleneck = kinds[position % len(kinds)] if settings.bottleneck == "mixed" else settings.bottleneck
    agents = _agents(settings, rng, slow=bottleneck == "travel")
    scarce = bottleneck == "resources" or (bottleneck == "travel" and rng.random() < SCARCE_SHARE)
    resources, tasks = _work(settings, rng, agents, scarce)
    order = [tasks[number] for number in rng.permutation(settings.tasks)]
    waits = tuple(
        WaitConstraint(order[rng.integers(place)].name, task.name, float(rng.integers(LONGEST_WAIT + 1)))
        for place, task in enumerate(order)
        if place and rng.random() < WAIT_SHARE
    )
    witness = _witness(order, agents, resources, waits, settings.rounding)
    length = max(span.end for span in witness.values())

    def allowance(needed: float, low: float, high: float) -> float:
        return float(math.ceil(max(needed, rng.uniform(low, high) * length)))

    def with_window(task: Task) -> Task:
        latest_release = min(witness[task.name].start, LATEST_RELEASE * length) if rng.random() < RELEASE_SHARE else 0
        release = float(rng.integers(int(latest_release) + 1))
        return msgspec.structs.replace(task, release=release, deadline=allowance(witness[task.name].end, *DEADLINES))

    limits = tuple(
        RelativeDeadline(w.first, w.then, allowance(witness[w.then].end - witness[w.first].start, *RELATIVE_DEADLINES))
        for w in waits
        if rng.random() < RELATIVE_DEADLINE_SHARE
    )
    return Routing(
        rounding=settings.rounding,
        time_step=1.0,
        agents=agents,
        resources=resources,
        tasks=tuple(map(with_window, tasks)),
        waits=waits,
        relative_deadlines=limits,
        features=settings.features,
    )


def _point(settings: Settings, rng: np.random.Generator) -> tuple[float, float]:
    x, y = rng.integers(1, settings.grid + 1, 2).tolist()
    return float(x), float(y)


def _agents(settings: Settings, rng: np.random.Generator, slow: bool) -> tuple[Agent, ...]:
    if settings.margins:
        drawn = rng.choice(SLOW_SPEEDS if slow else FAST_SPEEDS, settings.agents).tolist()
    else:
        low, high = (SLOW_SPEEDS[0], SLOW_SPEEDS[-1]) if slow else (SLOW_SPEEDS[-1], FAST_SPEEDS[-1])
        drawn = rng.uniform(low, high, settings.agents).tolist()
    return tuple(
        Agent(f"A{number}", *_point(settings, rng), drawn[0 if settings.homogeneous else number])
        for number in range(settings.agents)
    )


def _work(
    settings: Settings, rng: np.random.Generator, agents: tuple[Agent, ...], scarce: bool
) -> tuple[tuple[Resource, ...], list[Task]]:
    """Draws resources and tasks. Without margins, it draws again until contention is as high or low as is asked."""
    few, many = (max(1, int(len(agents) * each / settings.capacity)) for each in (FEW_RESOURCES, MANY_RESOURCES))
    for _ in range(MOST_DRAWS):
        count = (few if scarce else many) if settings.margins else rng.integers(few, many + 1)
        resources = tuple(Resource(f"R{number}", settings.capacity) for number in range(count))
        tasks = [_task(f"T{number}", settings, rng, agents, resources) for number in range(settings.tasks)]
        if settings.margins or (contention(len(agents), resources, tasks) >= HIGH_CONTENTION) == scarce:
            break
    return resources, tasks


def _task(
    name: str, settings: Settings, rng: np.random.Generator, agents: tuple[Agent, ...], resources: tuple[Resource, ...]
) -> Task:
    duration: float | dict[str, float | None] = float(rng.integers(1, LONGEST_DURATION + 1))
    if not settings.homogeneous:
        able = rng.random(len(agents)) >= UNABLE_SHARE
        able[rng.integers(len(agents))] = True
        own = rng.integers(1, LONGEST_DURATION + 1, len(agents)).tolist()
        duration = {agent.name: float(time) for agent, time, can in zip(agents, own, able) if can}
    return Task(name, duration, *_point(settings, rng), (resources[rng.integers(len(resources))].name,))


def _witness(
    order: list[Task],
    agents: tuple[Agent, ...],
    resources: tuple[Resource, ...],
    waits: tuple[WaitConstraint, ...],
    rounding: Rounding,
) -> dict[str, _Span]:
    """Schedules the tasks in this order. The time windows are drawn around these times, so that they can be kept."""
    wait_for = {wait.then: wait for wait in waits}
    places, free_at = [(agent.x, agent.y) for agent in agents], [0.0] * len(agents)
    slots = {resource.name: [0.0] * resource.capacity for resource in resources}
    margin = 0.0 if rounding in ("exact", "tenths") else 1.0  # rounding may lengthen a leg by this much
    spans: dict[str, _Span] = {}
    for task in order:
        wait, slot = wait_for.get(task.name), slots[task.resources[0]]
        ready = max(min(slot), spans[wait.first].end + wait.wait if wait else 0.0)
        starts = [
            max(ready, free + math.ceil((math.dist(place, (task.x, task.y)) + margin) / agent.speed))
            for agent, place, free in zip(agents, places, free_at)
        ]
        end, chosen = min((start + task.duration_for(agents[a].name), a) for a, start in enumerate(starts))
        spans[task.name] = _Span(starts[chosen], end)
        places[chosen], free_at[chosen], slot[slot.index(min(slot))] = (task.x, task.y), end, end
    return spans
