"""Advice on live decisions."""

from simsched.core.decision import Decision
from simsched.core.errors import SimschedError, quoted
from simsched.data.writing import PathLike
from simsched.learning import recommendation
from simsched.learning.model import Model
from simsched.learning.recommendation import Quality, Recommendation
from simsched.studies import shadowing
from simsched.studies.cases import Source, one_problem
from simsched.studies.contenders import PolicyLike, contender
from simsched.studies.shadowing import Shadowing


def recommend(
    model: Model | PathLike, decision: Decision, quality: Quality = "high", alternatives: int = 2
) -> Recommendation:
    """The model's advice, with a reason. `quality` "low" or "infeasible" gives the paper's two kinds of poor advice."""
    return recommendation.recommend(_advisor(model), decision, quality, alternatives)


def shadow(
    problem: Source,
    advisor: Model | PathLike,
    policy: PolicyLike | None = None,
    seed: int = 0,
    *,
    quality: Quality = "high",
    tick: float | None = None,
) -> Shadowing:
    """One episode, with the advice at each decision beside what `policy` did. By default the advisor itself acts."""
    model, who = _advisor(advisor), contender(advisor if policy is None else policy)
    return shadowing.shadow(one_problem(problem, seed), model, who, quality, seed, tick)


def _advisor(given: Model | PathLike) -> Model:
    source = given if isinstance(given, Model) else contender(given).source
    if not isinstance(source, Model):
        raise SimschedError(f"the advisor {quoted(given)} is not a model. Give the file that `simsched train` wrote.")
    return source
