"""A pool of servers that differ, where the policy picks the server as well as the request."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from typing import Any

import simpy

from simsched.core.errors import SimschedError, listing, quoted
from simsched.running.policies import PolicyLike
from simsched.running.queues.ledger import SERVED, Usage

from .features import Describe
from .order import Order, Sorted, is_number
from .requests import Request
from .resource import Resource

SERVER = "server"
_EXAMPLE = "{'Ann': {'speed': 1.2}, 'Bo': {'speed': 0.8}}"


class _Pairing:
    """A candidate: one request with one free server. To a `features` function it looks like the granted request."""

    __slots__ = ("_features", "item", "number", "place", "request", "server", "time")
    gone = False

    def __init__(self, request: Request, server: Hashable, features: Mapping[str, Any]) -> None:
        self.request, self.server, self._features = request, server, features
        self.item, self.time, self.number = request.item, request.time, request.number
        self.place = request.place

    @property
    def given(self) -> Mapping[str, Any]:
        return {**self.request.given, **self._features}

    @property
    def agent(self) -> str:
        return str(self.server)

    @property
    def subject(self) -> "_Pairing":
        return self


class _ByServer(Order):
    """The order of a rule that reads a feature of the servers. All requests tie, so the first one is served."""

    def __init__(self, feature: str) -> None:
        self.feature = feature


class Pool(Resource):
    """A resource whose servers differ. The policy picks a pair of a waiting request and a free server.

    A candidate has the features of both, and the server's name as `server`. The granted request has that name in
    `.server`. Without a policy, the first request gets the first free server.

    Args:
        env: The SimPy environment.
        servers: Each server's features, by its name. A list of names gives servers without features.
        policy: A rule's name, a model, a model file or a function.
        features: A function that returns more features of a pair, such as how long this server would take. It is
            called with an object that has the request's `item` and `time`, and the `server`.
        **options: The arguments `context`, `seed`, `settle`, `record` and `name` of `Resource`.

    Example:
        agents = simsched.Pool(env, {"Ann": {"speed": 1.2}, "Bo": {"speed": 0.8}}, policy)
        with agents.request(work=work) as request:
            yield request
            yield env.timeout(work / agents.servers[request.server]["speed"])
    """

    def __init__(
        self,
        env: simpy.Environment,
        servers: Mapping[Any, Mapping[str, Any]] | Iterable[Hashable],
        policy: PolicyLike | None = "fifo",
        features: Describe = None,
        **options: Any,
    ) -> None:
        self.servers = _checked(servers)
        if options.get("shifts") is not None:
            raise _fixed_capacity()
        super().__init__(env, len(self.servers), policy, features, **options)
        self._server_features = {name: {SERVER: str(name), **own} for name, own in self.servers.items()}
        self._feature_names = next(iter(self._server_features.values())).keys()
        self._preferred = self._order_of_servers()
        self._ranks = {name: rank for rank, name in enumerate(self._preferred)}
        self._free = list(range(len(self._preferred)))  # a heap of positions in `_preferred`
        self._paired: _Pairing | None = None  # the policy's latest pick

    @Resource.capacity.setter  # type: ignore[attr-defined]
    def capacity(self, capacity: float) -> None:
        raise _fixed_capacity()

    def _order_of_servers(self) -> list[Hashable]:
        """Returns the servers in the order in which they are used when the policy need not be asked."""
        names, order = list(self.servers), self._order
        if not isinstance(order, Sorted) or order.feature not in self._feature_names:
            if order is not None and self._policy is not None and not order.holds_with(list(self._feature_names)):
                self._order = None
            return names
        values = {name: self._server_features[name][order.feature] for name in names}
        others = [name for name in self._feature_names if name != order.feature]
        if not all(map(is_number, values.values())) or not order.holds_with(others):
            self._order = None
            return names
        self._order = _ByServer(order.feature)
        return sorted(names, key=lambda name: order.sign * values[name])

    def _arrive(self, claim: Any) -> None:
        if not self._feature_names.isdisjoint(claim.given):
            both = listing(sorted(self._feature_names & claim.given.keys()))
            raise SimschedError(f"both the request and the servers have the feature {both}. Rename one of them.")
        super()._arrive(claim)

    def _choose(self, requests: Sequence[Request], must_act: bool, ask: bool = False) -> Request | None:
        if self._order is not None and not self._must_ask and not ask:
            if (first := self._order.first(requests)) is not None:
                return requests[first]
            self._order = None
        free = {self._preferred[rank] for rank in self._free}
        servers = [(name, features) for name, features in self._server_features.items() if name in free]
        pairs = [_Pairing(request, *server) for request in requests for server in servers]
        if (index := self._ask(pairs, must_act)) is None:  # type: ignore[arg-type]
            return None
        self._paired = pairs[index]
        return self._paired.request

    def _begin(self, request: Request) -> None:
        if self._paired is not None and self._paired.request is request:
            request.server = self._paired.server
            self._free.remove(self._ranks[request.server])
            self._free.sort()
        else:
            request.server = self._preferred[heappop(self._free)]
        self._paired = None
        if self._run is not None:
            self._ledger.describe(request.number - 1, self._server_features[request.server])
        super()._begin(request)

    def _end(self, request: Request, outcome: int = SERVED) -> None:
        if request in self._in_service:
            heappush(self._free, self._ranks[request.server])
        super()._end(request, outcome)

    def _usage(self) -> Usage:
        return replace(super()._usage(), names_servers=True)


def _checked(servers: Any) -> dict[Hashable, Mapping[str, Any]]:
    if isinstance(servers, str) or not isinstance(servers, Iterable):
        raise SimschedError(f"the servers are {quoted(servers)}. Give each one's features by name, as in {_EXAMPLE}.")
    names = list(servers)
    if not names or not all(isinstance(name, Hashable) for name in names) or len(set(names)) < len(names):
        raise SimschedError(f"a pool needs one or more servers, each with a name of its own, as in {_EXAMPLE}.")
    found = dict(servers) if isinstance(servers, Mapping) else {name: {} for name in names}
    for name, features in found.items():
        if not isinstance(features, Mapping):
            raise SimschedError(f"server {name} has the features {quoted(features)}. Give a dict, as in {_EXAMPLE}.")
    everyone = dict.fromkeys(feature for features in found.values() for feature in features)  # None where one lacks it
    return {name: everyone | dict(features) for name, features in found.items()}


def _fixed_capacity() -> SimschedError:
    return SimschedError("a pool has one place for each of its servers. For shifts or a capacity, use a Resource.")
