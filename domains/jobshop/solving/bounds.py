"""Lower bounds on the objective that take no search."""

import math
from collections.abc import Sequence

from simsched.core.schedule import TOLERANCE

from ..costs.terms import EndTerm, LateTerm, SetupTerm, Term, WorstEndTerm, of_kind
from ..graph import NONE, Graph

_FLOAT_ERROR = 1e-9  # a bound this little above a whole number is not rounded up to the next


def lower_bound(graph: Graph, terms: Sequence[Term]) -> float:
    """Returns the cost if each job had the shop to itself. A worst end is also bounded by each resource's load."""
    starts, ends = _alone(graph)
    job_ends = [end for node, end in zip(graph.nodes, ends) if node.last]
    least_setups = [0.0] * len(job_ends)
    for node in graph.nodes if of_kind(terms, SetupTerm) else ():
        least_setups[node.job] += min(mode.setup for mode in node.modes)
    bound = 0.0
    for term in terms:
        match term:
            case EndTerm(job, after, weight, less_work=False) if job_ends[job] > after + TOLERANCE:
                bound += weight * (job_ends[job] - after)
            case LateTerm(job, after, weight) if job_ends[job] > after + TOLERANCE:
                bound += weight
            case SetupTerm(job, weight):
                bound += weight * least_setups[job]
            case WorstEndTerm(after, weight):
                counted = [n for n, node in enumerate(graph.nodes) if node.job in after]
                by_load = _rounded_up(graph, _heaviest_load(graph, counted, starts)) - max(after.values())
                worst = max(by_load, *(job_ends[job] - time for job, time in after.items()))
                bound += weight * worst if worst > TOLERANCE else 0.0
    return bound


def hopeless(graph: Graph) -> list[int]:
    """Returns the operations that would miss a deadline or a kept start even if each job had the shop to itself."""
    if not graph.deadlines and not graph.kept_starts:
        return []
    _, ends = _alone(graph)
    late = [n for n, deadline in graph.deadlines.items() if ends[n] > deadline + TOLERANCE]
    kept = graph.kept_starts.items()
    return late + [n for n, at in kept if any(ends[before] + gap > at + TOLERANCE for before, gap in graph.waits[n])]


def _rounded_up(graph: Graph, end: float) -> float:
    """Where every time in the shop is whole, so is every end."""
    whole = all(float(time).is_integer() for time in graph.times)
    return float(math.ceil(end - _FLOAT_ERROR)) if whole and math.isfinite(end) else end


def _alone(graph: Graph) -> tuple[list[float], list[float]]:
    """Returns each operation's earliest start and end, if it never had to wait for a resource."""
    starts, ends = [0.0] * len(graph.nodes), [0.0] * len(graph.nodes)
    for n in graph.order:
        node = graph.nodes[n]
        starts[n] = max([node.earliest, *(ends[before] + gap for before, gap in node.waits if not node.pinned)])
        ends[n] = min(mode.calendar.finish(starts[n], mode.duration) for mode in node.modes)
    return starts, ends


def _heaviest_load(graph: Graph, counted: list[int], starts: list[float]) -> float:
    """Work that only certain resources can do is at best spread evenly over them, after its least head start.

    The least work that must follow any of it is added.
    """
    nodes, shortest = graph.nodes, [min(mode.duration for mode in node.modes) for node in graph.nodes]
    tails = [0.0] * len(nodes)
    is_counted = set(counted)
    for n in reversed(graph.order):
        for before, gap in nodes[n].waits if n in is_counted else ():
            tails[before] = max(tails[before], gap + shortest[n] + tails[n])
    own: dict[frozenset[int], list[int]] = {}
    everywhere = frozenset(range(len(graph.shop.machine_units)))
    for n in counted:
        machines = frozenset(mode.machine for mode in nodes[n].modes)
        operators = frozenset(mode.operator for mode in nodes[n].modes)
        for able in {machines, operators, machines | everywhere}:
            if NONE not in able:
                own.setdefault(able, []).append(n)
    bound = -math.inf
    for able, ns in own.items():
        head, share = min(starts[n] for n in ns), sum(shortest[n] for n in ns) / len(able)
        end = min(calendar.finish(head, share) for calendar in {graph.calendars[resource] for resource in able})
        bound = max(bound, end + min(tails[n] for n in ns))
    return bound
