"""What a search changed, in words."""

from collections.abc import Mapping

import numpy as np

from simsched.learning.explaining.wording import flag_text
from simsched.learning.model.file import Model
from simsched.learning.model.likelihood import Lessons
from simsched.learning.model.rankers import Adjusted
from simsched.tables.numbers import format_number

_MOST_TOLD = 5  # features
_CLEAR = 3.0  # standard errors; many features are looked at, so two would name some by chance
_LEAST_TOLD_SHARE = 0.01  # a smaller change in waiting would print as none


def changes(model: Model, start: Lessons, meanings: Mapping[str, str]) -> list[str]:
    """Returns sentences on how the model's picks differ from the start's, in the decisions that the start faced."""
    batch, style = start.batch, model.styles[0]
    assert isinstance(style.ranker, Adjusted)
    picks = style.judge(batch, model.leanings).picks(batch)
    choices = (batch.sizes > 1) & batch.max(batch.feasible)
    lines = [f"It decides otherwise than the start in {(picks != start.chosen)[choices].mean():.0%} of the choices."]
    waits, waited = (picks < 0)[choices].mean(), (~start.acted)[choices].mean()
    if abs(waits - waited) >= _LEAST_TOLD_SHARE:
        lines.append(f"It waits in {waits:.0%} of them, and the start in {waited:.0%}.")
    other = (picks != start.chosen) & (picks >= 0) & start.acted
    new, old = batch.x[picks[other]], batch.x[start.chosen[other]]
    signs = np.sign(new - old)
    evidence = signs.sum(axis=0) / np.sqrt(np.maximum(np.abs(signs).sum(axis=0), 1))
    clear = sorted((n for n in style.ranker.reads if abs(evidence[n]) >= _CLEAR), key=lambda n: -abs(evidence[n]))
    for n in sorted(clear[:_MOST_TOLD], key=lambda n: _sorts_by(start, -evidence[n] * batch.x[:, n])):
        one, share = model.inputs[n], (signs[:, n] == np.sign(evidence[n])).mean()
        if one.flag:
            lines.append(f"It turns to candidates where {flag_text(one, evidence[n] > 0)}, in {share:.0%} of those.")
            continue
        meaning = f" ({meanings[one.feature]})" if one.feature in meanings else ""
        those = signs[:, n] == np.sign(evidence[n])
        typical = " against ".join(format_number(float(f"{np.median(x[those, n]):.3g}")) for x in (new, old))
        more = "a higher" if evidence[n] > 0 else "a lower"
        lines.append(f"Its pick has {more} {one.label}{meaning} in {share:.0%} of those: typically {typical}.")
    return lines


def _sorts_by(start: Lessons, values: np.ndarray) -> bool:
    """Whether the start always takes the greatest of these values. Any other pick has less, so that is said last."""
    return bool(start.batch.greatest(values, start.batch.feasible)[start.chosen[start.acted]].all())
