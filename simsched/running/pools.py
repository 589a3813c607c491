"""Pools of workers: processes on this machine, or a Dask cluster. Dask itself reruns what a lost worker held."""

import atexit
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from simsched.core.errors import SimschedError

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

    from distributed import Client, Future

CONNECT_SECONDS = 5
WORKERLESS_SECONDS = 30
_IDLE_SECONDS = 60  # after which an unused worker gives its memory back

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Executors by size, kept running between studies. loky's reusable executor is left to the user's own joblib calls.
_idle: dict[int, Any] = {}
atexit.register(_idle.clear)  # loky cannot shut an executor down once the interpreter is being torn down.


class Pool(NamedTuple):
    """Somewhere to run calls."""

    size: int
    submit: Callable[[Callable[[], Any]], Callable[[], Any]]  # takes a call; returns a function that awaits its result


@contextmanager
def local_pool(jobs: int) -> Iterator[Pool]:
    """Gives `jobs` processes on this machine, or one for each core."""
    from pickle import PicklingError

    from joblib.externals import loky

    size = jobs if jobs > 0 else loky.cpu_count()
    executor = _idle.pop(size, None) or loky.ProcessPoolExecutor(
        size, timeout=_IDLE_SECONDS, env=_ONE_THREAD, initializer=_start_worker, initargs=(_lifeline()[0],)
    )
    try:
        yield Pool(size, lambda call: executor.submit(call).result)
    except BaseException as error:
        executor.shutdown(kill_workers=True)
        if isinstance(error, loky.BrokenProcessPool | PicklingError):
            cause = str(error).split(".")[0]
            raise SimschedError(f"the work failed in another process ({cause}). Run it again with one job.") from None
        raise
    if _idle.setdefault(size, executor) is not executor:
        executor.shutdown()


@cache
def _lifeline() -> "tuple[Connection, Connection]":
    """Returns a pipe that nothing is ever sent on. The system closes it when this process ends, however it ends."""
    from multiprocessing import Pipe

    return Pipe(duplex=False)


def _start_worker(lifeline: "Connection") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then stops its workers.
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: "Connection") -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


@contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    """Gives the workers of the Dask scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise SimschedError("a cluster needs Dask. Install it: pip install 'simsched[cluster]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Dask's faults are reported below, once.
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
        yield Pool(max(2, threads), lambda call: partial(_result, client, address, client.submit(call, pure=False)))
    except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
        if client.status == "running" and isinstance(error, OSError):
            raise
        raise SimschedError(f"the scheduler at {address} was lost. Start it again, and rerun the command.") from None
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _require_workers(client: "Client", address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKERLESS_SECONDS)
    except TimeoutError:
        raise SimschedError(f"the scheduler at {address} has no workers. Start some: dask worker {address}") from None


def _result(client: "Client", address: str, future: "Future") -> object:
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
