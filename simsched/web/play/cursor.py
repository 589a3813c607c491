"""An episode held still at one decision."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from simsched.core import registry
from simsched.core.decision import Action, Decision
from simsched.core.domain import Offer, Simulation
from simsched.core.loop import decisions
from simsched.core.scene import Scene
from simsched.core.schedule import TOLERANCE, Schedule
from simsched.core.simulation import Drawable
from simsched.core.terms import Terms
from simsched.data.handouts import terms_of
from simsched.running.cases import Case

from .journal import Move


class Drifted(Exception):
    """A saved move does not fit the decision that the simulation now poses."""


class Hold(NamedTuple):
    """The player's standing order to wait for a candidate, and to take it when it can start."""

    rivals: frozenset[Action]  # the candidates that it was preferred to; a new one makes the player decide again
    since: float
    words: str


class Cursor:
    """Moves forward only. To go back, make another and let it follow the same moves."""

    simulation: Simulation
    offer: Offer

    def __init__(self, case: Case) -> None:
        self.problem, self.domain = case.problem, registry.domain_of(case.problem)
        self.terms = terms_of(case.problem)
        self.decision: Decision | None = None  # None once the episode is over
        self.result: Schedule = ()
        self.count = 0  # the moves followed so far
        self._seed = case.seed
        self._holds: dict[Action, Hold] = {}
        self._scene: Scene | None = None
        self._episode = decisions(self.domain, case.problem, case.seed, backstage=self._look_behind)
        self._send(None)

    def _look_behind(self, simulation: Simulation, offer: Offer) -> None:
        self.simulation, self.offer, self._scene = simulation, offer, None

    def _send(self, chosen: int | None) -> None:
        try:
            self.decision = self._episode.send(chosen)
        except StopIteration as finished:
            self.decision, self.result = None, finished.value

    @cached_property
    def tasks(self) -> frozenset[str]:
        """All the tasks of the episode, which are those that an empty schedule leaves unfinished."""
        return frozenset(self.domain.check(self.domain.realise(self.problem, self._seed), ()).unfinished)

    def scene(self) -> Scene:
        """Returns the domain's picture of the open decision, which is empty if it draws none."""
        if self._scene is None:
            self._scene = self.simulation.scene() if isinstance(self.simulation, Drawable) else Scene()
        return self._scene

    def terms_now(self) -> Terms:
        """Returns the problem's terms, with the scene's own words for the open candidates."""
        return replace(self.terms, actions=dict(zip(self.offer.actions, self.scene().choices)))

    def holds(self) -> dict[Action, Hold]:
        """Returns the candidates that are still waited for. A hold lapses once its task or its agent is taken up."""
        entries = self.simulation.schedule() if self._holds and self.decision else None
        return {
            action: hold
            for action, hold in self._holds.items()
            if entries is not None
            and not any(
                (entry.task == action.task or entry.agent == action.agent) and entry.start > hold.since - TOLERANCE
                for entry in entries
                if entry.end > hold.since + TOLERANCE
            )
        }

    def words_for(self, move: Move) -> str:
        """Says a move that is about to be made."""
        self.require_fit(move)
        if move.releases:
            return f"stop waiting for {self._holds[self._held(move.releases)].words}"
        if (index := move.awaited if move.chosen is None else move.chosen) is None:
            return self.scene().wait.lower() or "wait"
        return "wait for " * (move.chosen is None) + self.terms_now().action(self.offer.actions[index])

    def move(self, index: int | None, clicked: bool = False) -> Move:
        """Returns the move that takes a candidate, or waits for it if it is blocked. None gives a plain wait."""
        if index is None:
            return Move(clicked=clicked)
        if self.decision is None or not 0 <= index < len(self.decision.feasible):
            raise Drifted
        chosen, awaited = (index, None) if self.decision.feasible[index] else (None, index)
        return Move(chosen, awaited, self.decision.actions[index].name, clicked)

    def require_fit(self, move: Move) -> Decision:
        """Returns the open decision, or raises Drifted if the move was made for another."""
        fitting = self.move(move.awaited if move.chosen is None else move.chosen)
        if self.decision is None or (fitting.chosen, fitting.name) != (move.chosen, move.name):
            raise Drifted
        return self.decision

    def _held(self, name: str) -> Action:
        for action in self._holds:
            if action.name == name:
                return action
        raise Drifted

    def follow(self, moves: Iterable[Move]) -> None:
        """Makes the moves."""
        for move in moves:
            decision = self.require_fit(move)
            self.count += 1
            if move.releases:
                del self._holds[self._held(move.releases)]
                continue
            if self._holds and (move.clicked or move.chosen is not None):
                answered = set(decision.actions)
                self._holds = {action: hold for action, hold in self._holds.items() if action not in answered}
            if move.clicked and move.awaited is not None:
                awaited = decision.actions[move.awaited]
                self._holds[awaited] = Hold(
                    frozenset(decision.actions), decision.time, self.terms_now().action(awaited)
                )
            self._send(move.chosen)

    def foregone(self, skip_forced: bool) -> Move | None:
        """Returns the answer to the open decision if it needs no click, and otherwise None.

        It needs none if the player has given it already by waiting for a candidate, or if nothing can start. With
        `skip_forced`, a lone candidate is taken too, unless the scene says that waiting is a real choice.
        """
        if (decision := self.decision) is None:
            return None
        actions = list(decision.actions) if self._holds else []
        for action, hold in self._holds.items():
            if action in actions and hold.rivals.issuperset(actions):
                move = self.move(actions.index(action))
                if move.chosen is not None or not decision.must_act:
                    return move
        if not any(decision.feasible):
            return Move()
        return self.move(0) if skip_forced and len(decision.feasible) == 1 and not self.scene().wait else None
