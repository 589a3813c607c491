"""A mock expert for the labor floor."""

import numpy as np

from simsched.core.decision import Answer, Decision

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
INERTIA = 2.0  # what a call, a delay or the like must be worth


def expert(decision: Decision) -> Answer:
    """A mock resource nurse: the sickest first, with little upheaval.

    When short she calls for help, delays bookings and at last cancels them. In a lull she brings one ahead of a peak.
    """
    scores = INERTIA * (decision.column("verb") == "keep")
    for name, weight in WEIGHTS.items():
        scores = scores + weight * decision.column(name)
    return int(np.where(decision.feasible, scores.round(9), -np.inf).argmax()) if any(decision.feasible) else None
