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

MAX_JOBS = 1024
# Starting workers takes about a second, so work that is over sooner than this is better done in this process.
_SECONDS_ALONE = 0.7
# Items are sent in parcels that take about this long: sending then costs little, and the workers still end together.
_SECONDS_PER_PARCEL = 0.15
_MOST_IN_A_PARCEL = 50
_PARCELS_PER_WORKER = 4  # enough to keep a worker busy while the results of a slow parcel are awaited


class Workers(NamedTuple):
    """Processes that all do the same work."""

    size: int
    each: Callable[[Iterable[Any]], Iterator[Any]]  # gives the results in the order of the items


class _Done(NamedTuple):
    """What comes back from a parcel. An error travels beside the results, so that those before it still arrive."""

    results: list[Any]
    error: SimschedError | None
    seconds: float


def unseen(items: Iterable[Item], count: int) -> Iterable[Item]:
    """The `Progress` that shows nothing."""
    return items


def in_order(work: Callable[[Item], Result], items: Iterable[Item], jobs: Jobs) -> Iterator[Result]:
    """Yields `work(item)` for each item, like `map`, but spread over `jobs` processes."""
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


@contextmanager
def workers(work: Callable[[Any], Any], jobs: Jobs) -> Iterator[Workers]:
    """Gives one pool of processes for many rounds of the same work."""
    if not isinstance(jobs, str):
        _require_count(jobs)
    if jobs == 1:
        yield Workers(1, partial(map, work))
        return
    with cluster_pool(jobs) if isinstance(jobs, str) else local_pool(jobs) as pool:
        yield Workers(pool.size, lambda items: _through(pool, work, iter(items)))


def _require_count(jobs: object) -> None:
    if not isinstance(jobs, int) or not -1 <= jobs <= MAX_JOBS:
        raise SimschedError(
            f"{jobs} jobs were asked for. Give a number of processes up to {MAX_JOBS:,}, or 0 for one on each core."
        )


def _through(pool: Pool, work: Callable[[Any], Any], items: Iterator[Any]) -> Iterator[Any]:
    """Only a few parcels are ever on their way, so memory does not grow with the length of the study."""
    waiting: deque[Callable[[], _Done]] = deque()
    size = 1
    while True:
        while len(waiting) < _PARCELS_PER_WORKER * pool.size and (some := list(islice(items, size))):
            waiting.append(_send(pool, partial(_do_all, work, some)))
        if not waiting:
            return
        results, error, seconds = waiting.popleft()()
        yield from results
        if error is not None:
            raise error
        fitting = int(_SECONDS_PER_PARCEL * len(results) / seconds) if seconds else _MOST_IN_A_PARCEL
        size = max(1, min(fitting, 2 * size, _MOST_IN_A_PARCEL))


def _send(pool: Pool, call: Callable[[], _Done]) -> Callable[[], _Done]:
    """Returns a function that waits for the results. Work that cannot leave this process is done when it is called."""
    from . import parcels

    try:
        return pool.submit(partial(parcels.unpack_and_call, parcels.pack(call)))
    except parcels.CannotTravel:
        return call


def _do_all(work: Callable[[Any], Any], items: list[Any]) -> _Done:
    began, results = time.monotonic(), []
    try:
        for item in items:
            results.append(work(item))
    except SimschedError as error:
        return _Done(results, error, 0.0)
    return _Done(results, None, time.monotonic() - began)
