"""The command that lists a model's advice through an episode."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from . import options
from .options import AsJson, OneProblem, Seed, Settings, Tick
from .output import chatter_aside, check_outputs, show, working


@options.reads_tables
def shadow(
    problem: OneProblem,
    advisor: Annotated[str, Option("--advisor", metavar="MODEL", help="A model file from `simsched train`.")],
    policy: Annotated[
        str | None, Option("--policy", metavar="POLICY", help=f"{options.POLICY_HELP} By default, the advisor.")
    ] = None,
    quality: Annotated[
        str, Option("--quality", help="high; low for the worst feasible advice; infeasible for the worst blocked.")
    ] = "high",
    out: Annotated[Path | None, Option("--out", help="Write the advice (.csv).")] = None,
    seed: Seed = 0,
    settings: Settings = None,
    tick: Tick = None,
    as_json: AsJson = False,
) -> None:
    """Run one episode, and list a model's advice at each decision beside what the policy did."""
    from simsched.api import advising
    from simsched.studies.cases import one_problem

    check_outputs([problem, advisor, policy or advisor], out)
    kind: Any = quality  # checked where it is used
    with chatter_aside(), working("running"):
        loaded = one_problem(problem, seed, options.key_values(settings))
        shadowing = advising.shadow(loaded, advisor, policy, seed, quality=kind, tick=tick)
    if out:
        shadowing.save(out)
    show(shadowing, as_json)
