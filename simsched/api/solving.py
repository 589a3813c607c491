"""Optimising."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, cast

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, warn
from simsched.core.schedule import Schedule
from simsched.running.cases import ProblemLike, Settings, one_problem
from simsched.running.policies import PolicyLike, named_policy
from simsched.running.sources import problem_source
from simsched.solving import covas
from simsched.solving.engines import Engines
from simsched.solving.limits import DEFAULT_GAP, Limits, require_solver
from simsched.solving.result import Optimization
from simsched.solving.stages import search_in
from simsched.solving.tradeoff import require_gain
from simsched.studies.like import Past
from simsched.studies.optimizing import seeds_for
from simsched.studies.planning.habitual import optimize_like
from simsched.studies.planning.options import Tradeoff
from simsched.tables.writing import PathLike

from .files import check_outputs, protecting_inputs
from .running import ScheduleLike, check

Chosen = TypeVar("Chosen", bound=Tradeoff)


@protecting_inputs()
def optimize(
    problem: ProblemLike,
    policy: PolicyLike | None = None,
    time_limit: float = 30.0,
    *,
    gap: float = DEFAULT_GAP,
    cold: bool = False,
    samples: int | None = None,
    local_search: bool = True,
    solver: str | None = None,
    seed: int = 0,
    jobs: int = 0,
    watch: covas.Watcher = lambda state: None,
    settings: Settings = None,
    objective: str | None = None,
    start: ScheduleLike | None = None,
    export: PathLike | None = None,
    like: Past | Sequence[Past] | None = None,
    gain: float | None = None,
    report: PathLike | None = None,
) -> Optimization:
    """Searches for the best schedule, starting from a policy's. Ctrl-C returns the best so far.

    Args:
        problem: A problem, a file, a built-in name such as "ta01", or a domain's name for a generated problem.
        policy: The policy whose schedule is the start. By default the domain's best policy and every built-in rule are
            tried, so that the result is never worse than any of them.
        time_limit: The seconds for everything: reading, the first schedules and the search.
        gap: Stops once the objective is within this share of the proven bound; 0.01 is 1%.
        cold: Runs with no first schedule, as a baseline.
        samples: How often to run the policy, drawing its picks. By default, as often as fits while the solver loads.
        local_search: Whether a local search improves the first schedule before the exact solver gets it.
        solver: One of the domain's solvers, from `simsched list`.
        seed: The seed of a generated problem, and of the search.
        jobs: How many threads to use, or 0 for one on every core.
        watch: A function that is shown the result so far, whenever it changes and a few times a second.
        settings: Settings of the generator or the file, as `--set` gives them.
        objective: A metric, or a weighted sum such as "2*weighted_tardiness+setup_time". By default the problem's own.
        start: A schedule of your own, or "recorded" for the one in the problem's table. If it is feasible, the result
            is never worse.
        export: A file in which to write the exact model for other solvers. The best schedule is written beside it.
        like: The planner's past plans, whose habits the result is to keep: a model, a file or folder of problems that
            hold their own plan, a history of routes, or a list of these.
        gain: With `like`, the share of the way to go from the plan most like the planner's (0) to the best plan (1).
            It is 0.5 by default.
        report: With `like`, an HTML file in which to write a page of the plans along that way.

    Returns:
        The best schedule, with its objective and any bound. With `like`, it also has `likeness`, `options` and
        `habits`.

    Example:
        best = simsched.optimize("ta01", time_limit=10)
        familiar = simsched.optimize("today.csv", like="history.csv", gain=0.5)
    """
    if cold and (policy is not None or start is not None):
        raise SimschedError("a cold start has no seed. Give a seed or a cold start, not both.")
    limits, past = Limits(time_limit, gap, jobs), listed_past(like)
    _require_fitting_flags(past, gain, report, cold or not local_search or solver is not None)
    share = require_gain(gain)
    check_report([problem, policy, start, *past], report)
    loaded = solvable_problem(problem, seed, settings, objective, solver)
    domain = registry.domain_of(loaded)
    if export and domain.export is None:
        raise SimschedError(f"the {domain.name} model is no MILP, so other solvers cannot read it. Leave out --export.")
    seeds = covas.Seeds()
    if not cold:
        seeds = seeds_for(
            loaded,
            limits,
            seed,
            who=None if policy is None else named_policy(policy),
            samples=samples,
            start=None if start is None else _checked_start(loaded, start, seed),
            # With past plans, the seeds are not made until late in the time limit.
            search_completes=not past and search_in(loaded, solver, local_search) is not None,
        )
    with Engines(loaded, limits, seed, solver, local_search, waits_for_compiler=bool(past)) as engines:
        if past:
            return reported(optimize_like(loaded, past, share, seeds, engines, seed, watch), report)
        result = covas.optimize(loaded, seeds, engines, watch)
    if not export or domain.export is None:
        return result
    best = None if result.verdict is None or cold else result.schedule
    return replace(result, exported=tuple(domain.export(loaded, best, Path(export))))


def solvable_problem(
    problem: ProblemLike, seed: int, settings: Settings, objective: str | None, solver: str | None = None
) -> Problem:
    """Loads a problem with the user's objective and the seed's draws written in, unless no engine can take it."""
    source = problem_source(one_problem(problem, seed, settings), objective)
    loaded = source.solvable(source.problem)
    loaded = registry.domain_of(loaded).realise(loaded, seed)
    require_solver(loaded, solver)
    return loaded


def listed_past(like: Past | Sequence[Past] | None) -> list[Past]:
    return [] if like is None else list(like) if isinstance(like, list | tuple) else [cast(Past, like)]


def check_report(inputs: Sequence[object], report: PathLike | None) -> None:
    """Refuses a page that cannot be written before the work is done, and not after it."""
    if report is not None:
        from simsched.web.standalone import require_html_name

        require_html_name(report)
        check_outputs(inputs, other=Path(report))


def reported(result: Chosen, report: PathLike | None) -> Chosen:
    """Writes the page of a result's options, if one was asked for."""
    if report is not None:
        from simsched.web.options.page import write_options

        write_options(result, report)
    return result


def _require_fitting_flags(
    past: Sequence[Past], gain: float | None, report: PathLike | None, picks_engine: bool
) -> None:
    if not past and (gain is not None or report is not None):
        flag = "--gain" if gain is not None else "--report"
        raise SimschedError(f"{flag} is about plans that keep a planner's habits. Give their past plans with --like.")
    if past and picks_engine:
        raise SimschedError(
            "habits are kept by the local search. With --like, leave out --cold, --solver and --no-local-search."
        )


def _checked_start(problem: Problem, start: ScheduleLike, seed: int) -> Schedule:
    given = check(problem, start, seed)
    if not given.verdict.valid:
        faults = [violation.message for violation in given.violations] or [f"{given.unfinished[0]} is left out"]
        warn(f"the start is infeasible ({faults[0]}), so only its order is used. `check` names every fault.")
    return given.schedule
