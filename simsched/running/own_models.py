"""A user's own simulation as a source of episodes: a function of a policy and a seed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from simsched.core.answers import describe_failure
from simsched.core.decision import Policy
from simsched.core.errors import SimschedError, located, quoted, unknown
from simsched.core.loop import Observer
from simsched.core.schedule import Verdict

from .episodes import Episode
from .model_run import ModelRun, running
from .policies import NamedPolicy
from .usage import Usage, metrics_of, schedule_of

_WORDS = {"agent": "server", "resource": "queue"}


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

    def compiled(self, like: object) -> str:
        return ""

    def search_features(self) -> Sequence[str]:
        return ()

    def periods(self, count: int) -> Sequence["OwnModel"]:
        return ()

    def play(
        self, policy: Policy, label: str, seed: int, tick: float | None = None, observe: Observer | None = None
    ) -> Episode:
        if tick is not None:
            raise SimschedError("a tick needs problems. With a model of your own, leave it out.")
        run = ModelRun(policy, seed, observed=observe is not None)
        with located(f"{label} on {self.name}, seed {seed}"):
            with running(run):
                outcome = self._outcome(run, seed)
            queues = run.close()
            if observe is not None:
                for decision, choice in run.decisions():
                    observe(decision, choice)
            try:
                name, verdict = _verdict(outcome, queues, self.objective)
            except SimschedError:
                if observe is None:
                    raise
                name, verdict = "objective", Verdict(math.nan)  # a model that is only recorded may return anything
        return Episode(self, label, seed, schedule_of(queues), verdict, name, self.maximize, _WORDS, checked=False)

    def _outcome(self, policy: Policy, seed: int) -> Any:
        try:
            return self.function.resolved(self.domain)(policy, seed)
        except SimschedError:
            raise
        except (Exception, SystemExit) as error:
            remedy = "It is called with a policy and a seed."
            raise SimschedError(f"the model raised {describe_failure(error)}. {remedy}") from error


def _verdict(outcome: Any, queues: Sequence[Usage], objective: str) -> tuple[str, Verdict]:
    """What the model returns comes first, and then what its queues have measured."""
    own = outcome._asdict() if hasattr(outcome, "_asdict") else outcome
    own = {} if own is None else dict(own) if isinstance(own, Mapping) else {"objective": own}
    metrics = {str(name): value for name, value in own.items()}
    metrics |= {name: value for name, value in metrics_of(queues).items() if name not in metrics}
    if not metrics or not all(isinstance(value, Real | np.bool_) for value in metrics.values()):
        raise SimschedError(
            f"the model returned {quoted(outcome)}. Return a number, or a dict of numbers with the objective first."
        )
    name = objective or ("objective" if "objective" in metrics else next(iter(metrics)))
    if name not in metrics:
        raise unknown("objective", name, metrics)
    if not math.isfinite(metrics[name]):
        raise SimschedError(f"the model returned {metrics[name]} as its {name}. Return a finite number.")
    known = {name: float(value) for name, value in metrics.items() if math.isfinite(value)}
    return name, Verdict(known[name], known, unfinished=tuple(claim for one in queues for claim in one.stranded))
