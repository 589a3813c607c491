"""One run of a user's model, as its queues see it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Protocol

import numpy as np

from simsched.core.answers import Choice, ask
from simsched.core.decision import QUEUE, Answer, Decision, Policy
from simsched.core.errors import SimschedError, listing, unknown
from simsched.core.randomness import policy_rng

from .by_queue import ByQueue
from .usage import Usage


class Queue(Protocol):
    def _close(self) -> Usage:
        """The model has returned."""


class ModelRun:
    """The policy that the model is handed. A drop-in that gets it takes out its own policy, and saves the detour."""

    def __init__(self, policy: Policy, seed: int, observed: bool) -> None:
        self._policy, self.observed = policy, observed
        self.rng = policy_rng(seed)  # whether or not the model passes the seed on
        self.queues: list[Queue] = []
        self._served: dict[str, None] = {}  # the names of the queues that have the policy
        self._seen: list[tuple[Decision, Choice]] = []
        self._jobs: dict[int, tuple[str, object]] = {}

    def __call__(self, decision: Decision) -> Answer:
        self._served.setdefault(decision.queue or "")
        choice = ask(self._policy, decision := replace(decision, rng=self.rng))
        if self.observed:
            self.see(decision, choice)
        return choice.answer

    def policy_of(self, queue: str) -> Policy | None:
        policy = self._policy.policies.get(queue) if isinstance(self._policy, ByQueue) else self._policy
        if policy is not None:
            self._served.setdefault(queue)
        return policy

    def job_of(self, thing: object) -> str:
        """A name or a number is its own label. Anything else is numbered, and kept so that its id stays its own."""
        if isinstance(thing, str | int):
            return str(thing)
        return self._jobs.setdefault(id(thing), (str(len(self._jobs) + 1), thing))[0]

    def see(self, decision: Decision, choice: Choice) -> None:
        features = {name: decision.column(name).copy() for name in decision.features}
        kept = replace(decision, actions=list(decision.actions), features=features, context=dict(decision.context))
        self._seen.append((kept, choice))

    def close(self) -> list[Usage]:
        used = [queue._close() for queue in self.queues]
        self._require_policy_used([one.name for one in used])
        return used

    def _require_policy_used(self, names: list[str]) -> None:
        wanted = self._policy.policies if isinstance(self._policy, ByQueue) else {}
        for name in wanted:
            if name not in names:
                raise unknown("queue", name, filter(None, names)) if any(names) else _unnamed()
            if name not in self._served:
                raise SimschedError(f"the queue {name} does not get the policy. Pass it on, as in policy=policy.")
        if not self._served:
            raise SimschedError(
                "the model never asked the policy. Pass it on, as in simsched.Resource(env, 1, policy)."
            )

    def decisions(self) -> Iterator[tuple[Decision, Choice]]:
        """Those of several queues get the same features, with gaps, and their queue's name as one more."""
        first: dict[str, Decision] = {}
        for decision, _ in self._seen:
            usual = first.setdefault(decision.queue or "", decision)
            if odd := {*usual.context, *usual.features} ^ {*decision.context, *decision.features}:
                raise SimschedError(f"only some queues have {listing(sorted(odd))}. Give each a name= of its own.")
        if len(self._served) < 2:
            yield from self._seen
            return
        examples = [first[queue] for queue in self._served if queue in first]
        if any(one.has(QUEUE) for one in examples):
            raise SimschedError(f"the feature name {QUEUE!r} is already in use. Choose another.")
        features = dict.fromkeys(name for one in examples for name in one.features)
        context = dict.fromkeys(name for one in examples for name in one.context if name not in features)
        for decision, choice in self._seen:
            gap = np.full(len(decision.feasible), np.nan)
            columns = {name: decision.column(name) if decision.has(name) else gap for name in features}
            situation = {QUEUE: decision.queue or "", **{name: decision.context.get(name, np.nan) for name in context}}
            yield replace(decision, features=columns, context=situation), choice


def _unnamed() -> SimschedError:
    return SimschedError("the model's queues have no names. Name them, as in Resource(env, 1, policy, name='desk').")


_CURRENT: ContextVar[ModelRun | None] = ContextVar("run", default=None)
current_run = _CURRENT.get


@contextmanager
def running(run: ModelRun) -> Iterator[None]:
    """Every drop-in that is made meanwhile reports to `run`, whether or not it gets the policy."""
    token = _CURRENT.set(run)
    try:
        yield
    finally:
        _CURRENT.reset(token)
