"""The route map."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.errors import SimschedError
from simsched.core.schedule import Schedule, grouped

from .problem import Routing
from .timetable import agents_by_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELLED = 60
_MOST_IN_LEGEND = 12
_KM_IN_A_DEGREE = 111.195  # of latitude


def draw_routes(problem: Routing, schedule: Schedule, ax: "Axes") -> None:
    from simsched.plots.style import ALERT, INK, natural_order, place_legend

    x, y = _on_paper(problem)
    if problem.matrix is not None and not x.any() and not y.any():
        raise SimschedError(f"{problem.name} gives distances but no coordinates, so it has no map. Draw a Gantt chart.")
    done = [entry for entry in schedule if entry.task in problem.positions]
    places = {task.name: problem.place_of(n, (*task.resources, "")[0]) for n, task in enumerate(problem.tasks)}
    places |= {entry.task: problem.place_of(problem.positions[entry.task], entry.resource) for entry in done}
    routes, small = grouped(done, "agent"), len(places) <= _MOST_LABELLED
    agents, first_home = agents_by_label(problem, routes), len(problem.tasks)
    for number, label in enumerate(natural_order(routes)):
        agent = agents.get(label, 0)
        path = [first_home + agent, *(places[entry.task] for entry in routes[label])]
        name = f"agent {label}" if label.isdecimal() else label
        _draw_route(ax, x[path], y[path], number, name, problem.agents[agent].returns, small, len(routes))
    homes = {(x[place], y[place]): place for place, _ in enumerate(problem.agents, first_home)}
    fixed = {r.name: n for n, r in enumerate(problem.resources, first_home + len(problem.agents)) if r.has_place}
    undone = places.keys() - {entry.task for entry in done}
    for name, marked, marker, colour, face in (
        ("depot" if problem.agents[0].returns else "start", list(homes.values()), "s", INK, INK),
        ("resource", list(fixed.values()), "D", INK, "none"),
        ("missed deadline", [places[entry.task] for entry in done if entry.late], "o", ALERT, "none"),
        ("unfinished", [place for task, place in places.items() if task in undone], "x", ALERT, ALERT),
    ):
        if marked:
            size = 12 if face == "none" else 7
            ax.plot(x[marked], y[marked], marker, ms=size, mec=colour, mfc=face, mew=1.5, label=name, zorder=4)
    depots = [(problem.agents[place - first_home].depot, place) for place in homes.values()]
    _label(ax, x, y, [*depots, *fixed.items(), *(places.items() if small else ())])
    _frame(ax, problem, y)
    place_legend(ax, *ax.get_legend_handles_labels())


def _on_paper(problem: Routing) -> tuple[np.ndarray, np.ndarray]:
    """Degrees are given with the latitude first. A map may cross the 180th meridian."""
    x, y = problem.map.x, problem.map.y
    if problem.metric not in ("geo", "earth"):
        return x, y
    return (y % 360 if np.ptp(y % 360) < np.ptp(y) - 90 else y), x


def _draw_route(
    ax: "Axes", x: np.ndarray, y: np.ndarray, number: int, name: str, returns: bool, small: bool, routes: int
) -> None:
    from simsched.plots.style import cycle_colour, shortened

    colour, few = cycle_colour(number), routes <= _MOST_IN_LEGEND
    ax.plot(x[1:], y[1:], "o-", color=colour, ms=6 if small else 2.5, lw=1.3, label=shortened(name) if few else None)
    # In a large fleet the legs to and from the depot would hide the rest.
    for leg, style in (([0, 1], "-"), ([-1, 0], "--"))[: 1 + returns]:
        ax.plot(x[leg], y[leg], style, color=colour, zorder=1, lw=1.3 if few else 0.5, alpha=1 if few else 0.35)
    for a, b in pairwise(range(len(x)) if small else ()):
        tip, tail = ((x[a] + share * (x[b] - x[a]), y[a] + share * (y[b] - y[a])) for share in (0.56, 0.5))
        if tip != tail:
            ax.annotate("", tip, tail, arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0})


def _label(ax: "Axes", x: np.ndarray, y: np.ndarray, named: list[tuple[str, int]]) -> None:
    from simsched.plots.style import shortened

    beside: dict[tuple[float, float], list[str]] = {}
    for name, place in named:
        if name:
            beside.setdefault((x[place], y[place]), []).append(name)
    # Each label takes the corner where it covers the fewest others, by a rough measure of its size.
    across, up = (np.ptp([point[axis] for point in beside] or [0]) or 1 for axis in (0, 1))
    boxes = [(px / across, py / up, 0.008) for px, py in beside]  # middle and half width, as shares of the map
    for (px, py), names in beside.items():
        half = 0.006 * len(text := shortened(", ".join(names)))
        corners = {(h, v): (px / across + h * (half + 0.01), py / up + v * 0.025) for h in (1, -1) for v in (1, -1)}
        covered = {
            c: sum(abs(a - u) < half + w and abs(b - v) < 0.024 for u, v, w in boxes) for c, (a, b) in corners.items()
        }
        right, above = min(corners, key=covered.__getitem__)
        boxes.append((*corners[right, above], half))
        sides = {"ha": "left" if right > 0 else "right", "va": "bottom" if above > 0 else "top"}
        ax.annotate(text, (px, py), (5 * right, 4 * above), textcoords="offset points", fontsize=8, **sides)  # type: ignore[arg-type]


def _frame(ax: "Axes", problem: Routing, y: np.ndarray) -> None:
    """In true proportions: a degree of longitude is the shorter, the further it is from the equator."""
    if problem.metric not in ("geo", "earth"):
        ax.set_aspect("equal", adjustable="datalim")
        ax.set(xlabel="x", ylabel="y")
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
