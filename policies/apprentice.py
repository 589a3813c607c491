"""A learned model as a policy: the paper's Algorithm 1, with its schedulability test."""

import numpy as np

from simsched.core.decision import Answer, Decision, Policy, Wait, take_or_await
from simsched.core.features import LazyFeatures
from simsched.core.randomness import sampling_temperature, variation_rng
from simsched.learning.acting import means_to_act
from simsched.learning.batch import Batch
from simsched.learning.encoding import encode, require_features
from simsched.learning.model import Model
from simsched.learning.rules import rule_inputs


def apprentice(model: Model, variation: int = 0) -> Policy:
    """Variation 0 takes its best pick. Any other draws picks by their probability, each from its own stream."""
    style, temperature = model.styles[0], sampling_temperature(variation)
    used = sorted({*style.inputs(len(model.inputs)), *rule_inputs((model.leanings,) if model.leanings else ())})
    plain_inputs = tuple(one.feature if one.kind == "number" else "" for one in model.inputs[:-1])

    def decide(decision: Decision) -> Answer:
        features, feasible = decision.features, decision.feasible
        if decide not in decision.memory:
            require_features(model.features, [*decision.context, *features])
            decision.memory[decide] = variation_rng(decision.rng, variation)
        if style.act is None and len(feasible) == 1:
            return take_or_await(decision, 0)
        x = features.matrix(plain_inputs) if type(features) is LazyFeatures else None
        if x is None:
            x = encode(model.inputs, decision.column, np.asarray(feasible), used)
        batch = Batch(x, np.array([len(x)]))
        scores = style.scores(batch, model.leanings)
        favourite = int(scores.argmax())
        if temperature:
            odds = np.exp((scores - scores[favourite]) / temperature).cumsum()
            drawn = int(odds.searchsorted(decision.memory[decide].random() * odds[-1]))
            scores[drawn], favourite = np.nextafter(scores[favourite], np.inf), drawn
        acts = feasible[favourite] if style.act is None else means_to_act(style.act, batch, scores)[0]
        if acts and feasible[favourite]:
            return favourite
        if (acts or decision.must_act) and any(feasible):
            return int(np.where(feasible, scores, -np.inf).argmax())
        return Wait(None if feasible[favourite] else favourite)

    return decide
