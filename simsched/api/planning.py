"""A planner's week: mending the plan in force, asking why an order is late, and asking what to start now."""

from collections.abc import Sequence
from dataclasses import replace

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, quoted
from simsched.core.schedule import Schedule
from simsched.data.handouts import terms_of
from simsched.running.cases import ProblemLike, Settings, one_problem
from simsched.running.policies import PolicyLike, named_policy
from simsched.running.sources import problem_source
from simsched.solving.covas import Watcher
from simsched.solving.limits import Limits
from simsched.solving.tradeoff import require_gain
from simsched.studies.like import Past
from simsched.studies.planning import diagnosis, dispatching, replanning
from simsched.studies.planning.diagnosis import Diagnosis
from simsched.studies.planning.dispatching import Dispatch
from simsched.studies.planning.moments import When, time_of
from simsched.studies.planning.replanned import Replanned
from simsched.tables import options
from simsched.tables.writing import PathLike

from .files import protecting_inputs
from .running import ScheduleLike, check
from .solving import check_report, listed_past, reported, solvable_problem


@protecting_inputs()
def replan(
    problem: ProblemLike,
    plan: ScheduleLike = "recorded",
    *,
    now: When | None = None,
    changes: int | None = None,
    gain: float | None = None,
    like: Past | Sequence[Past] | None = None,
    time_limit: float = 30.0,
    objective: str | None = None,
    seed: int = 0,
    jobs: int = 0,
    settings: Settings = None,
    report: PathLike | None = None,
    watch: Watcher = lambda state: None,
) -> Replanned:
    """Mends the plan in force for the world as it now is, and improves it while moving little.

    A task has moved if it changes machine, operator or vehicle, or falls out of its machine's old order. A mere delay
    is no move, and nor is new work. Ctrl-C returns the best so far.

    Args:
        problem: The shop or the stops as they now are, with any breakdown, absence, or new or cancelled order.
        plan: The plan in force: a schedule, its file, a result that holds one, or "recorded" for the one in the
            problem's own table.
        now: The present, as a date, a time of day or a number in the problem's unit. Work that the plan begins before
            then stays as it is, and nothing else starts before then. By default nothing has begun.
        changes: The most moves to make, beyond those that repair forces. With 0 the plan is only repaired.
        gain: In place of `changes`, the share of the way to go from the repaired plan's objective to the best one's,
            with as few moves as possible. It is 0.5 by default.
        like: Past plans, as for `optimize`. Their habits guide where new and moved work goes.
        time_limit: The seconds for everything.
        objective: A metric, or a weighted sum of metrics. By default the problem's own.
        seed: The seed of a generated problem, and of the search.
        jobs: How many threads to use, or 0 for one on every core.
        settings: Settings of the generator or the file, as `--set` gives them.
        report: An HTML file in which to write a page of the plans from fewest moves to best.
        watch: A function that is shown the progress a few times a second.

    Returns:
        The new plan, with its `changes`, its `new` jobs and the other `options`.

    Example:
        mended = simsched.replan("week.xlsx", "monday.xlsx", now="2026-03-03 09:00", changes=5)
    """
    if changes is not None and gain is not None:
        raise SimschedError("--changes and --gain both say how much may move. Give one of them.")
    if changes is not None and (isinstance(changes, bool) or not isinstance(changes, int) or changes < 0):
        raise SimschedError(f"{quoted(changes)} changes were asked for. Give a whole number, 0 or more.")
    limits, wish, past = (
        Limits(time_limit, workers=jobs),
        replanning.Wish(changes, require_gain(gain)),
        listed_past(like),
    )
    check_report([problem, plan, *past], report)
    loaded = _as_planned(_as_it_is(problem, seed, settings), seed, objective)
    present = None if now is None else time_of(now, terms_of(loaded))
    in_force = _plan_in_force(loaded, plan, seed)
    return reported(replanning.replan(loaded, in_force, present, wish, past, limits, seed, watch), report)


def diagnose(
    problem: ProblemLike,
    plan: ScheduleLike | None = None,
    *,
    now: When | None = None,
    time_limit: float = 20.0,
    objective: str | None = None,
    seed: int = 0,
    jobs: int = 0,
    settings: Settings = None,
) -> Diagnosis:
    """Says why each job ends when it does, what would help, and how likely it is to be late.

    Args:
        problem: A shop or a routing problem.
        plan: The plan to examine: a schedule, its file, a result that holds one, or "recorded". By default it is the
            one in the problem's own table, or else the best that can be found.
        now: The present, as for `replan`. Remedies then leave the work that began before it as it is.
        time_limit: The seconds for everything. Most go to solving the problem again with each remedy.
        objective: The metric, or weighted sum of metrics, by which remedies are ranked. By default the problem's own.
        seed: The seed of a generated problem, of the search, and of the first run under chance.
        jobs: How many threads to use, or 0 for one on every core.
        settings: Settings of the generator or the file. With one of chance, such as `duration_spread`, each job also
            gets its chance of being late.

    Returns:
        The parts of each job's time in `jobs`, and the `remedies` that help, the best first.

    Example:
        print(simsched.diagnose("week.xlsx", objective="total_tardiness"))
    """
    limits = Limits(time_limit, workers=jobs)
    as_given = problem_source(_as_it_is(problem, seed, settings), objective).problem
    loaded = _as_planned(as_given, seed, objective)
    schedule = registry.domain_of(loaded).recorded(loaded) if plan is None else _plan_in_force(loaded, plan, seed)
    present = None if now is None else time_of(now, terms_of(loaded))
    return diagnosis.diagnose(loaded, as_given, schedule, present, limits, seed)


def dispatch(
    problem: ProblemLike,
    policy: PolicyLike,
    now: When = 0,
    *,
    resource: str | None = None,
    seed: int = 0,
    settings: Settings = None,
) -> Dispatch:
    """Gives each machine or vehicle a ranked list of what to start next, with the reasons.

    Args:
        problem: The problem. Its statuses say which work is done, under way or fixed; all other work is still open.
        policy: Any policy: a rule's name, a model, a plan or a function.
        now: The present, as a date, a time of day or a number in the problem's unit.
        resource: Keeps only the list of this machine or vehicle, or the work of this operator.
        seed: The seed of a generated problem, and of a policy that draws at random.
        settings: Settings of the generator or the file, as `--set` gives them.

    Returns:
        The lists, by name, in `resources`.

    Example:
        simsched.dispatch("week.xlsx", "edd", "2026-03-03 09:00").save("lists.xlsx")
    """
    loaded = _as_it_is(problem, seed, settings)
    loaded = registry.domain_of(loaded).without_chance(loaded)
    return dispatching.dispatch(loaded, named_policy(policy), time_of(now, terms_of(loaded)), resource, seed)


def _as_it_is(problem: ProblemLike, seed: int, settings: Settings) -> Problem:
    """Loads a problem even if some of its work can no longer be done, since that is what the user needs to hear of."""
    with options.using(replace(options.current(), keeps_unservable=True)):
        return one_problem(problem, seed, settings)


def _plan_in_force(problem: Problem, plan: ScheduleLike, seed: int) -> Schedule:
    """Reads a plan that may have been made before some of its work was cancelled."""
    with options.using(replace(options.current(), outdated_plan=True)):
        return check(problem, plan, seed).schedule


def _as_planned(problem: Problem, seed: int, objective: str | None) -> Problem:
    """A plan is made for the durations that are expected, whatever chance may do to them."""
    return solvable_problem(registry.domain_of(problem).without_chance(problem), seed, None, objective)
