"""Pools of workers: processes on this machine, or a Dask cluster. Dask itself reruns what a lost worker held."""

import atexit
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from simsched.core.errors import SimschedError

CONNECT_SECONDS = 5
WORKERLESS_SECONDS = 30

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Executors by size, kept warm between studies. loky's own reusable one belongs to joblib, and so to the user.
_idle: dict[int, Any] = {}
atexit.register(_idle.clear)  # loky cannot tidy one up once the interpreter is being torn down


class Pool(NamedTuple):
    size: int
    submit: Callable[[list[Any]], Callable[[], Any]]  # takes a parcel, and gives a function that waits for its results


@contextmanager
def local_pool(jobs: int, task: Callable[[list[Any]], Any]) -> Iterator[Pool]:
    from pickle import PicklingError

    from joblib.externals import loky

    size = jobs if jobs > 0 else loky.cpu_count()
    executor = _idle.pop(size, None) or loky.ProcessPoolExecutor(
        size, timeout=60, env=_ONE_THREAD, initializer=_leave_interrupts_to_parent
    )
    try:
        yield Pool(size, lambda parcel: executor.submit(task, parcel).result)
    except BaseException as error:
        executor.shutdown(kill_workers=True)
        if isinstance(error, loky.BrokenProcessPool | PicklingError):
            cause = str(error).split(".")[0]
            raise SimschedError(f"the work failed in another process ({cause}). Run it again with one job.") from None
        raise
    if _idle.setdefault(size, executor) is not executor:
        executor.shutdown()


def _leave_interrupts_to_parent() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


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
