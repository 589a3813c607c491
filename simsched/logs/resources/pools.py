"""Which resources serve one queue.

Resources that share a queue do the same work, and none stands idle while a case waits for another. A resource was
evidently idle and on duty if it started a case the moment that the case was ready, so those moments are the test.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from simsched.logs import spans
from simsched.logs.problem import TICKS_IN_A_SECOND, Case, Operation, Resource

_AT_ONCE, _STRAIGHT_AFTER, _BREAK = 0.1, 0.5, 3.0  # times the resource's median duration
_PROMPT = 0.7  # the share of its starts, but for those after a break, that must follow an arrival or an end
_EXACT = 0.97  # or this share must follow one of those, or an opening, all but exactly
_MINUTE, _DAY = 60 * TICKS_IN_A_SECOND, 24 * 60
_OFF_DUTY = 180 * _MINUTE
_FEW = 0.1  # of the waits beside an idle resource that queues of their own would show
_LEAST_EVIDENCE = 3.0  # such waits
_LOADED = 0.15  # the share of its queue's time that a resource must be seen at work, for its work to explain the queue
_MOST_TRIED = 30  # pools for each resource to join, and members asked of each
_NEVER = 3.0  # a resource does not do an activity if it did none where its share would have been this many


@dataclass(eq=False)
class _Server:
    name: str
    activities: np.ndarray
    waits: np.ndarray
    starts: np.ndarray
    idle_starts: np.ndarray
    kinds: set[str]
    cases: set[str]
    loaded: bool  # its own work explains its queue


def infer_pools(cases: Sequence[Case], dated: bool) -> tuple[Resource, ...]:
    work: dict[str, list[tuple[str, Operation]]] = defaultdict(list)
    for case in cases:
        for operation in (*case.operations, *case.unserved):
            if operation.resource:
                work[operation.resource] += [(case.name, operation)] * bool(operation.rows)
    openings = _openings(cases) if dated else None
    servers = (_server(name, work[name], openings) for name in sorted(work, key=lambda name: (-len(work[name]), name)))
    groups: list[list[_Server]] = []
    for server in filter(None, servers):
        kin = [group for group in groups if any(_same_work(server, other) for other in group[:_MOST_TRIED])]
        joined = [group for group in kin[:_MOST_TRIED] if _share_a_queue(server, group)]
        groups = [group for group in groups if group not in joined]
        groups.append([*(member for group in joined for member in group), server])
    done = {name: Counter(op.activity for _, op in own if op.ready is not None) for name, own in work.items()}
    resources = {name: Resource(name, name) for name in sorted(work)}
    taken = set(work)
    for group in (sorted(member.name for member in group) for group in groups if len(group) > 1):
        activities = sum((done[name] for name in group), Counter())
        taken.add(pool := _pool_name(group, activities, taken))
        resources |= {name: Resource(name, pool, _barred(done[name], activities)) for name in group}
    return tuple(resources.values())


def _openings(cases: Sequence[Case]) -> list[int]:
    """The minutes of the day at which many waits end, as they do when a shift begins or a break is over."""
    ended = (op.start for case in cases for op in case.operations if op.ready is not None and op.ready < op.start)
    minutes = Counter(start // _MINUTE % _DAY for start in ended)
    return [minute for minute, count in minutes.items() if count >= max(4, minutes.total() / 100)]


def _server(name: str, work: list[tuple[str, Operation]], openings: list[int] | None) -> _Server | None:
    """None unless it evidently works its queue off, since otherwise its idle time tells nothing."""
    queued = [operation for _, operation in work if operation.ready is not None]
    if len(queued) < 2:
        return None
    ready, start, end = np.array([(op.ready, op.start, op.end) for op in queued]).T
    usual = max(float(np.median(end - start)), 1.0)
    slack = int(_AT_ONCE * usual)
    ends = np.sort([-np.inf, *(operation.end for _, operation in work if operation.end > operation.start)])
    last = np.searchsorted(ends, start + slack, "right") - 1
    idle = start - ends[last - ((ends[last] == end) & (end > start))]
    at_once, straight_after = start - ready <= slack, idle <= _STRAIGHT_AFTER * usual
    prompt = at_once | straight_after
    opening = np.isin(start // _MINUTE % _DAY, openings or [])
    there = ~opening & (idle <= (_BREAK * usual if openings is None else _OFF_DUTY))
    exact = ((np.minimum(start - ready, idle) <= slack / 10) | opening).mean() >= _EXACT and (
        start > ready + slack
    ).any()
    if not exact and not ((straight_after & (start > ready)).any() and prompt[prompt | there].mean() >= _PROMPT):
        return None
    # A case may be ready just before a shift begins, and then others have waited though nobody was idle.
    found_idle = at_once & ~straight_after & ~opening & (there | (start - ready <= slack / 50))
    waits = np.column_stack([ready + slack, np.maximum(start - slack, ready + slack)])
    activities = np.array([operation.activity for operation in queued], object)
    cases = {case for case, _ in work}
    waiting, busy = (spans.covered(np.column_stack(pair)) for pair in ((ready, start), (start, end)))
    loaded = exact or spans.length(spans.both(waiting, busy)) >= _LOADED * spans.length(waiting)
    return _Server(name, activities, waits, start, start[found_idle], set(activities), cases, loaded)


def _same_work(one: _Server, other: _Server) -> bool:
    if one.kinds == other.kinds == {""}:  # then a case goes to one or the other, and seldom to both
        return 2 * len(one.cases & other.cases) <= min(len(one.cases), len(other.cases))
    return not one.kinds.isdisjoint(other.kinds)


def _share_a_queue(server: _Server, group: list[_Server]) -> bool:
    tests = [_waits_beside(server, group), *(_waits_beside(member, [server]) for member in group[:_MOST_TRIED])]
    seen, by_chance = np.sum(tests, axis=0)
    if seen > _FEW * by_chance:
        return False
    # Resources that are never idle give no evidence. If they do the same work, they most likely share it.
    alike = server.kinds != {""} or stem([server.name, group[0].name]) or by_chance >= _LEAST_EVIDENCE / 2
    return bool(by_chance >= _LEAST_EVIDENCE or (alike and any(_twins(server, other) for other in group[:_MOST_TRIED])))


def _twins(one: _Server, other: _Server) -> bool:
    return one.loaded and other.loaded and min(_among(one, other.kinds).mean(), _among(other, one.kinds).mean()) > 0.5


def _waits_beside(server: _Server, others: Iterable[_Server]) -> tuple[float, float]:
    """How often a case waited for the others while this one was idle, and how often it would by chance."""
    same = (one.waits if one.kinds <= server.kinds else one.waits[_among(one, server.kinds)] for one in others)
    waiting = spans.either(*same)
    by_chance = spans.holds(waiting, server.starts).mean() * len(server.idle_starts)
    return float(spans.holds(waiting, server.idle_starts).sum()), float(by_chance)


def _among(server: _Server, activities: set[str]) -> np.ndarray:
    return np.array([activity in activities for activity in server.activities], bool)


def _barred(own: Counter[str], pool: Counter[str]) -> tuple[str, ...]:
    share = own.total() / pool.total()
    return tuple(sorted(name for name, count in pool.items() if name not in own and count * share >= _NEVER))


def stem(names: Sequence[str]) -> str:
    """`Weld` for Weld 1 and Weld 2."""
    shared = "".join(letters[0] for letters in takewhile(lambda letters: len(set(letters)) == 1, zip(*names)))
    whole_word = any(name[len(shared) : len(shared) + 1].isalpha() for name in names) and shared[-1:].isalpha()
    return re.sub(r"[\W\d_]+$", "", re.sub(r"[^\W\d_]+$", "", shared) if whole_word else shared)


def _pool_name(members: Sequence[str], activities: Counter[str], taken: Collection[str]) -> str:
    names = [stem(members), *(activities if len(activities) == 1 else ()), f"{members[0]} and others"]
    return next((name for name in names if name and name not in taken), " + ".join(members))
