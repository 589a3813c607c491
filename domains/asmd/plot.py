"""The plan view, of a whole episode or of one moment, and the animation."""

import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simsched.core.schedule import Schedule

from .flight import Deployment, Flight, Lock, flights_of
from .plans import deployments_in, names_of
from .problem import SHIP, Level
from .scene import course, point_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FRAMES = 60  # keeps the GIF small, and under 20 seconds long
_MOST_LABELLED = 40  # the names of more missiles would overlap
_MOST_NAMED_AT_A_PLACE = 3


def draw_plan(level: Level, schedule: Schedule, ax: "Axes") -> None:
    """Draws every decoy and every missile's path, seen from above."""
    deployments = deployments_in(level, schedule)
    colours = _colours(deployments)
    _frame(level, colours, ax)
    _decoys(level, names_of(deployments), colours, ax)
    for flight in flights_of(level):
        _missile(level, flight, flight.track(deployments), flight.arrives, colours, ax)


def animate(level: Level, schedule: Schedule) -> bytes:
    """Returns the episode as a GIF."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image

    from simsched.plots.style import shortened, styled

    deployments = deployments_in(level, schedule)
    names, colours = names_of(deployments), _colours(deployments)
    tracks = {flight: flight.track(deployments) for flight in flights_of(level)}
    stride = level.step * math.ceil(2 * level.end / level.step / _MOST_FRAMES) / 2
    frames = []
    with styled():
        canvas = FigureCanvasAgg(Figure(figsize=(7.6, 5.8), dpi=90))
        ax = canvas.figure.add_axes((0.02, 0.02, 0.69, 0.9))
        _frame(level, colours, ax)
        canvas.draw()
        backdrop, fixed = canvas.copy_from_bbox(canvas.figure.bbox), set(ax.get_children())
        for time in [*np.arange(0, level.end, stride), level.end]:
            _decoys(level, {one: name for one, name in names.items() if one.start <= time < one.end}, colours, ax)
            for flight, locks in tracks.items():
                if flight.appears <= time <= flight.arrives + 2 * stride:
                    _missile(level, flight, locks, time, colours, ax)
            outcomes = [flight.is_neutralised(locks) for flight, locks in tracks.items() if flight.arrives <= time]
            tally = f"{time:.0f} s, neutralised {sum(outcomes)}, impacts {outcomes.count(False)}"
            ax.text(0, 1.02, f"{shortened(level.name)}: {tally}", transform=ax.transAxes, size=11)
            canvas.restore_region(backdrop)
            for artist in sorted((a for a in ax.get_children() if a not in fixed), key=lambda a: a.get_zorder()):
                ax.draw_artist(artist)
                artist.remove()
            frames.append(
                Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]).quantize(method=Image.Quantize.FASTOCTREE)
            )
    buffer = io.BytesIO()
    frames[0].save(buffer, "GIF", save_all=True, append_images=frames[1:], duration=300, loop=0)
    return buffer.getvalue()


def _colours(deployments: Sequence[Deployment]) -> dict[str, str]:
    """Gives each type of decoy a colour, in the same order as the Gantt chart."""
    from simsched.plots.style import cycle_colour, natural_order

    return {
        name: cycle_colour(number) for number, name in enumerate(natural_order({one.placing[0] for one in deployments}))
    }


def _frame(level: Level, colours: dict[str, str], ax: "Axes") -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Circle

    from simsched.plots.style import ALERT, INK, MUTED, place_legend, shortened

    ax.add_patch(Circle((0, 0), level.entry_range, fill=False, color="#dddddd"))
    ship: dict[str, Any] = {"marker": "s", "ms": 9, "color": INK, "ls": ""}
    ax.plot(0, 0, zorder=3, **ship)
    for place in level.locations:
        ax.plot(place.x, place.y, "o", ms=17, mfc="white", mec="#cccccc", zorder=1)
        ax.text(place.x, place.y, shortened(place.name, 8), ha="center", va="center", size=7, color=MUTED, zorder=1)
    reach = 1.18 * level.entry_range
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_axis_off()
    key = {
        SHIP: Line2D([], [], **ship),
        **{shortened(name, 18): Line2D([], [], color=colour, lw=2) for name, colour in colours.items()},
        "tracking the ship": Line2D([], [], color=MUTED, ls=":"),
        "lured onto the ship": Line2D([], [], color=ALERT, ls="--"),
        "missile, neutralised": Line2D([], [], color=INK, marker="o", mfc="white", ls=""),
        "missile, hit the ship": Line2D([], [], color=ALERT, marker="X", ms=8, ls=""),
    }
    place_legend(ax, list(key.values()), list(key))


def _decoys(level: Level, names: dict[Deployment, str], colours: dict[str, str], ax: "Axes") -> None:
    """Draws a ring round a location for each decoy deployed there, the first one innermost."""
    from matplotlib.patheffects import withStroke

    from simsched.plots.style import shortened

    for place in level.locations:
        here = [one for one in names if one.placing[1] == place.name]
        shown = here[:_MOST_NAMED_AT_A_PLACE]
        for ring, one in enumerate(shown):
            ax.plot(place.x, place.y, "o", ms=17 + 5 * ring, mfc="none", mec=colours[one.placing[0]], mew=2, zorder=3)
        if here:
            more = [f"{len(here) - len(shown)} more"] * (len(here) > len(shown))
            side = 1 if place.y >= 0 else -1
            ax.annotate(
                "\n".join([shortened(names[one], 16) for one in shown] + more),
                (place.x, place.y),
                (0, side * (9 + 2.5 * len(shown))),
                textcoords="offset points",
                ha="center",
                va="bottom" if side > 0 else "top",
                size=7.5,
                zorder=5,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )


def _missile(
    level: Level, flight: Flight, locks: Sequence[Lock], time: float, colours: dict[str, str], ax: "Axes"
) -> None:
    from simsched.plots.style import ALERT, INK, MUTED, shortened

    path = course(level, flight, locks, time)
    for lock, tail, head in zip(locks, path, path[1:]):
        colour, line = (MUTED, ":") if lock.target is None else (ALERT, "--")
        if lock.target and flight.is_diverted(lock):
            colour, line = colours[lock.target.placing[0]], "-"
        ax.plot([tail.real, head.real], [tail.imag, head.imag], line, color=colour, lw=1.6, zorder=0.9)
    arrived, hit = time >= flight.arrives, not flight.is_neutralised(locks)
    spot = flight.entry if arrived else path[-1]
    if arrived:
        look: dict[str, Any] = {"marker": "X", "color": ALERT, "ms": 8} if hit else {"marker": "o", "mfc": "white"}
        look.setdefault("color", INK)
        ax.plot(spot.real, spot.imag, zorder=4 + hit, **look)
    else:
        aim = point_of(level, next(lock.target for lock in locks if time < lock.end))
        ax.plot([spot.real, aim.real], [spot.imag, aim.imag], color="#cccccc", lw=0.6, zorder=0.8)
        ax.plot(spot.real, spot.imag, "D", color=INK, ms=5, zorder=6)
    if len(level.missiles) <= _MOST_LABELLED:
        offset = _beside_entry(level, flight) if arrived else (12, 8)
        text: dict[str, Any] = {"color": ALERT, "weight": "bold"} if arrived and hit else {}
        text |= {"textcoords": "offset points", "ha": "center", "va": "center", "size": 8}
        ax.annotate(shortened(flight.missile.name, 12), (spot.real, spot.imag), offset, **text)


def _beside_entry(level: Level, flight: Flight) -> tuple[float, float]:
    """Returns the offset of a missile's name. Names on one bearing stack, three abreast at the top and bottom."""
    same = [missile for missile in level.missiles if missile.bearing == flight.missile.bearing]
    outward = flight.entry / level.entry_range
    width = min(len(same), 3 if abs(outward.imag) > 0.9 else 1)
    row, column = divmod(same.index(flight.missile), width)
    return 18 * outward.real + 22 * (column - (width - 1) / 2), 14 * outward.imag + math.copysign(9 * row, outward.imag)
