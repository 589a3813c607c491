"""Which episodes the search may see, and which are kept out of it to judge the result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from random import Random
from typing import Any, NamedTuple

import numpy as np

from simsched.core import registry
from simsched.core.decision import Answer, Decision
from simsched.core.errors import SimschedError
from simsched.running.cases import Case, Settings, Sources, gather, is_own_model
from simsched.running.sources import Source

_ENOUGH_PROBLEMS = 6
_LEAST_HELD_OUT, _FEW_HELD_OUT = 2, 5
_PERIODS = 24
_FIRST_SEED, _SEEDS_APART = 1_000_000, 10_000_019  # far from the seeds that users compare on, and within 31 bits


class Draw(NamedTuple):
    """One episode. A generated problem is made where it is needed, which is quicker than sending it there."""

    origin: Source | Callable[[int], Source]
    seed: int

    def source(self) -> Source:
        return self.origin(self.seed) if callable(self.origin) else self.origin

    def case(self) -> Case:
        return Case(self.source(), self.seed)


@dataclass(frozen=True)
class Split:
    """The search has the even seeds, and the judging has the odd ones."""

    searched: Sequence[Any]  # the origins of draws, as is the next
    held_out: Sequence[Any]
    endless: bool  # whether each seed gives a new episode
    unseen: str  # what the held-out episodes are, in words
    seed: int

    def for_search(self, wanted: int) -> list[Draw]:
        return list(map(self.draw, self.numbers(wanted, range(100))))

    def numbers(self, wanted: int, among: range, round_: int = 0) -> list[int]:
        """Of some of those episodes, or of any where they are only so many."""
        numbers = among if self.endless else range(len(self.searched))
        return Random(f"{self.seed} {round_}").sample(numbers, min(wanted, len(numbers)))

    def draw(self, number: int) -> Draw:
        return Draw(self.searched[number % len(self.searched)], self._seed(number))

    def for_judging(self) -> Iterator[Draw]:
        for n in count() if self.endless else range(len(self.held_out)):
            yield Draw(self.held_out[n % len(self.held_out)], self._seed(n) + 1)

    def _seed(self, number: int) -> int:
        return 2 * (_FIRST_SEED + self.seed * _SEEDS_APART % 2**29 + number)


def split(problems: Sources, seed: int, settings: Settings, maximize: bool, objective: str | None) -> Split:
    listed: list[Any] = [problems] if isinstance(problems, str) or not hasattr(problems, "__iter__") else list(problems)  # type: ignore[arg-type]
    if listed and all(isinstance(one, str) and one in registry.domains() for one in listed):
        gather(listed, 1, seed, settings, maximize, objective)
        makers = [partial(_generated, name, settings, objective) for name in listed]
        return Split(makers, makers, True, "new episodes", seed)
    own = any(map(is_own_model, listed))
    sources = [case.source for case in gather(listed, 1 if own else None, seed, settings, maximize, objective)]
    if own:
        return Split(sources, sources, True, "new episodes", seed)
    if len(sources) < _ENOUGH_PROBLEMS:
        cut = [source.periods(-(-_PERIODS // len(sources))) for source in sources]
        later = [period for own in cut for period in own[_searched_count(len(own)) :]]
        if all(cut) and len(later) >= _LEAST_HELD_OUT:
            earlier = [period for own in cut for period in own[: _searched_count(len(own))]]
            return Split(earlier, later, False, "later periods", seed)
        if all(map(_has_chance, sources)):
            return Split(sources, sources, True, "new episodes", seed)
    if len(sources) <= _LEAST_HELD_OUT:
        raise SimschedError(
            f"{sources[0].problem.name} gives the same episode on every seed and is too short to cut into periods, so "
            "nothing could be kept out of the search to judge it. Give several problems, a domain's name, a longer "
            "log, or chance such as --set duration_spread=0.1. For the best plan for one problem, use `optimize`."
        )
    spared = max(round(len(sources) / 3), min(_FEW_HELD_OUT, len(sources) // 2), _LEAST_HELD_OUT)
    # Evenly spaced, since files in order of name often go from small to large.
    held = np.linspace(0, len(sources) - 1, spared).round().astype(int).tolist()
    rest = [source for place, source in enumerate(sources) if place not in held]
    return Split(rest, [sources[place] for place in held], False, "problems", seed)


def _searched_count(periods: int) -> int:
    return max(1, periods * 3 // 5)


def _generated(domain: str, settings: Settings, objective: str | None, seed: int) -> Source:
    return next(iter(gather(domain, 1, seed, settings, objective=objective))).source


def _has_chance(source: Source) -> bool:
    first, second = (source.play(_first_feasible, "a trial", seed).schedule for seed in range(2))
    return first != second


def _first_feasible(decision: Decision) -> Answer:
    return next(iter(decision.feasible_candidates), None)
