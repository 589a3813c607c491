"""Routes as a dispatcher keeps them: a row for each visit, with the vehicle and the stop, in order."""

from pathlib import Path

import numpy as np

from simsched.core.errors import SimschedError, listing, quoted, unknown, warn
from simsched.core.schedule import Schedule
from simsched.tables import options
from simsched.tables.files.reader import read_table, top_rows
from simsched.tables.files.side_tables import Kind
from simsched.tables.headings import MAX_COLUMNS, match_headings
from simsched.tables.names import name_key
from simsched.tables.table import Table

from ..problem import Routing
from ..timetable import require_independent_routes, timetable
from .stops import STOP_HEADINGS
from .vehicles import VEHICLE_HEADINGS

TURN_HEADINGS = (
    *("sequence", "seq", "order", "stop_order", "stop_sequence"),
    *("stop_no", "stop_number", "position", "visit", "no"),
)
_NOT_STOPS = ("id", "order")
ROUTE_ALIASES = {
    "vehicle": (*VEHICLE_HEADINGS, "agent", "route", "route_id", "driver", "tour"),
    "stop": (*(heading for heading in STOP_HEADINGS if heading not in _NOT_STOPS), "task"),
    "sequence": TURN_HEADINGS,
    "date": ("day",),
}
_OF_A_SCHEDULE = {"task": ("customer",), "start": ("start_time",), "end": ("end_time", "finish")}
KIND = Kind("routes", ("vehicle", "stop"), ROUTE_ALIASES | {"stop": ("stop_name", "stop_id", "customer")})


def read_routes(problem: Routing, path: Path) -> Schedule | None:
    """Returns one day's routes as a schedule, or None for any other table, such as a schedule with its times."""
    headers = [cells[:MAX_COLUMNS] for rows in top_rows(path).values() for cells in rows]
    if any(len(match_headings(cells, _OF_A_SCHEDULE)) == len(_OF_A_SCHEDULE) for cells in headers):
        return None
    if not any(match_headings(cells, ROUTE_ALIASES).keys() >= set(KIND.required) for cells in headers):
        return None
    require_independent_routes(problem)
    table = read_table(path, KIND.required, ROUTE_ALIASES, expected=("sequence",))
    if len(days := set(table.texts("date").tolist()) - {""}) > 1:
        raise SimschedError(
            f"the table holds the routes of {len(days)} days. Give it only one day here. To learn from all of them, "
            "give it to `optimize --like`, `record` or `train` as it is."
        )
    visits = visits_by_vehicle(table)
    if options.current().outdated_plan:
        visits = _still_current(problem, table, visits)
    agents = _agents(problem, list(visits))
    return timetable(problem, {agents[label]: _stops(problem, table, rows) for label, rows in visits.items()})


def visits_by_vehicle(table: Table, note: bool = True) -> dict[str, list[int]]:
    """Returns each vehicle's rows in order. An empty cell repeats the vehicle above, as merged cells do.

    With `note`, the user is told if a column of sequence numbers overrules the order of the rows.
    """
    visits: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    label, stops = "", table.texts("stop")
    for row, cell in enumerate(table.texts("vehicle").tolist()):
        if not (label := cell or label):
            raise SimschedError(f"line {table.lines[row]}: {table.headings['vehicle']} is empty. Fill it in.")
        if stops[row]:
            visits.setdefault(spellings.setdefault(name_key(label), label), []).append(row)
    turns, unread = table.try_numbers("sequence") if "sequence" in table else (None, np.ones(1, bool))
    if turns is None or unread.all():  # a column `order` may hold the orders' own names
        return visits
    for label, rows in visits.items():
        if np.isnan(turns[rows]).any() or len(set(turns[rows])) < len(rows):
            heading = table.headings["sequence"]
            raise SimschedError(f"{heading} does not number each stop of {quoted(label)} once. Correct or remove it.")
        if (ordered := sorted(rows, key=turns.__getitem__)) != rows and note:
            warn(f"stops are taken in the order of {table.headings['sequence']}, not in that of the rows.")
        visits[label] = ordered
    return visits


def _still_current(problem: Routing, table: Table, visits: dict[str, list[int]]) -> dict[str, list[int]]:
    """Leaves out the stops that have been cancelled since the plan was made, and the vehicles that are gone."""
    known = {*map(name_key, problem.positions), *_depot_keys(problem)}
    names = table.columns["stop"].tolist()
    if cancelled := [names[row] for rows in visits.values() for row in rows if name_key(names[row]) not in known]:
        warn(f"the plan has stops that the problem no longer has, and they are left out: {listing(cancelled, 5)}.")
    visits = {label: [row for row in rows if name_key(names[row]) in known] for label, rows in visits.items()}
    fleet = {name_key(agent.name) for agent in problem.agents}
    gone = [label for label in visits if name_key(label) not in fleet]
    if problem.agents_are_alike and len(gone) == len(visits):  # the plan has labels of its own for like vehicles
        gone = gone[len(fleet) :]
    if gone:
        warn(f"the problem no longer has {listing(gone, 5)}, so the stops of those routes need a new place.")
    return {label: rows for label, rows in visits.items() if rows and label not in gone}


def _depot_keys(problem: Routing) -> set[str]:
    return {"depot", "0", *(name_key(agent.depot) for agent in problem.agents)}


def _agents(problem: Routing, labels: list[str]) -> dict[str, int]:
    """Returns the position of each route's vehicle. Where all vehicles are alike, the routes may have any labels."""
    known = {name_key(agent.name): position for position, agent in enumerate(problem.agents)}
    agents = {label: known[name_key(label)] for label in labels if name_key(label) in known}
    strangers = [label for label in labels if label not in agents]
    if strangers and not problem.agents_are_alike:
        raise unknown("vehicle", strangers[0], (agent.name for agent in problem.agents))
    if len(labels) > len(problem.agents):
        raise SimschedError(
            f"the routes use {len(labels)} vehicles ({listing(labels, 4)}), but {problem.name} has "
            f"{len(problem.agents)}. Give a table of vehicles with --with."
        )
    return agents | dict(zip(strangers, sorted(set(range(len(problem.agents))) - set(agents.values()))))


def _stops(problem: Routing, table: Table, rows: list[int]) -> list[int]:
    tasks = {name_key(name): position for name, position in problem.positions.items()}
    depots = _depot_keys(problem) - tasks.keys()
    keys = [name_key(name) for name in table.columns["stop"][rows].tolist()]
    for turn, (row, key) in enumerate(zip(rows, keys)):
        if key in depots and set(keys[:turn]) - depots and set(keys[turn:]) - depots:
            raise table.error(row, "stop", "is a return to the depot on the way. Give each trip a vehicle of its own.")
        if key not in depots and key not in tasks:
            name = table.columns["stop"][row]
            raise SimschedError(f"line {table.lines[row]}: {unknown('stop', name, problem.positions)}")
    return [tasks[key] for key in keys if key not in depots]
