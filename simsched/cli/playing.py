"""`simsched play`."""

import threading
import webbrowser
from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .options import OneProblem, Seed, Settings
from .output import tell


def play(
    problem: OneProblem,
    out: Annotated[Path, Option("--out", help="The demonstrations to write or add to (.csv).")],
    advisor: Annotated[str | None, Option("--advisor", metavar="MODEL", help="A model that gives advice.")] = None,
    trial: Annotated[bool, Option("--trial", help="Blind trial: a game of good advice and one of poor.")] = False,
    player: Annotated[str | None, Option("--player", help="The name to record under; by default your login.")] = None,
    port: Annotated[int | None, Option("--port", help="0 for any free port; by default 8750 if it is free.")] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Print the address, and do not open it.")] = False,
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Decide in the browser. Each decision is saved at once, and the same command resumes the game."""
    from simsched import api

    def ready(url: str, recording: str) -> None:
        tell(f"{recording} Stop with Ctrl-C.")
        print(f"Play at {url}", flush=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    print("\n".join(api.play(problem, out, advisor, trial, player, port, seed, options.key_values(settings), ready)))
