"""Building a model's memory of names from demonstrations. Each episode is shown only what earlier ones did."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, is_text
from simsched.learning.model.memory import (
    Pairing,
    Rows,
    date_of,
    episodes_of,
    rows_of,
    task_and_agent,
    weekday_of,
)

from .recorded_plans import is_history

FEWEST_EPISODES = 3
_MOST_COLUMNS = 8
_HALF_LIVES = (None, 16.0, 4.0, 1.0)  # in periods; the first wins a tie
_JUDGED_SHARE = 0.25  # of the episodes, the latest, on which the speed of forgetting is chosen
_DOUBT = 0.2  # periods' worth of evidence for the neutral value
_RARE = 0.02  # keeps the logarithm of a pair that was never seen finite
_LEAST_LIFT, _SURE = 0.03, 4.0  # by which the chosen rows must stand above the others: as a share, and in errors
_LEAST_KEPT = 0.01  # smaller shares are left out of the model file
_RESCALE_AT = 1e100

Pair = tuple[str, str]


class _Period(NamedTuple):
    positions: np.ndarray  # of its rows among all demonstrations
    episode: Demonstrations
    rows: Rows
    weekday: str


class _Events(NamedTuple):
    """What one period adds to a tally."""

    weekday: str
    made: Counter[Pair]
    chances: Counter[Pair]  # to make each pair, under its `_chance_key`


class _Tally:
    """Counts that fade. In place of shrinking all old counts, each period counts for more than the last."""

    def __init__(self, pairing: Pairing) -> None:
        self._pairing, self._weight = pairing, 1.0
        self._made: dict[Pair, float] = defaultdict(float)
        self._chances: dict[Pair, float] = defaultdict(float)

    def add(self, events: _Events) -> None:
        self._weight *= 2 ** (1 / self._pairing.half_life) if self._pairing.half_life else 1
        for counts, new in ((self._made, events.made), (self._chances, events.chances)):
            for pair, count in new.items():
                counts[pair] += count * self._weight
        if self._weight > _RESCALE_AT:
            for counts in (self._made, self._chances):
                counts.update({pair: count / self._weight for pair, count in counts.items()})
            self._weight = 1.0

    def share(self, pair: Pair) -> float:
        doubt, chances = _DOUBT * self._weight, self._chances.get(_chance_key(self._pairing, pair), 0.0)
        return (self._made.get(pair, 0.0) + doubt * self._pairing.unknown) / (chances + doubt)

    def table(self) -> dict[str, dict[str, float]]:
        table: dict[str, dict[str, float]] = {}
        for first, second in self._chances if self._pairing.unknown else self._made:
            differs = abs((share := self.share((first, second))) - self._pairing.unknown) >= _LEAST_KEPT
            if differs and not (second and self._pairing.kind == "end"):
                table.setdefault(first, {})[second] = round(share, 3)
        return table


def _chance_key(pairing: Pairing, pair: Pair) -> Pair:
    """A product has a chance of only those machines that can make it. Any stop could follow any other."""
    return pair if pairing.unknown else (pair[0], "")


def with_remembered(demos: Demonstrations, ours: Collection[str]) -> tuple[dict[str, np.ndarray], tuple[Pairing, ...]]:
    """Returns the features of the pairings that recur, each from earlier episodes alone, and the memory of all.

    Args:
        demos: Recorded decisions, whose candidates are named as in "task by agent".
        ours: The features that domains compute. Only the user's own columns hold names.
    """
    if demos.episode_count < FEWEST_EPISODES or not task_and_agent(str(demos.candidates[0]))[1]:
        return {}, ()
    pairings = list(_possible(demos, ours))
    columns = list(dict.fromkeys(pairing.column for pairing in pairings))
    periods = [
        _Period(positions, episode, rows_of(episode, columns), weekday_of(str(episode.episodes[0])))
        for positions, episode in (episodes_of(demos, columns) if pairings else ())
    ]
    periods.sort(key=lambda period: str(date_of(str(period.episode.episodes[0]))))
    features, memory = {}, list[Pairing]()
    for pairing in pairings:
        events = [_events(pairing, period) for period in periods]
        pairing = max((replace(pairing, half_life=life) for life in _HALF_LIVES), key=lambda p: _foresight(p, events))
        values, shares = _in_turn(pairing, periods, events, len(demos.feasible))
        # The end of a route is the same for all candidates, and is wanted whenever the next stop is.
        wanted = any(one.kind == "next" for one in memory) if pairing.kind == "end" else _tells(demos, values)
        if wanted and pairing.feature not in demos.features:
            features[pairing.feature] = values
            memory.append(replace(pairing, shares=shares))
    return features, tuple(memory)


def _possible(demos: Demonstrations, ours: Collection[str]) -> Iterator[Pairing]:
    if is_history(demos):  # in a history, the stops recur by name
        yield from (Pairing(kind, weekly=weekly) for kind in ("next", "end", "agent") for weekly in (True, False))
    # A log's features already hold a running count of each of its columns, which needs no earlier episode.
    counted = any(name.startswith("favoured by ") for name in demos.features)
    own = (name for name, column in demos.features.items() if is_text(column) and name not in ours and not counted)
    for column in [name for name in own if not demos.is_context(name)][:_MOST_COLUMNS]:
        yield from (Pairing("agent", column), Pairing("next", column))


def _events(pairing: Pairing, period: _Period) -> _Events:
    rows, episode = period.rows, period.episode
    chosen = (episode.starts + episode.chosen)[episode.chosen != NOBODY].tolist()
    values, tasks = rows.values[pairing.column], rows.values[""]
    if pairing.kind == "agent":
        made = Counter((values[row], rows.agents[row]) for row in chosen)
    else:
        made = Counter((rows.last[pairing.column][row], values[row]) for row in chosen)
        made.update((value, "") for value in {rows.agents[row]: values[row] for row in chosen}.values())
    if pairing.unknown:
        return _Events(period.weekday, made, Counter(pair[1:] for pair in set(zip(tasks, values, rows.agents))))
    chances = Counter(_chance_key(pairing, pair) for pair in made.elements())
    if pairing.kind != "agent" and not pairing.column:
        chances["", ""] = 1  # a day has many first stops, and each may be first every day
    return _Events(period.weekday, made, chances)


def _foresight(pairing: Pairing, events: Sequence[_Events]) -> float:
    """Returns the log-likelihood of the latest periods' pairs, each period foretold from those before it."""
    tallies: dict[str, _Tally] = defaultdict(lambda: _Tally(pairing))
    total, judged_from = 0.0, len(events) - max(1, round(_JUDGED_SHARE * len(events)))
    for turn, period in enumerate(events):
        tally = tallies[period.weekday if pairing.weekly else ""]
        if turn >= judged_from:
            total += float(np.log([tally.share(pair) + _RARE for pair in period.made]) @ list(period.made.values()))
        tally.add(period)
    return round(total)  # a gain below one nat is no reason to forget


def _in_turn(
    pairing: Pairing, periods: Sequence[_Period], events: Sequence[_Events], row_count: int
) -> tuple[np.ndarray, dict[str, dict[str, dict[str, float]]]]:
    """Returns the feature for every row, and the shares after the last period."""
    values, tallies = np.zeros(row_count), defaultdict[str, _Tally](lambda: _Tally(pairing))
    for period, new in zip(periods, events):
        own = period.weekday if pairing.weekly else ""
        tally, pairs = tallies[own if own in tallies else ""], pairing.pairs(period.rows)
        shares = {pair: tally.share(pair) for pair in set(pairs)}
        values[period.positions] = [shares[pair] for pair in pairs]
        for day in {"", own}:
            tallies[day].add(new)
    return values.round(3), {day: tally.table() for day, tally in sorted(tallies.items())}


def _tells(demos: Demonstrations, values: np.ndarray) -> bool:
    """Whether the chosen candidates clearly have more of the feature than their rivals."""
    contested = (demos.chosen != NOBODY) & (demos.sizes > 1)
    means = np.add.reduceat(values, demos.starts) / demos.sizes
    lifts = (values[demos.starts + demos.chosen] - means)[contested]
    return len(lifts) > 1 and bool(lifts.mean() > max(_LEAST_LIFT, _SURE * lifts.std() / np.sqrt(len(lifts))))
