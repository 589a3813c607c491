"""`simsched replan`, `diagnose` and `dispatch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .optimizing import Gain, Like, Report, Threads, TimeLimit, hand_over, pictures_asked
from .options import AsJson, Objective, OnePolicy, OneProblem, Seed, Settings
from .output import chatter_aside, show, status_line, working
from .running import Drawings

_PLAN_HELP = "A schedule file, or `recorded` for the plan in the problem's own table."
_NOW_HELP = "The present: a date and time, a time of day, or a number in the problem's unit."
Now = Annotated[str | None, Option("--now", metavar="TIME", help=f"{_NOW_HELP} Earlier work stays as it is.")]


@options.reads_tables
def replan(
    problem: OneProblem,
    plan: Annotated[str, Argument(metavar="PLAN", help=_PLAN_HELP)],
    now: Now = None,
    changes: Annotated[int | None, Option("--changes", help="The most moves, beyond those that repair forces.")] = None,
    gain: Gain = None,
    like: Like = None,
    objective: Objective = None,
    time_limit: TimeLimit = 30.0,
    out: Annotated[Path | None, Option("--out", help="Write the new plan (.csv, or .xlsx with its changes).")] = None,
    gantt: Annotated[Path | None, Option("--gantt", help="Draw the plan in force above the new plan.")] = None,
    plot: Annotated[Path | None, Option("--plot", help="Draw objective and bound against time.")] = None,
    draw: Drawings = None,
    report: Report = None,
    seed: Seed = 0,
    settings: Settings = None,
    jobs: Threads = 0,
    as_json: AsJson = False,
) -> None:
    """Mend the plan in force, and improve it while moving little. Exits with 1 if no plan is feasible."""
    from simsched import api

    pictures = pictures_asked(draw, progress=plot, gantt=gantt)
    api.check_outputs([problem, plan, *(like or ())], pictures=list(pictures.values()), schedule=out, others=[report])
    with chatter_aside(), status_line() as update:
        result = api.replan(
            problem,
            plan,
            now=now,
            changes=changes,
            gain=gain,
            like=like,
            time_limit=time_limit,
            objective=objective,
            seed=seed,
            jobs=jobs,
            settings=options.key_values(settings),
            report=report,
            watch=lambda state: update(f"{state.seconds:5.1f} s  best so far: {state.headline}"),
        )
    hand_over(result, out, pictures, as_json)


@options.reads_tables
def diagnose(
    problem: OneProblem,
    plan: Annotated[
        str | None, Argument(metavar="[PLAN]", help=f"{_PLAN_HELP} By default that one, or else the best found.")
    ] = None,
    now: Now = None,
    objective: Objective = None,
    time_limit: TimeLimit = 20.0,
    seed: Seed = 0,
    settings: Settings = None,
    jobs: Threads = 0,
    as_json: AsJson = False,
) -> None:
    """Say why each job ends when it does, what would help, and its chance of being late."""
    from simsched import api

    with chatter_aside(), working("Trying remedies"):
        result = api.diagnose(
            problem,
            plan,
            now=now,
            time_limit=time_limit,
            objective=objective,
            seed=seed,
            jobs=jobs,
            settings=options.key_values(settings),
        )
    show(result, as_json)


@options.reads_tables
def dispatch(
    problem: OneProblem,
    policy: OnePolicy,
    now: Annotated[str, Option("--now", metavar="TIME", help=_NOW_HELP)],
    resource: Annotated[
        str | None, Option("--resource", metavar="NAME", help="Only this machine, vehicle or operator.")
    ] = None,
    out: Annotated[Path | None, Option("--out", help="Write the lists (.csv or .xlsx).")] = None,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """List what each machine should start next, and why."""
    from simsched import api

    api.check_outputs([problem, policy], schedule=out)
    with chatter_aside():
        result = api.dispatch(problem, policy, now, resource=resource, seed=seed, settings=options.key_values(settings))
    if out:
        result.save(out)
    show(result, as_json)
