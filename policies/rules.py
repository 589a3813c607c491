"""The classic dispatching rules. To add one, add a line to RULES."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from simsched.core.decision import Answer, Column, Decision, Policy, take_or_await


@dataclass(frozen=True)
class Rule:
    """Takes the candidate with the least, or the greatest, value of a feature. The first listed wins a tie."""

    summary: str
    feature: str
    greatest: bool = False
    stand_in: str = ""  # read where the domain lacks `feature`

    def __call__(self, decision: Decision) -> Answer:
        pool, features = without_delay(decision), decision.features
        if not pool:
            return None
        if self.feature in features:
            if len(pool) == 1:
                return take_or_await(decision, pool[0])
            values = features[self.feature]
        else:
            use_stand_in = not decision.has(self.feature) and decision.has(self.stand_in)
            values = decision.column(self.stand_in if use_stand_in else self.feature)
        values = values.tolist() if isinstance(values, np.ndarray) else values
        return take_or_await(decision, (max if self.greatest else min)(pool, key=values.__getitem__))


def without_delay(decision: Decision) -> list[int]:
    """What a non-delay rule chooses among: nobody stands idle while there is work to start or to set out for."""
    features = decision.features
    if "ready" not in features:
        return _where(decision.feasible)
    if ready := _where(features["ready"]):
        return ready
    feasible = _where(decision.feasible)
    if feasible and "starts_in" in features:
        soonest = min(features["starts_in"][index] for index in feasible)
        return [index for index in feasible if features["starts_in"][index] == soonest]
    return feasible


def _where(flags: Column) -> list[int]:
    return flags.nonzero()[0].tolist() if isinstance(flags, np.ndarray) else list(compress(range(len(flags)), flags))


def random(decision: Decision) -> Answer:
    """Any candidate that can be started or set out for, with equal chance."""
    pool = without_delay(decision)
    if not pool:
        return None
    # Drawing again at every event of a journey would favour whatever is nearest, so it keeps to its pick.
    target = decision.memory.pop(("random", decision.actions[0].agent), None)
    kept = [index for index in pool if decision.actions[index] == target] if target else []
    index = kept[0] if kept else pool[decision.rng.integers(len(pool))]
    if not decision.feasible[index]:
        decision.memory["random", decision.actions[0].agent] = decision.actions[index]
    return take_or_await(decision, index)


RULES: dict[str, Policy] = {
    "random": random,
    "fifo": Rule("Longest in the queue first.", "waited", greatest=True),
    "spt": Rule("Shortest processing time first.", "duration"),
    "lpt": Rule("Longest processing time first.", "duration", greatest=True),
    "edd": Rule("Earliest due date or deadline first.", "deadline"),
    "mwkr": Rule("Most work remaining first.", "work_remaining", greatest=True),
    "mopnr": Rule("Most operations remaining first.", "steps_remaining", greatest=True),
    "nearest": Rule("Shortest distance first; in a shop, shortest setup.", "distance", stand_in="setup"),
}
