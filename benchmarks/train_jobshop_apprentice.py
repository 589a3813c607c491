"""Remakes the built-in policy `jobshop-apprentice`, from generated shops alone.

A small network runs many times on a fresh random shop, drawing its picks. It is then moved towards the choices of
the best runs and away from those of the rest, and the next shop is drawn. No benchmark instance is ever seen.
"""

import argparse
import math
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

import simsched
from simsched.domains.jobshop import Job, Operation, Shop, ratios
from simsched.domains.jobshop.rollout import Weights
from simsched.domains.jobshop.sampling import Roller, makespans
from simsched.domains.jobshop.solving.sequences import flattened, simple_bound
from simsched.learning.explaining.fidelity import account_for
from simsched.learning.model.batch import Batch
from simsched.learning.model.encoding import FEASIBLE, Input, encode_table
from simsched.learning.model.file import Model, Training
from simsched.learning.model.likelihood import Lessons
from simsched.learning.model.rankers import Network
from simsched.learning.model.style import Style

SHIPPED = Path(__file__).parents[1] / "policies" / "jobshop-apprentice.json"
SIZES = (ratios.WIDTH, 32, 16, 1)
SHOPS_PER_STEP, RUNS_PER_SHOP = 2, 24
FLEXIBLE_SHARE = 0.25
FIRST_RATE, LAST_RATE = 4e-3, 1e-4
ELITISM = 1.0  # how sharply the best runs are favoured, per standard deviation of the makespan
SHARPNESS = 0.7  # the best of many runs wants bolder picks than training does; found on generated shops


def random_shop(rng: np.random.Generator) -> Shop:
    """Mostly of Taillard's kind; some flow-like, some flexible, some with other ranges of duration."""
    machines = int(rng.choice([5, 10, 15, 20], p=[0.08, 0.27, 0.4, 0.25]))
    crowding = rng.choice([0.8, 1, 1.3, 1.6, 2, 2.6, 3.4, 5], p=[0.05, 0.22, 0.22, 0.2, 0.15, 0.08, 0.05, 0.03])
    if rng.random() < FLEXIBLE_SHARE:
        machines = int(rng.integers(4, 16))
        jobs = flexible_jobs(rng, max(6, round(machines * crowding)), machines)
    else:
        jobs = classic_jobs(rng, max(6, round(machines * crowding)), machines)
    named = tuple(Job(str(number), tuple(map(Operation, steps))) for number, steps in enumerate(jobs))
    return Shop(name="shop", machines=tuple(map(str, range(machines))), jobs=named)


def classic_jobs(rng: np.random.Generator, count: int, machines: int) -> list[list[dict[str, float]]]:
    low, high = [(1, 99), (1, 20), (50, 100)][rng.choice(3, p=[0.86, 0.07, 0.07])]
    stages = np.array_split(np.arange(machines), rng.choice([1, 2, machines], p=[0.88, 0.09, 0.03]))
    routes = [np.concatenate([rng.permutation(stage) for stage in stages]).tolist() for _ in range(count)]
    return [[{str(machine): float(rng.integers(low, high + 1))} for machine in route] for route in routes]


def flexible_jobs(rng: np.random.Generator, count: int, machines: int) -> list[list[dict[str, float]]]:
    """Some machines are wanted more than others, and an operation may take as long on each of its machines."""
    low, high = [(1, 99), (1, 10), (5, 20)][rng.integers(3)]
    popularity = rng.dirichlet(np.full(machines, rng.choice([2, 20])))
    most, alike, steps = min(machines, rng.integers(2, 7)), rng.random() < 0.25, rng.integers(5, 13)

    def operation() -> dict[str, float]:
        able = sorted(rng.choice(machines, rng.integers(1, most + 1), replace=False, p=popularity).tolist())
        times = rng.integers(low, high + 1, len(able))
        return {str(machine): float(times[0 if alike else place]) for place, machine in enumerate(able)}

    return [[operation() for _ in range(steps + rng.integers(-1, 2))] for _ in range(count)]


def gradient(layers: list[np.ndarray], seed: list[int]) -> tuple[list[np.ndarray], int]:
    """Of the log-likelihood of each run's picks, weighted by how much better than average the run was."""
    rng = np.random.default_rng(seed)
    shop = random_shop(rng)
    roller = Roller(shop, Weights(layers[0], layers[1], layers[2][:-1, 0].copy()))
    log = np.empty(shop.operation_count * len(shop.jobs) * 8 * ratios.WIDTH, np.float32)
    lengths, runs = [], []
    for _ in range(RUNS_PER_SHOP):
        length, choices = roller.run(rng, 1.0, log)
        sizes, picks = roller.space.picks[:choices].T.copy()
        if length < math.inf and 0 < sizes.sum() * ratios.WIDTH <= len(log):
            lengths.append(length)
            runs.append((log[: sizes.sum() * ratios.WIDTH].reshape(-1, ratios.WIDTH).copy(), sizes, picks))
    totals = [np.zeros(layer.shape) for layer in layers]
    if len(set(lengths)) < 2:
        return totals, 0
    merit = np.exp(-ELITISM * (np.array(lengths) - min(lengths)) / np.std(lengths))
    small = [layer.astype(np.float32) for layer in layers]
    for weight, (x, sizes, picks) in zip(merit / merit.sum() - 1 / len(merit), runs):
        seen = [x]
        for layer in small[:-1]:
            seen.append(np.maximum(seen[-1] @ layer[:-1] + layer[-1], 0))
        batch = Batch(x, sizes)
        pull = -batch.softmax(seen[-1] @ small[-1][:-1, 0])
        pull[batch.starts + picks] += 1
        pull = (pull * weight / math.sqrt(len(sizes))).astype(np.float32)[:, None]
        for depth in reversed(range(len(layers))):
            totals[depth][:-1] += seen[depth].T @ pull
            totals[depth][-1] += np.ones(len(pull), np.float32) @ pull
            if depth:
                pull = pull.dot(small[depth][:-1].T) * (seen[depth] > 0)
    return totals, sum(len(sizes) for _, sizes, _ in runs)


def as_model(layers: list[np.ndarray], shops: int, decisions: int) -> Model:
    network = Network(tuple(tuple(map(tuple, layer.round(4).tolist())) for layer in layers))
    return Model(
        training=Training("self-improving network", shops * RUNS_PER_SHOP, decisions, 0, simsched.__version__),
        features=ratios.NAMES,
        inputs=(*(Input(name, context=name in ratios.SHARED) for name in ratios.NAMES), FEASIBLE),
        styles=(Style(ranker=network, ranks_blocked=True, sharpness=SHARPNESS),),
    )


def with_account(model: Model) -> Model:
    """So that `explain` has something to say."""
    demos = simsched.record(simsched.generate("jobshop", 8, jobs=20, machines=10), model)
    rows, ones = demos.starts + np.maximum(demos.chosen, 0), np.ones(len(demos))
    lessons = Lessons(encode_table(model.inputs, demos), rows, rows, ones, demos.episode_numbers, 0 * demos.sizes)
    return replace(
        model, styles=(replace(model.styles[0], account=account_for(model.styles[0], lessons, model.inputs)),)
    )


def report(model: Model, shops: list[Shop]) -> str:
    runs = np.array([np.array(makespans(s, model, 0, range(17))) / simple_bound(s, flattened(s)) - 1 for s in shops])
    return f"above a simple bound: {runs[:, 0].mean():.2%} in one pass, {runs.min(axis=1).mean():.2%} as best of 17"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=9000)
    parser.add_argument("--out", type=Path, default=SHIPPED)
    arguments = parser.parse_args()
    rng, began = np.random.default_rng(0), time.monotonic()
    layers = [
        np.vstack([rng.normal(0, inputs**-0.5, (inputs, units)), np.zeros(units)]) for inputs, units in pairwise(SIZES)
    ]
    means, squares = [0 * layer for layer in layers], [0 * layer for layer in layers]
    held_out = [s for jobs in (15, 20, 30, 50) for s in simsched.generate("jobshop", 12, 7, jobs=jobs, machines=15)]
    decisions = 0
    with ThreadPoolExecutor(SHOPS_PER_STEP) as pool, threadpool_limits(1):
        for step in range(1, arguments.steps + 1):
            found = list(pool.map(gradient, [layers] * SHOPS_PER_STEP, ([step, n] for n in range(SHOPS_PER_STEP))))
            decisions += sum(count for _, count in found)
            rate = LAST_RATE + (FIRST_RATE - LAST_RATE) * (1 - step / arguments.steps)
            for depth, layer in enumerate(layers):  # Adam
                slope = sum(totals[depth] for totals, _ in found)
                means[depth] += 0.1 * (slope - means[depth])
                squares[depth] += 0.005 * (slope**2 - squares[depth])
                layer += rate * means[depth] / (np.sqrt(squares[depth] / (1 - 0.995**step)) + 1e-9)
            if step % max(1, arguments.steps // 12) == 0:
                model = as_model(layers, step * SHOPS_PER_STEP, decisions)
                spent = f"{time.monotonic() - began:.0f} s ({time.process_time():.0f} s of CPU)"
                print(f"step {step}, {spent}, {report(model, held_out)}", flush=True)
    with_account(as_model(layers, arguments.steps * SHOPS_PER_STEP, decisions)).save(arguments.out)


if __name__ == "__main__":
    main()
