"""Recognising a job-shop file, and finding the instances in it."""

import re
from collections.abc import Iterator
from pathlib import Path

from simsched.core.errors import SimschedError
from simsched.tables.files.text import content_lines
from simsched.tables.numbers import numbers_on, parse_number
from simsched.tables.table import NotThisTable

from ..problem import Shop
from .graphs import is_graph, shop_of_graph
from .layouts import Block, Row, shop_of
from .matrices import read_matrices
from .operations_table import shop_of_table
from .rows import ShopTables, read_shop_tables
from .taillard import name_for_seeds

_WORDS_JUDGED = 20
_HEADER_LENGTHS = (2, 3, 4, 6)  # jobs and machines; then perhaps a mean flexibility, or Taillard's seeds and bounds
_INSTANCE = re.compile(r"instance\s+(\S+)", re.IGNORECASE)
_TAILLARD_TITLE = re.compile(r"(nb|number) of jobs", re.IGNORECASE)
_ROUTING_WORD = re.compile(r"^\s*(VEHICLE\s*$|CUSTOMER\s*$|DIMENSION\s*:|\w+_SECTION|Route\s*#)", re.I | re.M)


def shop_tables_in(path: Path) -> ShopTables:
    """Returns the shop's tables, from a table of operations or else from two matrices."""
    try:
        return read_shop_tables(path)
    except NotThisTable:
        if (tables := read_matrices(path)) is None:
            raise
        return tables


def read(path: Path, text: str) -> list[Shop] | None:
    """Returns the shops in a benchmark file's text, or None if it is no such file. With no text, it reads a table."""
    if not text:
        return [shop_of_table(*shop_tables_in(path))]
    if _ROUTING_WORD.search(text):
        return None
    blocks = list(_blocks(text, path.stem))
    if not blocks or (len(blocks[0].header.numbers) not in _HEADER_LENGTHS and path.suffix.lower() != ".fjs"):
        return None
    if not text.rstrip(" \t").endswith("\n"):
        blocks[-1] = blocks[-1]._replace(ends_mid_line=True)
    flexible = path.suffix.lower() == ".fjs"
    return [shop_of_graph(block) if is_graph(block) else shop_of(block, flexible) for block in blocks]


def _is_numbers(words: list[str]) -> bool:
    """A row with a stray word still counts, so that the word is reported and the row is not taken for a title."""
    first = words[:_WORDS_JUDGED]
    return 2 * sum(word.isdigit() or parse_number(word.replace(",", ".")) is not None for word in first) > len(first)


def _blocks(text: str, stem: str) -> Iterator[Block]:
    """Yields the instances. They are separated by a line `instance NAME`, or by the title line of Taillard's files."""
    name = ""
    rows: list[Row] = []
    opened_at = count = 0
    for number, content in (*content_lines(text), (0, "instance end")):
        named = _INSTANCE.fullmatch(content)
        if named or _TAILLARD_TITLE.match(content):
            if rows:
                count += 1
                seeds = rows[0].numbers[2:4]
                known = name_for_seeds(*seeds) if len(seeds) == 2 else None
                yield Block(name or known or f"{stem}-{count}", rows[0], rows[1:])
            elif opened_at and count and not number:
                raise SimschedError(f"line {opened_at}: the file is cut short after this title. Add the instance.")
            name, rows, opened_at = named[1] if named else "", [], number
        elif _is_numbers(words := content.split()) and (rows or len(words) > 1):
            rows.append(Row(number, numbers_on(number, content)))
