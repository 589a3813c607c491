"""Stretches of a log's time, each a problem of its own."""

from msgspec.structs import replace

from .problem import Log

_LEAST_CASES = 5


def from_time(log: Log, since: int) -> Log:
    """All goes as recorded until then, so that a policy takes over the real queues, and later cases are measured."""
    return replace(log, since=since)


def periods(log: Log, count: int) -> list[Log]:
    """Each measures equally many cases, among those that came before and after and so compete with them."""
    arrivals = sorted(case.arrival for case in log.cases if log.measures(case))
    count = min(count, len(arrivals) // _LEAST_CASES)
    edges = sorted({arrivals[len(arrivals) * part // count] for part in range(count)})
    ends = [max((op.end for op in case.operations), default=case.arrival) for case in log.cases]
    found: list[Log] = []
    for since, until in zip(edges, [*edges[1:], arrivals[-1] + 1] if edges else []):
        first = 2 * since - until
        last = max(end for case, end in zip(log.cases, ends) if since <= case.arrival < until)
        cases = tuple(case for case, end in zip(log.cases, ends) if end >= first and case.arrival <= max(last, until))
        found.append(replace(log, name=f"{log.name}, period {len(found) + 1}", since=since, until=until, cases=cases))
    return found if len(found) > 1 else []
