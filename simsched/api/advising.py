"""Advice on live decisions."""

from simsched.core.decision import Decision
from simsched.learning import recommendation
from simsched.learning.model.file import Model
from simsched.learning.recommendation import Quality, Recommendation
from simsched.running.cases import ProblemLike, Settings, one_problem
from simsched.running.policies import PolicyLike, advisor_model, named_policy
from simsched.studies import shadowing
from simsched.studies.shadowing import Shadowing
from simsched.tables.writing import PathLike


def recommend(
    model: Model | PathLike, decision: Decision, quality: Quality = "high", alternatives: int = 2
) -> Recommendation:
    """The model's advice, with a reason. `quality` "low" or "infeasible" gives the paper's two kinds of poor advice."""
    return recommendation.recommend(advisor_model(model), decision, quality, alternatives)


def shadow(
    problem: ProblemLike,
    advisor: Model | PathLike,
    policy: PolicyLike | None = None,
    seed: int = 0,
    *,
    quality: Quality = "high",
    tick: float | None = None,
    settings: Settings = None,
) -> Shadowing:
    """One episode, with the advice at each decision beside what `policy` did. By default the advisor itself acts."""
    model, who = advisor_model(advisor), named_policy(advisor if policy is None else policy)
    return shadowing.shadow(one_problem(problem, seed, settings), model, who, quality, seed, tick)
