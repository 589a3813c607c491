"""After a game: the player's score beside the policies', and an apprentice to train and watch."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from simsched.core import registry
from simsched.core.answers import Choice
from simsched.core.decision import Answer, Decision, Policy
from simsched.core.errors import SimschedError, listing
from simsched.core.terms import Terms
from simsched.data.demonstrations.reader import load_demonstrations
from simsched.data.handouts import lateness
from simsched.learning.explaining.explanation import explain
from simsched.learning.model.file import Model
from simsched.learning.training import train
from simsched.running.cases import Case
from simsched.running.episodes import Episode
from simsched.running.policies import model_policy, named_policy, summary_of
from simsched.running.sampling import run
from simsched.running.sources import ProblemSource
from simsched.tables.numbers import format_number
from simsched.web.timeline import faults_of

from .cursor import Cursor
from .game import Game
from .journal import Move
from .views import View, moment

_MOST_FAULTS_TOLD = 20
_MOST_LATE_TOLD = 200
# Who finishes a game that the player has stopped: the first of these that can run in the domain.
_FINISHERS = {"expert": "the mock expert", "fifo": "first come, first served", "random": "random choice"}


class Result(NamedTuple):
    """How a game ended."""

    episode: Episode
    finisher: str = ""  # who made the decisions that the player left, in words


def result_of(game: Game, player: str) -> Result:
    """Judges a game that is over. If the player stopped it, a built-in policy makes the remaining decisions."""
    case = game.case
    if not game.ended:
        assert isinstance(case.source, ProblemSource)  # `play` refuses a user's own model
        return Result(case.source.judged(game.cursor.result, player, case.seed))
    if game.ended == "stopped":
        for name, words in _FINISHERS.items():
            try:
                return Result(_continued(game, case.source.policy(named_policy(name), case.seed), player), words)
            except SimschedError:
                continue  # the domain has no such policy, or lacks the feature that it reads
    return Result(_continued(game, lambda decision: None, player))


def _continued(game: Game, policy: Policy, player: str) -> Episode:
    answers = [move.chosen for move in reversed(game.moves) if not move.releases]

    def decide(decision: Decision) -> Answer:
        return answers.pop() if answers else policy(decision)

    return game.case.source.play(decide, player, game.case.seed)


def result_view(result: Result, terms: Terms) -> View:
    """Returns what the page shows of the player's own result."""
    episode = result.episode
    faults = [violation.message for violation in episode.violations[:_MOST_FAULTS_TOLD]]
    faults += [f"and {more} more"] if (more := len(episode.violations) - len(faults)) else []
    if episode.unfinished:
        faults.append(f"unfinished: {listing(map(terms.task, episode.unfinished), _MOST_FAULTS_TOLD)}")
    late = lateness(episode.schedule, episode.metrics, episode.problem)
    return {
        "objective": format_number(episode.objective, 7),
        "amount": terms.amount(episode.objective_name, episode.objective),
        "metrics": [(terms.label(name), terms.amount(name, value)) for name, value in episode.metrics.items()],
        "faults": faults,
        "late": late and {"count": len(late.entries), "rows": late.rows()[: 1 + _MOST_LATE_TOLD]},
        "finisher": result.finisher,
    }


class Apprentice:
    """A model of one player's games, and its own episode to be shown step by step."""

    def __init__(self, demonstrations: Path, player: str, case: Case) -> None:
        everyone = load_demonstrations(demonstrations)
        self.model: Model = train(everyone.where(everyone.demonstrators == player))
        self._case, self._cursor = case, Cursor(case)
        self._moves: list[Move] = []
        self._shown: list[int] = []  # the moves worth watching, which are those that offered a choice
        policy = model_policy(self.model)
        self.episode = case.source.play(policy, "your apprentice", case.seed, observe=self._note)

    def _note(self, decision: Decision, choice: Choice) -> None:
        if any(decision.feasible) and (len(decision.feasible) > 1 or not self._shown):
            self._shown.append(len(self._moves))
        name = "" if choice.chosen is None else decision.actions[choice.chosen].name
        self._moves.append(Move(choice.chosen, name=name))

    @cached_property
    def summary(self) -> View:
        return {"explanation": str(explain(self.model)), "steps": len(self._shown)}

    def frame(self, step: int) -> View:
        """Returns the moment before its decision with this number, or the end if there are not that many."""
        count = self._shown[step] if step < len(self._shown) else len(self._moves)
        if self._cursor.count > count:
            self._cursor = Cursor(self._case)
        self._cursor.follow(self._moves[self._cursor.count : count])
        return moment(self._cursor) | {"pick": self._moves[count].chosen if count < len(self._moves) else None}


def rivals_on(case: Case) -> list[Episode]:
    """Runs the problem's own plan, if it has one, and every installed policy that can run on it."""
    found = []
    for name in ("recorded", *registry.policies_for(case.source.domain)):
        try:
            found.append(run(case.source, named_policy(name), case.seed))
        except SimschedError:
            continue  # the problem holds no plan, or the rule reads a feature that this domain lacks
    return found


def scoreboard(own: Episode, others: Sequence[Episode], terms: Terms) -> list[View]:
    """Returns a row for each player, the best first."""
    everyone = sorted([own, *others], key=lambda episode: episode.standing)
    policies = registry.policies_for(registry.domain_of(own.problem).name)
    about = {name: summary_of(policy) for name, policy in policies.items() if not isinstance(policy, Model)}
    about["recorded"] = "The plan in your own file."
    return [
        {
            "rank": 1 + sum(other.standing < episode.standing for other in everyone),
            "name": episode.policy,
            "about": "" if episode is own else about.get(episode.policy, ""),
            "objective": format_number(episode.objective, 7),
            "amount": terms.amount(episode.objective_name, episode.objective),
            "faults": faults_of(episode.verdict),
            "own": episode is own,
        }
        for episode in everyone
    ]
