"""The paper's plain tree beside the tree of its appendix: accuracy and anomalies, on the mock VRPTW-TDR expert."""

from statistics import fmean

from common import parser_for, print_table, sweep

import simsched

LEARNERS = ("pairwise-tree", "pairwise-consistent")
SHOWN = ("decisions_with_a_cycle", "cyclic_triples", "pairs_against_the_cumulative_order")


def trial(seed: int) -> dict[str, list[float]]:
    lessons = simsched.record("vrptw", "expert", seed=1000 * seed, episodes=15)
    fresh = simsched.record("vrptw", "expert", seed=1000 * seed + 500, episodes=10)
    found = {}
    for learner in LEARNERS:
        model = simsched.train(lessons, learner)
        for name, decisions in (("training", lessons), ("new", fresh)):
            result = simsched.evaluate(model, decisions)
            found[f"`{learner}` | {name}"] = [result.sensitivity, result.specificity, *map(result.anomalies.get, SHOWN)]
    return found


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    trials = sweep("anomalies", trial, range(1, arguments.repeats + 1), arguments)
    rows = [[row, *(f"{100 * fmean(values):.1f}" for values in zip(*(t[row] for t in trials)))] for row in trials[0]]
    header = ["learner", "decisions", "sensitivity", "specificity", *(name.replace("_", " ") for name in SHOWN)]
    print_table("From 15 clean demonstrations, in %", header, rows)


if __name__ == "__main__":
    main()
