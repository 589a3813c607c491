"""Small logs in which no other rule gains anything, and in some no more staff does. They use nothing of simsched."""

import numpy as np
import pandas

MONDAY = pandas.Timestamp("2025-01-06")


def served(ready, work):
    """The starts at one desk that serves in order of readiness."""
    start, free = np.zeros(len(ready)), 0.0
    for case in np.argsort(ready):
        start[case] = max(free, ready[case])
        free = start[case] + work[case]
    return start


def _log(rng, steps, arrival):
    """The columns a, b and c are noise, so a rule that goes by one of them gains nothing in the long run."""
    known = {"case": np.arange(len(arrival)), "arrival": arrival} | {name: rng.random(len(arrival)) for name in "abc"}
    log = pandas.concat(pandas.DataFrame(known | {"resource": desk, "start": a, "end": b}) for desk, a, b in steps)
    for name in ("arrival", "start", "end"):
        log[name] = MONDAY + pandas.to_timedelta((3600 * log[name]).round(), "s")
    return log


def one_queue(seed, scatter, cases=120):
    """A desk at 90% load. `scatter` is the deviation of the logarithm of the work. More staff truly helps here."""
    rng = np.random.default_rng(seed)
    arrival, work = rng.exponential(1, cases).cumsum(), 0.9 * rng.lognormal(-(scatter**2) / 2, scatter, cases)
    start = served(arrival, work)
    return _log(rng, [("Desk", start, start + work)], arrival)


def outside_delays(seed, work, cases=60, first_load=0.0):
    """Before each of two desks a case is away for about half a day. The work there is too short to make a queue.

    With `first_load`, the case first queues at a real bottleneck.
    """
    rng = np.random.default_rng(seed)
    ready = arrival = rng.exponential(1, cases).cumsum()
    steps = []
    if first_load:
        start = served(arrival, hours := first_load * rng.uniform(0.5, 1.5, cases))
        steps.append(("Press", start, ready := start + hours))
    for desk in ("Desk 1", "Desk 2"):
        start = served(ready + rng.exponential(12, cases), np.full(cases, work))
        steps.append((desk, start, ready := start + work))
    return _log(rng, steps, arrival)


# For each kind of log: how to make one from a seed, and whether more staff is a placebo too.
PLACEBOS = {
    "equal work": (lambda seed: one_queue(seed, 0.0), False),
    "scattered work": (lambda seed: one_queue(seed, 0.6), False),
    "skewed work": (lambda seed: one_queue(seed, 1.5), False),
    "work that takes no time": (lambda seed: outside_delays(seed, 0.0), True),
    "outside delays": (lambda seed: outside_delays(seed, 0.02), True),
}
