"""Commands that make problems, run policies and draw schedules."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from simsched.core.errors import SimschedError

from . import options
from .options import AsJson, Episodes, Jobs, OnePolicy, OneProblem, Problems, Rows, Samples, Seed, Settings, Tick
from .output import chatter_aside, check_outputs, progress, show, show_either, tell, working

GanttOut = Annotated[Path | None, Option("--gantt", help="Draw a Gantt chart (.png, .svg or .pdf).")]
MapOut = Annotated[Path | None, Option("--map", help="Draw a map, in a domain that has places.")]


def generate(
    problems: Problems,
    out: Annotated[Path, Option("--out", help="The folder to write to.")],
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Write problems as JSON files to edit."""
    from simsched.data.problems import save_problems
    from simsched.studies.cases import gather

    cases = gather(problems, episodes, seed, options.key_values(settings))
    paths = save_problems((case.problem for case in progress(cases, cases.count, "problems") if not case.repeat), out)
    show_either(f"Wrote {len(paths)} problems to {out}", {"files": list(map(str, paths))}, as_json)


def run(
    problem: OneProblem,
    policy: OnePolicy,
    out: Annotated[Path | None, Option("--out", help="Write the schedule (.csv).")] = None,
    gantt: GanttOut = None,
    by: Rows = "agent",
    route_map: MapOut = None,
    seed: Seed = 0,
    settings: Settings = None,
    episodes: Annotated[int, Option("--episodes", hidden=True)] = 1,
    tick: Tick = None,
    samples: Samples = 1,
    jobs: Jobs = 0,
    as_json: AsJson = False,
) -> None:
    """Run one episode."""
    from simsched import api
    from simsched.studies.cases import one_problem

    if episodes != 1:
        raise SimschedError(f"`run` runs one episode, not {episodes}. Use `compare` for several.")
    check_outputs([problem, policy], out, [gantt, route_map])
    with chatter_aside(), working("running"):
        loaded = one_problem(problem, seed, options.key_values(settings))
        episode = api.run(loaded, policy, seed, tick=tick, samples=samples, jobs=jobs)
    for path, make in ((out, lambda: episode), (gantt, lambda: episode.plot(by=by)), (route_map, episode.plot_map)):
        if path:
            api.save(make(), path)
    show(episode, as_json)


def check(
    problem: OneProblem,
    schedule: Annotated[Path, Argument(help="A schedule table, or a solution file such as .sol.")],
    route_map: MapOut = None,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Name each constraint that a schedule breaks. Exits with 1 if it breaks any or is unfinished."""
    from simsched import api
    from simsched.studies.cases import one_problem

    check_outputs([problem, schedule], pictures=[route_map])
    episode = api.check(one_problem(problem, seed, options.key_values(settings)), schedule)
    if route_map:
        api.save(episode.plot_map(), route_map)
    show(episode, as_json)
    raise Exit(0 if episode.verdict.valid else 1)


def gantt(
    schedules: Annotated[list[Path], Argument(metavar="SCHEDULE...", help="Several share one time axis.")],
    out: Annotated[Path, Option("--out", help="The picture to write (.png, .svg or .pdf).")],
    by: Rows = "agent",
    problem: Annotated[str | None, Option("--problem", help="The problem, which a solution file needs.")] = None,
    as_json: AsJson = False,
) -> None:
    """Draw schedules as Gantt charts."""
    from simsched import api

    check_outputs(schedules, pictures=[out])
    drawn = [api.check(problem, schedule) for schedule in schedules] if problem else schedules
    api.save(api.gantt(*drawn, by=by), out)
    show_either(f"Wrote {out}", {"files": [str(out)]}, as_json)


def record(
    problems: Problems,
    policy: OnePolicy,
    out: Annotated[Path, Option("--out", help="The demonstrations to write (.csv).")],
    noise: Annotated[float, Option("--noise", help="The chance that a decision is replaced by a random one.")] = 0.0,
    demonstrator: Annotated[str, Option("--demonstrator", help="A name to record the decisions under.")] = "",
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    tick: Tick = None,
    jobs: Jobs = 0,
    as_json: AsJson = False,
) -> None:
    """Record a policy's decisions as demonstrations. If it is stopped, finished episodes are kept."""
    from simsched.data.demonstration_writer import stream_demonstrations
    from simsched.studies import recording
    from simsched.studies.cases import gather
    from simsched.studies.contenders import contender

    check_outputs([*problems, policy], out)
    with chatter_aside():
        cases = gather(problems, episodes, seed, options.key_values(settings))
        recorded = recording.record(cases, contender(policy), noise, tick, demonstrator, jobs)
        written = stream_demonstrations(progress(recorded, cases.count), out)
    text = f"Wrote {written.decisions:,} decisions ({written.waits:,} waits) of {written.episodes:,} episodes to {out}"
    show_either(text, written._asdict(), as_json)


def compare(
    problems: Problems,
    policies: Annotated[list[str], Option("--policy", metavar="POLICY", help=f"{options.POLICY_HELP} Repeat it.")],
    best_known: Annotated[Path | None, Option("--best-known", help="A table of instance and best_known.")] = None,
    plot: Annotated[Path | None, Option("--plot", help="Draw each policy's episodes, mean and interval.")] = None,
    gantt: Annotated[Path | None, Option("--gantt", help="Draw every policy's first episode on one axis.")] = None,
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    tick: Tick = None,
    samples: Samples = 1,
    jobs: Jobs = 0,
    as_json: AsJson = False,
) -> None:
    """Run policies on the same problems and seeds, and test which is better."""
    from simsched import api
    from simsched.data.best_known import load_best_known
    from simsched.studies import comparison
    from simsched.studies import episodes as single
    from simsched.studies.cases import gather
    from simsched.studies.contenders import contender

    check_outputs([*problems, *policies, best_known], pictures=[plot, gantt])
    known = load_best_known(best_known) if best_known else {}
    with chatter_aside():
        cases = gather(problems, episodes, seed, options.key_values(settings))
        contenders = [contender(policy) for policy in policies]
        result = comparison.compare(cases, contenders, known, tick, samples, jobs, progress)
        if gantt:
            first = next(iter(cases))
            api.save(api.gantt(*(single.run(first.problem, w, first.seed, tick, samples) for w in contenders)), gantt)
            tell(f"Wrote {gantt}")
    if plot:
        api.save(result.plot(), plot)
        tell(f"Wrote {plot}")
    show(result, as_json)
