"""`optimize` on shops with due dates and constraints, against PyJobShop and published optima.

`small` and `sums` need no clock, and take their shops from the tests. Run the others on an otherwise idle machine.
"""

import argparse
import json
import math
import runpy
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import msgspec
from common import geometric_mean, parser_for

import simsched
from simsched.domains.jobshop import Job, Shop
from simsched.solving.result import Optimization

THREADS = 2
RULES = ("fifo", "spt", "lpt", "edd", "mwkr", "mopnr", "nearest", "cr", "slack", "mdd", "wspt", "atc", "covert", "winq")
RULES += ("2pt+winq+npt", "hildebrandt", "ferreira", "random", "expert")
SINGER_PINEDO = [("la21", 1.3, 463), ("la17", 1.5, 260), ("la24", 1.5, 82), ("ft10", 1.6, 141), ("orb04", 1.6, 66)]
TAILLARD = ["ta11", "ta31", "ta12", "ta32", "ta13", "ta33", "ta14", "ta34"]  # 20 x 15 and 30 x 15 by turns


def peer_results(python: str, shops: list[Shop], seconds: float, threads: int) -> list[tuple[float | None, bool]]:
    lines = b"\n".join(msgspec.json.encode([shop, seconds, threads]) for shop in shops)
    done = subprocess.run(
        [python, Path(__file__).with_name("shop_peer.py")], input=lines, stdout=subprocess.PIPE, check=True
    )
    return [tuple(json.loads(line)) for line in done.stdout.splitlines()]


def peer(python: str, shop: Shop, seconds: float) -> tuple[float, bool]:
    value, proved = peer_results(python, [shop], seconds, THREADS)[0]
    return math.inf if value is None else value, proved


def with_due_dates(shop: Shop, factor: float, count: int | None = None) -> Shop:
    """Singer and Pinedo's recipe."""
    chosen, jobs = shop.jobs[:count], []
    for place, job in enumerate(chosen):
        work = sum(duration for operation in job.operations for duration in operation.machines.values())
        weight = 4 if place < 0.2 * len(chosen) else 2 if place < 0.8 * len(chosen) else 1
        jobs.append(Job(job.name, job.operations, 0, math.floor(factor * work + 1e-9), weight))
    return Shop(name=shop.name, machines=shop.machines, jobs=tuple(jobs), objective="weighted_tardiness")


def ours(shop: Shop, seconds: float) -> Optimization:
    return simsched.optimize(shop, time_limit=seconds, gap=0, jobs=THREADS)


def optima(arguments: argparse.Namespace) -> None:
    standard = arguments.data / "jobshop" / "standard"
    cases = [(with_due_dates(simsched.load(standard / name), f, 10), known) for name, f, known in SINGER_PINEDO]
    for shop, known in [*cases, (simsched.load(arguments.data / "assembly" / "DAFJS01.txt"), 257)]:
        result = ours(shop, arguments.seconds)
        found = f"{result.objective:g} at {result.to_dict()['trace'][-1][0]:.1f} s"
        print(f"{shop.name}: published {known}, ours {found}, {result.status} at {result.seconds:.1f} s", flush=True)


def against_peer(shops: list[Shop], arguments: argparse.Namespace) -> list[tuple[float, float]]:
    pairs = []
    for shop in shops:
        own, (other, _) = ours(shop, arguments.seconds).objective, peer(arguments.pyjobshop, shop, arguments.seconds)
        pairs.append((math.inf if own is None else own, other))
        print(f"{shop.name}: ours {pairs[-1][0]:g}, PyJobShop {other:g}", flush=True)
    return pairs


def tardiness(arguments: argparse.Namespace) -> None:
    pairs = against_peer([with_due_dates(simsched.load(name), 1.3) for name in TAILLARD[: arguments.shops]], arguments)
    print(f"weighted tardiness is {1 - geometric_mean(own / other for own, other in pairs):.1%} below PyJobShop's")


def assembly(arguments: argparse.Namespace) -> None:
    paths = sorted((arguments.data / "assembly").glob("*.txt"))[: arguments.shops]
    own, other = map(fmean, zip(*against_peer([simsched.load(path) for path in paths], arguments)))
    print(f"mean makespan: ours {own:.1f}, PyJobShop {other:.1f}")


def faults_in(shop: Shop, optimum: float | None, folder: Path) -> list[str]:
    result = simsched.optimize(shop, time_limit=120, gap=0, jobs=1)
    if optimum is None:
        return [] if result.status == "infeasible" else [f"{result.status}, but PyJobShop finds it infeasible"]
    if result.status != "optimal" or not math.isclose(result.objective or 0, optimum, abs_tol=1e-6):
        return [f"{result.objective} ({result.status}), but PyJobShop proves {optimum}"]
    simsched.save(simsched.check(shop, result.schedule), folder / "plan.xlsx")
    read = simsched.check(shop, folder / "plan.xlsx")
    faults = (
        [] if read.verdict.valid and math.isclose(read.objective, optimum, abs_tol=1e-6) else ["the workbook differs"]
    )
    for rule in RULES:
        verdict = simsched.run(shop, rule).verdict
        # No rule promises to meet a hard due date.
        if verdict.unfinished or {violation.kind for violation in verdict.violations} - {"deadline"}:
            faults.append(f"{rule} is infeasible")
        elif verdict.valid and verdict.objective < optimum - 1e-6:
            faults.append(f"{rule} beats the optimum")
    return faults


def small(arguments: argparse.Namespace) -> None:
    _agreement(
        [_mixed_shops().mixed_shop(1000 + n, jobs=3, operations=7) for n in range(arguments.small_shops)], arguments
    )


def sums(arguments: argparse.Namespace) -> None:
    """The same for weighted sums of two to four metrics."""
    made, seeds = _mixed_shops(), range(2000, 2000 + arguments.sum_shops)
    shops = (made.mixed_shop(seed, jobs=3, operations=7) for seed in seeds)
    _agreement(
        [msgspec.structs.replace(shop, objective=made.weighted_sum(n)) for n, shop in zip(seeds, shops)], arguments
    )


def _mixed_shops() -> SimpleNamespace:
    """Loads the tests' generator by its path, since another installed package may also be called `tests`."""
    path = Path(__file__).parents[1] / "tests" / "domains" / "jobshop" / "mixed_shops.py"
    return SimpleNamespace(**runpy.run_path(str(path)))


def _agreement(shops: list[Shop], arguments: argparse.Namespace) -> None:
    clean = 0
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for shop, (optimum, proved) in zip(shops, peer_results(arguments.pyjobshop, shops, 120, THREADS)):
            faults = faults_in(shop, optimum, Path(folder)) if proved else ["PyJobShop proves nothing"]
            clean += not faults
            print(f"{shop.name}, {shop.objective}: {'; '.join(faults) or 'agrees'}", flush=True)
    print(f"{clean} of {len(shops)} small shops agree in every respect")


def main() -> None:
    parts = {part.__name__: part for part in (small, sums, optima, tardiness, assembly)}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--shops", type=int, default=8, help="how many of the tardiness or assembly shops")
    parser.add_argument("--small-shops", type=int, default=200)
    parser.add_argument("--sum-shops", type=int, default=50)
    parser.add_argument(
        "--pyjobshop", metavar="PYTHON", default=sys.executable, help="an interpreter that has PyJobShop"
    )
    arguments = parser.parse_args()
    if set(arguments.parts) - {"small", "sums"}:  # compiles the local search, if this is its first use
        simsched.optimize(with_due_dates(simsched.load("ta11"), 1.3), time_limit=120, watch=_until_searched)
    for name in arguments.parts:
        parts[name](arguments)


def _until_searched(state: Optimization) -> None:
    if state.to_dict()["stages"].count("local search") > 1:
        raise KeyboardInterrupt  # which `optimize` takes for "enough"


if __name__ == "__main__":
    main()
