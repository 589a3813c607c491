"""This version against an earlier one, run in turns: the time of whole commands, and what a timed search reaches."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean

from common import parser_for, print_table
from replanning import trial_shop

import simsched

CLINIC = """
import random, simpy, simsched
def clinic(policy, seed):
    draw, env = random.Random(seed), simpy.Environment()
    doctor = simsched.Resource(env, policy=policy)
    def visit(arrival, minutes):
        yield env.timeout(arrival)
        with doctor.request(duration=minutes) as turn:
            yield turn
            yield env.timeout(minutes)
    for _ in range(20_000):
        env.process(visit(draw.uniform(0, 300_000), draw.uniform(5, 25)))
    env.run()
"""
TIMED = {
    "start": "--help",
    "a rule on plain shops": "compare ta71 --policy mwkr --episodes 30 --jobs 1",
    "the apprentice on plain shops": "compare ta71 --policy jobshop-apprentice --episodes 4 --jobs 1",
    "a rule on a shop with all constraints": "compare workbook.xlsx --policy edd --episodes 60 --jobs 1",
    "routing episodes": "compare vrptw --policy expert --episodes 40 --jobs 1",
    "the missile game": "compare asmd --policy expert --episodes 20 --jobs 1",
    "the labor floor": "compare labor --policy expert --episodes 4 --jobs 1",
    "a SimPy model": "run clinic.py:clinic --policy spt",
    "recording a log": "record --log print-shop.csv --out log.csv",
    "training": "train shown.csv --out model.json",
    "a proof": "optimize {data}/jobshop/standard/la03",
}
SEARCHED = {
    "makespan of ta41": "ta41",
    "weighted tardiness of 200 operations": "trial.json",
    "distance of 400 stops": "{data}/fleets/large/X-n401-k29.vrp",
}


def run(python: str, command: str, folder: str) -> tuple[float, str]:
    began = time.perf_counter()
    done = subprocess.run([python, "-m", "simsched", *command.split()], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{python} failed on `{command}`: {done.stderr}")
    return time.perf_counter() - began, done.stdout


def commands(arguments, pythons: list[str], folder: str) -> None:
    rows = []
    for name, words in TIMED.items():
        command = words.format(data=arguments.data)
        turns = [[run(python, command, folder)[0] for python in pythons] for _ in range(arguments.rounds)]
        before, now = map(min, zip(*turns))
        rows.append((name, f"{before:.2f}", f"{now:.2f}", f"{now / before:.2f}"))
    print_table(f"Seconds, the least of {arguments.rounds}", ("work", "earlier", "now", "ratio"), rows)


def searches(arguments, pythons: list[str], folder: str) -> None:
    rows = []
    for name, problem in SEARCHED.items():
        command = f"optimize {problem.format(data=arguments.data)} --time-limit {arguments.seconds} --json --seed"
        turns = [
            [json.loads(run(python, f"{command} {seed}", folder)[1])["objective"] for python in pythons]
            for seed in range(arguments.rounds)
        ]
        before, now = map(mean, zip(*turns))
        rows.append((name, f"{before:g}", f"{now:g}", f"{now / before:.3f}"))
    title = f"After {arguments.seconds:g} s, the mean of {arguments.rounds} seeds"
    print_table(title, ("objective", "earlier", "now", "ratio"), rows)


if __name__ == "__main__":
    parts = {"commands": commands, "searches": searches}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--baseline", metavar="PYTHON", required=True, help="has the earlier version, already compiled")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=10, help="for each search")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "clinic.py").write_text(CLINIC)
        simsched.save(trial_shop(0), Path(scratch, "trial.json"))
        for preparation in ("example workbook", "example print-shop", "record jobshop --policy expert --out shown.csv"):
            run(given.baseline, preparation, scratch)
        for part in given.parts:
            parts[part](given, [given.baseline, sys.executable], scratch)
