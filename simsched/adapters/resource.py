"""Drop-ins for SimPy's three resources."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import simpy
from simpy.resources import resource

from simsched.core.answers import Choice
from simsched.core.errors import SimschedError
from simsched.running.policies import PolicyLike
from simsched.running.queues.deadlock import Standstill
from simsched.running.queues.ledger import PREEMPTED, SERVED, Usage

from .base import Queue
from .features import Claim, Describe, View
from .order import position_of, priority_key
from .priorities import PriorityCheck
from .requests import Lines, PriorityRequest, Request, SortedQueue
from .shifts import Shifts, ShiftsLike, checked_capacity


class Resource(Queue, simpy.Resource):
    """Like `simpy.Resource`, but whenever there is room, `policy` picks which request is granted.

    A request's features are `waited`, the keywords given to `request`, and what `features` returns.

    Args:
        env: The SimPy environment.
        capacity: The number of places. It can be assigned to later; work in hand is then finished.
        policy: A rule's name, a model, a model file or a function. None keeps SimPy's order.
        features: A function of a request that returns more of its features as a dict, at the moment of choice.
        context: A function that returns features of the situation as a dict.
        seed: The seed for a policy that draws at random, when you run the model yourself.
        settle: Whether to choose only when all else in an instant has happened, so that requests made together compete.
        record: Whether to keep the choices in `demonstrations`.
        name: Tells this queue from others in metrics, recordings and policies.
        shifts: Pairs of a start time and the capacity from then on. They take the place of `capacity`.
        period: The time after which the shifts repeat. Without it, the last shift lasts for ever.

    Example:
        nurses = simsched.Resource(env, policy="spt", shifts=[(0, 1), (480, 3)], period=1440)
        with nurses.request(duration=12) as request:
            yield request
    """

    _kind, _noun, _serving_hook = "resource", "request", "_do_put"
    put_queue: list[Request]
    users: list[Request]  # type: ignore[assignment]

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
        shifts: ShiftsLike | None = None,
        period: float | None = None,
    ) -> None:
        if shifts is None and period is not None:
            raise SimschedError("a period says when shifts repeat. Give shifts too, as in shifts=[(0, 1), (480, 3)].")
        self._shifts = None if shifts is None else Shifts(shifts, period, env.now)
        least = 1 if self._shifts and capacity == 0 else capacity  # SimPy refuses to begin with none
        super().__init__(
            env, least, policy, features, context=context, seed=seed, settle=settle, record=record, name=name
        )
        self._timed = self._shifts is not None
        self._in_service: dict[Request, None] = {}  # `users`, as the ledger knows them
        self._lines: Lines | None = None  # only once a request for several resources has come
        self._priority_check = PriorityCheck(name, settled=self._by_priority)
        self._set_capacity(env.now, capacity)

    @property
    def capacity(self) -> float:
        """The number of places now. An assignment holds until the next shift begins, if there are shifts."""
        while self._shifts is not None and self._shifts.next_time <= self._env.now:
            self._set_capacity(*self._shifts.advance())
        return self._capacity

    @capacity.setter
    def capacity(self, capacity: float) -> None:
        if checked_capacity(capacity) != self.capacity:
            self._set_capacity(self._env.now, capacity)
            self._trigger_put(None)

    def request(self, item: Any = None, /, **features: Any) -> Request:
        """Asks for a place. Use the request as SimPy's, in a `with` statement or with `release`.

        Args:
            item: Whose request it is. It labels the request in tables and charts, and `features` can read it.
            **features: Numbers or text for the policy to read, such as `duration=5`.
        """
        if not self._priority_check.settled and (features or item is not None):
            self._priority_check.see_request(item, features, self._order, self._features is not None)
        return Request(self, item, features)

    def release(self, request: Any) -> resource.Release:
        """Gives up a place.

        Args:
            request: The request that holds it. Of one that was made by `request_all`, only this resource is released.
        """
        if isinstance(request, Request) and request.joint is not None:
            request = request.joint.part_at(self)
        return resource.Release(self, request)

    # Capacity.

    def _set_capacity(self, time: float, capacity: float) -> None:
        self._room_unused |= capacity > self._capacity  # so that every new place is filled, and not just one
        self._capacity = self._noted_capacity = capacity
        self._ledger.capacities.append((max(time, self._ledger.opened), capacity))

    def _has_room(self) -> bool:
        return len(self.users) < self.capacity

    def _next_opening(self) -> float:
        if self._shifts is None or not self.put_queue or self._has_room():
            return math.inf
        return self._shifts.next_time if self._shifts.will_exceed(len(self.users)) else math.inf

    def _await_opening(self) -> None:
        for partners in (*self._lines.heaps, (self,)) if self._lines else ((self,),):
            for partner in partners:
                Queue._await_opening(partner)

    # Choosing.

    def _trigger_put(self, get_event: Any) -> None:
        self._reconcile()
        self._offer()

    def _waiting(self) -> Sequence[Request]:
        return self.put_queue

    def _sort_in(self, claim: Claim) -> None:
        if self._lines is None:
            super()._sort_in(claim)
            return
        key = None if self._order is None else self._order.key(claim)
        if key is None:
            self._order = None
        self._lines.add(claim, key or 0.0)  # type: ignore[arg-type]

    def _form_lines(self) -> None:
        self._lines = Lines()
        for request in self.put_queue:
            self._sort_in(request)

    def _has_a_choice(self) -> bool:
        if not self.put_queue or len(self.users) >= self.capacity:
            return False
        return self._lines is None or self._lines.best() is not None

    def _hand_out(self, once: bool, must_act: bool) -> None:
        if self._overridden:
            self._hand_out_by_subclass(once, must_act)
            return
        while self._has_a_choice() and (request := self._next_request(must_act)) is not None:
            if request.joint is None:
                self._grant(request)
            elif not request.joint.propose(self, must_act):
                if self._room_unused:
                    return
                continue  # another of its resources has served someone else
            if once and self._lines is None:  # the release of a partner may have unblocked several
                return
            must_act = False

    def _next_request(self, must_act: bool) -> Request | None:
        """Returns the policy's pick among the requests that can start, or None if it waits."""
        if self._lines is None:
            return self._choose(self.put_queue, must_act)
        if self._order is not None and not self._must_ask:
            return self._lines.best()
        startable = [one for one in self.put_queue if all(partner._has_room() for partner in one.partners)]
        return self._choose(startable, must_act, ask=True)

    def _choose(self, requests: Sequence[Request], must_act: bool, ask: bool = False) -> Request | None:
        index = self._ask(requests, must_act) if ask else self._pick(requests, must_act)
        return None if index is None else requests[index]

    def _hand_out_by_subclass(self, once: bool, must_act: bool) -> None:
        """Runs SimPy's loop over a subclass's `_do_put`. While there is room, the policy says whose turn it is."""
        untried = list(self.put_queue)
        while untried and (request := self._choose(untried, must_act) if self._has_room() else untried[0]):
            untried.remove(request)
            proceed = self._do_put(request)  # type: ignore[func-returns-value]
            if request.triggered:
                self._leave_queue(request)
                self._reconcile()
                must_act = False
            if not proceed and (once or not request.triggered):
                return

    def _grant(self, request: Request) -> None:
        self._do_put(request)
        self._leave_queue(request)
        self._begin(request)

    def _leave_queue(self, request: Request) -> None:
        index = position_of(request, self.put_queue)
        del self.put_queue[self.put_queue.index(request) if index is None else index]

    def _state(self) -> dict[str, float]:
        return {"queue_length": len(self.put_queue), "in_use": len(self.users)}

    def _asked(self, view: View, choice: Choice) -> None:
        self._priority_check.see_choice(view, choice, will_close=self._run is not None)

    def _rekeyed(self) -> None:
        self.put_queue.in_order = False  # type: ignore[attr-defined]
        self._stop_sorting()
        if self._lines is not None:
            self._form_lines()

    # The record.

    def _begin(self, request: Request) -> None:
        request.passed_over = self._arrivals
        self._in_service[request] = None
        self._count_served(request)

    def _do_get(self, event: resource.Release) -> None:
        super()._do_get(event)
        self._end(event.request)  # type: ignore[arg-type]

    def _end(self, request: Request, outcome: int = SERVED) -> None:
        if request in self._in_service:
            del self._in_service[request]
            self._ledger.finish(request.number - 1, self._env.now, outcome)

    def _reconcile(self) -> None:
        """Brings the record up to date with whatever a model or a subclass has changed by hand."""
        if self._capacity != self._noted_capacity:
            self._set_capacity(self._env.now, self._capacity)
        if len(self.put_queue) == self._ledger.waiting and len(self.users) == len(self._in_service):
            return
        if not all(isinstance(request, Request) for request in (*self.put_queue, *self.users)):
            raise SimschedError(
                f"{self.name or 'a Resource'} holds a request of another class, which its policy cannot read. "
                "Make each request with super().request(item, ...), and keep your own data in its item."
            )
        users = set(self.users)
        newcomers = [request for request in self.users if not request.gone]
        for request in [request for request in self._in_service if request not in users]:
            self._end(request, PREEMPTED if newcomers else SERVED)
        for request in newcomers:
            self._begin(request)
        if len(self.put_queue) != self._ledger.waiting:
            self._forget_missing(self.put_queue)
            if self._lines is not None:
                self._form_lines()

    def _usage(self) -> Usage:
        self._has_room()  # notes the shifts that have begun since the last event
        self._reconcile()
        return self._ledger.usage(self._env.now)

    def _standstill(self) -> Standstill:
        self._priority_check.close()
        full = not self._has_room() and self._next_opening() == math.inf
        stopped = self._env.peek() == math.inf and any(one.proc and one.proc.is_alive for one in self.put_queue)
        return Standstill(
            [request.joint or request for request in self.put_queue],
            [request.proc for request in self.users] if full else [],
            [request.number for request in self.put_queue],
            stopped or (self._refused and self._is_held_up()),
            self._noun,
        )


class PriorityResource(Resource, simpy.PriorityResource):
    """Like `simpy.PriorityResource`. With a policy, a request's `priority` is one more feature.

    Args:
        env: The SimPy environment.
        capacity: The number of places.
        policy: What picks the next request. By default it is SimPy's order: the lowest priority, then first come.
        features: A function of a request that returns more of its features as a dict.
        **options: The other arguments of `Resource`.
    """

    PutQueue = SortedQueue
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
        """Asks for a place.

        Args:
            priority: A lower number is more urgent.
            preempt: At a `PreemptiveResource`, whether this request may interrupt a less urgent user.
            item: Whose request it is. It labels the request in tables and charts, and `features` can read it.
            **features: Numbers or text for the policy to read, such as `duration=5`.
        """
        return PriorityRequest(self, priority, preempt, item, features)


class PreemptiveResource(PriorityResource, simpy.PreemptiveResource):  # type: ignore[misc]
    """Like `simpy.PreemptiveResource`. Priorities decide who is pre-empted, and the policy who gets a free place.

    Args:
        env: The SimPy environment.
        capacity: The number of places.
        policy: What picks the request for a free place. By default it is SimPy's order.
        features: A function of a request that returns more of its features as a dict.
        **options: The other arguments of `Resource`.
    """

    def _trigger_put(self, get_event: Any) -> None:
        self._reconcile()
        # Above the capacity, as after a shift has ended, pre-empting one user would free no place.
        if self.put_queue and self.users and len(self.users) == self.capacity and not self._overridden:
            self._preempt()
            if self._timed:
                self._await_opening()
        else:
            self._offer()

    def _preempt(self) -> None:
        weakest: Any = max(self.users, key=priority_key)
        # A request that the policy has passed over for this user cannot overrule it.
        since = 0 if self._in_simpy_order else weakest.passed_over
        stronger: Any = takewhile(lambda request: priority_key(request) < weakest.key, self.put_queue)
        entitled = next((one for one in stronger if not one.joint and (one.number > since or one.rekeyed)), None)
        if entitled is not None and entitled.preempt:
            self._end(weakest, PREEMPTED)
            self._grant(entitled)
