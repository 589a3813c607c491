"""How many infeasible routing episodes the schedulability test prevents, and what it costs in processor time.

Each set has 200 generated problems with unlike agents. Its apprentice is trained on 15 other problems, recorded from
the mock expert with 20% noise.
"""

import tempfile
import time
import warnings
from pathlib import Path

from common import parser_for, print_table

import simsched


def infeasible_and_seconds(problems, policies):
    """The policies take turns on each problem, so that a busy machine slows them alike."""
    infeasible, seconds = [0] * len(policies), [0.0] * len(policies)
    for problem in problems:
        for number, policy in enumerate(policies):
            began = time.process_time()
            infeasible[number] += not simsched.run(problem, policy).verdict.valid
            seconds[number] += time.process_time() - began
    return infeasible, seconds


def rows_of_set(seed, episodes, folder):
    shown = simsched.record(
        "vrptw", "expert", episodes=15, seed=1000 + seed, noise=0.2, settings={"homogeneous": False}
    )
    simsched.save(simsched.train(shown), model := Path(folder, f"model-{seed}.json"))
    problems = simsched.generate("vrptw", episodes, seed=seed, homogeneous=False)
    for name, pair in {"nearest": ("nearest", "checked:nearest"), "apprentice": (f"unchecked:{model}", model)}.items():
        (before, after), (plain, tested) = infeasible_and_seconds(problems, pair)
        yield seed, name, before, after, f"{after / before:.2f}", f"{tested / plain:.2f}"


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--sets", type=int, default=3)
    parser.add_argument("--episodes", type=int, default=200, help="in each set")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", simsched.SimschedWarning)
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for seed in range(arguments.sets) for row in rows_of_set(seed, arguments.episodes, folder)]
    header = ["seed", "policy", "infeasible without the test", "with it", "ratio", "ratio of times"]
    print_table(f"{arguments.episodes} episodes with unlike agents", header, rows)


if __name__ == "__main__":
    main()
