"""Pages that are one HTML file, which loads nothing else and so can be mailed or opened from disk."""

from importlib import resources

import jinja2

from simsched.core.errors import SimschedError
from simsched.tables.writing import PathLike

from .timeline import COLOURS


def require_html_name(path: PathLike) -> None:
    """Refuses a name that does not end in .html."""
    if not str(path).lower().endswith((".html", ".htm")):
        raise SimschedError(f"{path}: the report is written as HTML. End the name in .html.")


def render(template: str, **values: object) -> str:
    """Fills in one of web/templates, escaping every value.

    The template also has `inlined(name)`, which gives the text of a file of web/static, and `colours` for its charts.
    """
    static = resources.files("simsched.web") / "static"
    pages = jinja2.Environment(loader=jinja2.PackageLoader("simsched.web"), autoescape=True, trim_blocks=True)
    shared = {"colours": COLOURS, "inlined": lambda name: (static / name).read_text(encoding="utf-8")}
    return pages.get_template(template).render(shared | values)
