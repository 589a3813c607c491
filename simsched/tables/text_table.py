"""Tables for a terminal."""

from collections.abc import Sequence


def text_table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """The first `left` columns are set flush left, the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = (
        "  ".join(cell.ljust(width) if place < left else cell.rjust(width) for place, (cell, width) in cells)
        for cells in (enumerate(zip(row, widths)) for row in rows)
    )
    return "\n".join(line.rstrip() for line in lines)


def indented_table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Returns a `text_table` that is indented, to stand under a sentence."""
    return "\n".join(f"  {line}" for line in text_table(rows, left).splitlines())
