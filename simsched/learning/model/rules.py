"""A readable ranker: conditions on the context, and under each a few sort keys and then a short weighted sum."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from .batch import Batch

# Version 1 of the model file has no sort keys. It gives a flag this weight, so that it outranks all other terms.
DECISIVE = 1e4
OUT_OF_REACH = 50.0  # a gap in scores that leaves no chance
DECIMALS = 9  # of a scaled sum, so that float error does not break its ties

Shape = Literal["plain", "log", "size", "root", "ratio", "step", "excess", "shortfall"]
_FIRST_SHAPES = ("plain", "log", "size", "root")
BENT_SHAPES: tuple[Shape, ...] = ("step", "excess", "shortfall")


class Term(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One term of a weighted sum.

    Its shape is `plain` (an input, or the product of two), `ratio` (of two), `log`, `size` (the absolute value), `root`
    (of the size), `step` (1 above `point`), `excess` (how far above `point`) or `shortfall` (how far below).
    """

    inputs: tuple[int, ...]
    shape: Shape = "plain"
    floor: float = 0.0  # stands in for anything smaller, in a logarithm or a divisor
    point: float = 0.0

    def __post_init__(self) -> None:
        if not 1 + (self.shape == "ratio") <= len(self.inputs) <= 2:
            raise ValueError("a term needs one or two inputs, and a ratio needs two")
        if self.shape in ("log", "ratio") and not self.floor > 0:
            raise ValueError("a logarithm or a ratio needs a floor above 0")

    def values(self, x: np.ndarray) -> np.ndarray:
        first = x[:, self.inputs[0]]
        match self.shape:
            case "plain":
                return first if len(self.inputs) == 1 else first * x[:, self.inputs[1]]
            case "log":
                return np.log(np.maximum(first, self.floor))
            case "ratio":
                return first / np.maximum(x[:, self.inputs[1]], self.floor)
            case "step":
                return 1.0 * (first > self.point)
            case "excess":
                return np.maximum(first - self.point, 0)
            case "shortfall":
                return np.maximum(self.point - first, 0)
        return np.abs(first) if self.shape == "size" else np.sqrt(np.abs(first))


Sum = tuple[tuple[float, Term], ...]  # terms with their weights, the most influential first


def total(terms: Sum, x: np.ndarray) -> np.ndarray:
    scores = np.zeros(len(x))
    for weight, term in terms:
        scores += weight * term.values(x)
    return scores


class Condition(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    input: int
    threshold: float
    above: bool
    nearest: float  # the closest value seen on this side if the threshold lies in a wide gap, else the threshold
    inclusive: bool | UnsetType = UNSET  # whether the threshold itself counts as above

    def holds(self, x: np.ndarray) -> np.ndarray:
        values = x[:, self.input]
        return (values >= self.threshold if self.inclusive else values > self.threshold) == self.above


class Key(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """The candidates that meet the conditions go first, and among them those with the greatest sum."""

    where: tuple[Condition, ...] = ()
    by: Sum = ()
    either: bool = False  # one of the conditions is enough

    def holds(self, x: np.ndarray) -> np.ndarray:
        meet = np.logical_or if self.either and self.where else np.logical_and
        return meet.reduce([condition.holds(x) for condition in self.where] or [np.ones(len(x), bool)])

    def values(self, x: np.ndarray) -> np.ndarray:
        """Returns each row's value under this key. The greatest goes first."""
        return np.where(self.holds(x), total(self.by, x), -np.inf)


class Rule(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    conditions: tuple[Condition, ...]
    terms: Sum
    share: float = 1.0  # of the decisions that it was learned from
    # Each key breaks the ties of those before it, and the sum breaks the ties that are left.
    keys: tuple[Key, ...] | UnsetType = UNSET
    scale: Annotated[float, msgspec.Meta(gt=0)] | UnsetType = UNSET  # turns a sum with round weights into log-odds

    def applies(self, x: np.ndarray) -> np.ndarray:
        holds = np.ones(len(x), bool)
        for condition in self.conditions:
            holds &= condition.holds(x)
        return holds

    def scores(self, x: np.ndarray) -> np.ndarray:
        """The weighted sum alone."""
        return (self.scale * total(self.terms, x)).round(DECIMALS) if self.scale else total(self.terms, x)

    def ranking(self, batch: Batch) -> np.ndarray:
        """Returns scores in the order of the keys and then the sum. Each step down by the keys costs `OUT_OF_REACH`."""
        scores = self.scores(batch.x)
        if not self.keys:
            return scores
        values = np.array([key.values(batch.x) for key in reversed(self.keys)])
        order = np.lexsort([*-values, batch.spread(np.arange(len(batch)))])
        places = np.append(0, (values[:, order[1:]] != values[:, order[:-1]]).any(axis=0).cumsum())
        stride = 2 * (batch.max(scores) - batch.min(scores)) + OUT_OF_REACH
        scores[order] -= (places - batch.spread(places[batch.starts])) * batch.spread(stride)
        return scores

    @property
    def fits_version_1(self) -> bool:
        shapes_fit = all(term.shape in _FIRST_SHAPES for _, term in self.terms)
        return shapes_fit and self.keys is self.scale is UNSET and all(c.inclusive is UNSET for c in self.conditions)

    def all_terms(self) -> Iterator[Term]:
        return (term for terms in (*(key.by for key in self.keys or ()), self.terms) for _, term in terms)

    def all_conditions(self) -> Iterator[Condition]:
        yield from self.conditions
        yield from (condition for key in self.keys or () for condition in key.where)


# Exactly one of them applies to any decision.
Rules = tuple[Rule, ...]


def with_keys(rule: Rule) -> Rule:
    """Returns the rule with each `DECISIVE` flag of a version 1 file turned into the sort key that it stands for."""
    flags = [(weight > 0, term.inputs[0]) for weight, term in rule.terms if abs(weight) == DECISIVE]
    if rule.scale or not flags:
        return rule
    keys = tuple(Key((Condition(position, 0.5, on, 0.5),)) for on, position in flags)
    return replace(rule, keys=keys, terms=tuple(pair for pair in rule.terms if abs(pair[0]) != DECISIVE))


def leaders(keys: Iterable[Key], batch: Batch) -> np.ndarray:
    """Per row, whether no other candidate comes before it by these keys."""
    leading = np.ones(len(batch.x), bool)
    for key in keys:
        leading = batch.greatest(key.values(batch.x), leading)
    return leading


def scores_by(rules: Rules, batch: Batch) -> np.ndarray:
    if len(rules) == 1:
        return rules[0].ranking(batch)
    scores = np.zeros(len(batch.x))
    for rule in rules:
        if (rows := rule.applies(batch.x)).any():
            scores[rows] = rule.ranking(batch.only(rows))
    return scores


def rule_inputs(rules: Rules) -> set[int]:
    in_terms = {position for rule in rules for term in rule.all_terms() for position in term.inputs}
    return in_terms | {condition.input for rule in rules for condition in rule.all_conditions()}
