"""Playing in a browser."""

import getpass
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from simsched.core import registry
from simsched.core.errors import SimschedError, quoted
from simsched.running.cases import Case, Settings, gather, one_source
from simsched.running.policies import advisor_model
from simsched.tables.writing import require_csv_name

from .files import check_outputs

_LONGEST_NAME = 80


def play(
    problem: str,
    out: Path,
    advisor: str | None,
    trial: bool,
    player: str | None,
    port: int | None,
    seed: int,
    settings: Settings,
    ready: Callable[[str, str], None],
) -> list[str]:
    """Serves the page until Ctrl-C, and sums the games up. `ready` is given the address, and what is recorded."""
    from simsched.web.play import advice, recording, server
    from simsched.web.play.journal import journal_path
    from simsched.web.play.session import Session, Setup

    if trial and advisor is None:
        raise SimschedError("--trial compares good and poor advice, so it needs a model. Add --advisor MODEL.")
    require_csv_name(out)
    check_outputs([problem, advisor], resumed=[out, journal_path(out) if out.name else None])
    source = one_source(problem, seed, settings)

    def case(number: int) -> Case:
        if problem in registry.domains():
            return deque(gather(problem, number + 1, seed, settings), maxlen=1)[0]
        return Case(source, seed + number)

    setup = Setup(case, out, _checked_name(player), advisor_model(advisor) if advisor else None, trial)
    with recording.sole_use(out), server.listen(port) as listener:
        session = Session(setup)
        running = server.server_for(session, listener)
        resumed = f" Resuming after {session.record.decisions:,} decisions." if session.record.decisions else ""
        with suppress(KeyboardInterrupt):
            url = f"http://{server.LOOPBACK}:{listener.getsockname()[1]}/"
            ready(url, f"Recording {setup.player} in {out}.{resumed}")
            running.serve_forever()
    played = [game for game in session.games if game.decisions]
    lines = [f"{out}: {sum(game.decisions for game in played):,} decisions played in {len(played)} game(s)."]
    if rate := advice.acceptance(tally for game in played if not game.trial for tally in game.advice.values()):
        lines.append(f"Advice accepted: {rate}")
    return lines + [f"Trial, {quality} advice accepted: {rate}" for quality, rate in advice.trial_results(played)]


def _checked_name(given: str | None) -> str:
    if given is None:
        with suppress(KeyError, OSError):
            return getpass.getuser()
        return "player"
    name = given.strip()
    if not 1 <= len(name) <= _LONGEST_NAME or not name.isprintable():
        raise SimschedError(f"--player is {quoted(given)}. Give a name of 1 to {_LONGEST_NAME} characters on one line.")
    return name
