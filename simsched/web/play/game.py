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
from .journal import Move, Record


def columns_of(case: Case) -> list[str]:
    """Returns the header of the demonstrations that this case gives."""
    if (decision := Cursor(case).decision) is None:
        raise SimschedError(f"{case.problem.name} poses no decision, so there is nothing to play. Give it some tasks.")
    recorder = Recorder("", "player")
    recorder(decision, Choice(0))
    return list(recorder.result().table())


class Game:
    """Replays a record's moves, and goes on from there. Its rows have these `columns`."""

    def __init__(self, case: Case, record: Record, columns: Sequence[str]) -> None:
        self.case, self._episode, self._player, self._columns = case, record.episode, record.player, columns
        self.skips_forced, self.ended, saved = record.skips_forced, record.ended, record.moves
        self.cursor = Cursor(case)
        self.moves: list[Move] = []
        self.clicks: list[str] = []  # each click, in words
        self.decisions = 0  # how many have been recorded
        self._rows = b""
        self._before_click: list[tuple[int, int, int]] = []  # for undo: the counts of moves, decisions and bytes
        self._spare: Cursor | None = None
        clicks = [place for place, move in enumerate(saved) if move.clicked]
        for start, end in zip([0, *clicks], [*clicks, len(saved)]):
            self._record(saved[start:end], then_foregone=end == len(saved))

    @property
    def over(self) -> bool:
        return self.cursor.decision is None or bool(self.ended)

    @property
    def can_undo(self) -> bool:
        return bool(self._before_click or self.ended)

    @property
    def rows(self) -> bytes:
        """Its rows of demonstrations. A game that the player has only looked at has none."""
        return self._rows if self._before_click or self.cursor.decision is None else b""

    def play(self, *moves: Move) -> None:
        """Makes the moves, and then all that need no click."""
        self._record(moves, then_foregone=True)

    def undo(self) -> None:
        """Takes back the last click, with the moves that followed from it."""
        if self.ended:
            self.ended = ""
            return
        self.cursor, self._spare = self.prepare_undo(), None
        count, self.decisions, size = self._before_click.pop()
        self.clicks.pop()
        self.moves, self._rows = self.moves[:count], self._rows[:size]

    def prepare_undo(self) -> Cursor:
        """Keeps a second episode one click behind, so that an undo need not wait for a replay."""
        self._spare = self._spare or Cursor(self.case)
        if self._before_click:
            self._spare.follow(self.moves[self._spare.count : self._before_click[-1][0]])
        return self._spare

    def _record(self, moves: Sequence[Move], then_foregone: bool) -> None:
        if moves and moves[0].clicked:
            self._before_click.append((len(self.moves), self.decisions, len(self._rows)))
            self.clicks.append(self.cursor.words_for(moves[0]))
        recorder = Recorder(self._episode, self._player)
        for move in moves:
            self._step(move, recorder)
        while then_foregone and (foregone := self.cursor.foregone(self.skips_forced)):
            self._step(foregone, recorder)
        if len(demos := recorder.result()):
            table = demos.table() | {"decision": np.repeat(self.decisions + np.arange(len(demos)), demos.sizes)}
            self._rows += csv_text(zip(*(cell_texts(table[name]) for name in self._columns))).encode()
            self.decisions += len(demos)

    def _step(self, move: Move, recorder: Recorder) -> None:
        if not move.releases:
            recorder(self.cursor.require_fit(move), Choice(move.chosen, move.awaited))
        self.cursor.follow([move])
        self.moves.append(move)
