"""Numba, set up for inner loops. Importing this takes about half a second, so only compiled modules do."""

import hashlib
import os
import stat
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import event

from simsched.core import compile_events

# Numba's reference counting (_nrt) is off. The compiled code can then allocate no arrays, but it passes tuples of
# arrays between functions many times faster.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


# For each module with compiled functions, a hash of everything that their machine code depends on.
_FINGERPRINTS: dict[str, str] = {}


def _compile(function: FunctionType, **options: object) -> Any:
    """Numba caches beside the source or in the home folder. Failing both, we try a temporary folder, then no cache."""
    # Numba only notices changes in the function's own file, but it names the cache's files after the function.
    function.__qualname__ += f"_{_fingerprint(function.__globals__)}"
    jit = partial(numba.njit, function, **_OPTIONS, **options)
    with suppress(RuntimeError):
        return jit(cache=True)
    users_own = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = _private_folder()
        return jit(cache=True)
    except (RuntimeError, OSError, AttributeError):  # Windows has no os.getuid
        return jit(cache=False)
    finally:
        numba.config.CACHE_DIR = users_own


def _fingerprint(module: Mapping[str, Any]) -> str:
    """Returns a hash of a module's file, and of the functions, constants and types among its globals."""
    if (name := module["__name__"]) not in _FINGERPRINTS:
        _FINGERPRINTS[name] = ""  # the module's own functions lead back here
        source = Path(module.get("__file__") or "")
        parts = [source.read_bytes() if source.is_file() else b""]
        parts += [repr((key, _compiled_into_callers(value))).encode() for key, value in sorted(module.items())]
        _FINGERPRINTS[name] = hashlib.sha256(b"".join(parts)).hexdigest()[:10]
    return _FINGERPRINTS[name]


def _compiled_into_callers(value: object) -> object:
    """Returns the part of a global value that Numba copies into the machine code of a function that uses it."""
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        return _fingerprint(value.py_func.__globals__)
    # Some plain functions of ours serve both Python and Numba, which compiles them into their callers.
    if isinstance(value, FunctionType) and value.__module__.startswith("simsched."):
        return _fingerprint(value.__globals__)
    if isinstance(value, ModuleType) and "__path__" not in vars(value):
        is_ours = value.__name__.startswith("simsched.") or value.__name__ in _FINGERPRINTS
        return _fingerprint(vars(value)) if is_ours else None
    if isinstance(value, type) and issubclass(value, tuple):
        return vars(value).get("_fields")
    if isinstance(value, tuple):
        return [_compiled_into_callers(part) for part in value]
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return value if isinstance(value, int | float | np.number | np.dtype) else None


def _private_folder() -> str:
    """Returns a temporary folder that only this user can write to, since a cache holds code that will be run."""
    folder = Path(tempfile.gettempdir(), f"simsched-numba-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return str(folder)


class _CompileListener(event.Listener):
    """Tells the watchers of each compilation, but not of those that it sets off in the functions that it calls."""

    depth = 0

    def on_start(self, _: object) -> None:
        self.depth += 1
        for watcher in compile_events.watchers if self.depth == 1 else ():
            watcher(True)

    def on_end(self, _: object) -> None:
        self.depth -= 1
        for watcher in compile_events.watchers if self.depth == 0 else ():
            watcher(False)


event.register("numba:compile", _CompileListener())

compiled: Any = _compile
inlined: Any = partial(_compile, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
vectorised: Any = partial(_compile, fastmath=True)
