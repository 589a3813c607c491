"""The route map."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.errors import SimschedError
from simsched.core.schedule import Schedule, grouped

from .problem import Routing
from .terms import terms
from .timetable import agents_by_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELLED = 60
_MOST_IN_LEGEND = 12
_KM_IN_A_DEGREE = 111.195  # of latitude
_LETTER, _LINE = 0.012, 0.025  # the rough width and height of a label's letter, as shares of the map
# For each kind of place: its marker, whether it shows a fault, and whether it is a ring round another mark.
_MARKS = {
    "depot": ("s", False, False),
    "start": ("s", False, False),
    "resource": ("D", False, True),
    "missed deadline": ("o", True, True),
    "unfinished": ("x", True, False),
}


def draw_routes(problem: Routing, schedule: Schedule, ax: "Axes") -> None:
    """Draws each vehicle's route on a map."""
    from simsched.plots.style import distinct_labels, natural_order, place_legend

    x, y = _on_paper(problem)
    if problem.matrix is not None and not x.any() and not y.any():
        raise SimschedError(f"{problem.name} gives distances but no coordinates, so it has no map. Draw a Gantt chart.")
    done = [entry for entry in schedule if entry.task in problem.positions]
    places = {task.name: problem.place_of(n, (*task.resources, "")[0]) for n, task in enumerate(problem.tasks)}
    places |= {entry.task: problem.place_of(problem.positions[entry.task], entry.resource) for entry in done}
    routes, small = grouped(done, "agent"), len(places) <= _MOST_LABELLED
    agents, labels = agents_by_label(problem, routes), distinct_labels(routes)
    for number, label in enumerate(natural_order(routes)):
        agent = agents.get(label, 0)
        path = [problem.start_place(agent), *(places[entry.task] for entry in routes[label]), problem.end_place(agent)]
        name = f"agent {label}" if label.isdecimal() else labels[label]
        _draw_route(ax, x[path], y[path], number, name, problem.agents[agent].returns, small, len(routes))
    fixed = _mark_fixed_places(ax, problem, x, y)
    undone = places.keys() - {entry.task for entry in done}
    _mark(ax, x, y, [places[entry.task] for entry in done if entry.late], "missed deadline")
    _mark(ax, x, y, [place for task, place in places.items() if task in undone], "unfinished")
    _label(ax, x, y, [*fixed, *(places.items() if small else ())])
    _frame(ax, problem, y)
    place_legend(ax, *ax.get_legend_handles_labels())


def _mark_fixed_places(ax: "Axes", problem: Routing, x: np.ndarray, y: np.ndarray) -> list[tuple[str, int]]:
    """Marks the depots and the resources that have a place. Returns the name and the place of each."""
    ends = [(agent.end.name, problem.end_place(n)) for n, agent in enumerate(problem.agents) if agent.end]
    starts = [(agent.depot, problem.start_place(n)) for n, agent in enumerate(problem.agents)]
    depots = list({(x[place], y[place]): (name, place) for name, place in [*ends, *starts]}.values())
    first = len(problem.tasks) + len(problem.agents)
    resources = [(one.name, place) for place, one in enumerate(problem.resources, first) if one.has_place]
    _mark(ax, x, y, [place for _, place in depots], "depot" if problem.agents[0].returns else "start")
    _mark(ax, x, y, [place for _, place in resources], "resource")
    return depots + resources


def _mark(ax: "Axes", x: np.ndarray, y: np.ndarray, places: list[int], kind: str) -> None:
    from simsched.plots.style import ALERT, INK

    marker, is_fault, is_ring = _MARKS[kind]
    colour = ALERT if is_fault else INK
    if places:
        size, face = (12, "none") if is_ring else (7, colour)
        ax.plot(x[places], y[places], marker, ms=size, mec=colour, mfc=face, mew=1.5, label=kind, zorder=4)


def _on_paper(problem: Routing) -> tuple[np.ndarray, np.ndarray]:
    """Returns each place's position across and up. Degrees come latitude first, and may cross the 180th meridian."""
    x, y = problem.map.x, problem.map.y
    if problem.metric not in ("geo", "earth"):
        return x, y
    return (y % 360 if np.ptp(y % 360) < np.ptp(y) - 90 else y), x


def _draw_route(
    ax: "Axes", x: np.ndarray, y: np.ndarray, number: int, name: str, returns: bool, small: bool, routes: int
) -> None:
    """Draws a route through these points, of which the first is its start and the last its end."""
    from simsched.plots.style import cycle_colour

    colour, few = cycle_colour(number), routes <= _MOST_IN_LEGEND
    ax.plot(x[1:-1], y[1:-1], "o-", color=colour, ms=6 if small else 2.5, lw=1.3, label=name if few else None)
    # In a large fleet the legs to and from the depot would hide the rest.
    for leg, style in (([0, 1], "-"), ([-2, -1], "--"))[: 1 + returns]:
        ax.plot(x[leg], y[leg], style, color=colour, zorder=1, lw=1.3 if few else 0.5, alpha=1 if few else 0.35)
    for a, b in pairwise(range(len(x) - 1) if small else ()):
        tip, tail = ((x[a] + share * (x[b] - x[a]), y[a] + share * (y[b] - y[a])) for share in (0.56, 0.5))
        if tip != tail:
            ax.annotate("", tip, tail, arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0})


def _label(ax: "Axes", x: np.ndarray, y: np.ndarray, named: list[tuple[str, int]]) -> None:
    from simsched.plots.style import distinct_labels

    beside: dict[tuple[float, float], list[str]] = {}
    for name, place in named:
        if name:
            beside.setdefault((x[place], y[place]), []).append(name)
    labels = distinct_labels(", ".join(names) for names in beside.values())
    # Each label takes the corner where it covers the fewest others, by a rough measure of its size.
    across, up = (np.ptp([point[axis] for point in beside] or [0]) or 1 for axis in (0, 1))
    boxes = [(px / across, py / up, 0.008) for px, py in beside]  # middle and half width, as shares of the map
    for (px, py), names in beside.items():
        half = _LETTER / 2 * len(text := labels[", ".join(names)])
        corners = {(h, v): (px / across + h * (half + 0.01), py / up + v * _LINE) for h in (1, -1) for v in (1, -1)}
        covered = {
            c: sum(abs(a - u) < half + w and abs(b - v) < 0.96 * _LINE for u, v, w in boxes)
            for c, (a, b) in corners.items()
        }
        right, above = min(corners, key=covered.__getitem__)
        boxes.append((*corners[right, above], half))
        sides = {"ha": "left" if right > 0 else "right", "va": "bottom" if above > 0 else "top"}
        ax.annotate(text, (px, py), (5 * right, 4 * above), textcoords="offset points", fontsize=8, **sides)  # type: ignore[arg-type]


def _frame(ax: "Axes", problem: Routing, y: np.ndarray) -> None:
    """Sets true proportions and a scale bar. A degree of longitude gets shorter away from the equator."""
    if problem.metric not in ("geo", "earth"):
        ax.set_aspect("equal", adjustable="datalim")
        unit = f" ({name})" if (name := terms(problem).unit("distance")) else ""
        ax.set(xlabel=f"x{unit}", ylabel=f"y{unit}")
        return
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

    y = y[: len(problem.tasks) + len(problem.agents)]
    shrunk = max(0.05, math.cos(math.radians((y.min() + y.max()) / 2)))
    ax.margins(0.1)
    ax.set_aspect(1 / shrunk, adjustable="datalim")
    ax.set(xlabel="longitude", ylabel="latitude")
    ax.ticklabel_format(useOffset=False)
    across = max(ax.dataLim.width * shrunk, ax.dataLim.height, 1e-4) * _KM_IN_A_DEGREE
    km = 10.0 ** math.floor(math.log10(across / 3))
    km *= max(step for step in (1, 2, 5) if step * km <= across / 2.99)
    bar = AnchoredSizeBar(ax.transData, km / _KM_IN_A_DEGREE / shrunk, f"{km:g} km", "lower left", 0.5, frameon=False)
    ax.add_artist(bar)
