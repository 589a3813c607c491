"""Pages that are one HTML file, which loads nothing else and so can be mailed or opened from disk."""

import re
from importlib import resources

import jinja2
from markupsafe import Markup

from simsched.core.errors import SimschedError
from simsched.tables.writing import PathLike

from .timeline import COLOURS

_LONG_WORD = 16  # characters; a longer one may have to wrap
# A long name wraps after its punctuation, or where it has none for a long way.
_PIECE = re.compile(r"[^_/\\.:=,+-]{1,24}[_/\\.:=,+-]*|[_/\\.:=,+-]{1,24}")


def require_html_name(path: PathLike) -> None:
    """Refuses a name that does not end in .html."""
    if not str(path).lower().endswith((".html", ".htm")):
        raise SimschedError(f"{path}: the report is written as HTML. End the name in .html.")


def render(template: str, **values: object) -> str:
    """Fills in one of web/templates, escaping every value.

    The template also has `inlined(name)`, which gives the text of a file of web/static, and `colours` for its charts.
    The filter `wrapping` lets a long name wrap at sensible places.
    """
    static = resources.files("simsched.web") / "static"
    pages = jinja2.Environment(loader=jinja2.PackageLoader("simsched.web"), autoescape=True, trim_blocks=True)
    pages.filters["wrapping"] = _wrapping
    shared = {"colours": COLOURS, "inlined": lambda name: (static / name).read_text(encoding="utf-8")}
    return pages.get_template(template).render(shared | values)


def _wrapping(text: object) -> Markup:
    def wrapped(word: str) -> Markup:
        if len(word) <= _LONG_WORD:
            return Markup.escape(word)
        return Markup('<span class="long">{}</span>').format(Markup("<wbr>").join(_PIECE.findall(word)))

    return Markup(" ").join(map(wrapped, str(text).split(" ")))
