"""How much `replan` gains with few moves, and how quickly a large plan is repaired and dispatched."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import parser_for, print_table

import simsched
from simsched.domains.jobshop import Job, Operation, Shop


def trial_shop(seed: int, jobs: int = 40, machines: int = 8, latest_release: int = 150) -> Shop:
    """Jobs of five operations, due at 1.5 to 3.5 times their work after their release."""
    rng = np.random.default_rng(seed)
    names, made = tuple(f"M{number}" for number in range(machines)), []
    for number in range(jobs):
        durations, release = rng.integers(1, 20, 5).tolist(), int(rng.integers(0, latest_release + 1))
        operations = tuple(Operation({names[m]: d}) for m, d in zip(rng.permutation(machines), durations))
        due, weight = release + round(rng.uniform(1.5, 3.5) * sum(durations)), rng.choice([1, 2, 4], p=[0.4, 0.4, 0.2])
        made.append(Job(f"J{number}", operations, release, due, float(weight)))
    return Shop(name=f"trial{seed}", machines=names, jobs=tuple(made), objective="weighted_tardiness")


def count_moves(before, after) -> int:
    """By the definition, with none of the search's code: all but each machine's longest run in the old order."""
    old, stayed = {entry.task: entry for entry in before}, 0
    for machine in {entry.agent for entry in after}:
        here = [e for e in sorted(after, key=lambda e: e.start) if e.agent == machine and e.task in old]
        starts = [old[e.task].start for e in here if (old[e.task].agent, old[e.task].resource) == (machine, e.resource)]
        longest = []
        for start in starts:
            longest.append(1 + max((run for run, earlier in zip(longest, starts) if earlier < start), default=0))
        stayed += max(longest, default=0)
    return sum(entry.task in old for entry in after) - stayed


def moves(arguments) -> None:
    rows, shares = [], {20: [], 40: []}
    for seed in range(arguments.shops):
        shop, rule = trial_shop(seed), ("fifo", "edd")[seed % 2]
        plan = simsched.run(shop, rule)
        results = {most: simsched.replan(shop, plan, changes=most, time_limit=arguments.seconds) for most in shares}
        unlimited = [option.objective for result in results.values() for option in result.options]
        best = min(simsched.optimize(shop, time_limit=arguments.seconds).objective, *unlimited)
        row = [seed, rule, f"{plan.objective:g}", f"{best:g}"]
        for most, result in results.items():
            checked = simsched.check(shop, result.schedule)
            assert checked.verdict.valid
            shares[most].append((plan.objective - checked.objective) / (plan.objective - best))
            row.append(f"{shares[most][-1]:.0%} with {count_moves(plan.schedule, result.schedule)}")
        rows.append(row)
    rows.append(["mean", "", "", "", *(f"{np.mean(found):.0%}" for found in shares.values())])
    header = ["shop", "plan", "its tardiness", "best found", *(f"--changes {most}" for most in shares)]
    print_table("Share of the possible gain in weighted tardiness, and the moves made", header, rows)


def speed(_) -> None:
    """Whole commands on a table of 5,000 operations, a third of them done, against `check` of the same table."""
    shop = trial_shop(0, jobs=1000, machines=20, latest_release=2500)
    plan, now = simsched.run(shop, "edd").schedule, 900
    jobs, lines = {job.name: job for job in shop.jobs}, ["job,step,machine,duration,release,due,start,status"]
    for e in sorted(plan, key=lambda entry: (entry.job, entry.start)):
        status = "done" if e.end <= now else "started" if e.start < now else ""
        cells = e.job, e.task.rpartition("-")[2], e.agent, e.end - e.start, jobs[e.job].release, jobs[e.job].due
        lines.append(",".join(map(str, (*cells, e.start, status))))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "shop.csv").write_text("\n".join(lines))
        Path(folder, "down.csv").write_text(f"resource,from,to\nM3,{now + 30},{now + 130}\n")
        commands = {
            "check": "check shop.csv",
            "repair": f"replan shop.csv recorded --with down.csv --now {now} --changes 0 --objective total_tardiness",
            "dispatch": f"dispatch shop.csv --policy edd --now {now}",
            "dispatch by a model": f"dispatch shop.csv --policy jobshop-apprentice --now {now}",
        }
        seconds = {name: min(_timed(command, folder) for _ in range(2)) for name, command in commands.items()}
    rows = [[name, f"{taken:.2f}", f"{taken / seconds['check']:.2f}"] for name, taken in seconds.items()]
    print_table("5,000 operations", ["command", "seconds", "times `check`"], rows)


def _timed(command: str, folder: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "simsched", *command.split()], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    parts = {"moves": moves, "speed": speed}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--shops", type=int, default=4)
    parser.add_argument("--seconds", type=float, default=20)
    given = parser.parse_args()
    for part in given.parts:
        parts[part](given)
