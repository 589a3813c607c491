"""The paper's sensitivity study: how the time to a proof depends on errors in the seed.

The mock expert's schedule is spoiled by one to three swaps, steals or reversals, retimed, and given to CP-SAT with
no local search. Times are the CPU time of one thread, building the model included, so the sweep can run in parallel.
It needs statsmodels (the extra `benchmarks`).
"""

import math
import time
import warnings
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import OUT, parser_for, print_table, sweep
from scipy import stats

import simsched
from simsched.core.exact import Request
from simsched.domains.vrptw.solving import exact
from simsched.domains.vrptw.solving.plans import Visit, schedule_of, visits_of
from simsched.domains.vrptw.state import State
from simsched.plots.style import INK, PALETTE, new_axes, place_legend, styled

TYPES, ERRORS = ("travel", "resources", "deadlines"), ("swap", "steal", "sequence")


class Point(NamedTuple):
    type: str
    problem: int
    error: str  # or "cold"
    errors: int
    replicate: int
    tasks: int
    limit: float


class Best:
    def __init__(self, problem: Any) -> None:
        self.problem, self.objective = problem, math.inf

    def found(self, schedule: Any) -> None:
        episode = simsched.check(self.problem, schedule)
        self.objective = min(self.objective, episode.objective if episode.verdict.valid else math.inf)

    def proved(self, bound: float) -> None:
        """The time at which the solver returns is what is measured."""


def spoiled(visits: list[Visit], error: str, rng: np.random.Generator) -> list[Visit]:
    i, j = rng.choice(len(visits), 2, replace=False).tolist()
    if error == "swap":
        j = int(rng.choice([k for k, visit in enumerate(visits) if visit.agent != visits[i].agent] or [j]))
    a, b, changed = visits[i], visits[j], list(visits)
    if error == "swap":
        changed[i], changed[j] = a._replace(agent=b.agent), b._replace(agent=a.agent)
    elif error == "steal":
        changed[i] = a._replace(agent=1 - a.agent)
    else:
        changed[i], changed[j] = b._replace(start=a.start), a._replace(start=b.start)
    return changed


def can_be_timed(seed: Any, usual_makespan: float) -> bool:
    """A seed may be late, as an apprentice's may. An order against a link breaks it, or recedes without end."""
    return all(violation.kind == "deadline" for violation in seed.violations) and seed.objective < 10 * usual_makespan


def measure(point: Point) -> dict[str, Any]:
    problem = simsched.generate("vrptw", point.problem + 1, 5, tasks=point.tasks, bottleneck=point.type)[-1]
    start, rng = None, np.random.default_rng([point.problem, point.errors, point.replicate])
    expert = simsched.run(problem, "expert")
    original = visits_of(problem, State(problem), expert.schedule)
    for _ in range(200 * (point.error != "cold")):
        visits = original
        for _ in range(point.errors):
            visits = spoiled(visits, point.error, rng)
        start = schedule_of(problem, visits)
        if can_be_timed(simsched.check(problem, start), expert.objective):
            break
    best, began = Best(problem), time.process_time()
    exact.solve(Request(problem, start, point.limit, 0, 1, point.replicate), best)
    seed = max(entry.end for entry in start) if start else math.nan
    return {"seconds": time.process_time() - began, "optimum": best.objective, "seed": seed}


def regression(seeded: pd.DataFrame) -> None:
    import statsmodels.formula.api as smf

    transformed, power = stats.boxcox(seeded.seconds)
    table = seeded.assign(
        time=transformed, allocation=1 * (seeded.error != "sequence"), steal=1 * (seeded.error == "steal")
    )
    formula = "time ~ quality + errors + allocation + steal + C(type, Treatment('travel'))"
    with warnings.catch_warnings(action="ignore"):  # a variance at its bound of 0 is a result, not a fault
        fit = smf.mixedlm(formula, table, groups=table.type + table.problem.astype(str), re_formula="~quality").fit()
    low, high = fit.conf_int().T.to_numpy()
    rows = [
        [
            name.replace("C(type, Treatment('travel'))[T.", "type ").rstrip("]"),
            f"{value:.2f}",
            f"{a:.2f} to {b:.2f}",
            f"{p:.3f}",
        ]
        for (name, value), a, b, p in zip(fit.fe_params.items(), low, high, fit.pvalues)
    ]
    title = f"Mixed effects on the time to a proof (Box-Cox λ = {power:.2f}, {len(table)} runs)"
    print_table(title, ["term", "estimate", "95% interval", "p"], rows)


def break_even(part: pd.DataFrame) -> str:
    """Where a line through the log of seeded over cold time crosses 0, within the seeds that were tried."""
    slope, intercept = np.polyfit(part.quality, np.log(part.ratio), 1)
    low, high = intercept + slope * np.array([1, part.quality.max()])
    crossing = f"{-intercept / slope:.2f}" if low < 0 < high else "always" if max(low, high) <= 0 else "never"
    return f"{'no trend' if high < 0 < low else crossing} ({np.exp(np.log(part.ratio).mean()):.2f})"


def draw(seeded: pd.DataFrame) -> None:
    with styled():
        axes = new_axes(8, [2.3] * len(TYPES))
        for ax, kind in zip(axes, TYPES):
            for error, colour, marker in zip(ERRORS, PALETTE, "o^s"):
                part = seeded[(seeded.type == kind) & (seeded.error == error)]
                ax.plot(part.quality, part.ratio, marker, color=colour, markersize=4, alpha=0.7, label=error)
            ax.axhline(1, color=INK, linewidth=0.8)
            ax.set_yscale("log", base=2)
            ax.yaxis.set_major_formatter("{x:g}")
            ax.set(ylabel="seeded time / cold time")
            ax.set_title(f"Bottleneck: {kind}", loc="left")
        axes[-1].set_xlabel("the seed's makespan over the optimum")
        place_legend(axes[0], *axes[0].get_legend_handles_labels())
    simsched.save(axes[0], OUT / "sensitivity.png")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--paper-size", action="store_true", help="20 tasks, 15 problems and 5 replicates: days of CPU")
    arguments = parser.parse_args()
    tasks, problems, replicates, limit = (20, 15, 5, 3600) if arguments.paper_size else (10, 4, 2, 60)
    kinds = [("cold", 0), *product(ERRORS, (1, 2, 3))]
    points = [
        Point(t, p, *kind, r, tasks, limit)
        for t, p, kind, r in product(TYPES, range(problems), kinds, range(replicates))
    ]
    table = pd.DataFrame(points).join(pd.DataFrame(sweep("sensitivity", measure, points, arguments)))
    by_problem = [table.type, table.problem]
    table["quality"] = table.seed / table.optimum.groupby(by_problem).transform("min")
    table["ratio"] = table.seconds / table.seconds.where(table.error == "cold").groupby(by_problem).transform("mean")
    seeded = table[table.error != "cold"]
    regression(seeded)
    rows = [[e, *(break_even(seeded[(seeded.type == t) & (seeded.error == e)]) for t in TYPES)] for e in ERRORS]
    print_table(
        "Seed quality up to which seeding wins (and seeded over cold time, geometric mean)", ["error", *TYPES], rows
    )
    draw(seeded)


if __name__ == "__main__":
    main()
