"""Making, loading and saving things."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, quoted
from simsched.core.schedule import Entry
from simsched.data import problems
from simsched.data.demonstrations import reader
from simsched.data.demonstrations.dataset import Demonstrations
from simsched.data.demonstrations.writer import save_demonstrations
from simsched.data.handouts import require_schedule_name, save_schedule
from simsched.running.cases import Settings, Sources, gather
from simsched.running.episodes import Episode
from simsched.running.parallel import Progress
from simsched.tables import options
from simsched.tables.files.frames import is_frame
from simsched.tables.writing import PathLike, picture_format, require_csv_name, writing_to


def load(source: PathLike, /, **settings: object) -> Problem:
    """A problem from a file, from `file:instance`, or by a built-in name such as "ta01"."""
    return problems.load_one(source, settings)


def load_all(source: PathLike, /, **settings: object) -> list[Problem]:
    """Every problem in a folder, or in a file that holds several."""
    return problems.load_all(source, settings)


def generate(domain: str, /, count: int = 1, seed: int = 0, **settings: object) -> list[Problem]:
    """Random problems. `simsched list` shows each domain's settings."""
    return list(problems.generate(registry.domain_named(domain), count, seed, settings))


def load_demonstrations(*sources: Any) -> Demonstrations:
    """Demonstrations from files, pandas frames or other demonstrations, as one set."""
    parts = []
    for source in sources:
        if isinstance(source, Demonstrations):
            parts.append(source)
        elif isinstance(source, str | Path):
            parts.append(reader.load_demonstrations(source))
        elif is_frame(source):
            parts.append(reader.from_frame(source))
        elif isinstance(source, Iterable):
            parts.append(load_demonstrations(*source))
        else:
            raise SimschedError(f"{quoted(source)} is not demonstrations. Give a file, a frame or a recording.")
    if not parts:
        raise SimschedError("no demonstrations were given. Give at least one file.")
    return reader.pooled(parts)


def save(thing: Any, path: PathLike) -> None:
    """Write a problem, an episode's schedule, demonstrations, a model, advice, or the figure that holds some axes."""
    if isinstance(thing, Demonstrations):
        save_demonstrations(thing, path)
    elif isinstance(thing, Episode):
        save_schedule(thing.schedule, path, thing.problem)
    elif isinstance(thing, tuple | list) and all(isinstance(entry, Entry) for entry in thing):
        save_schedule(tuple(thing), path)
    elif hasattr(thing, "save"):
        thing.save(path)
    elif hasattr(thing, "figure"):
        from simsched.plots.style import save_picture

        save_picture(thing, path)
    else:
        problems.save_problem(thing, path)


def write_problems(
    sources: Sources, out: Path, episodes: int | None, seed: int, settings: Settings, progress: Progress
) -> list[Path]:
    cases = gather(sources, episodes, seed, settings)
    return problems.save_problems((case.problem for case in progress(cases, cases.count) if not case.repeat), out)


def check_outputs(
    inputs: Sequence[object],
    table: Path | None = None,
    pictures: Sequence[Path | None] = (),
    other: Path | None = None,
    schedule: Path | None = None,
) -> None:
    """Refuse a wrong place before the work, not after it."""
    if table:
        require_csv_name(table)
    if schedule:
        require_schedule_name(schedule)
    for picture in filter(None, pictures):
        picture_format(picture)
    inputs = [*inputs, *options.current().side_tables]
    taken = {os.path.realpath(part) for given in inputs for part in (str(given), str(given).rpartition(":")[0]) if part}
    for path in filter(None, (table, schedule, *pictures, other)):
        if os.path.realpath(path) in taken:
            raise SimschedError(f"{path} is used twice in this command, so it would be overwritten. Give another name.")
        taken.add(os.path.realpath(path))
        with writing_to(path):
            if not os.access(path if path.exists() else path.parent, os.W_OK):
                raise PermissionError(13, "Permission denied")
