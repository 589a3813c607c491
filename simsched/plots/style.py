"""What all pictures share: colours, type, legends and saving."""

import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from simsched.core.errors import warn
from simsched.tables.writing import PathLike, picture_format, write_atomically

INK, MUTED, ALERT = "#222222", "#8a8a8a", "#d7191c"
# From the colour-blind-safe sets of Okabe and Ito and of Paul Tol. Red is kept for what went wrong.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#f0e442", "#332288", "#999933", "#882255", "#bbbbbb")

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a name with two dollar signs is not a formula
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "hatch.linewidth": 0.7,
    "svg.hashsalt": "simsched",
    "svg.fonttype": "none",
}
_UNDATED: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def styled() -> AbstractContextManager[None]:
    """Returns a context in which Matplotlib draws in our style. The user's own settings come back afterwards."""
    return matplotlib.rc_context(_SETTINGS)


def new_axes(width: float, heights: Sequence[float]) -> list[Axes]:
    """Returns panels above one another, sized in inches. Pyplot knows the figure only if the user has imported it."""
    make = sys.modules["matplotlib.pyplot"].figure if "matplotlib.pyplot" in sys.modules else _Picture
    figure = make(figsize=(width, sum(heights)), layout="constrained")
    return list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])


class _Picture(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return picture_bytes(self, "png")


def cycle_colour(number: int) -> str:
    """Returns a colour for the line with this number."""
    visible_as_lines = [colour for colour in PALETTE if colour not in ("#f0e442", "#bbbbbb")]
    return visible_as_lines[number % len(visible_as_lines)]


def ink_on(colour: ColorType) -> str:
    """Returns the colour of text that can be read on this background, judged by its perceived brightness."""
    red, green, blue = to_rgb(colour)
    return INK if 0.3 * red + 0.59 * green + 0.11 * blue > 0.5 else "white"


def natural_order(names: Iterable[str]) -> list[str]:
    """Sorts names with their numbers by value, so that M2 comes before M10."""
    return sorted(names, key=lambda name: (re.sub(r"[0-9]+", lambda run: run[0].zfill(20), name.casefold()), name))


def shortened(text: str, most: int = 28) -> str:
    """Returns printable text of at most this length, with the middle left out if need be."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - most // 2 - 1) :]}"


def distinct_labels(names: Iterable[str], most: int = 28) -> dict[str, str]:
    """Returns a short label for each name. Names that shortening would make alike keep the part where they differ."""
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        alike.setdefault(shortened(name, most), []).append(name)
    labels = {}
    for label, group in alike.items():
        if len(group) == 1:
            labels[group[0]] = label
            continue
        same = os.path.commonprefix(group)  # noqa: RUF071 (names, not paths)
        same = same[: same.rfind(" ") + 1] if len(same) - same.rfind(" ") <= most // 3 else same  # keep a word whole
        head = shortened(same, len(same)) if len(same) <= most // 3 else f"{shortened(same[: most // 3], most)}…"
        rests = distinct_labels((name[len(same) :] for name in group), most) if same else {}
        labels |= {name: head + rests[name[len(same) :]] if same else name for name in group}
    return labels


@contextmanager
def glyph_warnings_ignored() -> Iterator[None]:
    """For measuring text. A character that the font lacks is reported once, when the picture is saved."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        yield


def place_legend(ax: Axes, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """Puts a legend to the right of the axes."""
    if handles:
        # Matplotlib drops a label that begins with an underscore.
        labels = [f" {label}" if label.startswith("_") else label for label in labels]
        ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.005, 1), frameon=False, borderaxespad=0)


def picture_bytes(figure: Any, kind: str) -> bytes:
    """Returns the figure as a file of this kind. It holds no date, so the same picture gives the same bytes."""
    buffer = io.BytesIO()
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(buffer, format=kind, dpi=130, metadata=_UNDATED[kind])
    if kind != "svg" and any("missing from font" in str(warning.message) for warning in caught):
        warn("the font lacks some characters in the names. Draw to .svg, which keeps them as text.")
    return buffer.getvalue()


def save_picture(ax: Axes, path: PathLike) -> None:
    """Writes the figure that holds these axes, in the format that the file's name ends in."""
    write_atomically(Path(path), picture_bytes(ax.figure, picture_format(path)))
