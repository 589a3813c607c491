"""A readable ranker: conditions on the context, and under each a short weighted sum."""

from typing import Literal

import msgspec
import numpy as np

# A flag with this weight outranks everything else: it is a precondition.
DECISIVE = 1e4


class Term(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """An input, a product of two, or of one the logarithm, the size or the square root of the size."""

    inputs: tuple[int, ...]
    shape: Literal["plain", "log", "size", "root"] = "plain"
    floor: float = 0.0  # the logarithm is taken of this for anything smaller

    def __post_init__(self) -> None:
        if not 1 <= len(self.inputs) <= 2 or (self.shape == "log" and not self.floor > 0):
            raise ValueError("a term needs one or two inputs, and a logarithm needs a floor above 0")

    def values(self, x: np.ndarray) -> np.ndarray:
        first = x[:, self.inputs[0]]
        if self.shape == "plain":
            return first if len(self.inputs) == 1 else first * x[:, self.inputs[1]]
        if self.shape == "log":
            return np.log(np.maximum(first, self.floor))
        return np.abs(first) if self.shape == "size" else np.sqrt(np.abs(first))


class Condition(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    input: int
    threshold: float
    above: bool
    nearest: float  # the closest value seen on this side, if the gap was wide; else the threshold

    def holds(self, x: np.ndarray) -> np.ndarray:
        return (x[:, self.input] > self.threshold) == self.above


class Rule(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    conditions: tuple[Condition, ...]
    terms: tuple[tuple[float, Term], ...]  # with their weights, the most influential first
    share: float = 1.0  # of the decisions that it was learned from

    def applies(self, x: np.ndarray) -> np.ndarray:
        holds = np.ones(len(x), bool)
        for condition in self.conditions:
            holds &= condition.holds(x)
        return holds

    def scores(self, x: np.ndarray) -> np.ndarray:
        total = np.zeros(len(x))
        for weight, term in self.terms:
            total += weight * term.values(x)
        return total


# Exactly one of them applies to any decision.
Rules = tuple[Rule, ...]


def rule_scores(rules: Rules, x: np.ndarray) -> np.ndarray:
    if len(rules) == 1:
        return rules[0].scores(x)
    scores = np.zeros(len(x))
    for rule in rules:
        if (rows := rule.applies(x)).any():
            scores[rows] = rule.scores(x[rows])
    return scores


def rule_inputs(rules: Rules) -> set[int]:
    in_terms = {position for rule in rules for _, term in rule.terms for position in term.inputs}
    return in_terms | {condition.input for rule in rules for condition in rule.conditions}
