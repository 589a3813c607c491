"""Loading, generating and saving problems of any domain."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import msgspec
import numpy as np

from simsched.core import registry, settings
from simsched.core.domain import Domain, Problem
from simsched.core.errors import SimschedError, listing, located, quoted, unknown, warn
from simsched.core.randomness import generator_rng
from simsched.data.diagnosis import is_plainly_a_table, refusal_of
from simsched.data.documents import document_text, parse_document, shaped
from simsched.data.table_kinds import READERS, NotAProblem, claims_on, is_xml, only_claim
from simsched.tables import options
from simsched.tables.files.text import MAX_TEXT_BYTES, is_binary_table, read_text
from simsched.tables.inputs import note_read, only_looking
from simsched.tables.table import NotThisTable
from simsched.tables.writing import PathLike, write_atomically

FORMAT_VERSION = 1
MAX_EPISODES = 1_000_000

# Files that commonly stand beside problems in a folder, and are passed over without a word.
_COMPANIONS = {".sol", ".tour", ".png", ".svg", ".pdf", ".md", ".html", ".py", ".pyc"}


def replaced(problem: Problem, **changes: object) -> Problem:
    """Returns a copy with those fields changed. Unlike msgspec's `replace`, it validates the result."""
    return cast(Any, type(problem))(**msgspec.structs.asdict(cast(msgspec.Struct, problem)) | changes)


def renamed(problem: Problem, name: str) -> Problem:
    return problem if problem.name == name else replaced(problem, name=name)


def generate(domain: Domain, count: int, seed: int, given: Mapping[str, object], first: int = 0) -> Iterator[Problem]:
    """Yields `count` random problems, beginning with the one at position `first` in the seed's series."""
    require_episode_count(count)
    with located(domain.name):
        parsed = settings.parse(domain.settings_type, given)
    made = ((at, domain.generate(parsed, generator_rng(seed, at), at)) for at in range(first, first + count))
    # The problems are made as they are asked for, which may be after the caller's `reading` block has ended.
    completed = options.carried(_with_side_tables)
    return (completed(renamed(one, registry.name_of_draw(domain, seed, at))) for at, one in made)


def _drawn(source: PathLike, given: Mapping[str, object]) -> Problem | None:
    """Returns the generated problem that a result names, such as vrptw-s0-001. The settings go to its generator."""
    draw = None if _is(Path(source).exists) else registry.draw_named(str(source))
    return next(generate(draw.domain, 1, draw.seed, given, draw.position)) if draw else None


def _with_side_tables(problem: Problem) -> Problem:
    """Applies --with to a problem that did not come from a table. The readers of tables apply it themselves."""
    if not options.current().side_tables:
        return problem
    domain = registry.domain_of(problem)
    if domain.with_side_tables is None:
        first = options.current().side_tables[0]
        raise SimschedError(f"--with {first}: {domain.name} problems take no side table. Leave it out.")
    return domain.with_side_tables(problem)


def require_episode_count(count: int) -> None:
    if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_EPISODES:
        raise SimschedError(f"{count} episodes were asked for. Give a whole number from 1 to {MAX_EPISODES:,}.")


def load_all(source: PathLike, given: Mapping[str, object]) -> list[Problem]:
    """Returns the problems of a file, a folder, a `file:instance` or a built-in name, with the settings applied."""
    if (drawn := _drawn(source, given)) is not None:
        return [drawn]
    problems = _find(str(source))
    return [adjusted(problem, given) for problem in problems]


def load_one(source: PathLike, given: Mapping[str, object]) -> Problem:
    if (drawn := _drawn(source, given)) is not None:
        return drawn
    problems = _find(str(source))
    if len(problems) > 1:
        pick = "Give one of its files." if Path(source).is_dir() else f"Pick one, as in {source}:{problems[0].name}"
        raise SimschedError(f"{source} holds {len(problems)} problems: {listing(p.name for p in problems)}. {pick}")
    return adjusted(problems[0], given)


def adjusted(problem: Problem, given: Mapping[str, object]) -> Problem:
    """Returns a loaded problem with the settings applied."""
    if not given:
        return problem
    domain = registry.domain_of(problem)
    with located(problem.name):
        for name in given:
            if name not in domain.file_settings:
                raise unknown("setting for a loaded problem", name, domain.file_settings)
        parsed = settings.parse(domain.settings_type, given)
        return replaced(problem, **{name: getattr(parsed, name) for name in given})


def _find(source: str) -> Sequence[Problem]:
    path = Path(source)
    if source and _is(path.is_dir):
        return _read_folder(path)
    if source and _is(path.exists):
        return _read_file(path)
    for domain in registry.domains().values():
        if (problem := domain.named(source)) is not None:
            return [_with_side_tables(problem)]
    # A saved problem of a domain that is defined in a file is named as FILE.py:NAME:problem.json.
    if (own := re.fullmatch(r"(.+\.py:\w+):(.+)", source)) and registry.domain_in(own[1]):
        return _find(own[2])
    file, _, instance = source.rpartition(":")
    if file and _is(Path(file).is_file):
        by_name = {problem.name: problem for problem in _read_file(Path(file))}
        if instance not in by_name:
            raise SimschedError(f"{file}: {unknown('instance', instance, by_name)}")
        return [by_name[instance]]
    if registry.domain_in(source):
        raise SimschedError(f"{source} is a domain, not a problem. Make one with `generate`.")
    raise SimschedError(
        f"{source}: there is no such file, folder or built-in instance. Check the path, or give a name "
        f"such as ta01, or a domain ({listing(registry.domains())})."
    )


def _is(test: Callable[[], bool]) -> bool:
    """Runs a test on a path, such as `path.exists`."""
    try:
        return bool(test())
    except OSError:  # a name too long to be a path
        return False


def _files_in(folder: Path) -> Iterator[Path]:
    """Yields the files that could be problems: not hidden ones, pictures and the like, or side tables."""
    sides = {side.resolve() for side in options.current().side_tables}
    for path in sorted(folder.rglob("*")):
        hidden = any(part[0] in ".~" for part in path.relative_to(folder).parts)
        if path.is_file() and not hidden and path.suffix.lower() not in _COMPANIONS and path.resolve() not in sides:
            yield path


def _read_folder(folder: Path) -> list[Problem]:
    found: dict[Path, Sequence[Problem]] = {}
    passed_over = []
    for path in _files_in(folder):
        inside = path.relative_to(folder)
        try:
            with only_looking():  # an earlier output may lie among the problems
                found[inside] = _read_file(path)
        except NotAProblem:
            passed_over.append(inside)
    logs = [inside for inside, some in found.items() if some and registry.domain_of(some[0]).name == READERS["log"]]
    # A schedule that was written beside its problem has the columns of a log.
    if len(logs) < len(found):
        passed_over += logs
    problems = [problem for inside, some in found.items() if inside not in passed_over for problem in some]
    if not problems:
        raise SimschedError(f"{folder}: the folder holds no problem file. Check the path.")
    for path in (*(folder / inside for inside in found if inside not in passed_over), *options.current().side_tables):
        note_read(path)
    if passed_over:
        warn(f"in {folder}, these are not problem files and are passed over: {listing(passed_over)}")
    return problems


def _read_file(path: Path) -> Sequence[Problem]:
    try:
        problems = _recognise(path)
    except SimschedError as error:
        kind = NotAProblem if isinstance(error, NotAProblem) else SimschedError
        raise kind(f"{path}: {error}") from error.__cause__
    stem = Path(path.stem).stem if path.suffix.lower() in (".gz", ".zip") else path.stem
    return [renamed(problems[0], stem)] if len(problems) == 1 else problems


def _recognise(path: Path) -> Sequence[Problem]:
    """Tables are tried first, by their top rows, so that a big one is never read whole as text."""
    misses: dict[str, NotThisTable] = {}
    if claims := claims_on(path, lambda domain: domain.read(path, ""), misses):
        problems = only_claim(path, claims)
        options.require_side_tables_used(options.current(), "this table's problem takes no side table")
        return problems
    if "log" in misses and is_xml(path):
        raise NotAProblem(misses["log"])
    is_large = path.stat().st_size > MAX_TEXT_BYTES and is_plainly_a_table(path)
    must_be_a_table = is_binary_table(path) or (misses and options.current().kind) or is_large
    if not must_be_a_table and (found := _from_text(path, read_text(path))) is not None:
        return [_with_side_tables(problem) for problem in found]
    # In a folder, a shop that lacks one column is a fault to report. Any other table is passed over.
    nearly_a_shop = "shop" in misses and misses["shop"].missing == 1
    raise (SimschedError if nearly_a_shop else NotAProblem)(refusal_of(path, misses.values()))


def _from_text(path: Path, text: str) -> Sequence[Problem] | None:
    if text.lstrip().startswith("{") and '"simsched-model"' in text[:200]:
        raise NotAProblem("this is a model, not a problem. Give it as a policy, or open it with `load_model`.")
    if text.lstrip().startswith(("{", "[")):
        return [_from_json(text)]
    is_table = is_plainly_a_table(path)
    # A shop's file is bare numbers, as other layouts also are, so it is tried last.
    for domain in sorted(registry.domains().values(), key=lambda domain: domain.name == READERS["shop"]):
        if text and not (is_table and domain.name == READERS["shop"]):
            with suppress(NotThisTable):
                if (problems := domain.read(path, text)) is not None:
                    return problems
    return None


def _from_json(text: str) -> Problem:
    body = parse_document(text, "problem", FORMAT_VERSION)
    name = body.pop("domain", None)
    if not isinstance(name, str):
        raise SimschedError(f'"domain" is {quoted(name)}. Give one of {listing(registry.domains())}.')
    return shaped(body, registry.domain_named(name).problem_type)


def save_problem(problem: Problem, path: PathLike) -> None:
    write_atomically(path, _problem_text(problem))


def save_problems(problems: Iterable[Problem], folder: Path) -> list[Path]:
    """Writes a file for each problem, named after it. Users edit these, so a file that differs is never overwritten."""
    paths = []
    for problem in problems:
        stem = re.sub(r"[^\w.+ -]", "_", problem.name).lstrip(".")
        path, text = folder / f"{stem}.json", _problem_text(problem)
        if _is(path.is_file) and path.read_bytes() != text.encode():
            raise SimschedError(f"{path} exists and holds something else. Remove it, or write to another folder.")
        write_atomically(path, text)
        paths.append(path)
    return paths


def _problem_text(problem: Problem) -> str:
    domain = registry.domain_of(problem)
    body = msgspec.to_builtins(problem, enc_hook=lambda value: value.tolist())
    return document_text("problem", FORMAT_VERSION, {"domain": domain.name, **body})
