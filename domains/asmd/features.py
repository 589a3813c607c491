"""What a policy sees of a level. The paper's three indicators come first."""

from collections.abc import Callable

import numpy as np

from simsched.core.features import Feature

from .candidates import Candidates, Effect, Move
from .problem import Decoy


def _of_move(value: Callable[[Candidates, Move], float]) -> Callable[[Candidates], np.ndarray]:
    return lambda view: np.array([value(view, move) for move in view.moves], float)


def _of_effect(value: Callable[[Candidates, Move, Effect], float]) -> Callable[[Candidates], np.ndarray]:
    return lambda view: np.array([value(view, *pair) for pair in zip(view.moves, view.effects)], float)


def _decoy(view: Candidates, move: Move) -> Decoy:
    return view.decoys[move.deployment.placing[0]]


def _hands_over(view: Candidates, move: Move, effect: Effect) -> bool:
    flight, deployment = move
    if flight not in view.threatening or deployment.end > flight.critical_from:
        return False
    held = any(lock.target == deployment and lock.end == deployment.end for lock in effect.tracks.get(flight, ()))
    spare = sum(view.stock[decoy] for decoy in flight.senses) > 1
    return held and spare and deployment.placing not in flight.lures


def _rivals(view: Candidates, move: Move, effect: Effect) -> float:
    decoy = move.deployment.placing[0]
    others = (f for f in view.threatening - effect.saved if f is not move.flight and view.now <= f.critical_from)
    return sum(decoy in flight.senses for flight in others) / view.stock[decoy]


FEATURES: dict[str, Feature] = {
    "diverted": Feature(
        "1 if the missile would hit the ship without this decoy, and miss with it",
        _of_effect(lambda v, m, e: m.flight in e.saved),
    ),
    "lured": Feature(
        "1 if this decoy, placed here, draws the missile onto the ship",
        _of_move(lambda v, m: m.deployment.placing in m.flight.lures),
    ),
    "unaffected": Feature(
        "1 if the missile would never lock on this decoy", _of_effect(lambda v, m, e: m.flight not in e.tracks)
    ),
    "hands_over": Feature(
        "1 if it holds a threatening missile and vanishes in time for another decoy in stock to take over",
        _of_effect(_hands_over),
    ),
    "saved": Feature("missiles in flight that it turns from a hit to a miss", _of_effect(lambda v, m, e: len(e.saved))),
    "spoiled": Feature("missiles in flight that it turns from a miss to a hit", _of_effect(lambda v, m, e: e.spoiled)),
    "gain": Feature(
        "points that it adds, less its cost, if nothing else happens", _of_effect(lambda v, m, e: e.points)
    ),
    "threatening": Feature(
        "1 if the missile hits unless more is deployed", _of_move(lambda v, m: m.flight in v.threatening)
    ),
    "last_chance": Feature(
        "1 if the missile is threatening and now takes its last look before its critical period",
        _of_move(lambda v, m: m.flight in v.last_chances),
    ),
    "looks_left": Feature(
        "looks that the missile takes after now, up to its critical period",
        _of_move(lambda v, m: v.looks_left[m.flight]),
    ),
    "arrives_in": Feature("seconds until the missile arrives", _of_move(lambda v, m: m.flight.arrives - v.now)),
    "cost": Feature("points that the decoy costs", _of_move(lambda v, m: _decoy(v, m).cost)),
    "duration": Feature("seconds that the decoy lasts", _of_move(lambda v, m: _decoy(v, m).lifetime)),
    "stock": Feature("decoys of this type that are left", _of_move(lambda v, m: v.stock[_decoy(v, m).name])),
    "rivals": Feature(
        "other threatening missiles that may still need this type of decoy, divided by its stock",
        _of_effect(_rivals),
    ),
}

CONTEXT: dict[str, Feature] = {
    "in_flight": Feature("missiles in flight", lambda v: len(v.flying)),
    "threats": Feature("missiles in flight that hit unless more is deployed", lambda v: len(v.threatening)),
    "urgent": Feature("missiles in flight that are on their last chance", lambda v: len(v.last_chances)),
    "decoys_out": Feature("decoys that are deployed and have not vanished", lambda v: len(v.alive)),
}
