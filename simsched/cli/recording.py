"""`simsched record`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .comparing import WarmUp
from .options import AsJson, Episodes, Jobs, Samples, Seed, Settings, Tick
from .output import chatter_aside, checkpoint_for, progress, show, working


@options.reads_tables
def record(
    out: Annotated[Path, Option("--out", help="The demonstrations to write (.csv).")],
    problems: Annotated[list[str] | None, Argument(metavar="PROBLEMS...", help=options.PROBLEMS_OR_MODEL)] = None,
    policy: Annotated[str | None, Option("--policy", metavar="POLICY", help=options.POLICY_HELP)] = None,
    schedules: Annotated[
        Path | None, Option("--schedules", help="Finished plans to replay: a file, or a folder matched by name.")
    ] = None,
    log: Annotated[Path | None, Option("--log", help="An event log, as a table or XES. It needs no problem.")] = None,
    period: Annotated[
        str | None, Option("--period", help="The length of a log's episodes: hour, day, week or a number.")
    ] = None,
    whole_queues: Annotated[
        bool, Option("--whole-queues", help="List every waiting case of a log. By default a long queue is sampled.")
    ] = False,
    noise: Annotated[float, Option("--noise", help="The chance that a decision is replaced by a random one.")] = 0.0,
    demonstrator: Annotated[str, Option("--demonstrator", help="A name to record the decisions under.")] = "",
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    objective: options.Objective = None,
    tick: Tick = None,
    samples: Samples = 1,
    warm_up: WarmUp = None,
    jobs: Jobs = 0,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    as_json: AsJson = False,
) -> None:
    """Record demonstrations from a policy, finished plans, a history of routes or an event log."""
    from simsched import api

    api.check_outputs([*(problems or ()), policy, schedules, log], out, resumed=[checkpoint])
    status = working("rebuilding the queues") if log else nullcontext()
    with chatter_aside(), checkpoint_for(checkpoint, scheduler) as kept, status:
        recorded = api.record(
            problems or None,
            policy,
            noise,
            seed,
            schedules=schedules,
            log=log,
            period=period,
            whole_queues=whole_queues,
            episodes=episodes,
            tick=tick,
            samples=samples,
            warm_up=warm_up,
            demonstrator=demonstrator,
            jobs=scheduler or jobs,
            checkpoint=kept,
            settings=options.key_values(settings),
            objective=objective,
            out=out,
            progress=progress,
        )
    show(recorded, as_json)
