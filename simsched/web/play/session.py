"""A player's series of games, saved at every click."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from simsched.core.decision import Decision
from simsched.core.errors import SimschedError, warn
from simsched.learning.model.file import Model
from simsched.running.cases import Case
from simsched.running.episodes import Episode

from . import advice as advising
from .cursor import Drifted
from .game import Game, columns_of
from .journal import Ending, Move, Record, journal_path, load_journal, save_journal
from .recording import RecordingFile
from .scoreboard import Apprentice, result_of, result_view, rivals_on, scoreboard
from .views import View, ending, moment


class Setup(NamedTuple):
    """What `play` was asked for."""

    case: Callable[[int], Case]  # gives the problem and seed of each game, counted from 0
    out: Path
    player: str
    advisor: Model | None = None
    trial: bool = False
    skip_forced: bool = True  # in the first game; each later one keeps the setting of the game before


class Session:
    """Resumes the player's last game of this series, or begins the first."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._notice = ""  # shown on the page until the first click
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
            self._tell_of_earlier_games(first.problem.name)
            self._begin(0, setup.skip_forced)
            return
        try:
            self._open(own[-1])
        except Drifted:
            self._tell(
                f"the game {own[-1].episode} no longer replays as it was played. Its rows are kept; a new one begins."
            )
            self._begin(own[-1].number + 1, own[-1].skips_forced)

    def _tell(self, notice: str) -> None:
        warn(notice)
        self._notice = f"Note: {notice}"

    def _tell_of_earlier_games(self, name: str) -> None:
        earlier = [g for g in self.games if (g.player, g.episode.partition("#")[0]) == (self.setup.player, name)]
        if count := sum(game.decisions for game in earlier):
            self._tell(
                f"{name} has been edited since your last game, or the options differ, so a new game begins. "
                f"Your {count:,} earlier decision{'s are' if count > 1 else ' is'} kept in {self.setup.out.name}."
            )

    def _same_game_among(self, saved: list[Record]) -> Record | None:
        """Finds a game of this problem under another digest, by replaying each to see if it gives the saved rows.

        An earlier release read less from a table than this one does, so the same file had another digest then.
        """
        for record in reversed(saved):
            case = self.setup.case(record.number)
            if record.episode.partition("#")[0] == case.problem.name and bool(record.trial) == self.setup.trial:
                with suppress(Drifted):
                    game = Game(case, record, self._recording.columns)
                    if game.rows == self._recording.rows_of(record.episode):
                        return record
        return None

    @property
    def turn(self) -> str:
        """A name for this moment of this game. A click carries it, so that one from an outdated page is ignored."""
        return f"{self.record.player}/{self._series}/{self.record.number}/{self.record.turn}"

    def _begin(self, number: int, skips_forced: bool) -> None:
        taken = self._recording.episodes() | {game.episode for game in self.games}
        name = self.setup.case(number).problem.name
        episode = next(n for k in range(1, len(taken) + 2) if (n := f"{name}#{k}" if k > 1 else name) not in taken)
        record = Record(
            episode=episode, player=self.setup.player, series=self._series, number=number, skips_forced=skips_forced
        )
        if self.setup.trial:
            record.trial = advising.arm_of_trial(record.player, record.series, number)
        self.games.append(record)
        self._open(record)

    def _open(self, record: Record) -> None:
        self.game = Game(self.setup.case(record.number), record, self._recording.columns)
        self.record = record
        self._rivals: list[Episode] | None = None
        self._settle(record.turn, record.accepted_blocked)

    def _settle(self, turn: int, accepted_blocked: bool = False) -> None:
        """Saves the game as it now stands. If that fails, the game goes back to what was last saved."""
        game, before = self.game, self.record
        self.apprentice: Apprentice | None = None
        self._look()
        record = replace(
            before,
            turn=turn,
            moves=list(game.moves),
            decisions=game.decisions if game.rows else 0,
            objective=float(self._result.episode.objective) if self._result else None,
            advice=advising.tallies(game.moves),
            accepted_blocked=accepted_blocked,
            skips_forced=game.skips_forced,
            ended=game.ended,
        )
        games = [record if other is before else other for other in self.games]
        try:
            self._recording.write(record.episode, game.rows)
            save_journal(games, journal_path(self.setup.out))
        except SimschedError:
            self.game = Game(game.case, before, self._recording.columns)
            self._look()
            self._recording.forget()
            with suppress(SimschedError):
                self._recording.write(before.episode, self.game.rows)
            raise
        self.record, self.games = record, games

    def _look(self) -> None:
        self._advice = advising.advice_on(self.game, self.record, self.setup.advisor)
        self._result = result_of(self.game, self.setup.player) if self.game.over else None

    def _clicked(self, accepted_blocked: bool = False) -> None:
        self._settle(self.record.turn + 1, accepted_blocked)
        self._notice = ""

    def _require_open(self) -> Decision:
        if self.game.over or self.game.cursor.decision is None:
            raise SimschedError("the game is over. Undo, or begin the next.")
        return self.game.cursor.decision

    def answer(self, candidate: int | None) -> None:
        """Takes a candidate, or waits for it if it is blocked. None is a plain wait."""
        decision = self._require_open()
        try:
            move = self.game.cursor.move(candidate, clicked=True)
        except Drifted:
            raise SimschedError(f"there is no candidate {candidate}. Reload the page.") from None
        if (advice := self._advice) and (advisor := self.setup.advisor):
            agrees = self.record.accepted_blocked or advising.agrees(advice, move, advisor, decision)
            move = replace(move, advice=advice.quality, accepted=agrees)
        self.game.play(move)
        self._clicked()

    def accept(self) -> None:
        """Does as the advisor says."""
        if self._advice is None:
            raise SimschedError("there is no advice to accept. Choose a candidate.")
        if self._advice.quality == "infeasible":
            self._clicked(accepted_blocked=True)
        else:
            self.answer(self._advice.candidate)

    def release(self, hold: int | None) -> None:
        """Stops waiting for the candidate at this place in the page's list of them."""
        self._require_open()
        holds = list(self.game.cursor.holds())
        if hold is None or not 0 <= hold < len(holds):
            raise SimschedError("that candidate is not being waited for. Reload the page.")
        self.game.play(Move(clicked=True, releases=holds[hold].name))
        self._clicked(self.record.accepted_blocked)

    def skip_forced(self, wanted: bool) -> None:
        """Sets whether a lone candidate is taken without a click."""
        self._require_open()
        self.game.skips_forced = wanted
        self.game.play()
        self._clicked()

    def end(self, how: Ending) -> None:
        """Ends the game early. If it is "stopped" a built-in policy finishes it; otherwise the rest is left undone."""
        self._require_open()
        self.game.ended = how
        self._clicked()

    def undo(self) -> None:
        """Takes back the last click."""
        if not self.game.can_undo:
            raise SimschedError("there is nothing to undo.")
        self.game.undo()
        self._clicked()

    def next_game(self) -> None:
        """Begins the next game of the series."""
        self._finished()
        last = self.record
        self._begin(last.number + 1, last.skips_forced)
        last.moves = []  # it will not be replayed again

    def idle(self) -> None:
        """Does the work that can be done while the player thinks."""
        if self.game.can_undo:
            self.game.prepare_undo()

    def _finished(self) -> Episode:
        if self._result is None:
            raise SimschedError("the game is not over. Finish it or stop it first.")
        return self._result.episode

    def train(self) -> Apprentice:
        """Returns an apprentice of the player's games, and trains it first if there is none yet."""
        self._finished()
        if self.apprentice is None and not any(g.decisions for g in self.games if g.player == self.setup.player):
            raise SimschedError("you have made no decision yet, so there is nothing to learn. Undo, and make some.")
        self.apprentice = self.apprentice or Apprentice(self.setup.out, self.setup.player, self.game.case)
        return self.apprentice

    def scores(self) -> list[View]:
        """Returns the scoreboard of the finished game."""
        own = self._finished()
        if self._rivals is None:
            self._rivals = rivals_on(self.game.case)
        others = [*self._rivals, *([self.apprentice.episode] if self.apprentice else [])]
        return scoreboard(own, others, self.game.cursor.terms)

    def view(self) -> View:
        """Returns everything that the page shows."""
        game, record, cursor, result = self.game, self.record, self.game.cursor, self._result
        objective = game.case.source.objective or cursor.domain.objective(game.case.problem)
        return (ending(result.episode.schedule, cursor.problem) if result else moment(cursor)) | {
            "turn": self.turn,
            "notice": self._notice,
            "player": record.player,
            "problem": game.case.problem.name,
            "number": record.number + 1,
            "objective": objective,
            "aim": cursor.terms.label(objective),
            "maximize": game.case.source.maximize,
            "words": {**cursor.domain.words, **cursor.terms.words},
            "saved": record.decisions,
            "out": self.setup.out.name,
            "last_click": game.ended or (game.clicks[-1] if game.clicks else None),
            "skips_forced": game.skips_forced,
            "result": result and result_view(result, cursor.terms),
            "apprentice": self.apprentice and self.apprentice.summary,
            **self._advice_view(),
        }

    def _advice_view(self) -> View:
        cursor, advice, trial = self.game.cursor, self._advice, self.setup.trial
        own = [other for other in self.games if other.player == self.record.player]
        return {
            "advice": advice and advising.advice_view(advice, trial, cursor.terms_now(), cursor.scene().wait or "Wait"),
            "accepted_blocked": self.record.accepted_blocked,
            "acceptance": advising.acceptance(self.record.advice.values()),
            "acceptance_overall": advising.acceptance(tally for other in own for tally in other.advice.values()),
            "trial": advising.trial_results(own) if trial and self.game.over else None,
        }
