"""Running many episodes on this machine or a cluster, with results in order wherever they are made."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

from simsched.core.errors import SimschedError

from .pools import Pool, cluster_pool, local_pool

Item = TypeVar("Item")
Result = TypeVar("Result")
# A number of processes; 0 or -1 for one on each core once the work has proved long; or a Dask scheduler's address.
Jobs = int | str
Progress = Callable[[Iterable[Any], int], Iterable[Any]]  # wraps a known number of items, to show how far they are

# Starting workers takes about a second, so short work is better off without.
_SECONDS_ALONE = 0.7
_SECONDS_PER_PARCEL = 0.15
_MOST_IN_A_PARCEL = 50


def unseen(items: Iterable[Item], count: int) -> Iterable[Item]:
    return items


def in_order(work: Callable[[Item], Result], items: Iterable[Item], jobs: Jobs) -> Iterator[Result]:
    items = iter(items)
    if not isinstance(jobs, str):
        _require_count(jobs)
        until = time.monotonic() + _SECONDS_ALONE
        while jobs == 1 or (jobs <= 0 and time.monotonic() < until):
            if not (head := list(islice(items, 1))):
                return
            yield work(head[0])
        if len(head := list(islice(items, 2))) < 2:
            yield from map(work, head)
            return
        items = chain(head, items)
    with workers(work, jobs) as team:
        yield from team.each(items)


class Workers(NamedTuple):
    size: int
    each: Callable[[Iterable[Any]], Iterator[Any]]  # the results, in the order of the items


@contextmanager
def workers(work: Callable[[Any], Any], jobs: Jobs) -> Iterator[Workers]:
    """One pool for many rounds of the same work."""
    task = partial(_do_parcel, work)
    if not isinstance(jobs, str):
        _require_count(jobs)
    if jobs == 1:
        yield Workers(1, partial(map, work))
        return
    with cluster_pool(jobs, task) if isinstance(jobs, str) else local_pool(jobs, task) as pool:
        yield Workers(pool.size, lambda items: _through(pool, iter(items)))


def _require_count(jobs: object) -> None:
    if not isinstance(jobs, int) or not -1 <= jobs <= 1024:
        raise SimschedError(f"{jobs} jobs were asked for. Give a number of processes, or 0 for one on each core.")


def _through(pool: Pool, items: Iterator[Any]) -> Iterator[Any]:
    """Only a few parcels are ever on their way, so memory does not grow with the length of the study."""
    waiting: deque[Callable[[], Any]] = deque()
    size = 1
    while True:
        while len(waiting) < 4 * pool.size and (parcel := list(islice(items, size))):
            waiting.append(pool.submit(parcel))
        if not waiting:
            return
        results, error, seconds = waiting.popleft()()
        yield from results
        if error is not None:
            raise error
        size = max(1, min(int(_SECONDS_PER_PARCEL * len(results) / (seconds + 1e-6)), 2 * size, _MOST_IN_A_PARCEL))


def _do_parcel(work: Callable[[Any], Any], parcel: list[Any]) -> tuple[list[Any], SimschedError | None, float]:
    """An error travels beside the results, so that everything before it still arrives."""
    began, results = time.monotonic(), []
    try:
        for item in parcel:
            results.append(work(item))
    except SimschedError as error:
        return results, error, 0.0
    return results, None, time.monotonic() - began
