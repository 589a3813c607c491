"""`simsched inspect`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options
from .options import AsJson
from .output import show, tell


@options.reads_tables
def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="A table of operations, events or stops, or another file.")],
    out: Annotated[
        Path | None, Option("--out", metavar="FILE", help="Save the given and suggested flags here, for --flags.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read: its kind, each column's role, totals to check, and the flags that it needs."""
    from simsched.api import inspecting

    show(inspecting.inspect(file, out), as_json)
    if out:
        tell(f"Saved the flags. Next time, give --flags {out}")
