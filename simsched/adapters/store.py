"""Drop-ins for SimPy's stores. The policy picks the item, and those who ask are served in turn."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import simpy
from simpy.resources import store

from simsched.running.policies import PolicyLike
from simsched.running.usage import Bar

from .base import Queue
from .features import Describe


@dataclass(slots=True, eq=False)
class _Stored:
    item: Any
    given: Mapping[str, Any]
    time: float
    number: int = 0
    job: str = ""
    gone: bool = False

    @property
    def subject(self) -> Any:
        return self.item

    @property
    def place(self) -> int:
        return self.number


class StorePut(store.StorePut):
    def __init__(self, owner: "Store", item: Any, given: Mapping[str, Any]) -> None:
        self.given = given
        super().__init__(owner, item)


class Store(Queue, simpy.Store):
    """Like `simpy.Store`, but `policy` picks the item that a `get` receives.

    An item's features are `waited`, the keywords given to `put`, and what `features(item)` returns at the moment of
    choice. The other arguments are those of `Resource`.
    """

    _kind, _noun = "store", "item"

    def __init__(
        self,
        env: simpy.Environment,
        capacity: float = math.inf,
        policy: PolicyLike | None = "fifo",
        features: Describe = None,
        **options: Any,
    ) -> None:
        self._stored: list[_Stored] = []  # one for each of `items`
        self._in_hand: dict[Any, Bar] = {}  # by the process that took an item
        super().__init__(env, capacity, policy, features, **options)

    def put(self, item: Any, **features: Any) -> StorePut:  # type: ignore[override]
        self._let_go(self._env.active_process)
        return StorePut(self, item, features)

    def get(self) -> store.StoreGet:
        self._let_go(self._env.active_process)
        return store.StoreGet(self)

    def _do_put(self, event: store.StorePut) -> bool | None:
        stored = self._waiting()
        proceed = super()._do_put(event)
        if event.triggered:
            stored.append(_Stored(event.item, getattr(event, "given", {}), self._env.now))
            self._arrive(stored[-1])
            self._note()
        return proceed

    def _trigger_get(self, put_event: Any) -> None:
        self._offer()

    def _waiting(self) -> list[_Stored]:
        """Models also fill and edit `items` by hand. A quick look does unless the policy is to be shown them."""
        stored, items = self._stored, self.items
        if len(stored) != len(items) or (
            items and (stored[0].item is not items[0] or stored[-1].item is not items[-1])
        ):
            self._take_stock()
        return self._stored

    def _take_stock(self) -> None:
        known: dict[int, deque[_Stored]] = {}
        for one in self._stored:
            known.setdefault(id(one.item), deque()).append(one)
        self._stored = []
        for item in self.items:
            same = known.get(id(item))
            self._stored.append(same.popleft() if same else _Stored(item, {}, self._usage.time))
            if not self._stored[-1].number:
                self._arrive(self._stored[-1])
        self._usage.waiting = len(self._stored)
        self._edited()

    def _checked(self) -> list[_Stored]:
        if any(one.item is not item for one, item in zip(self._waiting(), self.items)):
            self._take_stock()
        return self._stored

    def _has_a_choice(self) -> bool:
        return bool(self.get_queue and self.items)

    def _hand_out(self, once: bool, must_act: bool) -> None:
        while self._has_a_choice():
            stored = self._waiting()
            if (index := self._pick(stored if self._order else self._checked(), must_act)) is None:
                return
            self._give(self.get_queue.pop(0), index)
            if once:
                return
            must_act = False

    def _give(self, event: Any, index: int) -> None:
        event.succeed(self.items.pop(index))
        bar = self._count_served(self._stored.pop(index))
        if bar and event.proc:
            self._let_go(event.proc)
            if event.proc not in self._in_hand and event.proc.is_alive:
                event.proc.callbacks.append(self._let_go)
            self._in_hand[event.proc] = bar
        elif bar:
            bar.end = bar.start

    def _let_go(self, process: Any) -> None:
        """An item's bar lasts until its taker comes back to the store, or ends."""
        if (bar := self._in_hand.get(process)) and bar.end is None:
            bar.end = self._env.now

    def _state(self) -> dict[str, float]:
        return {"queue_length": len(self.items), "takers": len(self.get_queue)}

    def _note(self) -> None:
        self._usage.note(self._env.now, len(self._waiting()), 0, math.inf)


class FilterStore(Store, simpy.FilterStore):
    """Like `simpy.FilterStore`, but `policy` picks among the items that pass the filter. See `Store`."""

    def get(self, filter: Callable[[Any], bool] = lambda item: True) -> store.FilterStoreGet:
        self._let_go(self._env.active_process)
        return store.FilterStoreGet(self, filter)

    def _hand_out(self, once: bool, must_act: bool) -> None:
        if not self._in_simpy_s_order:
            self._order = None  # a heap knows nothing of filters
        self._waiting()
        for event in list(self.get_queue):
            unasked = self._order and not self._must_ask
            index = _first_passing(event.filter, self.items) if unasked else self._pick_passing(event.filter, must_act)
            if index is not None:
                self.get_queue.remove(event)
                self._give(event, index)
                must_act = False

    def _pick_passing(self, passes: Callable[[Any], bool], must_act: bool) -> int | None:
        stored = self._checked()
        passing = [index for index, item in enumerate(self.items) if passes(item)]
        chosen = self._pick([stored[index] for index in passing], must_act) if passing else None
        return None if chosen is None else passing[chosen]


def _first_passing(passes: Callable[[Any], bool], items: Sequence[Any]) -> int | None:
    for index, item in enumerate(items):
        if passes(item):
            return index
    return None
