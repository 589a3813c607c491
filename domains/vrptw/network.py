"""The simple temporal network of a problem: what its releases, deadlines and waits imply together.

An edge u -> v of weight w says that event v comes at most w after event u. Shortest paths give the tightest implied
bounds, and a negative cycle is a contradiction. Travel and resources are left out, so every bound is a necessary one.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.errors import SimschedError

from .parts import RelativeDeadline, Task, WaitConstraint

if TYPE_CHECKING:
    from networkx import DiGraph

Durations = Callable[[Task], tuple[float, float]]  # gives a task's shortest and longest duration
Event = tuple[str, str]  # ("start" or "end", task)

_ORIGIN: Event = ("origin", "")
# Weights are whole numbers of this part of a time unit, since float drift would look like a negative cycle.
_SCALE = 10**9
_DECIMALS = 7  # of the times that are read back, which drops what rounding the weights outwards has added
_FLOAT_ERROR = 1e-15 * _SCALE  # in a weight, for each unit of time
_MOST_NAMED = 12  # tasks or constraints in one message


class TemporalNetwork:
    """The bounds that the network implies. Building it raises an error that names any cycle or contradiction.

    Attributes:
        order: The tasks' names, each after all that it waits for.
        earliest_start: The earliest start of each task, by position.
        latest_end: The latest end of each task, which is infinite if nothing limits it.
    """

    def __init__(
        self,
        tasks: Sequence[Task],
        waits: Sequence[WaitConstraint],
        limits: Sequence[RelativeDeadline],
        durations: Durations,
    ) -> None:
        self._parts = tasks, waits, limits, durations
        self._deadlines_after: dict[Event, dict[str, float]] = {}
        self.order = _precedence_order(tasks, waits) if waits else [task.name for task in tasks]
        self.earliest_start = np.array([task.release for task in tasks], float)
        self.latest_end = np.array([math.inf if task.deadline is None else task.deadline for task in tasks], float)
        # Tasks that are not linked imply nothing for each other, and a large problem then needs no graph.
        if waits or limits or (self.earliest_start + [durations(task)[0] for task in tasks] > self.latest_end).any():
            self._tighten(tasks)

    @cached_property
    def graph(self) -> "DiGraph":
        return _distance_graph(*self._parts, self.order)

    def _tighten(self, tasks: Sequence[Task]) -> None:
        import networkx as nx

        backwards = self.graph.reverse(copy=False)
        try:
            to_origin = nx.single_source_bellman_ford_path_length(backwards, _ORIGIN)
        except nx.NetworkXUnbounded:
            raise _contradiction(backwards) from None
        from_origin = nx.single_source_bellman_ford_path_length(self.graph, _ORIGIN)
        self.earliest_start = np.array([_time(-to_origin["start", task.name]) for task in tasks])
        self.latest_end = np.array([_time(from_origin.get(("end", task.name), math.inf)) for task in tasks])
        self._between_tasks = nx.restricted_view(self.graph, [_ORIGIN], [])

    def deadlines_after(self, event: Event) -> dict[str, float]:
        """Returns, for each task that `event` constrains, the longest time from the event to the end of that task."""
        import networkx as nx

        if event not in self._deadlines_after:
            lengths = nx.single_source_bellman_ford_path_length(self._between_tasks, event)
            self._deadlines_after[event] = {task: _time(n) for (edge, task), n in lengths.items() if edge == "end"}
        return self._deadlines_after[event]


def _time(weight: float) -> float:
    return round(weight / _SCALE, _DECIMALS) + 0.0


def _precedence_order(tasks: Sequence[Task], waits: Sequence[WaitConstraint]) -> list[str]:
    import networkx as nx

    order = nx.DiGraph()
    order.add_nodes_from(task.name for task in tasks)
    order.add_edges_from((wait.first, wait.then) for wait in waits)
    try:
        return list(nx.topological_sort(order))
    except nx.NetworkXUnfeasible:
        cycle = [first for first, _ in nx.find_cycle(order)]
        names = [*cycle[:_MOST_NAMED], *["..."] * (len(cycle) > _MOST_NAMED), cycle[0]]
        raise SimschedError(f"the waits form a cycle: {' -> '.join(names)}. Remove one of them.") from None


def _distance_graph(
    tasks: Sequence[Task],
    waits: Sequence[WaitConstraint],
    limits: Sequence[RelativeDeadline],
    durations: Durations,
    order: list[str],
) -> "DiGraph":
    import networkx as nx

    graph = nx.DiGraph()

    def at_most(before: Event, after: Event, gap: float, why: str) -> None:
        weight = math.ceil(gap * _SCALE) + 1 + int(abs(gap) * _FLOAT_ERROR)  # never tighter than the true gap
        if not graph.has_edge(before, after) or weight < graph[before][after]["weight"]:
            graph.add_edge(before, after, weight=weight, why=why)

    by_name = {task.name: task for task in tasks}
    for task in map(by_name.__getitem__, order):
        start, end = ("start", task.name), ("end", task.name)
        shortest, longest = durations(task)
        at_most(start, _ORIGIN, -task.release, f"{task.name} starts at {task.release:g} or later")
        at_most(end, start, -shortest, f"{task.name} takes at least {shortest:g}")
        at_most(start, end, longest, f"{task.name} takes at most {longest:g}")
    for task in map(by_name.__getitem__, reversed(order)):
        if task.deadline is not None:
            at_most(_ORIGIN, ("end", task.name), task.deadline, f"{task.name} must end by {task.deadline:g}")
    for wait in waits:
        why = f"{wait.then} starts at least {wait.wait:g} after {wait.first} ends"
        at_most(("start", wait.then), ("end", wait.first), -wait.wait, why)
    for limit in limits:
        why = f"{limit.then} must end within {limit.within:g} of the {limit.since} of {limit.first}"
        at_most((limit.since, limit.first), ("end", limit.then), limit.within, why)
    return graph


def _contradiction(backwards: "DiGraph") -> SimschedError:
    """Returns an error that lists the constraints along one negative cycle."""
    import networkx as nx

    # Only the cyclic parts are searched, each from inside: NetworkX can miss a cycle that lies away from its source.
    for part in nx.strongly_connected_components(backwards):
        cyclic = backwards.subgraph(part).copy()
        if not nx.negative_edge_cycle(cyclic):
            continue
        for source in sorted(part):
            try:
                cycle = nx.find_negative_cycle(cyclic, source)
            except nx.NetworkXError:
                continue
            edges = [cyclic[a][b] for a, b in pairwise(cycle) if cyclic.has_edge(a, b)]
            if sum(edge["weight"] for edge in edges) < 0:
                reasons = [edge["why"] for edge in edges]
                if len(reasons) > _MOST_NAMED:
                    reasons[_MOST_NAMED // 2 : -_MOST_NAMED // 2] = [f"({len(reasons) - _MOST_NAMED} more)"]
                return SimschedError(f"these constraints contradict each other: {'; '.join(reasons)}. Relax one.")
    return SimschedError("the releases, waits and deadlines contradict each other. Relax a deadline.")
