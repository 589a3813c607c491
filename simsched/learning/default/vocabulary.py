"""The terms that a rule may use, for one set of decisions."""

from collections.abc import Iterator
from itertools import combinations_with_replacement, permutations

import numpy as np

from simsched.learning.model.encoding import Input
from simsched.learning.model.likelihood import Evidence
from simsched.learning.model.rules import BENT_SHAPES, Term

from .linear import standardised

# The time of a search grows with the number of terms, so only so many of the most relevant inputs are combined.
_MOST_MULTIPLIED = 20
_MOST_DIVIDED = 6
_MOST_BENT = 7
_MOST_DRIFTING, _MOST_CONTEXT = 8, 5  # for products of a candidate's input with one of the context
_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)  # where a term may bend at first; the search then moves the point
_SMOOTH_CONTEXT = 25  # An input of the context with this many distinct values counts as continuous.
_ANY_NOISE = 0.01  # With all scores equal, the rate of noise only scales the relevances.


def by_relevance(evidence: Evidence) -> list[int]:
    """Returns the inputs that vary between candidates, the most correlated with being picked first."""
    columns, scales = standardised(evidence, evidence.batch.x)
    leaning = np.abs(evidence.fit(np.zeros(len(columns)), _ANY_NOISE).surprise @ columns)
    return [position for position in np.argsort(-leaning, kind="stable").tolist() if np.isfinite(scales[position])]


def ratios(x: np.ndarray, numbers: list[int]) -> list[Term]:
    """Returns the ratio of each pair of the most relevant inputs, where the divisor is always positive."""
    least = {position: float(x[:, position].min()) for position in numbers[:_MOST_DIVIDED]}
    return [Term((a, b), "ratio", least[b] / 2) for a, b in permutations(least, 2) if least[b] > 0]


def vocabulary(evidence: Evidence, inputs: tuple[Input, ...], bends: bool) -> list[Term]:
    """Returns every term worth trying: the inputs, their curves, products and ratios, and if `bends`, their hinges."""
    x, relevant = evidence.batch.x, by_relevance(evidence)
    numbers = [position for position in relevant if not inputs[position].flag]
    plain = [Term((position,)) for position in sorted(relevant) or [0]]
    bent = _bent(x, numbers[:_MOST_BENT]) if bends else []
    return [*plain, *_curves(x, sorted(numbers)), *_products(x, relevant, inputs), *ratios(x, numbers), *bent]


def _curves(x: np.ndarray, numbers: list[int]) -> Iterator[Term]:
    """Yields each input's logarithm, or its size if it can be negative, and its square root."""
    for position in numbers:
        values = x[:, position]
        if values.min() >= 0:
            yield Term((position,), "log", float(values[values > 0].min() / 2))
        else:
            yield Term((position,), "size")
        yield Term((position,), "root")


def _products(x: np.ndarray, relevant: list[int], inputs: tuple[Input, ...]) -> list[Term]:
    numbers_first = sorted(relevant, key=lambda position: inputs[position].kind == "category")
    factors = sorted(numbers_first[:_MOST_MULTIPLIED])
    terms = [Term((a, b)) for a, b in combinations_with_replacement(factors, 2) if a != b or not inputs[a].flag]
    # Products with the context let a weight drift with it. Abrupt changes are left to conditions.
    context = [p for p, one in enumerate(inputs) if one.context and len(np.unique(x[:, p])) >= _SMOOTH_CONTEXT]
    return terms + [Term((a, b)) for a in numbers_first[:_MOST_DRIFTING] for b in context[:_MOST_CONTEXT]]


def _bent(x: np.ndarray, numbers: list[int]) -> list[Term]:
    terms = []
    for position in numbers:
        values = x[:, position]
        points = {0.0, *np.quantile(values, _QUANTILES, method="lower").tolist()}
        inside = sorted(point for point in points if values.min() < point < values.max())
        terms += [Term((position,), shape, point=point) for point in inside for shape in BENT_SHAPES]
    return terms
