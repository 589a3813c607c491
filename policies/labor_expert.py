"""A mock expert for the labor floor."""

import numpy as np

from simsched.core.decision import Answer, Decision

# The expert takes the feasible option with the highest weighted sum of these features.
WEIGHTS = {
    "urgency": 8.0,
    "displaced": -14.0,
    "on_resource_nurse": -10.0,
    "nurse_load": 8.0,  # pairing patients keeps whole nurses free for one-to-one care
    "second_choice": -5.5,
    "monitor_fit": 3.0,
    "same_nurse": 1.3,
    "shortage": 8.0,
    "peak": 8.0,
    "overflow": 40.0,
}
INERTIA = 2.0  # the score of changing nothing, which a call, a delay or the like must beat


def expert(decision: Decision) -> Answer:
    """A mock resource nurse: the sickest first, with little upheaval.

    When nurses or beds run short she calls for help, delays bookings, and as a last resort cancels them. When the floor
    is quiet she brings a booking forward, if that eases a coming peak.
    """
    scores = INERTIA * (decision.column("verb") == "keep")
    for name, weight in WEIGHTS.items():
        scores = scores + weight * decision.column(name)
    return int(np.where(decision.feasible, scores.round(9), -np.inf).argmax()) if any(decision.feasible) else None
