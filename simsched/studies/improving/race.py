"""Finding the few moves that are worth mixing, where episodes are too dear for CMA-ES to meet them all at once.

A single move changes few picks, so on the same episode it differs little from the start, and its effect shows through
far less noise. Each heat doubles the episodes, and drops the moves that have done worst.
"""

import numpy as np

from .evolution import Generation

FINALISTS = 6  # few enough for CMA-ES to mix in a few generations
_KEPT = 0.55  # of the moves in each heat; as the episodes double, every heat then costs about the same
_AT_ONCE = 15  # moves, so that a first heat that is cut short still counts
_PROMISING = -1.0  # standard errors of the change in cost; a move that does no better is not started from


class Race:
    """Successive halving over single moves, each set against the start on the same episodes."""

    def __init__(self, moves: np.ndarray, episodes: list[int], at_once: int) -> None:
        """`at_once` is the number of episodes in one generation."""
        self._moves, self._episodes, self._at_once = moves, episodes, at_once
        self._losses: list[list[np.ndarray]] = [[] for _ in moves]  # against the start, for each episode so far
        self._left, self._asked, self._heat = list(range(len(moves))), [0], 2 * at_once

    def ask(self) -> Generation | None:
        while (met := min(len(self._losses[move]) for move in self._left)) >= min(self._heat, len(self._episodes)):
            if len(self._left) <= FINALISTS:
                return None
            self._left = self._ranked()[: max(FINALISTS, round(_KEPT * len(self._left)))]
            self._heat *= 2 if len(self._left) > FINALISTS else 1
        self._asked = [move for move in self._left if len(self._losses[move]) == met][:_AT_ONCE]
        vectors = np.vstack([np.zeros(self._moves.shape[1]), self._moves[self._asked]])
        return Generation(vectors, self._episodes[met : met + self._at_once])

    def tell(self, standings: np.ndarray) -> None:
        for move, own in zip(self._asked, standings[1:]):
            self._losses[move] += list(own - standings[0])

    def finalists(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the best moves, and their weights to go on from: the very best alone, if it promises a gain."""
        ranked = self._ranked()[:FINALISTS]
        return self._moves[ranked], np.eye(len(ranked))[0] * (self._showing(ranked[0]) < (0, 0, _PROMISING))

    def best(self) -> np.ndarray:
        moves, mixture = self.finalists()
        return mixture @ moves

    def _ranked(self) -> list[int]:
        return sorted(self._left, key=self._showing)

    def _showing(self, move: int) -> tuple[float, float, float]:
        """Returns a move's mean loss in unfinished tasks, in violations, and in cost (in standard errors)."""
        if not (losses := self._losses[move]):
            return 0, 0, 0
        unfinished, violations, cost = np.mean(losses, axis=0).tolist()
        # A few episodes may agree by luck, so the usual spread counts as much as its own.
        usual = np.median([np.var([loss[2] for loss in own]) for own in self._losses if own])
        variance = np.var([loss[2] for loss in losses]) + usual + 1e-18
        return unfinished, violations, cost / float(np.sqrt(variance / 2 / len(losses)))
