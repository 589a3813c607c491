"""A table of stops in figures that its owner can check."""

from pathlib import Path

import numpy as np

from simsched.tables.formats import Survey, TableFormat
from simsched.tables.roles import with_roles
from simsched.tables.table import Table
from simsched.tables.times.columns import holds_dates

from . import travel
from .day import read_stop_table, routing_from, side_kinds, sides_of
from .measures import amounts, days_in
from .past_routes import ROUTE_ALIASES
from .stops import STOP_ALIASES, stops_from


def survey(path: Path) -> Survey | None:
    if (joined := read_stop_table(path, or_history=True)) is None:
        return None
    has_routes = "vehicle" in joined.table and holds_dates(joined.table, "date")
    if has_routes and len(days := sorted(set(filter(None, days_in(joined.table))))) > 1:
        return _history(joined.table, {"days": len(days), "first": str(days[0]), "last": str(days[-1])})
    stops = stops_from(joined.table)
    sides = sides_of(joined, stops, path)
    problem = routing_from(stops, sides)
    capacities = [agent.capacity for agent in problem.agents]
    totals = {
        "stops": len(problem.tasks),
        "load": sum(-change for change in problem.load_changes if change < 0),
        "stops_with_window": sum(bool(task.release) or task.deadline is not None for task in problem.tasks),
        "depots": list(dict.fromkeys(agent.depot for agent in problem.agents)),
        "vehicles": len(problem.agents),
        "capacity": None if None in capacities else sum(filter(None, capacities)),
        **({"date": str(problem.date)} if problem.date else {}),
    }
    table = joined.table
    if ids := [name for name in table.columns if name not in stops.table and name != "coordinates"]:
        table = table.renamed({"stop": "place", ids[0]: "stop"})
    return Survey("stops", table, {*stops.roles, "place", "coordinates"}, totals, sides)


def _history(table: Table, span: dict[str, object]) -> Survey:
    totals = span | {
        "visits": len(table),
        "stops": len(set(table.texts("stop").tolist())),
        "vehicles": len(set(table.texts("vehicle").tolist()) - {""}),
        "load": float(np.nansum(amounts(table, "demand", signed=True))),
    }
    table = with_roles(table, (), {**STOP_ALIASES, **ROUTE_ALIASES})
    return Survey("history", table, {*STOP_ALIASES, *ROUTE_ALIASES}, totals)


TABLE_FORMAT = TableFormat(
    kind="stops",
    noun="a table of stops",
    required=[("lat", "lon"), ("x", "y"), ("coordinates",)],
    useful=("stop", "demand", "service", "from", "to"),
    aliases=STOP_ALIASES,
    survey=survey,
    sides=side_kinds(travel.KIND),
    otherwise="Stops need no coordinates if a table of travel is given with --with. Addresses are not looked up.",
)
