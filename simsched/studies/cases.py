"""The episodes of a study: each a problem and a seed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError
from simsched.core.randomness import checked_seed
from simsched.data import problems
from simsched.data.writing import PathLike

Source = PathLike | Problem
GENERATED_BY_DEFAULT = 10


class Case(NamedTuple):
    problem: Problem
    seed: int
    repeat: int = 0  # how many episodes of this same problem came before


@dataclass(frozen=True)
class Cases:
    """Generated problems are made as they are reached, so a long study holds few at a time."""

    count: int
    seed: int
    parts: tuple[Callable[[], Iterable[tuple[Problem, int]]], ...]

    def __iter__(self) -> Iterator[Case]:
        everything = chain.from_iterable(part() for part in self.parts)
        return (Case(problem, self.seed + k, repeat) for k, (problem, repeat) in enumerate(everything))


def gather(
    sources: Source | Iterable[Source], episodes: int | None, seed: int, settings: Mapping[str, object] | None = None
) -> Cases:
    """A domain's name gives `episodes` new problems. Anything else is loaded, and met `episodes` times."""
    listed: list[Any] = list(sources) if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
    if not listed:
        raise SimschedError("no problems were given. Give files, instance names or a domain's name.")
    given = settings or {}
    if episodes is not None:
        problems.require_episode_count(episodes)
    parts: list[Callable[[], Iterable[tuple[Problem, int]]]] = []
    count = 0
    for source in listed:
        if isinstance(source, str) and source in registry.domains():
            wanted = episodes or GENERATED_BY_DEFAULT
            parts.append(partial(_generated, source, wanted, seed, given))
            next(iter(parts[-1]()))  # a bad setting shows before any work is done
            count += wanted
            continue
        found = problems.load_all(source, given) if isinstance(source, str | Path) else [_checked(source, given)]
        parts.append(partial(_repeated, found, episodes or 1))
        count += len(found) * (episodes or 1)
    return Cases(count, checked_seed(seed), tuple(parts))


def one_problem(source: Source, seed: int = 0, settings: Mapping[str, object] | None = None) -> Problem:
    if isinstance(source, str) and source in registry.domains():
        return next(_generated(source, 1, seed, settings or {}))[0]
    if isinstance(source, str | Path):
        return problems.load_one(source, settings or {})
    return _checked(source, settings or {})


def _checked(problem: Any, given: Mapping[str, object]) -> Problem:
    domain = registry.domain_of(problem)
    return problems.adjusted(problems.renamed(problem, problem.name or domain.name), given)


def _generated(domain: str, count: int, seed: int, given: Mapping[str, object]) -> Iterator[tuple[Problem, int]]:
    return ((problem, 0) for problem in problems.generate(registry.domain_named(domain), count, seed, given))


def _repeated(found: list[Problem], times: int) -> Iterator[tuple[Problem, int]]:
    return ((problem, repeat) for problem in found for repeat in range(times))
