"""A user's own simulation as a source of episodes: a function of a policy and a seed."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from simsched.core import registry
from simsched.core.answers import describe_failure
from simsched.core.decision import Policy
from simsched.core.errors import SimschedError, located, quoted
from simsched.core.loop import Observer
from simsched.core.objective import is_maximized, value_of, weights_of
from simsched.core.schedulability import noting_refusals
from simsched.core.schedule import Verdict

from .model_episode import ModelEpisode
from .model_run import Ending, ModelRun, running
from .model_settings import ModelFunction
from .policies import NamedPolicy, named_policy
from .queues.metrics import Metric, metrics_of, parse_metric
from .queues.notes import growth_notes, objective_notes, own_objective_notes
from .queues.schedule import schedule_of

_WORDS = {"agent": "server", "resource": "queue"}


def with_warm_up(problems: Any, warm_up: float | None) -> Any:
    """Returns what a command was given as its problems, measured from the time `warm_up` if there is one."""
    if warm_up is None:
        return problems
    if isinstance(warm_up, bool) or not isinstance(warm_up, Real) or not 0 <= warm_up < math.inf:
        raise SimschedError(f"the warm-up is {quoted(warm_up)}. Give a time of 0 or more, in the model's own unit.")
    listed = list(problems) if isinstance(problems, Iterable) and not isinstance(problems, str) else [problems]
    if len(listed) != 1 or registry.domain_in(listed[0]) or not (callable(listed[0]) or _names_code(listed[0])):
        raise SimschedError(
            "--warm-up is for a SimPy model of your own. For a shop, give --set warm_up=N to leave out its first N "
            "jobs; for a labor floor, --set warm_up_days=D."
        )
    function = named_policy(listed[0])
    return ModelFunction(function.label, function.given, warm_up=float(warm_up))


def _names_code(given: object) -> bool:
    return isinstance(given, str) and ".py:" in given.lower()


@dataclass(frozen=True)
class OwnModel:
    """A user's model, as the `Source` that studies are written against. It has no domain and no shortcuts.

    Attributes:
        function: The function that runs the model.
        maximize: Whether a higher objective is better.
        objective: The metric, or weighted sum of metrics, that stands in for the model's own objective.
        counts_everyone: Whether waits in the objective include the requests that were not served. A search needs
            this, since it would otherwise learn to leave long waits out of the mean by never ending them.
    """

    function: ModelFunction
    maximize: bool = False
    objective: str = ""
    counts_everyone: bool = False
    domain = ""

    def __post_init__(self) -> None:
        if "served_within_" in self.objective and not self.maximize:
            shares = [name for name, metric in _queue_terms(weights_of(self.objective)).items() if metric.target]
            object.__setattr__(self, "maximize", is_maximized(self.objective, shares))

    @property
    def name(self) -> str:
        return self.function.label

    @property
    def problem(self) -> "OwnModel":
        return self

    @property
    def since(self) -> float:
        """The time from which the queues are measured."""
        return -math.inf if self.function.warm_up is None else self.function.warm_up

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
    ) -> ModelEpisode:
        if tick is not None:
            raise SimschedError("a tick needs problems. With a model of your own, leave it out.")
        run = ModelRun(policy, seed, observe is not None, self.since)
        with located(f"{label} on {self.name}, seed {seed}"):
            with running(run), noting_refusals() as refused:
                outcome = self._outcome(run, seed)
            ending = run.close()
            self._require_time_after_warm_up(ending)
            if observe is not None:
                for decision, choice in run.decisions():
                    observe(decision, choice)
            try:
                name, verdict = self._verdict(outcome, ending)
            except SimschedError:
                if observe is None:
                    raise
                name, verdict = "objective", Verdict(math.nan)  # a model that is only recorded may return anything
        verdict = replace(verdict, refusals=len(refused)) if refused else verdict
        return ModelEpisode(
            *(self, label, seed, schedule_of(ending.queues), verdict, name, self.maximize, _WORDS),
            checked=False,
            queues=ending.queues,
            warm_up=self.function.warm_up,
        )

    def _outcome(self, policy: Policy, seed: int) -> object:
        try:
            return self.function.resolved(self.domain)(policy, seed)
        except SimschedError:
            raise
        except (Exception, SystemExit) as error:
            remedy = "It is called with a policy and a seed."
            raise SimschedError(f"the model raised {describe_failure(error)}. {remedy}") from error

    def _require_time_after_warm_up(self, ending: Ending) -> None:
        """A deadlock may stop a run early, and is then reported as what it is."""
        if not self.function.warm_up or ending.unfinished:
            return
        if not ending.queues:
            raise SimschedError("a warm-up applies to simsched's drop-ins, and this model has none. Leave it out.")
        if (end := max(queue.closed for queue in ending.queues)) <= self.since:
            raise SimschedError(
                f"the model ended at time {end:g}, and the warm-up lasts until {self.since:g}. "
                "Give a shorter warm-up, or run the model for longer."
            )

    def _verdict(self, outcome: object, ending: Ending) -> tuple[str, Verdict]:
        """Returns the objective's name and the verdict. The model's own metrics hide those of its queues."""
        own, queues = _own_metrics(outcome), ending.queues
        metrics = own | {name: value for name, value in metrics_of(queues, self.since).items() if name not in own}
        if not metrics:
            raise _not_a_result(outcome)
        objective = self.objective or ("objective" if "objective" in metrics else next(iter(metrics)))
        names = [objective] if objective in metrics else list(weights_of(objective))
        terms = _queue_terms(name for name in names if name not in own) if queues else {}
        metrics |= self._further_metrics(terms, metrics, ending)
        value = value_of(objective, metrics)
        if not math.isfinite(value):
            raise SimschedError(f"the model returned {value} as its {objective}. Return a finite number.")
        notes = [ending.reason]
        if not ending.unfinished:
            notes += growth_notes(queues)
            notes += objective_notes(terms, queues, self.since, self.counts_everyone)
            if any(name in own for name in names):
                notes += own_objective_notes(queues, self.since, bool(self.function.warm_up))
        known = {name: value for name, value in metrics.items() if math.isfinite(value)}
        return objective, Verdict(value, known, unfinished=ending.unfinished, caveat="\n".join(filter(None, notes)))

    def _further_metrics(
        self, terms: Mapping[str, Metric], standard: Mapping[str, float], ending: Ending
    ) -> Iterator[tuple[str, float]]:
        """Yields the metrics of the objective that are worked out only on demand, such as `p99_wait[kind=new]`."""
        for name, metric in terms.items():
            if self.counts_everyone and metric.summary:
                metric = metric.of_all()
            elif name in standard:
                continue
            if (value := metric.measure(ending.queues, self.since)) is not None:
                yield name, value

    def counting_everyone(self) -> "OwnModel":
        return replace(self, counts_everyone=True)


def _queue_terms(names: Iterable[str]) -> dict[str, Metric]:
    return {name: metric for name in names if (metric := parse_metric(name))}


def _own_metrics(outcome: Any) -> dict[str, float]:
    """Reads what a model returned: a number, a dict, a named tuple or nothing."""
    own = outcome._asdict() if hasattr(outcome, "_asdict") else outcome
    own = {} if own is None else own if isinstance(own, Mapping) else {"objective": own}
    if not all(isinstance(value, Real | np.bool_) for value in own.values()):
        raise _not_a_result(outcome)
    return {str(name): float(value) for name, value in own.items()}


def _not_a_result(outcome: object) -> SimschedError:
    return SimschedError(
        f"the model returned {quoted(outcome)}. Return a number, or a dict of numbers with the objective first."
    )
