"""The requests that wait in a resource's queue."""

from bisect import insort
from collections.abc import Mapping, Sized
from heapq import heappop, heappush
from typing import Any, Protocol

from simpy import Environment
from simpy.resources import base, resource

from .features import Claim
from .order import PRIORITY, priority_key


class Owner(Protocol):
    """A resource, as its requests see it."""

    _env: Environment

    @property
    def users(self) -> Sized: ...

    @property
    def capacity(self) -> float: ...

    def _has_room(self) -> bool: ...

    def _arrive(self, claim: Claim) -> None: ...

    def _count_reneged(self, claim: Claim) -> None: ...

    def _rekeyed(self) -> None: ...


class Request(resource.Request):
    """A request for a place at a resource.

    Attributes:
        item: What was given to `request` as its first argument, such as the patient or the job.
        time: When the request was made.
        server: In a pool, the name of the server that was granted.
    """

    number, gone, agent = 0, False, ""
    place: Any = None
    server: Any = None
    joint: Any = None  # the JointRequest of which this is a part, if any
    partners: tuple[Any, ...] = ()  # the other resources of that request
    passed_over = 0  # the requests up to this number were there when this one was granted

    def __init__(self, owner: Owner, item: Any, given: Mapping[str, Any]) -> None:
        self.item, self.given, self.time, self._owner = item, given, owner._env.now, owner
        owner._arrive(self)
        base.Put.__init__(self, owner)

    @property
    def subject(self) -> "Request":
        return self

    def cancel(self) -> None:
        """Leaves the queue, unless the request has been granted."""
        if not self.triggered:
            super().cancel()
            self._owner._count_reneged(self)


class PriorityRequest(Request, resource.PriorityRequest):
    """A request with a `priority`, where a lower number is more urgent."""

    rekeyed = False

    def __init__(self, owner: Owner, priority: Any, preempt: bool, item: Any, given: Mapping[str, Any]) -> None:
        self.priority, self.preempt, self._key = priority, preempt, (priority, owner._env.now, not preempt)
        super().__init__(owner, item, {PRIORITY: priority, **given})

    @property
    def key(self) -> Any:
        return self._key

    @key.setter
    def key(self, key: Any) -> None:
        """Models raise the priority of a waiting request by setting its key."""
        self._key, self.given = key, {**self.given, PRIORITY: key[0] if isinstance(key, tuple) else key}
        self.rekeyed, self.place = True, (key, self.number)
        self._owner._rekeyed()


class SortedQueue(resource.SortedQueue):
    """SimPy's queue sorts itself afresh for each request. This one does so only after a key has changed."""

    in_order = True

    def append(self, item: Any) -> None:
        if self.in_order and self.maxlen is None:
            insort(self, item, key=priority_key)
        else:
            super().append(item)
            self.in_order = True


class Lines:
    """A resource's waiting requests, grouped by the other resources that they need.

    A whole group can start or is blocked, so finding the best request that can start takes no search of the queue.
    """

    def __init__(self) -> None:
        self.heaps: dict[tuple[Any, ...], list[tuple[float, Any, Request]]] = {}

    def add(self, request: Request, key: float) -> None:
        heappush(self.heaps.setdefault(request.partners, []), (key, request.place, request))

    def best(self) -> Request | None:
        """Returns the request with the least key among those whose other resources all have room."""
        best = None
        for partners, heap in self.heaps.items():
            while heap and heap[0][2].gone:
                heappop(heap)
            if heap and (best is None or heap[0] < best):
                for partner in partners:
                    if len(partner.users) >= partner.capacity:
                        break
                else:
                    best = heap[0]
        return None if best is None else best[2]
