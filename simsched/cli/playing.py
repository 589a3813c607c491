"""`simsched play`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .options import AsJson, OneProblem, Seed, Settings
from .output import show, tell


@options.reads_tables
def play(
    problem: OneProblem,
    out: Annotated[
        Path | None, Option("--out", help="The demonstrations to write or add to; by default NAME-games.csv.")
    ] = None,
    advisor: Annotated[str | None, Option("--advisor", metavar="MODEL", help="A model that gives advice.")] = None,
    trial: Annotated[bool, Option("--trial", help="Blind trial: a game of good advice and one of poor.")] = False,
    player: Annotated[str | None, Option("--player", help="The name to record under; by default your login.")] = None,
    port: Annotated[int | None, Option("--port", help="0 for any free port; by default 8750 if it is free.")] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Print the address, and do not open it.")] = False,
    seed: Seed = 0,
    settings: Settings = None,
    objective: options.Objective = None,
    as_json: AsJson = False,
) -> None:
    """Decide in the browser. Each decision is saved at once, and the same command resumes the game."""
    from simsched import api

    def ready(url: str, recording: str) -> None:
        tell(f"{recording} Stop with Ctrl-C.")
        print(f"Play at {url}", file=sys.stderr if as_json else sys.stdout, flush=True)

    games = api.play(
        problem,
        out,
        advisor=advisor,
        trial=trial,
        player=player,
        port=port,
        no_browser=no_browser,
        seed=seed,
        settings=options.key_values(settings),
        objective=objective,
        ready=ready,
    )
    show(games, as_json)
