"""Learn from Solomon's best-known routes, and route instances that were not learned from.

Every third instance, by name, is kept for the test. --validate leaves those alone and cross-validates among the rest,
which is how the features were chosen. --all-folds lets each third be the test in turn.
"""

import argparse
from pathlib import Path
from statistics import fmean

import simsched


def earliest_start(decision):
    return int(decision.column("starts_in").argmin())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="Solomon instances, each with its .sol file")
    parser.add_argument("--validate", action="store_true")
    parser.add_argument("--all-folds", action="store_true")
    arguments = parser.parse_args()
    problems = simsched.load_all(arguments.folder)
    if arguments.validate:
        problems = [problem for place, problem in enumerate(problems) if place % 3 != 2]
    episodes = {"apprentice": [], "nearest": [], "earliest start": []}
    for fold in range(3) if arguments.validate or arguments.all_folds else [2]:
        seen = [problem for place, problem in enumerate(problems) if place % 3 != fold]
        model = simsched.train(simsched.record(seen, schedules=arguments.folder))
        for name, policy in zip(episodes, (model, "nearest", earliest_start)):
            episodes[name] += [simsched.run(problem, policy) for problem in problems[fold::3]]
    best = {p.name: simsched.check(p, arguments.folder / f"{p.name}.sol").objective for p in problems}
    print("| policy | instances | every customer served | mean above best known | worst | most vehicles |")
    print("|---|---|---|---|---|---|")
    for name, runs in episodes.items():
        gaps = [run.objective / best[run.problem.name] - 1 for run in runs]
        served, vehicles = sum(run.verdict.valid for run in runs), max(run.metrics["agents_used"] for run in runs)
        print(f"| {name} | {len(runs)} | {served} | {fmean(gaps):.1%} | {max(gaps):.1%} | {vehicles} |")


if __name__ == "__main__":
    main()
