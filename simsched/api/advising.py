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
    """Gives a model's advice on a live decision, with a reason. It passes over picks that fail the schedulability test.

    Args:
        model: A model or its file.
        decision: The decision, as a policy is given it.
        quality: "high" for the best candidate. The paper's two kinds of poor advice are "low", the worst feasible
            candidate, and "infeasible", the worst of those that cannot start.
        alternatives: How many runners-up to list.
    """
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
    """Runs one episode, and sets a model's advice at each decision beside what a policy did.

    Args:
        problem: A problem, a file or a name, as for `run`.
        advisor: The model that advises, or its file.
        policy: The policy that acts. By default the advisor itself does.
        seed: The seed of the episode, and of the problem if it is generated.
        quality: The kind of advice, as for `recommend`.
        tick: A time step at whose every multiple the policy is asked too.
        settings: The domain's settings by name, as `simsched list` shows them.
    """
    model, who = advisor_model(advisor), named_policy(advisor if policy is None else policy)
    return shadowing.shadow(one_problem(problem, seed, settings), model, who, quality, seed, tick)
