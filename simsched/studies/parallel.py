"""Running many episodes, with results in order however many cores are used."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import TypeVar

from simsched.core.errors import SimschedError

Item = TypeVar("Item")
Result = TypeVar("Result")

AUTOMATIC = 0
# Starting workers takes about a second, so short work is better off without.
_SECONDS_ALONE = 1.0


def in_order(work: Callable[[Item], Result], items: Iterable[Item], jobs: int) -> Iterator[Result]:
    """`jobs` is a number of processes, or 0 or -1 for one on each core once the work has proved long."""
    if not isinstance(jobs, int) or not -1 <= jobs <= 1024:
        raise SimschedError(f"{jobs} jobs were asked for. Give a number of processes, or 0 for one on each core.")
    items = iter(items)
    until = time.monotonic() + _SECONDS_ALONE
    while jobs == 1 or (jobs <= AUTOMATIC and time.monotonic() < until):
        if not (head := list(islice(items, 1))):
            return
        yield work(head[0])
    if len(head := list(islice(items, 2))) < 2:
        yield from map(work, head)
        return
    yield from _on_workers(work, chain(head, items), jobs if jobs > AUTOMATIC else -1)


def _on_workers(work: Callable[[Item], Result], items: Iterator[Item], jobs: int) -> Iterator[Result]:
    from pickle import PicklingError

    from joblib import Parallel, delayed
    from joblib.externals.loky import BrokenProcessPool

    outcomes = Parallel(jobs, return_as="generator", max_nbytes=None)(map(delayed(partial(_outcome, work)), items))
    try:
        for outcome in outcomes:
            if isinstance(outcome, SimschedError):
                raise outcome
            yield outcome
    except (BrokenProcessPool, PicklingError) as error:
        cause = str(error).split(".")[0]
        raise SimschedError(f"the work failed in another process ({cause}). Run it again with one job.") from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib remarks on results that are never collected
            outcomes.close()


def _outcome(work: Callable[[Item], Result], item: Item) -> Result | SimschedError:
    """An error travels as a result, so that everything before it still arrives."""
    try:
        return work(item)
    except SimschedError as error:
        return error
