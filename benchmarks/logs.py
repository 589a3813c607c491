"""Event logs as problems: errors on real logs and against a known truth, false claims, time and memory."""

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
from desks import PLACEBOS
from plant import PLANTS, mean_flow_time, simulate

import simsched
from simsched.logs import sampling

REAL = ("machine-shop.csv", "academic-credentials.csv.gz", "loan-applications-2012.csv.gz")
FORECASTS = ("apprentice", "fifo", "random")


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
    header += [f"{policy}: {what}" for policy in FORECASTS for what in ("error", "distance")]
    for name in (name for name in REAL if arguments.only in name):
        path = arguments.data / "logs" / name
        found, *cost = command("study", path, "--out", (arguments.keep or folder) / name.partition(".")[0])
        own = next(row["mean"] for row in found["summary"] if row["policy"] == "recorded")
        picks, later = found["evaluation"], found["validation"]
        row = [name, f"{own:.1f}", f"{simsched.run(path, 'recorded').objective:.1f}"]
        row += [f"{picks['top1']:.0%} ({picks['chance']:.0%})", later["cases"]]
        row.append(f"{later['recorded']['mean_flow_time']:.0f}")
        for match in map(later.get, FORECASTS):
            row.append("{:+.0f} ({:+.0f} to {:+.0f})".format(match["error"], *match["error_interval"]))
            row.append("{:.0f} ({:.0f} to {:.0f})".format(match["distance"], *match["distance_interval"]))
        unexplained = (one for one in found["waiting"] if one["name"] in found["idle_pools"])
        row.append(f"{_waited(unexplained) / _waited(found['waiting']):.0%}")
        print_table("A study", [*header, "waiting at idle pools", "seconds", "CPU seconds", "MB"], [[*row, *cost]])


def _waited(pools):
    return sum(one["busy"] + one["closed"] + one["unexplained"] for one in pools)


def sampled(arguments, folder):
    """Agreement on the later whole queues, of models learned from whole queues, by default, and from small samples."""
    usual = sampling.LONGEST_WHOLE
    for name in (name for name in REAL if arguments.only in name):
        path, row = arguments.data / "logs" / name, [name]
        earlier, later = simsched.split(simsched.record(log=path, whole_queues=True), 0.3)
        row.append(f"{simsched.evaluate(simsched.train(earlier), later).top1:.1%}")
        for sampling.LONGEST_WHOLE in (usual, arguments.sample):
            demos = simsched.record(log=path)
            own_earlier, own_later = simsched.split(demos, 0.3)
            if not demos.sampled.any():
                row += ["no queue is sampled", ""]
                continue
            model = simsched.train(own_earlier)
            row += [f"{simsched.evaluate(model, test).top1:.1%}" for test in (later, own_later)]
        sampling.LONGEST_WHOLE = usual
        header = ["log", "whole", "default", "its own estimate", f"samples of {arguments.sample}", "its own estimate"]
        print_table("Top-1", header, [row])


def placebo(arguments, folder):
    """How often a study claims a gain where there is none."""
    rows, kinds = [], {name: kind for name, kind in PLACEBOS.items() if arguments.only in name}
    for name, (make, staff_is_placebo) in kinds.items():
        studies = (simsched.study(make([arguments.seed, trial])) for trial in range(arguments.trials // len(kinds)))
        gains = [{one.staffing for one in found.what_ifs if one.clear and one.change < 0} for found in studies]
        false = sum(bool(own if staff_is_placebo else own - {True}) for own in gains)
        rows.append([name, len(gains), false, "" if staff_is_placebo else sum(True in own for own in gains)])
    rows.append(["all", sum(row[1] for row in rows), sum(row[2] for row in rows), ""])
    print_table("Studies with no true gain", ["log", "trials", "false claims", "true gain of more staff found"], rows)


def truth(arguments, folder):
    header = ["works", "true mean flow time (h)", "`recorded`", "`fifo`", "apprentice", "apprentice, one more"]
    header += ["study: `fifo`", "study: one more", "its verdict", "its forecast"]
    print(f"| {' | '.join(header)} |\n|" + "---|" * len(header))
    for name, plant in ((name, plant) for name, plant in PLANTS.items() if arguments.only in name):
        log = simulate(plant, arguments.seed)
        log.to_csv(path := folder / "log.csv", index=False)
        study = simsched.study(path)
        model, asked = study.model, {one.policy: one for one in study.what_ifs}
        one_more = next(one for label, one in asked.items() if label.startswith("one more at Weld"))
        workers = next(len(station.workers) for station in plant.stations if station.name == "Weld")
        (folder / "more.csv").write_text(f"resource,count\nWeld,{workers + 1}\n")
        found = [simsched.run(path, policy).objective for policy in ("recorded", "fifo", model)]
        with simsched.reading(side_tables=[folder / "more.csv"]):
            found.append(simsched.run(path, model).objective)
        others = simulate(plant, arguments.seed, "fifo"), log, simulate(replace(plant, helped="Weld"), arguments.seed)
        found += [asked["fifo"].mean_flow_time, one_more.mean_flow_time]
        pairs = zip(found, (log, *others, others[0], others[2]), strict=True)
        cells = [f"{ours / mean_flow_time(true) - 1:+z.1%}" for ours, true in pairs]
        cells += [study.judgement(one_more), f"{study.validation.matches['apprentice'].relative_distance:.1%}"]
        print(f"| {name} | {mean_flow_time(log):.1f} | {' | '.join(cells)} |", flush=True)


def growth(arguments, folder):
    for cases in (arguments.cases, 10 * arguments.cases):
        simulate(replace(PLANTS["days"], cases=cases), arguments.seed).to_csv(folder / "log.csv", index=False)
        _, *cost = command("study", folder / "log.csv", "--out", folder / "study")
        print_table("A study", ["cases", "seconds", "CPU seconds", "MB"], [[cases, *cost]])


def memory(arguments, folder):
    """Recording one desk whose queue stays about equally long."""
    rng, count = np.random.default_rng(0), arguments.rows
    arrival = np.arange(count)
    start = arguments.queue + np.argsort(np.argsort(arrival + rng.uniform(0, 0.8 * arguments.queue, count)))
    times = {"arrival": arrival, "start": start, "end": start + 1}
    log = {name: pandas.Timestamp("2025-01-06") + pandas.to_timedelta(10 * at, "min") for name, at in times.items()}
    log |= {"case": arrival, "resource": "desk", "activity": "work", "size": rng.integers(1, 99, count)}
    log["kind"] = rng.choice(list("abcd"), count)
    pandas.DataFrame(log).to_csv(folder / "log.csv", index=False)
    _, *cost = command("record", "--log", folder / "log.csv", "--out", folder / "queues.csv")
    size = (folder / "queues.csv").stat().st_size // 10**6
    print_table(
        "Recording",
        ["rows", "queue", "seconds", "CPU seconds", "MB", "MB on disk"],
        [[count, arguments.queue, *cost, size]],
    )


PARTS = {part.__name__: part for part in (real, truth, placebo, sampled, growth, memory)}


def main():
    parser = parser_for(__doc__, list(PARTS))
    parser.add_argument("--only", default="", help="the logs or works with this in their names")
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--trials", type=int, default=200, help="in placebo, shared among its kinds of log")
    parser.add_argument("--sample", type=int, default=8, help="the cases listed of each queue, in sampled")
    parser.add_argument("--cases", type=int, default=2_000, help="of the smaller log in growth")
    parser.add_argument("--rows", type=int, default=100_000, help="of the log in memory")
    parser.add_argument("--queue", type=int, default=2_000, help="the length of its queue")
    parser.add_argument("--keep", type=Path, help="a folder for the real logs' pages")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", simsched.SimschedWarning)
    with tempfile.TemporaryDirectory() as folder:
        for part in arguments.parts:
            PARTS[part](arguments, Path(folder))


if __name__ == "__main__":
    main()
