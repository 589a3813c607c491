"""One run of a user's model, as its queues see it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from simpy.events import Process

from simsched.core.answers import Choice, ask
from simsched.core.decision import QUEUE, Answer, Decision, Policy
from simsched.core.errors import SimschedError, listing, unknown
from simsched.core.randomness import policy_rng

from .by_queue import ByQueue
from .queues.deadlock import Standstill, unserved
from .queues.ledger import Usage, by_label


class Queue(Protocol):
    """A drop-in for one of SimPy's classes."""

    def _close(self) -> tuple[Usage, Standstill]:
        """Returns the queue's record and its last state. It is called once the model has returned."""


class Ending(NamedTuple):
    """The record of each queue, the requests that can never be served, and a sentence on why."""

    queues: list[Usage]
    unfinished: tuple[str, ...]
    reason: str


class ModelRun:
    """The policy that a model is handed, which also collects the model's queues and their decisions.

    A drop-in that is given this object takes its own policy out of it, and calls that directly.
    """

    def __init__(self, policy: Policy, seed: int, observed: bool, since: float = -math.inf) -> None:
        self._policy, self.observed, self._since = policy, observed, since
        self.rng = policy_rng(seed)  # so that a random policy is seeded even if the model does not pass the seed on
        self.queues: list[Queue] = []
        self._served: dict[str, None] = {}  # the names of the queues that have the policy
        self._seen: list[tuple[Decision, Choice]] = []
        self._job_count = self._taker_count = 0
        self._takers: WeakKeyDictionary[Process, str] = WeakKeyDictionary()
        self._processes: WeakKeyDictionary[Process, str] = WeakKeyDictionary()
        self._objects: dict[int, str] = {}  # by id; the ledgers keep the objects alive, so no id is used twice

    def __call__(self, decision: Decision) -> Answer:
        self._served.setdefault(decision.queue or "")
        choice = ask(self._policy, decision := replace(decision, rng=self.rng))
        if self.observed:
            self.see(decision, choice)
        return choice.answer

    def policy_of(self, queue: str) -> Policy | None:
        """Returns the policy for a named queue, or None if it is to keep SimPy's order."""
        policy = self._policy.policies.get(queue) if isinstance(self._policy, ByQueue) else self._policy
        if policy is not None:
            self._served.setdefault(queue)
        return policy

    def job_of(self, item: object, process: Process | None) -> str:
        """Returns a request's label in charts. A name or a number is its own label, and anything else is numbered."""
        if item is None and process is not None:
            return self._processes.get(process) or self._processes.setdefault(process, self._new_job())
        if isinstance(item, str | int):
            return str(item)
        return self._objects.get(id(item)) or self._objects.setdefault(id(item), self._new_job())

    def taker_of(self, process: Process | None) -> str:
        """Returns the label of a process that asks a store for an item. Takers do not use up the numbers of jobs."""
        if process is None:
            return ""
        if (label := self._processes.get(process) or self._takers.get(process)) is None:
            self._taker_count += 1
            label = self._takers[process] = f"taker {self._taker_count}"
        return label

    def _new_job(self) -> str:
        self._job_count += 1
        return str(self._job_count)

    def see(self, decision: Decision, choice: Choice) -> None:
        """Keeps a copy of a decision that comes after the warm-up."""
        if decision.time < self._since:
            return
        features = {name: decision.column(name).copy() for name in decision.features}
        kept = replace(decision, actions=list(decision.actions), features=features, context=dict(decision.context))
        self._seen.append((kept, choice))

    def close(self) -> Ending:
        closed = [queue._close() for queue in self.queues]
        self.queues = []  # the queues refer to this run, and hold the model's whole environment
        used = [usage for usage, _ in closed]
        self._require_policy_used([usage.name for usage in used])
        labels = {usage: label for label, group in by_label(used).items() for usage in group}
        return Ending(used, *unserved([labels[usage] for usage in used], [state for _, state in closed]))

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
        """Yields the decisions that were seen.

        Those of several queues must fit in one table. So each gets its queue's name as a feature, and missing values
        for the features that only other queues have.
        """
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
    """Within this context, every new drop-in reports to `run`, whether or not it is given the policy."""
    token = _CURRENT.set(run)
    try:
        yield
    finally:
        _CURRENT.reset(token)
