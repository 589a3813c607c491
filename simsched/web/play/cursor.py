"""An episode held still at one decision."""

from collections.abc import Iterable

from simsched.core import registry
from simsched.core.decision import Action, Decision
from simsched.core.domain import Offer, Simulation
from simsched.core.loop import decisions
from simsched.core.scene import Scene
from simsched.core.schedule import Schedule
from simsched.data.handouts import own_names
from simsched.running.cases import Case

from .journal import Move


class Drifted(Exception):
    """A saved move does not fit the decision that the simulation now poses."""


class Cursor:
    """Moves forward only. To go back, make another and let it follow the same moves."""

    simulation: Simulation
    offer: Offer

    def __init__(self, case: Case) -> None:
        self.problem, self.domain = case.problem, registry.domain_of(case.problem)
        self._own_names = own_names(case.problem)
        self.decision: Decision | None = None  # None once the episode is over
        self.result: Schedule = ()
        self.count = 0
        # Each candidate that the player holds out for, with the candidates that it was preferred to.
        self.held: dict[Action, frozenset[Action]] = {}
        self._episode = decisions(self.domain, case.problem, case.seed, backstage=self._look_behind)
        self._send(None)

    def _look_behind(self, simulation: Simulation, offer: Offer) -> None:
        self.simulation, self.offer = simulation, offer

    def _send(self, chosen: int | None) -> None:
        try:
            self.decision = self._episode.send(chosen)
        except StopIteration as finished:
            self.decision, self.result = None, finished.value

    def scene(self) -> Scene | None:
        return self.simulation.scene() if hasattr(self.simulation, "scene") else None

    def shown(self, action: Action) -> Action:
        """With the user's own number for a step."""
        return action._replace(task=self._own_names.get(action.task, action.task))

    def words_for(self, move: Move) -> str:
        self.require_fit(move)
        if (index := move.awaited if move.chosen is None else move.chosen) is None:
            return "wait"
        scene = self.scene()
        words = scene.choices[index] if scene and scene.choices else self.shown(self.offer.actions[index]).name
        return "wait for " * (move.chosen is None) + words

    def move(self, index: int | None, clicked: bool = False) -> Move:
        """Take a candidate, hold out for one that is blocked, or with None just wait."""
        if index is None:
            return Move(clicked=clicked)
        if self.decision is None or not 0 <= index < len(self.decision.feasible):
            raise Drifted
        chosen, awaited = (index, None) if self.decision.feasible[index] else (None, index)
        return Move(chosen, awaited, self.decision.actions[index].name, clicked)

    def require_fit(self, move: Move) -> Decision:
        fitting = self.move(move.awaited if move.chosen is None else move.chosen)
        if self.decision is None or (fitting.chosen, fitting.name) != (move.chosen, move.name):
            raise Drifted
        return self.decision

    def follow(self, moves: Iterable[Move]) -> None:
        for move in moves:
            decision = self.require_fit(move)
            if self.held and (move.clicked or move.chosen is not None):
                answered = set(decision.actions)
                self.held = {action: rivals for action, rivals in self.held.items() if action not in answered}
            if move.clicked and move.awaited is not None:
                self.held[decision.actions[move.awaited]] = frozenset(decision.actions)
            self.count += 1
            self._send(move.chosen)

    def foregone(self) -> Move | None:
        """The answer that needs no click: the player has given it already, or nothing can start."""
        if (decision := self.decision) is None:
            return None
        actions = list(decision.actions) if self.held else []
        for action, rivals in self.held.items():
            if action in actions and rivals.issuperset(actions):
                move = self.move(actions.index(action))
                if move.chosen is not None or not decision.must_act:
                    return move
        return None if any(decision.feasible) else Move()
