"""Refuses a routing problem that makes no sense, with a message that names the part at fault."""

import math
from typing import TYPE_CHECKING

from msgspec.structs import replace

from simsched.core.errors import SimschedError, unknown
from simsched.core.objective import require_made_of
from simsched.core.validation import LARGEST_VALUE, require_amount, require_count, require_names

from .objectives import OBJECTIVES
from .parts import Agent, Place, RelativeDeadline, Resource, Task, WaitConstraint

if TYPE_CHECKING:
    from .problem import Routing

MAX_TASKS = 20_000
MAX_LINKS = 200_000
_LEAST_DIVISOR = 1e-6  # speeds and proficiencies divide times, which must stay finite


def validate(problem: "Routing") -> None:
    require_made_of(problem.objective, OBJECTIVES)
    require_count(len(problem.agents), "agents", MAX_TASKS)
    require_count(len(problem.tasks), "tasks", MAX_TASKS)
    require_amount(problem.time_step, "time_step")
    for kind, things in (("agent", problem.agents), ("resource", problem.resources), ("task", problem.tasks)):
        require_names((thing.name for thing in things), kind)
    _validate_places(problem)
    _validate_agents(problem)
    _validate_resources(problem)
    _validate_tasks(problem)
    _validate_links(problem)
    _validate_pairs(problem)


def stated_places(problem: "Routing") -> list[Task | Agent | Resource | Place]:
    """Returns everything that has a place of its own, which leaves out tasks that are only done at a resource."""
    fixed = {resource.name: resource for resource in problem.resources if resource.has_place}
    tasks = [t for t in problem.tasks if t.has_place or not t.resources or not fixed.keys() >= set(t.resources)]
    ends = [replace(a.end, name=a.end.name or f"the end of {a.name}") for a in problem.agents if a.end is not None]
    return [*tasks, *problem.agents, *fixed.values(), *ends]


def _validate_places(problem: "Routing") -> None:
    for resource in problem.resources:
        if (resource.x is None) != (resource.y is None):
            raise SimschedError(f"resource {resource.name} has only one of x and y. Give both, or neither.")
    places = stated_places(problem)
    for place in places:
        require_amount(place.x or 0, f"x of {place.name}", -LARGEST_VALUE)
        require_amount(place.y or 0, f"y of {place.name}", -LARGEST_VALUE)
    for name, what, matrix in (("the matrix", "a distance", problem.matrix), ("times", "a time", problem.times)):
        size = len(matrix or ())
        for number, row in enumerate(matrix or ()):
            if len(row) != size:
                raise SimschedError(f"row {number} of {name} has {len(row)} values. Give {size}, to make it square.")
            for value in (min(row), max(row), sum(row) / size):  # a NaN anywhere in the row shows in the mean
                require_amount(value, f"{what} in row {number} of {name}")
        for place in places if matrix is not None else ():
            if place.node not in range(size):
                raise SimschedError(f"{place.name} has node {place.node}. Give its row of {name}, 0 to {size - 1}.")


def _validate_agents(problem: "Routing") -> None:
    for agent in problem.agents:
        require_amount(agent.speed, f"the speed of agent {agent.name}", _LEAST_DIVISOR)
        for field in ("capacity", "max_distance", "max_duration", "fixed_cost", "cost_per_distance"):
            require_amount(getattr(agent, field) or 0, f"the {field} of agent {agent.name}")
        require_amount(agent.available_from, f"available_from of agent {agent.name}")
        if agent.return_by is not None:
            require_amount(agent.return_by, f"return_by of agent {agent.name}", agent.available_from)
        for field in ("return_by", "end"):
            if getattr(agent, field) is not None and not agent.returns:
                raise SimschedError(f"agent {agent.name} has {field} but does not return. Set returns to true.")


def _validate_resources(problem: "Routing") -> None:
    tasks = dict.fromkeys(task.name for task in problem.tasks)
    for resource in problem.resources:
        require_amount(resource.capacity, f"the capacity of resource {resource.name}", 1)
        by_task = resource.proficiency if isinstance(resource.proficiency, dict) else {"": resource.proficiency}
        for name, proficiency in by_task.items():
            require_amount(proficiency, f"the proficiency of resource {resource.name}", _LEAST_DIVISOR)
            if name and name not in tasks:
                raise SimschedError(f"resource {resource.name}: {unknown('task', name, tasks)}")


def _validate_tasks(problem: "Routing") -> None:
    agents = dict.fromkeys(agent.name for agent in problem.agents)
    for task in problem.tasks:
        for field in ("release", "deadline", "demand", "pause"):
            require_amount(getattr(task, field) or 0, f"the {field} of task {task.name}")
        by_agent = task.duration if isinstance(task.duration, dict) else {problem.agents[0].name: task.duration}
        if task.agent is not None and task.agent not in agents:
            raise SimschedError(f"task {task.name}: {unknown('agent', task.agent, agents)}")
        if not task.durations:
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
        if task.closed:
            _validate_gaps(task)


def _validate_gaps(task: Task) -> None:
    times = [time for gap in task.closed for time in gap]
    for time in times:
        require_amount(time, f"a time at which task {task.name} is closed")
    if times != sorted(times):
        raise SimschedError(f"the gaps in which task {task.name} is closed overlap or are out of order. Sort them.")
    if not task.windows:
        raise SimschedError(f"task {task.name} is closed from its release until its deadline. Shorten a gap.")


def _validate_links(problem: "Routing") -> None:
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


def _validate_pairs(problem: "Routing") -> None:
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
