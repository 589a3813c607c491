"""The default learner on real people's choices and on mock teachers. `simsched paper` has the paper's experiments."""

import argparse
import time
from statistics import fmean

import pandas as pd
from common import parser_for, print_table, sweep
from teachers import BEYOND_RULES, HELD_OUT, TEACHERS, noise_in, taught

import simsched


def on_its_own(arguments: argparse.Namespace) -> None:
    """Runs an apprentice of the routing expert by itself, also at a size that it never saw."""
    model = simsched.train(simsched.record(simsched.generate("vrptw", 15, 1000), "expert"))
    policies = {"expert": "expert", "apprentice": model}
    rows = []
    for agents, tasks, count in ((2, 20, 30), (10, 200, 3)):
        found = simsched.compare(simsched.generate("vrptw", count, 2000, agents=agents, tasks=tasks), policies)
        rows += [[f"{agents} x {tasks}", one.policy, f"{one.mean:.1f}", one.with_violations] for one in found.summary]
    print_table("From 15 demonstrations", ["agents x tasks", "policy", "makespan", "infeasible episodes"], rows)


def people(arguments: argparse.Namespace) -> None:
    def three(seed: int) -> pd.DataFrame:
        problems = simsched.generate("vrptw", 6, seed)
        return pd.concat(
            simsched.record(problems, rule, demonstrator=rule).to_frame() for rule in ("edd", "spt", "nearest")
        )

    sets = {"three rules on the same problems": [(three(4000 + r), three(5000 + r)) for r in range(arguments.repeats)]}
    for name in ("tours", "couriers") if (arguments.data / "people").is_dir() else ():
        sets[name] = [tuple(arguments.data / "people" / f"{name}-{part}.csv" for part in ("train", "test"))]
    rows = []
    for name, pairs in sets.items():
        found = [
            [simsched.evaluate(simsched.train(a, learner), b) for a, b in pairs]
            for learner in ("auto", "pairwise-tree")
        ]
        figures = [[result.top1 for result in results] for results in found]
        figures += [[result.best_single_feature.top1 for result in found[0]], [result.chance for result in found[0]]]
        rows.append([name, *(f"{fmean(values):.1%}" for values in figures)])
    print_table("Top-1", ["data", "default", "pairwise tree", "best single feature", "chance"], rows)


def run_teacher(lesson: tuple[str, int]) -> dict[str, float]:
    name, repeat = lesson
    teacher = next(teacher for teacher in TEACHERS + BEYOND_RULES if teacher.name == name)
    noisy = taught(teacher, 600, 100 + repeat, noise=0.1)
    demos, began = simsched.load_demonstrations(noisy), time.process_time()
    model = simsched.train(demos, "rules")
    seconds, style = time.process_time() - began, simsched.explain(model).styles[0]
    picks = simsched.evaluate(model, taught(teacher, 3000, 200 + repeat)).sensitivity
    shares = {
        "noise": style.noise,
        "drawn": noise_in(noisy, taught(teacher, 600, 100 + repeat)),
        "misfit": style.misfit,
    }
    return {"picks": picks, "rules": len(style.rules), "seconds": seconds} | shares


def teachers(arguments: argparse.Namespace) -> None:
    groups = {
        "tuned on": [teacher for teacher in TEACHERS if teacher not in HELD_OUT],
        "held out": HELD_OUT,
        "beyond the rules": BEYOND_RULES,
    }
    named = [(group, t.name, r) for group, some in groups.items() for t in some for r in range(arguments.repeats)]
    results = sweep("learning-teachers", run_teacher, [one[1:] for one in named], arguments)
    shares = {
        "picks as the clean teacher": "picks",
        "stated noise": "noise",
        "noise drawn": "drawn",
        "misfit": "misfit",
    }
    rows = [
        [group, name, f["rules"], *(f"{f[key]:.1%}" for key in shares.values()), f"{f['seconds']:.1f}"]
        for (group, name, _), f in zip(named, results)
    ]
    header = ["", "teacher", "rules", *shares, "training, s of CPU"]
    print_table("The rules from 600 decisions at 10% noise", header, rows)


def main() -> None:
    parts = {part.__name__: part for part in (on_its_own, people, teachers)}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
