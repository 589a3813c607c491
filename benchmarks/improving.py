"""`improve` against four published rules in a dynamic shop, on other sources, and the speed of the simulation."""

import argparse
import csv
import re
import runpy
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import fmean

from common import OUT, parser_for, print_table, sweep

import simsched
from simsched.domains.jobshop import Shop
from simsched.studies.comparison.statistics import estimate

MEASURED = {"online": True, "warm_up": 500, "cool_down": 1000}
SHOP = {"jobs": 3500, "shortest": 1, "longest": 49, "due_factor": 4, "utilisation": 0.95} | MEASURED
MEASURED_JOBS = 2000
RULES = ("spt", "2pt+winq+npt", "hildebrandt", "ferreira")
OBJECTIVES = {"flow": "mean_flow_time", "tardiness": "total_tardiness"}
UNSEEN_SEED = 7
ROOT = Path(__file__).parents[1]


def run_unseen(item: tuple[str, int]) -> dict[str, float]:
    policy, number = item
    episode = simsched.run("jobshop", policy, UNSEEN_SEED + number, settings=SHOP)
    assert episode.verdict.valid
    return {"flow": episode.metrics["mean_flow_time"], "tardiness": episode.metrics["total_tardiness"] / MEASURED_JOBS}


def unseen(policy: str, arguments: argparse.Namespace) -> list[dict[str, float]]:
    """A rule's runs are kept from one part to the next; remove benchmarks/out to repeat them."""
    kept = argparse.Namespace(**vars(arguments) | {"resume": policy in RULES})
    return sweep(f"improving-{Path(policy).stem}", run_unseen, [(policy, n) for n in range(arguments.runs)], kept)


def with_interval(values: list[float]) -> str:
    mean, interval, _ = estimate(values)
    return f"{mean:,.0f} ({interval[0]:,.0f} to {interval[1]:,.0f})"


def rules(arguments: argparse.Namespace) -> None:
    found = {rule: unseen(rule, arguments) for rule in RULES}
    rows = [[f"`{rule}`", *(with_interval([run[key] for run in found[rule]]) for key in OBJECTIVES)] for rule in RULES]
    print_table(f"Means of {arguments.runs} runs", ["rule", "flow time", "tardiness"], rows)


def write_csv(shop: Shop, path: Path) -> None:
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["job", "machine", "duration", "release", "due"])
        for job in shop.jobs:
            table.writerows(
                [job.name, *way, job.release, job.due] for o in job.operations for way in o.machines.items()
            )


def search(key: str, from_files: bool, arguments: argparse.Namespace) -> None:
    out = OUT / f"improved-{key}{'-csv' * from_files}.json"
    OUT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        for shop in simsched.generate("jobshop", arguments.files, 1000, **SHOP) if from_files else ():
            write_csv(shop, Path(folder, f"{shop.name}.csv"))
        problems, settings = (folder, MEASURED) if from_files else ("jobshop", SHOP)
        how = {"objective": OBJECTIVES[key], "settings": settings, "jobs": arguments.scheduler or arguments.jobs}
        print(simsched.improve(problems, "spt", arguments.seconds, out=out, **how))
    ours = [run[key] for run in unseen(str(out), arguments)]
    published = {rule: [run[key] for run in unseen(rule, arguments)] for rule in RULES[2:]}
    best = min(published, key=lambda rule: fmean(published[rule]))
    saved = [theirs - own for own, theirs in zip(ours, published[best])]
    row = [
        key,
        f"{fmean(ours):,.0f}",
        f"`{best}`",
        with_interval(saved),
        f"{fmean(saved) / fmean(published[best]):.1%}",
    ]
    print_table(
        f"On {arguments.runs} unseen shops",
        ["objective", "searched", "the better of two rules", "saved", "share"],
        [row],
    )


def speed(arguments: argparse.Namespace) -> None:
    """Over the later generations of a search on one core, the making of their shops included."""
    how = {"objective": "mean_flow_time", "settings": SHOP | {"jobs": 2500, "cool_down": 0}, "episodes": 2}
    marks: list[tuple[float, int]] = []

    def note(text: str) -> None:
        if count := re.search(r"([\d,]+) so far", text):
            marks.append((time.process_time(), int(count[1].replace(",", ""))))

    simsched.improve("jobshop", "spt", 3600, generations=arguments.generations, progress=note, **how)
    (began, first), (ended, last) = marks[len(marks) // 2], marks[-1]
    operations = 10 * 2500
    print(f"\nThe search simulates {(last - first) * operations / (ended - began):,.0f} operations a CPU second.")


def growth(arguments: argparse.Namespace) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{jobs}.csv") for jobs in (arguments.arrivals, 10 * arguments.arrivals)]
        for path in paths:
            settings = {"jobs": int(path.stem), "shortest": 1, "longest": 49, "due_factor": 4, "utilisation": 0.8}
            write_csv(simsched.generate("jobshop", **settings)[0], path)
        simsched.run("ta01", "spt")
        for policy, online in (("spt", False), ("edd", False), ("edd", True), ("expert", False)):
            seconds = []
            for path in paths:
                began = time.process_time()
                assert simsched.run(path, policy, settings={"online": online}).verdict.valid
                seconds.append(time.process_time() - began)
            rows.append([f"`{policy}`", online, *(f"{s:.2f}" for s in seconds), f"{seconds[1] / seconds[0]:.1f}"])
    header = ["policy", "online", *(f"{int(path.stem):,} jobs" for path in paths), "ratio"]
    print_table("CPU seconds to load, run and check a table", header, rows)


def others(arguments: argparse.Namespace) -> None:
    """The searches end after a number of generations, so that the figures do not depend on the clock."""
    with tempfile.TemporaryDirectory() as folder:
        example = re.search(r"```python clinic.py\n(.*?)```", (ROOT / "docs" / "simpy.md").read_text(), re.S)
        Path(folder, "clinic.py").write_text(example[1])
        sources = {
            "the clinic": (runpy.run_path(f"{folder}/clinic.py")["clinic"], 100),
            "the print shop's log": (ROOT / "simsched" / "examples" / "print-shop.csv", 10),
        }
        for name, (problems, judged) in sources.items():
            found = simsched.improve(problems, "fifo", 3600, generations=10, episodes=judged, jobs=arguments.jobs)
            print(f"\n{name}: {found}", flush=True)


def labor(arguments: argparse.Namespace) -> None:
    apprentice = simsched.train(simsched.record("labor", "expert", episodes=10))
    print(simsched.improve("labor", apprentice, arguments.seconds, features=arguments.features, jobs=arguments.jobs))


PARTS = {
    "rules": rules,
    **{key: partial(search, key, False) for key in OBJECTIVES},
    **{f"{key}-csv": partial(search, key, True) for key in OBJECTIVES},
    "speed": speed,
    "growth": growth,
    "others": others,
    "labor": labor,
}


def main() -> None:
    parser = parser_for(__doc__, list(PARTS))
    parser.add_argument("--seconds", type=float, default=300, help="for each search")
    parser.add_argument("--runs", type=int, default=30, help="unseen shops")
    parser.add_argument("--files", type=int, default=12, help="shops given as CSV")
    parser.add_argument("--generations", type=int, default=24, help="for the speed")
    parser.add_argument("--arrivals", type=int, default=2000, help="the smaller number of jobs, for the growth")
    parser.add_argument("--features", nargs="*", default=(), help="for the labor floor; by default all")
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
