"""The makespan of a plain shop: tabu walks side by side, each restarted from the best schedule when it stalls."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.exact import Listener, Request

from .graph import NONE, Graph
from .reports import report
from .sequences import Sequencing

if TYPE_CHECKING:
    from .tabu import Data, State

_MOST_SETUP_CELLS = 5_000_000
_WORK_PER_ROUND = 2_000_000  # steps times operations between two reports: some hundredths of a second
_STEPS_TO_RESTART = 40_000


def suits(graph: Graph) -> bool:
    shop = graph.shop
    cells = len(shop.machines) * len({node.family for node in graph.nodes}) ** 2 if shop.setups else 0
    plain = not shop.constraints and not shop.hard_due_dates and all(shop.measured)
    return plain and shop.objective == "makespan" and cells <= _MOST_SETUP_CELLS


def improve(graph: Graph, best: Sequencing, floor: float, request: Request, listener: Listener) -> None:
    report(graph, _rounds(graph, best, floor, request), listener)


def _rounds(graph: Graph, best: Sequencing, floor: float, request: Request) -> Iterator[Sequencing | None]:
    from . import tabu

    operations, data = graph.nodes, _data(graph)
    options = [[way.machine for way in node.ways] for node in operations]
    walks = [_state(graph, best) for _ in range(request.workers)]
    keepers = [np.zeros((2, len(operations)), int) for _ in walks]
    record = tabu.retime(data, walks[0])
    tabu.search(data, walks[0], keepers[0], 0, 0, record, floor, 1, 0)  # the first call ever compiles it
    deadline = time.monotonic() + request.seconds
    rng = np.random.default_rng(request.seed)
    stride, step, improved_at, restarted_at = max(10, _WORK_PER_ROUND // len(operations)), 1, 0, 0
    # Small shops settle soon, and their time is better spent on the proof.
    patience = min(3_000_000, len(operations) ** 3 // 10 + 100)
    stride = min(stride, patience)
    with ThreadPoolExecutor(len(walks)) as pool:
        while time.monotonic() < deadline and record > floor and step - improved_at < patience:
            tenures = rng.integers(5, 13, len(walks)).tolist()
            rounds = [
                pool.submit(
                    tabu.search, data, walk, keeper, step, stride, record, floor, tenure, int(rng.integers(2**31))
                )
                for walk, keeper, tenure in zip(walks, keepers, tenures)
            ]
            length, winner = min((done.result(), number) for number, done in enumerate(rounds))
            step += stride
            if length < record:
                record, improved_at, restarted_at = length, step, step
                order, machines = keepers[winner].tolist()
                best = Sequencing(order, [able.index(machine) for able, machine in zip(options, machines)])
            elif step - restarted_at > _STEPS_TO_RESTART:
                # One walk in two wanders on, in case the best schedule lies in a poor valley.
                walks[::2], restarted_at = [_state(graph, best) for _ in walks[::2]], step
            yield best if improved_at == step else None


def _data(graph: Graph) -> "Data":
    from .tabu import Data

    shop, operations = graph.shop, graph.nodes
    families = {family: n for n, family in enumerate(dict.fromkeys(operation.family for operation in operations))}
    setups = np.zeros((len(graph.resources), len(families), len(families)) if shop.setups else (0, 0, 0))
    for setup in sorted(shop.setups, key=lambda setup: bool(setup.machine)):  # a machine's own comes last, and wins
        machines = graph.resources.index(setup.machine) if setup.machine else slice(None)
        setups[machines, families[setup.before], families[setup.after]] = setup.time
    return Data(
        np.array([n - 1 if operation.step else NONE for n, operation in enumerate(operations)]),
        np.array([NONE if operation.last else n + 1 for n, operation in enumerate(operations)]),
        np.array([shop.jobs[operation.job].release for operation in operations], float),
        np.array([0, *accumulate(len(operation.ways) for operation in operations)]),
        np.array([way.machine for operation in operations for way in operation.ways]),
        np.array([way.duration for operation in operations for way in operation.ways], float),
        np.array([families[operation.family] for operation in operations]),
        setups,
    )


def _state(graph: Graph, sequencing: Sequencing) -> "State":
    from .tabu import AFTER, BEFORE, MACHINE, TABU_SLOTS, State

    count, ways = len(graph.nodes), [node.ways[way] for node, way in zip(graph.nodes, sequencing.ways)]
    links, first = np.full((3, count), NONE), np.full(len(graph.resources), NONE)
    links[MACHINE] = [way.machine for way in ways]
    for n in reversed(sequencing.order):
        machine = ways[n].machine
        if (after := first[machine]) != NONE:
            links[AFTER, n], links[BEFORE, after] = after, n
        first[machine] = n
    duration = np.array([way.duration for way in ways], float)
    head, tail, trial = np.zeros(count), np.zeros(count), np.zeros(count)
    order, scratch = np.zeros(count, int), np.zeros(count, int)
    path, moves, values = np.zeros(count, int), np.zeros((8 * count + 1, 4), int), np.zeros(8 * count + 1)
    return State(
        links, first, duration, head, tail, order, scratch, trial, path, moves, values, np.zeros(TABU_SLOTS, int)
    )
