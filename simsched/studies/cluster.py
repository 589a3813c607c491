"""A Dask cluster as a pool of workers. Dask itself reruns what a lost worker held."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from simsched.core.errors import SimschedError

from .parallel import Pool

CONNECT_SECONDS = 5
WORKERLESS_SECONDS = 30


@contextmanager
def cluster_pool(address: str, task: Callable[[list[Any]], Any]) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise SimschedError("a cluster needs Dask. Install it: pip install 'simsched[cluster]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its faults are reported here, once
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise SimschedError(
            f"the scheduler at {address} does not answer ({str(error).splitlines()[0][:100]}). "
            "Start one with `dask scheduler`, or correct the address."
        ) from None
    try:
        _require_workers(client, address)
        threads = sum(client.nthreads().values())
        yield Pool(
            max(2, threads), lambda parcel: partial(_result, client, address, client.submit(task, parcel, pure=False))
        )
    except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
        if client.status == "running" and isinstance(error, OSError):
            raise
        raise SimschedError(f"the scheduler at {address} was lost. Start it again, and rerun the command.") from None
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _require_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKERLESS_SECONDS)
    except TimeoutError:
        raise SimschedError(f"the scheduler at {address} has no workers. Start some: dask worker {address}") from None


def _result(client: Any, address: str, future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=CONNECT_SECONDS)
        except TimeoutError:
            _require_workers(client, address)
        except CancelledError:
            raise
        except Exception as error:  # such as KilledWorker, or a worker that lacks simsched
            raise SimschedError(
                f"the work failed on the cluster: {type(error).__name__}: {str(error)[:200]}. Check that each worker "
                "has this version of simsched, and that the policy does not crash its process."
            ) from None
