"""Logs in which joining a queue, starting and ending are events of their own."""

from collections import defaultdict

import numpy as np

from simsched.tables.headings import plain_heading

from .rows import Rows, Tally, codes

# The kinds of event, in the order in which those of one instant are taken. STRANGE is a word that we do not know.
QUEUE, BEGIN, END, DROP, OTHER, STRANGE = range(6)
_WORDS = {
    QUEUE: "schedule scheduled enable enabled queue queued enqueued ready create created assign assigned reassign "
    "reassigned offer offered allocate allocated",
    BEGIN: "start started begin began begun resume resumed restart restarted inprogress running",
    END: "complete completed completion end ended finish finished done stop stopped close closed suspend suspended "
    "pause paused",
    DROP: "withdraw withdrawn ateabort abort aborted abortactivity cancel canceled cancelled autoskip manualskip skip "
    "skipped obsolete fail failed abandon abandoned piabort abortcase",
    OTHER: "unknown other",
}
_SAMPLE = 10_000  # cells are enough to see every word of a lifecycle
_MOMENT = 1.0  # seconds of slack, since systems often queue the next step just before they close the last one
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()} | {"": END}


def kinds_of(rows: Rows) -> np.ndarray:
    words = rows.table.texts("lifecycle").tolist()
    kinds = {word: _KINDS.get(plain_heading(word), STRANGE) for word in set(words)}
    return np.array([kinds[word] for word in words], int)


def holds_lifecycle(cells: np.ndarray) -> bool:
    """Whether a column holds only the words of a lifecycle, with both a start and an end among them."""
    kinds = {_KINDS.get(plain_heading(word), STRANGE) for word in set(cells[:_SAMPLE].tolist()) if word}
    return STRANGE not in kinds and {BEGIN, END} <= kinds


def paired(rows: Rows, tally: Tally) -> tuple[Rows, np.ndarray]:
    """Pairs the events into a row for each stretch of work or unserved wait. The mask marks the unserved waits."""
    remedy = "Write schedule, start, suspend, resume, complete, withdraw or abort, or --ignore the column"
    strange = kinds_of(rows) == STRANGE
    rows = rows.take(tally.keep_possible(rows.table, strange, "lifecycle", "is no step of a lifecycle", remedy))
    rows = rows.take(tally.keep_others(np.isnan(np.fmax(rows.start, rows.end)), "with no time"))
    stamps = np.fmax(rows.start, rows.end)
    pairing = _Pairing(rows, stamps)
    pairing.run()
    last, first, joined, served, closed = np.array(sorted(pairing.found), int).reshape(-1, 5).T
    rest = np.ones(len(stamps), bool)
    rest[last] = False
    tally.keep_others(rest, "lifecycle events that open or merely report on a piece of work")
    # The cells come from the closing event, which carries what was reported. The resource is whoever began the work.
    columns = {}
    for name, cells in rows.table.columns.items():
        sources = (first, last) if name == "resource" else (last, first)
        columns[name] = np.where(cells[sources[0]] == "", cells[sources[1]], cells[sources[0]])
    queued = np.where(joined >= 0, stamps[joined], rows.arrival[first])
    start = np.where((served > 0) & ((first != last) | (closed == 0)), stamps[first], np.nan)
    end = np.where(closed > 0, stamps[last], np.inf)
    # Work that is neither begun nor withdrawn is taken to leave the queue at its case's last event.
    case = codes(rows.table.texts("case"))
    latest = np.full(len(stamps), -np.inf)
    np.maximum.at(latest, case, np.where(np.isin(kinds_of(rows), (END, DROP)), stamps, -np.inf))
    end = np.where((served == 0) & (closed == 0) & (latest[case[last]] > queued + _MOMENT), latest[case[last]], end)
    pieces = Rows(rows.table.take(last), start, end, queued, rows.enabled[first], rows.ahead[first])
    return pieces.with_columns(columns), served == 0


class _Pairing:
    """Each end closes the oldest open start of its case and activity, that of the same resource if there is one."""

    def __init__(self, rows: Rows, stamps: np.ndarray) -> None:
        self._kinds, self._stamps = kinds_of(rows), stamps
        self._cases, self._activities, self._resources = (
            rows.table.texts(name).tolist() for name in ("case", "activity", "resource")
        )
        # By case and activity. `_queued` has the event that queued the work. `_running` maps each open start to the
        # event that had queued it, or to -1.
        self._queued: dict[str, dict[str, int]] = defaultdict(dict)
        self._running: dict[str, dict[str, dict[int, int]]] = defaultdict(lambda: defaultdict(dict))
        self._queued_again: dict[tuple[str, str], int] = {}
        # For each piece of work: its last event, its first, the one that queued it or -1, whether it was served, and
        # whether it is over.
        self.found: list[tuple[int, int, int, bool, bool]] = []

    def run(self) -> None:
        kinds = self._kinds.tolist()
        for row in np.lexsort((self._kinds, self._stamps)).tolist():
            case, activity, kind = self._cases[row], self._activities[row], kinds[row]
            if kind == QUEUE and self._queued[case].setdefault(activity, row) != row:
                self._queued_again[case, activity] = row
            elif kind == BEGIN:
                self._running[case][activity][row] = self._queued[case].pop(activity, -1)
            elif kind == END and not self._close(row):
                self.found.append((row, row, self._queued[case].pop(activity, -1), True, True))
            elif kind == DROP and not self._close(row):
                self._withdraw(row)
        for waiting in self._queued.values():
            self.found += [(row, row, row, False, False) for row in waiting.values()]
        for running in (running for of_case in self._running.values() for running in of_case.values()):
            self.found += [(row, row, joined, True, False) for row, joined in running.items()]

    def _close(self, row: int) -> bool:
        if running := self._running[self._cases[row]][self._activities[row]]:
            own = (other for other in running if self._resources[other] == self._resources[row])
            first = next(own, next(iter(running)))
            self.found.append((row, first, running.pop(first), True, True))
            return True
        return False

    def _withdraw(self, row: int) -> None:
        case, activity = self._cases[row], self._activities[row]
        if (joined := self._queued[case].pop(activity, None)) is not None:
            self.found.append((row, joined, joined, False, True))
            again = self._queued_again.pop((case, activity), None)
            if again is not None and self._stamps[again] == self._stamps[row]:
                self._queued[case][activity] = again
