"""Changes to a shop that might help a plan: overtime, one more machine or operator, and an earlier release."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, zip_longest
from statistics import fmean

from msgspec.structs import replace

from simsched.core.calendar import Calendar, Span
from simsched.core.capabilities.planning import JobTime, Remedy
from simsched.core.errors import SimschedError, listing
from simsched.core.schedule import TOLERANCE, Schedule
from simsched.core.terms import Terms

from ..costs.objectives import objective_terms
from ..entries import with_units
from ..problem import Shop
from ..terms import terms
from .job_times import job_times

Crew = tuple[str, str]  # a machine and its operator, who may be an empty string

_MOST_OF_A_KIND = 4  # each remedy is tried by a search of its own
_MOST_EVENINGS = 3  # of overtime in one remedy, so that it can be ordered in a sentence
_SHARE_OF_A_SHIFT = 0.5  # the longest overtime that is suggested, which is 4 hours after a shift of 8


def remedies(shop: Shop, plan: Schedule) -> Iterator[Remedy]:
    """Yields the kinds of remedy in turn. Within a kind, those come first that concern the most lost time."""
    times = job_times(shop, plan := with_units(shop, plan))
    troubled = _troubled(shop, times)
    kinds = _overtime(shop, plan, troubled), _one_more(shop, troubled), _earlier_release(shop, troubled)
    return filter(None, chain.from_iterable(zip_longest(*(islice(kind, _MOST_OF_A_KIND) for kind in kinds))))


def _troubled(shop: Shop, times: Sequence[JobTime]) -> list[JobTime]:
    """Returns the late jobs, the latest first. If none is, or the objective ignores due dates, it returns all."""
    late = sorted((time for time in times if time.tardiness), key=lambda time: -time.tardiness)
    undated = replace(shop, jobs=tuple(replace(job, due=None) for job in shop.jobs)) if late else shop
    by_due_dates = shop.hard_due_dates or objective_terms(undated) != objective_terms(shop)
    return late if late and by_due_dates else sorted(times, key=lambda time: -(time.end or 0.0))


def _one_more(shop: Shop, troubled: Sequence[JobTime]) -> Iterator[Remedy]:
    waited = Counter[str]()
    for time in troubled:
        waited.update(time.waiting)
    if any(time.end is None for time in troubled):  # with no whole plan to go by, the busiest come first
        for operation in shop.operations:
            for machine, duration in operation.machines.items():
                waited.update(dict.fromkeys((machine, *operation.operators_on(machine)), duration))
    for name in (name for name, _ in waited.most_common() if name in shop.resources):
        count, kind = shop.capacities.get(name, 1) + 1, "operator" if name in shop.operators else "machine"
        with suppress(SimschedError):  # such as one machine too many
            changed = replace(shop, capacities=shop.capacities | {name: count})
            yield Remedy(f"One more {kind} like {name}: set its count to {count}", name, changed)


def _earlier_release(shop: Shop, troubled: Sequence[JobTime]) -> Iterator[Remedy]:
    say, numbers = terms(shop), {job.name: number for number, job in enumerate(shop.jobs)}
    for time in troubled:
        job = shop.jobs[number := numbers[time.job]]
        release = max(shop.now, job.release - time.tardiness if time.tardiness else 0.0)
        if release < job.release and not job.operations[0].status:
            jobs = (*shop.jobs[:number], replace(job, release=release), *shop.jobs[number + 1 :])
            words = f"Release job {job.name} at {say.time(release)} instead of {say.time(job.release)}"
            yield Remedy(words, "", replace(shop, jobs=jobs))


def _overtime(shop: Shop, plan: Schedule, troubled: Sequence[JobTime]) -> Iterator[Remedy]:
    """Each remedy is for one machine, for one operator, or for the two together where each needs the other."""
    held_up, offered = _evenings_waited_through(shop, plan, troubled), set()
    for crew, counts in sorted(held_up.items(), key=lambda item: -item[1].total()):
        spans = sorted(sorted(counts, key=lambda span: (-counts[span], span))[:_MOST_EVENINGS])
        names = [name for name in crew if any(any(shop.calendar(name).closed(*span)) for span in spans)]
        if names and (remedy := _with_overtime(shop, names, spans)).change not in offered:
            offered.add(remedy.change)
            yield remedy


def _evenings_waited_through(shop: Shop, plan: Schedule, troubled: Sequence[JobTime]) -> dict[Crew, Counter[Span]]:
    """Counts, for each machine and operator, how many jobs wait through each stretch of possible overtime."""
    entries, ready = {entry.task: entry for entry in plan}, {time.job: time.entered for time in troubled}
    found: dict[Crew, Counter[Span]] = {}
    for task, (job, _) in shop.tasks.items():
        if job.name in ready and (entry := entries.get(task)):
            crew = shop.group(entry.agent), shop.group(entry.resource)
            if (calendar := shop.shared_calendar(*crew)) and calendar.period:
                evenings = _evenings(calendar, max(shop.now, ready[job.name]), entry.end)
                found.setdefault(crew, Counter()).update(evenings)
            ready[job.name] = entry.end
    return found


def _evenings(calendar: Calendar, start: float, end: float) -> Iterator[Span]:
    """Yields the first hours after each shift that ends between two times, unless a closure covers them."""
    usual = replace(calendar, closures=()) if calendar.closures else calendar
    longest = _SHARE_OF_A_SHIFT * fmean(stop - begin for begin, stop in calendar.shifts)
    for _, closing in usual.windows(start - TOLERANCE, end):
        evening = closing, min(closing + longest, usual.next_open(closing))
        shut = any(begin <= closing + TOLERANCE and evening[1] <= stop for begin, stop in calendar.closures)
        if start - TOLERANCE <= closing < end and not shut:
            yield evening


def _with_overtime(shop: Shop, names: list[str], spans: list[Span]) -> Remedy:
    say, calendars = terms(shop), dict(shop.calendars)
    for name in names:
        calendars[name] = replace(calendars[name], overtime=(*calendars[name].overtime, *spans))
    hours = ", ".join(_from_to(say, *span) for span in spans)
    return Remedy(f"Overtime on {listing(names)}: {hours}", names[0], replace(shop, calendars=calendars))


def _from_to(say: Terms, start: float, end: float) -> str:
    """Says a span, and says the day only once if it is the same."""
    first, last = say.time(start), say.time(end)
    day, _, hour = last.rpartition(" ")
    return f"{first} to {hour if say.clock and first.startswith(day) else last}"
