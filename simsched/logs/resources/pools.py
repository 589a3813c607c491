"""Which resources serve one queue.

Resources that share a queue do the same work, and none stands idle while a case waits for another. A resource was
evidently idle and on duty if it started a case the moment that the case was ready, so those moments are the test.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile

import numpy as np

from simsched.logs import spans
from simsched.logs.problem import TICKS_IN_A_SECOND, Case, Operation, Resource

# Lengths of time, as multiples of the resource's median duration.
_AT_ONCE = 0.1  # a case that waits no longer than this was started at once
_STRAIGHT_AFTER = 0.5  # a start this soon after the resource's last end follows straight on
_BREAK = 3.0  # in a log without dates, a resource that is idle for longer is off duty
# Shares of `_AT_ONCE`.
_ALL_BUT_EXACTLY, _THE_SAME_MOMENT = 0.1, 0.02

_MINUTE, _DAY = 60 * TICKS_IN_A_SECOND, 24 * 60
_OFF_DUTY = 180 * _MINUTE  # in a log with dates, a resource that is idle for longer is off duty
_PROMPT = 0.7  # a resource works its queue off if this share of its starts on duty follow an arrival or an end
_EXACT = 0.97  # or if this share of all its starts follow an arrival, an end or an opening all but exactly
_FEWEST_AT_OPENING, _SHARE_AT_OPENING = 4, 0.01  # of the waits must end in one minute of the day, for an opening
_FEW = 0.1  # resources share a queue if cases wait beside an idle one at most this share as often as by chance
_LEAST_EVIDENCE = 3.0  # and chance would have shown this many such waits
_LOADED = 0.15  # a resource's work explains its queue if it is busy for this share of the time that cases wait
_MOST_TRIED = 30  # pools that a resource is tried in, and members that it is compared with, which keeps time linear
_NEVER = 3.0  # a member does not do an activity if it did none, where its share would have been this many


@dataclass(eq=False)
class _Server:
    """A resource that works its queue off promptly, so that its idle moments are evidence."""

    name: str
    activities: np.ndarray  # of each operation that it took from a queue
    waits: np.ndarray  # the span for which each of those waited
    starts: np.ndarray
    idle_starts: np.ndarray  # the starts at which it had evidently been idle and on duty
    kinds: set[str]  # its distinct activities
    cases: set[str]
    loaded: bool  # its own work explains its queue


def infer_pools(cases: Sequence[Case], dated: bool) -> tuple[Resource, ...]:
    """Every resource that the cases name, with its pool and the activities of that pool that it does not do."""
    work: dict[str, list[tuple[str, Operation]]] = defaultdict(list)
    for case in cases:
        for operation in (*case.operations, *case.unserved):
            if operation.resource:
                work[operation.resource] += [(case.name, operation)] * bool(operation.rows)
    openings = _openings(cases) if dated else None
    servers = (_server(name, work[name], openings) for name in sorted(work, key=lambda name: (-len(work[name]), name)))
    groups = _grouped(filter(None, servers))
    done = {name: Counter(op.activity for _, op in own if op.ready is not None) for name, own in work.items()}
    resources = {name: Resource(name, name) for name in sorted(work)}
    taken = set(work)
    for group in (sorted(member.name for member in group) for group in groups if len(group) > 1):
        activities = sum((done[name] for name in group), Counter())
        taken.add(pool := _pool_name(group, activities, taken))
        resources |= {name: Resource(name, pool, _barred(done[name], activities)) for name in group}
    return tuple(resources.values())


def _grouped(servers: Iterable[_Server]) -> list[list[_Server]]:
    """Takes the servers one by one. Each is merged with all the groups so far whose queue it evidently shares."""
    groups: dict[int, list[_Server]] = {}
    doing: dict[str, dict[int, None]] = defaultdict(dict)  # by activity, the groups that do it, the oldest first
    for number, server in enumerate(servers):
        near = sorted({group for kind in server.kinds for group in islice(doing[kind], 2 * _MOST_TRIED)})
        kin = (at for at in near if any(_same_work(server, other) for other in groups[at][:_MOST_TRIED]))
        members = []
        for at in [at for at in islice(kin, _MOST_TRIED) if _share_a_queue(server, groups[at])]:
            members += (joined := groups.pop(at))
            for kind in _kinds(joined):
                del doing[kind][at]
        groups[number] = [*members, server]
        for kind in _kinds(groups[number]):
            doing[kind][number] = None
    return list(groups.values())


def _kinds(group: list[_Server]) -> set[str]:
    return {kind for member in group[:_MOST_TRIED] for kind in member.kinds}


def _openings(cases: Sequence[Case]) -> list[int]:
    """The minutes of the day at which many waits end, as they do when a shift begins or a break is over."""
    ended = (op.start for case in cases for op in case.operations if op.ready is not None and op.ready < op.start)
    minutes = Counter(start // _MINUTE % _DAY for start in ended)
    return [
        minute
        for minute, count in minutes.items()
        if count >= max(_FEWEST_AT_OPENING, _SHARE_AT_OPENING * minutes.total())
    ]


def _server(name: str, work: list[tuple[str, Operation]], openings: list[int] | None) -> _Server | None:
    """The resource as a server, or None if it does not work its queue off promptly."""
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
    on_the_dot = (np.minimum(start - ready, idle) <= _ALL_BUT_EXACTLY * slack) | opening
    exact = on_the_dot.mean() >= _EXACT and (start > ready + slack).any()
    if not exact and not ((straight_after & (start > ready)).any() and prompt[prompt | there].mean() >= _PROMPT):
        return None
    # A case may be ready just before a shift begins, and then others have waited though nobody was idle.
    found_idle = at_once & ~straight_after & ~opening & (there | (start - ready <= _THE_SAME_MOMENT * slack))
    waits = np.column_stack([ready + slack, np.maximum(start - slack, ready + slack)])
    activities = np.array([operation.activity for operation in queued], object)
    cases = {case for case, _ in work}
    waiting, busy = (spans.covered(np.column_stack(pair)) for pair in ((ready, start), (start, end)))
    loaded = exact or spans.length(spans.both(waiting, busy)) >= _LOADED * spans.length(waiting)
    return _Server(name, activities, waits, start, start[found_idle], set(activities), cases, loaded)


def _same_work(one: _Server, other: _Server) -> bool:
    if one.kinds == other.kinds == {""}:
        # The log names no activities. If two resources do the same work, a case seldom visits both.
        return 2 * len(one.cases & other.cases) <= min(len(one.cases), len(other.cases))
    return not one.kinds.isdisjoint(other.kinds)


def _share_a_queue(server: _Server, group: list[_Server]) -> bool:
    # The server is tested against the latest members too, so that a large pool is not judged by its busiest alone.
    asked = group[:_MOST_TRIED] + group[_MOST_TRIED:][-_MOST_TRIED:]
    tests = [_waits_beside(server, asked), *(_waits_beside(member, [server]) for member in group[:_MOST_TRIED])]
    seen, by_chance = np.sum(tests, axis=0)
    if seen > _FEW * by_chance:
        return False
    # Resources that are never idle give no evidence. If they do the same work, they most likely share it.
    alike = server.kinds != {""} or stem([server.name, group[0].name]) or by_chance >= _LEAST_EVIDENCE / 2
    return bool(by_chance >= _LEAST_EVIDENCE or (alike and any(_twins(server, other) for other in group[:_MOST_TRIED])))


def _twins(one: _Server, other: _Server) -> bool:
    """Whether both are busy, and most of the work of each is of a kind that the other does too."""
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
    """The activities of its pool that a member evidently does not do."""
    share = own.total() / pool.total()
    return tuple(sorted(name for name, count in pool.items() if name not in own and count * share >= _NEVER))


def stem(names: Sequence[str]) -> str:
    """The words that the names begin with, without numbers: `Weld` for Weld 1 and Weld 2."""
    shared = "".join(letters[0] for letters in takewhile(lambda letters: len(set(letters)) == 1, zip(*names)))
    whole_word = any(name[len(shared) : len(shared) + 1].isalpha() for name in names) and shared[-1:].isalpha()
    return re.sub(r"[\W\d_]+$", "", re.sub(r"[^\W\d_]+$", "", shared) if whole_word else shared)


def _pool_name(members: Sequence[str], activities: Counter[str], taken: Collection[str]) -> str:
    names = [stem(members), *(activities if len(activities) == 1 else ()), f"{members[0]} and others"]
    return next((name for name in names if name and name not in taken), " + ".join(members))
