"""Turning a user's file into text, whatever it was saved with."""

import codecs
import io
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

from simsched.core.errors import SimschedError, warn
from simsched.tables import options

from .packing import ZIP, open_bytes

MAX_TEXT_BYTES = 256 * 2**20
MAX_TABLE_BYTES = 2 * 2**30

# UTF-16 without a mark has a zero in most bytes at one parity, and in hardly any at the other. These are shares of all.
_MANY_ZEROS, _FEW_ZEROS = 1 / 4, 1 / 40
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
    with open_bytes(path, most_bytes) as file:
        return file.read(4096)


def first_signs(path: Path) -> bytes:
    """Returns the first visible characters of a file as ASCII bytes, whichever Unicode encoding it has."""
    return first_bytes(path).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def is_workbook(path: Path) -> bool:
    return first_bytes(path).startswith(ZIP)


def is_parquet(path: Path) -> bool:
    head = first_bytes(path)
    return head.startswith(b"PAR1") and not head[4:5].isalnum()


def is_binary_table(path: Path) -> bool:
    return is_workbook(path) or is_parquet(path)


def _encoding(path: Path, most_bytes: int) -> str:
    head, told = first_bytes(path, most_bytes), options.current().encoding
    encoding = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise SimschedError("this is an old or password-protected Excel file. Save it as plain .xlsx, or as CSV.")
    if encoding is None and b"\0" in head:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) <= _MANY_ZEROS * len(head) or min(even, odd) >= _FEW_ZEROS * len(head):
            raise SimschedError("this is not a text file. Save it as UTF-8 text, or as .xlsx if it is a table.")
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    is_utf8 = _is_utf8(path, most_bytes)
    if encoding or is_utf8:
        return encoding or "utf-8-sig"
    if told is None:
        warn(f"{path} is not UTF-8 and is read as Windows-1252. If names look wrong, give its --encoding.")
    return told or "cp1252"


def _is_utf8(path: Path, most_bytes: int) -> bool:
    """Whether the file is UTF-8. It always reads to the end, so that a packed file past the limit is refused early."""
    decoder, valid = codecs.getincrementaldecoder("utf-8")(), True
    with open_bytes(path, most_bytes) as file:
        while block := file.read(2**18):
            try:
                if valid:
                    decoder.decode(block)
            except UnicodeDecodeError:
                valid = False
    return valid


@contextmanager
def open_text(path: Path, most_bytes: int) -> Iterator[TextIO]:
    encoding = _encoding(path, most_bytes)
    try:
        with open_bytes(path, most_bytes) as file, io.TextIOWrapper(file, encoding) as text:
            yield text
    except UnicodeError:
        remedy = "Save it again as UTF-8, or give its --encoding."
        raise SimschedError(f"the file is cut short or is not {encoding} text. {remedy}") from None


def read_text(path: Path) -> str:
    with open_text(path, MAX_TEXT_BYTES) as file:
        return unicodedata.normalize("NFC", file.read().lstrip("\ufeff").rstrip("\x1a"))


def content_lines(text: str) -> Iterator[Line]:
    """Yields the lines that hold something, without `#` comments."""
    for number, line in enumerate(io.StringIO(text), start=1):
        if content := line.partition("#")[0].strip():
            yield Line(number, content)
