"""The episodes of a study. Each is a source of episodes with a seed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from simsched.core import registry
from simsched.core.decision import Policy
from simsched.core.domain import Domain, Problem
from simsched.core.errors import SimschedError, located, quoted
from simsched.core.randomness import checked_seed, generator_rng
from simsched.core.settings import parse
from simsched.core.user_code import Code, names_file
from simsched.data import problems
from simsched.tables import options
from simsched.tables.writing import PathLike

from .model_settings import with_settings
from .own_models import OwnModel
from .policies import named_policy
from .sources import Source, problem_source

ProblemLike = PathLike | Problem | Domain
SourceLike = ProblemLike | Callable[[Policy, int], float | Mapping[str, float]]
Sources = SourceLike | Iterable[ProblemLike]
Settings = Mapping[str, object] | None
GENERATED_BY_DEFAULT = 10
_MOST_KINDS = 12  # how far to look for the position at which a generator starts over


class Case(NamedTuple):
    """One episode to be run."""

    source: Source
    seed: int
    repeat: int = 0  # how many episodes of this same problem came before

    @property
    def problem(self) -> Problem:
        return self.source.problem


@dataclass(frozen=True)
class Cases:
    """The episodes of a study. Generated problems are made as they are reached, so few are in memory at a time."""

    count: int
    seed: int
    parts: tuple[Callable[[], Iterable[tuple[Source, int]]], ...]
    alike: bool = False  # whether all come from one generator, problem or model, so the first few are a fair sample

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
    """Returns a study's episodes. A domain or a user's model gives `episodes` new ones; a problem is run that often."""
    listed = as_list(sources)
    if not listed:
        raise SimschedError("no problems were given. Give files, instance names or a domain's name.")
    given, wanted = checked_settings(settings), GENERATED_BY_DEFAULT if episodes is None else episodes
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
        if domain := registry.domain_in(source):
            parts.append(partial(options.carried(_generated), domain, wanted, seed, given, objective))
            next(iter(parts[-1]()))  # so that a bad setting shows before any work is done
            count, origins = count + wanted, origins + 1
            continue
        found = problems.load_all(source, given) if isinstance(source, str | Path) else [_checked(source, given)]
        parts.append(partial(_repeated, [problem_source(one, objective) for one in found], episodes or 1))
        count, origins = count + len(found) * (episodes or 1), origins + len(found)
    return Cases(count, checked_seed(seed), tuple(parts), alike=origins == 1)


def is_own_model(given: object) -> bool:
    """Whether it is a user's own SimPy model: a function, or a `FILE.py:NAME` that names no domain."""
    if not names_file(given):
        return callable(given)
    code = Code.named(str(given))
    return code.place.lower().endswith(".py") and code.name.isidentifier() and not registry.domain_in(given)


def as_list(sources: Sources) -> list[Any]:
    """Returns one source, or several, as a list."""
    return list(sources) if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]


def checked_settings(settings: Settings) -> Mapping[str, object]:
    """Returns the settings that a user gave, which may be none."""
    if settings is not None and not isinstance(settings, Mapping):
        raise SimschedError(f'the settings are {quoted(settings)}. Give a dict, such as {{"tasks": 10}}.')
    return settings or {}


def one_source(
    source: Any, seed: int = 0, settings: Settings = None, maximize: bool = False, objective: str | None = None
) -> Source:
    """Returns the source for one episode of a problem, a domain or a user's own model."""
    if not is_own_model(source):
        return problem_source(one_problem(source, seed, settings), objective)
    return OwnModel(with_settings(named_policy(source), checked_settings(settings)), maximize, objective or "")


def one_problem(source: ProblemLike, seed: int = 0, settings: Settings = None) -> Problem:
    """Loads a problem or, for a domain, generates the first problem of that seed."""
    given = checked_settings(settings)
    if domain := registry.domain_in(source):
        return next(problems.generate(domain, 1, seed, given))
    if is_own_model(source):
        raise SimschedError("this needs a problem, and cannot take a SimPy model of your own. Give a file or a domain.")
    if isinstance(source, str | Path):
        return problems.load_one(source, given)
    return _checked(source, given)


def fresh_problems(domain: Domain, settings: Settings = None) -> Callable[[int], Problem]:
    """Returns a function that generates one problem for each seed, where successive seeds take the kinds in turn.

    A generator may go through several kinds of problem by their position in a batch, as that of vrptw does. Taking the
    first problem of each seed would then only ever give the first kind.
    """
    given = checked_settings(settings)
    with located(domain.name):
        parsed = parse(domain.settings_type, given)
    made = (domain.generate(parsed, generator_rng(0, 0), position) for position in range(_MOST_KINDS))
    first = next(made)
    kinds = next((position for position, problem in enumerate(made, 1) if problem == first), _MOST_KINDS)
    return partial(options.carried(_fresh_problem), domain, given, kinds)


def _fresh_problem(domain: Domain, given: Mapping[str, object], kinds: int, seed: int) -> Problem:
    return next(problems.generate(domain, 1, seed, given, seed % kinds))


def _checked(problem: Any, given: Mapping[str, object]) -> Problem:
    domain = registry.domain_of(problem)
    return problems.adjusted(problems.renamed(problem, problem.name or domain.name), given)


def _generated(
    domain: Domain, count: int, seed: int, given: Mapping[str, object], objective: str | None
) -> Iterator[tuple[Source, int]]:
    return ((problem_source(problem, objective), 0) for problem in problems.generate(domain, count, seed, given))


def _repeated(found: Sequence[Source], times: int) -> Iterator[tuple[Source, int]]:
    return ((source, repeat) for source in found for repeat in range(times))
