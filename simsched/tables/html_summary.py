"""Results as tables in a notebook."""

from collections.abc import Sequence
from html import escape

from .numbers import format_number

_MOST_ROWS = 50

Rows = Sequence[Sequence[object]]  # the first is the header


def html_summary(title: str, *parts: str | Rows) -> str:
    """Each part is a paragraph or a table. The classes keep Jupyter from reading dollar signs as formulas."""
    body = (f"<p>{escape(part)}</p>" if isinstance(part, str) else _table(part) for part in parts if part)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(title)}</strong></p>{"".join(body)}</div>'


def _table(rows: Rows) -> str:
    if len(rows) < 2:
        return ""
    body = "".join(_row(row, "td") for row in rows[1 : _MOST_ROWS + 1])
    more = f"<p>and {extra:,} more rows</p>" if (extra := len(rows) - 1 - _MOST_ROWS) > 0 else ""
    return f"<table><thead>{_row(rows[0], 'th')}</thead><tbody>{body}</tbody></table>{more}"


def _row(cells: Sequence[object], tag: str) -> str:
    texts = (format_number(cell, 6) if isinstance(cell, float) else str(cell) for cell in cells)
    return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"
