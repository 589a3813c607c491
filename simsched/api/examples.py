"""The example files that come with simsched."""

from importlib import resources
from pathlib import Path

from simsched.core.errors import SimschedError, unknown
from simsched.tables.writing import PathLike, write_atomically

_OF_SEVERAL_FILES = ("dairy",)  # the files of such an example are named as in dairy-vans.csv


def example(name: str | None = None, out: PathLike = ".") -> list[Path]:
    """Copies invented example files to a folder, and returns their paths. A file that you have changed is kept.

    Args:
        name: "workbook" for a shop, "stops" for a day's deliveries, "print-shop" for an event log, or "dairy" for a
            day's stops with the vans and a history of routes. By default all are copied.
        out: The folder.
    """
    files = {file.name: file for file in (resources.files("simsched") / "examples").iterdir() if file.is_file()}
    names = {file: _example_of(file) for file in sorted(files)}
    chosen = [file for file, example in names.items() if name in (None, file, Path(file).stem, example)]
    if not chosen:
        raise unknown("example", name, dict.fromkeys(names.values()))
    for file in chosen:
        path, content = Path(out) / file, files[file].read_bytes()
        if path.is_file() and path.read_bytes() != content:
            raise SimschedError(f"{path} exists and holds something else. Remove it, or write to another folder.")
        write_atomically(path, content)
    return [Path(out) / file for file in chosen]


def _example_of(file: str) -> str:
    return next((name for name in _OF_SEVERAL_FILES if file.startswith(f"{name}-")), Path(file).stem)
