"""What the drop-ins share: a queue that a policy serves, with its record and its metrics."""

import math
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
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
from simsched.running.queues.deadlock import Standstill
from simsched.running.queues.ledger import Kind, Ledger, Usage
from simsched.running.queues.metrics import Measures

from .features import Claim, Describe, Layout, View, described, require_same_names
from .order import Order, order_of, priority_key
from .watch import after_all_else, watch


class Queue:
    """The base that makes one of SimPy's classes a drop-in. It takes over the choice of who is served next.

    A subclass says what waits (`_waiting`), when something can be served (`_has_a_choice`) and how (`_hand_out`).
    """

    _env: simpy.Environment
    _kind: ClassVar[Kind]
    _noun: ClassVar[str]  # what waits in it, for messages
    _serving_hook: ClassVar[str]  # SimPy's method that serves one of them, which a user's subclass may override
    _by_priority: ClassVar[bool] = False  # whether SimPy's order is by priority rather than by arrival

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
        # While there is an order, it gives the policy's pick without the cost of asking.
        self._order = Order() if self._policy is None else order_of(self._policy, self._by_priority)
        self._overridden = is_overridden(type(self), self._serving_hook)
        if self._overridden:
            self._stop_sorting()
        self._recorder = Recorder(f"seed {seed}") if record else None
        self._observers: list[Observer] = [self._recorder] if self._recorder else []
        if self._handed_by and self._handed_by.observed and self._policy is not None:
            self._observers.append(self._handed_by.see)
        self._ledger = Ledger(self._kind, name, env.now)
        self._memory: dict[Any, Any] = {}
        self._layout: Layout | None = None
        self._must_ask = bool(self._observers or features or context)  # at least once, so that a mistake shows
        self._arrivals = 0
        self._keywords: tuple[Mapping[str, Any], ...] = ()  # the first that were given, and the first that differ
        self._settling = False  # a choice has been put off until the end of this instant
        self._room_unused = False  # something could be served, but the policy waited or has not been asked yet
        self._refused = False  # the policy waited even when told that nothing else would happen
        self._timed = False  # a choice can arise from the mere passing of time, as at the start of a shift
        self._until = math.inf  # when the policy wants to be asked again
        self._last_wait: tuple[float, int, int] | None = None
        if self._run is not None:
            self._run.queues.append(self)

    @property
    def demonstrations(self) -> Demonstrations:
        """The choices so far, to train on. It needs `record=True`."""
        if self._recorder is None:
            raise SimschedError(f"this {self._kind} keeps no record. Create it with record=True.")
        return self._recorder.result()

    @property
    def metrics(self) -> dict[str, float]:
        """Waits, queue lengths and utilisation, from the queue's creation until now."""
        return Measures([self._usage()]).standard()

    # What each kind of queue provides.

    def _waiting(self) -> Sequence[Any]:
        """Returns the claims that wait, in SimPy's order."""
        raise NotImplementedError

    def _has_a_choice(self) -> bool:
        """Whether something could be served now."""
        raise NotImplementedError

    def _hand_out(self, once: bool, must_act: bool) -> None:
        """Serves what the policy picks, until it waits or no choice is left; with `once`, only the first pick."""
        raise NotImplementedError

    def _state(self) -> dict[str, float]:
        """Returns the context that every decision of this queue has."""
        raise NotImplementedError

    def _usage(self) -> Usage:
        """Returns the record until now."""
        raise NotImplementedError

    def _standstill(self) -> Standstill:
        """Returns who waits for whom."""
        raise NotImplementedError

    def _next_opening(self) -> float:
        """Returns when a choice may next arise without any event."""
        return math.inf

    def _asked(self, view: View, choice: Choice) -> None:
        """Is called when the policy has answered, before anyone else has read the features."""

    # The record.

    def _arrive(self, claim: Claim) -> None:
        row = self._ledger.arrive(claim.time)
        claim.number = self._arrivals = row + 1
        claim.place = (priority_key(claim), row + 1) if self._by_priority else row + 1
        if self._run is not None:  # only a run by simsched reads these, and they take memory
            self._ledger.identify(claim.item, self._run.job_of(claim.item, self._env.active_process))
            self._ledger.describe(row, claim.given)
        if not self._keywords or (len(self._keywords) == 1 and claim.given.keys() != self._keywords[0].keys()):
            self._keywords += (claim.given,)
        self._sort_in(claim)

    def _sort_in(self, claim: Claim) -> None:
        if self._order is not None and not self._order.add(claim):
            self._order = None

    def _count_served(self, claim: Claim) -> None:
        claim.gone = True
        self._ledger.serve(claim.number - 1, self._env.now)
        if self._features:
            self._keep_features(claim)

    def _count_reneged(self, claim: Claim) -> None:
        claim.gone = True
        self._ledger.renege(claim.number - 1, self._env.now)
        self._keep_features(claim)

    def _keep_features(self, claim: Claim) -> None:
        """Notes what the user's function says of a claim as it stops waiting. Its errors show only in decisions."""
        if self._features and self._run is not None:
            with suppress(SimschedError):
                self._ledger.describe(claim.number - 1, described(self._features, "features", claim.subject))

    def _forget_missing(self, present: Sequence[Claim]) -> None:
        """Counts as reneged whatever the model has taken out of the queue by hand."""
        rows = {claim.number - 1 for claim in present}
        for row in self._ledger.waiting_rows():
            if row not in rows:
                self._ledger.renege(row, self._env.now)
        self._stop_sorting()

    def _close(self) -> tuple[Usage, Standstill]:
        for claim in self._waiting() if self._features else ():
            self._keep_features(claim)
        usage, standstill = self._usage(), self._standstill()
        self._run = None
        return usage, standstill

    # Serving.

    @property
    def _in_simpy_order(self) -> bool:
        return type(self._order) is Order

    def _stop_sorting(self) -> None:
        """From now on the policy is asked, because the model changes the queue in a way that no heap can follow."""
        if not self._in_simpy_order:
            self._order = None

    def _offer(self) -> None:
        """Stands in for SimPy's triggers. Like those, it serves one at most, unless room was left unused before."""
        if not self._has_a_choice() and not self._overridden:
            self._room_unused = False
            if self._timed:
                self._await_opening()
        elif not self._settle:
            self._serve(once=not self._room_unused)
        elif not self._settling:
            self._settling = True
            after_all_else(self._env, self._env.now, self._serve_settled)

    def _serve_settled(self) -> None:
        self._settling = False
        self._serve()

    def _serve(self, once: bool = False, must_act: bool = False) -> None:
        self._room_unused = False
        self._hand_out(once, must_act)
        self._refused = self._room_unused and must_act and self._alarm() == math.inf
        if self._room_unused:
            watch(self._env, self)
        if self._timed:
            self._await_opening()

    def _await_opening(self) -> None:
        if self._next_opening() < math.inf:
            watch(self._env, self)

    def _is_held_up(self) -> bool:
        """Whether the policy leaves waiting what could be served."""
        return self._has_a_choice() and self._room_unused

    def _look(self) -> None:
        if self._timed or self._is_held_up():
            self._serve()

    def _needs_watching(self) -> bool:
        return self._is_held_up() or self._next_opening() < math.inf

    def _alarm(self) -> float:
        """Returns when the queue must be looked at again, even if nothing happens."""
        return min(self._until if self._until > self._env.now else math.inf, self._next_opening())

    def _pick(self, claims: Sequence[Claim], must_act: bool) -> int | None:
        """Returns the position of the claim to serve, or None if the policy waits."""
        if self._order is not None and not self._must_ask:
            if (index := self._order.first(claims)) is not None:
                return index
            self._order = None
        return self._ask(claims, must_act)

    def _ask(self, claims: Sequence[Claim], must_act: bool, feasible: np.ndarray | None = None) -> int | None:
        with located(f"at time {self._env.now:g}{' in ' * bool(self.name)}{self.name}"):
            choice, view = self._decide(claims, must_act, np.ones(len(claims), bool) if feasible is None else feasible)
            if (kept := view()) is not None:
                kept.freeze()
        self._room_unused |= choice.chosen is None
        if choice.chosen is not None or choice.until is not None:
            self._until = choice.until or math.inf
        return choice.chosen

    def _decide(
        self, claims: Sequence[Claim], must_act: bool, feasible: np.ndarray
    ) -> tuple[Choice, "weakref.ref[View]"]:
        """Poses one decision. The view that it returns outlives this call only if the policy kept the decision."""
        now = self._env.now
        require_same_names(self._keywords[-1], self._keywords[0], f"{self._noun}s")
        view = View(self._noun, claims, now, self._state(), self._features, self._context)
        if self._layout is None:
            self._layout, self._must_ask = Layout(view), bool(self._observers)
            if self._policy and self._order and not self._order.holds_with(list(self._layout.described)):
                self._order = None
        features, context = LazyFeatures(self._layout.features, view), LazyFeatures(self._layout.context, view)
        decision = Decision(now, view, features, context, feasible, self._rng, must_act, self._memory, self.name)
        choice = Choice(0) if self._policy is None or self._in_simpy_order else ask(self._policy, decision)
        self._asked(view, choice)
        # A policy that waits is asked again when the instant ends. That repeat teaches nothing, so it is not recorded.
        wait = None if choice.chosen is not None else (now, self._arrivals, len(claims))
        if wait is None or wait != self._last_wait:
            for observe in self._observers:
                observe(decision, choice)
        self._last_wait = wait
        return choice, weakref.ref(view)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return self._handed_by.rng if self._handed_by else policy_rng(self._seed)


def is_overridden(kind: type, method: str) -> bool:
    """Whether a user's subclass, or a class that it mixes in, has its own version of one of SimPy's methods."""
    dropped_in = next(base for base in kind.__mro__ if base.__module__.startswith(f"{__package__}."))
    return any(method in vars(base) for base in kind.__mro__ if base not in dropped_in.__mro__)


def _own_policy(given: PolicyLike | None, queue: str) -> Policy | None:
    if isinstance(given, ModelRun):
        return given.policy_of(queue)
    policy = None if given is None else named_policy(given).policy("")
    return policy.policies.get(queue) if isinstance(policy, ByQueue) else policy
