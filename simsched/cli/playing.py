"""`simsched play`."""

import getpass
import threading
import webbrowser
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from simsched.core.errors import SimschedError, quoted

from . import options
from .options import OneProblem, Seed, Settings
from .output import check_outputs, tell

if TYPE_CHECKING:
    from simsched.learning.model import Model
    from simsched.web.session import Session

_LONGEST_NAME = 80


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
    from simsched.core.registry import domains
    from simsched.studies.cases import Case, gather, one_problem
    from simsched.web import ledger, server
    from simsched.web.journal import journal_path
    from simsched.web.session import Session, Setup

    if trial and advisor is None:
        raise SimschedError("--trial compares good and poor advice, so it needs a model. Add --advisor MODEL.")
    check_outputs([problem, advisor], out, other=journal_path(out) if out.name else None)
    given = options.key_values(settings)
    loaded = one_problem(problem, seed, given)

    def case(number: int) -> Case:
        if problem in domains():
            return deque(gather(problem, number + 1, seed, given), maxlen=1)[0]
        return Case(loaded, seed + number)

    setup = Setup(case, out, _checked_name(player), _model(advisor) if advisor else None, trial)
    with ledger.sole_use(out), server.listen(port) as listener:
        session = Session(setup)
        url = f"http://{server.LOOPBACK}:{listener.getsockname()[1]}/"
        running = server.server_for(session, listener)
        resumed = f" Resuming after {session.record.decisions:,} decisions." if session.record.decisions else ""
        with suppress(KeyboardInterrupt):
            tell(f"Recording {setup.player} in {out}.{resumed} Stop with Ctrl-C.")
            print(f"Play at {url}", flush=True)
            if not no_browser:
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
            running.serve_forever()
        _sum_up(session)


def _checked_name(given: str | None) -> str:
    if given is None:
        with suppress(KeyError, OSError):
            return getpass.getuser()
        return "player"
    name = given.strip()
    if not 1 <= len(name) <= _LONGEST_NAME or not name.isprintable():
        raise SimschedError(f"--player is {quoted(given)}. Give a name of 1 to {_LONGEST_NAME} characters on one line.")
    return name


def _model(advisor: str) -> "Model":
    from simsched.learning.model import Model
    from simsched.studies.contenders import contender

    if not isinstance(model := contender(advisor).source, Model):
        raise SimschedError(f"the advisor {quoted(advisor)} is not a model. Give the file that `simsched train` wrote.")
    return model


def _sum_up(session: "Session") -> None:
    from simsched.web.advising import acceptance, trial_results

    played = [game for game in session.games if game.decisions]
    print(f"{session.setup.out}: {sum(game.decisions for game in played):,} decisions played in {len(played)} game(s).")
    if rate := acceptance(tally for game in played if not game.trial for tally in game.advice.values()):
        print(f"Advice accepted: {rate}")
    for quality, rate in trial_results(played):
        print(f"Trial, {quality} advice accepted: {rate}")
