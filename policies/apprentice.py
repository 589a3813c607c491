"""A learned model as a policy: the paper's Algorithm 1, with its schedulability test."""

from collections.abc import Callable

import numpy as np

from simsched.core.decision import QUEUE, Answer, Decision, Policy, Wait, as_recorded_together, take_or_await
from simsched.core.features import LazyFeatures
from simsched.core.randomness import sampling_temperature, variation_rng
from simsched.learning.model.acting import means_to_act
from simsched.learning.model.batch import Batch
from simsched.learning.model.encoding import Input, encode, require_features
from simsched.learning.model.file import Model
from simsched.learning.model.memory import Pairing, recall_in, with_memory
from simsched.learning.model.rankers import Listwise
from simsched.learning.model.rules import rule_inputs

_PLACE_BEHIND = 3.0  # when sampling, a candidate is at most this far behind the one before it, in log-odds


def apprentice(model: Model, variation: int = 0) -> Policy:
    """Returns the policy of a model.

    Variation 0 always takes its best pick. Any other variation draws picks by their probability, from a random stream
    of its own.
    """
    style, temperature = model.styles[0], sampling_temperature(variation)
    used = sorted({*style.inputs(len(model.inputs)), *rule_inputs((model.leanings,) if model.leanings else ())})
    sorts = isinstance(style.ranker, Listwise) and any(rule.keys or rule.scale for rule in style.ranker.rules)

    def decide(decision: Decision) -> Answer:
        if decision.queue is not None and QUEUE in model.features and not decision.has(QUEUE):
            decision = as_recorded_together(decision, model.features)
        features, feasible = decision.features, decision.feasible
        if decide not in decision.memory:
            require_features(model.features, [*decision.context, *features])
            decision.memory[decide] = variation_rng(decision.rng, variation), _reader(model.inputs, used, decision)
        if style.act is None and len(feasible) == 1:
            return take_or_await(decision, 0)
        rng, read = decision.memory[decide]
        x = read(decision)
        batch = Batch(x, np.array([len(x)]))
        scores = style.scores(batch, model.leanings)
        favourite = int(scores.argmax())
        if temperature:
            odds = np.exp((_within_reach(scores) if sorts else scores - scores[favourite]) / temperature).cumsum()
            drawn = int(odds.searchsorted(rng.random() * odds[-1]))
            scores[drawn], favourite = np.nextafter(scores[favourite], np.inf), drawn
        acts = feasible[favourite] if style.act is None else means_to_act(style.act, batch, scores)[0]
        if acts and feasible[favourite]:
            return favourite
        if (acts or decision.must_act) and any(feasible):
            return int(np.where(feasible, scores, -np.inf).argmax())
        return Wait(None if feasible[favourite] else favourite)

    return _remembering(decide, model.features, model.memory) if model.memory else decide


def _remembering(decide: Policy, features: tuple[str, ...], memory: tuple[Pairing, ...]) -> Policy:
    """Shows the policy what the model remembers of each candidate's names, and notes what it picks."""

    def decide_from_memory(decision: Decision) -> Answer:
        recall = recall_in(memory, decision)
        if decide not in decision.memory:
            require_features(features, [*decision.context, *decision.features])
        answer = decide(with_memory(memory, decision))
        recall.picked(answer if isinstance(answer, int) else None)
        return answer

    return decide_from_memory


def _within_reach(scores: np.ndarray) -> np.ndarray:
    """Narrows the gaps between scores. Sort keys leave such wide ones that every sample would be the same."""
    levels, places = np.unique(-scores, return_inverse=True)
    return -np.append(0, np.minimum(np.diff(levels), _PLACE_BEHIND).cumsum())[places]


def _reader(inputs: tuple[Input, ...], used: list[int], first: Decision) -> Callable[[Decision], np.ndarray]:
    """Reads the model's inputs in one piece if the domain computes them together, else one feature at a time."""
    needed = {position: inputs[position] for position in used if inputs[position].kind != "feasible"}
    blocks = first.features.blocks if type(first.features) is LazyFeatures else ()
    fitting = (b for b in blocks if all(one.kind == "number" and one.feature in b.names for one in needed.values()))
    block = next(fitting, None) if needed else None
    # An input that is not used takes the last column, which is feasibility.
    columns = np.array(
        [block.names.index(needed[n].feature) if block and n in needed else -1 for n in range(len(inputs))]
    )

    def read(decision: Decision) -> np.ndarray:
        if block and type(decision.features) is LazyFeatures and decision.features.blocks is blocks:
            return decision.features.matrix(block).take(columns, axis=1)
        return encode(inputs, decision.column, np.asarray(decision.feasible), used)

    return read
