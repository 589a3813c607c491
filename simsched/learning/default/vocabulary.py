"""The terms that a rule may use, for one set of decisions."""

from itertools import combinations_with_replacement, permutations

import numpy as np

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import BENT_SHAPES, Term

from .linear import standardised

_MOST_MULTIPLIED = 20  # inputs whose products are tried
_MOST_DIVIDED = 6
_MOST_BENT = 7
_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)  # where a term may bend at first; the search then moves the point
_SMOOTH_CONTEXT = 25  # distinct values


def by_relevance(evidence: Evidence) -> list[int]:
    """The inputs that vary between candidates, those that lean most to or from the preferred ones first."""
    columns, scales = standardised(evidence, evidence.batch.x)
    leaning = np.abs(evidence.fit(np.zeros(len(columns)), 0.01).surprise @ columns)
    return [position for position in np.argsort(-leaning, kind="stable").tolist() if np.isfinite(scales[position])]


def ratios(x: np.ndarray, numbers: list[int]) -> list[Term]:
    least = {position: float(x[:, position].min()) for position in numbers[:_MOST_DIVIDED]}
    return [Term((a, b), "ratio", least[b] / 2) for a, b in permutations(least, 2) if least[b] > 0]


def vocabulary(evidence: Evidence, inputs: tuple[Input, ...], bends: bool) -> list[Term]:
    x, relevant = evidence.batch.x, by_relevance(evidence)
    numbers = [position for position in relevant if not inputs[position].flag]
    terms = [Term((position,)) for position in sorted(relevant) or [0]]
    for position in sorted(numbers):
        values = x[:, position]
        logarithm = values.min() >= 0 and Term((position,), "log", float(values[values > 0].min() / 2))
        terms += [logarithm or Term((position,), "size"), Term((position,), "root")]
    numbers_first = sorted(relevant, key=lambda position: inputs[position].kind == "category")
    factors = sorted(numbers_first[:_MOST_MULTIPLIED])
    terms += [Term((a, b)) for a, b in combinations_with_replacement(factors, 2) if a != b or not inputs[a].flag]
    # Products with the context let a weight drift with it. Abrupt changes are left to conditions.
    context = [p for p, one in enumerate(inputs) if one.context and len(np.unique(x[:, p])) >= _SMOOTH_CONTEXT]
    terms += [Term((a, b)) for a in numbers_first[:8] for b in context[:5]]
    terms += ratios(x, numbers)
    for position in numbers[:_MOST_BENT] if bends else ():
        values = x[:, position]
        points = {0.0, *np.quantile(values, _QUANTILES, method="lower").tolist()}
        inside = sorted(point for point in points if values.min() < point < values.max())
        terms += [Term((position,), shape, point=point) for point in inside for shape in BENT_SHAPES]
    return terms
