"""Drop-ins for SimPy's stores. The policy picks the item, and those who ask are served in turn."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import simpy
from simpy.resources import store

from simsched.core.errors import SimschedError
from simsched.running.policies import PolicyLike
from simsched.running.queues.deadlock import Standstill
from simsched.running.queues.ledger import Ledger, Usage

from .base import Queue, is_overridden
from .features import Describe
from .holders import Holders
from .order import position_of
from .store_events import BatchGet, Filter, FilterStoreGet, Stored, StoreGet, StorePut
from .watch import watch


class Store(Queue, simpy.Store):
    """Like `simpy.Store`, but `policy` picks the item that a `get` receives.

    An item's features are `waited`, the keywords given to `put`, and what `features` returns.

    Args:
        env: The SimPy environment.
        capacity: The most items that it can hold.
        policy: A rule's name, a model, a model file or a function. None keeps SimPy's order.
        features: A function of an item that returns more of its features as a dict, at the moment of choice.
        **options: The arguments `context`, `seed`, `settle`, `record` and `name` of `Resource`.

    Attributes:
        batch: While the policy is forming a batch, the items that it has picked so far, for `features` to read.
    """

    _kind, _noun, _serving_hook = "store", "item", "_do_get"
    get_queue: list[StoreGet]

    def __init__(
        self,
        env: simpy.Environment,
        capacity: float = math.inf,
        policy: PolicyLike | None = "fifo",
        features: Describe = None,
        **options: Any,
    ) -> None:
        super().__init__(env, capacity, policy, features, **options)
        self.batch: list[Any] = []
        self._stored: list[Stored] = []  # one for each of `items`
        self._last_seen = env.now  # items that the model adds by hand are taken to have come then
        self._takers = Ledger("takers", self.name, env.now)
        self._taker_rows: dict[store.StoreGet, int] = {}  # of those that wait
        self._holders = Holders(env, self._ledger)
        self._forms_batches = False
        self._must_act = False  # for `_do_get`, whose arguments SimPy fixes
        self._own_put = is_overridden(type(self), "_do_put")
        self._offered: dict[int, Mapping[str, Any]] = {}  # by the id of its item, the features of each pending put
        if self._own_put:
            self._stop_sorting()
        self._refuse_hidden_get()

    def _refuse_hidden_get(self) -> None:
        bases = type(self).__mro__
        for base in bases[bases.index(Store) + 1 :]:
            if "_do_get" in vars(base) and base not in simpy.FilterStore.__mro__:
                raise SimschedError(
                    f"{type(self).__name__} mixes in {base.__name__}, whose _do_get picks the item itself, so no "
                    "policy can. Use simsched.Store, and give the order as a policy such as `priority`."
                )

    def put(self, item: Any, **features: Any) -> StorePut:  # type: ignore[override]
        """Adds an item, as soon as there is room for it.

        Args:
            item: The item.
            **features: Numbers or text for the policy to read, such as `duration=5`.
        """
        if self._run is not None:
            self._holders.come_back(putting=True)
        return StorePut(self, item, features)

    def get(self) -> StoreGet:
        """Asks for the item that the policy picks."""
        return StoreGet(self)

    def get_batch(self, most: int, least: int = 1, patience: float | None = None) -> BatchGet:
        """Asks for a list of items, which the policy picks one by one. By waiting, it closes the batch early.

        Args:
            most: The most items to take.
            least: The number of items to wait for.
            patience: The time from this call after which one item is enough. By default there is no such time.

        Example:
            load = yield oven_queue.get_batch(8, least=4, patience=30)
        """
        return self._get_batch(most, least, patience, None)

    def _get_batch(self, most: int, least: int, patience: float | None, passes: Filter | None) -> BatchGet:
        if self._overridden:
            raise SimschedError(f"{type(self).__name__} overrides _do_get, which cannot form a batch. Use `get`.")
        self._forms_batches |= self._layout is None  # a queue's features are fixed by its first decision
        self._timed |= patience is not None
        return BatchGet(self, most, least, patience, passes)

    # The items.

    def _trigger_put(self, get_event: Any) -> None:
        if not self._own_put:
            super()._trigger_put(get_event)
            return
        self._checked()
        self._offered = {id(put.item): put.given for put in self.put_queue if isinstance(put, StorePut)}
        super()._trigger_put(get_event)
        self._checked()

    def _do_put(self, event: store.StorePut) -> bool | None:
        stored = self._waiting()
        proceed = super()._do_put(event)
        if event.triggered:
            stored.append(Stored(event.item, event.given if isinstance(event, StorePut) else {}, self._env.now))
            self._arrive(stored[-1])
        return proceed

    def _waiting(self) -> list[Stored]:
        """Models also edit `items` by hand. A look at both ends is enough unless the policy is to be shown them."""
        stored, items = self._stored, self.items
        if len(stored) != len(items) or (
            items and (stored[0].item is not items[0] or stored[-1].item is not items[-1])
        ):
            self._take_stock()
        self._last_seen = self._env.now
        return self._stored

    def _checked(self) -> list[Stored]:
        """Returns the stored items, after comparing every one with `items`."""
        if any(one.item is not item for one, item in zip(self._waiting(), self.items)):
            self._take_stock()
        return self._stored

    def _take_stock(self) -> list[Stored]:
        """Makes the record agree with `items`. Returns what has gone from them."""
        known: dict[int, deque[Stored]] = {}
        for one in self._stored:
            known.setdefault(id(one.item), deque()).append(one)
        self._stored = []
        for item in self.items:
            same = known.get(id(item))
            self._stored.append(
                same.popleft() if same else Stored(item, self._offered.get(id(item), {}), self._last_seen)
            )
            if not self._stored[-1].number:
                self._arrive(self._stored[-1])
        missing = [one for same in known.values() for one in same]
        for one in missing:
            self._count_served(one)
        self._stop_sorting()
        return missing

    # The takers.

    def _trigger_get(self, put_event: Any) -> None:
        queue, rows = self.get_queue, self._taker_rows
        if queue and queue[-1] not in rows:
            self._taker_arrives(queue[-1])
        if len(queue) != len(rows):  # a model's own kind of request has been cancelled, or the queue edited by hand
            for taker in rows.keys() - queue:
                self._taker_reneges(taker)
            for taker in queue:
                if taker not in rows:
                    self._taker_arrives(taker)
        self._offer()

    def _taker_arrives(self, taker: store.StoreGet) -> None:
        self._taker_rows[taker] = self._takers.arrive(self._env.now)
        if self._run is not None:
            self._holders.come_back()
            self._takers.identify(None, self._run.taker_of(taker.proc))

    def _taker_reneges(self, taker: store.StoreGet) -> None:
        if taker in self._taker_rows:
            self._takers.renege(self._taker_rows.pop(taker), self._env.now)

    def _look_again(self) -> None:
        self._room_unused = True
        watch(self._env, self)

    def _has_a_choice(self) -> bool:
        if not self.get_queue or not self.items:
            return False
        first = self.get_queue[0]
        return not isinstance(first, BatchGet) or len(self.items) >= first.needed

    def _impatient(self) -> Sequence[StoreGet]:
        """Returns the takers that could be served when their patience runs out."""
        return self.get_queue[:1]

    def _next_opening(self) -> float:
        if not self._timed or not self.items:
            return math.inf
        deadlines = (taker.deadline for taker in self._impatient() if isinstance(taker, BatchGet))
        return min((deadline for deadline in deadlines if deadline > self._env.now), default=math.inf)

    def _hand_out(self, once: bool, must_act: bool) -> None:
        """Runs SimPy's loop over the takers. A batch may leave items for the next taker, who gets no event for them."""
        self._must_act, position = must_act, 0
        while position < len(self.get_queue):
            taker = self.get_queue[position]
            proceed = self._get_by_subclass(taker) if self._overridden else self._do_get(taker)
            if taker.triggered:
                del self.get_queue[position]
                self._takers.serve(self._taker_rows.pop(taker), self._env.now)
                self._must_act = False
            else:
                position += 1
            if not proceed and not (taker.triggered and (not once or isinstance(taker, BatchGet))):
                return

    def _get_by_subclass(self, taker: StoreGet) -> bool | None:
        self._checked()
        proceed = self._do_get(taker)
        if len(self.items) < len(self._stored):  # it took an item without calling ours
            if not self._in_simpy_order or self._observers:
                raise SimschedError(
                    f"{type(self).__name__}._do_get picks the item itself, so the policy cannot. "
                    "Let it call super()._do_get(event), or create the store with policy=None."
                )
            self._hand_over(taker, self._take_stock())
        return proceed

    def _do_get(self, event: Any) -> bool | None:
        if isinstance(event, BatchGet):
            self._form_batch(event)
        elif self.items and (index := self._pick_item(event)) is not None:
            event.succeed(self.items[index])
            self._hand_over(event, [self._take_out(index)])
        return None

    def _pick_item(self, taker: Any) -> int | None:
        stored = self._waiting()
        return self._pick(stored if self._order else self._checked(), self._must_act)

    def _take_out(self, index: int) -> Stored:
        del self.items[index]
        self._count_served(stored := self._stored.pop(index))
        return stored

    def _hand_over(self, taker: StoreGet, taken: Sequence[Stored]) -> None:
        if self._run is not None:
            self._holders.take(taker.proc, [one.number - 1 for one in taken])

    def _form_batch(self, taker: BatchGet) -> None:
        if len(self._waiting()) < taker.needed:
            return
        taken: list[Stored] = []
        if self._order is None or self._must_ask or taker.filter is not None:
            taken = [self._take_out(self._position(one)) for one in self._asked_batch(taker)]
        else:
            while self.items and len(taken) < taker.most and (index := self._pick(self._stored, True)) is not None:
                taken.append(self._take_out(index))
        if taken:
            taker.succeed([one.item for one in taken])
            self._hand_over(taker, taken)
            # Each of SimPy's triggers lets in one waiting put, and the batch has made room for several.
            taker.callbacks[:0] = [self._trigger_put] * min(len(taken) - 1, len(self.put_queue))

    def _asked_batch(self, taker: BatchGet) -> list[Stored]:
        """Returns the policy's picks, or none if it waits before the batch is large enough."""
        passing = (one for one in self._checked() if taker.filter is None or taker.filter(one.item))
        if self._in_simpy_order and not self._must_ask:
            picks = list(islice(passing, taker.most))
            return picks if len(picks) >= taker.needed else []
        left, picks, unused = list(passing), [], self._room_unused
        if len(left) < taker.needed:
            return []
        while left and len(picks) < taker.most:
            if (index := self._ask(left, self._must_act and len(picks) < taker.needed)) is None:
                break
            picks.append(left.pop(index))
            self.batch = [*self.batch, picks[-1].item]
        self.batch = []
        if len(picks) < taker.needed:
            return []
        self._room_unused = unused  # closing a batch early leaves nobody waiting
        return picks

    def _position(self, stored: Stored) -> int:
        index = position_of(stored, self._stored)
        return self._stored.index(stored) if index is None else index

    def _state(self) -> dict[str, float]:
        state: dict[str, float] = {"queue_length": len(self.items) - len(self.batch), "takers": len(self.get_queue)}
        return state | {"in_batch": len(self.batch)} if self._forms_batches else state

    def _usage(self) -> Usage:
        self._waiting()
        now = self._env.now
        return replace(self._ledger.usage(now), takers=self._takers.usage(now), lends=self._holders.lends)

    def _standstill(self) -> Standstill:
        """A process that ends the run waiting for an item is ordinary, so only a refusal or a deadlock strands it."""
        if self._refused and self._is_held_up():
            return Standstill(self.get_queue, [], [one.number for one in self._waiting()], True, self._noun)
        holders = [] if self.items else self._holders.processes()
        return Standstill(self.get_queue, holders, [row + 1 for row in self._taker_rows.values()], False, "taker")


def _any_item(item: object) -> bool:
    return True


class FilterStore(Store, simpy.FilterStore):
    """Like `simpy.FilterStore`, but `policy` picks among the items that pass the filter.

    Args:
        env: The SimPy environment.
        capacity: The most items that it can hold.
        policy: A rule's name, a model, a model file or a function. None keeps SimPy's order.
        features: A function of an item that returns more of its features as a dict, at the moment of choice.
        **options: The arguments `context`, `seed`, `settle`, `record` and `name` of `Resource`.
    """

    def get(self, filter: Filter = _any_item) -> FilterStoreGet:
        """Asks for the item that the policy picks among those that pass a filter.

        Args:
            filter: A function of an item that says whether it will do.
        """
        return FilterStoreGet(self, filter)

    def get_batch(
        self, most: int, least: int = 1, patience: float | None = None, filter: Filter = _any_item
    ) -> BatchGet:
        """Asks for a list of items that pass a filter, which the policy picks one by one.

        Args:
            most: The most items to take.
            least: The number of items to wait for.
            patience: The time from this call after which one item is enough. By default there is no such time.
            filter: A function of an item that says whether it will do.
        """
        return self._get_batch(most, least, patience, filter)

    def _has_a_choice(self) -> bool:
        return bool(self.get_queue and self.items)

    def _impatient(self) -> Sequence[StoreGet]:
        return self.get_queue

    def _do_get(self, event: Any) -> bool:
        self._stop_sorting()  # a heap knows nothing of filters
        super()._do_get(event)
        return True

    def _pick_item(self, taker: Any) -> int | None:
        passes = taker.filter
        self._waiting()
        if self._order and not self._must_ask:
            for index, item in enumerate(self.items):
                if passes(item):
                    return index
            return None
        stored = self._checked()
        passing = [index for index, item in enumerate(self.items) if passes(item)]
        chosen = self._pick([stored[index] for index in passing], self._must_act) if passing else None
        return None if chosen is None else passing[chosen]
