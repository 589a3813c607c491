"""The command that lists a model's advice through an episode."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from . import options
from .options import AsJson, OneProblem, Seed, Settings, Tick
from .output import chatter_aside, show, working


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
    from simsched import api

    api.check_outputs([problem, advisor, policy or advisor], out)
    kind: Any = quality  # checked where it is used
    with chatter_aside(), working("running"):
        given = options.key_values(settings)
        shadowing = api.shadow(problem, advisor, policy, seed, quality=kind, tick=tick, settings=given)
    if out:
        shadowing.save(out)
    show(shadowing, as_json)
