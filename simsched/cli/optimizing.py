"""`simsched optimize`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from simsched.core.errors import SimschedError

from . import options
from .options import AsJson, OneProblem, Seed, Settings
from .output import chatter_aside, show, status_line, tell
from .running import Drawings


@options.reads_tables
def optimize(
    problem: OneProblem,
    policy: Annotated[
        str | None, Option("--policy", metavar="POLICY", help="Makes the seed; by default the domain's best.")
    ] = None,
    start: Annotated[
        str | None, Option("--start", metavar="PLAN", help="Also seed with your own schedule: a file, or `recorded`.")
    ] = None,
    cold: Annotated[bool, Option("--cold", help="Run with no seed, as a baseline.")] = False,
    time_limit: Annotated[float, Option("--time-limit", help="Seconds in all: reading, seed and search.")] = 30.0,
    gap: Annotated[float, Option("--gap", help="Stop this close to the proven bound; 0.01 is 1%.")] = 0.001,
    out: Annotated[Path | None, Option("--out", help="Write the best schedule (.csv or .xlsx).")] = None,
    plot: Annotated[Path | None, Option("--plot", help="Draw objective and bound against time.")] = None,
    gantt: Annotated[Path | None, Option("--gantt", help="Draw the best schedule.")] = None,
    draw: Drawings = None,
    export: Annotated[Path | None, Option("--export", help="Write model and best start for other solvers.")] = None,
    samples: Annotated[
        int | None, Option("--samples", help="Runs of the policy; by default as many as fit while the solver loads.")
    ] = None,
    local_search: Annotated[bool, Option("--local-search/--no-local-search", help="Improve the seed first.")] = True,
    solver: Annotated[str | None, Option("--solver", help="One of the domain's, from `simsched list`.")] = None,
    seed: Seed = 0,
    settings: Settings = None,
    objective: options.Objective = None,
    episodes: Annotated[int, Option("--episodes", hidden=True)] = 1,
    jobs: Annotated[int, Option("--jobs", help="Threads to use; 0 for every core.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Seed an exact solver with a policy's schedule. Ctrl-C keeps the best so far. Exits with 1 if none is feasible."""
    from simsched import api

    if episodes != 1:
        raise SimschedError(f"`optimize` solves one problem, not {episodes}. Pick one with --seed.")
    pictures = {"progress": plot, "gantt": gantt}
    pictures |= {kind: Path(path) for kind, path in options.key_values(draw, "--draw").items()}
    api.check_outputs([problem, policy, start], pictures=list(pictures.values()), other=export, schedule=out)
    with chatter_aside(), status_line() as update:
        result = api.optimize(
            problem,
            policy,
            time_limit,
            gap=gap,
            cold=cold,
            samples=samples,
            local_search=local_search,
            solver=solver,
            seed=seed,
            jobs=jobs,
            settings=options.key_values(settings),
            objective=objective,
            start=start,
            export=export,
            watch=lambda state: update(f"{state.seconds:5.1f} s  {state.headline}"),
        )
    if out and result.verdict is not None:
        result.save(out)
    for kind, path in pictures.items():
        if path:
            api.save(result.plot(kind=kind), path)
    if result.exported:
        tell(f"Wrote {', '.join(map(str, result.exported))}")
    show(result, as_json)
    raise Exit(0 if result.improvements else 1)
