"""A mock expert for job shops."""

import numpy as np

from simsched.core.decision import Answer, Decision, take_or_await

# Hand-set weights, on costs in mean operations. They make a sensible dispatcher, and not a tuned one.
DELAY_WEIGHT = 2.0
DURATION_WEIGHT = 0.5
QUEUE_WEIGHT = 0.1
CRITICALITY_WEIGHT = 4.0


def expert(decision: Decision) -> Answer:
    """A mock dispatcher: favours critical jobs that feed idle machines, and will wait a little for one."""
    column = decision.column
    durations = column("duration")
    unit = durations.sum() / column("relative_duration").sum() if durations.any() else 1.0
    lost = column("delay") + column("setup") + column("extra_time")
    cost = (DELAY_WEIGHT * lost + DURATION_WEIGHT * durations) / unit
    cost += QUEUE_WEIGHT * column("next_queue") - CRITICALITY_WEIGHT * column("criticality")
    if decision.must_act:
        cost = np.where(decision.feasible, cost, np.inf)
    return take_or_await(decision, int(cost.argmin()))
