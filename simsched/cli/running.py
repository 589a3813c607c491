"""Commands that make problems, run policies and draw schedules."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option

from simsched.core.errors import SimschedError

from . import options
from .comparing import WarmUp
from .options import AsJson, Episodes, Jobs, OnePolicy, OneProblem, Problems, Rows, Samples, Seed, Settings, Tick
from .output import chatter_aside, progress, show, show_either, working

GanttOut = Annotated[Path | None, Option("--gantt", help="Draw a Gantt chart (.png, .svg or .pdf).")]
Drawings = Annotated[
    list[str] | None, Option("--draw", metavar="KIND=FILE", help="Draw one of the domain's pictures, such as a map.")
]


def example(
    name: Annotated[str | None, Argument(help="Which one; all if none is named.")] = None,
    out: Annotated[Path, Option("--out", help="The folder to write to.")] = Path(),
    as_json: AsJson = False,
) -> None:
    """Copy an example file to try: a planner's workbook, or an event log."""
    from simsched import api

    paths = list(map(str, api.example(name, out)))
    show_either(f"Wrote {', '.join(paths)}", {"files": paths}, as_json)


@options.reads_tables
def generate(
    problems: Problems,
    out: Annotated[Path, Option("--out", help="The folder to write to.")],
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Write problems as JSON files to edit."""
    from simsched import api

    shown = partial(progress, what="problems")
    paths = api.write_problems(problems, out, episodes, seed, options.key_values(settings), shown)
    show_either(f"Wrote {len(paths)} problems to {out}", {"files": list(map(str, paths))}, as_json)


@options.reads_tables
def run(
    context: Context,
    problem: OneProblem,
    policy: OnePolicy,
    out: Annotated[
        Path | None, Option("--out", help="Write the schedule (.csv), or a plan to hand out (.xlsx).")
    ] = None,
    gantt: GanttOut = None,
    by: Rows = "agent",
    draw: Drawings = None,
    seed: Seed = 0,
    settings: Settings = None,
    objective: options.Objective = None,
    warm_up: WarmUp = None,
    requests: Annotated[
        Path | None, Option("--requests", help="Write your own model's requests as an event log (.csv).")
    ] = None,
    episodes: Annotated[int, Option("--episodes", hidden=True)] = 1,
    tick: Tick = None,
    samples: Samples = 1,
    jobs: Jobs = 0,
    scheduler: options.Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Run one episode."""
    from simsched import api

    if episodes != 1:
        raise SimschedError(f"`run` runs one episode, not {episodes}. Use `compare` for several.")
    pictures = _pictures(draw, gantt)
    stills = [path for kind, path in pictures.items() if kind != "animation"]
    api.check_outputs([problem, policy], requests, stills, pictures.get("animation"), schedule=out)
    with chatter_aside(), working("running"):
        given = options.key_values(settings)
        episode = api.run(
            problem,
            policy,
            seed,
            tick=tick,
            samples=samples,
            jobs=scheduler or jobs,
            settings=given,
            objective=objective,
            warm_up=warm_up,
            requests=requests,
        )
    if out:
        api.save(episode, out)
    _draw(episode, pictures, _rows(context, by))
    show(episode, as_json)


@options.reads_tables
def check(
    context: Context,
    problem: OneProblem,
    schedule: Annotated[
        Path, Argument(help="A schedule table, a solution file such as .sol, or the plan in the problem's own table.")
    ] = Path("recorded"),
    gantt: GanttOut = None,
    by: Rows = "agent",
    draw: Drawings = None,
    seed: Seed = 0,
    settings: Settings = None,
    objective: options.Objective = None,
    as_json: AsJson = False,
) -> None:
    """Name each constraint that a schedule breaks. Exits with 1 if it breaks any or is unfinished."""
    from simsched import api

    pictures = _pictures(draw, gantt)
    stills = [path for kind, path in pictures.items() if kind != "animation"]
    api.check_outputs([problem, schedule], pictures=stills, other=pictures.get("animation"))
    episode = api.check(problem, schedule, seed, settings=options.key_values(settings), objective=objective)
    _draw(episode, pictures, _rows(context, by))
    show(episode, as_json)
    raise Exit(0 if episode.verdict.valid else 1)


@options.reads_tables
def gantt(
    context: Context,
    schedules: Annotated[list[Path], Argument(metavar="SCHEDULE...", help="Several share one time axis.")],
    out: Annotated[Path, Option("--out", help="The picture to write (.png, .svg or .pdf).")],
    by: Rows = "agent",
    problem: Annotated[
        str | None, Option("--problem", help="The problem, such as vrptw-s0-001. A solution file needs it.")
    ] = None,
    seed: Annotated[int, Option("--seed", help="The seed that the schedules were made with.")] = 0,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Draw schedules or event logs as Gantt charts."""
    from simsched import api

    api.check_outputs([*schedules, problem], pictures=[out])
    given = options.key_values(settings)
    drawn = [api.check(problem, schedule, seed, settings=given) for schedule in schedules] if problem else schedules
    api.save(api.gantt(*drawn, by=_rows(context, by)), out)
    show_either(f"Wrote {out}", {"files": [str(out)]}, as_json)


def _pictures(draw: list[str] | None, gantt: Path | None) -> dict[str, Path]:
    named = {kind: Path(path) for kind, path in options.key_values(draw, "--draw").items()}
    return named | ({"gantt": gantt} if gantt else {})


def _draw(episode: Any, pictures: dict[str, Path], by: str) -> None:
    from simsched import api

    for kind, path in pictures.items():
        if kind == "animation":
            episode.animate(path)
        else:
            api.save(episode.plot(by=by, kind=kind), path)


def _rows(context: Context, by: str) -> str:
    """Tells a chart whether the user asked for its rows, since a domain may have better ones than agents."""
    from simsched.core.terms import USUAL_ROWS

    source = context.get_parameter_source("by")
    return USUAL_ROWS if source is None or source.name == "DEFAULT" else by
