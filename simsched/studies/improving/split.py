"""Which episodes the search may see, and which are kept out of it to judge the result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from random import Random
from typing import NamedTuple

import numpy as np

from simsched.core import registry
from simsched.core.decision import Answer, Decision
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, warn
from simsched.data.problems import renamed
from simsched.running.cases import Case, Settings, Sources, as_list, fresh_problems, gather
from simsched.running.checkpoint import fingerprint
from simsched.running.own_models import OwnModel
from simsched.running.sources import Source, problem_source

_ENOUGH_PROBLEMS = 6  # to hold some out; fewer are cut into periods where they can be
_LEAST_HELD_OUT = 2  # an interval needs two
_FEW_HELD_OUT = 5  # with fewer, only a very large gain is clear; so up to half the problems go to reach it
_PERIODS = 24  # in all: about 14 to search on and 10 to judge on
_SEARCHED_PERIODS = 0.6  # the share that comes first
_FIRST_SEED, _SEEDS_APART = 1_000_000, 10_000_019  # far from the seeds that users compare on, and within 31 bits
_WATCHED_AMONG = 100  # the first episodes of the search, from which those to watch the start on are drawn
_SEEDS_PROBED = 30  # before a model is taken to ignore its seed; its chance may lie in rare events

Origin = Source | Callable[[int], Source]  # a source, or a function that generates one from a seed


class Draw(NamedTuple):
    """One episode. A generated problem is made in the process that needs it, which is quicker than sending it."""

    origin: Origin
    seed: int

    def source(self) -> Source:
        return self.origin(self.seed) if callable(self.origin) else self.origin

    def case(self) -> Case:
        return Case(self.source(), self.seed)


@dataclass(frozen=True)
class Split:
    """The episodes for the search, which have even seeds, and those for judging, which have odd ones.

    Attributes:
        searched: Where the search's episodes come from.
        held_out: Where the episodes for judging come from.
        endless: Whether each seed gives a new episode.
        unseen: What the held-out episodes are, in words.
        seed: The user's seed.
        wholes: The histories that were cut into periods, if any.
    """

    searched: Sequence[Origin]
    held_out: Sequence[Origin]
    endless: bool
    unseen: str
    seed: int
    wholes: Sequence[Source] = ()

    def for_search(self, wanted: int) -> list[Draw]:
        return list(map(self.draw, self.numbers(wanted, range(_WATCHED_AMONG))))

    def numbers(self, wanted: int, among: range, round_: int = 0) -> list[int]:
        """Draws the numbers of some of the search's episodes: from `among`, or from all if there are only so many."""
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
    """Decides what to hold out: new seeds where there is chance, else later periods, else some of the problems."""
    listed = as_list(problems)
    cases = gather(listed, 1, seed, settings, maximize, objective)
    domains = [domain for one in listed if (domain := registry.domain_in(one))]
    if len(domains) == len(listed):
        makers = [partial(_generated, fresh_problems(domain, settings), objective) for domain in domains]
        return Split(makers, makers, True, "new episodes", seed)
    sources = [
        case.source for case in (gather(listed, None, seed, settings, objective=objective) if domains else cases)
    ]
    if isinstance(model := sources[0], OwnModel):
        parts = Split(counted := [model.counting_everyone()], counted, True, "new episodes", seed)
        _require_chance(parts)
        return parts
    sources = _without_copies(sources)
    if len(sources) < _ENOUGH_PROBLEMS:
        if by_period := _by_period(sources, seed):
            return by_period
        if all(map(_has_chance, sources)):
            return Split(sources, sources, True, "new episodes", seed)
    return _by_problem(sources, seed)


def _by_period(sources: Sequence[Source], seed: int) -> Split | None:
    earlier: list[Source] = []
    later: list[Source] = []
    for source in sources:
        if not (periods := source.periods(-(-_PERIODS // len(sources)))):
            return None
        searched = max(1, int(len(periods) * _SEARCHED_PERIODS + 1e-9))
        earlier += periods[:searched]
        later += periods[searched:]
    return Split(earlier, later, False, "later periods", seed, sources) if len(later) >= _LEAST_HELD_OUT else None


def _by_problem(sources: Sequence[Source], seed: int) -> Split:
    if len(sources) <= _LEAST_HELD_OUT:
        raise SimschedError(
            f"{sources[0].problem.name} gives the same episode on every seed and is too short to cut into periods, so "
            "nothing could be kept out of the search to judge it. Give several problems, a domain's name, a longer "
            "log, or chance such as --set duration_spread=0.1. For the best plan for one problem, use `optimize`."
        )
    spared = max(round(len(sources) / 3), min(_FEW_HELD_OUT, len(sources) // 2), _LEAST_HELD_OUT)
    # They are evenly spaced, since files in order of name often go from small to large.
    held = np.linspace(0, len(sources) - 1, spared).round().astype(int).tolist()
    rest = [source for place, source in enumerate(sources) if place not in held]
    return Split(rest, [sources[place] for place in held], False, "problems", seed)


def _without_copies(sources: Sequence[Source]) -> list[Source]:
    """A held-out copy of a searched problem would pass for an unseen one."""
    if len(sources) == 1:
        return list(sources)
    distinct: dict[str, Source] = {}
    for source in sources:
        distinct.setdefault(fingerprint(renamed(source.problem, "")), source)
    if copies := len(sources) - len(distinct):
        warn(f"{copies} of the {len(sources)} problems are copies of others, so they are left out.")
    return list(distinct.values())


def _generated(make: Callable[[int], Problem], objective: str | None, seed: int) -> Source:
    return problem_source(make(seed), objective)


def _has_chance(source: Source) -> bool:
    first, second = (source.play(_first_feasible, "a trial", seed).schedule for seed in range(2))
    return first != second


def _require_chance(parts: Split) -> None:
    """Refuses a user's model whose episodes are all the same, because the held-out ones would then be no test."""
    for policy in (_first_feasible, _last_feasible):
        draws = map(parts.draw, range(_SEEDS_PROBED))
        episodes = (draw.source().play(policy, "a trial", draw.seed) for draw in draws)
        try:
            first = next(episodes)
            if any((one.verdict, one.schedule) != (first.verdict, first.schedule) for one in episodes):
                return
        except SimschedError:
            return  # the start policy will meet the error too, if it is the model's
    raise SimschedError(
        f"{first.problem.name}: every seed gives the same episode, so nothing can be kept out of the search to judge "
        "it. Make the model draw from its seed, as in random.Random(seed)."
    )


def _first_feasible(decision: Decision) -> Answer:
    return next(iter(decision.feasible_candidates), None)


def _last_feasible(decision: Decision) -> Answer:
    return next(reversed(decision.feasible_candidates), None)
