"""Writing files so that a failure loses nothing, and users' text stays text."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from simsched.core.errors import SimschedError

from .inputs import note_write

PathLike = str | os.PathLike[str]

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """Takes off the apostrophe that `guarded` put on."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(rows: Iterable[Sequence[str]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Wraps every write to `path`: refuses to overwrite an input, and prepares the place."""
    note_write(path)
    with prepared_for(path):
        yield


@contextmanager
def prepared_for(path: Path) -> Iterator[None]:
    """Makes the file's folder, and turns the system's refusal into a clear error."""
    try:
        if path.is_dir():
            raise SimschedError(f"{path} is a folder. Give the name of a file to write.")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise SimschedError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    with writing_to(Path(path)):
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a device or pipe cannot be replaced
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def append_whole(file: IO[bytes], data: bytes, durably: bool = False) -> int:
    """Appends all of `data` to an unbuffered file, or none of it. Returns the offset at which it begins."""
    place, rest = file.seek(0, os.SEEK_END), memoryview(data)
    try:
        while rest:
            rest = rest[file.write(rest) :]
        if durably:
            os.fsync(file.fileno())
    except BaseException:
        with suppress(OSError):
            file.truncate(place)
        raise
    return place


def require_csv_name(path: PathLike) -> None:
    if Path(path).suffix.lower() in {".xlsx", ".xls", ".parquet", ".json", ".png", ".svg", ".pdf"}:
        raise SimschedError(f"{path}: this table is written as CSV. End the name in .csv.")


def picture_format(path: PathLike) -> str:
    if (kind := Path(path).suffix.lower().lstrip(".")) not in ("png", "svg", "pdf"):
        raise SimschedError(f"{path}: a picture is written as PNG, SVG or PDF. End the name in .png, .svg or .pdf.")
    return kind
