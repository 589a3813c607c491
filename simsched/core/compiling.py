"""Numba, set up for inner loops. Importing this takes about half a second, so only compiled modules do."""

from typing import Any

from numba import njit

# Without reference counting such code can allocate nothing, but passing tuples of arrays about is many times faster.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}

compiled: Any = njit(**_OPTIONS)
inlined: Any = njit(**_OPTIONS, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
vectorised: Any = njit(**_OPTIONS, fastmath=True)
