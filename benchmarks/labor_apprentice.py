"""Train an apprentice on the labor floor's mock expert, then judge its advice and its cost on new runs."""

import argparse
import time

import numpy as np

import simsched
from simsched.studies.comparison.statistics import mean_and_interval

NEW_SEEDS = 100_000  # apart from those of the demonstrations


def with_interval(values: np.ndarray) -> str:
    mean, interval = mean_and_interval(values.tolist())
    return f"{mean:.1f} ({interval[0]:.1f} to {interval[1]:.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=10, help="of demonstrations")
    parser.add_argument("--runs", type=int, default=50, help="new runs for the cost")
    parser.add_argument("--shadowed", type=int, default=10, help="new runs for the advice")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    demonstrations = simsched.record("labor", "expert", seed=arguments.seed, episodes=arguments.episodes)
    started = time.process_time()
    model = simsched.train(demonstrations)
    print(f"Trained on {len(demonstrations):,} decisions in {time.process_time() - started:.0f} s of CPU.", flush=True)

    first = NEW_SEEDS + arguments.seed
    moments = [
        m for n in range(arguments.shadowed) for m in simsched.shadow("labor", model, "expert", first + n).moments
    ]
    placings = [moment for moment in moments if moment.done and moment.done.resource]
    print("\n| first advice | decisions | the expert's choice, or identical to it |\n|---|---|---|")
    for name, part in (("all", moments), ("beds and staff", placings)):
        print(f"| {name} | {len(part):,} | {np.mean([moment.agreed for moment in part]):.1%} |", flush=True)

    policies = {"expert": "expert", "apprentice": model, "fifo": "fifo", "random": "random"}
    runs = {name: [simsched.run("labor", p, first + n) for n in range(arguments.runs)] for name, p in policies.items()}
    costs = {name: np.array([run.objective for run in found]) for name, found in runs.items()}
    for name in ("expert", "apprentice"):
        used = {kind: sum(run.metrics[kind] for run in runs[name]) for kind in ("accelerations", "cancellations")}
        print(name, used)
    print("\n| policy | mean cost | against the expert | saved on fifo | saved on random |\n|---|---|---|---|---|")
    for name, cost in costs.items():
        saved = [with_interval(costs[other] - cost) if other != name else "" for other in ("fifo", "random")]
        against = cost.mean() / costs["expert"].mean() - 1
        print(f"| {name} | {with_interval(cost)} | {against:+.1%} | {' | '.join(saved)} |")


if __name__ == "__main__":
    main()
