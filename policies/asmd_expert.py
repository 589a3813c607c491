"""A mock expert and a greedy baseline for the missile-defence game."""

import numpy as np

from simsched.core.decision import Answer, Decision

# The expert takes the move with the highest weighted sum of these features. The unit is one missile saved.
WEIGHTS = {"saved": 1.0, "hands_over": 0.9, "cost": -0.0002, "rivals": -0.2}


def expert(decision: Decision) -> Answer:
    """Holds fire until a missile's last chance, then saves the most with a cheap decoy that no other needs."""
    column = decision.column
    wanted = np.logical_and(decision.feasible, column("last_chance"))
    if wanted.any():
        wanted &= (column("diverted") + column("hands_over") > 0) & (column("spoiled") == 0)
    if not wanted.any():
        return None
    worth = sum((weight * column(name) for name, weight in WEIGHTS.items()), np.zeros(len(wanted)))
    return int(np.where(wanted, worth.round(9), -np.inf).argmax())


def greedy(decision: Decision) -> Answer:
    """Deploys whatever adds most to the score as things stand, as soon as anything adds to it."""
    gains = np.where(decision.feasible, decision.column("gain"), 0)
    return int(gains.argmax()) if gains.max() > 0 else None
