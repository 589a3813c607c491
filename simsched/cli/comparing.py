"""`simsched compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from . import options
from .options import AsJson, Episodes, Jobs, Samples, Seed, Settings, Tick
from .output import chatter_aside, check_outputs, checkpoint_for, progress, show, tell


@options.reads_tables
def compare(
    context: Context,
    problems: Annotated[list[str], Argument(metavar="PROBLEMS...", help=options.PROBLEMS_OR_MODEL)],
    policies: Annotated[list[str], Option("--policy", metavar="POLICY", help=f"{options.POLICY_HELP} Repeat it.")],
    best_known: Annotated[Path | None, Option("--best-known", help="A table of instance and best_known.")] = None,
    plot: Annotated[Path | None, Option("--plot", help="Draw each policy's episodes, mean and interval.")] = None,
    gantt: Annotated[Path | None, Option("--gantt", help="Draw every policy's first episode on one axis.")] = None,
    report: Annotated[Path | None, Option("--report", help="Write one HTML file to pass on.")] = None,
    maximize: Annotated[bool, Option("--maximize", help="Your own model's objective is better higher.")] = False,
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    tick: Tick = None,
    samples: Samples = 1,
    jobs: Jobs = 0,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    as_json: AsJson = False,
) -> None:
    """Run policies on the same problems and seeds, and test which is better."""
    from simsched import api
    from simsched.data.best_known import load_best_known
    from simsched.studies import comparison, own_models
    from simsched.studies import episodes as single
    from simsched.studies.cases import gather
    from simsched.studies.contenders import contender

    check_outputs([*problems, *policies, best_known], pictures=[plot, gantt], other=checkpoint)
    if report:
        from simsched.web.report import require_html_name

        require_html_name(report)
        check_outputs([*problems, *policies, best_known, checkpoint], other=report)
    known = load_best_known(best_known) if best_known else {}
    with chatter_aside(), checkpoint_for(checkpoint, scheduler) as kept:
        contenders = [contender(policy) for policy in policies]
        model = own_models.own_model(problems)
        own_models.require_fitting(model, maximize, bool(known or gantt or settings or tick or samples != 1))
        if model:
            seeds = own_models.seeds_for(episodes, seed)
            result = own_models.compare(model, contenders, seeds, maximize, scheduler or jobs, progress, kept)
        else:
            cases = gather(problems, episodes, seed, options.key_values(settings))
            result = comparison.compare(cases, contenders, known, tick, samples, scheduler or jobs, progress, kept)
        if report:
            from .reporting import report_on

            report_on(result, None if model else cases, contenders, context)
        if gantt:
            first = next(iter(cases))
            api.save(api.gantt(*(single.run(first.problem, w, first.seed, tick, samples) for w in contenders)), gantt)
            tell(f"Wrote {gantt}")
    if plot:
        api.save(result.plot(), plot)
        tell(f"Wrote {plot}")
    show(result, as_json)
