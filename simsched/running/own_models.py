"""A user's own simulation as a source of episodes: a function of a policy and a seed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from simsched.core.answers import ask, describe_failure
from simsched.core.decision import Answer, Decision, Policy
from simsched.core.errors import SimschedError, listing, located, quoted
from simsched.core.loop import Observer
from simsched.core.randomness import policy_rng
from simsched.core.schedule import Verdict

from .episodes import Episode
from .policies import NamedPolicy


def is_own_model(given: object) -> bool:
    return callable(given) or (isinstance(given, str) and ".py:" in given.lower())


@dataclass(frozen=True)
class OwnModel:
    function: NamedPolicy  # found and imported as a policy is
    maximize: bool = False
    objective: str = ""
    domain = ""

    @property
    def name(self) -> str:
        return self.function.label

    @property
    def problem(self) -> "OwnModel":
        return self

    def episode_name(self, seed: int) -> str:
        return f"seed {seed}"

    def policy(self, who: NamedPolicy, seed: int, variation: int = 0) -> Policy:
        return who.policy(self.domain, variation)

    def estimates(self, who: NamedPolicy, seed: int, variations: Sequence[int]) -> Sequence[float]:
        return ()

    def play(
        self, policy: Policy, label: str, seed: int, tick: float | None = None, observe: Observer | None = None
    ) -> Episode:
        """The policy draws from the episode's own stream, whether or not the model passes the seed on."""
        if tick is not None:
            raise SimschedError("a tick needs problems. With a model of your own, leave it out.")
        rng = policy_rng(seed)
        names: list[set[str]] = []  # of the first decision's features

        def seeded(decision: Decision) -> Answer:
            if not names:
                names.append({*decision.context, *decision.features})
            elif observe and (odd := names[0] ^ {*decision.context, *decision.features}):
                raise SimschedError(f"only some resources have {listing(sorted(odd))}. Record each with record=True.")
            choice = ask(policy, decision := replace(decision, rng=rng))
            if observe:
                observe(decision, choice)
            return choice.answer

        with located(f"{label} on {self.name}, seed {seed}"):
            outcome = self._outcome(seeded, seed)
            if not names:
                remedy = "Pass it on, as in simsched.Resource(env, 1, policy)."
                raise SimschedError(f"the model never asked the policy. {remedy}")
            # A model that is only recorded need not return anything.
            objective, verdict = ("objective", Verdict(math.nan)) if observe else _verdict(outcome)
        episode = Episode(self, label, seed, (), verdict, objective, self.maximize)
        return episode.judged_by(self.objective, self.maximize) if self.objective and not observe else episode

    def _outcome(self, policy: Policy, seed: int) -> Any:
        try:
            return self.function.resolved(self.domain)(policy, seed)
        except SimschedError:
            raise
        except (Exception, SystemExit) as error:
            remedy = "It is called with a policy and a seed."
            raise SimschedError(f"the model raised {describe_failure(error)}. {remedy}") from error


def _verdict(outcome: Any) -> tuple[str, Verdict]:
    metrics = dict(outcome) if isinstance(outcome, Mapping) else {"objective": outcome}
    if not metrics or not all(isinstance(value, Real) and math.isfinite(value) for value in metrics.values()):
        raise SimschedError(
            f"the model returned {quoted(outcome)}. Return a number, or a dict of numbers with the objective first."
        )
    name = "objective" if "objective" in metrics else next(iter(metrics))
    return str(name), Verdict(float(metrics[name]), {str(key): float(value) for key, value in metrics.items()})
