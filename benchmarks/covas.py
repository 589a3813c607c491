"""Seeded against cold starts of the exact solver, at equal total time. Run it on an otherwise idle machine.

The seed's time and the solver's start-up count in every figure.
"""

import argparse
import math
from statistics import fmean
from typing import Any, NamedTuple

from common import best_known, geometric_mean, parser_for, print_table, sweep
from shops import peer

import simsched

LARGE = [f"ta{n}1" for n in range(8)]
SMALL = ["ft06", "la01", "la03", "la06", "la11", "la16", "la18", "la20", "abz6", "orb02", "orb05"]


class Run(NamedTuple):
    problem: str  # a name, a path, or "vrptw TASKS POSITION"
    start: str  # "cold", or a policy
    seconds: float
    seed: int
    local_search: bool = True


def problem_of(name: str) -> Any:
    if not name.startswith("vrptw "):
        return simsched.load(name)
    tasks, position = map(int, name.split()[1:])
    return simsched.generate("vrptw", position + 1, 77, tasks=tasks, agents=max(2, tasks // 20))[position]


def solve(run: Run, model: Any = None) -> dict[str, Any]:
    policy = None if run.start == "cold" else model if run.start == "apprentice" else run.start
    options = {"cold": policy is None, "seed": run.seed, "local_search": run.local_search}
    return simsched.optimize(problem_of(run.problem), policy, run.seconds, **options).to_dict()


def solved(name: str, runs: list[Run], arguments: argparse.Namespace, model: Any = None) -> dict[tuple, list[dict]]:
    grouped: dict[tuple, list[dict]] = {}
    for run, result in zip(runs, sweep(f"covas-{name}", lambda run: solve(run, model), runs, arguments, timed=True)):
        grouped.setdefault((run.problem, run.start, run.local_search), []).append(result)
    return grouped


def reached(result: dict[str, Any]) -> float:
    return result["trace"][-1][1] if result["trace"] else math.inf


def speed_up(cold: list[dict], seeded: list[dict], seconds: float) -> float:
    """How many times sooner the seeded run had the cold run's final objective. If it never did, it gets the limit."""

    def first_at(result: dict, target: float) -> float:
        return next((time for time, value in result["trace"] if value <= target), seconds)

    return geometric_mean(first_at(c, reached(c)) / first_at(s, reached(c)) for c, s in zip(cold, seeded))


def after(stage: str, result: dict[str, Any]) -> float:
    order = ["policy", "sampling", "local search"]
    upto = order[: order.index(stage) + 1]
    return min((v for (_, v), found_by in zip(result["trace"], result["stages"]) if found_by in upto), default=math.inf)


def large(arguments: argparse.Namespace) -> None:
    seconds, best, starts = arguments.seconds, best_known(arguments.data), ("cold", *arguments.policies)
    names = arguments.shops
    simsched.optimize("ta11", time_limit=2 * seconds, gap=0.3)  # compiles the local search, if this is its first use
    found = solved(
        "large", [Run(n, s, seconds, seed) for seed in range(arguments.seeds) for n in names for s in starts], arguments
    )
    columns = {start: [fmean(map(reached, found[name, start, True])) for name in names] for start in starts}
    for stage in ("policy", "sampling", "local search"):
        columns[f"{starts[-1]}, after {stage}"] = [
            fmean(after(stage, r) for r in found[n, starts[-1], True]) for n in names
        ]
    if arguments.pyjobshop:
        columns["PyJobShop"] = sweep(
            "covas-peer",
            lambda n: peer(arguments.pyjobshop, simsched.load(n), seconds)[0],
            names,
            arguments,
            timed=True,
        )
    gaps = {label: [value / best[name] - 1 for name, value in zip(names, values)] for label, values in columns.items()}
    rows = [[label, *(f"{gap:.1%}" for gap in (*values, fmean(values)))] for label, values in gaps.items()]
    print_table(
        f"Above best known after {seconds:g} s, mean of {arguments.seeds} seeds", ["start", *names, "mean"], rows
    )
    ratios = {s: [speed_up(found[n, "cold", True], found[n, s, True], seconds) for n in names] for s in starts[1:]}
    rows = [[start, *(f"{r:.1f}" for r in (*values, geometric_mean(values)))] for start, values in ratios.items()]
    print_table("Times sooner at the cold solver's result", ["seed", *names, "geometric mean"], rows)


def small(arguments: argparse.Namespace) -> None:
    paths = [str(arguments.data / "jobshop" / "standard" / name) for name in SMALL]
    starts = ("cold", "mwkr", "jobshop-apprentice")
    found = solved(
        "small", [Run(p, s, 120, seed) for seed in range(arguments.seeds) for p in paths for s in starts], arguments
    )
    seconds = {s: [geometric_mean(r["seconds"] for r in found[p, s, True]) for p in paths] for s in starts}
    ratios = {start: [own / cold for own, cold in zip(seconds[start], seconds["cold"])] for start in starts[1:]}
    rows = [["cold, in s", *(f"{s:.1f}" for s in seconds["cold"]), ""]]
    rows += [[start, *(f"{r:.2f}" for r in (*values, geometric_mean(values)))] for start, values in ratios.items()]
    print_table("Time to a proof over the cold solver's", ["seed", *SMALL, "geometric mean"], rows)


def routing(arguments: argparse.Namespace) -> None:
    seconds, starts = arguments.routing_seconds, ("cold", "nearest", "apprentice")
    model = simsched.train(simsched.record("vrptw", "expert", episodes=15), "rules")
    simsched.optimize(problem_of("vrptw 130 0"), time_limit=seconds, gap=0.9)  # compiles the local search
    names = {tasks: [f"vrptw {tasks} {position}" for position in range(3)] for tasks in (20, 50, 100)}
    runs = [
        Run(n, s, seconds, seed)
        for seed in range(arguments.seeds)
        for some in names.values()
        for n in some
        for s in starts
    ]
    found, rows = solved("routing", runs, arguments, model), []
    for tasks, some in names.items():
        cold = [r for name in some for r in found[name, "cold", True]]
        for start in starts:
            own = [r for name in some for r in found[name, start, True]]
            feasible = [r for r in own if r["trace"]]
            gaps = [1 if r["gap"] is None else r["gap"] for r in feasible]
            row = [tasks, start, f"{len(feasible)} of {len(own)}", sum(r["status"] == "optimal" for r in own)]
            row += [f"{fmean(map(reached, feasible)):.1f}", f"{fmean(gaps):.1%}"] if feasible else ["-", "-"]
            rows.append([*row, "" if start == "cold" else f"{speed_up(cold, own, seconds):.1f}"])
    header = ["tasks", "start", "feasible", "proved", "mean makespan", "gap to bound", "times sooner"]
    print_table(f"VRPTW-TDR after {seconds:g} s, one problem of each type", header, rows)


def main() -> None:
    parts = {part.__name__: part for part in (large, small, routing)}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--shops", nargs="+", default=LARGE, help="the large ones")
    parser.add_argument("--policies", nargs="+", default=["mwkr", "jobshop-apprentice"], help="their seeds")
    parser.add_argument("--routing-seconds", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=3, help="solver seeds")
    parser.add_argument("--pyjobshop", metavar="PYTHON", help="an interpreter that has PyJobShop")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
