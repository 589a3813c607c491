"""Any costs under any constraints: annealing walks side by side, which regroup at the best as they cool.

Importing this loads Numba.
"""

import math
import threading
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from simsched.core.exact import Listener, Request
from simsched.core.schedule import Schedule
from simsched.solving.driver import Attempt, Score, Scored, drive, temperature

from ...costs.goal import Goal
from ...graph import Graph
from .. import exact
from ..sequences import Sequencing, schedule_of
from . import regimes
from .arrays import choices_of, data_of, rows_of, sequencing_in, walker_at
from .prices import prices_of
from .regimes import Regime
from .steps import Walker, anneal

Found = Scored[np.ndarray]  # a schedule as a walker keeps it

_WORK_PER_ROUND = 4_000_000  # steps times operations between two looks at the clock: some hundredths of a second
_LEAST_ROUNDS = 20  # in a cooling, for each aim up to three
_STEPS_PER_PAIR = 30  # of operations, in a whole cooling
_STEPS_TO_MELT = 1_000  # for each operation; with fewer, a walk could not recover from the full temperature
_LEAST_STEPS_TO_ADAPT = 10_000  # in a cooling whose multipliers must first find their level
_ADAPTATION = 8_000.0  # a multiplier changes by this over the cooling's steps at a time: 250 e-folds in all
_FASTEST_ADAPTATION = 0.1
_REGROUP_AT = (0.6, 0.75, 0.9)  # shares of a cooling
_LOADING_SECONDS = 3.0  # enough to load the compiled code from its cache
_STOPGAP_SECONDS = 10.0  # less than compiling takes
_PATIENCE = 6  # coolings in a row that find nothing better; then the time is better spent on the proof
_TIE_SHARE = 0.05  # of the time is kept for the search for earlier work, which also gets any that is left over
_TIE_PATIENCE = 2


class Annealing:
    """One goal on one shop, as arrays."""

    def __init__(self, graph: Graph, goal: Goal) -> None:
        self._graph, self._goal, self._choices = graph, goal, choices_of(graph, goal)
        self.data = data_of(graph, goal, self._choices)
        self._prices = prices_of(graph, goal, self.data, self._choices)
        self.regime = regimes.for_cost(graph, goal, self.data)

    def scored(self, schedule: np.ndarray, steps: int = 0) -> Found:
        """Scores a schedule, after some steps that take only changes for the better."""
        walker, regime = walker_at(self.data, schedule, self.regime.multipliers), self.regime
        anneal(self.data, self._prices, regime.steering, regime.aims[0].mix, walker, steps, 0.0, 0)
        return _best_of([walker])

    def schedule(self, schedule: np.ndarray) -> Schedule:
        return schedule_of(self._graph, sequencing_in(schedule, self._choices), not self._goal.prices_order)

    def cooling(self, regime: Regime, start: Found, attempt: Attempt) -> Iterator[Found]:
        """Yields the best of each round. It ends after its steps or at the deadline, whichever comes first."""
        count = len(self.data.nodes)
        planned = max(_STEPS_PER_PAIR * count**2, _LEAST_STEPS_TO_ADAPT * regime.adapts)
        stride = max(10, min(_WORK_PER_ROUND // count, planned // (_LEAST_ROUNDS * min(3, len(regime.aims)))))
        walkers = [walker_at(self.data, start.plan, regime.multipliers) for _ in range(attempt.workers)]
        steering = regime.steering

        def advance(steps: int, degrees: float) -> Found:
            aim = regime.aims[attempt.rng.choice(len(regime.aims), p=regime.chances)]
            work = partial(anneal, aim.data, self._prices, steering, aim.mix)
            attempt.side_by_side(lambda walker, seed: work(walker, steps, degrees, seed), walkers)
            return _best_of(walkers)

        began = time.monotonic()
        found = advance(trial := max(10, stride // 4), 0.0)
        affordable = max(1.0, trial * attempt.seconds_left / max(1e-6, time.monotonic() - began))
        yield found
        # A short cooling cannot afford to melt the start, and needs shorter rounds to cool smoothly.
        warmth = min(1.0, affordable / (_STEPS_TO_MELT * count))
        stride = max(10, min(stride, int(affordable) // _LEAST_ROUNDS))
        adaptation = math.exp(min(_FASTEST_ADAPTATION, _ADAPTATION / min(planned, affordable)))
        steering = steering._replace(adaptation=adaptation, coldest_in_objective=warmth * steering.coldest_in_objective)
        hottest, coldest = regime.temperatures[attempt.number % len(regime.temperatures)]
        stops, steps, best = list(_REGROUP_AT), 0, None
        while (progress := attempt.progress(steps, planned)) < 1:
            if best and stops and progress >= stops[0]:
                walkers = [walker_at(self.data, best.plan, walker.multipliers) for walker in walkers]
                stops.pop(0)
            yield (found := advance(stride, warmth * temperature(hottest, coldest, progress)))
            steps += stride
            # What it passes while hot is little more than its start, which the walks should be free to leave behind.
            if progress >= _REGROUP_AT[0] / 2 and (best is None or found.score < best.score):
                best = found


def _best_of(walkers: list[Walker]) -> Found:
    best = min(walkers, key=lambda walker: walker.record.tolist())
    excess, cost, *ties = best.record.tolist()
    return Scored(Score(excess, cost, tuple(ties)), best.best.copy())


def improve(graph: Graph, goal: Goal, start: Sequencing, floor: float, request: Request, listener: Listener) -> None:
    """Lowers the goal's cost as far as `floor`, and then brings work forward at no higher cost."""
    deadline, annealing = time.monotonic() + request.seconds, Annealing(graph, goal)
    best = rows_of(start, annealing.data)

    def first() -> Found:
        # The first call ever compiles the search. CP-SAT has a turn meanwhile, so that a short limit buys something.
        turn = request._replace(seconds=_STOPGAP_SECONDS, workers=1)
        stopgap = threading.Timer(_LOADING_SECONDS, exact.solve, (turn, listener))
        if not request.costs.kinds:
            stopgap.start()
        found = annealing.scored(best)
        stopgap.cancel()
        return found

    def reported(schedule: np.ndarray) -> Schedule:
        nonlocal best
        return annealing.schedule(best := schedule)

    for_cost = request._replace(seconds=(1 - _TIE_SHARE) * request.seconds)
    cooling = partial(annealing.cooling, annealing.regime)
    drive(for_cost, listener, first, cooling, reported, patience=_PATIENCE, floor=floor)
    if not (found := annealing.scored(best)).score.excess:
        for_ties = request._replace(seconds=max(deadline - time.monotonic(), _TIE_SHARE * request.seconds))
        cooling = partial(annealing.cooling, regimes.for_earlier_work(graph, goal, annealing.data, found.score.cost))
        drive(for_ties, listener, lambda: found, cooling, reported, patience=_TIE_PATIENCE)
