"""A machine's queue: ways, kept in order. It is a list here; the rollout compiles these three for a row of an array."""

from bisect import insort
from collections.abc import Sequence


def add(queue: list[int], way: int) -> None:
    insort(queue, way)


def drop(queue: list[int], way: int) -> None:
    queue.remove(way)


def members(queue: list[int]) -> Sequence[int]:
    return queue
