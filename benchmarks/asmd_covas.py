"""COVAS against the cold solver in the missile-defence game, trained on 10 missiles only. Run it on a quiet machine.

The larger levels are resampled from 10-missile ones. Times are those of `simsched.optimize`, so they include the seed,
starting the solver's process and building the model. A run that misses a mark counts as the time limit.
"""

import argparse
from statistics import geometric_mean, median

import simsched
from simsched.solving.result import Optimization

GAP = 0.001  # the paper's
PAPER = {10: 4.6, 15: 7.9, 20: 9.5}


def time_to(result: Optimization, score: float, limit: float) -> float:
    return next((seconds for seconds, objective in result.trace if objective >= score), limit)


def time_to_proof(result: Optimization, limit: float) -> float:
    pairs = ((max(found, proved), score, bound) for found, score in result.trace for proved, bound in result.bounds)
    return min((seconds for seconds, score, bound in pairs if bound - score <= GAP * abs(score)), default=limit)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--levels", type=int, default=12, help="of each size")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--learner", default="auto")
    parser.add_argument("--solver", choices=["cpsat", "scip"])
    parser.add_argument("--jobs", type=int, default=0)
    parser.add_argument("--seed", type=int, default=40)
    given = parser.parse_args()
    limit = given.time_limit
    demos = simsched.record(simsched.generate("asmd", count=15, seed=given.seed, missiles=10), "expert")
    model = simsched.train(demos, given.learner)
    print("Cold time over COVAS time, as a geometric mean; in brackets, the median seconds cold and with COVAS.\n")
    print("| missiles | to prove the optimum | the paper | to find it | to beat the demonstrator | both proved |")
    print("|---|---|---|---|---|---|")
    for missiles, aim in PAPER.items():
        settings = {"missiles": missiles, "resample": 10 if missiles > 10 else 0}
        proofs, finds, beats = [], [], []
        for level in simsched.generate("asmd", count=given.levels, seed=given.seed + 1, **settings):
            runs = [
                simsched.optimize(level, policy, limit, cold=not policy, gap=GAP, solver=given.solver, jobs=given.jobs)
                for policy in (None, model)
            ]
            best, demonstrated = max(run.trace[-1][1] for run in runs if run.trace), simsched.run(level, "expert")
            proofs.append([time_to_proof(run, limit) for run in runs])
            finds.append([time_to(run, best - GAP * abs(best), limit) for run in runs])
            if best > demonstrated.objective:
                beats.append([time_to(run, demonstrated.objective + 1, limit) for run in runs])
        proved = f"{sum(max(pair) < limit for pair in proofs)} of {given.levels}"
        print(f"| {missiles} | {cell(proofs)} | {aim} | {cell(finds)} | {cell(beats)} | {proved} |", flush=True)


def cell(pairs: list[list[float]]) -> str:
    if not pairs:
        return "-"
    cold, seeded = (median(times) for times in zip(*pairs))
    return f"{geometric_mean(a / b for a, b in pairs):.1f} ({cold:.2f}, {seeded:.2f})"


if __name__ == "__main__":
    main()
