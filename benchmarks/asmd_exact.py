"""The exact model of the missile-defence game: agreement with the simulation, hardness of levels, solvers."""

import argparse
import time
from statistics import geometric_mean, mean

import numpy as np
from msgspec.structs import replace

import simsched
from simsched.core.decision import Answer, Decision, Policy
from simsched.core.exact import Request
from simsched.core.schedule import Schedule
from simsched.domains.asmd import DOMAIN, Level

Timetable = list[tuple[int, str, str]]  # time, type of decoy, location


class Solved:
    """A solve on one core, in this process. The bound is the model's own objective once the gap is closed."""

    def __init__(self, level: Level, solver: str, gap: float, start: Schedule | None = None) -> None:
        self.plan: Schedule = ()
        self.level, self.score, self.bound = level, -np.inf, np.inf
        began = time.process_time()
        DOMAIN.solvers[solver](Request(level, start, 120, gap, 1, 0), self)
        self.seconds = time.process_time() - began

    def found(self, schedule: Schedule) -> None:
        if (score := simsched.check(self.level, schedule).objective) > self.score:
            self.plan, self.score = schedule, score

    def proved(self, bound: float) -> None:
        self.bound = min(self.bound, bound)


def agreement(count: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    same = beaten = with_impact = 0
    for number in range(count):
        shape = {"missiles": rng.integers(1, 7), "spacing": rng.choice([3, 12, 30])}
        (level,) = simsched.generate("asmd", count=1, seed=1000 * seed + number, **shape)
        level = replace(level, decoys=tuple(replace(decoy, stock=int(rng.integers(3))) for decoy in level.decoys))
        solved = Solved(level, list(DOMAIN.solvers)[number % 2], 0.0)
        replayed = simsched.run(level, DOMAIN.follow(level, solved.plan))
        same += replayed.objective == solved.bound and not replayed.violations
        with_impact += replayed.metrics["impacts"] > 0
        beaten += any(simsched.run(level, name).objective > solved.bound for name in ("expert", "greedy", "random"))
    print("| levels | replay scores the proven optimum | a policy scores more | the optimum has an impact |")
    print(f"|---|---|---|---|\n| {count} | {same} | {beaten} | {with_impact} |")


def fixed(timetable: Timetable) -> Policy:
    """Each deployment is made at the first chance from its time on, whatever the missiles do."""

    def decide(decision: Decision) -> Answer:
        pending = decision.memory.setdefault("pending", sorted(timetable))
        for item in (item for item in pending if item[0] <= decision.time):
            for index, action in enumerate(decision.actions):
                if action.resource == item[2] and action.agent == item[1] and decision.feasible[index]:
                    pending.remove(item)
                    return index
        return None

    return decide


def best_opening(levels: list[Level], tries: int, rng: np.random.Generator) -> Policy:
    """Hill-climbs one timetable for the whole stock."""

    def drawn(decoy: str) -> tuple[int, str, str]:
        return int(rng.integers(levels[0].end)), decoy, levels[0].locations[rng.integers(len(levels[0].locations))].name

    timetable, best = [drawn(decoy.name) for decoy in levels[0].decoys for _ in range(decoy.stock)], -np.inf
    for _ in range(tries):
        changed = rng.integers(len(timetable))
        trial = [drawn(item[1]) if place == changed else item for place, item in enumerate(timetable)]
        if (score := mean(simsched.run(level, fixed(trial)).objective for level in levels)) > best:
            timetable, best = trial, score
    return fixed(timetable)


def hardness(count: int, seed: int) -> None:
    levels = simsched.generate("asmd", count=count, seed=seed)
    optima = [Solved(level, "cpsat", 0.001) for level in levels]
    opening = best_opening(simsched.generate("asmd", count=30, seed=seed + 1), 200, np.random.default_rng(seed))
    policies = {"expert": "expert", "greedy": "greedy", "best fixed opening": opening, "launch everything": "random"}
    games = {"solver": [simsched.check(one.level, one.plan) for one in optima]}
    games |= {name: [simsched.run(level, policy) for level in levels] for name, policy in policies.items()}
    print(f"| player | mean score | share of the optimum | clean games of {count} |\n|---|---|---|---|")
    for name, own in games.items():
        score, clean = mean(game.objective for game in own), sum(not game.metrics["impacts"] for game in own)
        print(f"| {name} | {score:,.0f} | {score / mean(one.score for one in optima):.0%} | {clean} |")


def solvers(count: int, seed: int) -> None:
    print("| missiles | SCIP over CP-SAT, cold | CP-SAT cold over seeded |\n|---|---|---|")
    for missiles in (10, 15, 20):
        times = []
        for level in simsched.generate("asmd", count, seed, missiles=missiles, resample=10 * (missiles > 10)):
            runs = (("scip", None), ("cpsat", None), ("cpsat", simsched.run(level, "expert").schedule))
            times.append([Solved(level, solver, 0.001, start).seconds for solver, start in runs])
        scip, cold, seeded = map(geometric_mean, zip(*times))
        print(f"| {missiles} | {scip / cold:.1f} | {cold / seeded:.1f} |", flush=True)


def main() -> None:
    studies = {"agreement": (agreement, 200), "hardness": (hardness, 30), "solvers": (solvers, 4)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--levels", type=int)
    parser.add_argument("--seed", type=int, default=30)
    given = parser.parse_args()
    study, levels = studies[given.study]
    study(given.levels or levels, given.seed)


if __name__ == "__main__":
    main()
