"""`simsched paper`."""

import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, TypeVar

from typer import Option

from .options import AsJson, Jobs, Scheduler
from .output import progress, show, tell

Item = TypeVar("Item")

_NAMES = "formulations, tuning, default-learner, asmd, labor, covas, transfer or sensitivity"
_SECONDS_BETWEEN_LINES = 30


def paper(
    out: Annotated[Path, Option("--out", help="The folder to write to. A stopped run goes on from what it holds.")],
    only: Annotated[list[str] | None, Option("--only", metavar="NAME", help=f"One of {_NAMES}. Repeat it.")] = None,
    full: Annotated[bool, Option("--full", help="Use the paper's sample sizes, which takes days.")] = False,
    jobs: Jobs = 0,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Rerun the paper's experiments, and write a page that sets its figures beside ours."""
    from simsched import api

    shown = progress if sys.stderr.isatty() else _in_lines
    show(api.paper(out, only=only or (), full=full, jobs=scheduler or jobs, progress=shown), as_json)


def _in_lines(trials: Iterable[Item], count: int, what: str) -> Iterator[Item]:
    """Shows progress in a log file, where a bar cannot be redrawn."""
    tell(f"{what}: {count:,} trials")
    told = time.monotonic()
    for done, trial in enumerate(trials, 1):
        if time.monotonic() > told + _SECONDS_BETWEEN_LINES:
            tell(f"{what}: {done:,} of {count:,} done")
            told = time.monotonic()
        yield trial
