"""A user's file as bytes, unpacked on the way if it is .gz or .zip, up to a limit of size."""

import gzip
import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from simsched.core.errors import SimschedError, listing, quoted
from simsched.tables.inputs import note_read

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"

_OTHER_PACKING = (b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd")
_BESIDE_THE_DATA = ("readme", "license", "licence", "data.xml")
_FAIR_SAMPLE = 2**26  # unpacked bytes, after which the ratio of packing is known well enough
_TIGHTEST = 150  # no real table packs to less than this fraction of its size
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile)


@contextmanager
def open_bytes(path: Path, most_bytes: int) -> Iterator[IO[bytes]]:
    """Opens a user's file, unpacking it if need be. A file past `most_bytes`, packed or unpacked, is refused."""
    note_read(path)
    with ExitStack() as stack:
        try:
            if path.exists() and not path.is_file():
                raise SimschedError("this is not a plain file. Give the path of a file.")
            if (size := path.stat().st_size) > most_bytes:
                limit = f"the limit is {most_bytes >> 20:,} MB"
                raise SimschedError(f"the file has {size >> 20:,} MB, and {limit}. Split it.")
            file = stack.enter_context(path.open("rb"))
            packed = _packed_in(file, most_bytes)
        except FileNotFoundError:
            raise SimschedError("there is no such file. Check the path.") from None
        except OSError as error:
            raise SimschedError(f"the file cannot be read: {error.strerror}. Check its path and permissions.") from None
        file.seek(0)
        yield (
            file
            if packed is None
            else io.BufferedReader(_SizeLimited(stack.enter_context(packed), file, size, most_bytes))
        )


@contextmanager
def open_seekable(path: Path, most_bytes: int) -> Iterator[IO[bytes]]:
    """Workbooks and Parquet are read from the end, so a packed one goes to a temporary file."""
    with open_bytes(path, most_bytes) as file:
        if file.seekable():
            yield file
            return
        with tempfile.TemporaryFile() as unpacked:
            try:
                shutil.copyfileobj(file, unpacked)
                unpacked.seek(0)
            except OSError as error:
                raise SimschedError(f"the file cannot be unpacked: {error.strerror}. Unpack it yourself.") from None
            yield unpacked


def _packed_in(file: IO[bytes], most_bytes: int) -> Any:
    """Returns a stream of the unpacked content, or None if the file is not packed."""
    head = file.read(8)
    if head.startswith(_OTHER_PACKING):
        raise SimschedError("the file is packed in a way that simsched does not read. Unpack it, or use .gz or .zip.")
    if head.startswith(GZIP):
        return gzip.GzipFile(fileobj=file)
    if not head.startswith(ZIP):
        return None
    try:
        archive = zipfile.ZipFile(file)
        if "[Content_Types].xml" in archive.namelist():  # a workbook is a zip file too
            return None
        member = _only_member(archive)
        if member.file_size > most_bytes:
            raise _too_big(most_bytes)
        return archive.open(member)
    except RuntimeError:
        raise SimschedError("the zip file has a password, or an unusual compression. Unpack it first.") from None
    except (*_DAMAGE, ValueError) as error:
        raise SimschedError(
            f"this is not a readable .xlsx workbook or zip file ({error}). Save it again, or as CSV."
        ) from None


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    if "content.xml" in archive.namelist():
        raise SimschedError("this is an OpenDocument file. Save it as .xlsx, or as CSV.")
    members = [member for member in archive.infolist() if not member.is_dir() and not _is_extra(member.filename)]
    if len(members) != 1:
        names = listing(quoted(member.filename) for member in members) or "no table"
        raise SimschedError(f"the zip file holds {names}. Unpack it, and give the one file to read.")
    return members[0]


def _is_extra(name: str) -> bool:
    path = PurePosixPath(name.casefold())
    return path.name.startswith((".", *_BESIDE_THE_DATA)) or "__macosx" in path.parts


def _too_big(most_bytes: int) -> SimschedError:
    return SimschedError(f"the file unpacks to over {most_bytes >> 20:,} MB, which is the limit. Split it.")


class _SizeLimited(io.RawIOBase):
    """Counts the bytes that are unpacked, since the size that a packed file declares may be untrue."""

    def __init__(self, packed: Any, file: IO[bytes], size: int, most_bytes: int) -> None:
        self._packed, self._file, self._size, self._most_bytes, self._count = packed, file, size, most_bytes, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._packed.readinto(buffer)
        except _DAMAGE as error:
            raise SimschedError(f"the packed file is broken or cut short ({error}). Pack it again.") from None
        self._count += count
        # A file that is packed suspiciously tightly is refused as soon as it is on course to pass the limit.
        ratio = self._count / max(self._file.tell(), 1) if self._count > _FAIR_SAMPLE else 0
        if self._count > self._most_bytes or (ratio > _TIGHTEST and ratio * self._size > self._most_bytes):
            raise _too_big(self._most_bytes)
        return count
