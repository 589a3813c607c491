"""How much of the possible gain in weighted tardiness the search gets with few moves from a rule's plan.

The shops have 40 jobs of 5 operations on 8 machines. The possible gain is that of the best plan found with no limit on
moves. Moves are counted here, by code that the search does not share.
"""

import argparse
import math
import random
from statistics import fmean

import simsched
from simsched.core.costs import Costs, MoveCost
from simsched.core.exact import Request
from simsched.core.moves import positions_in
from simsched.core.schedule import Schedule, grouped
from simsched.domains.jobshop import Job, Operation, Shop
from simsched.domains.jobshop.checker import check
from simsched.domains.jobshop.solving import search

JOBS, STEPS, MACHINES = 40, 5, 8


def trial_shop(seed: int) -> Shop:
    rng, machines, jobs = random.Random(seed), tuple(f"M{number}" for number in range(MACHINES)), []
    for number in range(JOBS):
        operations = tuple(Operation({machine: rng.randint(1, 19)}) for machine in rng.sample(machines, STEPS))
        work, release = sum(sum(operation.machines.values()) for operation in operations), rng.randint(0, 150)
        due, weight = round(release + rng.uniform(1.5, 3.5) * work), rng.choices([1, 2, 4], [4, 4, 2])[0]
        jobs.append(Job(f"J{number}", operations, release, due, weight))
    return Shop(name=f"trial-{seed}", machines=machines, jobs=tuple(jobs), objective="weighted_tardiness")


def moves_between(old: Schedule, new: Schedule) -> int:
    """Counts the operations outside each machine's longest run in the old order, by the quadratic recurrence."""
    old_starts, moves = {entry.task: entry.start for entry in old}, 0
    for entries in grouped(new, "agent").values():
        runs: list[tuple[float, int]] = []
        for start in (old_starts[entry.task] for entry in entries):
            runs.append((start, 1 + max((length for earlier, length in runs if earlier < start), default=0)))
        moves += len(runs) - max(length for _, length in runs)
    return moves


class Best:
    """Keeps the least objective among the feasible schedules that are within the limit on moves."""

    def __init__(self, shop: Shop, plan: Schedule, limit: float) -> None:
        self.shop, self.plan, self.limit, self.objective = shop, plan, limit, math.inf

    def found(self, schedule: Schedule) -> None:
        if (verdict := check(self.shop, schedule)).valid and moves_between(self.plan, schedule) <= self.limit:
            self.objective = min(self.objective, verdict.objective)

    def proved(self, bound: float) -> None:
        pass


def searched(shop: Shop, plan: Schedule, limit: float, seconds: float, threads: int) -> float:
    costs = Costs(moves=MoveCost(positions_in(plan), math.inf, int(limit)) if limit < math.inf else None)
    search.improve(Request(shop, plan, seconds, 0, threads, 0, costs), best := Best(shop, plan, limit))
    return best.objective


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    effort, shares = (arguments.seconds, arguments.threads), {20: list[float](), 40: list[float]()}
    searched(shop := trial_shop(0), simsched.run(shop, "edd").schedule, 1, 0.1, 1)  # compiles, on a first use
    for shop in map(trial_shop, range(arguments.first_seed, arguments.first_seed + arguments.shops)):
        plans = {rule: simsched.run(shop, rule) for rule in ("fifo", "edd")}
        best = searched(shop, plans["edd"].schedule, math.inf, *effort)
        for rule, plan in plans.items():
            found = {limit: searched(shop, plan.schedule, limit, *effort) for limit in shares}
            for limit, objective in found.items():
                shares[limit].append((plan.objective - objective) / (plan.objective - min(best, *found.values())))
            gains = ", ".join(f"{limit} moves {found[limit]:g} ({shares[limit][-1]:.0%})" for limit in shares)
            print(f"{shop.name}: {rule} {plan.objective:g}, {gains}, no limit {best:g}", flush=True)
    print("mean share of the possible gain: " + ", ".join(f"{n} moves {fmean(own):.1%}" for n, own in shares.items()))


if __name__ == "__main__":
    main()
