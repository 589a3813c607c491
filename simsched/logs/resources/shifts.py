"""Weekly working hours, from when work was begun and when it was left to wait.

A stretch of the day or the week is closed if nothing ever begins in it, though work waited there too often for that to
be chance. Where nothing ever waited, the log cannot tell, and the time counts as open. Times are minutes from Monday.
"""

import math
from collections.abc import Iterator

import numpy as np

DAY, WEEK = 24 * 60, 7 * 24 * 60
_SHORTEST = {DAY: 15, WEEK: 120}  # the shortest closed stretch: of every day, and of one day alone
_NIGHTS = {DAY: 120, WEEK: 12 * 60}  # the shortest quiet stretch that can show whether work pauses
_PAUSED_OFTEN = 0.1  # work pauses if it lasts through this share of those quiet stretches
_SLIVER, _FEW = 30, 0.1  # a shift of fewer minutes than this, with under this share of the events, is overtime
_STRAY = 0.15  # an hour or a weekday with under this share of the usual starts may be overtime
_SURPRISE = 3.0  # a gap must be e**3, or 20, times less likely than the longest gap that chance would give
_OCCASIONS = 4  # work must have been left waiting this often, where that alone is to show a break
_BURST = 30  # events within one such stretch of minutes count as a single piece of evidence
_ROUND = (60, 30, 15, 5)  # shifts begin and end at round times, the roundest first
_MOST_ROUNDING = 30  # a closing time may be this far past the first sign of closing, to be round
_UNCERTAIN = 120  # if the closing time is open by more than this, it is placed in the later half


def closed_minutes(events: np.ndarray, waiting: np.ndarray, busy: float = 0.0) -> np.ndarray:
    """Whether each minute of the week is closed.

    `events` are the moments at which work began. `waiting` has the spans in which work could have begun and did not,
    and `busy` is the total time worked.
    """
    evidence, occasions = folded(waiting), np.bincount(_whole(waiting)[:, 0] % WEEK, minlength=WEEK)
    closed = np.zeros(WEEK, bool)
    if not len(events):
        return closed
    events = _without_strays(events, evidence)
    needed = math.log(len(events)) + _SURPRISE
    bursts = len(np.unique(events // _BURST))
    # Each pass explains some of the waiting, and makes what is left more telling.
    for period in (DAY, WEEK) * 2:
        left, begun, seen = (_sums(counts, period) for counts in (evidence * ~closed, occasions * ~closed, evidence))
        if not left[period]:
            break
        moments = np.unique(events % period)
        ends = np.append(moments[1:], moments[0] + period)
        first, last = np.ceil(moments).astype(int), np.floor(ends).astype(int)
        # How surprising each gap between events is: by the time that work waited in it, and by how often it did.
        by_time = (left[last] - left[first]) * bursts / (left[period] + busy)
        often = begun[last] - begun[first]
        by_occasions = often * (often >= _OCCASIONS) * math.log(len(events) / max(begun[period], 1))
        found = np.flatnonzero((np.maximum(by_time, by_occasions) > needed) & (ends - moments >= _SHORTEST[period]))
        daily = closed.reshape(7, DAY).sum(axis=0) == 7
        spacing = (DAY - daily.sum()) / len(events) * period / DAY
        for gap in found.tolist():
            shown = first[gap] + np.flatnonzero(np.diff(seen[first[gap] : last[gap] + 1]))
            closing = _edge(math.floor(moments[gap]) + 1, shown[0], spacing, daily)
            opening = -_edge(-last[gap], -shown[-1] - 1, 0 if ends[gap] % _ROUND[-1] == 0 else spacing, daily[::-1])
            closed.reshape(-1, period)[:, np.arange(closing, opening) % period] = True
    return _with_unused_shifts_closed(closed, events)


def _whole(stretches: np.ndarray) -> np.ndarray:
    """The stretches cut down to whole minutes."""
    whole = np.column_stack([np.ceil(stretches[:, 0]), np.floor(stretches[:, 1])]).astype(np.int64)
    return whole[whole[:, 0] < whole[:, 1]]


def folded(stretches: np.ndarray) -> np.ndarray:
    """How many of the stretches cover each minute of the week."""
    first, last = _whole(stretches).T
    changes = np.bincount(first % WEEK, minlength=WEEK) - np.bincount(last % WEEK, minlength=WEEK)
    return changes.cumsum() + (last // WEEK - first // WEEK).sum()


def _sums(counts: np.ndarray, period: int) -> np.ndarray:
    """Running sums of the counts by minute of the period. They cover two periods, since a gap may cross the end."""
    return np.append(0, np.tile(counts.reshape(-1, period).sum(axis=0), 2).cumsum())


def _without_strays(events: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """Leaves out hours and weekdays in which little begins, though much waits."""
    kept = np.ones(len(events), bool)
    for period, width in ((DAY, 60), (WEEK, DAY)):
        bins = (events % period // width).astype(int)
        counts = np.bincount(bins, minlength=period // width)
        waited = evidence.reshape(-1, period // width, width).sum(axis=(0, 2))
        rare = (counts < _STRAY * counts[bins].mean()) & (counts * waited.sum() < 2 * _STRAY * len(events) * waited)
        kept &= ~rare[bins]
    return events[kept] if kept.any() else events


def _edge(earliest: int, latest: int, spacing: float, daily: np.ndarray) -> int:
    """The closing time, between the last event (`earliest`) and the first sign of closing (`latest`).

    It may be later still if events are far apart (`spacing`). It is the closing time of the other days if that fits
    (`daily` marks the minutes that are closed every day), and otherwise the roundest time. With all times negated, this
    gives the opening time.
    """
    minutes = np.arange(earliest, max(latest, earliest + int(2 * _SURPRISE * spacing)) + 1)
    if (usual := daily[minutes % DAY]).any():
        return int(minutes[usual.argmax()])
    latest = max(latest, earliest + int(min(2 * spacing, _MOST_ROUNDING)))
    if latest - earliest > _UNCERTAIN:  # work may simply have run out, so closing early would strand what comes later
        earliest = (earliest + latest) // 2
    rounded_up = [-(-earliest // step) * step for step in _ROUND]
    return next((time for time in rounded_up if time <= latest), rounded_up[-1])


def _with_unused_shifts_closed(closed: np.ndarray, events: np.ndarray) -> np.ndarray:
    """Closes shifts in which next to nothing ever began, such as a Saturday for which no work was ever left over."""
    used, rate = np.bincount(events.astype(int) % WEEK, minlength=WEEK), len(events) / max((~closed).sum(), 1)
    for start, end in list(runs(~closed)) if closed.any() else ():
        minutes = np.arange(start, end) % WEEK
        if len(minutes) < _SLIVER:
            closed[minutes] = used[minutes].sum() < _FEW * len(events)
        elif np.ptp(events) >= 2 * WEEK:
            closed[minutes] = not used[minutes].any() and rate * len(minutes) > 2 * _SURPRISE
    return closed


def runs(minutes: np.ndarray) -> Iterator[tuple[int, int]]:
    """The marked stretches of the week, as first and last minute. The last may run on into the next week."""
    found = np.flatnonzero(np.diff(minutes, prepend=False, append=False)).reshape(-1, 2).tolist()
    if len(found) > 1 and minutes[0] and minutes[-1]:
        found[-1][1] += found.pop(0)[1]
    return ((start, end) for start, end in found)


def pauses(work: np.ndarray) -> bool:
    """Whether work in hand is laid down at closing time, and taken up again, rather than finished.

    If so, the work often lasts through the longest stretch of the day or the week in which nothing ever begins or ends.
    """
    work = work[np.argsort(work[:, 0])]
    reach = np.maximum.accumulate(work[:, 1])
    for period, shortest in _NIGHTS.items():
        moments = np.unique(work % period)
        lengths = np.diff(moments, append=moments[0] + period)
        begins = moments[lengths.argmax()] + period * np.arange(work.min() // period, work.max() // period + 1)
        middles = begins[(begins >= work.min()) & (begins < work.max())] + lengths.max() / 2
        if lengths.max() >= shortest and lengths.max() * len(moments) > period * (math.log(len(moments)) + _SURPRISE):
            through = int((reach[np.searchsorted(work[:, 0], middles) - 1] > middles).sum())
            return through >= max(2, _PAUSED_OFTEN * len(middles))
    return False
