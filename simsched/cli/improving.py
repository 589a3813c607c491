"""`simsched improve`."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .comparing import WarmUp
from .options import AsJson, Jobs, Settings
from .output import chatter_aside, checkpoint_for, show, status_line, tell

_SECONDS_BETWEEN_LINES = 10


@options.reads_tables
def improve(
    problems: Annotated[list[str], Argument(metavar="PROBLEMS...", help=options.PROBLEMS_OR_MODEL)],
    policy: Annotated[str, Option("--policy", metavar="START", help=f"Where to start. {options.POLICY_HELP}")],
    out: options.ModelOut,
    time_limit: Annotated[float, Option("--time-limit", help="Seconds in all, the judging included.")] = 60,
    objective: options.Objective = None,
    maximize: Annotated[bool, Option("--maximize", help="Your own model's objective is better higher.")] = False,
    settings: Settings = None,
    seed: Annotated[int, Option("--seed", help="Seeds the search and its episodes.")] = 0,
    episodes: Annotated[
        int | None, Option("--episodes", help="Judge on this many unseen episodes; by default, as time allows.")
    ] = None,
    generations: Annotated[int | None, Option("--generations", help="End the search after this many.")] = None,
    features: Annotated[
        list[str] | None, Option("--feature", metavar="NAME", help="Search over this feature only. Repeat it.")
    ] = None,
    warm_up: WarmUp = None,
    jobs: Jobs = 0,
    scheduler: options.Scheduler = None,
    checkpoint: Annotated[
        Path | None, Option("--checkpoint", help="Keep each generation in this file, and go on from those it holds.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Search by simulation for a better policy, and judge it on episodes that the search never saw."""
    began = time.monotonic()
    from simsched import api

    api.check_outputs([*problems, policy], other=out, resumed=[checkpoint])
    loading = time.monotonic() - began
    with chatter_aside(), checkpoint_for(checkpoint, scheduler) as kept, status_line() as update:
        result = api.improve(
            problems,
            policy,
            time_limit - loading if time_limit > 2 * loading else time_limit,
            out=out,
            objective=objective,
            maximize=maximize,
            settings=options.key_values(settings),
            seed=seed,
            episodes=episodes,
            generations=generations,
            features=features or (),
            warm_up=warm_up,
            jobs=scheduler or jobs,
            checkpoint=kept,
            progress=update if sys.stderr.isatty() else _now_and_then(),
        )
    tell(f"Wrote {out}")
    show(result, as_json)


def _now_and_then() -> Callable[[str], None]:
    """Returns a function that reports progress in a log file, where a line cannot be rewritten."""
    due = 0.0

    def update(text: str) -> None:
        nonlocal due
        if text.startswith("Generation") and time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            tell(text)

    return update
