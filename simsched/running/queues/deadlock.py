"""Finding the requests that can never be served, once a model has returned."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from simpy.events import Condition, Event, Process

from simsched.core.errors import listing


class Standstill(NamedTuple):
    """How one queue stood when the model returned.

    Attributes:
        waiters: The events on which processes wait for it.
        holders: If it has nothing left to give, the processes that hold what it gave; otherwise none.
        waiting: The numbers of the requests that wait.
        abandoned: Whether these are certain never to be served, deadlock or not.
        noun: What waits in it.
    """

    waiters: Sequence[Event]
    holders: Sequence[Process | None]
    waiting: Sequence[int]
    abandoned: bool
    noun: str


def unserved(labels: Sequence[str], queues: Sequence[Standstill]) -> tuple[tuple[str, ...], str]:
    """Returns the names of the requests that can never be served, and a sentence on why."""
    locked = _deadlocked(queues)
    stuck = [place for place, queue in enumerate(queues) if place in locked or (queue.abandoned and queue.waiting)]
    names = tuple(
        f"{labels[place]} {queues[place].noun} {number}" for place in stuck for number in queues[place].waiting
    )
    where = listing(dict.fromkeys(labels[place] for place in sorted(locked) or stuck))
    if locked:
        return names, (
            f"The model ended in a deadlock at {where}: each process that holds one of these waits for one that "
            "another holds. Take resources together with simsched.request_all, or always in the same order."
        )
    return names, f"Requests were left waiting at {where} when nothing else could happen." if stuck else ""


def _deadlocked(queues: Sequence[Standstill]) -> set[int]:
    """The largest set of queues whose every holder waits for a queue of the set."""
    locked = {place for place, queue in enumerate(queues) if queue.holders and queue.waiters}
    awaited: dict[Event, list[int]] = {}
    for place in locked:
        for event in queues[place].waiters:
            awaited.setdefault(event, []).append(place)
    while free := {
        place for place in locked if not all(_is_stuck(holder, awaited, locked) for holder in queues[place].holders)
    }:
        locked -= free
    return locked


def _is_stuck(event: Event | None, awaited: Mapping[Event, Sequence[int]], locked: Collection[int]) -> bool:
    """Whether an event, which may be a process or a condition, cannot happen until one of `locked` gives way."""
    followed: set[Event] = set()
    while isinstance(event, Process) and event.is_alive and event not in followed:
        followed.add(event)
        event = event.target
    if event is None or event.triggered:
        return False
    if isinstance(event, Condition):
        parts = (_is_stuck(part, awaited, locked) for part in event._events)
        return any(parts) if event._evaluate is Condition.all_events else all(parts)
    return any(place in locked for place in awaited.get(event, ()))
