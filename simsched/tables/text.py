"""Turning a user's file into text, whatever it was saved with."""

import codecs
import io
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

from simsched.core.errors import SimschedError, warn

from . import options

MAX_TEXT_BYTES = 256 * 2**20
MAX_TABLE_BYTES = 2 * 2**30

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Line(NamedTuple):
    number: int
    text: str


def first_bytes(path: Path, most_bytes: int = MAX_TABLE_BYTES) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise SimschedError("this is not a plain file. Give the path of a file.")
        if (size := path.stat().st_size) > most_bytes:
            raise SimschedError(f"the file has {size >> 20:,} MB, and the limit is {most_bytes >> 20:,} MB. Split it.")
        with path.open("rb") as file:
            return file.read(4096)
    except FileNotFoundError:
        raise SimschedError("there is no such file. Check the path.") from None
    except OSError as error:
        raise SimschedError(f"the file cannot be read: {error.strerror}. Check its path and permissions.") from None


def is_workbook(path: Path) -> bool:
    return first_bytes(path).startswith(b"PK\x03\x04")


def is_parquet(path: Path) -> bool:
    head = first_bytes(path)
    return head.startswith(b"PAR1") and not head[4:5].isalnum()


def is_binary_table(path: Path) -> bool:
    return is_workbook(path) or is_parquet(path)


def _encoding(path: Path, head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    told = options.current().encoding
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise SimschedError("this is an old or password-protected Excel file. Save it as plain .xlsx, or as CSV.")
    if b"\0" in head:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
            return "utf-16-le" if odd > even else "utf-16-be"
        raise SimschedError("this is not a text file. Save it as UTF-8 text, or as .xlsx if it is a table.")
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as file:
            while block := file.read(2**20):
                decoder.decode(block)
    except UnicodeDecodeError:
        if told is None:
            warn(f"{path} is not UTF-8 and is read as Windows-1252. If names look wrong, give its --encoding.")
        return told or "cp1252"
    return "utf-8-sig"


@contextmanager
def open_text(path: Path, most_bytes: int) -> Iterator[TextIO]:
    encoding = _encoding(path, first_bytes(path, most_bytes))
    try:
        with path.open(encoding=encoding) as file:
            yield file
    except UnicodeError:
        remedy = "Save it again as UTF-8, or give its --encoding."
        raise SimschedError(f"the file is cut short or is not {encoding} text. {remedy}") from None


def read_text(path: Path) -> str:
    with open_text(path, MAX_TEXT_BYTES) as file:
        return unicodedata.normalize("NFC", file.read().lstrip("\ufeff").rstrip("\x1a"))


def content_lines(text: str) -> Iterator[Line]:
    """The lines that hold something, without `#` comments."""
    for number, line in enumerate(io.StringIO(text), start=1):
        if content := line.partition("#")[0].strip():
            yield Line(number, content)
