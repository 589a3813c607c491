"""A drop-in for `simpy.Resource` whose queue is served by a policy."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority
from simpy.resources import resource

from simsched.core.answers import ask, describe_failure
from simsched.core.decision import Action, Decision
from simsched.core.errors import SimschedError, listing, located, quoted
from simsched.core.features import Feature, LazyFeatures
from simsched.core.randomness import policy_rng
from simsched.data.demonstrations.dataset import Demonstrations, Recorder
from simsched.data.demonstrations.reader import ALIASES as RESERVED
from simsched.running.policies import PolicyLike, named_policy

_LAST = EventPriority(NORMAL + 1)


class Request(resource.Request):
    """A claim on the resource. It holds the `item` and the features that `request` was given, and its `time`."""

    def __init__(self, owner: "Resource", number: int, item: Any, given: Mapping[str, Any]) -> None:
        self.number, self.item, self.given, self.time = number, item, given, owner._env.now
        super().__init__(owner)


class Resource(simpy.Resource):
    """Like `simpy.Resource`, but whenever there is room, `policy` picks which request is granted.

    A request's features are `waited`, the keywords given to `request`, and what `features(request)` returns at the
    moment of choice. `context()` returns those of the situation. With `settle`, the choice is put off until all
    else in that instant has happened, so that requests made together compete. With `record`, `demonstrations`
    holds the choices so far.
    """

    def __init__(
        self,
        env: simpy.Environment,
        capacity: int = 1,
        policy: PolicyLike = "fifo",
        features: Callable[[Request], Mapping[str, Any]] | None = None,
        *,
        context: Callable[[], Mapping[str, Any]] | None = None,
        seed: int = 0,
        settle: bool = False,
        record: bool = False,
    ) -> None:
        super().__init__(env, capacity)
        self._policy = named_policy(policy).policy("")
        self._features, self._context, self._settle = features, context, settle
        self._recorder = Recorder(f"seed {seed}") if record else None
        self._rng = policy_rng(seed)
        self._memory: dict[Any, Any] = {}
        self._names: tuple[list[str], list[str]] | None = None
        self._requests = 0
        self._put_off = False
        self._waited_at: float | None = None  # when the policy last left room unused

    def request(self, item: Any = None, /, **features: Any) -> Request:
        self._requests += 1
        return Request(self, self._requests, item, features)

    @property
    def demonstrations(self) -> Demonstrations:
        if self._recorder is None:
            raise SimschedError("this resource keeps no record. Create it with record=True.")
        return self._recorder.result()

    def _trigger_put(self, get_event: Any) -> None:
        """SimPy calls this on each request and release, and grants at most one request each time."""
        if not self._has_a_choice():
            return
        if not self._settle:
            self._serve(once=self._waited_at is None)
        elif not self._put_off:
            self._put_off = True
            _after_all_else(self._env, 0, self._serve_settled)

    def _has_a_choice(self) -> bool:
        return bool(self.queue) and len(self.users) < self.capacity

    def _serve_settled(self) -> None:
        self._put_off = False
        self._serve()

    def _serve(self, once: bool = False, must_act: bool = False) -> None:
        self._waited_at = None
        while self._has_a_choice():
            with located(f"at time {self._env.now:g}"):
                chosen = self._choose(must_act)
            if chosen is None:
                self._waited_at = self._env.now
                if not must_act:
                    _watch(self)
                return
            self._do_put(self.queue.pop(chosen))
            if once:
                return
            must_act = False

    def _choose(self, must_act: bool) -> int | None:
        queue: list[Any] = list(self.queue)
        now = self._env.now
        rows = [{"waited": now - r.time, **r.given, **_called(self._features, "features", r)} for r in queue]
        context = {"queue_length": len(queue), "in_use": len(self.users), **_called(self._context, "context")}
        names = self._require_same_names(rows, context)
        columns = {name: Feature("", lambda rows, name=name: _column(name, rows)) for name in names}  # type: ignore[misc]
        actions = [Action(f"request {request.number}") for request in queue]
        situation = {name: _column(name, [context])[0] for name in context}
        features, feasible = LazyFeatures(columns, rows), np.ones(len(queue), bool)
        decision = Decision(now, actions, features, situation, feasible, self._rng, must_act, self._memory)
        choice = ask(self._policy, decision)
        if self._recorder is not None:
            self._recorder(decision, choice)
        return choice.chosen

    def _require_same_names(self, rows: list[dict[str, Any]], context: dict[str, Any]) -> list[str]:
        if self._names is None:
            self._names = list(rows[0]), list(context)
            both = [*rows[0], *context]
            if clashing := [name for name in both if name in RESERVED or both.count(name) > 1]:
                raise SimschedError(f"the feature name {quoted(clashing[0])} is already in use. Choose another.")
        for found, usual in ((rows, self._names[0]), ([context], self._names[1])):
            if odd := next((row.keys() ^ usual for row in found if row.keys() != set(usual)), None):
                raise SimschedError(f"only some requests have {listing(sorted(odd))}. Give None where one is missing.")
        return self._names[0]


def _called(function: Callable[..., Mapping[str, Any]] | None, role: str, *arguments: Any) -> Mapping[str, Any]:
    try:
        found = {} if function is None else function(*arguments)
    except Exception as error:
        raise SimschedError(f"the {role} function raised {describe_failure(error)}. Correct it.") from error
    if not isinstance(found, Mapping):
        raise SimschedError(f"the {role} function returned {quoted(found)}. Return a dict such as {{'size': 3}}.")
    return found


def _column(name: str, rows: list[dict[str, Any]]) -> np.ndarray:
    values = [row[name] for row in rows]
    known = [value for value in values if value is not None]
    if all(isinstance(value, Real | np.bool_) for value in known):
        return np.array(values, float)
    if all(isinstance(value, str) for value in known):
        return np.array([value or "" for value in values], str)
    raise SimschedError(f"feature {name} holds {listing(map(quoted, known), 3)}. Give numbers only, or text only.")


def _after_all_else(env: simpy.Environment, delay: float, happen: Callable[[], None]) -> None:
    event = env.event()
    event._ok, event._value = True, None  # as SimPy's own Timeout does
    event.callbacks.append(lambda _: happen())
    env.schedule(event, _LAST, delay)


# One watch for each environment: two would each take the other's next look for an event, and never stop.
_WATCHED: "WeakKeyDictionary[simpy.Environment, WeakValueDictionary[int, Resource]]" = WeakKeyDictionary()


def _watch(waiting: Resource) -> None:
    """While a policy leaves room unused, ask it again at each event, and for the last time when none is left."""
    env = waiting._env
    if env not in _WATCHED:
        _WATCHED[env] = WeakValueDictionary()
        _after_all_else(env, 0, lambda: _look_again(env))
    _WATCHED[env][id(waiting)] = waiting


def _look_again(env: simpy.Environment) -> None:
    def idle() -> list[Resource]:
        return [one for one in _WATCHED[env].values() if one._waited_at is not None and one._has_a_choice()]

    for one in idle():
        if one._waited_at != env.now:
            one._serve()
    for one in idle():
        if env.peek() == math.inf:
            one._serve(must_act=True)
    if idle() and env.peek() < math.inf:
        _after_all_else(env, env.peek() - env.now, lambda: _look_again(env))
    else:
        del _WATCHED[env]
