"""Each input's net effect on a weighted sum, measured by giving a candidate the value that a rival has."""

from collections.abc import Callable

import numpy as np

from simsched.learning.model.batch import Batch
from simsched.learning.model.encoding import Input
from simsched.learning.model.findings import Effect
from simsched.learning.model.rules import Rule, leaders, total, with_keys

# The share of the exchanges, by count and by size, that must point one way for "least" and for "mostly least".
_ALWAYS, _MOSTLY = 0.98, 0.75
_FAINT = 0.03  # an effect below this share of the strongest is not mentioned
_MOST_CHECKED = 6  # effects whose direction is checked against the whole ranker, which is slow to run
_FEWEST_CONTESTED = 10  # decisions that the sort keys leave open, for the sum to be measured on those alone


def effects_of(
    rule: Rule, batch: Batch, inputs: tuple[Input, ...], summarised: Callable[[Batch], np.ndarray] | None = None
) -> tuple[Effect, ...]:
    """Returns each input's net effect on a rule's sum, the strongest first.

    `batch` holds decisions to which the rule applies. If the rule only summarises a ranker, whose scores are
    `summarised`, then a direction is given only where that ranker agrees.
    """
    rule = with_keys(rule)
    contested = batch.only(leaders(rule.keys or (), batch))
    batch = contested if (contested.sizes > 1).sum() >= _FEWEST_CONTESTED else batch
    rivals, scores = _rivals(batch), total(rule.terms, batch.x)

    def exchanged(position: int) -> np.ndarray:
        one, x = inputs[position], batch.x.copy()
        alike = [p for p, other in enumerate(inputs) if (other.feature, other.kind) == (one.feature, one.kind)]
        x[:, alike] = x[:, alike][rivals]
        return x

    read = dict.fromkeys(position for _, term in rule.terms for position in term.inputs if not inputs[position].context)
    signs = {position: np.sign(batch.x[rivals, position] - batch.x[:, position]) for position in read}
    rises = {position: (total(rule.terms, exchanged(position)) - scores) * signs[position] for position in read}
    strength = {position: float(np.abs(rise).sum()) for position, rise in rises.items()}
    strong = [position for position in read if strength[position] > _FAINT * max(strength.values())]
    strong.sort(key=lambda position: -strength[position])
    effects = [_effect(rule, position, rises[position], batch.x) for position in strong]
    if summarised is None:
        return tuple(effects)
    whole, effects = summarised(batch), effects[:_MOST_CHECKED]
    for place, effect in enumerate(effects):
        if effect.favours in ("greatest", "least"):
            change = batch.centred(summarised(Batch(exchanged(effect.input), batch.sizes)) - whole)
            if (change @ signs[effect.input] > 0) != (effect.favours == "greatest"):
                effects[place] = Effect(effect.input, "either")
    return tuple(effects)


def _rivals(batch: Batch) -> np.ndarray:
    """Returns for each row a random other row of its decision, or itself if it is alone."""
    sizes, starts = batch.spread(batch.sizes), batch.spread(batch.starts)
    shifts = batch.spread(np.random.default_rng(0).integers(1, np.maximum(batch.sizes, 2)))
    return starts + (np.arange(len(sizes)) - starts + shifts) % sizes


def _effect(rule: Rule, position: int, rises: np.ndarray, x: np.ndarray) -> Effect:
    rises = rises[np.abs(rises) > 1e-9 * np.abs(rises).max()]
    upward = (float((rises > 0).mean()), float(rises.clip(0).sum() / np.abs(rises).sum()))
    firmness = max(min(upward), 1 - max(upward))
    if firmness < _ALWAYS and (turning := _turning(rule, position, x)):
        return turning
    if firmness < _MOSTLY:
        return Effect(position, "either")
    return Effect(position, "greatest" if upward[0] > 0.5 else "least", mostly=firmness < _ALWAYS)


def _turning(rule: Rule, position: int, x: np.ndarray) -> Effect | None:
    """Returns the best or worst value of an input, if it shares no term with another and its terms turn just once."""
    own = tuple((weight, term) for weight, term in rule.terms if position in term.inputs)
    if any(set(term.inputs) != {position} or term.shape == "step" for _, term in own):
        return None
    values, rows = np.unique(x[:, position], return_index=True)
    curve = total(own, x[rows])
    slopes = np.sign(np.diff(curve))
    if len(np.flatnonzero(np.diff(slopes := slopes[slopes != 0]))) != 1:
        return None
    point = float(values[curve.argmax() if slopes[0] > 0 else curve.argmin()])
    digits = 1 - int(np.floor(np.log10(x[:, position].std())))
    point = 0.0 if all(term.shape in ("size", "root") for _, term in own) else round(point, digits) + 0.0
    return Effect(position, "near" if slopes[0] > 0 else "far from", point=point)
