"""The paper's mock expert for VRPTW-TDR. The paper gives no constants; docs/vrptw.md says how these were chosen."""

import numpy as np

from simsched.core.decision import Answer, Decision, take_or_await

from .rules import without_delay

SLOW_SPEED = 1.0  # at or below this, travel is the bottleneck
HIGH_CONTENTION = 0.55  # at or above this, resources are
ANGLE_WEIGHT = 4.0  # the paper's α1
SWEEP_WEIGHT = 0.5  # the paper's α2
DEADLINE_WEIGHT = 0.1  # the paper's α3


def bottleneck(decision: Decision) -> str:
    """Says which of the three rules applies: "travel", "resources" or "deadlines"."""
    if decision.context["speed"] <= SLOW_SPEED:
        return "travel"
    return "resources" if decision.context["contention"] >= HIGH_CONTENTION else "deadlines"


def _cost(decision: Decision) -> np.ndarray:
    match bottleneck(decision):
        case "travel":
            distance, angle = decision.column("distance"), decision.column("angle")
            return distance + ANGLE_WEIGHT * angle + SWEEP_WEIGHT * distance * angle
        case "resources":
            return DEADLINE_WEIGHT * decision.column("deadline") - decision.column("sharing")
        case _:
            return decision.column("deadline")


def expert(decision: Decision) -> Answer:
    """The paper's mock expert: one rule each for slow agents, scarce resources and deadlines."""
    pool = np.flatnonzero(decision.features["enabled"])
    if not len(pool):
        pool = np.array(without_delay(decision), int)
    if not len(pool):
        return None
    # Rounded, so that float error does not decide between equal costs.
    return take_or_await(decision, int(pool[_cost(decision)[pool].round(9).argmin()]))
