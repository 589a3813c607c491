"""The paper's synthetic experiments on VRPTW-TDR, and the default learner beside them.

Every model is tested on fresh episodes of the clean mock expert. Repeats draw new training and test problems.
"""

import argparse
import time
from itertools import product
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import OUT, parser_for, print_table, sweep
from teachers import BEYOND_RULES, HELD_OUT, TEACHERS, noise_in, taught

import simsched
from simsched.learning import training
from simsched.learning.paper.formulations import FORMULATIONS
from simsched.plots.style import PALETTE, new_axes, place_legend, styled

CLASSIFIERS = ("tree", "knn", "logistic", "svm", "network")
STRICT = {"margins": False, "features": "paper"}
RATES = ("sensitivity", "specificity")


class Trial(NamedTuple):
    learner: str
    demonstrations: int
    noise: float = 0.0
    tuned: bool = True
    homogeneous: bool = True
    on_its_own: bool = False
    repeat: int = 0
    strict: bool = False  # no margins round the expert's thresholds, and only the paper's features


def run_trial(trial: Trial) -> dict[str, float]:
    def problems(count: int, seed: int, **size: int) -> list[Any]:
        settings = size | (STRICT if trial.strict else {})
        return simsched.generate("vrptw", count, seed + trial.repeat, homogeneous=trial.homogeneous, **settings)

    demos = simsched.record(problems(trial.demonstrations, 1000), "expert", trial.noise, seed=10_000 * trial.repeat)
    began = time.process_time()
    model = training.train(demos, trial.learner, tune=trial.tuned, account=trial.learner == "auto")
    seconds, fresh = time.process_time() - began, problems(9 if trial.learner.endswith(("svm", "knn")) else 30, 2000)
    result = simsched.evaluate(model, simsched.record(fresh, "expert"))
    found = {rate: getattr(result, rate) for rate in RATES} | {"seconds": seconds} | (result.anomalies or {})
    found |= {f"free {rate}": getattr(result.with_choice, rate) for rate in RATES}
    sizes = {"2 x 20": fresh, "10 x 200": problems(3, 3000, agents=10, tasks=200)} if trial.on_its_own else {}
    for (size, some), (who, policy) in product(sizes.items(), {"expert": "expert", "apprentice": model}.items()):
        metrics = simsched.compare(some, [policy]).summary[0].metrics
        found |= {f"{size} {who} {name}": metrics[name] for name in ("makespan", "missed_deadlines")}
    return found


def means(name: str, trials: list[Trial], repeats: int, arguments: argparse.Namespace) -> dict[Trial, dict[str, float]]:
    runs = [t._replace(repeat=r) for t in trials for r in range(1 if t.demonstrations > 1000 else repeats)]
    results = sweep(f"learning-{name}", run_trial, runs, arguments)
    own = {t: [result for run, result in zip(runs, results) if run._replace(repeat=0) == t] for t in trials}
    return {trial: {key: fmean(result[key] for result in found) for key in found[0]} for trial, found in own.items()}


def rates(found: dict[str, float], prefix: str = "") -> str:
    return " / ".join(f"{100 * found[prefix + rate]:.1f}" for rate in RATES)


def headline(arguments: argparse.Namespace) -> None:
    def table(name: str, title: str, trials: list[Trial]) -> dict[Trial, dict[str, float]]:
        found = means(name, trials, arguments.repeats, arguments)
        header = ["learner", "demonstrations", "ε", "sensitivity / specificity", "with a choice", "training, s of CPU"]
        rows = [[*t[:3], rates(f), rates(f, "free "), f"{f['seconds']:.0f}"] for t, f in found.items()]
        print_table(f"{title}: means of {arguments.repeats} repeats, in %", header, rows)
        return found

    strict = [Trial("auto", count, noise, strict=True) for count, noise in ((5, 0.0), (15, 0.2), (15, 0.0))]
    table("strict", "With margins=false and features=paper", strict)
    if arguments.strict_only:
        return
    trials = [Trial("auto", 15, on_its_own=True), Trial("auto", 15, 0.2), Trial("auto", 5), Trial("pairwise-tree", 150)]
    found = table("headline", "With the generator's defaults", trials)
    alone = found[trials[0]]
    columns = [f"{who} {name}" for name in ("makespan", "missed_deadlines") for who in ("expert", "apprentice")]
    rows = [[size, *(f"{alone[f'{size} {column}']:.3f}" for column in columns)] for size in ("2 x 20", "10 x 200")]
    print_table("The default learner from 15 demonstrations, running on its own", ["agents x tasks", *columns], rows)
    anomalies = [[name, f"{share:.1%}"] for name, share in found[trials[-1]].items() if "_" in name]
    print_table("Anomalies of the pairwise tree", ["anomaly", "share"], anomalies)


def formulations(arguments: argparse.Namespace) -> None:
    trials = [Trial(f"{f}-{c}", 15, tuned=False) for f in FORMULATIONS for c in CLASSIFIERS]
    found = {t.learner: f for t, f in means("formulations", trials, arguments.grid_repeats, arguments).items()}
    rows = [[f, *(rates(found[f"{f}-{c}"]) for c in CLASSIFIERS)] for f in FORMULATIONS]
    print_table("Sensitivity / specificity from 15 demonstrations, not tuned, in %", ["", *CLASSIFIERS], rows)
    with styled():
        axes = new_axes(8, [2.6, 2.6])
        for ax, rate in zip(axes, RATES):
            for place, f in enumerate(FORMULATIONS):
                heights = [100 * found[f"{f}-{c}"][rate] for c in CLASSIFIERS]
                bars = ax.bar(np.arange(5) + 0.27 * (place - 1), heights, 0.27, color=PALETTE[place], label=f)
                ax.bar_label(bars, fmt="%.0f", size=8)
            ax.set(ylabel=f"{rate}, %", ylim=(0, 108), xticks=range(5), xticklabels=CLASSIFIERS)
        axes[0].set_title("Formulation and classifier, from 15 demonstrations", loc="left")
        place_legend(axes[0], *axes[0].get_legend_handles_labels())
    simsched.save(axes[0], OUT / "formulations.png")


def amounts(arguments: argparse.Namespace) -> None:
    counts, noises = (1, 5, 15, 150, 1500), (0.0, 0.2)
    lines = [Trial("pairwise-tree", 0, *rest) for rest in product(noises, (False, True), (True, False))]
    lines += [Trial("auto", 0, noise, True, False) for noise in noises]

    def sizes(line: Trial) -> tuple[int, ...]:
        return counts[: 3 if line.learner == "auto" else 5 if line.homogeneous and not line.tuned else 4]

    trials = [line._replace(demonstrations=n) for line in lines for n in sizes(line)]
    found = means("amounts", trials, arguments.grid_repeats, arguments)
    rows = []
    with styled():
        axes = new_axes(9.5, [3, 3])
        for line in lines:
            name = "default" if line.learner == "auto" else "tuned tree" if line.tuned else "tree"
            agents, points = (
                "alike" if line.homogeneous else "unlike",
                [found[line._replace(demonstrations=n)] for n in sizes(line)],
            )
            rows.append([name, agents, line.noise, *map(rates, points), *[""] * (len(counts) - len(points))])
            look = {
                "color": PALETTE[["default", "tuned tree", "tree"].index(name)],
                "linestyle": "--" if line.noise else "-",
            }
            for ax, rate in zip(axes, RATES):
                label, marker = f"{name}, {agents}, ε = {line.noise:g}", "o" if line.homogeneous else "x"
                ax.plot(sizes(line), [100 * point[rate] for point in points], marker=marker, label=label, **look)
                ax.set(ylabel=f"{rate}, %", xscale="log", xticks=counts, xticklabels=counts)
        axes[0].set_title("Number and quality of demonstrations", loc="left")
        axes[1].set_xlabel("demonstrations")
        place_legend(axes[0], *axes[0].get_legend_handles_labels())
    simsched.save(axes[0], OUT / "amounts.png")
    print_table(
        "Sensitivity / specificity by demonstrations, in %", ["learner", "agents", "ε", *map(str, counts)], rows
    )


def people(arguments: argparse.Namespace) -> None:
    def three(seed: int) -> pd.DataFrame:
        problems = simsched.generate("vrptw", 6, seed)
        return pd.concat(
            simsched.record(problems, rule, demonstrator=rule).to_frame() for rule in ("edd", "spt", "nearest")
        )

    sets = {
        "three rules on the same problems": [(three(4000 + r), three(5000 + r)) for r in range(arguments.grid_repeats)]
    }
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
    named = [(group, t.name, r) for group, some in groups.items() for t in some for r in range(arguments.grid_repeats)]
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
    parts = {part.__name__: part for part in (headline, formulations, amounts, people, teachers)}
    parser = parser_for(__doc__, list(parts))
    parser.add_argument("--repeats", type=int, default=10, help="of the headline figures")
    parser.add_argument("--grid-repeats", type=int, default=1, help="of the other parts; the paper has 10")
    parser.add_argument("--strict-only", action="store_true", help="of the headline, only the table without margins")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
