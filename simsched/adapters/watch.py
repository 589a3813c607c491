"""Looking at a queue again when none of its own events is due.

A queue needs this while its policy leaves room unused, and while requests wait for a shift or for a batch's patience
to run out. It is then looked at after every instant in which something happens, and at its alarm. A plain timeout
would not do: SimPy cannot cancel one, so it would prolong the run after the need for it has passed.
"""

import math
from collections.abc import Callable
from typing import Protocol
from weakref import WeakValueDictionary

import simpy
from simpy.events import NORMAL, EventPriority

from simsched.core import loop
from simsched.core.errors import SimschedError

_LAST = EventPriority(NORMAL + 1)
_MOST_OF_THE_WAY = 0.75  # of a delay; from there the rest of it is a floating-point difference without error


class Watched(Protocol):
    """A queue, as the watch sees it."""

    def _needs_watching(self) -> bool: ...

    def _look(self) -> None: ...

    def _is_held_up(self) -> bool: ...

    def _alarm(self) -> float: ...

    def _serve(self, once: bool = False, must_act: bool = False) -> None: ...


def after_all_else(env: simpy.Environment, time: float, happen: Callable[[], None]) -> None:
    """Calls `happen` at exactly `time`, after every ordinary event of that instant."""
    delay = time - env.now
    event = env.event()
    event._ok, event._value = True, None  # as SimPy's own Timeout does
    if env.now + delay == time:
        event.callbacks.append(lambda _: happen())
    else:  # rounding would miss the instant
        delay *= _MOST_OF_THE_WAY
        event.callbacks.append(lambda _: after_all_else(env, time, happen))
    env.schedule(event, _LAST, delay)


class _Watch:
    """There is one for each environment. Two would each take the other's next look for an event, and never stop."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._queues: dict[Watched, None] = {}
        self._due = math.inf
        self._idle_looks = 0

    def add(self, queue: Watched) -> None:
        self._queues[queue] = None
        self._look_at(self._env.now)

    def _look_at(self, time: float) -> None:
        if time < self._due:
            self._due = time
            after_all_else(self._env, time, self._look)

    def _watched(self) -> list[Watched]:
        self._queues = {queue: None for queue in self._queues if queue._needs_watching()}
        return list(self._queues)

    def _next_time(self) -> float:
        return min([self._env.peek(), *(queue._alarm() for queue in self._watched())])

    def _look(self) -> None:
        if self._due != self._env.now:
            return  # an earlier look has taken this one's place
        for queue in list(self._queues):
            queue._look()
        if self._env.peek() < math.inf:
            self._idle_looks = 0
        else:
            self._insist()
        next_time, self._due = self._next_time(), math.inf
        if self._queues:
            self._look_at(next_time)

    def _insist(self) -> None:
        """With no event to come, each policy is told that it must act, unless some queue still has an alarm."""
        for queue in self._watched():
            if self._next_time() == math.inf:
                queue._serve(must_act=True)
        self._idle_looks += 1
        if self._idle_looks > loop.MAX_IDLE_WAITS and not any(queue._is_held_up() for queue in self._queues):
            raise SimschedError(
                "a request waits for resources whose shifts never let it start. "
                "Give the resources of a request_all some hours in common."
            )
        loop.require_progress(self._idle_looks, self._env.now)


# A watch lives as long as a look of its own is pending, and keeps its environment alive, so the id is not reused.
_WATCHES: "WeakValueDictionary[int, _Watch]" = WeakValueDictionary()


def watch(env: simpy.Environment, queue: Watched) -> None:
    """Has the queue looked at when this instant ends, and from then on for as long as it needs watching."""
    found = _WATCHES.get(id(env)) or _WATCHES.setdefault(id(env), _Watch(env))
    found.add(queue)
