"""A page that is read from top to bottom, as one HTML file that needs nothing else."""

from base64 import b64encode
from collections.abc import Sequence
from importlib import resources
from typing import TYPE_CHECKING, Literal, NamedTuple

from simsched.core.version import VERSION
from simsched.tables.writing import PathLike, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Text(NamedTuple):
    """A paragraph. A note is set apart, a command is set in fixed width, and small print is grey."""

    words: str
    kind: Literal["text", "note", "command", "small"] = "text"


class Items(NamedTuple):
    """A bulleted list."""

    items: Sequence[str]
    kind: Literal["items"] = "items"


class Table(NamedTuple):
    """A table whose first row is its heading."""

    caption: str
    rows: Sequence[Sequence[str]]
    left: int = 1  # how many columns hold words rather than numbers
    marked: frozenset[int] = frozenset()  # the rows to draw attention to, counted from the heading as 0
    kind: Literal["table"] = "table"


class Picture(NamedTuple):
    """A Matplotlib figure."""

    name: str  # of its file, if it is saved beside the page
    caption: str
    axes: "Axes"
    kind: Literal["picture"] = "picture"


class Link(NamedTuple):
    """A link to a file beside the page."""

    words: str
    file: str
    kind: Literal["link"] = "link"


Block = Text | Items | Table | Picture | Link


class Section(NamedTuple):
    """A titled part of the page."""

    name: str  # its anchor
    title: str
    blocks: Sequence[Block]


def write_story(path: PathLike, title: str, opening: Sequence[Block], sections: Sequence[Section]) -> None:
    """Writes the page, with `opening` under its title."""
    import jinja2

    from simsched.plots.style import picture_bytes

    static = resources.files("simsched.web") / "static"
    pages = jinja2.Environment(loader=jinja2.PackageLoader("simsched.web"), autoescape=True, trim_blocks=True)
    page = pages.get_template("story.html").render(
        title=title,
        opening=opening,
        sections=sections,
        version=VERSION,
        encoded=lambda axes: b64encode(picture_bytes(axes.figure, "svg")).decode(),
        inlined=lambda name: (static / name).read_text(encoding="utf-8"),
    )
    write_atomically(path, page)
