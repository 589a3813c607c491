"""Any objective under any constraints: annealing walks side by side, which regroup at the best as they cool."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.exact import Listener, Request
from simsched.core.schedule import TOLERANCE

from .. import exact
from ..graph import Graph
from ..reports import report
from ..sequences import Sequencing

if TYPE_CHECKING:
    from .steps import Mix
    from .timing import Data

Scores = tuple[float, ...]

_MOST_SETUP_CELLS = 25_000_000
_WORK_PER_ROUND = 4_000_000  # steps times operations between two looks at the clock: some hundredths of a second
_STEPS_PER_PAIR = 30  # of operations, in a whole cooling
_STEPS_TO_MELT = 1_000  # for each operation; with fewer, a walk could not recover from the full heat
_REGROUP_AT = (0.6, 0.75, 0.9)  # shares of a cooling
_LOADING_SECONDS = 3.0  # enough to load the compiled code from its cache
_PATIENCE = 6  # coolings in a row that find nothing better; then the time is better spent on the proof
# The first and last temperature, in typical durations of a job of typical weight.
_HEAT = {
    "makespan": (0.35, 0.03),
    "max_tardiness": (0.35, 0.03),
    "late_jobs": (0.3, 0.03),
    "setup_time": (0.5, 0.03),
}
_HEAT_OF_SUMS = (4.0, 0.4)
_MILD = 0.4  # every second cooling has this share of the heat, which suits shops with few late jobs


def suits(graph: Graph) -> bool:
    setups = graph.shop.setups
    families = {family for setup in setups for family in (setup.before, setup.after)}
    return len({setup.machine for setup in setups}) * len(families) ** 2 <= _MOST_SETUP_CELLS


def improve(graph: Graph, start: Sequencing, floor: float, request: Request, listener: Listener) -> None:
    floor *= sum(graph.shop.measured) if graph.shop.objective.startswith("mean") else 1

    def rounds() -> Iterator[Sequencing | None]:
        for (excess, objective, _), found in _records(graph, start, request, listener):
            yield found
            if not excess and objective <= floor + TOLERANCE:
                return

    report(graph, rounds(), listener)


def _records(
    graph: Graph, start: Sequencing, request: Request, listener: Listener
) -> Iterator[tuple[Scores, Sequencing | None]]:
    """After each round, the best scores so far, and their schedule if it is new."""
    deadline = time.monotonic() + request.seconds
    from .arrays import data_of

    data, rng = data_of(graph), np.random.default_rng(request.seed)
    with ThreadPoolExecutor(request.workers) as pool:
        team = _Team(data, _mix(graph), pool, request.workers, rng)
        team.regroup(start)
        # The first call ever compiles it. CP-SAT has a turn meanwhile, so that a short time limit still buys something.
        stopgap = threading.Timer(_LOADING_SECONDS, exact.solve, (request._replace(seconds=10, workers=1), listener))
        stopgap.start()
        record, best = team.advance(0, 0.0)
        stopgap.cancel()
        yield record, None
        deadline, fruitless = max(deadline, time.monotonic() + request.seconds / 2), 0
        first, last = _HEAT.get(graph.shop.objective, _HEAT_OF_SUMS)
        heats = cycle([(first, last), (_MILD * first, _MILD * last)])
        while fruitless < _PATIENCE and time.monotonic() < deadline:
            fruitless += 1
            for scores, found in _cooling(team, best, next(heats), deadline):
                if better := scores < record:
                    fruitless = 0 if scores[:2] < record[:2] else fruitless
                    record, best = scores, found
                yield record, found if better else None


def _mix(graph: Graph) -> "Mix":
    from .steps import Mix

    if graph.shop.objective == "setup_time":
        return Mix(reinsert=0.05, reassign=0.3, batch=0.9)
    by_worst = graph.shop.objective in ("makespan", "max_tardiness")
    return Mix(reinsert=0.2 if by_worst else 0.4, reassign=0.4, batch=0.25 if graph.shop.setups else 0.02)


class _Team:
    def __init__(self, data: "Data", mix: "Mix", pool: ThreadPoolExecutor, size: int, rng: np.random.Generator) -> None:
        self.data, self._mix, self._pool, self._size, self._rng = data, mix, pool, size, rng

    def regroup(self, at: Sequencing) -> None:
        from .arrays import walk_of

        self._walks = [walk_of(self.data, at) for _ in range(self._size)]

    def advance(self, steps: int, heat: float) -> tuple[Scores, Sequencing]:
        """The best that any walk passes through in these steps, its start included."""
        from .steps import anneal

        records = [np.full(3, np.inf) for _ in self._walks]
        bests = [np.zeros((2, len(self.data.nodes)), int) for _ in self._walks]
        rounds = [
            self._pool.submit(
                anneal, self.data, *walk, self._mix, best, record, steps, heat, int(self._rng.integers(2**31))
            )
            for walk, best, record in zip(self._walks, bests, records)
        ]
        for done in rounds:
            done.result()
        scores, winner = min((tuple(record), number) for number, record in enumerate(records))
        return scores, Sequencing(*bests[winner].tolist())


def _cooling(
    team: _Team, start: Sequencing, heats: tuple[float, float], deadline: float
) -> Iterator[tuple[Scores, Sequencing]]:
    """It ends after its steps or at the deadline, whichever comes first."""
    count, weights = len(start.order), team.data.jobs["weight"]
    planned = _STEPS_PER_PAIR * count**2
    stride = max(10, min(_WORK_PER_ROUND // count, planned // 20))
    team.regroup(start)
    began = time.monotonic()
    yield team.advance(stride, 0.0)
    affordable = stride * (deadline - began) / max(1e-6, time.monotonic() - began)
    unit = team.data.typical * weights.sum() / max(1, np.count_nonzero(weights))
    unit *= min(1.0, max(0.0, affordable) / (_STEPS_TO_MELT * count))
    stops, steps, best = list(_REGROUP_AT), 0, None
    while (share := max(steps / planned, (time.monotonic() - began) / max(1e-6, deadline - began))) < 1:
        if best and stops and share >= stops[0]:
            team.regroup(best[1])
            stops.pop(0)
        yield (found := team.advance(stride, float(unit * heats[0] * (heats[1] / heats[0]) ** share)))
        steps += stride
        # What it passes while hot is little more than its start, which the walks should be free to leave behind.
        if share >= _REGROUP_AT[0] / 2 and (best is None or found[0] < best[0]):
            best = found
