"""After a game: the player's score beside the policies', and an apprentice to train and watch."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from simsched.core import registry
from simsched.core.answers import Choice
from simsched.core.decision import Decision
from simsched.core.errors import SimschedError
from simsched.data.demonstrations.reader import load_demonstrations
from simsched.learning.explaining.explanation import explain
from simsched.learning.model.file import Model
from simsched.learning.training import train
from simsched.running.cases import Case
from simsched.running.episodes import Episode
from simsched.running.policies import named_policy
from simsched.running.sampling import run
from simsched.tables.numbers import format_number
from simsched.web.timeline import faults_of

from .cursor import Cursor
from .journal import Move
from .views import moment


class Apprentice:
    """A model of one player's games, and its own episode to be shown step by step."""

    def __init__(self, demonstrations: Path, player: str, case: Case) -> None:
        everyone = load_demonstrations(demonstrations)
        self.model: Model = train(everyone.where(everyone.demonstrators == player))
        self._case, self._cursor = case, Cursor(case)
        self._moves: list[Move] = []
        self._shown: list[int] = []  # the moves at which something could start
        policy = registry.wrapper("apprentice")(self.model)
        self.episode = case.source.play(policy, "your apprentice", case.seed, observe=self._note)

    def _note(self, decision: Decision, choice: Choice) -> None:
        if any(decision.feasible):
            self._shown.append(len(self._moves))
        name = "" if choice.chosen is None else decision.actions[choice.chosen].name
        self._moves.append(Move(choice.chosen, name=name))

    @cached_property
    def summary(self) -> dict[str, Any]:
        return {"explanation": str(explain(self.model)), "steps": len(self._shown)}

    def frame(self, step: int) -> dict[str, Any]:
        """The moment before its decision number `step`; past the last, the end."""
        count = self._shown[step] if step < len(self._shown) else len(self._moves)
        if self._cursor.count > count:
            self._cursor = Cursor(self._case)
        self._cursor.follow(self._moves[self._cursor.count : count])
        return moment(self._cursor) | {"pick": self._moves[count].chosen if count < len(self._moves) else None}


def rivals_on(case: Case) -> list[Episode]:
    found = []
    for name in registry.policies_for(case.source.domain):
        try:
            found.append(run(case.source, named_policy(name), case.seed))
        except SimschedError:
            continue  # a rule that reads a feature which this domain lacks
    return found


def scoreboard(own: Episode, others: Sequence[Episode]) -> list[dict[str, Any]]:
    everyone = sorted([own, *others], key=lambda episode: episode.standing)
    return [
        {
            "rank": 1 + sum(other.standing < episode.standing for other in everyone),
            "name": episode.policy,
            "objective": format_number(episode.objective, 7),
            "faults": faults_of(episode.verdict),
            "own": episode is own,
        }
        for episode in everyone
    ]
