"""`simsched compare`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from simsched.core.errors import SimschedError, listing

from . import options
from .options import AsJson, Episodes, Jobs, Samples, Seed, Settings, Tick
from .output import chatter_aside, checkpoint_for, progress, show, tell

_NOT_NEEDED_TO_REPRODUCE = ("jobs", "scheduler", "checkpoint", "as_json")

WarmUp = Annotated[
    float | None, Option("--warm-up", metavar="T", help="Measure your own model's queues from this time on.")
]


@options.reads_tables
def compare(
    context: Context,
    problems: Annotated[list[str], Argument(metavar="PROBLEMS...", help=options.PROBLEMS_OR_MODEL)],
    policies: Annotated[list[str], Option("--policy", metavar="POLICY", help=f"{options.POLICY_HELP} Repeat it.")],
    best_known: Annotated[Path | None, Option("--best-known", help="A table of instance and best_known.")] = None,
    plot: Annotated[
        Path | None, Option("--plot", help="Draw each policy's mean and interval, against any varied setting.")
    ] = None,
    gantt: Annotated[Path | None, Option("--gantt", help="Draw every policy's first episode on one axis.")] = None,
    report: Annotated[Path | None, Option("--report", help="Write one HTML file to pass on.")] = None,
    maximize: Annotated[bool, Option("--maximize", help="Your own model's objective is better higher.")] = False,
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    objective: options.Objective = None,
    vary: Annotated[
        list[str] | None,
        Option("--vary", metavar="KEY=A,B", help="Compare under each of a setting's values. Repeat it."),
    ] = None,
    precision: Annotated[
        float | None,
        Option(
            "--precision", help="Stop once the intervals are within this share of the mean, or at --episodes (1000)."
        ),
    ] = None,
    warm_up: WarmUp = None,
    tick: Tick = None,
    samples: Samples = 1,
    jobs: Jobs = 0,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    as_json: AsJson = False,
) -> None:
    """Run policies on the same problems and seeds, and test which is better."""
    from simsched import api

    api.check_outputs([*problems, *policies, best_known], pictures=[plot, gantt], other=report, resumed=[checkpoint])
    if len(set(policies)) < len(policies):
        raise SimschedError(f"the policies are {listing(policies)}. Give each only once.")
    with chatter_aside(), checkpoint_for(checkpoint, scheduler) as kept:
        result = api.compare(
            problems,
            policies,
            seed,
            episodes=episodes,
            best_known=best_known,
            maximize=maximize,
            tick=tick,
            samples=samples,
            jobs=scheduler or jobs,
            checkpoint=kept,
            settings=options.key_values(settings),
            objective=objective,
            vary={
                key: list(map(str.strip, text.split(","))) for key, text in options.key_values(vary, "--vary").items()
            },
            precision=precision,
            warm_up=warm_up,
            gantt=gantt,
            report=report,
            command=_command_line(context),
            progress=progress,
        )
    if plot:
        api.save(result.plot(), plot)
    for path in filter(None, (report, gantt, plot)):
        tell(f"Wrote {path}")
    show(result, as_json)


def _command_line(context: Context) -> str:
    """Returns the command that repeats this comparison, for the report to show."""
    words = ["simsched", str(context.info_name)]
    for parameter in context.command.params:
        value = context.params[str(parameter.name)]
        if parameter.name in _NOT_NEEDED_TO_REPRODUCE or (value == parameter.default and parameter.name != "seed"):
            continue
        flag = parameter.opts[:1] if parameter.param_type_name == "option" else []
        for item in value if isinstance(value, list | tuple) else [value]:
            if isinstance(item, bool):
                words += flag if item else parameter.secondary_opts[:1]
            elif item is not None:
                words += [*flag, str(item)]
    return shlex.join(words)
