"""Learning the missile-defence game from players who kept the ship safe: the paper's leave-one-out study."""

from collections.abc import Sequence
from functools import lru_cache
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from simsched.core.domain import Problem
from simsched.data.demonstrations.dataset import Demonstrations, concatenate
from simsched.learning import training
from simsched.learning.model.file import Model
from simsched.web.story.page import Picture

from ..files import load
from ..recording import record
from ..running import run
from . import pictures
from .bench import Bench, Figure, Outcome, at_least

# The paper's 16 levels were played about ten times each, by people of very different skill.
PLAYERS = (
    *(f"noisy:{noise}" for noise in (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2)),
    "greedy",
    "noisy:0.05:greedy",
)
STAND_IN = (
    "The paper's players were people, and its game is not public. Ours are ten mock players on generated levels: the "
    "mock expert at eight rates of noise from 1% to 20%, and a greedy rule with and without noise."
)
_SEED = 20


class Design(NamedTuple):
    """The size of the leave-one-out study."""

    levels: int


class Game(NamedTuple):
    """One game, as a recipe from which any process can play it again."""

    level: int  # its position among the generated levels
    player: str
    seed: int


class Played(NamedTuple):
    """A level on which some player kept the ship safe."""

    safe_game: Game  # one such game, which is the level's demonstration
    demonstrated: float  # its score
    scores: list[float]  # of all players


def scores(bench: Bench, design: Design) -> Outcome:
    """Trains on the safe games of all levels but one, and plays that one."""
    from scipy.stats import binomtest

    played = played_levels(bench, design.levels)
    own = bench.sweep("missile defence, leaving one out", _held_out_score, leaving_one_out(played))
    players, means = [score for one in played for score in one.scores], [fmean(one.scores) for one in played]
    wins = sum(score > mean for score, mean in zip(own, means))
    p = binomtest(wins, len(played), alternative="greater").pvalue
    figures = [
        Figure(
            "ASMD: the players' mean score",
            74_728,
            fmean(players),
            None,
            "{:,.0f}",
            spread=stdev(players),
        ),
        at_least("ASMD: the apprentice's mean score", 87_540, fmean(own), "{:,.0f}", spread=stdev(own)),
        at_least(
            "ASMD: levels on which it beats the mean player",
            12 / 16,
            wins / len(played),
            "{:.0%}",
            f"{wins} of {len(played)}, p = {p:.2g}",
        ),
    ]
    method = (
        f"The study keeps the first {len(played)} levels on which some game had no impact, and one such game from "
        "each. A tuned pairwise tree learns from all but one of them, and plays the level that was left out. The "
        "binomial test is one-sided. Our decoys and threats are invented, so the scores are only roughly on the "
        "paper's scale."
    )
    picture = pictures.scores_by_level([one.scores for one in played], own)
    return Outcome(method, STAND_IN, figures, [Picture("asmd", "Every score on each level.", picture)])


def played_levels(bench: Bench, wanted: int) -> list[Played]:
    """Has every player play one level after another, until `wanted` of them have had a safe game."""
    played: list[Played] = []
    tried = 0
    while len(played) < wanted:
        levels = range(tried, tried := tried + wanted - len(played))
        for level, games in zip(levels, bench.sweep("missile defence, mock players", _play_all, levels)):
            if safe := [place for place, (_, impacts) in enumerate(games) if not impacts]:
                place = safe[np.random.default_rng([_SEED, level]).integers(len(safe))]
                played.append(Played(_game(level, place), games[place][0], [score for score, _ in games]))
    return played


def leaving_one_out(played: Sequence[Played]) -> list[tuple[int, tuple[Game, ...]]]:
    """Returns each level with the safe games of all the others."""
    return [(held.safe_game.level, tuple(one.safe_game for one in played if one is not held)) for held in played]


def level_at(position: int) -> Problem:
    """Returns one of the study's levels."""
    return load(f"asmd-s{_SEED}-{position:03}")


@lru_cache(maxsize=1)
def apprentice_of(games: tuple[Game, ...]) -> Model:
    """Returns the paper's learner, trained on these games."""
    return training.train(concatenate(list(map(_recorded, games))), "pairwise-tree", account=False)


def _game(level: int, player: int) -> Game:
    return Game(level, PLAYERS[player], level * len(PLAYERS) + player)


def _play_all(level: int) -> list[list[float]]:
    problem, games = level_at(level), (_game(level, player) for player in range(len(PLAYERS)))
    episodes = (run(problem, game.player, game.seed) for game in games)
    return [[episode.objective, episode.metrics["impacts"]] for episode in episodes]


def _held_out_score(trial: tuple[int, tuple[Game, ...]]) -> float:
    level, games = trial
    return run(level_at(level), apprentice_of(games)).objective


@lru_cache(maxsize=32)  # Every fold trains on nearly the same games.
def _recorded(game: Game) -> Demonstrations:
    return record(level_at(game.level), game.player, seed=game.seed)
