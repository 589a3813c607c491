"""Studying an event log."""

import warnings
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import structs

from simsched.core.errors import SimschedError, SimschedWarning, located
from simsched.logs.loading import read_as_recorded
from simsched.logs.problem import Log
from simsched.logs.resources.staffing import with_pools, with_side_tables
from simsched.studies.log import study as log_study
from simsched.studies.log.result import Study
from simsched.studies.log.side_tables import save_side_tables
from simsched.tables.files.frames import is_frame
from simsched.tables.inputs import protecting_inputs
from simsched.tables.writing import PathLike

from .files import check_outputs, save

if TYPE_CHECKING:
    import pandas

_PAGE, _MODEL, _DEMONSTRATIONS = "report.html", "model.json", "demonstrations.csv"


@protecting_inputs()
def study(
    log: "PathLike | pandas.DataFrame",
    out: PathLike | None = None,
    *,
    jobs: int = 1,
    watch: Callable[[str], None] = lambda step: None,
    keep: Collection[str] = (),
    period: str | float | None = None,
) -> Study:
    """From an event log to what other rules or staff would have changed, and how far to trust that.

    Side tables that are given with `reading(side_tables=...)` are a change to try. The study then leads with its
    effect, and sets each rule against it.

    Args:
        log: The event log: a table, an XES file or a pandas frame.
        out: A folder for report.html, the model, the demonstrations and the tables of pools, counts and shifts.
            Without it, nothing is written. A table of yours in that folder is never overwritten.
        jobs: The number of processes. 0 takes two for a large log, and one otherwise.
        watch: Is called with a few words as each step begins.
        keep: Columns to learn from although they look like ids or free text.
        period: The length of an episode in the demonstrations: "hour", "day", "week" or a number of hours.

    Returns:
        The findings. Printing them gives a summary.

    Example:
        >>> found = simsched.study("print-shop.csv", "study")  # doctest: +SKIP
        >>> [one.words for one in found.what_ifs if one.clear and one.change < 0]  # doctest: +SKIP
        ['One more at Press']
    """
    if not is_frame(log) and not isinstance(log, str | Path):
        raise SimschedError("a study is of an event log. Give its file, or a pandas frame.")
    folder = None if out is None else _checked_folder(Path(out), log)
    learning = log_study.Learning(
        folder and folder / _DEMONSTRATIONS, period, [keep] if isinstance(keep, str) else keep
    )
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SimschedWarning)
            found, asked = _studied(log, learning, jobs, watch)
    finally:
        for note in caught:
            warnings.warn(note.message, stacklevel=2)
    notes = (str(note.message) for note in caught if issubclass(note.category, SimschedWarning))
    found = replace(found, notes=tuple(dict.fromkeys(notes)))
    if folder is None:
        return found
    watch("writing the page")
    return _written(found, asked, folder, "LOG" if is_frame(log) else str(log))


def _checked_folder(folder: Path, log: object) -> Path:
    if folder.exists() and not folder.is_dir():
        raise SimschedError(f"{folder} is a file, and a study writes a folder. Give another name.")
    page, *others = (folder / name for name in (_PAGE, _MODEL, _DEMONSTRATIONS))
    check_outputs([] if is_frame(log) else [log], other=page, others=others)
    return folder


def _studied(
    source: object, learning: log_study.Learning, jobs: int, watch: Callable[[str], None]
) -> tuple[Study, Log]:
    """The study, and the log with the user's changes."""
    watch("reading the log")
    with located("the log" if is_frame(source) else source):
        read, sides = read_as_recorded(source, learning.keep)
        name = "log" if is_frame(source) else Path(str(source).removesuffix(".gz").removesuffix(".zip")).stem
        log = structs.replace(read.log, name=name)
        asked = with_side_tables(log, sides)
        pooled = with_pools(log, sides, newcomers=False)
        return log_study.study(read._replace(log=pooled), asked, learning, jobs, watch), asked


def _written(found: Study, asked: Log, folder: Path, source: str) -> Study:
    from simsched.web.study.page import fingerprints_in, write_page

    save(found.model, folder / _MODEL)
    tables = save_side_tables(asked, folder, fingerprints_in(folder / _PAGE))
    found = replace(found, files=(folder / _PAGE, folder / _MODEL, folder / _DEMONSTRATIONS, *tables))
    write_page(found, folder / _PAGE, source, [mark for mark in tables.values() if mark])
    return found
