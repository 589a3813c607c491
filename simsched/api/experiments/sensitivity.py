"""The paper's sensitivity study: how the time to a proof depends on errors in the seed."""

import warnings
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simsched.core.schedule import Entry, Schedule
from simsched.web.story.page import Picture

from ..files import load
from ..running import run
from . import pictures
from .bench import Bench, Figure, Outcome, at_least, counted
from .timing import solved, warm_up

if TYPE_CHECKING:
    import pandas

KINDS, ERRORS = ("travel", "resources", "deadlines"), ("swap", "steal", "sequence")
_COLD = "none"  # the kind of error of a run that has no seed
_MOST_ERRORS, _SIGNIFICANT = 3, 0.05  # as in the paper
_SEED = 5  # of the first kind's problems
# Each term of the regression, with the paper's estimate and whether the paper found it significant.
_TERMS = {
    "quality": ("the seed's makespan", 5.256, True),
    "errors": ("the number of errors", 1.357, True),
    "allocation": ("allocation against sequence errors", 6.471, True),
    "steal": ("steals against swaps", 1.018, False),
    "deadlines": ("deadlines against travel", 3.074, True),
    "resources": ("resources against travel", 0.271, False),
}
# The paper's worst seeds that still save time, as multiples of the optimum, for each of KINDS.
_BREAK_EVEN = {"swap": (1.68, 1.38, 1.13), "steal": (1.88, 1.43, 1.14), "sequence": (1.34, 1.27, 1.12)}


class Design(NamedTuple):
    """The size of the sensitivity study."""

    tasks: int
    problems: int  # of each kind
    replicates: int  # of each problem, kind of error and number of errors
    limit: float  # seconds for each run


class Trial(NamedTuple):
    """One run of the solver."""

    kind: str
    problem: int
    error: str
    errors: int
    replicate: int
    tasks: int
    limit: float


def errors_in_the_seed(bench: Bench, design: Design) -> Outcome:
    """Spoils the mock expert's schedule, seeds the solver with it, and regresses the time on what was spoiled."""
    import pandas

    spoilings = [(_COLD, 0), *product(ERRORS, range(1, _MOST_ERRORS + 1))]
    grid = product(KINDS, range(design.problems), spoilings, range(design.replicates))
    trials = [Trial(kind, problem, *how, again, design.tasks, design.limit) for kind, problem, how, again in grid]
    table = pandas.DataFrame(trials).join(pandas.DataFrame(bench.sweep("errors in the seed", _measure, trials)))
    table["group"] = table.kind + table.problem.astype(str)
    table["quality"] = table.seed / table.groupby("group").best.transform("min")
    table["ratio"] = table.seconds / table.seconds.where(table.error == _COLD).groupby(table.group).transform("mean")
    seeded = table[table.error != _COLD].dropna()
    figures, power = _regression(seeded)
    parts = {key: seeded[(seeded.kind == key[0]) & (seeded.error == key[1])] for key in product(KINDS, ERRORS)}
    figures += [_break_even(kind, error, part) for (kind, error), part in parts.items()]
    stopped = int((~table.proved).sum())
    method = (
        f"There are {len(seeded):,} seeded runs, on {counted(design.problems, 'problem')} of {design.tasks} tasks for "
        "each kind; the paper has 2,025 runs with 20 tasks. The expert's schedule gets one to three errors, is "
        "simulated again in that order, and seeds one thread of CP-SAT. The mixed-effects regression is of the "
        f"Box-Cox transformed CPU time to a proof (λ = {power:.2f}; the paper has 0.223). The scales differ, so an "
        "effect counts as reached if it has the paper's significance and, where significant, its sign. A break-even "
        "point is the seed's makespan, over the optimum, up to which seeding saves time."
    ) + f" {stopped} runs were stopped at {design.limit:g} s, and count with the time they took." * bool(stopped)
    picture = pictures.time_against_quality({key: (part.quality, part.ratio) for key, part in parts.items()})
    stand_in = (
        "The paper spoils its mock expert's schedules too. Its solver was Gurobi, and its problems are not public."
    )
    return Outcome(method, stand_in, figures, [Picture("sensitivity", "Below the line, the seed saves time.", picture)])


def spoiled(schedule: Schedule, error: str, rng: np.random.Generator) -> Schedule:
    """Returns a plan with one of the paper's errors. Its times then give only the order of the work."""
    entries: list[Entry] = list(schedule)
    one = int(rng.integers(len(entries)))
    others = [place for place in range(len(entries)) if place != one]
    elsewhere = [place for place in others if entries[place].agent != entries[one].agent]
    other = int(rng.choice(others if error == "sequence" else elsewhere or others))
    first, second = entries[one], entries[other]
    if error == "sequence":
        entries[one] = first._replace(start=second.start, end=second.end)
        entries[other] = second._replace(start=first.start, end=first.end)
    else:
        entries[one] = first._replace(agent=second.agent)
        entries[other] = second._replace(agent=first.agent) if error == "swap" else second
    return tuple(entries)


def _measure(trial: Trial) -> dict[str, float | None]:
    warm_up("vrptw", tasks=2)
    problem = load(
        f"vrptw-s{_SEED + KINDS.index(trial.kind)}-{trial.problem:03}", tasks=trial.tasks, bottleneck=trial.kind
    )
    seed = None
    if trial.error != _COLD:
        plan, rng = (
            run(problem, "expert").schedule,
            np.random.default_rng(
                [KINDS.index(trial.kind), trial.problem, ERRORS.index(trial.error), trial.errors, trial.replicate]
            ),
        )
        for _ in range(trial.errors):
            plan = spoiled(plan, trial.error, rng)
        seed = run(problem, plan)
    result = solved(problem, seed.schedule if seed else None, trial.limit, trial.replicate)
    best = result.trace[-1][1] if result.trace else None
    return {"seconds": result.seconds, "proved": result.proved, "best": best, "seed": seed.objective if seed else None}


def _regression(seeded: "pandas.DataFrame") -> tuple[list[Figure], float]:
    """Returns the fixed effects, and the power of the Box-Cox transformation."""
    from scipy.stats import boxcox
    from statsmodels.formula.api import mixedlm  # type: ignore[import-untyped]

    transformed, power = boxcox(seeded.seconds)
    flags = {"allocation": seeded.error != "sequence", "steal": seeded.error == "steal"}
    flags |= {kind: seeded.kind == kind for kind in KINDS[1:]}
    table = seeded.assign(time=transformed, **{name: flag.astype(int) for name, flag in flags.items()})
    with warnings.catch_warnings(action="ignore"):  # A variance at its bound of 0 is a result, not a fault.
        fit = mixedlm(f"time ~ {' + '.join(_TERMS)}", table, groups=table.group, re_formula="~quality").fit()
    figures = []
    for term, (words, paper, significant) in _TERMS.items():
        estimate, p = float(fit.fe_params[term]), float(fit.pvalues[term])
        reached = (p < _SIGNIFICANT and estimate > 0) if significant else not p < _SIGNIFICANT
        detail = f"p = {p:.2g}; {'significant' if significant else 'not significant'} in the paper"
        figures.append(Figure(f"Seed: effect of {words}", paper, estimate, reached, "{:.2f}", detail))
    return figures, float(power)


def _break_even(kind: str, error: str, part: "pandas.DataFrame") -> Figure:
    """Finds where a line through the logarithm of seeded over cold time crosses 0, among the seeds that were tried."""
    name, paper = f"Break-even for {error} errors, {kind}", _BREAK_EVEN[error][KINDS.index(kind)]
    logs, worst = np.log(part.ratio), float(part.quality.max())
    slope, intercept = np.polyfit(part.quality, logs, 1) if part.quality.nunique() > 1 else (0.0, logs.mean())
    at_optimum, at_worst = intercept + slope, intercept + slope * worst
    if at_optimum < 0 < at_worst:
        return at_least(name, paper, float(-intercept / slope), "{:.2f}")
    if logs.mean() >= 0:
        return at_least(name, paper, 1.0, "{:.2f}", "no saving on average")
    return Figure(name, paper, worst, worst >= paper or None, "{:.2f}", "or more: the worst seed tried")
