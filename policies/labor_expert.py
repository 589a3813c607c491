"""A mock expert for the labor floor."""

import numpy as np

from simsched.core.decision import Answer, Decision

PLACING = {
    "acuity": 16.0,
    "gains_bed": 12.0,
    "displaced": -14.0,
    "monitor_fit": 3.0,
    "second_choice": -2.5,
    "same_nurse": 2.0,
    "nurse_load": 2.0,  # pairing patients keeps whole nurses free for one-to-one care
    "waited": 0.001,
}
RELUCTANCE = {"pull": 1.5, "take": 10.0}
# The shortage from which each measure is worth its cost.
CALL_FROM, EXPEDITE_FROM, DELAY_FROM, CANCEL_FROM = -0.5, 1, 2, 8
ACCELERATE_UP_TO = -4


def expert(decision: Decision) -> Answer:
    """A mock resource nurse: the sickest first, with the least upheaval; seeks help or slows bookings when short."""
    scores = _placing(decision) if decision.context["question"] in ("place", "scrub") else _managing(decision)
    return int(np.where(decision.feasible, scores, -np.inf).argmax()) if any(decision.feasible) else None


def _placing(decision: Decision) -> np.ndarray:
    reluctance = np.array([RELUCTANCE.get(verb, 0.0) for verb in decision.column("verb").tolist()])
    return sum((weight * decision.column(name) for name, weight in PLACING.items()), -reluctance)


def _managing(decision: Decision) -> np.ndarray:
    """Above 0, which is the score of keeping things as they are, where a measure is due."""
    verb, shortage = decision.column("verb"), decision.column("shortage")
    due = {
        "call": shortage >= CALL_FROM,
        "expedite": shortage >= EXPEDITE_FROM,
        "delay": shortage >= DELAY_FROM,
        "cancel": shortage >= CANCEL_FROM,
        "accelerate": shortage <= ACCELERATE_UP_TO,
    }
    wanted = np.any([(verb == name) & holds for name, holds in due.items()], axis=0)
    # The longest stage has the most to gain from being expedited.
    return np.where(wanted, 1 + decision.column("duration"), np.where(verb == "keep", 0, -1))
