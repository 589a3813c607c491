"""`simsched optimize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from simsched.core.errors import SimschedError

from . import options
from .options import AsJson, OneProblem, Seed, Settings
from .output import chatter_aside, show, status_line, tell
from .running import Drawings

if TYPE_CHECKING:
    from simsched.api import Optimization

Like = Annotated[
    list[str] | None,
    Option(
        "--like", metavar="PAST", help="Past plans whose habits to keep: a history, workbooks or a model. Repeat it."
    ),
]
Gain = Annotated[
    float | None,
    Option("--gain", help="How far to go from the most familiar plan (0) to the best (1); 0.5 by default."),
]
Report = Annotated[
    Path | None, Option("--report", metavar="FILE.html", help="Write a page of the plans to choose from.")
]
TimeLimit = Annotated[float, Option("--time-limit", help="Seconds for everything: reading, learning and search.")]
Threads = Annotated[int, Option("--jobs", help="Threads to use; 0 for every core.")]


@options.reads_tables
def optimize(
    problem: OneProblem,
    policy: Annotated[
        str | None, Option("--policy", metavar="POLICY", help="Makes the first plan; by default the best built-in one.")
    ] = None,
    start: Annotated[
        str | None, Option("--start", metavar="PLAN", help="Also seed with your own schedule: a file, or `recorded`.")
    ] = None,
    like: Like = None,
    gain: Gain = None,
    report: Report = None,
    cold: Annotated[bool, Option("--cold", help="Run with no seed, as a baseline.")] = False,
    time_limit: TimeLimit = 30.0,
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
    jobs: Threads = 0,
    as_json: AsJson = False,
) -> None:
    """Find the best plan, or with --like a better one that keeps your habits. Exits with 1 if none is feasible."""
    from simsched import api

    if episodes != 1:
        raise SimschedError(f"`optimize` solves one problem, not {episodes}. Pick one with --seed.")
    pictures = pictures_asked(draw, progress=plot, gantt=gantt)
    api.check_outputs(
        [problem, policy, start, *(like or ())],
        pictures=list(pictures.values()),
        other=export,
        schedule=out,
        others=[report],
    )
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
            like=like,
            gain=gain,
            report=report,
            watch=lambda state: update(f"{state.seconds:5.1f} s  {state.headline}"),
        )
    hand_over(result, out, pictures, as_json)


def pictures_asked(draw: list[str] | None, **by_kind: Path | None) -> dict[str, Path]:
    """Returns the file for each kind of picture, from the flags of their own and from --draw."""
    drawn = {kind: Path(path) for kind, path in options.key_values(draw, "--draw").items()}
    return {kind: path for kind, path in by_kind.items() if path} | drawn


def hand_over(result: "Optimization", out: Path | None, pictures: dict[str, Path], as_json: bool) -> None:
    """Writes and prints the result of a search, and exits with 1 if it has no feasible plan."""
    from simsched import api

    if out and result.verdict is not None:
        result.save(out)
    for kind, path in pictures.items():
        api.save(result.plot(kind=kind), path)
    if result.exported:
        tell(f"Wrote {', '.join(map(str, result.exported))}")
    show(result, as_json)
    raise Exit(0 if result.improvements else 1)
