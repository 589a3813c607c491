"""The episodes of a study: each a source and a seed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from simsched.core import registry
from simsched.core.decision import Policy
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError
from simsched.core.randomness import checked_seed
from simsched.data import problems
from simsched.tables.writing import PathLike

from .model_settings import with_settings
from .own_models import OwnModel, is_own_model
from .policies import named_policy
from .sources import Source, problem_source

ProblemLike = PathLike | Problem
SourceLike = ProblemLike | Callable[[Policy, int], float | Mapping[str, float]]
Sources = SourceLike | Iterable[ProblemLike]
Settings = Mapping[str, object] | None
GENERATED_BY_DEFAULT = 10


class Case(NamedTuple):
    source: Source
    seed: int
    repeat: int = 0  # how many episodes of this same problem came before

    @property
    def problem(self) -> Problem:
        return self.source.problem


@dataclass(frozen=True)
class Cases:
    """Generated problems are made as they are reached, so a long study holds few at a time."""

    count: int
    seed: int
    parts: tuple[Callable[[], Iterable[tuple[Source, int]]], ...]
    alike: bool = False  # all are draws from one generator, problem or model, so the first few are a fair sample

    def __iter__(self) -> Iterator[Case]:
        everything = chain.from_iterable(part() for part in self.parts)
        return (Case(source, self.seed + k, repeat) for k, (source, repeat) in enumerate(everything))


def gather(
    sources: Sources,
    episodes: int | None,
    seed: int,
    settings: Settings = None,
    maximize: bool = False,
    objective: str | None = None,
) -> Cases:
    """A domain's name or a user's model gives `episodes` new ones. Anything else is loaded, and met that often."""
    listed: list[Any] = list(sources) if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
    if not listed:
        raise SimschedError("no problems were given. Give files, instance names or a domain's name.")
    given, wanted = settings or {}, GENERATED_BY_DEFAULT if episodes is None else episodes
    problems.require_episode_count(wanted)
    if any(map(is_own_model, listed)):
        if len(listed) > 1:
            raise SimschedError("a model of your own takes the place of all problems. Give it alone.")
        model = one_source(listed[0], seed, given, maximize, objective)
        return Cases(wanted, checked_seed(seed), (partial(_repeated, [model] * wanted, 1),), alike=True)
    if maximize:
        raise SimschedError("maximize is for a model of your own; a domain knows which way is better. Leave it out.")
    parts: list[Callable[[], Iterable[tuple[Source, int]]]] = []
    count = origins = 0
    for source in listed:
        if isinstance(source, str) and source in registry.domains():
            parts.append(partial(_generated, source, wanted, seed, given, objective))
            next(iter(parts[-1]()))  # a bad setting shows before any work is done
            count, origins = count + wanted, origins + 1
            continue
        found = problems.load_all(source, given) if isinstance(source, str | Path) else [_checked(source, given)]
        parts.append(partial(_repeated, [problem_source(one, objective) for one in found], episodes or 1))
        count, origins = count + len(found) * (episodes or 1), origins + len(found)
    return Cases(count, checked_seed(seed), tuple(parts), alike=origins == 1)


def one_source(
    source: Any, seed: int = 0, settings: Settings = None, maximize: bool = False, objective: str | None = None
) -> Source:
    if not is_own_model(source):
        return problem_source(one_problem(source, seed, settings), objective)
    return OwnModel(with_settings(named_policy(source), settings or {}), maximize, objective or "")


def one_problem(source: ProblemLike, seed: int = 0, settings: Settings = None) -> Problem:
    if isinstance(source, str) and source in registry.domains():
        return next(_generated(source, 1, seed, settings or {}))[0].problem
    if isinstance(source, str | Path):
        return problems.load_one(source, settings or {})
    return _checked(source, settings or {})


def _checked(problem: Any, given: Mapping[str, object]) -> Problem:
    domain = registry.domain_of(problem)
    return problems.adjusted(problems.renamed(problem, problem.name or domain.name), given)


def _generated(
    domain: str, count: int, seed: int, given: Mapping[str, object], objective: str | None = None
) -> Iterator[tuple[Source, int]]:
    return (
        (problem_source(p, objective), 0) for p in problems.generate(registry.domain_named(domain), count, seed, given)
    )


def _repeated(found: Sequence[Source], times: int) -> Iterator[tuple[Source, int]]:
    return ((source, repeat) for source in found for repeat in range(times))
