"""A small text file that holds the flags for reading an export, so that they need not be typed each week."""

import codecs
import os
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from simsched.core.errors import SimschedError, located, quoted, unknown

from .inputs import note_read
from .writing import write_atomically

MAX_BYTES = 2**20

# By flag, the keyword of `reading` that it stands for.
_SWITCHES = {
    "--day-first": ("day_first", True),
    "--month-first": ("day_first", False),
    "--skip-bad-rows": ("skip_bad_rows", True),
}
_REPEATED = {"--column": "columns", "--ignore": "ignore", "--known": "known", "--with": "side_tables"}
_SINGLE = {
    "--time-zone": "time_zone",
    "--time-unit": "time_unit",
    "--time-zero": "time_zero",
    "--encoding": "encoding",
    "--as": "kind",
    "--queue-from": "queue_from",
    "--depot": "depot",
}


def read_flags(path: Path) -> dict[str, Any]:
    """Returns the file's flags as keywords of `reading`. A side table's path counts from the file's own folder."""
    with located(f"--flags {path}"):
        words = [word for number, line in enumerate(_text(path).splitlines(), 1) for word in _words(number, line)]
        keywords = keywords_of(words)
    keywords["side_tables"] = [path.parent / side for side in keywords["side_tables"]]
    return keywords


def keywords_of(words: Sequence[str]) -> dict[str, Any]:
    """Turns the words of a command line into keywords of `reading`."""
    keywords: dict[str, Any] = {keyword: [] for keyword in _REPEATED.values()}
    for flag, *values in _grouped(words):
        if flag in _SWITCHES:
            keywords.update([_SWITCHES[flag]])
        elif flag in _REPEATED:
            keywords[_REPEATED[flag]] += values
        else:
            keywords[_SINGLE[flag]] = values[0]
    if wrong := [pair for pair in keywords["columns"] if not all(pair.partition("="))]:
        raise SimschedError(f"--column {quoted(wrong[0])} lacks a name or a heading. Write --column NAME=HEADING.")
    return keywords | {"columns": dict(pair.split("=", 1) for pair in keywords["columns"])}


def words_of(keywords: dict[str, Any]) -> list[str]:
    """The reverse of `keywords_of`."""
    values = keywords | {"columns": [f"{name}={heading}" for name, heading in keywords["columns"].items()]}
    if isinstance(values.get("depot"), tuple):
        values["depot"] = "{},{}".format(*values["depot"])
    words = [word for flag, name in _REPEATED.items() for value in values[name] for word in (flag, str(value))]
    words += [word for flag, name in _SINGLE.items() if values.get(name) for word in (flag, str(values[name]))]
    return words + [flag for flag, (name, value) in _SWITCHES.items() if values.get(name) is value]


def write_flags(path: Path, words: Sequence[str]) -> None:
    lines = ["# Flags for reading a table with simsched. Use them with --flags FILE."]
    for flag, *values in _grouped(words):
        if flag == "--with" and not Path(values[0]).is_absolute():
            values = [os.path.relpath(values[0], path.parent)]
        lines.append(shlex.join([flag, *values]))
    write_atomically(path, "\n".join(lines) + "\n")


def _grouped(words: Sequence[str]) -> Iterator[list[str]]:
    """Yields each flag, with its value if it takes one."""
    rest = iter(words)
    for word in rest:
        flag, _, value = word.partition("=")
        if word in _SWITCHES:
            yield [word]
        elif flag not in _REPEATED | _SINGLE:
            raise unknown("flag", word, [*_REPEATED, *_SINGLE, *_SWITCHES], ". Put quotes round a value with spaces")
        elif value := value or next(rest, ""):
            yield [flag, value]
        else:
            raise SimschedError(f"{flag} has no value. Write one after it.")


def _words(number: int, line: str) -> list[str]:
    lexer = shlex.shlex(line.strip().removesuffix("\\"), posix=True)
    # A backslash parts a Windows path, and a # may stand in a heading, so only a whole line can be a comment.
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        return [] if line.lstrip().startswith("#") else list(lexer)
    except ValueError:
        raise SimschedError(f"line {number}: a quotation mark is never closed. Close it.") from None


def _text(path: Path) -> str:
    note_read(path)
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SimschedError(f"the file cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > MAX_BYTES:
        raise SimschedError(f"a file of flags has at most {MAX_BYTES >> 20} MB. Check that this is the right file.")
    try:
        return content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeError:
        return content.decode("cp1252", errors="replace")
