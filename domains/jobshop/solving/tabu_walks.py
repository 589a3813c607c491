"""The makespan of a plain shop: tabu walks side by side, each restarted from the best schedule when it stalls."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.exact import Listener, Request
from simsched.solving.driver import Attempt, Score, Scored, drive

from ..costs.goal import Goal
from ..costs.terms import is_makespan
from ..graph import NONE, Graph
from .sequences import Sequencing, schedule_of

if TYPE_CHECKING:
    from .tabu import Data, State

_MOST_SETUP_CELLS = 5_000_000
_WORK_PER_ROUND = 2_000_000  # steps times operations between two reports: some hundredths of a second
_STEPS_TO_RESTART = 40_000
_MOST_FRUITLESS_STEPS = 3_000_000
_TENURES = (5, 13)  # each round draws from this range for how many steps a move may not be undone


def supports(graph: Graph, goal: Goal) -> bool:
    """Tabu search knows only the makespan, and no constraints but routes, releases and changeovers."""
    shop = graph.shop
    if shop.constraints or shop.hard_due_dates or goal.extras or goal.old_places or goal.target > -math.inf:
        return False
    cells = len(shop.machines) * len(graph.changeovers.families) ** 2
    return is_makespan(goal.objective, len(shop.jobs)) and cells <= _MOST_SETUP_CELLS


def improve(graph: Graph, start: Sequencing, floor: float, request: Request, listener: Listener) -> None:
    """Searches until time is up, the makespan is down to `floor`, or the search stalls."""
    from . import tabu

    data = _data(graph)

    def first() -> Scored[Sequencing]:
        state = _state(graph, start)
        makespan = tabu.retime(data, state)
        tabu.search(data, state, np.zeros((2, len(graph.nodes)), int), 0, 0, makespan, floor, 1, 0)  # loads the code
        return Scored(Score(0.0, makespan), start)

    drive(request, listener, first, partial(_rounds, graph, data, floor), partial(schedule_of, graph), floor=floor)


def _rounds(
    graph: Graph, data: "Data", floor: float, best: Scored[Sequencing], attempt: Attempt
) -> Iterator[Scored[Sequencing] | None]:
    from . import tabu

    count, options = len(graph.nodes), [[mode.machine for mode in node.modes] for node in graph.nodes]
    walks = [_state(graph, best.plan) for _ in range(attempt.workers)]
    keepers = [np.zeros((2, count), int) for _ in walks]
    # Small shops settle soon, and their time is better spent on the proof.
    patience = min(_MOST_FRUITLESS_STEPS, count**3 // 10 + 100)
    stride, step, improved_at, restarted_at = min(patience, max(10, _WORK_PER_ROUND // count)), 1, 0, 0

    def advance(walk: tuple["State", np.ndarray, int], seed: int) -> float:
        state, keeper, tenure = walk
        return tabu.search(data, state, keeper, step, stride, best.score.cost, floor, tenure, seed)

    while step - improved_at < patience:
        tenures = attempt.rng.integers(*_TENURES, len(walks)).tolist()
        makespans = attempt.side_by_side(advance, zip(walks, keepers, tenures))
        step += stride
        if (makespan := min(makespans)) < best.score.cost:
            improved_at = restarted_at = step
            order, machines = keepers[makespans.index(makespan)].tolist()
            modes = [able.index(machine) for able, machine in zip(options, machines)]
            best = Scored(Score(0.0, makespan), Sequencing(order, modes))
        elif step - restarted_at > _STEPS_TO_RESTART:
            # One walk in two wanders on, in case the best schedule lies in a poor valley.
            walks[::2], restarted_at = [_state(graph, best.plan) for _ in walks[::2]], step
        yield best if improved_at == step else None


def _data(graph: Graph) -> "Data":
    from .tabu import Data

    shop, operations = graph.shop, graph.nodes
    setups = graph.changeovers.times(shop)
    return Data(
        np.array([n - 1 if operation.step else NONE for n, operation in enumerate(operations)]),
        np.array([NONE if operation.last else n + 1 for n, operation in enumerate(operations)]),
        np.array([shop.jobs[operation.job].release for operation in operations], float),
        np.array([0, *accumulate(len(operation.modes) for operation in operations)]),
        np.array([mode.machine for operation in operations for mode in operation.modes]),
        np.array([mode.duration for operation in operations for mode in operation.modes], float),
        np.array(graph.changeovers.family),
        setups[[*map(graph.changeover_table, range(len(graph.resources)))]] if shop.setups else setups,
    )


def _state(graph: Graph, sequencing: Sequencing) -> "State":
    from .tabu import AFTER, BEFORE, BEHIND, MACHINE, MOST_SHIFTS, MOST_TRANSFERS, TABU_SLOTS, State

    count, modes = len(graph.nodes), [node.modes[mode] for node, mode in zip(graph.nodes, sequencing.modes)]
    links, first = np.full((3, count), NONE), np.full(len(graph.resources), NONE)
    links[MACHINE] = [mode.machine for mode in modes]
    for n in reversed(sequencing.order):
        machine = modes[n].machine
        if (after := first[machine]) != NONE:
            links[AFTER, n], links[BEFORE, after] = after, n
        first[machine] = n
    duration = np.array([mode.duration for mode in modes], float)
    head, tail, trial = np.zeros(count), np.zeros(count), np.zeros(count)
    order, scratch = np.zeros(count, int), np.zeros(count, int)
    room = (MOST_TRANSFERS + MOST_SHIFTS) * count + 1
    path, moves, values = np.zeros(count, int), np.zeros((room, BEHIND + 1), int), np.zeros(room)
    return State(
        links, first, duration, head, tail, order, scratch, trial, path, moves, values, np.zeros(TABU_SLOTS, int)
    )
