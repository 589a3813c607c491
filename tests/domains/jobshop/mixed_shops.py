"""Small random shops that mix every constraint and objective, and their optima by brute force."""

import math
import random
from itertools import product

from simsched import SimschedError
from simsched.core.calendar import Calendar
from simsched.core.schedule import Entry
from simsched.domains.jobshop import Job, Operation, Setup, Shop
from simsched.domains.jobshop.checker import check
from simsched.domains.jobshop.problem import OBJECTIVES

MACHINES, OPERATORS, FAMILIES = ("Lathe", "Mill", "Saw"), ("Setter", "Welder"), ("red", "blue", "grey")


def mixed_shop(seed, jobs=3, operations=5, unit=1.0):
    """Each constraint is in about a third of the shops. All times are whole multiples of `unit`."""
    rng = random.Random(seed)
    while True:
        try:
            return _drawn(rng, f"mixed-{seed}", jobs, operations, unit)
        except SimschedError:  # such as a start fixed in closed time
            continue


def weighted_sum(seed):
    """An objective of two to four metrics."""
    rng = random.Random(seed)
    return "+".join(f"{rng.choice([0.5, 1, 2, 3, 10])}*{name}" for name in rng.sample(OBJECTIVES, rng.randint(2, 4)))


def _drawn(rng, name, job_count, operation_count, unit):
    kinds = [
        "flexible",
        "none",
        "after",
        "lag",
        "operators",
        "setup",
        "changeovers",
        "pinned",
        "like",
        "calendars",
        "hard",
        "trimmed",
    ]
    has = {kind: rng.random() < (0.12 if kind in ("hard", "trimmed") else 0.35) for kind in kinds}
    machines = MACHINES[: rng.randint(2, 3)]

    def sometimes(kind):
        return has[kind] and rng.random() < 0.5

    def time(low, high):
        return rng.randint(low, high) * unit

    def operation(job, step):
        able = ["-"] if sometimes("none") and step else rng.sample(machines, 1 + sometimes("flexible"))
        pinned = not step and sometimes("pinned") and job < 2
        status = rng.choice(["fixed", "started"]) if pinned else ""
        return Operation(
            {machine: time(1, 7) for machine in able},
            family=rng.choice(FAMILIES),
            after=(rng.choice([f"J{job - 1}", f"J{job - 1}/0"]),) if job and not pinned and sometimes("after") else (),
            lag=time(1, 4) * sometimes("lag"),
            operators=tuple(rng.sample(OPERATORS, rng.randint(1, 2))) if sometimes("operators") else (),
            setup=time(1, 3) * (sometimes("setup") and able != ["-"]),
            start={"": None, "fixed": time(4, 12), "started": time(-3, 0)}[status],
            status=status,
        )

    def calendar():
        opening, closing = rng.randint(0, 3), rng.randint(6, 11)
        closures = ((start := time(0, 20), start + time(1, 6)),) * (rng.random() < 0.4)
        return Calendar(12 * unit, ((opening * unit, closing * unit),), closures)

    owners = [*range(job_count), *rng.choices(range(job_count), k=operation_count - job_count)]
    jobs = tuple(
        Job(
            f"J{job}",
            tuple(operation(job, step) for step in range(owners.count(job))),
            time(0, 4) * (rng.random() < 0.4),
            time(12, 40) if has["hard"] else time(-2, 18) if rng.random() < 0.9 else None,
            rng.choice([1, 2, 4, 0.5]),
        )
        for job in range(job_count)
    )
    families = sorted({operation.family for job in jobs for operation in job.operations})
    places = product(["", machines[0]], families, families) if has["changeovers"] else ()
    resources = (*machines, *OPERATORS * has["operators"])
    return Shop(
        name=name,
        machines=machines,
        jobs=jobs,
        setups=tuple(Setup(a, b, time(0, 5), on) for on, a, b in places if a != b and rng.random() < 0.7),
        hard_due_dates=has["hard"],
        objective=rng.choice(OBJECTIVES),
        operators=OPERATORS * has["operators"],
        capacities={resource: 2 for resource in resources if sometimes("like")},
        calendars={resource: calendar() for resource in resources if sometimes("calendars")},
        warm_up=int(has["trimmed"]),
    )


def brute_force(shop):
    """Tries every order and every mode, each operation at the first whole time at which the checker has no fault."""
    best, seen = math.inf, set()
    pending = [()]
    while pending:
        entries = pending.pop()
        done = {entry.task for entry in entries}
        if len(entries) == shop.operation_count:
            best = min(best, check(shop, entries).objective)
        for n, (job, step) in enumerate(shop.steps):
            before = [shop.steps[m] for m in (*shop.predecessors.get(n, ()), *[n - 1] * bool(step))]
            if f"{job.name}-{step}" in done or any(f"{other.name}-{place}" not in done for other, place in before):
                continue
            for mode in shop.modes(job.operations[step]):
                longer = _appended(shop, entries, job, step, mode)
                if longer and frozenset(longer) not in seen:
                    seen.add(frozenset(longer))
                    pending.append(longer)
    return best


def _appended(shop, entries, job, step, mode):
    operation = job.operations[step]
    rivals = [e for e in entries if e.agent == mode.machine != "-" or e.resource == mode.operator != ""]
    first = int(max([-9, *(entry.end for entry in entries if entry in rivals or entry.job == job.name)]))
    for start in [operation.start] * (operation.start >= first) if operation.status else range(max(0, first), 200):
        end = mode.calendar.finish(start, mode.duration)
        longer = (*entries, Entry(f"{job.name}-{step}", job.name, mode.machine, mode.operator, start, end))
        faults = {violation.kind for violation in check(shop, longer).violations}
        if not faults or "deadline" in faults:
            return None if faults else longer
    return None
