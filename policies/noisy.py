"""The paper's ε-greedy demonstrator, around any policy."""

import numpy as np

from simsched.core.answers import ask
from simsched.core.decision import Answer, Decision, Policy, Wait
from simsched.core.errors import SimschedError


def noisy(policy: Policy, epsilon: float) -> Policy:
    """With chance `epsilon`, picks another candidate than `policy` does, and waits for it if it cannot start yet."""
    if not 0 <= epsilon <= 1:
        raise SimschedError(f"the noise is {epsilon:g}. Give a chance from 0 to 1, such as 0.2.")
    if not epsilon:  # Even a draw that changes nothing would shift the draws of a random policy inside.
        return policy

    def decide(decision: Decision) -> Answer:
        choice = ask(policy, decision)
        preferred = choice.awaited if choice.chosen is None else choice.chosen
        if decision.rng.random() < epsilon:
            # Noise must not be what ends the episode.
            pool = np.flatnonzero(decision.feasible) if decision.must_act else np.arange(len(decision.feasible))
            others = pool if preferred is None else pool[pool != preferred]
            if len(others):
                other = int(decision.rng.choice(others))
                return other if decision.feasible[other] else Wait(other, choice.until)
        return choice.answer

    return decide
