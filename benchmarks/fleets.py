"""`optimize` on real fleets and large days, and beside PyVRP used directly.

rich      each file of fleets/rich, against its published cost
large     each file of fleets/large. The peer runs with its defaults, once on each core with another seed, and its clock
          starts after it has read the file. Ours includes the reading.
ablation  the large files again without the seed, and on one core
stops     a table of invented stops through the command line: wall time and memory
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from common import parser_for, print_table

import simsched
from simsched.solving.covas import Limits


def files(arguments, folder):
    paths = sorted(path for path in (arguments.data / "fleets" / folder).iterdir() if path.suffix != ".sol")
    return [path for path in paths if not arguments.only or path.stem in arguments.only]


def gap(path, objective):
    return objective / simsched.check(path, path.with_suffix(".sol")).objective - 1


def ours(path, seconds, **options):
    result = simsched.optimize(path, time_limit=seconds, gap=0, **options)
    return gap(path, result.objective) if result.improvements else float("inf")


def peer_run(path, seconds, seed):
    import pyvrp

    tenths = "TIME_WINDOW" in path.read_text()
    data, began = pyvrp.read(path, "dimacs" if tenths else "round"), time.monotonic()
    result = pyvrp.solve(data, lambda cost: time.monotonic() - began > seconds, seed, collect_stats=False)
    return result.cost() / (10 if tenths else 1)


def peer(path, seconds):
    with ProcessPoolExecutor(cores := Limits().threads) as pool:
        gaps = [gap(path, cost) for cost in pool.map(partial(peer_run, path, seconds), range(cores))]
    return [fmean(gaps), min(gaps)]


def report(title, header, paths, measure):
    rows = {}
    for path in paths:
        rows[path.stem] = measure(path)
        print(path.stem, *(f"{value:.2%}" for value in rows[path.stem]), flush=True)
    rows["mean"] = list(map(fmean, zip(*rows.values())))
    print_table(title, ["file", *header], ([name, *(f"{value:.2%}" for value in row)] for name, row in rows.items()))


def rich(arguments):
    seconds = arguments.seconds or 20
    report(
        f"Above the published cost in {seconds:g} s",
        ["simsched"],
        files(arguments, "rich"),
        lambda path: [ours(path, seconds)],
    )


def large(arguments):
    seconds, header = arguments.seconds or 30, ["simsched", "PyVRP, mean run", "PyVRP, best of the cores"]
    report(
        f"Above best known in {seconds:g} s",
        header,
        files(arguments, "large"),
        lambda path: [ours(path, seconds), *peer(path, seconds)],
    )


def ablation(arguments):
    seconds = arguments.seconds or 30

    def measure(path):
        return [ours(path, seconds, cold=True), ours(path, seconds, jobs=1)]

    report(f"Above best known in {seconds:g} s", ["no seed", "one core"], files(arguments, "large"), measure)


def stops(arguments):
    rng, seconds, count = np.random.default_rng(0), arguments.seconds or 30, arguments.stops
    rows = ["stop,lat,lon,demand,service,from,to", "depot,52.52,13.4,0,0,07:00,19:00"]
    for number, (lat, lon) in enumerate(rng.normal((52.52, 13.4), (0.06, 0.1), (count, 2))):
        opens = rng.integers(8, 15)
        rows.append(f"stop {number},{lat:.5f},{lon:.5f},{rng.integers(1, 10)},5,{opens}:00,{opens + 3}:00")
    fleet = f"van,{count // 30},120,30,60,0.3,480\ntruck,{count // 100 + 1},300,25,110,0.5,540\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stops.csv").write_text("\n".join(rows) + "\n")
        Path(folder, "vehicles.csv").write_text(
            "vehicle,count,capacity,speed,fixed_cost,cost_per_distance,max_duration\n" + fleet
        )
        command = f"optimize stops.csv --with vehicles.csv --time-limit {seconds} --json".split()
        began = time.monotonic()
        done = subprocess.run(
            [sys.executable, "-m", "simsched", *command], cwd=folder, capture_output=True, check=False
        )
        wall = time.monotonic() - began
    result, largest = json.loads(done.stdout), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    first = f"{result['trace'][0][1]:.0f} at {result['trace'][0][0]:.1f} s" if result["trace"] else "none"
    header = ["status", "first feasible cost", "cost", "seconds", "with start-up", "larger of two processes, MB"]
    row = [
        result["status"],
        first,
        f"{result['objective']:.0f}",
        f"{result['seconds']:.1f}",
        f"{wall:.1f}",
        f"{largest:.0f}",
    ]
    print_table(f"{count:,} stops", header, [row])


def main():
    parts = {part.__name__: part for part in (stops, rich, large, ablation)}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--seconds", type=float, help="for each run; by default 20 for rich, else 30")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="just these files")
    parser.add_argument("--stops", type=int, default=2000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", simsched.SimschedWarning)
    for name in sorted(arguments.parts, key=list(parts).index):  # memory is measured before any other process has run
        parts[name](arguments)


if __name__ == "__main__":
    main()
