"""What the drop-ins share: a queue that a policy serves, with its record and its metrics."""

import math
import weakref
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import simpy

from simsched.core.answers import Choice, ask
from simsched.core.decision import Decision, Policy
from simsched.core.errors import SimschedError, located, quoted
from simsched.core.features import LazyFeatures
from simsched.core.loop import Observer
from simsched.core.randomness import checked_seed, policy_rng
from simsched.data.demonstrations.dataset import Demonstrations, Recorder
from simsched.running.by_queue import ByQueue
from simsched.running.model_run import ModelRun, current_run
from simsched.running.policies import PolicyLike, named_policy
from simsched.running.usage import Bar, Usage, pooled_metrics

from .features import Claim, Describe, Layout, View, require_same_names
from .order import Order, order_of
from .watch import after_all_else, watch


class Queue:
    """Comes before one of SimPy's classes among the bases, and takes over the choice of who is next."""

    _env: simpy.Environment
    _kind: ClassVar[str]
    _noun: ClassVar[str]  # for what waits
    _by_priority: ClassVar[bool] = False

    def __init__(
        self,
        env: simpy.Environment,
        capacity: float = 1,
        policy: PolicyLike | None = "fifo",
        features: Describe = None,
        *,
        context: Describe = None,
        seed: int = 0,
        settle: bool = False,
        record: bool = False,
        name: str = "",
    ) -> None:
        super().__init__(env, capacity)  # type: ignore[call-arg]
        if not isinstance(name, str):
            raise SimschedError(f"a queue's name is {quoted(name)}. Give text.")
        self.name = name
        self._features, self._context, self._settle, self._seed = features, context, settle, checked_seed(seed)
        self._run = current_run()
        self._handed_by = policy if isinstance(policy, ModelRun) else None
        self._policy = _own_policy(policy, name)  # None keeps SimPy's order
        self._order = Order() if self._policy is None else order_of(self._policy, self._by_priority)
        self._recorder = Recorder(f"seed {seed}") if record else None
        self._observers: list[Observer] = [self._recorder] if self._recorder else []
        if self._handed_by and self._handed_by.observed and self._policy is not None:
            self._observers.append(self._handed_by.see)
        self._usage = Usage(self._kind, name, env.now, env.now, places=capacity)
        self._memory: dict[Any, Any] = {}
        self._layout: Layout | None = None
        self._must_ask = bool(self._observers or features or context)  # at least once, so that a mistake shows
        self._arrivals = 0
        self._keywords: tuple[Mapping[str, Any], ...] = ()  # the first that were given, and the first that differ
        self._put_off = self._held = self._refused = False
        self._until = math.inf
        self._last_wait: tuple[float, int, int] | None = None
        if self._run is not None:
            self._run.queues.append(self)

    @property
    def demonstrations(self) -> Demonstrations:
        if self._recorder is None:
            raise SimschedError(f"this {self._kind} keeps no record. Create it with record=True.")
        return self._recorder.result()

    @property
    def metrics(self) -> dict[str, float]:
        """Waits, queue lengths and utilisation, from its creation until now."""
        self._note()
        return pooled_metrics([self._usage])

    def _close(self) -> Usage:
        self._note()
        if self._refused and self._is_holding():
            self._usage.stranded = [f"{self.name} {self._noun} {claim.number}".strip() for claim in self._waiting()]
        return self._usage

    # What each kind of queue gives.

    def _waiting(self) -> Sequence[Claim]:
        raise NotImplementedError

    def _has_a_choice(self) -> bool:
        raise NotImplementedError

    def _hand_out(self, once: bool, must_act: bool) -> None:
        """Serve what `_pick` says, until it waits or no choice is left."""
        raise NotImplementedError

    def _state(self) -> dict[str, float]:
        raise NotImplementedError

    def _note(self) -> None:
        raise NotImplementedError

    def _asked(self, view: View, choice: Choice) -> None:
        """The policy has answered, and nobody else has read the features yet."""

    # Serving.

    @property
    def _in_simpy_s_order(self) -> bool:
        return type(self._order) is Order

    def _edited(self) -> None:
        """The model has changed what waits in a way that no heap can follow."""
        if not self._in_simpy_s_order:
            self._order = None

    def _arrive(self, claim: Claim) -> None:
        if self._run is not None:
            claim.job = self._run.job_of(self._env.active_process if claim.item is None else claim.item)
        claim.number = self._arrivals = self._arrivals + 1
        if not self._keywords or (len(self._keywords) == 1 and claim.given.keys() != self._keywords[0].keys()):
            self._keywords += (claim.given,)
        if self._order is not None and not self._order.add(claim):
            self._order = None

    def _offer(self) -> None:
        """For SimPy's triggers. Each serves at most one, unless room was left unused before."""
        if not self._has_a_choice():
            self._held = False
            self._note()
        elif not self._settle:
            self._serve(once=not self._held)
        elif not self._put_off:
            self._put_off = True
            after_all_else(self._env, self._env.now, self._serve_settled)

    def _serve_settled(self) -> None:
        self._put_off = False
        self._serve()

    def _serve(self, once: bool = False, must_act: bool = False) -> None:
        self._held = False
        self._hand_out(once, must_act)
        self._note()
        self._refused = self._held and must_act and self._alarm() == math.inf
        if self._held:
            watch(self._env, self)

    def _is_holding(self) -> bool:
        return self._held and self._has_a_choice()

    def _alarm(self) -> float:
        return self._until if self._until > self._env.now else math.inf

    def _pick(self, claims: Sequence[Claim], must_act: bool) -> int | None:
        if self._order is not None and not self._must_ask:
            if (index := self._order.first(claims)) is not None:
                return index
            self._order = None
        with located(f"at time {self._env.now:g}{' in ' * bool(self.name)}{self.name}"):
            choice, view = self._decide(claims, must_act)
            if (kept := view()) is not None:
                kept.freeze()
        self._held |= choice.chosen is None
        if choice.chosen is not None or choice.until is not None:
            self._until = choice.until or math.inf
        return choice.chosen

    def _decide(self, claims: Sequence[Claim], must_act: bool) -> tuple[Choice, "weakref.ref[View]"]:
        """The view outlives this call only if the policy has kept the decision."""
        now = self._env.now
        require_same_names(self._keywords[-1], self._keywords[0], f"{self._noun}s")
        view = View(self._noun, claims, now, self._state(), self._features, self._context)
        if self._layout is None:
            self._layout, self._must_ask = Layout(view), bool(self._observers)
            if self._policy and self._order and not self._order.holds_with(list(self._layout.described)):
                self._order = None
        features, context = LazyFeatures(self._layout.features, view), LazyFeatures(self._layout.context, view)
        feasible = np.ones(len(claims), bool)
        decision = Decision(now, view, features, context, feasible, self._rng, must_act, self._memory, self.name)
        choice = Choice(0) if self._policy is None or self._in_simpy_s_order else ask(self._policy, decision)
        self._asked(view, choice)
        # A wait is asked about again when its instant ends, which teaches nothing new.
        wait = None if choice.chosen is not None else (now, self._arrivals, len(claims))
        if wait is None or wait != self._last_wait:
            for observe in self._observers:
                observe(decision, choice)
        self._last_wait = wait
        return choice, weakref.ref(view)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return self._handed_by.rng if self._handed_by else policy_rng(self._seed)

    def _count_served(self, claim: Claim) -> Bar | None:
        """Only a run by simsched keeps bars, since they take memory."""
        claim.gone = True
        self._usage.serve(self._env.now - claim.time)
        if self._run is None:
            return None
        deadline: Any = claim.given.get("deadline")
        self._usage.bars.append(Bar(claim.job, self._env.now, float(deadline) if isinstance(deadline, Real) else None))
        return self._usage.bars[-1]


def _own_policy(given: PolicyLike | None, queue: str) -> Policy | None:
    if isinstance(given, ModelRun):
        return given.policy_of(queue)
    policy = None if given is None else named_policy(given).policy("")
    return policy.policies.get(queue) if isinstance(policy, ByQueue) else policy
