"""Where each job's flow time went."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from simsched.core.calendar import ALWAYS_OPEN, Calendar, Span
from simsched.core.capabilities.planning import JobTime
from simsched.core.errors import listing
from simsched.core.schedule import TOLERANCE, Entry, Schedule, grouped

from ..entries import with_units
from ..parts import NO_MACHINE, family_of, shown_name
from ..problem import Shop
from ..terms import terms

_Part = tuple[str, str]  # a field of JobTime, and for waiting what was waited for
_WORKING, _SETUP, _LAG, _CLOSED = ((name, "") for name in ("working", "setup", "lag", "closed"))
_MOST_CAUSES = 2  # that a reason names


def job_times(shop: Shop, plan: Schedule) -> list[JobTime]:
    """Splits each job's flow time.

    An instant between two steps counts as the first of these that applies: a lag, waiting for its release or for
    another job, the next step's setup, closed time, waiting for a busy machine, and waiting for a busy operator. If
    none does, the plan leaves the job lying at its machine, which counts as waiting there.
    """
    accounts = _Accounts(shop, with_units(shop, plan))
    return [accounts.of_job(number) for number in range(len(shop.jobs))]


class _Accounts:
    def __init__(self, shop: Shop, plan: Schedule) -> None:
        self._shop, self._say = shop, terms(shop)
        by_task = {entry.task: entry for entry in reversed(plan) if entry.task in shop.tasks}
        self._entries = [by_task.get(task) for task in shop.tasks]
        self._on_machine, self._of_operator = (grouped(by_task.values(), field) for field in ("agent", "resource"))
        self._setups: dict[str, float] = {}
        for machine, queue in self._on_machine.items() if shop.has_setups else ():
            family = None
            for entry in queue:
                self._setups[entry.task] = shop.setup_before(machine, family, *shop.tasks[entry.task])
                family = family_of(*shop.tasks[entry.task])

    def of_job(self, number: int) -> JobTime:
        shop, parts = self._shop, Counter[_Part]()
        job, time, (first, beyond) = (
            shop.jobs[number],
            shop.jobs[number].entered,
            shop.graph.first_operation[number:][:2],
        )
        for n in range(first, beyond):
            if (entry := self._entries[n]) is None:
                reason = f"The plan does not include {shown_name(*shop.steps[n])}."
                return _job_time(job.name, job.entered, None, 0.0, parts, reason)
            for part, length in self._step(n, entry, time):
                parts[part] += length  # type: ignore[assignment]
            time = entry.end
        tardiness = time - job.due if job.due is not None and time > job.due + TOLERANCE else 0.0
        reason = self._reason(parts, tardiness) if tardiness else ""
        return _job_time(job.name, job.entered, time, tardiness, parts, reason)

    def _step(self, n: int, entry: Entry, since: float) -> Iterator[tuple[_Part, float]]:
        """Yields the parts of the time from `since`, when the step before it ended, to the end of operation `n`."""
        shop, (job, step) = self._shop, self._shop.steps[n]
        calendar = shop.shared_calendar(entry.agent, entry.resource if shop.operators else "") or ALWAYS_OPEN
        holds = [(_LAG, since + job.operations[step - 1].lag)] if step else []
        holds.append((("waiting", "its release"), job.release))
        others = (other for m in shop.predecessors.get(n, ()) if (other := self._entries[m]))
        holds += ((("waiting", f"job {other.job}"), other.end) for other in sorted(others, key=lambda e: -e.end))
        for part, until in holds:
            if (until := min(until, entry.start)) > since:
                yield part, until - since
                since = until
        yield from self._queueing(entry, calendar, since)
        yield _WORKING, (worked := calendar.open_between(entry.start, entry.end))
        yield _CLOSED, entry.end - entry.start - worked

    def _queueing(self, entry: Entry, calendar: Calendar, since: float) -> Iterator[tuple[_Part, float]]:
        shop, machine = self._shop, self._shop.calendar(entry.agent)
        set_up_from = max(min(since, entry.start), machine.latest_start(entry.start, self._setups.get(entry.task, 0.0)))
        yield _SETUP, (setup := machine.open_between(set_up_from, entry.start))
        waited = calendar.open_between(since, set_up_from)
        yield _CLOSED, entry.start - since - setup - waited
        where = entry.agent if entry.agent != NO_MACHINE else entry.resource
        if entry.resource and shop.operators:
            for_operator = sum(calendar.open_between(*span) for span in self._operator_alone(entry, since, set_up_from))
            yield ("waiting", shop.group(entry.resource)), for_operator
            waited -= for_operator
        yield ("waiting", shop.group(where) or "its planned start"), waited

    def _operator_alone(self, entry: Entry, start: float, end: float) -> Iterator[Span]:
        """Yields the stretches in which the operator is busy and the machine is not."""
        machine = self._on_machine[entry.agent] if entry.agent != NO_MACHINE else []
        for begin, stop in _busy(self._of_operator[entry.resource], start, end):
            edges = [begin, *(edge for span in _busy(machine, begin, stop) for edge in span), stop]
            yield from list(pairwise(edges))[::2]

    def _reason(self, parts: Counter[_Part], tardiness: float) -> str:
        span, lost = self._say.span, {part: time for part, time in parts.items() if part not in (_WORKING, _LAG)}
        phrases = {_SETUP: "setups take {}", _CLOSED: "its resources are closed for {}"}
        causes = [
            phrases[part].format(span(time)) if part in phrases else f"it waits {span(time)} for {part[1]}"
            for part, time in Counter(lost).most_common(_MOST_CAUSES)
            if time > TOLERANCE
        ]
        if (short := tardiness - sum(lost.values())) > TOLERANCE:
            causes.insert(0, f"its own work takes {span(short)} more than its release and due date allow")
        return f"It ends {span(tardiness)} late: {listing(causes)}."


def _busy(queue: Sequence[Entry], start: float, end: float) -> Iterator[Span]:
    """Yields a resource's work between two times, cut to them."""
    first, beyond = (bisect_left(queue, time, key=lambda entry: entry.start) for time in (start, end))
    spans = ((max(start, entry.start), min(end, entry.end)) for entry in queue[max(0, first - 1) : beyond])
    return (span for span in spans if span[0] < span[1])


def _job_time(name: str, entered: float, end: float | None, late: float, parts: Counter[_Part], why: str) -> JobTime:
    waiting = {
        what: float(time) for (kind, what), time in parts.most_common() if kind == "waiting" and abs(time) > 1e-9
    }
    times = (float(parts[part]) for part in (_WORKING, _SETUP, _LAG, _CLOSED))
    return JobTime(name, entered, end, late, *times, waiting, why)  # type: ignore[call-arg, arg-type]
