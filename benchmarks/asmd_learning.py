"""Learning the missile-defence game: the paper's leave-one-out study, and imitating the mock expert."""

import argparse
from collections.abc import Iterator
from itertools import count, islice
from statistics import mean, stdev
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest

import simsched
from simsched.data.demonstrations.dataset import Demonstrations, concatenate
from simsched.domains.asmd import Level
from simsched.policies.asmd_expert import expert, greedy
from simsched.policies.noisy import noisy

NOISES = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2)
PLAYERS = [*(noisy(expert, chance) for chance in NOISES), greedy, noisy(greedy, 0.05)]


class Played(NamedTuple):
    level: Level
    scores: list[float]  # by player
    clean_game: Demonstrations


def played_levels(seed: int) -> Iterator[Played]:
    """As in the paper, only levels on which some player kept the ship safe, with one such game from each."""
    rng = np.random.default_rng(seed)
    seeds = count(1000 * seed)
    for level in simsched.generate("asmd", count=1000, seed=seed):
        games = [(player, simsched.run(level, player, next(seeds))) for player in PLAYERS]
        if clean := [(player, game) for player, game in games if not game.metrics["impacts"]]:
            player, game = clean[rng.integers(len(clean))]
            yield Played(level, [game.objective for _, game in games], simsched.record(level, player, seed=game.seed))


def leave_one_out(learners: list[str], levels: int, seed: int) -> None:
    played = list(islice(played_levels(seed), levels))
    scores = [score for one in played for score in one.scores]
    print(f"\n{levels} levels, {len(scores)} games; players score {mean(scores):,.0f} ± {stdev(scores):,.0f}.\n")
    print("| learner | score | beats the mean player | binomial p | beats the mean of the eight best |")
    print("|---|---|---|---|---|")
    for learner in learners:
        own = []
        for held in played:
            model = simsched.train(concatenate([one.clean_game for one in played if one is not held]), learner)
            own.append(simsched.run(held.level, model).objective)
        wins, hard_wins = (
            sum(score > mean(sorted(one.scores)[-best:]) for score, one in zip(own, played))
            for best in (len(PLAYERS), 8)
        )
        p = binomtest(wins, levels, alternative="greater").pvalue
        row = f"{mean(own):,.0f} ± {stdev(own):,.0f} | {wins} of {levels} | {p:.2g} | {hard_wins} of {levels}"
        print(f"| {learner} | {row} |", flush=True)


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
    parser.add_argument("study", choices=["leave-one-out", "imitation"])
    parser.add_argument("--learners", nargs="+", default=["pairwise-tree", "auto"])
    parser.add_argument("--levels", type=int, default=16, help="for leave-one-out")
    parser.add_argument("--repeats", type=int, default=3, help="training sets, for imitation")
    parser.add_argument("--tests", type=int, default=200, help="new levels, for imitation")
    parser.add_argument("--seed", type=int, default=20)
    given = parser.parse_args()
    if given.study == "imitation":
        imitation(given.learners, given.repeats, given.tests, given.seed)
    else:
        leave_one_out(given.learners, given.levels, given.seed)


if __name__ == "__main__":
    main()
