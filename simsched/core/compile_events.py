"""Lets a process hear when Numba compiles, without having to import Numba."""

from collections.abc import Callable

# Each is called with True when Numba begins on code that its cache lacks, and with False when it has finished.
watchers: list[Callable[[bool], None]] = []
