"""Who holds what was taken from a store or a container."""

import simpy
from simpy.events import Event, Process

from simsched.running.queues.ledger import Ledger


class Holders:
    """What a process takes counts as in use until that process comes back to the same store, or ends.

    Attributes:
        lends: Whether any process has put something back while it held something, as with servers kept in a store.
    """

    def __init__(self, env: simpy.Environment, ledger: Ledger) -> None:
        self._env, self._ledger = env, ledger
        self._rows: dict[Event, list[int]] = {}  # by process: the ledger's rows that it holds
        self.lends = False

    def take(self, process: Process | None, rows: list[int]) -> None:
        if process is None or not process.is_alive:
            self._finish(rows)
            return
        if process not in self._rows:
            process.callbacks.append(self._ended)
        self._finish(self._rows.get(process, []))
        self._rows[process] = rows

    def come_back(self, putting: bool = False) -> None:
        """Is called when the active process gets or puts."""
        if rows := self._rows.get(self._env.active_process):  # type: ignore[arg-type]
            self._finish(rows)
            self.lends |= putting
            rows.clear()

    def processes(self) -> list[Process]:
        """Returns the holders, if it is only they who could supply those that wait."""
        if not self.lends and self._env.peek() < float("inf"):
            return []
        return [process for process, rows in self._rows.items() if rows and isinstance(process, Process)]

    def _ended(self, process: Event) -> None:
        self._finish(self._rows.pop(process))

    def _finish(self, rows: list[int]) -> None:
        for row in rows:
            self._ledger.finish(row, self._env.now)
