"""The example files that come with simsched."""

from importlib import resources
from pathlib import Path

from simsched.core.errors import SimschedError, unknown
from simsched.tables.writing import PathLike, write_atomically


def example(name: str | None = None, out: PathLike = ".") -> list[Path]:
    """Copies an example, or all of them, to the folder `out`. Gives the files. One that you have changed is kept."""
    files = {file.name: file for file in (resources.files("simsched") / "examples").iterdir() if file.is_file()}
    names = {file: Path(file).stem for file in sorted(files)}
    chosen = [file for file, stem in names.items() if name in (None, file, stem)]
    if not chosen:
        raise unknown("example", name, dict.fromkeys(names.values()))
    for file in chosen:
        path, content = Path(out) / file, files[file].read_bytes()
        if path.is_file() and path.read_bytes() != content:
            raise SimschedError(f"{path} exists and holds something else. Remove it, or write to another folder.")
        write_atomically(path, content)
    return [Path(out) / file for file in chosen]
