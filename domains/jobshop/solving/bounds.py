"""Lower bounds that take no search."""

import math

from simsched.core.schedule import TOLERANCE

from ..metrics import entered
from .graph import NONE, Graph, times_in


def lower_bound(graph: Graph) -> float:
    """The objective if each job had the shop to itself, and for the makespan also each resource's load."""
    shop, (starts, ends) = graph.shop, _alone(graph)
    counted = [n for n, node in enumerate(graph.nodes) if shop.measured[node.job]]
    jobs = [(shop.jobs[graph.nodes[n].job], ends[n]) for n in counted if graph.nodes[n].last]
    late = [(end - job.due, job.weight) for job, end in jobs if job.due is not None and end > job.due + TOLERANCE]
    if shop.objective != "makespan":
        return {
            "mean_flow_time": sum(end - entered(job) for job, end in jobs) / len(jobs),
            "mean_wait": 0.0,
            "total_tardiness": sum(tardiness for tardiness, _ in late),
            "weighted_tardiness": sum(tardiness * weight for tardiness, weight in late),
            "max_tardiness": max((tardiness for tardiness, _ in late), default=0.0),
            "late_jobs": len(late),
            "setup_time": sum(min(way.setup for way in graph.nodes[n].ways) for n in counted),
        }[shop.objective]
    bound = max(0.0, *(end for _, end in jobs), _heaviest_load(graph, counted, starts))
    return float(math.ceil(bound - 1e-9)) if all(float(time).is_integer() for time in times_in(graph)) else bound


def _alone(graph: Graph) -> tuple[list[float], list[float]]:
    starts, ends = [0.0] * len(graph.nodes), [0.0] * len(graph.nodes)
    for n in graph.order:
        node = graph.nodes[n]
        starts[n] = max([node.earliest, *(ends[before] + lag for before, lag in node.waits if not node.pinned)])
        ends[n] = min(way.calendar.finish(starts[n], way.duration) for way in node.ways)
    return starts, ends


def _heaviest_load(graph: Graph, counted: list[int], starts: list[float]) -> float:
    """Work that only certain resources can do is at best spread evenly over them, with the least before and after."""
    nodes, shortest = graph.nodes, [min(way.duration for way in node.ways) for node in graph.nodes]
    tails = [0.0] * len(nodes)
    for n in reversed(graph.order):
        for before, lag in nodes[n].waits if graph.shop.measured[nodes[n].job] else ():
            tails[before] = max(tails[before], lag + shortest[n] + tails[n])
    own: dict[frozenset[int], list[int]] = {}
    everywhere = frozenset(range(len(graph.shop.machine_units)))
    for n in counted:
        machines = frozenset(way.machine for way in nodes[n].ways)
        operators = frozenset(way.operator for way in nodes[n].ways)
        for able in {machines, operators, machines | everywhere}:
            if NONE not in able:
                own.setdefault(able, []).append(n)
    bound = 0.0
    for able, ns in own.items():
        head, share = min(starts[n] for n in ns), sum(shortest[n] for n in ns) / len(able)
        end = min(calendar.finish(head, share) for calendar in {graph.calendars[resource] for resource in able})
        bound = max(bound, end + min(tails[n] for n in ns))
    return bound
