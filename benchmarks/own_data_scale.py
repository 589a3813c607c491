"""Time and memory of `simsched train` on a large table, beside pandas merely reading it.

The table has eight numbers, a yes/no column, categories of 6, 60 and 3,000 values, an id and free text.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

OUT = Path(__file__).parent / "out"
CANDIDATES = 10


def write_table(path, rows):
    import numpy as np
    import pandas

    rng = np.random.default_rng(0)
    rows -= rows % CANDIDATES
    numbers, decision = rng.normal(size=(8, rows)).round(3), np.arange(rows) // CANDIDATES
    frame = pandas.DataFrame({"episode": decision // 100, "decision": decision})
    frame["order_id"] = [f"PO-{row}" for row in range(rows)]
    frame["notes"] = [f"call the customer about {row}" for row in range(rows)]
    frame[[f"x{n}" for n in range(8)]] = numbers.T
    frame["rush"] = rng.choice(["yes", "no"], rows)
    for name, count in (("family", 6), ("part", 60), ("customer", 3000)):
        frame[name] = rng.choice([f"{name}{n}" for n in range(count)], rows)
    worth = 2 * numbers[0] - np.abs(numbers[1]) + 2 * (numbers[2] > 0) * numbers[3] + rng.gumbel(size=rows)
    worth = (worth + (frame.rush == "yes") + (frame.family == "family1")).to_numpy().reshape(-1, CANDIDATES)
    frame["chosen"] = (worth == worth.max(axis=1, keepdims=True)).ravel().astype(int)
    frame.to_csv(path, index=False)


def measured(*arguments):
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=sys.stderr)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--write-only", action="store_true")
    arguments = parser.parse_args()
    OUT.mkdir(exist_ok=True)
    table = OUT / f"choices-{arguments.rows}.csv"
    if arguments.write_only:
        return write_table(table, arguments.rows)
    if not table.exists():  # in another process, whose memory would otherwise count towards the children's
        measured(__file__, "--rows", arguments.rows, "--write-only")
    peer = measured("-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", table)
    ours = measured("-m", "simsched", "train", table, "--out", OUT / "choices.json")
    print("| command | seconds | CPU seconds | peak GB | CPU against pandas |\n|---|---|---|---|---|")
    for name, (wall, cpu, peak) in (("pandas.read_csv", peer), ("simsched train", ours)):
        print(f"| {name} | {wall:.0f} | {cpu:.0f} | {peak:.2f} | {cpu / peer[1]:.0f}× |")


if __name__ == "__main__":
    main()
