"""Speed and memory, each as a ratio to a peer or a baseline in the same run. Run it on an otherwise idle machine."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

from common import parser_for, print_table

import simsched
from simsched.core import registry
from simsched.core.loop import play
from simsched.policies.rules import RULES
from simsched.running.policies import named_policy

# The peer reads a shop from standard input, and prints its fastest time. It pins an old OR-Tools, hence its own Python.
JOB_SHOP_LIB = """
import json, sys, time
from job_shop_lib import JobShopInstance, Operation
from job_shop_lib.dispatching.rules import DispatchingRuleSolver
jobs, times = json.load(sys.stdin), []
instance = JobShopInstance([[Operation(int(m), int(d)) for m, d in job] for job in jobs])
for _ in range(2):
    began = time.perf_counter()
    DispatchingRuleSolver("most_work_remaining", ready_operations_filter=None).solve(instance)
    times.append(time.perf_counter() - began)
print(min(times))
"""
# A child's peak memory starts at its parent's, so commands are started from a small process and not from this one.
LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""
# For each domain, the settings of a usual problem and of one with ten times the tasks.
SIZES = {
    "jobshop": ({"jobs": 10}, {"jobs": 100}),
    "vrptw": ({"tasks": 20}, {"tasks": 200}),
    "asmd": ({"missiles": 10}, {"missiles": 100}),
    "labor": ({"days": 1, "warm_up_days": 0.5}, {"days": 10, "warm_up_days": 0.5}),
}


def fastest(work: Callable[[], object], times: int = 5) -> float:
    found = []
    for _ in range(times):
        began = time.perf_counter()
        work()
        found.append(time.perf_counter() - began)
    return min(found)


def command(*words: object) -> tuple[float, float]:
    """Seconds, and the peak memory in MB of its largest process."""
    launch = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, words)]
    seconds, megabytes = map(float, subprocess.run(launch, stdout=subprocess.PIPE, check=True).stdout.split())
    return seconds, megabytes


def peer(arguments: argparse.Namespace) -> None:
    if not arguments.job_shop_lib:
        print("Give --job-shop-lib PYTHON for the comparison with job-shop-lib.")
        return
    policies = {"mwkr": "mwkr", "`mwkr`, asked at each decision": lambda decision: RULES["mwkr"](decision)}
    policies |= {"jobshop-apprentice": "jobshop-apprentice"}
    policies["apprentice of `expert`"] = simsched.train(simsched.record("jobshop", "expert", episodes=10))
    rows = []
    for name in ("ta01", "ta71"):
        shop = simsched.load(name)
        jobs = json.dumps(
            [[next(iter(operation.machines.items())) for operation in job.operations] for job in shop.jobs]
        )
        rounds = []
        for _ in range(8):  # in turns, so that a slow spell of the machine falls on both sides
            words = [arguments.job_shop_lib, "-c", JOB_SHOP_LIB]
            printed = subprocess.run(words, input=jobs, text=True, capture_output=True, check=True).stdout
            rounds.append([float(printed), *(fastest(partial(simsched.run, shop, p), 2) for p in policies.values())])
        theirs, *ours = map(min, zip(*rounds))
        ratios = [f"{theirs / seconds:.1f}" for seconds in ours]
        rows.append([f"{len(shop.jobs)} x {len(shop.machines)}", f"{shop.operation_count / theirs:,.0f}", *ratios])
    header = ["shop", "job-shop-lib, operations a second", *policies]
    print_table("Times faster than job-shop-lib's most work remaining; our episodes include the check", header, rows)


def per_candidate(problem: Any, model: Any) -> float:
    domain, counts = registry.domain_of(problem), []
    policy = named_policy(model).policy(domain.name)
    play(domain, problem, policy, 0, observe=lambda decision, _: counts.append(len(decision.feasible)))
    return fastest(partial(play, domain, problem, policy, 0), 3) / sum(counts)


def growth(arguments: argparse.Namespace) -> None:
    rows = []
    for name, sizes in SIZES.items():
        model = simsched.train(simsched.record(simsched.generate(name, 2, **sizes[0]), "expert"), "rules")
        usual, large = (per_candidate(simsched.generate(name, seed=1, **size)[0], model) for size in sizes)
        rows.append([name, f"{usual * 1e6:.1f}", f"{large / usual:.2f}"])
    print_table("An apprentice's cost for each candidate", ["domain", "µs", "ratio at ten times the tasks"], rows)


# Small problems, so that ten thousand are soon recorded and a leak is not hidden by one episode's size.
TINY = {
    "jobshop": ["jobs=3", "machines=3"],
    "vrptw": ["tasks=4"],
    "asmd": ["missiles=1"],
    "labor": ["days=0.05", "warm_up_days=0"],
}


def memory(arguments: argparse.Namespace) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, settings in TINY.items():
            words = ["-m", "simsched", "record", name, "--policy", "expert", "--out", f"{folder}/d.csv"]
            words += [word for setting in settings for word in ("--set", setting)]
            few, many = (command(*words, "--jobs", 2, "--episodes", count)[1] for count in (1000, 10_000))
            rows.append([name, f"{few:.0f}", f"{many / few:.2f}"])
    print_table("Peak memory of `record`", ["domain", "MB for 1,000 episodes", "ratio at 10,000"], rows)


def cores(arguments: argparse.Namespace) -> None:
    words = ["-m", "simsched", "compare", "jobshop", "--episodes", 900, "--set", "jobs=20", "--set", "machines=15"]
    words += [word for policy in ("mwkr", "expert", "jobshop-apprentice") for word in ("--policy", policy)]
    one, two = (command(*words, "--jobs", jobs)[0] for jobs in (1, 2))
    print_table("A long comparison", ["one process, s", "times faster on two"], [[f"{one:.1f}", f"{one / two:.2f}"]])


def start(arguments: argparse.Namespace) -> None:
    lines = {"python -c 'import numpy'": ["-c", "import numpy"], "simsched --help": ["-m", "simsched", "--help"]}
    lines["simsched run ta01 --policy mwkr"] = ["-m", "simsched", "run", "ta01", "--policy", "mwkr"]
    seconds = {label: median(command(*words)[0] for _ in range(5)) for label, words in lines.items()}
    rows = [[f"`{label}`", f"{s:.2f}", f"{s / next(iter(seconds.values())):.1f}"] for label, s in seconds.items()]
    print_table("Start-up", ["command", "s", "ratio"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (peer, growth, memory, cores, start)}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--job-shop-lib", metavar="PYTHON", help="an interpreter that has job-shop-lib")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
