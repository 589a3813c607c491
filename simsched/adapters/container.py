"""A drop-in for SimPy's container, where the policy picks which `get` is served."""

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import simpy
from simpy.resources import container

from simsched.core.errors import SimschedError
from simsched.running.policies import PolicyLike
from simsched.running.queues.deadlock import Standstill
from simsched.running.queues.ledger import Usage

from .base import Queue
from .features import Claim, Describe
from .holders import Holders


class ContainerGet(container.ContainerGet):
    """A request for an amount.

    Attributes:
        amount: How much is asked for.
        item: What was given to `get` as `item`.
        time: When the request was made.
    """

    number, place, gone, agent = 0, 0, False, ""

    def __init__(self, owner: "Container", amount: float, item: Any, given: Mapping[str, Any]) -> None:
        self.amount, self.item, self.time, self._owner = amount, item, owner._env.now, owner
        self.given: Mapping[str, Any] = {"amount": amount, **given}
        if amount > 0:  # SimPy refuses any other
            owner._arrive(self)
        super().__init__(owner, amount)

    @property
    def subject(self) -> "ContainerGet":
        return self

    def cancel(self) -> None:
        """Leaves the queue, unless the request has been served."""
        if not self.triggered:
            self._owner._leave_queue(self._owner.get_queue.index(self))
            self._owner._count_reneged(self)


class Container(Queue, simpy.Container):
    """Like `simpy.Container`, but `policy` picks which `get` is served.

    Under `fifo` the order is SimPy's: a request that is too large holds up all behind it. Any other policy is asked
    whenever the level covers some request, and only those are feasible. A request's features are `amount`, `waited`,
    the keywords given to `get`, and what `features` returns. The context has `level` and `queue_length`.

    Args:
        env: The SimPy environment.
        capacity: The most that it can hold.
        init: The level at the start.
        policy: A rule's name, a model, a model file or a function.
        features: A function of a request that returns more of its features as a dict.
        **options: The arguments `context`, `seed`, `settle`, `record` and `name` of `Resource`.

    Example:
        tank = simsched.Container(env, 1000, init=500, policy="edd")
        yield tank.get(40, deadline=env.now + 10)
    """

    _kind, _noun, _serving_hook = "container", "request", "_do_get"
    get_queue: list[ContainerGet]

    def __init__(
        self,
        env: simpy.Environment,
        capacity: float = math.inf,
        init: float = 0,
        policy: PolicyLike | None = "fifo",
        features: Describe = None,
        **options: Any,
    ) -> None:
        level = simpy.Container(env, capacity, init).level  # so that bad values get SimPy's own errors
        super().__init__(env, capacity, policy, features, **options)
        self._level = level
        self._holders = Holders(env, self._ledger)
        # Each waiting request's amount and sort key, in the queue's order, so that NumPy can find the best that fits.
        self._amounts, self._keys = array("d"), array("d")
        self._least = math.inf  # no waiting request asks for less
        self._asking_least = 0  # how many are known to ask for just that; at 0 the bound may be too low

    def get(self, amount: float, *, item: Any = None, **features: Any) -> ContainerGet:  # type: ignore[override]
        """Asks for an amount.

        Args:
            amount: How much to take.
            item: Whose request it is. It labels the request in tables and charts, and `features` can read it.
            **features: Numbers or text for the policy to read, such as `deadline=30`.
        """
        if self._run is not None:
            self._holders.come_back()
        return ContainerGet(self, amount, item, features)

    def put(self, amount: float) -> container.ContainerPut:  # type: ignore[override]
        """Adds an amount, as soon as there is room for it.

        Args:
            amount: How much to add.
        """
        if self._run is not None:
            self._holders.come_back(putting=True)
        return container.ContainerPut(self, amount)

    def _sort_in(self, claim: Claim) -> None:
        key = None if self._order is None else self._order.key(claim)
        if key is None or math.isinf(key):
            self._order = None
        self._amounts.append(amount := claim.given["amount"])
        self._keys.append(key or 0.0)
        if amount <= self._least:
            self._least, self._asking_least = amount, 1 + self._asking_least * (amount == self._least)

    def _leave_queue(self, index: int) -> None:
        self._asking_least -= self._amounts[index] == self._least
        del self.get_queue[index], self._amounts[index], self._keys[index]

    def _trigger_get(self, put_event: Any) -> None:
        if len(self.get_queue) != len(self._amounts):  # the model has edited the queue
            if not all(isinstance(request, ContainerGet) for request in self.get_queue):
                raise SimschedError(
                    f"{self.name or 'a Container'} holds a request of another class, which its policy cannot read. "
                    "Make each request with super().get(amount, ...), and keep your own data in its item."
                )
            self._forget_missing(self.get_queue)
            self._amounts = array("d", (request.amount for request in self.get_queue))
            self._keys, self._least, self._asking_least = array("d", self._amounts), 0.0, 0
        self._offer()

    def _waiting(self) -> Sequence[ContainerGet]:
        return self.get_queue

    def _has_a_choice(self) -> bool:
        if not self.get_queue or self._level < self._least:
            return False
        if self.get_queue[0].amount <= self._level:
            return True
        if self._in_simpy_order:
            return False
        if not self._asking_least:
            amounts = np.frombuffer(self._amounts)
            self._least = self._amounts[amounts.argmin()]
            self._asking_least = int(np.count_nonzero(amounts == self._least))
        return self._least <= self._level

    def _hand_out(self, once: bool, must_act: bool) -> None:
        if self._overridden:
            self._hand_out_by_subclass(must_act)
            return
        while self._has_a_choice() and (index := self._best_that_fits(must_act)) is not None:
            self._try(index)
            must_act = False

    def _best_that_fits(self, must_act: bool) -> int | None:
        if self._in_simpy_order and not self._must_ask:
            return 0
        if self._order is None or self._must_ask:
            return self._ask(self.get_queue, must_act, np.frombuffer(self._amounts) <= self._level)
        keys = np.frombuffer(self._keys)
        if self._amounts[best := int(keys.argmin())] <= self._level:
            return best
        fitting = (np.frombuffer(self._amounts) <= self._level).nonzero()[0]
        return int(fitting[keys.take(fitting).argmin()])

    def _hand_out_by_subclass(self, must_act: bool) -> None:
        """Runs SimPy's loop over a subclass's `_do_get`. While some request fits, the policy says whose turn it is."""
        untried = list(self.get_queue)
        while untried:
            fits = np.array([request.amount <= self._level for request in untried])
            is_a_choice = fits[0] if self._in_simpy_order else fits.any()
            index = self._ask(untried, must_act, fits) if is_a_choice else 0
            if index is None or not self._try(self.get_queue.index(untried.pop(index))):
                return
            must_act = False

    def _try(self, index: int) -> bool | None:
        """Offers the level to one request, and returns whether SimPy would go on to the next."""
        proceed = self._do_get(request := self.get_queue[index])
        if request.triggered:
            self._leave_queue(index)
            self._count_served(request)
            if self._run is not None:
                self._holders.take(request.proc, [request.number - 1])
        return proceed

    def _state(self) -> dict[str, float]:
        return {"queue_length": len(self.get_queue), "level": self._level}

    def _usage(self) -> Usage:
        return replace(self._ledger.usage(self._env.now), lends=self._holders.lends)

    def _standstill(self) -> Standstill:
        """A process that ends the run waiting for stock is ordinary, so only a refusal or a deadlock strands it."""
        holders = [] if self._has_a_choice() else self._holders.processes()
        numbers = [request.number for request in self.get_queue]
        return Standstill(self.get_queue, holders, numbers, self._refused and self._is_held_up(), self._noun)
