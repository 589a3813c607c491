"""Imitating the mock expert in the missile-defence game. `simsched paper` has the paper's own study."""

import argparse
from statistics import mean

import simsched


def imitation(learners: list[str], repeats: int, tests: int, seed: int) -> None:
    levels = simsched.generate("asmd", count=tests, seed=seed + 500)
    target = mean(simsched.run(level, "expert").objective for level in levels)
    print(f"\nTrained on 15 games; on {tests} new levels the expert scores {target:,.0f}.\n")
    print("| learner | against the expert, for each training set | self-defeating deployments |\n|---|---|---|")
    for learner in learners:
        differences, self_defeating, deployments = [], 0.0, 0.0
        for repeat in range(1, repeats + 1):
            demos = simsched.record(simsched.generate("asmd", count=15, seed=seed + repeat), "expert")
            model = simsched.train(demos, learner)
            games = [simsched.run(level, model) for level in levels]
            differences.append(f"{mean(game.objective for game in games) / target - 1:+.1%}")
            self_defeating += sum(game.metrics["self_defeating"] for game in games)
            deployments += sum(game.metrics["deployments"] for game in games)
        print(f"| {learner} | {', '.join(differences)} | {self_defeating:.0f} of {deployments:,.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--learners", nargs="+", default=["pairwise-tree", "auto"])
    parser.add_argument("--repeats", type=int, default=3, help="training sets")
    parser.add_argument("--tests", type=int, default=200, help="new levels")
    parser.add_argument("--seed", type=int, default=20)
    given = parser.parse_args()
    imitation(given.learners, given.repeats, given.tests, given.seed)


if __name__ == "__main__":
    main()
