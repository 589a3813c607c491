"""The route map."""

from typing import TYPE_CHECKING

from simsched.core.errors import SimschedError
from simsched.core.schedule import Schedule, grouped

from .problem import Routing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELLED = 60
_MOST_IN_LEGEND = 12


def draw_routes(problem: Routing, schedule: Schedule, ax: "Axes") -> None:
    from simsched.plots.style import ALERT, INK, cycle_colour, natural_order, place_legend, shortened

    # GEO files give latitude first.
    x, y = (problem.map.y, problem.map.x) if problem.metric == "geo" else (problem.map.x, problem.map.y)
    if problem.matrix is not None and not x.any() and not y.any():
        raise SimschedError(f"{problem.name} gives distances but no coordinates, so it has no map. Draw a Gantt chart.")
    places = {task.name: place for place, task in enumerate(problem.tasks)}
    homes = {agent.name: (len(places) + number, agent.returns) for number, agent in enumerate(problem.agents)}
    routes = grouped((entry for entry in schedule if entry.task in places), "agent")
    small = len(places) <= _MOST_LABELLED
    starts = set()
    for number, agent in enumerate(natural_order(routes)):
        home, returns = homes.get(agent, homes[problem.agents[0].name])
        starts.add(home)
        path, colour = [home, *(places[entry.task] for entry in routes[agent])], cycle_colour(number)
        label = shortened(f"agent {agent}") if len(routes) <= _MOST_IN_LEGEND else None
        ax.plot(x[path[1:]], y[path[1:]], "o-", color=colour, ms=6 if small else 2.5, lw=1.3, label=label)
        # In a large fleet the legs to and from the depot would hide the rest.
        faint = {"lw": 1.3} if len(routes) <= _MOST_IN_LEGEND else {"lw": 0.5, "alpha": 0.35}
        for leg, style in ((path[:2], "-"), ([path[-1], home], "--"))[: 1 + returns]:
            ax.plot(x[leg], y[leg], style, color=colour, zorder=1, **faint)  # type: ignore[arg-type]
        for a, b in zip(path, path[1:] if small else ()):
            tip, tail = ((x[a] + share * (x[b] - x[a]), y[a] + share * (y[b] - y[a])) for share in (0.56, 0.5))
            ax.annotate("", tip, tail, arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0})
    done = {entry.task for entry in schedule}
    late = [places[entry.task] for entry in schedule if entry.late and entry.task in places]
    for name, marked, marker, colour, face in (
        ("start", sorted(starts), "s", INK, INK),
        ("missed deadline", late, "o", ALERT, "none"),
        ("unfinished", [place for task, place in places.items() if task not in done], "x", ALERT, ALERT),
    ):
        if marked:
            size = 12 if face == "none" else 7
            ax.plot(x[marked], y[marked], marker, ms=size, mec=colour, mfc=face, mew=1.5, label=name, zorder=4)
    beside: dict[tuple[float, float], list[str]] = {}
    for task, place in places.items() if small else ():
        beside.setdefault((x[place], y[place]), []).append(task)
    for point, tasks in beside.items():
        ax.annotate(shortened(", ".join(tasks)), point, (5, 5), textcoords="offset points", fontsize=8)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(
        xlabel="longitude" if problem.metric == "geo" else "x", ylabel="latitude" if problem.metric == "geo" else "y"
    )
    place_legend(ax, *ax.get_legend_handles_labels())
