"""Drop-ins for SimPy's three resources."""

from bisect import insort
from collections.abc import Mapping, Sequence
from itertools import takewhile
from operator import attrgetter
from typing import Any

import simpy
from simpy.resources import base, resource

from simsched.core.answers import Choice
from simsched.core.errors import warn
from simsched.running.policies import PolicyLike
from simsched.running.usage import Bar, Usage

from .base import Queue
from .features import Describe, View
from .order import PRIORITY

_CHOICES_BEFORE_WARNING = 25
_UNREAD = "a priority that its policy never reads. Use simsched.PriorityResource, or the policy `priority`."
_key = attrgetter("key")


class Request(resource.Request):
    """A claim on the resource. It holds the `item` and the features that `request` was given, and its `time`."""

    number, job, gone = 0, "", False
    bar: Bar | None = None
    passed_over = 0  # the requests up to this number were there when this one was granted

    def __init__(self, owner: "Resource", item: Any, given: Mapping[str, Any]) -> None:
        self.item, self.given, self.time, self._owner = item, given, owner._env.now, owner
        owner._arrive(self)
        base.Put.__init__(self, owner)

    @property
    def subject(self) -> "Request":
        return self

    @property
    def place(self) -> Any:
        return self.number

    def cancel(self) -> None:
        if not self.triggered:
            super().cancel()
            self.gone = True
            self._owner._usage.reneged += 1
            self._owner._note()


class PriorityRequest(Request, resource.PriorityRequest):
    rekeyed = False

    def __init__(self, owner: "Resource", priority: Any, preempt: bool, item: Any, given: Mapping[str, Any]) -> None:
        self.priority, self.preempt, self._key = priority, preempt, (priority, owner._env.now, not preempt)
        super().__init__(owner, item, {PRIORITY: priority, **given})

    @property
    def key(self) -> Any:
        return self._key

    @key.setter
    def key(self, key: Any) -> None:
        """Models raise the priority of a waiting request this way."""
        self._key, self.given = key, {**self.given, PRIORITY: key[0] if isinstance(key, tuple) else key}
        self.rekeyed = True
        self._owner._rekeyed()

    @property
    def place(self) -> Any:
        return self._key, self.number


class _SortedQueue(resource.SortedQueue):
    """SimPy's sorts afresh for each request, which is needed only if a key has changed."""

    in_order = True

    def append(self, item: Any) -> None:
        if self.in_order and self.maxlen is None:
            insort(self, item, key=_key)
        else:
            super().append(item)
            self.in_order = True


class Resource(Queue, simpy.Resource):
    """Like `simpy.Resource`, but whenever there is room, `policy` picks which request is granted.

    A request's features are `waited`, the keywords given to `request`, and what `features(request)` returns at the
    moment of choice. `context()` returns those of the situation. With `settle`, the choice is put off until all
    else in that instant has happened, so that requests made together compete. With `record`, `demonstrations`
    holds the choices so far. A `name` tells the queue from others in metrics, recordings and policies.
    """

    _kind, _noun = "resource", "request"
    _priority_heeded = False  # or warned of
    _heedless_choices = 0

    def request(self, item: Any = None, /, **features: Any) -> Request:
        if not self._priority_heeded and (features or item is not None):
            self._look_for_lost_priority(item, features)
        return Request(self, item, features)

    def _trigger_put(self, get_event: Any) -> None:
        self._offer()

    def _waiting(self) -> Sequence[Any]:
        return self.put_queue

    def _has_a_choice(self) -> bool:
        return bool(self.put_queue) and len(self.users) < self.capacity

    def _hand_out(self, once: bool, must_act: bool) -> None:
        while self._has_a_choice() and (index := self._pick(self._waiting(), must_act)) is not None:
            if not self._grant(index) or once:
                return
            must_act = False

    def _grant(self, index: int) -> bool:
        request = self._waiting()[index]
        self._do_put(request)
        if request.triggered:  # a subclass may have conditions of its own
            del self.put_queue[index]
            request.passed_over, request.bar = self._arrivals, self._count_served(request)
        return request.triggered

    def _do_get(self, event: resource.Release) -> None:
        super()._do_get(event)
        self._end(event.request)
        self._note()

    def _end(self, request: Any) -> None:
        if (bar := getattr(request, "bar", None)) and bar.end is None and request.resource is self:
            bar.end = self._env.now

    def _state(self) -> dict[str, float]:
        return {"queue_length": len(self.put_queue), "in_use": len(self.users)}

    def _note(self) -> None:
        self._usage.note(self._env.now, len(self.put_queue), len(self.users), self.capacity)

    def _rekeyed(self) -> None:
        self.put_queue.in_order = False  # type: ignore[attr-defined]
        self._edited()

    # Priorities that come to nothing.

    def _look_for_lost_priority(self, item: Any, features: Mapping[str, Any]) -> None:
        if features.get("preempt") is True:
            self._warn("`preempt`, but a Resource never pre-empts. Use simsched.PreemptiveResource.")
        elif type(item) is int and not features and self._features is None:
            self._warn("a bare number, which no policy reads. If it is a priority, use simsched.PriorityResource.")
        elif PRIORITY in features and self._order:
            self._priority_heeded = self._order.feature == PRIORITY
            if not self._priority_heeded:
                self._warn()

    def _asked(self, view: View, choice: Choice) -> None:
        """A function may read priorities only now and then, so it is given until its queue has drained."""
        if self._priority_heeded or self._by_priority or PRIORITY not in view.claims[0].given:
            return
        self._priority_heeded = PRIORITY in view.read
        if not self._priority_heeded and choice.chosen is not None:
            self._heedless_choices += len(view) > 1
            drained = self._heedless_choices and len(view) == 1
            if self._run is None and (drained or self._heedless_choices >= _CHOICES_BEFORE_WARNING):
                self._warn()

    def _close(self) -> Usage:
        if self._heedless_choices and not self._priority_heeded:
            self._warn()
        return super()._close()

    def _warn(self, what: str = _UNREAD) -> None:
        self._priority_heeded = True
        warn(f"requests to {self.name or 'a Resource'} give {what}")


class PriorityResource(Resource, simpy.PriorityResource):
    """Like `simpy.PriorityResource`. With a policy, a request's `priority` is one more feature. See `Resource`."""

    PutQueue = _SortedQueue
    _by_priority = True

    def __init__(
        self,
        env: simpy.Environment,
        capacity: int = 1,
        policy: PolicyLike | None = None,
        features: Describe = None,
        **options: Any,
    ) -> None:
        super().__init__(env, capacity, policy, features, **options)

    def request(self, priority: Any = 0, preempt: bool = True, *, item: Any = None, **features: Any) -> PriorityRequest:
        return PriorityRequest(self, priority, preempt, item, features)


class PreemptiveResource(PriorityResource, simpy.PreemptiveResource):
    """Like `simpy.PreemptiveResource`. Priorities decide who is pre-empted, and the policy who gets a free place."""

    def _trigger_put(self, get_event: Any) -> None:
        if not self.put_queue or len(self.users) < self.capacity:
            self._offer()
            return
        weakest: Any = max(self.users, key=_key)
        # A request that the policy has passed over for this user cannot overrule it.
        since = 0 if self._in_simpy_s_order else weakest.passed_over
        stronger = takewhile(lambda request: request.key < weakest.key, self._waiting())
        entitled = (index for index, request in enumerate(stronger) if request.number > since or request.rekeyed)
        if (index := next(entitled, None)) is not None and self._waiting()[index].preempt and self._grant(index):
            self._end(weakest)
            self._usage.preempted += 1
        self._note()
