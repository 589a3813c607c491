"""Advice during play, and the paper's blind trial: one game with good advice and one with poor, in a random order."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from simsched.core.decision import Decision, refuses_nothing
from simsched.core.terms import Terms
from simsched.learning.model.file import Model
from simsched.learning.recommendation import Quality, Recommendation, recommend

from .game import Game
from .journal import Move, Record, Tally

_QUALITIES = {"high": "high-quality", "low": "low-quality but feasible", "infeasible": "low-quality and infeasible"}


def _toss(*key: object) -> bool:
    """A fair coin that falls the same way after an undo or a restart."""
    return bool(np.random.default_rng(zlib.crc32(repr(key).encode())).integers(2))


def arm_of_trial(player: str, series: str, number: int) -> Literal["high", "low"]:
    """Returns the quality of the advice in a game. Each pair of games has one of each, in a random order."""
    return "high" if _toss(player, series, number // 2) == bool(number % 2) else "low"


def advice_on(game: Game, record: Record, advisor: Model | None) -> Recommendation | None:
    if advisor is None or game.cursor.decision is None or game.over:
        return None
    quality: Quality = "high"
    if record.trial == "low":
        quality = "low" if _toss(record.player, record.episode, len(game.moves)) else "infeasible"
    return recommend(advisor, game.cursor.decision, quality, terms=game.cursor.terms_now())


def agrees(advice: Recommendation, move: Move, advisor: Model, decision: Decision) -> bool:
    """Whether a move does as advised. Waiting for a candidate meets advice to wait only if the advisor wants it too."""
    if advice.action is not None:
        return advice.candidate == (move.awaited if move.chosen is None else move.chosen)
    if move.awaited is None:
        return move.chosen is None
    all_open = replace(decision, feasible=[True] * len(decision.feasible), must_act=True, refusal=refuses_nothing)
    return move.awaited == recommend(advisor, all_open, alternatives=0).candidate


def tallies(moves: Sequence[Move]) -> dict[str, Tally]:
    answers = {quality: [move.accepted for move in moves if move.advice == quality] for quality in _QUALITIES}
    return {quality: Tally(sum(given), len(given)) for quality, given in answers.items() if given}


def acceptance(counted: Iterable[Tally]) -> str:
    pairs = [(tally.accepted, tally.offered) for tally in counted]
    accepted, offered = sum(a for a, _ in pairs), sum(o for _, o in pairs)
    return f"{accepted} of {offered} ({accepted / offered:.0%})" if offered else ""


def trial_results(games: Sequence[Record]) -> list[tuple[str, str]]:
    """Returns the acceptance by quality. Only finished pairs count, since one game would reveal the other's quality."""
    closed = {(g.player, g.series, g.number // 2) for g in games if g.number % 2 and g.objective is not None}
    told = [game for game in games if game.trial and (game.player, game.series, game.number // 2) in closed]
    rates = {words: acceptance(g.advice[key] for g in told if key in g.advice) for key, words in _QUALITIES.items()}
    return [(words, rate) for words, rate in rates.items() if rate]


def advice_view(advice: Recommendation, blind: bool, terms: Terms, wait: str) -> dict[str, object]:
    """Returns what the page shows. A reason or a confidence would give poor advice away, so a trial shows neither."""
    view: dict[str, object] = {
        "candidate": advice.candidate,
        "name": terms.action(advice.action) if advice.action else wait,
    }
    if blind:
        return view
    others = [f"{terms.action(other.action)} ({other.confidence:.0%})" for other in advice.alternatives]
    return view | {"reason": advice.reason, "confidence": f"{advice.confidence:.0%}", "alternatives": others}
