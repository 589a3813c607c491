"""Numbers as people type them, and as we write them."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from simsched.core.errors import SimschedError, quoted

DecimalMark = Literal[".", ","]

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"})

_SPACERS = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "\u2019": " "})
# East Asian keyboards type wide forms of letters, digits and signs.
NARROW = {0xFEE0 + code: code for code in range(0x21, 0x7F)}
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ ,]\d{3})+(\.\d*)?", re.ASCII)
_POINT_MAY_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}", re.ASCII)
_SWAP_MARKS = str.maketrans(".,", ",.")


def parse_number(text: str, mark: DecimalMark = ".") -> float | None:
    """Reads a number, or returns None. `mark` is the decimal mark, and the other mark may group thousands."""
    text = (text if text.isascii() else text.translate(NARROW)).translate(_SPACERS).strip()
    if mark == ",":
        text = text.translate(_SWAP_MARKS)
    if _GROUPED.fullmatch(text):
        text = text.replace(",", "").replace(" ", "")
    return float(text) if _PLAIN.fullmatch(text) else None


def may_group_thousands(text: str) -> bool:
    """Whether the text is like 1.250, where the point could be a decimal mark or separate thousands."""
    return bool(_POINT_MAY_GROUP.fullmatch(text))


def evident_mark(cells: Iterable[str]) -> DecimalMark | None:
    """Returns the decimal mark shown by the first cell that can be read in one way only."""
    for cell in cells:
        with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
        if (with_point is None) != (with_comma is None):
            return "," if with_point is None else "."
    return None


def numbers_on(line_number: int, text: str) -> list[float]:
    """Returns the numbers on one line of a space-separated format."""
    values = []
    for word in text.split():
        value = float(word) if word.isascii() and word.isdigit() else parse_number(word)
        if "," in word:
            value = parse_number(word, ",") if evident_mark([word]) == "," else None
        if value is None or not math.isfinite(value):
            raise SimschedError(f"line {line_number}: {quoted(word)} is not a number. Write it like 1250 or 12.5.")
        values.append(value)
    return values


def whole(value: float, what: str) -> int:
    if value < 0 or not float(value).is_integer():
        raise SimschedError(f"{what} is {value:g}. Give a whole number, 0 or more.")
    return int(value)


def format_number(value: float, digits: int = 15) -> str:
    if 10**digits - 0.5 <= abs(value) < 1e15:  # a planner reads 1510100 more easily than 1.5101e+06
        return f"{value:.0f}"
    return "" if math.isnan(value) else f"{value + 0.0:.{digits}g}"
