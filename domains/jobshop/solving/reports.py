"""Passing on what a local search finds, without holding the search up."""

import time
from collections.abc import Iterable

from simsched.core.exact import Listener

from .graph import Graph
from .sequences import Sequencing, schedule_of

_SHARE = 0.1  # of the time, at most, goes to making and checking schedules


def report(graph: Graph, rounds: Iterable[Sequencing | None], listener: Listener) -> None:
    """Each round of a search gives its new best, if any. The last of those is always passed on."""
    unreported, due = None, 0.0
    for found in rounds:
        unreported = found or unreported
        if unreported and (began := time.monotonic()) >= due:
            listener.found(schedule_of(graph, unreported))
            unreported, due = None, began + (time.monotonic() - began) / _SHARE
    if unreported:
        listener.found(schedule_of(graph, unreported))
