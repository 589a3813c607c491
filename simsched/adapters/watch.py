"""Asking again: while a policy leaves room unused, it is asked after every instant in which something happens."""

import math
from collections.abc import Callable
from typing import Protocol
from weakref import WeakValueDictionary

import simpy
from simpy.events import NORMAL, EventPriority

from simsched.core.loop import require_progress

_LAST = EventPriority(NORMAL + 1)


class Holder(Protocol):
    def _is_holding(self) -> bool: ...

    def _alarm(self) -> float: ...

    def _serve(self, once: bool = False, must_act: bool = False) -> None: ...


def after_all_else(env: simpy.Environment, time: float, happen: Callable[[], None]) -> None:
    delay = time - env.now
    event = env.event()
    event._ok, event._value = True, None  # as SimPy's own Timeout does
    if env.now + delay == time:
        event.callbacks.append(lambda _: happen())
    else:  # rounding would miss the instant, but from nearby the difference is exact
        delay *= 0.75
        event.callbacks.append(lambda _: after_all_else(env, time, happen))
    env.schedule(event, _LAST, delay)


class _Watch:
    """One for each environment: two would each take the other's next look for an event, and never stop."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._holders: dict[Holder, None] = {}
        self._due = math.inf
        self._idle_looks = 0

    def add(self, holder: Holder) -> None:
        self._holders[holder] = None
        self._look_at(self._env.now)

    def _look_at(self, time: float) -> None:
        if time < self._due:
            self._due = time
            after_all_else(self._env, time, self._look)

    def _holding(self) -> list[Holder]:
        self._holders = {holder: None for holder in self._holders if holder._is_holding()}
        return list(self._holders)

    def _next_time(self) -> float:
        return min([self._env.peek(), *(holder._alarm() for holder in self._holding())])

    def _look(self) -> None:
        if self._due != self._env.now:
            return  # an earlier look has taken this one's place
        for holder in self._holding():
            holder._serve()
        for holder in self._holding():
            if self._next_time() == math.inf:
                holder._serve(must_act=True)
        self._idle_looks = self._idle_looks + 1 if self._env.peek() == math.inf else 0
        require_progress(self._idle_looks, self._env.now)
        self._due = math.inf
        if self._holding():
            self._look_at(self._next_time())


# A watch lives as long as a look of its own is pending, and keeps its environment alive, so the id is not reused.
_WATCHES: "WeakValueDictionary[int, _Watch]" = WeakValueDictionary()


def watch(env: simpy.Environment, holder: Holder) -> None:
    found = _WATCHES.get(id(env)) or _WATCHES.setdefault(id(env), _Watch(env))
    found.add(holder)
