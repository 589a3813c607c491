"""`simsched compare`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .options import AsJson, Episodes, Jobs, Problems, Samples, Seed, Settings, Tick
from .output import chatter_aside, check_outputs, progress, show, tell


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
