"""Local search for shops: tabu walks side by side, each restarted from the best schedule when it stalls."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.exact import Ending, Listener, Request

from ..problem import Shop
from .sequences import Flat, Sequencing, flattened, schedule_of, sequencing_of, simple_bound

if TYPE_CHECKING:
    from .tabu import Data, State

_MOST_SETUP_CELLS = 5_000_000
_WORK_PER_ROUND = 2_000_000  # steps times operations between two reports: some hundredths of a second
_STEPS_TO_RESTART = 40_000


def improve(request: Request, listener: Listener) -> Ending:
    shop, operations = request.problem, flattened(request.problem)
    listener.proved(floor := _whole_if_all_are(simple_bound(shop, operations), shop, operations))
    families = {family: n for n, family in enumerate(dict.fromkeys(operation.family for operation in operations))}
    if shop.setups and len(shop.machines) * len(families) ** 2 > _MOST_SETUP_CELLS:
        return "stopped"
    from . import tabu

    data = _data(shop, operations, families)
    best = sequencing_of(shop, operations, request.start or ())
    listener.found(schedule_of(shop, operations, best))
    walks = [_state(shop, operations, best) for _ in range(request.workers)]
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
                best = Sequencing(*keepers[winner].tolist())
                listener.found(schedule_of(shop, operations, best))
            elif step - restarted_at > _STEPS_TO_RESTART:
                # One walk in two wanders on, in case the best schedule lies in a poor valley.
                walks[::2], restarted_at = [_state(shop, operations, best) for _ in walks[::2]], step
    return "stopped"


def _whole_if_all_are(bound: float, shop: Shop, operations: list[Flat]) -> float:
    times = [job.release for job in shop.jobs] + [setup.time for setup in shop.setups]
    times += [duration for operation in operations for duration in operation.durations.values()]
    return float(math.ceil(bound - 1e-9)) if all(float(value).is_integer() for value in times) else bound


def _data(shop: Shop, operations: list[Flat], families: dict[str, int]) -> "Data":
    from .tabu import NONE, Data

    setups = np.zeros((len(shop.machines), len(families), len(families)) if shop.setups else (0, 0, 0))
    for setup in sorted(shop.setups, key=lambda setup: bool(setup.machine)):  # a machine's own comes last, and wins
        machines = shop.machines.index(setup.machine) if setup.machine else slice(None)
        setups[machines, families[setup.before], families[setup.after]] = setup.time
    return Data(
        np.array([n - 1 if operation.step else NONE for n, operation in enumerate(operations)]),
        np.array([NONE if operation.last else n + 1 for n, operation in enumerate(operations)]),
        np.array([shop.jobs[operation.job].release for operation in operations], float),
        np.array([0, *accumulate(len(operation.durations) for operation in operations)]),
        np.array([machine for operation in operations for machine in operation.durations]),
        np.array([duration for operation in operations for duration in operation.durations.values()], float),
        np.array([families[operation.family] for operation in operations]),
        setups,
    )


def _state(shop: Shop, operations: list[Flat], sequencing: Sequencing) -> "State":
    from .tabu import AFTER, BEFORE, MACHINE, NONE, TABU_SLOTS, State

    count = len(operations)
    links, first = np.full((3, count), NONE), np.full(len(shop.machines), NONE)
    links[MACHINE] = sequencing.machines
    for n in reversed(sequencing.order):
        machine = sequencing.machines[n]
        if (after := first[machine]) != NONE:
            links[AFTER, n], links[BEFORE, after] = after, n
        first[machine] = n
    duration = np.array([o.durations[machine] for o, machine in zip(operations, sequencing.machines)], float)
    head, tail, trial = np.zeros(count), np.zeros(count), np.zeros(count)
    order, scratch = np.zeros(count, int), np.zeros(count, int)
    path, moves, values = np.zeros(count, int), np.zeros((8 * count + 1, 4), int), np.zeros(8 * count + 1)
    return State(
        links, first, duration, head, tail, order, scratch, trial, path, moves, values, np.zeros(TABU_SLOTS, int)
    )
