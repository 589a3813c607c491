"""COVAS against the cold solver in the missile-defence game, on levels like those shown and on larger ones."""

import time
from collections.abc import Sequence
from functools import cache
from statistics import geometric_mean, median
from typing import NamedTuple

from simsched.core.domain import Problem
from simsched.learning import training
from simsched.learning.model.file import Model
from simsched.web.story.page import Block, Picture, Table

from ..files import generate, load
from ..recording import record
from ..running import run
from . import missile_defence, pictures
from .bench import Bench, Figure, Outcome, at_least, counted
from .missile_defence import Game
from .timing import GAP, Solved, solved, warm_up

_PAPER_SPEED_UPS = {10: 4.6, 15: 7.9, 20: 9.5}  # by the number of missiles
_SHOWN_MISSILES, _SHOWN_GAMES, _TRAINING_SEED, _TEST_SEED = 10, 15, 40, 41
_TIMING = (
    f"The solver is CP-SAT on the paper's model, stopped at a gap of {GAP:.1%}. Times are the CPU seconds of one "
    "thread; they include building the model and, for COVAS, the apprentice's game. A speed-up is the geometric mean "
    "of the cold time over COVAS's time."
)
_WHY = (
    "The paper's solver was Gurobi. The linear relaxation of our model is tight, so the cold solver has little to "
    "search, and a seed has little to prune. The apprentice's own game can then cost more time than it saves."
)


class Design(NamedTuple):
    """The size of a race between COVAS and the cold solver."""

    levels: int  # that are raced, of each size
    limit: float  # seconds for each run
    shown: int = 16  # levels with a demonstration, of which each race leaves its own out


class Race(NamedTuple):
    """Both runs on one level."""

    cold: Solved
    covas: Solved

    @property
    def best(self) -> float:
        return max(score for one in self for _, score in one.trace)

    def seconds_to(self, score: float) -> tuple[float, ...]:
        """Returns when each run first had this score. One that never did counts with all the time that it took."""
        return tuple(next((seconds for seconds, found in one.trace if found >= score), one.seconds) for one in self)


def against_cold(bench: Bench, design: Design) -> Outcome:
    """Races the two on each level that the apprentice's demonstrations leave out."""
    played = missile_defence.played_levels(bench, design.shown)
    trials = [(*fold, design.limit) for fold in missile_defence.leaving_one_out(played)[: design.levels]]
    races = _races(bench.sweep("COVAS against the cold solver", _race_held_out, trials))
    proofs = [(race.cold.seconds, race.covas.seconds) for race in races]
    beatable = [(race, one.demonstrated) for race, one in zip(races, played) if race.best > one.demonstrated]
    beats = [race.seconds_to(score + 1) for race, score in beatable]  # Scores are whole numbers.
    figures = [_speed_up("COVAS: speed-up in proving the optimum", 6.7, proofs)]
    times: dict[str, Sequence[Sequence[float]]] = {"to prove the optimum": proofs}
    if beats:
        figures.append(_speed_up("COVAS: speed-up in beating the demonstration", 3.1, beats))
        times["to beat the demonstration"] = beats
    blocks: list[Block] = [
        Picture("covas-times", "Each line joins the two runs on one level.", pictures.paired_times(times)),
        Picture("covas-quality", "The best score so far, as a mean over the levels.", _quality(races)),
    ]
    method = (
        f"On each of {len(races)} levels, an apprentice that learned from the other {design.shown - 1} seeds the "
        f"solver. {_TIMING} {_unproved(races, design)}"
    )
    return Outcome(method, f"{missile_defence.STAND_IN} {_WHY}", figures, blocks)


def transfer(bench: Bench, design: Design) -> Outcome:
    """Races the two on levels of up to twice as many missiles as the apprentice has seen."""
    trials = [(missiles, level, design.limit) for missiles in _PAPER_SPEED_UPS for level in range(design.levels)]
    races = _races(bench.sweep("transfer to larger levels", _race_larger, trials))
    figures, times, rows = [], {}, []
    for missiles, paper in _PAPER_SPEED_UPS.items():
        own = [race for race, trial in zip(races, trials) if trial[0] == missiles]
        times[f"{missiles} missiles"] = proofs = [(race.cold.seconds, race.covas.seconds) for race in own]
        figures.append(_speed_up(f"Transfer to {missiles} missiles: speed-up", paper, proofs))
        marks = [[race.seconds_to(share * race.best) for race in own] for share in (1 - GAP, 0.9)]
        rows.append([str(missiles), *(f"{ratio:.1f}" for ratio in (_ratio(proofs), *map(_ratio, marks)))])
    blocks: list[Block] = [
        Picture(
            "transfer", "The time to prove the optimum. Each line joins one level's runs.", pictures.paired_times(times)
        ),
        Table("Speed-ups", [["missiles", "to prove the optimum", "to find it", "to come within 10% of it"], *rows]),
    ]
    method = (
        f"The apprentice learns from {_SHOWN_GAMES} games of {_SHOWN_MISSILES} missiles. As in the paper, larger "
        f"levels draw their missiles from a level of that size; there are {design.levels} of each size. {_TIMING} "
        f"{_unproved(races, design)}"
    )
    return Outcome(method, f"The mock expert stands in for the paper's players. {_WHY}", figures, blocks)


def _races(stored: Sequence[Sequence[Solved]]) -> list[Race]:
    """A result that comes from the file of finished trials is plain lists."""
    return [Race(*(Solved(*one) for one in pair)) for pair in stored]


def _ratio(pairs: Sequence[Sequence[float]]) -> float:
    return geometric_mean(cold / covas for cold, covas in pairs)


def _speed_up(name: str, paper: float, pairs: Sequence[Sequence[float]]) -> Figure:
    cold, covas = (median(times) for times in zip(*pairs))
    return at_least(
        name, paper, _ratio(pairs), "{:.1f}", f"medians {cold:.2f} and {covas:.2f} s on {counted(len(pairs), 'level')}"
    )


def _unproved(races: Sequence[Race], design: Design) -> str:
    stopped = sum(not one.proved for race in races for one in race)
    return (
        f"{stopped} runs were stopped at {design.limit:g} s, and count with the time they took."
        if stopped
        else "Every run ended in a proof."
    )


def _quality(races: Sequence[Race]) -> "pictures.Axes":
    traces = (
        [[(seconds, score / race.best) for seconds, score in race[side].trace] for race in races] for side in (0, 1)
    )
    return pictures.quality_over_time(dict(zip(pictures.RACERS, traces)))


def _race_held_out(trial: tuple[int, tuple[Game, ...], float]) -> Race:
    level, games, limit = trial
    return _race(missile_defence.level_at(level), missile_defence.apprentice_of(games), limit)


def _race_larger(trial: tuple[int, int, float]) -> Race:
    missiles, level, limit = trial
    resample = _SHOWN_MISSILES if missiles > _SHOWN_MISSILES else 0
    return _race(
        load(f"asmd-s{_TEST_SEED}-{level:03}", missiles=missiles, resample=resample), _small_apprentice(), limit
    )


@cache
def _small_apprentice() -> Model:
    shown = record(generate("asmd", _SHOWN_GAMES, _TRAINING_SEED, missiles=_SHOWN_MISSILES), "expert")
    return training.train(shown, "pairwise-tree", account=False)


def _race(level: Problem, model: Model, limit: float) -> Race:
    warm_up("asmd", missiles=1)
    cold, began = solved(level, None, limit), time.process_time()
    return Race(cold, solved(level, run(level, model).schedule, limit, began=began))
