"""`simsched study`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .options import AsJson
from .output import show, tell


@options.reads_tables
def study(
    log: Annotated[Path, Argument(metavar="LOG", help="An event log, as a table or XES.")],
    out: Annotated[Path, Option("--out", metavar="DIR", help="The folder for report.html and the files beside it.")],
    jobs: Annotated[int, Option("--jobs", help="Processes to use; 0 for two if the log is large.")] = 0,
    keep: Annotated[
        list[str] | None, Option("--keep", metavar="COLUMN", help="Use a column that looks like an id or free text.")
    ] = None,
    period: Annotated[
        str | None, Option("--period", help="The length of the recorded episodes: hour, day, week or a number.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """From an event log to one page: where work waits, how the next case is picked, and what other rules would do."""
    from simsched import api

    def watch(step: str) -> None:
        tell(f"{step[0].upper()}{step[1:]} ...")

    show(api.study(log, out, jobs=jobs, watch=watch, keep=keep or (), period=period), as_json)
