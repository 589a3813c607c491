"""Making, loading and saving things."""

import errno
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from simsched.core import registry
from simsched.core.domain import Domain, Problem
from simsched.core.errors import SimschedError, quoted
from simsched.core.schedule import Entry
from simsched.data import problems
from simsched.data.demonstrations import reader
from simsched.data.demonstrations.dataset import Demonstrations
from simsched.data.demonstrations.writer import save_demonstrations
from simsched.data.handouts import require_schedule_name, save_schedule
from simsched.running.cases import Settings, Sources, gather
from simsched.running.episodes import Episode
from simsched.running.model_episode import save_frame
from simsched.running.parallel import Progress
from simsched.studies.recording_past import past_demonstrations
from simsched.tables import options
from simsched.tables.files.frames import is_frame
from simsched.tables.inputs import allow_resuming, declare_output
from simsched.tables.inputs import protecting_inputs as protecting_inputs
from simsched.tables.writing import PathLike, picture_format, prepared_for, require_csv_name


def load(source: PathLike, /, **settings: object) -> Problem:
    """Loads one problem. `simsched.reading` says how tables are read.

    Args:
        source: A file, `FILE:INSTANCE` for one of several in a file, or a built-in name such as "ta01".
        **settings: Settings to change in the loaded problem. `simsched list` shows which ones a file takes.

    Returns:
        The problem, in the type of its domain.

    Example:
        shop = simsched.load("ta01")
    """
    return problems.load_one(source, settings)


def load_all(source: PathLike, /, **settings: object) -> list[Problem]:
    """Loads every problem in a folder, or in a file that holds several.

    Args:
        source: The folder or file. Files in a folder that hold no problem are passed over with a warning.
        **settings: Settings to change in each loaded problem.

    Returns:
        The problems, in the order of their files' names.
    """
    return problems.load_all(source, settings)


def generate(domain: str | Domain, /, count: int = 1, seed: int = 0, **settings: object) -> list[Problem]:
    """Makes random problems.

    Args:
        domain: The name of a domain, such as "jobshop", or a `Domain` of your own.
        count: How many problems to make.
        seed: The same seed gives the same problems, and a larger `count` only adds to them.
        **settings: The generator's settings. `simsched list` shows those of each domain.

    Returns:
        A list of `count` problems.

    Example:
        shops = simsched.generate("jobshop", count=3, jobs=8, machines=4)
    """
    return list(problems.generate(registry.domain_named(domain), count, seed, settings))


def load_demonstrations(*sources: Any) -> Demonstrations:
    """Loads demonstrations, and joins them into one set.

    Args:
        *sources: Files, pandas frames, demonstrations that are loaded already, or lists of these. A file may also be a
            history of routes, and a folder may hold problems with their own plans.

    Returns:
        The demonstrations of all sources.
    """
    parts = []
    for source in sources:
        if isinstance(source, Demonstrations):
            parts.append(source)
        elif isinstance(source, str | Path):
            past = past_demonstrations(source)
            parts.append(reader.load_demonstrations(source) if past is None else past)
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
    """Writes something to a file. If writing fails, a file that was there stays as it was.

    Args:
        thing: A problem, a schedule, demonstrations, a model, advice, or Matplotlib axes.
            An episode stands for its schedule. A pandas frame is written as CSV, and one of requests as an event log.
        path: The file to write. A schedule is a workbook if the name ends in .xlsx, and CSV otherwise. A picture's name
            ends in .png, .svg or .pdf.
    """
    if is_frame(thing):
        save_frame(thing, path)
    elif isinstance(thing, Demonstrations):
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
    others: Sequence[Path | None] = (),
    resumed: Sequence[Path | None] = (),
) -> None:
    """Refuses a command's outputs before the work is done, if they cannot be written or would overwrite an input.

    Inside `protecting_inputs`, the outputs are also checked against each file that is read later.

    Args:
        inputs: The arguments that may name files, also inside a longer word such as `noisy:0.2:rule.py:pick`.
        table: An output that is written as CSV.
        pictures: Outputs that are pictures.
        other: An output of any other kind.
        schedule: An output that is a schedule.
        others: More outputs of any kind.
        resumed: Files that the command reads and then continues, such as a checkpoint.
    """
    if table:
        require_csv_name(table)
    if schedule:
        require_schedule_name(schedule)
    for picture in filter(None, pictures):
        picture_format(picture)
    given = [*inputs, *options.current().side_tables]
    taken = {os.path.realpath(name) for one in given for name in _file_names(one)}
    for path in filter(None, (table, schedule, *pictures, other, *others, *resumed)):
        if (real := os.path.realpath(path)) in taken:
            raise SimschedError(f"{path} is used twice in this command, so it would be overwritten. Give another name.")
        taken.add(real)
        (allow_resuming if path in resumed else declare_output)(path)
        with prepared_for(path):
            if not os.access(path if path.exists() else path.parent, os.W_OK):
                raise PermissionError(errno.EACCES, "Permission denied")


def _file_names(argument: object) -> Iterator[str]:
    """Yields each part of an argument that could be a file, as in `FILE:NAME`, `QUEUE=FILE` or `MODULE:NAME`."""
    if not isinstance(argument, str | os.PathLike):
        return
    text = str(argument)
    marks = [place for place, sign in enumerate(text) if sign in ":="]
    for start in (0, *(mark + 1 for mark in marks)):
        for end in (*(mark for mark in marks if mark > start), len(text)):
            yield text[start:end]
            if text[end : end + 1] == ":":
                yield text[start:end].replace(".", os.sep) + ".py"
