"""Making, loading and saving things."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from simsched.core import registry
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError, quoted
from simsched.core.schedule import Entry
from simsched.data import demonstration_reader, problems
from simsched.data.demonstration_writer import save_demonstrations
from simsched.data.demonstrations import Demonstrations
from simsched.data.frames import is_frame, table_of_frame
from simsched.data.schedules import save_schedule
from simsched.data.writing import PathLike
from simsched.studies.episodes import Episode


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
            parts.append(demonstration_reader.load_demonstrations(source))
        elif is_frame(source):
            table = table_of_frame(source, demonstration_reader.REQUIRED, demonstration_reader.ALIASES)
            parts.append(demonstration_reader.from_table(table))
        elif isinstance(source, Iterable):
            parts.append(load_demonstrations(*source))
        else:
            raise SimschedError(f"{quoted(source)} is not demonstrations. Give a file, a frame or a recording.")
    if not parts:
        raise SimschedError("no demonstrations were given. Give at least one file.")
    return demonstration_reader.pooled(parts)


def save(thing: Any, path: PathLike) -> None:
    """Write a problem, an episode's schedule, demonstrations, a model, advice, or the figure that holds some axes."""
    if isinstance(thing, Demonstrations):
        save_demonstrations(thing, path)
    elif isinstance(thing, Episode):
        save_schedule(thing.schedule, path)
    elif isinstance(thing, tuple | list) and all(isinstance(entry, Entry) for entry in thing):
        save_schedule(tuple(thing), path)
    elif hasattr(thing, "save"):
        thing.save(path)
    elif hasattr(thing, "figure"):
        from simsched.plots.style import save_picture

        save_picture(thing, path)
    else:
        problems.save_problem(thing, path)
