"""Numba, set up for inner loops. Importing this takes about half a second, so only compiled modules do."""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba

# Without reference counting such code can allocate nothing, but passing tuples of arrays about is many times faster.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def _compile(function: Callable[..., Any], **options: object) -> Any:
    """Numba caches beside the source or in the home folder. Failing both, we try a temporary folder, then none."""
    jit = partial(numba.njit, function, **_OPTIONS, **options)
    with suppress(RuntimeError):
        return jit(cache=True)
    users_own = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = _private_folder()
        return jit(cache=True)
    except (RuntimeError, OSError, AttributeError):  # the last where there are no user ids
        return jit(cache=False)
    finally:
        numba.config.CACHE_DIR = users_own


def _private_folder() -> str:
    """A cache holds code, so nobody else may be able to write there."""
    folder = Path(tempfile.gettempdir(), f"simsched-numba-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return str(folder)


compiled: Any = _compile
inlined: Any = partial(_compile, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
vectorised: Any = partial(_compile, fastmath=True)
