"""A shop and a schedule as the arrays that annealing works on."""

from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from simsched.core.calendar import tabulated

from ...metrics import entered
from ..graph import NONE, Graph
from ..sequences import Sequencing
from . import timing
from .moves import Scratch
from .reinsertion import Slack
from .timing import JOB, NODE, OPEN, PLACED, RESOURCE, WAY, Data, Walk

_GOALS = {
    "makespan": timing.MAKESPAN,
    "mean_flow_time": timing.FLOW,
    "mean_wait": timing.WAIT,
    "total_tardiness": timing.TARDINESS,
    "weighted_tardiness": timing.TARDINESS,
    "max_tardiness": timing.MAX_TARDINESS,
    "late_jobs": timing.LATE_JOBS,
    "setup_time": timing.SETUPS,
}


def _indices(values: Iterable[int]) -> np.ndarray:
    return np.fromiter(values, np.uint32)


def _floats(values: Iterable[float]) -> np.ndarray:
    return np.fromiter(values, float)


def _records(kind: np.dtype, **columns: Iterable[float]) -> np.ndarray:
    listed = {name: list(column) for name, column in columns.items()}
    records = np.zeros(max(map(len, listed.values())), kind)
    for name, column in listed.items():
        records[name] = column
    return records


def data_of(graph: Graph) -> Data:
    shop, nodes, goal = graph.shop, graph.nodes, _GOALS[graph.shop.objective]
    ways, no_resource = [way for node in nodes for way in node.ways], len(graph.resources)
    links = [[before for before, _ in node.waits[bool(node.step) :]] for node in nodes]
    calendars = [c for c in dict.fromkeys([*graph.calendars, *(way.calendar for way in ways)]) if not c.always_open]
    hours, places = tabulated(calendars)
    at = dict(zip(calendars, places.tolist()))
    families, tables, changeovers = _changeovers(graph)
    dues = _floats(np.inf if job.due is None else job.due for job in shop.jobs)
    origins = _floats(0.0 if goal == timing.MAKESPAN else entered(job) for job in shop.jobs)
    weights = _floats(job.weight if shop.objective == "weighted_tardiness" else 1.0 for job in shop.jobs)
    weights *= shop.measured
    return Data(
        plain=not shop.constraints and not shop.setups,
        goal=goal,
        typical=float(np.mean([way.duration + way.setup for way in ways])) or 1.0,
        penalty=10.0 * max(1.0, weights.sum()),
        nodes=_records(
            NODE,
            lag=(node.waits[0][1] if node.step else 0.0 for node in nodes),
            earliest=(node.earliest for node in nodes),
            job=(node.job for node in nodes),
            previous=(n - 1 if node.step else len(nodes) for n, node in enumerate(nodes)),
            family=(families.get(node.family, len(families)) for node in nodes),
            first_link=accumulate(map(len, links[:-1]), initial=0),
            end_link=accumulate(map(len, links)),
            first_way=accumulate((len(node.ways) for node in nodes[:-1]), initial=0),
            way_count=(len(node.ways) for node in nodes),
            counted=(shop.measured[node.job] for node in nodes),
            pinned=(node.pinned for node in nodes),
            begun=(node.begun for node in nodes),
        ),
        links=_indices(before for own in links for before in own),
        ways=_records(
            WAY,
            duration=(way.duration for way in ways),
            setup=(way.setup for way in ways),
            calendar=(at.get(way.calendar, OPEN) for way in ways),
            machine=(no_resource if way.machine == NONE else way.machine for way in ways),
            operator=(no_resource if way.operator == NONE else way.operator for way in ways),
        ),
        resources=_records(
            RESOURCE,
            calendar=[*(at.get(calendar, OPEN) for calendar in graph.calendars), OPEN],
            table=[*(tables.get(shop.group(name), 0) for name in graph.resources), 0],
        ),
        jobs=_records(
            JOB,
            due=dues if goal in (timing.TARDINESS, timing.MAX_TARDINESS, timing.LATE_JOBS) else origins,
            deadline=dues if shop.hard_due_dates else np.full(len(dues), np.inf),
            weight=weights,
            last=(n for n, node in enumerate(nodes) if node.last),
        ),
        pins=_indices(n for n, node in enumerate(nodes) if node.pinned),
        changeovers=changeovers,
        hours=hours,
    )


def _changeovers(graph: Graph) -> tuple[dict[str, int], dict[str, int], np.ndarray]:
    """Machines with no changeovers of their own share the first table, and families with none share the last row."""
    setups = sorted(graph.shop.setups, key=lambda setup: bool(setup.machine))  # a machine's own comes last, and wins
    families = {name: n for n, name in enumerate(dict.fromkeys(f for s in setups for f in (s.before, s.after)))}
    tables = {name: n for n, name in enumerate(dict.fromkeys(["", *(setup.machine for setup in setups)]))}
    times = np.zeros((len(tables) * bool(setups), len(families) + 1, len(families) + 1))
    for setup in setups:
        table = tables[setup.machine] if setup.machine else slice(None)
        times[table, families[setup.before], families[setup.after]] = setup.time
    return families, tables, times


def walk_of(data: Data, sequencing: Sequencing) -> tuple[Walk, Scratch, Slack]:
    """It is not timed until annealing begins."""
    count, resources = len(data.nodes), len(data.resources)
    ways, stride = data.nodes["first_way"] + sequencing.ways, max(32, resources)
    nodes = np.zeros(count, PLACED)
    nodes["way"], nodes["machine"], nodes["duration"] = ways, data.ways["machine"][ways], data.ways["duration"][ways]
    walk = Walk(
        order=_indices(sequencing.order),
        kept_order=_indices(sequencing.order),
        nodes=nodes,
        start=np.zeros(count + 1),
        end=np.full(count + 1, -np.inf),
        setup=np.zeros(count + 1),
        kept_times=np.zeros((3, count + 1)),
        latest=np.zeros(resources, np.uint32),
        stride=stride,
        snapshots=np.full((count // stride + 1, resources), count, np.uint32),
        blame=np.zeros(len(data.jobs) + len(data.pins)),
        scores=np.zeros(3),
    )
    scratch = Scratch(np.zeros(count + 1, np.uint32), np.zeros(count, np.uint32), np.zeros(count + 1 + resources, int))
    return walk, scratch, Slack(np.zeros(count + 1), np.zeros(resources, np.uint32), np.zeros((count, 2), np.uint32))
