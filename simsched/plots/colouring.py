"""What the colours of a Gantt chart stand for, and the legend that says so."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from simsched.core.schedule import Entry

from .style import PALETTE, distinct_labels, glyph_warnings_ignored, natural_order, place_legend

# The palette, and then the same colours paler. More names than these get a continuous scale.
_SWATCHES = (*PALETTE, *(tuple(0.45 * part + 0.55 for part in to_rgb(colour)) for colour in PALETTE[:9]))
_NAMES_ON_A_SCALE = 11
_MOST_COLUMNS = 10
_LEGEND_MARGIN = 0.97  # the share of the picture's width that a legend may take


class Colouring(NamedTuple):
    """The field of an entry that its colour shows, and the colour for each value of it."""

    field: str
    colours: Mapping[str, ColorType]

    def of(self, entry: Entry) -> ColorType:
        return self.colours[getattr(entry, self.field)] if self.field else PALETTE[0]


def colouring_for(entries: Sequence[Entry], by: str) -> Colouring:
    """Colours by what the rows and labels do not show: the job if jobs have several tasks, else resource or agent."""
    fields = ["job"] if any(entry.job not in ("", entry.task) for entry in entries) else []
    fields += ["resource", "agent"] if by == "agent" else ["agent", "resource"]
    field = next((f for f in fields if f != by and any(getattr(entry, f) for entry in entries)), "")
    names = natural_order({getattr(entry, field) for entry in entries}) if field else []
    if len(names) <= len(_SWATCHES):
        return Colouring(field, dict(zip(names, _SWATCHES)))  # type: ignore[arg-type]
    scale = matplotlib.colormaps["viridis"](np.linspace(0, 1, len(names)))
    return Colouring(field, dict(zip(names, map(tuple, scale))))


def draw_key(axes: Sequence[Axes], colouring: Colouring, word: str, marks: Mapping[str, Artist], below: bool) -> None:
    """Explains the colours, which stand for `word`, and the other marks.

    With `below`, the legend goes under the charts and the figure grows to hold it. Otherwise it goes beside the first.
    """
    names, entries = list(colouring.colours), list(marks.items())
    labels = distinct_labels(names, 24)
    if len(names) <= len(_SWATCHES):
        swatches = [(f"{word} {labels[n] or '(none)'}".strip(), Patch(color=colouring.colours[n])) for n in names]
        entries = [*swatches, *entries]
    else:
        scale = ScalarMappable(Normalize(0, len(names) - 1), "viridis")
        bar = axes[0].figure.colorbar(scale, ax=list(axes), label=word, pad=0.01, aspect=40, fraction=0.03)
        places = np.unique(np.linspace(0, len(names) - 1, _NAMES_ON_A_SCALE).round().astype(int)).tolist()
        bar.set_ticks(places, labels=[labels[names[place]] for place in places])
    texts, handles = [text for text, _ in entries], [handle for _, handle in entries]
    if entries and below and isinstance(figure := axes[0].figure, Figure):
        _legend_below(figure, handles, texts)
    else:
        place_legend(axes[0], handles, texts)


def _legend_below(figure: Figure, handles: Sequence[Artist], texts: Sequence[str]) -> None:
    """Takes as many columns as fit across the figure."""
    room, columns = _LEGEND_MARGIN * figure.bbox.width, min(_MOST_COLUMNS, len(texts))
    while True:
        legend = figure.legend(handles, texts, loc="outside lower center", ncols=columns, frameon=False)
        with glyph_warnings_ignored():
            box = legend.get_window_extent()
        if box.width <= room or columns == 1:
            break
        legend.remove()
        columns = max(1, min(columns - 1, math.ceil(columns * room / box.width)))
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
