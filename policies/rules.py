"""The classic dispatching rules. To add one, add a line to RULES."""

from dataclasses import dataclass

import numpy as np

from simsched.core.decision import Answer, Decision, Policy, take_or_await


@dataclass(frozen=True)
class Rule:
    """Takes the candidate with the least, or the greatest, value of a feature. The first listed wins a tie."""

    summary: str
    feature: str
    greatest: bool = False
    stand_in: str = ""  # read where the domain lacks `feature`

    def __call__(self, decision: Decision) -> Answer:
        pool = without_delay(decision)
        if not len(pool):
            return None
        use_stand_in = self.stand_in and not decision.has(self.feature) and decision.has(self.stand_in)
        values = decision.column(self.stand_in if use_stand_in else self.feature)[pool]
        return take_or_await(decision, int(pool[values.argmax() if self.greatest else values.argmin()]))


def without_delay(decision: Decision) -> np.ndarray:
    """What a non-delay rule chooses among: nobody stands idle while there is work to start or to set out for."""
    if "ready" not in decision.features:
        return np.flatnonzero(decision.feasible)
    ready = np.flatnonzero(decision.features["ready"])
    if len(ready):
        return ready
    feasible = np.flatnonzero(decision.feasible)
    if len(feasible) and "starts_in" in decision.features:
        starts_in = decision.column("starts_in")[feasible]
        return feasible[starts_in == starts_in.min()]
    return feasible


def random(decision: Decision) -> Answer:
    """Any candidate that can be started or set out for, with equal chance."""
    pool = without_delay(decision)
    if not len(pool):
        return None
    # Drawing again at every event of a journey would favour whatever is nearest, so it keeps to its pick.
    target = decision.memory.pop(("random", decision.actions[0].agent), None)
    kept = [index for index in pool.tolist() if decision.actions[index] == target] if target else []
    index = kept[0] if kept else int(pool[decision.rng.integers(len(pool))])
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
