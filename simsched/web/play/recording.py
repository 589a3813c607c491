"""The demonstrations file during play. The open game's rows come last, so a click appends and an undo truncates."""

import csv
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from simsched.core.errors import SimschedError, listing, located
from simsched.tables.files.text import first_bytes
from simsched.tables.writing import append_whole, csv_text, guarded, unguarded, write_atomically, writing_to

MAX_BYTES = 512 * 2**20
_REMEDY = "It is left as it is. Give another name to --out; `simsched train` takes several files."


class RecordingFile:
    def __init__(self, path: Path, columns: Sequence[str], resumed: bool = False) -> None:
        """A `resumed` file keeps its own columns, since the domain may have gained features after it was begun."""
        self.path = path
        own = _header_of(path) if resumed else []
        self.columns = own if own and set(own) <= set(columns) else list(columns)
        self._columns = list(map(guarded, self.columns))
        self._header = csv_text([self._columns]).encode()
        self._left_as: tuple[object, ...] = ()  # the episode last written, and the file's state after that
        self._own_start = self._own_size = 0

    def episodes(self) -> set[str]:
        return {episode for episode, _ in self._read()[1]}

    def rows_of(self, episode: str) -> bytes:
        return b"".join(line for owner, line in self._read()[1] if owner == episode)

    def write(self, episode: str, rows: bytes) -> None:
        """Replaces the episode's rows. Between two calls they may change only at the end, unless `forget` is called."""
        with writing_to(self.path):
            if self._left_as == (episode, self._state()) and rows and self._own_size:
                self._adjust(rows)
            else:
                self._rewrite(episode, rows)
            self._left_as, self._own_size = (episode, self._state()), len(rows)

    def forget(self) -> None:
        """Makes the next `write` rewrite the whole file."""
        self._left_as = ()

    def _state(self) -> object:
        status = self.path.stat() if self.path.exists() else None
        return status and (status.st_ino, status.st_size, status.st_mtime_ns)

    def _adjust(self, rows: bytes) -> None:
        with self.path.open("r+b", buffering=0) as file:
            kept = min(len(rows), self._own_size)
            file.truncate(self._own_start + kept)
            append_whole(file, rows[kept:], durably=True)

    def _rewrite(self, episode: str, rows: bytes) -> None:
        header, found = self._read()
        others = b"".join(line for owner, line in found if owner != episode)
        self._own_start = len(header) + len(others)
        if others or rows:
            write_atomically(self.path, header + others + rows)
        elif found:
            self.path.resolve().unlink()  # a header alone is not a demonstrations file

    def _read(self) -> tuple[bytes, list[tuple[str, bytes]]]:
        """Returns the header's bytes, and each row's episode and bytes."""
        with located(self.path):
            if not self.path.exists() or not first_bytes(self.path, MAX_BYTES):
                return self._header, []
            lines = self.path.read_bytes().splitlines(keepends=True)
            reader = csv.reader(line.decode("utf-8-sig") for line in lines)
            try:
                self._require_header(next(reader))
                rows, start = [], reader.line_num
                header = _ended(b"".join(lines[:start]))
                for cells in reader:
                    text, start = b"".join(lines[start : reader.line_num]), reader.line_num
                    if len(cells) == len(self._columns):
                        rows.append((unguarded(cells[0]), _ended(text)))
                    elif any(cells) and (text == _ended(text) or len(cells) > len(self._columns)):
                        raise SimschedError(f"line {start} has {len(cells)} cells, unlike the header. {_REMEDY}")
                    # Anything else is a blank line, or a last line cut short by a crash, which the replay restores.
            except (UnicodeDecodeError, csv.Error):
                raise SimschedError(f"the file is not UTF-8 CSV, so games cannot be added to it. {_REMEDY}") from None
        return header, rows

    def _require_header(self, found: list[str]) -> None:
        if found != self._columns:
            lacking = [name for name in self._columns if name not in found]
            cause = f"lacks the columns {listing(lacking, 4)}" if lacking else "has more columns, or another order"
            cause = cause if len(found) > 1 else "does not begin with a header that has commas between its names"
            raise SimschedError(f"the file exists and {cause}, so this game cannot be added to it. {_REMEDY}")


def _header_of(path: Path) -> list[str]:
    """Returns the file's column names, or none if it cannot be read. `_read` reports the cause later."""
    with suppress(OSError, UnicodeDecodeError, csv.Error), path.open(encoding="utf-8-sig", newline="") as file:
        return list(map(unguarded, next(csv.reader(file), [])))
    return []


def _ended(line: bytes) -> bytes:
    return line if line.endswith((b"\n", b"\r")) else line + b"\n"


@contextmanager
def sole_use(path: Path) -> Iterator[None]:
    """Keeps other servers from writing the file. The lock ends with the process, even if that is killed."""
    target = path.resolve()
    lock = target.with_name(f".{target.name[:100]}.lock")
    with writing_to(path):
        file = lock.open("ab")
    with file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise SimschedError(f"another `simsched play` is writing {path}. Stop it, or give another name.") from None
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()
