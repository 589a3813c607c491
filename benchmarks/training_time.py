"""The default learner's CPU time and accuracy beside those of another version of simsched, on the same tables."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from common import OUT, parser_for, print_table, sweep

import simsched

# A first, small training loads the libraries, so that only the work is timed.
TRAINING = """
import json, sys, time, warnings, simsched, scipy.sparse, sklearn.linear_model, sklearn.tree
warnings.simplefilter("ignore")
simsched.train(simsched.record("jobshop", "spt", 0.2, episodes=1))
demos, began = simsched.load_demonstrations(sys.argv[1]), time.process_time()
model = simsched.train(demos)
seconds = time.process_time() - began
print(json.dumps([seconds, simsched.evaluate(model, sys.argv[2]).top1]))
"""
# A domain, its mock expert's episodes and noise, and the episodes of the clean expert to test on.
RECORDED = {
    "VRPTW-TDR, 5 clean": ("vrptw", 5, 0.0, 15),
    "VRPTW-TDR, 15 clean": ("vrptw", 15, 0.0, 15),
    "VRPTW-TDR, 15 noisy": ("vrptw", 15, 0.2, 15),
    "job shop": ("jobshop", 10, 0.0, 10),
    "missile defence": ("asmd", 15, 0.0, 30),
    "labor floor": ("labor", 5, 0.0, 2),
}


def tables(arguments: argparse.Namespace) -> Iterator[tuple[str, str, str]]:
    def saved(name: str, *parts: Any) -> tuple[str, str]:
        paths = [OUT / "tables" / f"{name}-{part}.csv" for part in ("train", "test")]
        for part, path in zip(parts, paths):
            if not (arguments.resume and path.exists()):
                simsched.save(part(), path)
        return str(paths[0]), str(paths[1])

    for name, (domain, count, noise, tests) in RECORDED.items():
        for seed in range(100, 100 * arguments.repeats + 1, 100):
            sides = (noise, seed, count), (0.0, seed + 50, tests)
            parts = (lambda d=domain, s=side: simsched.record(d, "expert", *s[:2], episodes=s[2]) for side in sides)
            yield name, *saved(f"{domain}-{count}-{noise}-{seed}", *parts)
    for name in ("tours", "couriers") if (arguments.data / "people").is_dir() else ():
        yield name, *(str(arguments.data / "people" / f"{name}-{part}.csv") for part in ("train", "test"))
    if (log := arguments.data / "logs" / "machine-shop.csv").exists():
        earlier, later = simsched.split(simsched.record(log=log), 0.3)
        yield "machine-shop log", *saved("log", lambda: earlier, lambda: later)


def trained(run: tuple[str, str, str]) -> list[float]:
    python, *paths = run
    alone = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # both sides' best, since more threads only add CPU time
    done = subprocess.run([python, "-c", TRAINING, *paths], cwd=OUT, env=alone, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--baseline", metavar="PYTHON", type=Path, required=True, help="has the other version")
    parser.add_argument("--repeats", type=int, default=2, help="training sets from each mock expert")
    arguments = parser.parse_args()
    listed, pythons = list(tables(arguments)), (str(arguments.baseline.absolute()), sys.executable)
    found = sweep("training-time", trained, [(python, *paths) for _, *paths in listed for python in pythons], arguments)
    rows = []
    for name in dict.fromkeys(name for name, *_ in listed):
        own = [(*found[2 * n], *found[2 * n + 1]) for n, one in enumerate(listed) if one[0] == name]
        old_seconds, old_top1, seconds, top1 = map(fmean, zip(*own))
        rows.append([name, f"{seconds:.1f}", f"{seconds / old_seconds:.2f}", f"{top1:.1%}", f"{old_top1:.1%}"])
    print_table("Training", ["table", "CPU s", "over the baseline's", "top-1", "the baseline's"], rows)


if __name__ == "__main__":
    main()
