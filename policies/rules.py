"""The standard dispatching rules. To add one, add a line to RULES."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from simsched.core.decision import Answer, Column, Decision, Policy, take_or_await

_TINY = 1e-9  # stands in for a time of 0 as a divisor
# Vepsalainen and Morton's b, the expected wait for each unit of work, and their look-ahead k for the two rules.
_WAIT_PER_WORK, _ATC_SIGHT, _COVERT_SIGHT = 2.0, 3.0, 2.0


@dataclass(frozen=True)
class Rule:
    """Takes the candidate with the least, or the greatest, value of a feature or a formula.

    The first listed wins a tie, and a missing value comes last.

    Attributes:
        summary: One sentence for `simsched list`.
        feature: The name of a feature, or a formula of several.
        greatest: Whether the greatest value wins, rather than the least.
        stand_in: The feature to read in a domain that lacks `feature`.
    """

    summary: str
    feature: "str | Callable[[Ingredients], np.ndarray]"
    greatest: bool = False
    stand_in: str = ""

    @property
    def sorts_by(self) -> tuple[str, bool] | None:
        """The feature and whether its greatest value wins, for a simulation that can keep a queue in this order."""
        return (self.feature, self.greatest) if isinstance(self.feature, str) else None

    def __call__(self, decision: Decision) -> Answer:
        features, feature, feasible = decision.features, self.feature, decision.feasible
        if len(feasible) == 1 and feasible[0] and feature in features:
            return 0
        if not (pool := without_delay(decision)):
            return None
        values: Column
        if not isinstance(feature, str):
            if len(pool) == 1 and self in decision.memory:  # An earlier decision has shown that the features exist.
                return take_or_await(decision, pool[0])
            values, decision.memory[self] = feature(Ingredients(decision, pool)), True
        elif feature in features:
            if len(pool) == 1:
                return take_or_await(decision, pool[0])
            values = features[feature]
        else:
            use_stand_in = not decision.has(feature) and decision.has(self.stand_in)
            values = decision.column(self.stand_in if use_stand_in else feature)
        value, best = (values if type(values) is list else list(values)).__getitem__, max if self.greatest else min
        pick = best(pool, key=value)
        if (found := value(pick)) != found:  # Only NaN, a missing value, differs from itself.
            pick = best((index for index in pool if value(index) == value(index)), key=value, default=pick)
        return pick if feasible[pick] else take_or_await(decision, pick)


class Ingredients:
    """Features by name, for formulas. Some that a log or a user's model lacks are derived from those that it has."""

    def __init__(self, decision: Decision, pool: list[int]) -> None:
        self.decision, self.pool = decision, pool

    def __getitem__(self, name: str) -> np.ndarray:
        decision = self.decision
        if not decision.has(name):
            match name:
                case "duration" if decision.has("usual_duration"):
                    return self["usual_duration"]
                case "weight":
                    return np.ones(len(decision.feasible))
                case "work_remaining":
                    return self["duration"]
                case "time_to_due":
                    return self["deadline"] - decision.time
                case "slack":
                    return self["time_to_due"] - self["work_remaining"]
        return decision.column(name).astype(float)

    def divisor(self, name: str) -> np.ndarray:
        """Returns a feature that is safe to divide by."""
        return np.maximum(self[name], _TINY)


def _atc(of: Ingredients) -> np.ndarray:
    """Returns the logarithm of the apparent tardiness cost, since the cost itself can underflow to 0."""
    slack = of["slack"] - _WAIT_PER_WORK * (of["work_remaining"] - of["duration"])
    sight = _ATC_SIGHT * of.divisor("duration")[of.pool].mean()
    return np.log(of.divisor("weight") / of.divisor("duration")) - np.maximum(slack, 0) / sight


def _covert(of: Ingredients) -> np.ndarray:
    """Among jobs that are all far from due, the weighted shortest goes first."""
    urgency = 1 - np.maximum(of["slack"], 0) / (_COVERT_SIGHT * _WAIT_PER_WORK * of.divisor("work_remaining"))
    return of["weight"] / of.divisor("duration") * np.maximum(urgency, _TINY)


def _hildebrandt(of: Ingredients) -> np.ndarray:
    p, npt = of.divisor("duration"), of["next_step_time"]
    ageing = np.maximum(p, of["steps_remaining"] - of["waited"])
    ageing *= np.maximum(p - npt, p / (of["time_in_shop"] + p)) + 1
    return p * ((npt - npt / p) * of["work_in_next_queue"] + ageing + 1)


def _ferreira(of: Ingredients) -> np.ndarray:
    return of["duration"] * (2 + np.maximum(of["slack"], 0) / of.divisor("work_remaining")) + of["work_in_next_queue"]


def without_delay(decision: Decision) -> list[int]:
    """Returns the candidates of a non-delay rule, under which nobody idles while there is work to start or go to."""
    features = decision.features
    if "ready" not in features:
        return _where(decision.feasible)
    if ready := _where(features["ready"]):
        return ready
    feasible = _where(decision.feasible)
    if feasible and "starts_in" in features:
        soonest = min(features["starts_in"][index] for index in feasible)
        return [index for index in feasible if features["starts_in"][index] == soonest]
    return feasible


def _where(flags: Column) -> list[int]:
    return flags.nonzero()[0].tolist() if type(flags) is np.ndarray else [*compress(range(len(flags)), flags)]


def random(decision: Decision) -> Answer:
    """Any candidate that can be started or set out for, with equal chance."""
    pool = without_delay(decision)
    if not pool:
        return None
    # Drawing again at every event of a journey would favour whatever is nearest, so it keeps to its pick.
    target = decision.memory.pop(("random", decision.actions[0].agent), None)
    kept = [index for index in pool if decision.actions[index] == target] if target else []
    index = kept[0] if kept else pool[decision.rng.integers(len(pool))]
    if not decision.feasible[index]:
        decision.memory["random", decision.actions[0].agent] = decision.actions[index]
    return take_or_await(decision, index)


def priority(decision: Decision) -> Answer:
    """Lowest priority number first, as in SimPy; where there are none, longest in the queue."""
    return (Rule("", "priority") if "priority" in decision.features else RULES["fifo"])(decision)


RULES: dict[str, Policy] = {
    "random": random,
    "fifo": Rule("Longest in the queue first.", "waited", greatest=True),
    "priority": priority,
    "spt": Rule("Shortest processing time first.", "duration", stand_in="usual_duration"),
    "lpt": Rule("Longest processing time first.", "duration", greatest=True, stand_in="usual_duration"),
    "edd": Rule("Earliest due date or deadline first.", "deadline"),
    "mwkr": Rule("Most work remaining first.", "work_remaining", greatest=True),
    "mopnr": Rule("Most operations remaining first.", "steps_remaining", greatest=True),
    "nearest": Rule("Shortest distance first; in a shop, shortest setup.", "distance", stand_in="setup"),
    "cr": Rule(
        "Critical ratio: least time to due over work left.", lambda of: of["time_to_due"] / of.divisor("work_remaining")
    ),
    "slack": Rule("Least slack first.", lambda of: of["slack"]),
    "mdd": Rule(
        "Modified due date (Baker and Bertrand).", lambda of: np.maximum(of["time_to_due"], of["work_remaining"])
    ),
    "wspt": Rule("Weighted shortest processing time (Smith).", lambda of: of["duration"] / of.divisor("weight")),
    "atc": Rule("Apparent tardiness cost (Vepsalainen and Morton).", _atc, greatest=True),
    "covert": Rule("Cost over time (Carroll), weighted.", _covert, greatest=True),
    "winq": Rule("Least work in the next queue first.", "work_in_next_queue"),
    "2pt+winq+npt": Rule(
        "Holthaus and Rajendran's rule for flow time.",
        lambda of: 2 * of["duration"] + of["work_in_next_queue"] + of["next_step_time"],
    ),
    "hildebrandt": Rule("Hildebrandt, Heger and Scholz-Reiter's evolved rule for flow time.", _hildebrandt),
    "ferreira": Rule("Ferreira, Figueira and Amorim's evolved rule for tardiness.", _ferreira),
}
