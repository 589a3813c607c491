"""What waits at a store: its items, and the requests to put and to get them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Protocol

from simpy import Environment
from simpy.resources import base, store

from simsched.core.errors import SimschedError, quoted

from .order import is_number

Filter = Callable[[Any], bool]


class Owner(Protocol):
    """A store, as its requests see it."""

    _env: Environment

    @property
    def capacity(self) -> float: ...

    def _taker_reneges(self, taker: store.StoreGet) -> None: ...

    def _look_again(self) -> None: ...


@dataclass(slots=True, eq=False)
class Stored:
    """An item in a store, as a claim in its queue."""

    item: Any
    given: Mapping[str, Any]
    time: float
    number: int = 0
    place: int = 0
    gone: bool = False
    agent: str = ""

    @property
    def subject(self) -> Any:
        return self.item


class StorePut(store.StorePut):
    """A request to put an item, which carries the item's features."""

    def __init__(self, owner: Owner, item: Any, given: Mapping[str, Any]) -> None:
        self.item, self.given = item, given
        base.Put.__init__(self, owner)


class StoreGet(store.StoreGet):
    """A request for one item, or for one that passes `filter`."""

    def __init__(self, owner: Owner, filter: Filter | None = None) -> None:
        self._owner, self.filter = owner, filter
        store.StoreGet.__init__(self, owner)

    def cancel(self) -> None:
        """Leaves the queue, unless the request has been served."""
        if not self.triggered:
            super().cancel()
            self._owner._taker_reneges(self)


class FilterStoreGet(StoreGet, store.FilterStoreGet):  # type: ignore[misc]
    """A request for one item that passes `filter`."""


class BatchGet(StoreGet):
    """A request for a list of items. From the time `deadline` on, one item is enough."""

    def __init__(self, owner: Owner, most: int, least: int, patience: float | None, filter: Filter | None) -> None:
        if not (_is_count(most) and _is_count(least) and least <= most):
            raise SimschedError(
                f"a batch of at most {quoted(most)} and at least {quoted(least)} items was asked for. "
                "Give whole numbers, with 1 <= least <= most."
            )
        if patience is not None and not (is_number(patience) and patience >= 0):
            raise SimschedError(f"the patience is {quoted(patience)}. Give a time of 0 or more, or None.")
        if patience is None and least > owner.capacity:
            raise SimschedError(f"a batch of at least {least} can never form in a store that holds {owner.capacity}.")
        self.most, self.least = most, least
        self.deadline = math.inf if patience is None else owner._env.now + patience
        super().__init__(owner, filter)

    @property
    def needed(self) -> int:
        """The fewest items that the request takes now."""
        return self.least if self.env.now < self.deadline else 1

    def cancel(self) -> None:
        """Leaves the queue, unless the request has been served. Those behind it may need fewer items."""
        if not self.triggered:
            super().cancel()
            self._owner._look_again()


def _is_count(number: object) -> bool:
    return (type(number) is int or isinstance(number, Integral)) and number >= 1  # type: ignore[operator]
