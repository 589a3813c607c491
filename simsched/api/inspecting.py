"""`inspect`: how a file is read."""

from pathlib import Path

from simsched.core.errors import located
from simsched.data.inspection import inspect_file
from simsched.data.inspection_result import Inspection
from simsched.tables.inputs import protecting_inputs
from simsched.tables.saved_flags import write_flags
from simsched.tables.writing import PathLike

from .files import check_outputs


@protecting_inputs()
def inspect(file: PathLike, out: PathLike | None = None) -> Inspection:
    """Shows how a file is read: its kind, the role of each column, totals to check, and the flags that it needs.

    A file that cannot be read as a problem is a finding, and no error. Give side tables and other options with
    `simsched.reading`.

    Args:
        file: A table of operations, events or stops, or any other file that simsched reads.
        out: A file in which to save the given and the suggested flags, for `--flags` or `reading(flags=...)`.

    Returns:
        The findings. They print as a report, and `suggested` lists the flags.

    Example:
        found = simsched.inspect("orders.csv", out="orders.flags")
        with simsched.reading(flags="orders.flags"):
            shop = simsched.load("orders.csv")
    """
    check_outputs([file], other=Path(out) if out else None)
    with located(file):
        found = inspect_file(Path(file))
    if out:
        write_flags(Path(out), [*found.flags, *found.suggested])
    return found
