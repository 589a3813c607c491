"""Objectives that are weighted sums of metrics, written as in `2*weighted_tardiness+setup_time`."""

import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from types import MappingProxyType

from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.validation import LARGEST_VALUE

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TERM = re.compile(
    rf"\s*(?:(?P<before>{_NUMBER})\s*\*\s*)?(?P<metric>[^\W\d][^+*]*?)\s*(?:\*\s*(?P<after>{_NUMBER})\s*)?(?:\+|\Z)"
)
_EXAMPLE = "2*weighted_tardiness+setup_time"


@lru_cache(maxsize=256)
def weights_of(objective: str) -> Mapping[str, float]:
    """Returns the weight of each metric in an objective. The name of one metric gives it the weight 1.

    Weights are never negative, so a lower bound on each metric adds up to a lower bound on the sum. A metric with
    the weight 0 is left out.
    """
    if not is_sum(objective):
        return MappingProxyType({objective.strip(): 1.0})
    weights: dict[str, float] = {}
    position = 0
    while position < len(objective):
        term = _TERM.match(objective, position)
        if term is None or objective.rstrip().endswith("+"):
            raise SimschedError(
                f"the objective {quoted(objective)} is not a weighted sum of metrics. "
                f"Write it as in {_EXAMPLE}, with weights of 0 or more and a point for decimals."
            )
        weight = float(term["before"] or 1) * float(term["after"] or 1)
        if weight > LARGEST_VALUE:
            raise SimschedError(f"the weight of {term['metric']} is {weight:g}. Give at most {LARGEST_VALUE:,.0f}.")
        weights[term["metric"]] = weights.get(term["metric"], 0.0) + weight
        position = term.end()
    if not any(weights.values()):
        raise SimschedError(f"every weight in the objective {quoted(objective)} is 0. Give one a weight above 0.")
    return MappingProxyType({metric: weight for metric, weight in weights.items() if weight})


def is_sum(objective: str) -> bool:
    """Whether an objective is written as a sum or with a weight, rather than as the name of one metric."""
    return "+" in objective or "*" in objective


def is_made_of(objective: str, metrics: Collection[str]) -> bool:
    """Whether every metric of an objective is one of `metrics`."""
    return objective in metrics or all(metric in metrics for metric in weights_of(objective))


def require_made_of(objective: str, metrics: Collection[str]) -> None:
    """Refuses an objective that names anything but `metrics`."""
    for metric in () if objective in metrics else weights_of(objective):
        if metric not in metrics:
            raise unknown("objective", metric, metrics, f"; or give a weighted sum of them, as in {_EXAMPLE}")


def value_of(objective: str, metrics: Mapping[str, float]) -> float:
    """Returns the value of an objective, given the value of each metric."""
    if objective in metrics:  # a user's own metric may have a plus sign in its name
        return metrics[objective]
    require_made_of(objective, metrics)
    return sum(weight * metrics[metric] for metric, weight in weights_of(objective).items())


def is_maximized(objective: str, better_higher: Collection[str]) -> bool:
    """Whether a higher value of an objective is better. A sum may not mix metrics that point in opposite ways."""
    if objective in better_higher:
        return True
    higher = [metric for metric in weights_of(objective) if metric in better_higher]
    lower = [metric for metric in weights_of(objective) if metric not in better_higher]
    if higher and lower:
        raise SimschedError(
            f"the objective adds {higher[0]}, where higher is better, to {lower[0]}, where lower is better. "
            "Give metrics that all improve in the same direction."
        )
    return bool(higher)
