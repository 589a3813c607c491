"""Event logs as problems: errors on real logs and against a known truth, and the time and memory of a study."""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
from common import parser_for, print_table
from plant import PLANTS, mean_flow_time, simulate

import simsched

REAL = ("machine-shop.csv", "academic-credentials.csv.gz", "loan-applications-2012.csv.gz")


def command(*arguments):
    """What it printed as JSON, its seconds by the clock and of CPU, and its peak memory in MB."""
    began = time.perf_counter()
    words = [sys.executable, "-m", "simsched", *map(str, arguments), "--json"]
    child = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    printed = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(words)}")
    seconds = f"{time.perf_counter() - began:.0f}", f"{usage.ru_utime + usage.ru_stime:.0f}"
    return json.loads(printed), *seconds, usage.ru_maxrss // 1024


def real(arguments, folder):
    header = ["log", "log's mean (h)", "`recorded`", "top-1 (chance)", "later cases", "their mean (h)"]
    header += [f"{policy}: {what}" for policy in ("apprentice", "fifo") for what in ("error", "distance")]
    for name in (name for name in REAL if arguments.only in name):
        path = arguments.data / "logs" / name
        found, *cost = command("study", path, "--out", (arguments.keep or folder) / name.partition(".")[0])
        own = next(row["mean"] for row in found["summary"] if row["policy"] == "recorded")
        picks, later = found["evaluation"], found["validation"]
        row = [name, f"{own:.1f}", f"{simsched.run(path, 'recorded').objective:.1f}"]
        row += [f"{picks['top1']:.0%} ({picks['chance']:.0%})", later["cases"]]
        row.append(f"{later['recorded']['mean_flow_time']:.0f}")
        for match in (later["apprentice"], later["fifo"]):
            row.append("{:+.0f} ({:+.0f} to {:+.0f})".format(match["error"], *match["error_interval"]))
            row.append("{:.0f} ({:.0f} to {:.0f})".format(match["distance"], *match["distance_interval"]))
        print_table("A study", [*header, "seconds", "CPU seconds", "MB"], [[*row, *cost]])


def truth(arguments, folder):
    print(
        "| works | true mean flow time (h) | `recorded` | `fifo` | apprentice | apprentice, one more |\n|" + "---|" * 6
    )
    for name, plant in ((name, plant) for name, plant in PLANTS.items() if arguments.only in name):
        log = simulate(plant, arguments.seed)
        log.to_csv(path := folder / "log.csv", index=False)
        model = simsched.train(simsched.record(log=path), arguments.learner)
        workers = next(len(station.workers) for station in plant.stations if station.name == "Weld")
        (folder / "more.csv").write_text(f"resource,count\nWeld,{workers + 1}\n")
        found = [simsched.run(path, policy).objective for policy in ("recorded", "fifo", model)]
        with simsched.reading(side_tables=[folder / "more.csv"]):
            found.append(simsched.run(path, model).objective)
        others = simulate(plant, arguments.seed, "fifo"), log, simulate(replace(plant, helped="Weld"), arguments.seed)
        errors = (f"{ours / mean_flow_time(true) - 1:+z.1%}" for ours, true in zip(found, (log, *others)))
        print(f"| {name} | {mean_flow_time(log):.1f} | {' | '.join(errors)} |", flush=True)


def growth(arguments, folder):
    for cases in (arguments.cases, 10 * arguments.cases):
        simulate(replace(PLANTS["days"], cases=cases), arguments.seed).to_csv(folder / "log.csv", index=False)
        _, *cost = command("study", folder / "log.csv", "--out", folder / "study")
        print_table("A study", ["cases", "seconds", "CPU seconds", "MB"], [[cases, *cost]])


def memory(arguments, folder):
    """One desk, with a queue that stays about equally long."""
    rng, count = np.random.default_rng(0), arguments.rows // arguments.queue + arguments.queue
    arrival = np.arange(count)
    start = arguments.queue + np.argsort(np.argsort(arrival + rng.uniform(0, 0.8 * arguments.queue, count)))
    times = {"arrival": arrival, "start": start, "end": start + 1}
    log = {name: pandas.Timestamp("2025-01-06") + pandas.to_timedelta(10 * at, "min") for name, at in times.items()}
    log |= {"case": arrival, "resource": "desk", "size": rng.integers(1, 99, count)}
    pandas.DataFrame(log).to_csv(folder / "log.csv", index=False)
    _, *cost = command("record", "--log", folder / "log.csv", "--out", folder / "queues.csv")
    with (folder / "queues.csv").open("rb") as file:
        print_table("Recording", ["queue rows", "seconds", "CPU seconds", "MB"], [[sum(1 for _ in file) - 1, *cost]])


PARTS = {part.__name__: part for part in (real, truth, growth, memory)}


def main():
    parser = parser_for(__doc__, list(PARTS))
    parser.add_argument("--only", default="", help="the logs or works with this in their names")
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--learner", default="auto")
    parser.add_argument("--cases", type=int, default=2_000, help="of the smaller log in growth")
    parser.add_argument("--rows", type=int, default=10_000_000, help="of queues, in memory")
    parser.add_argument("--queue", type=int, default=250, help="its length there")
    parser.add_argument("--keep", type=Path, help="a folder for the real logs' pages")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", simsched.SimschedWarning)
    with tempfile.TemporaryDirectory() as folder:
        for part in arguments.parts:
            PARTS[part](arguments, Path(folder))


if __name__ == "__main__":
    main()
