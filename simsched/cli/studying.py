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
    as_json: AsJson = False,
) -> None:
    """From an event log to one page: where work waits, how the next case is picked, and what other rules would do."""
    from simsched import api

    show(api.study(log, out, jobs=jobs, watch=lambda step: tell(f"{step[0].upper()}{step[1:]} ...")), as_json)
