"""One player's episode: its moves, their rows of demonstrations, and undo."""

from collections.abc import Sequence

import numpy as np

from simsched.core.answers import Choice
from simsched.core.errors import SimschedError
from simsched.data.demonstrations.dataset import Recorder
from simsched.data.demonstrations.writer import cell_texts
from simsched.running.cases import Case
from simsched.tables.writing import csv_text

from .cursor import Cursor
from .journal import Move


def columns_of(case: Case) -> list[str]:
    """The header of the demonstrations that this case gives."""
    if (decision := Cursor(case).decision) is None:
        raise SimschedError(f"{case.problem.name} poses no decision, so there is nothing to play. Give it some tasks.")
    recorder = Recorder("", "player")
    recorder(decision, Choice(0))
    return list(recorder.result().table())


class Game:
    def __init__(
        self, case: Case, episode: str, player: str, columns: Sequence[str], saved: Sequence[Move] = ()
    ) -> None:
        self.case, self._episode, self._player, self._columns = case, episode, player, columns
        self.cursor = Cursor(case)
        self.moves: list[Move] = []
        self.clicks: list[str] = []  # in words
        self.decisions = 0  # recorded
        self._rows = b""
        self._before_click: list[tuple[int, int, int]] = []  # moves, decisions and bytes of rows
        self._spare: Cursor | None = None
        clicks = [place for place, move in enumerate(saved) if move.clicked]
        for start, end in zip([0, *clicks], [*clicks, len(saved)]):
            self._record(saved[start:end], then_foregone=end == len(saved))

    @property
    def over(self) -> bool:
        return self.cursor.decision is None

    @property
    def can_undo(self) -> bool:
        return bool(self._before_click)

    @property
    def rows(self) -> bytes:
        """A game that the player has only looked at leaves none."""
        return self._rows if self.can_undo or self.over else b""

    def play(self, move: Move) -> None:
        self._record([move], then_foregone=True)

    def undo(self) -> None:
        self.cursor, self._spare = self.prepare_undo(), None
        count, self.decisions, size = self._before_click.pop()
        self.clicks.pop()
        self.moves, self._rows = self.moves[:count], self._rows[:size]

    def prepare_undo(self) -> Cursor:
        """Keeps a second episode one click behind, so that an undo need not wait for a replay."""
        self._spare = self._spare or Cursor(self.case)
        self._spare.follow(self.moves[self._spare.count : self._before_click[-1][0]])
        return self._spare

    def _record(self, moves: Sequence[Move], then_foregone: bool) -> None:
        if moves and moves[0].clicked:
            self._before_click.append((len(self.moves), self.decisions, len(self._rows)))
            self.clicks.append(self.cursor.words_for(moves[0]))
        recorder = Recorder(self._episode, self._player)
        for move in moves:
            self._step(move, recorder)
        while then_foregone and (foregone := self.cursor.foregone()):
            self._step(foregone, recorder)
        if len(demos := recorder.result()):
            table = demos.table() | {"decision": np.repeat(self.decisions + np.arange(len(demos)), demos.sizes)}
            self._rows += csv_text(zip(*(cell_texts(table[name]) for name in self._columns))).encode()
            self.decisions += len(demos)

    def _step(self, move: Move, recorder: Recorder) -> None:
        recorder(self.cursor.require_fit(move), Choice(move.chosen, move.awaited))
        self.cursor.follow([move])
        self.moves.append(move)
