"""A player's series of games, saved at every click."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from simsched.core.errors import SimschedError, listing, warn
from simsched.learning.model.file import Model
from simsched.running.cases import Case
from simsched.running.episodes import Episode, judged
from simsched.tables.numbers import format_number

from . import advice as advising
from .cursor import Drifted
from .game import Game, columns_of
from .journal import Record, journal_path, load_journal, save_journal
from .recording import RecordingFile
from .scoreboard import Apprentice, rivals_on, scoreboard
from .views import moment

_MOST_FAULTS_TOLD = 20


class Setup(NamedTuple):
    case: Callable[[int], Case]  # of each game, counted from 0
    out: Path
    player: str
    advisor: Model | None = None
    trial: bool = False


class Session:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        first = setup.case(0)
        self._series = hashlib.sha256(msgspec.json.encode([first.problem, first.seed, setup.trial])).hexdigest()[:16]
        saved = load_journal(journal_path(setup.out))
        columns = columns_of(first)
        self._recording = RecordingFile(setup.out, columns, resumed=True)
        if all(game.series != self._series for game in saved):
            if earlier := self._recording.columns != columns and self._same_game_among(saved):
                self._series = earlier.series
            else:
                self._recording = RecordingFile(setup.out, columns)
        present = self._recording.episodes()
        # A game whose rows were deleted is forgotten.
        self.games = [g for g in saved if g.episode in present or not g.decisions]
        own = [game for game in self.games if (game.player, game.series) == (setup.player, self._series)]
        if not own:
            self._begin(0)
            return
        try:
            self._open(own[-1])
        except Drifted:
            warn(f"the game {own[-1].episode} no longer replays as it was played. Its rows are kept; a new one begins.")
            self._begin(own[-1].number + 1)

    def _same_game_among(self, saved: list[Record]) -> Record | None:
        """An earlier version read less from a table, so its digest differs. Its game gives the same rows."""
        for record in reversed(saved):
            case = self.setup.case(record.number)
            if record.episode.partition("#")[0] == case.problem.name and bool(record.trial) == self.setup.trial:
                with suppress(Drifted):
                    game = Game(case, record.episode, record.player, self._recording.columns, record.moves)
                    if game.rows == self._recording.rows_of(record.episode):
                        return record
        return None

    @property
    def turn(self) -> str:
        """Names this moment of this game, so that a click meant for another is known."""
        return f"{self.record.player}/{self._series}/{self.record.number}/{self.record.turn}"

    def _begin(self, number: int) -> None:
        taken = self._recording.episodes() | {game.episode for game in self.games}
        name = self.setup.case(number).problem.name
        episode = next(n for k in range(1, len(taken) + 2) if (n := f"{name}#{k}" if k > 1 else name) not in taken)
        record = Record(episode=episode, player=self.setup.player, series=self._series, number=number)
        if self.setup.trial:
            record.trial = advising.arm_of_trial(record.player, record.series, number)
        self.games.append(record)
        self._open(record)

    def _open(self, record: Record) -> None:
        self.game = Game(
            self.setup.case(record.number), record.episode, record.player, self._recording.columns, record.moves
        )
        self.record = record
        self._rivals: list[Episode] | None = None
        self._settle(record.turn, record.accepted_blocked)

    def _settle(self, turn: int, accepted_blocked: bool = False) -> None:
        """Save the game as it now stands. If that fails, go back to what was saved."""
        game, before = self.game, self.record
        self.apprentice: Apprentice | None = None
        self._look()
        record = replace(
            before,
            turn=turn,
            moves=list(game.moves),
            decisions=game.decisions if game.rows else 0,
            objective=float(self._result.objective) if self._result else None,
            advice=advising.tallies(game.moves),
            accepted_blocked=accepted_blocked,
        )
        games = [record if other is before else other for other in self.games]
        try:
            self._recording.write(record.episode, game.rows)
            save_journal(games, journal_path(self.setup.out))
        except SimschedError:
            self.game = Game(game.case, before.episode, before.player, self._recording.columns, before.moves)
            self._look()
            self._recording.forget()
            with suppress(SimschedError):
                self._recording.write(before.episode, self.game.rows)
            raise
        self.record, self.games = record, games

    def _look(self) -> None:
        game, case = self.game, self.game.case
        self._advice = advising.advice_on(game, self.record, self.setup.advisor)
        self._result = judged(case.problem, game.cursor.result, self.setup.player, case.seed) if game.over else None

    def answer(self, candidate: int | None) -> None:
        """Take a candidate, hold out for a blocked one, or with None wait."""
        if self.game.over:
            raise SimschedError("the game is over. Undo, or begin the next.")
        try:
            move = self.game.cursor.move(candidate, clicked=True)
        except Drifted:
            raise SimschedError(f"there is no candidate {candidate}. Reload the page.") from None
        if advice := self._advice:
            agrees = self.record.accepted_blocked or advice.candidate == (candidate if advice.action else move.chosen)
            move = replace(move, advice=advice.quality, accepted=agrees)
        self.game.play(move)
        self._settle(self.record.turn + 1)

    def accept(self) -> None:
        if self._advice is None:
            raise SimschedError("there is no advice to accept. Choose a candidate.")
        if self._advice.quality == "infeasible":
            self._settle(self.record.turn + 1, accepted_blocked=True)
        else:
            self.answer(self._advice.candidate)

    def undo(self) -> None:
        if not self.game.can_undo:
            raise SimschedError("there is nothing to undo.")
        self.game.undo()
        self._settle(self.record.turn + 1)

    def next_game(self) -> None:
        self._finished()
        last = self.record
        self._begin(last.number + 1)
        last.moves = []  # it will not be replayed again

    def idle(self) -> None:
        """Work that can be done while the player thinks."""
        if self.game.can_undo:
            self.game.prepare_undo()

    def _finished(self) -> Episode:
        if self._result is None:
            raise SimschedError("the game is not over. Finish it first.")
        return self._result

    def train(self) -> None:
        self._finished()
        self.apprentice = Apprentice(self.setup.out, self.setup.player, self.game.case)

    def scores(self) -> list[dict[str, Any]]:
        own = self._finished()
        if self._rivals is None:
            self._rivals = rivals_on(self.game.case)
        return scoreboard(own, [*self._rivals, *([self.apprentice.episode] if self.apprentice else [])])

    def view(self) -> dict[str, Any]:
        game, record, domain = self.game, self.record, self.game.cursor.domain
        own = [other for other in self.games if other.player == record.player]
        shown = moment(game.cursor)
        words = {one["name"]: one["words"] for one in shown["decision"]["candidates"]} if self._advice else {}
        return shown | {
            "turn": self.turn,
            "player": record.player,
            "problem": game.case.problem.name,
            "number": record.number + 1,
            "objective": domain.objective(game.case.problem),
            "maximize": domain.maximize,
            "words": dict(domain.words),
            "saved": record.decisions,
            "out": self.setup.out.name,
            "last_click": game.clicks[-1] if game.clicks else None,
            "advice": self._advice and advising.advice_view(self._advice, self.setup.trial, words),
            "accepted_blocked": record.accepted_blocked,
            "acceptance": advising.acceptance(record.advice.values()),
            "acceptance_overall": advising.acceptance(t for other in own for t in other.advice.values()),
            "trial": advising.trial_results(own) if self.setup.trial and game.over else None,
            "result": self._result and _result_view(self._result),
            "apprentice": self.apprentice and self.apprentice.summary,
        }


def _result_view(episode: Episode) -> dict[str, Any]:
    faults = [violation.message for violation in episode.violations[:_MOST_FAULTS_TOLD]]
    faults += [f"and {more} more"] if (more := len(episode.violations) - len(faults)) else []
    faults += [f"unfinished: {listing(episode.unfinished, _MOST_FAULTS_TOLD)}"] if episode.unfinished else []
    metrics = [(name.replace("_", " "), format_number(value, 5)) for name, value in episode.metrics.items()]
    return {"objective": format_number(episode.objective, 7), "metrics": metrics, "faults": faults}
