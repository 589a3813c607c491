"""Studying an event log."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from simsched.core.errors import SimschedError, SimschedWarning, located
from simsched.data.calendars import save_side_table
from simsched.data.problems import renamed
from simsched.logs.loading import read_as_recorded
from simsched.logs.resources.staffing import inferred_tables, with_pools, with_side_tables
from simsched.studies.log import study as log_study
from simsched.studies.log.result import Study
from simsched.tables import options
from simsched.tables.files.frames import is_frame
from simsched.tables.writing import PathLike, writing_to

from .files import save

_PAGE, _MODEL, _DEMONSTRATIONS = "report.html", "model.json", "demonstrations.csv"
_SIDE_TABLES = ("pools", "capacities", "shifts")


def study(
    log: Any, out: PathLike | None = None, *, jobs: int = 1, watch: Callable[[str], None] = lambda step: None
) -> Study:
    """From an event log (a file or a frame) to what other rules would have changed, and how far to trust that.

    The folder `out` gets report.html, with the model, the demonstrations and the inferred side tables beside it.
    `jobs` is the number of processes; 0 takes two for a large log. `watch` is told of each step as it begins.
    """
    if not is_frame(log) and not isinstance(log, str | Path):
        raise SimschedError("a study is of an event log. Give its file, or a pandas frame.")
    folder = None if out is None else _checked_folder(Path(out), log)
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SimschedWarning)
            found = _studied(log, folder, jobs, watch)
    finally:
        for note in caught:
            warnings.warn(note.message, stacklevel=2)
    notes = (str(note.message) for note in caught if issubclass(note.category, SimschedWarning))
    found = replace(found, notes=tuple(dict.fromkeys(notes)))
    if folder is None:
        return found
    watch("writing the page")
    return _written(found, folder, "LOG" if is_frame(log) else str(log))


def _checked_folder(folder: Path, log: Any) -> Path:
    if folder.exists() and not folder.is_dir():
        raise SimschedError(f"{folder} is a file, and a study writes a folder. Give another name.")
    written = [_PAGE, _MODEL, _DEMONSTRATIONS, *(f"{name}.csv" for name in _SIDE_TABLES)]
    if not is_frame(log) and any((folder / name).resolve() == Path(log).resolve() for name in written):
        raise SimschedError(f"the study would overwrite {log}. Give another folder.")
    return folder


def _studied(source: Any, folder: Path | None, jobs: int, watch: Callable[[str], None]) -> Study:
    watch("reading the log")
    with located("the log" if is_frame(source) else source):
        read, sides = read_as_recorded(source)
        name = "log" if is_frame(source) else Path(str(source).removesuffix(".gz").removesuffix(".zip")).stem
        log: Any = renamed(read.log, name)
        asked = with_side_tables(log, sides)
        pooled = with_pools(log, sides, newcomers=False)
        if folder is not None:
            with writing_to(folder / _PAGE):
                folder.mkdir(parents=True, exist_ok=True)
        return log_study.study(read._replace(log=pooled), asked, folder and folder / _DEMONSTRATIONS, jobs, watch)


def _written(found: Study, folder: Path, source: str) -> Study:
    from simsched.web.study.page import write_page

    save(found.model, folder / _MODEL)
    given = {path.resolve() for path in options.current().side_tables}
    tables = {folder / f"{name}.csv": rows for name, rows in inferred_tables(found.log).items()}
    for path, rows in tables.items():
        if path.resolve() not in given:  # those hold the user's own changes
            save_side_table(rows, path)
    found = replace(found, files=(folder / _PAGE, folder / _MODEL, folder / _DEMONSTRATIONS, *tables))
    write_page(found, folder / _PAGE, source)
    return found
