"""Learn from Solomon's best-known routes, and route the instances that were not learned from, in one pass each.

Each fold, every third instance by name, is the test in turn. `--improve` then searches on from the learned model, on
the training instances alone.
"""

from statistics import fmean

from common import parser_for, print_table

import simsched


def savings(decision):
    """Follows the sketch that the apprentice is shown, its longest route first."""
    sizes = decision.column("sketch_next") * decision.column("sketch_size")
    return int(sizes.argmax()) if sizes.any() else None


def earliest_start(decision):
    return int(decision.column("starts_in").argmin())


def main():
    parser = parser_for(__doc__)
    parser.add_argument("--folds", type=int, default=3)
    parser.add_argument("--learner", default="auto")
    parser.add_argument("--improve", type=float, default=0, metavar="SECONDS", help="for each fold")
    arguments = parser.parse_args()
    folder, folds = arguments.data / "routing" / "solomon", arguments.folds
    problems = simsched.load_all(folder)
    best = {problem.name: simsched.check(problem, folder / f"{problem.name}.sol").objective for problem in problems}
    episodes = {}

    def gaps(runs):
        return [run.objective / best[run.problem.name] - 1 for run in runs]

    for fold in range(folds):
        seen = [problem for place, problem in enumerate(problems) if place % folds != fold]
        model = simsched.train(simsched.record(seen, schedules=folder), arguments.learner)
        policies = {"apprentice": model, "savings": savings, "nearest": "nearest", "earliest start": earliest_start}
        if arguments.improve:
            policies["apprentice, improved"] = simsched.improve(
                seen, model, arguments.improve, jobs=arguments.jobs
            ).model
        for name, policy in policies.items():
            runs = [simsched.run(problem, policy) for problem in problems[fold::folds]]
            episodes.setdefault(name, []).extend(runs)
            print(f"fold {fold + 1}, {name}: {fmean(gaps(runs)):.1%}", flush=True)
    rows = [
        (name, len(runs), sum(run.verdict.valid for run in runs), f"{fmean(gaps(runs)):.1%}", f"{max(gaps(runs)):.1%}")
        for name, runs in episodes.items()
    ]
    print_table("One pass", ("policy", "instances", "every customer served", "mean above best known", "worst"), rows)


if __name__ == "__main__":
    main()
