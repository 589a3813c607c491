"""A shop and a schedule as the arrays that the annealing works on."""

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from simsched.core.calendar import Calendar, tabulated

from ...costs.goal import Goal
from ...costs.terms import StartTerm, SuccessionTerm, of_kind
from ...graph import NONE, Graph, NodeMode
from ..sequences import Sequencing
from .moves import Scratch
from .reinsertion import Slack
from .scoring import RUN, Tally
from .steps import SCORES, Walker
from .timing import ELSEWHERE, JOB, MODE, NODE, OPEN, PLACED, RESOURCE, UNRANKED, Data, Walk

_LEAST_STRIDE = 32  # places between two snapshots: fewer cost more to renew than they save in timing


class Choice(NamedTuple):
    """A mode as the annealing sees it. An operation with a cost on its start has each mode twice: held back, or not."""

    operation: int
    position: int  # among the operation's modes in the graph
    mode: NodeMode
    hold: float | None


def choices_of(graph: Graph, goal: Goal) -> list[Choice]:
    holds: dict[int, dict[float, None]] = {}
    for n, at, _ in of_kind([*goal.objective, *goal.extras], StartTerm):
        if at > graph.nodes[n].earliest and not graph.nodes[n].pinned:
            holds.setdefault(n, {})[at] = None
    return [
        Choice(n, position, mode, hold)
        for n, node in enumerate(graph.nodes)
        for hold in (None, *holds.get(n, ()))
        for position, mode in enumerate(node.modes)
    ]


def records(kind: np.dtype, **columns: Iterable[float]) -> np.ndarray:
    listed = {name: list(column) for name, column in columns.items()}
    table = np.zeros(max(map(len, listed.values())), kind)
    for name, column in listed.items():
        table[name] = column
    return table


def data_of(graph: Graph, goal: Goal, choices: list[Choice]) -> Data:
    """The jobs' `due` and `weight` are left for each aim to fill in."""
    shop, nodes, no_resource = graph.shop, graph.nodes, len(graph.resources)
    modes = [choice.mode for choice in choices]
    links = [[before for before, _ in node.waits[bool(node.step) :]] for node in nodes]
    calendars = [c for c in dict.fromkeys([*graph.calendars, *(mode.calendar for mode in modes)]) if not c.always_open]
    hours, places = tabulated(calendars)
    at = dict(zip(calendars, places.tolist()))
    return Data(
        plain=not shop.constraints and not shop.setups and all(choice.hold is None for choice in choices),
        by_worst=False,
        typical=float(np.mean([mode.duration + mode.setup for mode in modes])) or 1.0,
        nodes=_nodes(graph, goal, choices, links),
        links=np.array([before for own in links for before in own], np.uint32),
        modes=_modes(graph, goal, choices, at),
        resources=records(
            RESOURCE,
            calendar=[*(at.get(calendar, OPEN) for calendar in graph.calendars), OPEN],
            table=[*map(graph.changeover_table, range(no_resource)), 0],
        ),
        jobs=records(JOB, deadline=(graph.deadlines.get(n, np.inf) for n in graph.last_steps), last=graph.last_steps),
        pins=np.flatnonzero([node.pinned for node in nodes]).astype(np.uint32),
        changeovers=graph.changeovers.times(shop),
        hours=hours,
    )


def _nodes(graph: Graph, goal: Goal, choices: list[Choice], links: list[list[int]]) -> np.ndarray:
    nodes, mode_counts = graph.nodes, np.bincount([choice.operation for choice in choices])
    table = records(
        NODE,
        gap=(node.waits[0][1] if node.step else 0.0 for node in nodes),
        earliest=(node.earliest for node in nodes),
        setup_from=(node.setup_from for node in nodes),
        job=(node.job for node in nodes),
        previous=(n - 1 if node.step else len(nodes) for n, node in enumerate(nodes)),
        family=graph.changeovers.family,
        first_link=accumulate(map(len, links[:-1]), initial=0),
        end_link=accumulate(map(len, links)),
        first_mode=mode_counts.cumsum() - mode_counts,
        mode_count=mode_counts,
        pinned=(node.pinned for node in nodes),
        begun=(node.begun for node in nodes),
    )
    table["kin"], table["old_mode"] = table["family"], NONE
    for term in of_kind([*goal.objective, *goal.extras], SuccessionTerm)[:1]:
        table["kin"] = [term.groups.get(n, 0) for n in range(len(nodes))]
    for n, place in goal.old_places.items():
        table["old_mode"][n] = NONE if place.mode == NONE else table["first_mode"][n] + place.mode
    return table


def _modes(graph: Graph, goal: Goal, choices: list[Choice], places: dict[Calendar, int]) -> np.ndarray:
    modes, no_resource = [choice.mode for choice in choices], len(graph.resources)
    return records(
        MODE,
        duration=(mode.duration for mode in modes),
        setup=(mode.setup for mode in modes),
        earliest=(graph.nodes[n].earliest if hold is None else hold for n, _, _, hold in choices),
        calendar=(places.get(mode.calendar, OPEN) for mode in modes),
        machine=(no_resource if mode.machine == NONE else mode.machine for mode in modes),
        operator=(no_resource if mode.operator == NONE else mode.operator for mode in modes),
        rank=(_rank(goal, choice) for choice in choices),
    )


def _rank(goal: Goal, choice: Choice) -> int:
    if (place := goal.old_places.get(choice.operation)) is None:
        return UNRANKED
    if place.mode != choice.position:
        return ELSEWHERE
    return UNRANKED if choice.mode.machine == NONE else place.rank


def sequencing_in(best: np.ndarray, choices: list[Choice]) -> Sequencing:
    """Reads a schedule as a walker keeps it: a row with the order, and a row with each operation's choice."""
    taken = [choices[mode] for mode in best[1].tolist()]
    holds = {choice.operation: choice.hold for choice in taken if choice.hold is not None}
    return Sequencing(best[0].tolist(), [choice.position for choice in taken], holds)


def rows_of(sequencing: Sequencing, data: Data) -> np.ndarray:
    """The reverse of `sequencing_in`, for a sequencing that holds nothing back."""
    return np.array([sequencing.order, data.nodes["first_mode"] + sequencing.modes], int)


def walker_at(data: Data, schedule: np.ndarray, multipliers: np.ndarray) -> Walker:
    """Returns a walker that stands at a schedule. It is not timed until annealing begins."""
    count, resources, (order, modes) = len(data.nodes), len(data.resources), schedule
    stride, nodes, taken = max(_LEAST_STRIDE, resources), np.zeros(count, PLACED), data.modes[modes]
    nodes["mode"], nodes["machine"], nodes["duration"] = modes, taken["machine"], taken["duration"]
    walk = Walk(
        order=order.astype(np.uint32),
        kept_order=order.astype(np.uint32),
        nodes=nodes,
        start=np.zeros(count + 1),
        end=np.full(count + 1, -np.inf),
        setup=np.zeros(count + 1),
        kept_times=np.zeros((3, count + 1)),
        latest=np.zeros(resources, np.uint32),
        stride=stride,
        snapshots=np.full((count // stride + 1, resources), count, np.uint32),
        blame=np.zeros(len(data.jobs) + len(data.pins)),
    )
    scratch = Scratch(np.zeros(count + 1, np.uint32), np.zeros(count, np.uint32), np.zeros(count + 1 + resources, int))
    slack = Slack(np.zeros(count + 1), np.zeros(resources, np.uint32), np.zeros((count, 2), np.uint32))
    return Walker(walk, scratch, slack, _tally(data), multipliers.copy(), schedule.copy(), np.zeros(SCORES))


def _tally(data: Data) -> Tally:
    ranks = data.modes["rank"]
    sizes = np.bincount(data.modes["machine"][ranks >= 0], minlength=len(data.resources))
    runs = records(RUN, first=sizes.cumsum() - sizes if (ranks != UNRANKED).any() else ())
    return Tally(runs, np.zeros(sizes.sum(), np.int32), np.zeros(len(data.nodes), np.uint32))
