"""A machine's queue of modes, in order. It is a list here; the rollout compiles these for a row of an array."""

from bisect import insort
from collections.abc import Sequence


def add(queue: list[int], mode: int) -> None:
    insort(queue, mode)


def drop(queue: list[int], mode: int) -> None:
    queue.remove(mode)


def members(queue: list[int]) -> Sequence[int]:
    return queue
