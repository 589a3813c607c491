"""Playing in a browser."""

import getpass
import re
import threading
import webbrowser
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from simsched.core.errors import SimschedError, quoted
from simsched.running.cases import Case, ProblemLike, Settings, gather, is_own_model, one_source
from simsched.running.policies import advisor_model
from simsched.tables.writing import PathLike, require_csv_name

from .files import check_outputs

_LONGEST_NAME = 80


@dataclass(frozen=True)
class Games:
    """What a file of games holds, over all its players.

    Attributes:
        out: The file of demonstrations.
        games: How many games have at least one decision.
        decisions: How many decisions they have in all.
        accepted: How often advice was accepted outside a trial, in words. It is empty if none was given.
        trial: The same for each quality of advice in a trial, from the finished pairs of games.
    """

    out: Path
    games: int
    decisions: int
    accepted: str
    trial: Mapping[str, str]

    def to_dict(self) -> dict[str, object]:
        """Returns what `--json` prints."""
        return vars(self) | {"out": str(self.out), "trial": dict(self.trial)}

    def __str__(self) -> str:
        lines = [f"{self.out}: {self.decisions:,} decisions played in {self.games} game{'s' * (self.games != 1)}."]
        lines += [f"Advice accepted: {self.accepted}"] * bool(self.accepted)
        return "\n".join(lines + [f"Trial, {quality} advice accepted: {rate}" for quality, rate in self.trial.items()])


def _announce(address: str, recording: str) -> None:
    print(f"{recording} Play at {address}", flush=True)


def play(
    problem: ProblemLike,
    out: PathLike | None = None,
    *,
    advisor: PathLike | None = None,
    trial: bool = False,
    player: str | None = None,
    port: int | None = None,
    no_browser: bool = False,
    seed: int = 0,
    settings: Settings = None,
    objective: str | None = None,
    ready: Callable[[str, str], None] = _announce,
) -> Games:
    """Serves a page on which you make each decision yourself, until Ctrl-C. The same call resumes the game.

    Args:
        problem: A problem, its file, or a domain's name. With a domain's name, each game is a new problem.
        out: The CSV file of demonstrations to write or add to. By default it is `NAME-games.csv`, after the problem.
        advisor: A model that gives advice on each decision.
        trial: Whether to run the blind trial, in which one game of each pair has poor advice. It needs an advisor.
        player: The name to record the decisions under. By default it is your login name.
        port: The port on 127.0.0.1, or 0 for any. By default it is 8750, or any if that is taken.
        no_browser: Whether to leave opening the address to you.
        seed: The seed of the first game. Each further game takes the next.
        settings: Settings of the domain, as with `--set`.
        objective: The metric, or weighted sum of metrics, that the score is. By default it is the problem's own.
        ready: Is called once the page can be opened, with its address and a sentence on what is being recorded.

    Returns:
        A summary of the games in the file.
    """
    from simsched.web.play import advice, recording, server
    from simsched.web.play.journal import journal_path
    from simsched.web.play.session import Session, Setup

    if trial and advisor is None:
        raise SimschedError("--trial compares good and poor advice, so it needs a model. Add --advisor MODEL.")
    if is_own_model(problem):
        raise SimschedError("a SimPy model of your own cannot be played. Give a problem's file, or a domain's name.")
    source = one_source(problem, seed, settings, objective=objective)
    generated = isinstance(problem, str) and problem == source.domain
    path = Path(out) if out is not None else _usual_file(source.domain if generated else source.problem.name)
    require_csv_name(path)
    check_outputs([problem, advisor], resumed=[path, journal_path(path) if path.name else None])

    def case(number: int) -> Case:
        if generated:
            return deque(gather(problem, number + 1, seed, settings, objective=objective), maxlen=1)[0]
        return Case(source, seed + number)

    if source.objective:
        source.play(lambda decision: None, "nobody", seed)  # an unknown objective is refused now, not after the game
    setup = Setup(case, path, _checked_name(player), advisor_model(advisor) if advisor else None, trial)
    with recording.sole_use(path), server.listen(port) as listener:
        session = Session(setup)
        running = server.server_for(session, listener)
        resumed = f" Resuming after {session.record.decisions:,} decisions." if session.record.decisions else ""
        with suppress(KeyboardInterrupt):
            address = f"http://{server.LOOPBACK}:{listener.getsockname()[1]}/"
            ready(address, f"Recording {setup.player} in {path}.{resumed}")
            if not no_browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            running.serve_forever()
    played = [game for game in session.games if game.decisions]
    accepted = advice.acceptance(tally for game in played if not game.trial for tally in game.advice.values())
    return Games(
        path, len(played), sum(game.decisions for game in played), accepted, dict(advice.trial_results(played))
    )


def _usual_file(name: str) -> Path:
    return Path(re.sub(r"[^\w.-]+", "-", name)[:_LONGEST_NAME] + "-games.csv")


def _checked_name(given: str | None) -> str:
    if given is None:
        with suppress(KeyError, OSError):
            return getpass.getuser()
        return "player"
    name = given.strip()
    if not 1 <= len(name) <= _LONGEST_NAME or not name.isprintable():
        raise SimschedError(f"--player is {quoted(given)}. Give a name of 1 to {_LONGEST_NAME} characters on one line.")
    return name
