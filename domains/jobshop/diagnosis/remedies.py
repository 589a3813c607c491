"""Changes to a shop that might help a plan: overtime, one more machine or operator, and an earlier release."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice, zip_longest
from statistics import fmean

from msgspec.structs import replace

from simsched.core.calendar import Calendar, Span
from simsched.core.capabilities.planning import JobTime, Remedy
from simsched.core.errors import SimschedError, listing
from simsched.core.objective import weights_of
from simsched.core.schedule import TOLERANCE, Entry, Schedule

from ..entries import with_units
from ..problem import Shop
from ..terms import terms
from .job_times import job_times

_MOST_OF_A_KIND = 4
_MOST_EVENINGS = 5  # of overtime in one remedy: a working week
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
    by_due_dates = shop.hard_due_dates or any("tard" in name or "late" in name for name in weights_of(shop.objective))
    return late if late and by_due_dates else sorted(times, key=lambda time: -(time.end or 0.0))


def _one_more(shop: Shop, troubled: Sequence[JobTime]) -> Iterator[Remedy]:
    waited = Counter[str]()
    for time in troubled:
        waited.update(time.waiting)  # type: ignore[arg-type]
    if any(time.end is None for time in troubled):  # with no whole plan to go by, the busiest come first
        for operation in shop.operations:
            for machine, duration in operation.machines.items():
                waited.update(dict.fromkeys((machine, *operation.operators_on(machine)), duration))  # type: ignore[arg-type]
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
    """Overtime is tried on each resource that holds jobs up, and then on all of them, since each may need another."""
    held_up = _closings_that_hold_up(shop, plan, troubled)
    ranked = sorted(held_up, key=lambda name: -held_up[name].total())
    remedy = partial(_with_overtime, shop, held_up)
    singly = (remedy([name]) for name in ranked)
    yield from islice(singly, 1)
    if len(ranked) > 1:
        yield remedy(ranked)
    yield from singly


def _closings_that_hold_up(shop: Shop, plan: Schedule, troubled: Sequence[JobTime]) -> dict[str, Counter[Span]]:
    """Returns, by resource, how many jobs wait through each stretch of overtime that it could work."""
    entries, ready, found = {entry.task: entry for entry in plan}, {t.job: t.entered for t in troubled}, {}
    for task, (job, _) in shop.tasks.items():
        if job.name in ready and (entry := entries.get(task)):
            for name in _resources_of(shop, entry):
                evenings = list(_evenings(shop.calendars[name], max(shop.now, ready[job.name]), entry.end))
                found.setdefault(name, Counter()).update(evenings)
            ready[job.name] = entry.end
    return {name: evenings for name, evenings in found.items() if evenings}


def _resources_of(shop: Shop, entry: Entry) -> list[str]:
    names = map(shop.group, (entry.agent, entry.resource))
    return [name for name in names if name in shop.calendars and shop.calendars[name].period]


def _evenings(calendar: Calendar, start: float, end: float) -> Iterator[Span]:
    """Yields the first hours after each shift that ends between two times. A shift's own break counts too."""
    usual = replace(calendar, closures=()) if calendar.closures else calendar
    longest = _SHARE_OF_A_SHIFT * fmean(stop - begin for begin, stop in calendar.shifts)
    for closing, opening in islice(usual.closed(start - calendar.period, end), 1, None):
        evening = closing, min(closing + longest, usual.next_open(opening))
        shut = any(begin <= closing + TOLERANCE and evening[1] <= stop for begin, stop in calendar.closures)
        if closing >= start - TOLERANCE and not shut:
            yield evening


def _with_overtime(shop: Shop, held_up: dict[str, Counter[Span]], names: list[str]) -> Remedy:
    say, counts = terms(shop), sum((held_up[name] for name in names), Counter())
    spans = sorted(sorted(counts, key=lambda span: (-counts[span], span))[:_MOST_EVENINGS])
    calendars = {
        name: replace(shop.calendars[name], overtime=(*shop.calendars[name].overtime, *spans)) for name in names
    }
    hours = "; ".join(f"from {say.time(start)} to {say.time(end)}" for start, end in spans)
    changed = replace(shop, calendars=shop.calendars | calendars)
    return Remedy(f"Overtime on {listing(names, len(names))} {hours}", names[0] if len(names) == 1 else "", changed)
