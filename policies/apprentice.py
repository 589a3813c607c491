"""A learned model as a policy: the paper's Algorithm 1, with its schedulability test."""

import numpy as np

from simsched.core.decision import Answer, Decision, Policy, Wait
from simsched.learning.acting import means_to_act
from simsched.learning.batch import Batch
from simsched.learning.encoding import encode, require_features
from simsched.learning.model import Model
from simsched.learning.rules import rule_inputs


def apprentice(model: Model, variation: int = 0) -> Policy:
    """Variation 0 takes its best pick. Any other draws picks by their probability, each from its own stream."""
    style = model.styles[0]
    used = sorted({*style.inputs(len(model.inputs)), *rule_inputs((model.leanings,) if model.leanings else ())})

    def decide(decision: Decision) -> Answer:
        if decide not in decision.memory:
            require_features(model.features, [*decision.context, *decision.features])
            decision.memory[decide] = np.random.default_rng([variation, int(decision.rng.integers(2**62))])
        feasible = np.asarray(decision.feasible)
        if style.act is None and len(feasible) == 1:
            return 0 if feasible[0] else Wait(0)
        batch = Batch(encode(model.inputs, decision.column, feasible, used), np.array([len(feasible)]))
        scores = style.scores(batch, model.leanings)
        if variation:
            scores = scores + decision.memory[decide].gumbel(size=len(scores))
        if feasible.any() and (decision.must_act or means_to_act(style.act, batch, scores)[0]):
            return int(np.where(feasible, scores, -np.inf).argmax())
        favourite = int(scores.argmax())
        return Wait(None if feasible[favourite] else favourite)

    return decide
