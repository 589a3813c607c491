"""Routes to hand out: an overview, and a sheet for each vehicle."""

from collections.abc import Sequence

import numpy as np

from simsched.core.schedule import Entry, Schedule, grouped

from ..checker import check, loads_along
from ..parts import Task
from ..problem import Routing
from ..timetable import agents_by_label
from .measures import time_text

Row = dict[str, object]


def sheets(problem: Routing, schedule: Schedule) -> dict[str, list[Sequence[object]]]:
    """Returns the sheets by title, each as a header and its rows."""
    routes = grouped((entry for entry in schedule if entry.task in problem.positions), "agent")
    agents, verdict = agents_by_label(problem, routes), check(problem, schedule)
    faults: dict[str, list[str]] = {}
    for violation in verdict.violations:
        faults.setdefault(violation.task, []).append(violation.kind.replace("deadline", "late"))
    labels = sorted((label for label in routes if label in agents), key=agents.__getitem__)
    visits = {label: _visits(problem, agents[label], routes[label], faults) for label in labels}
    made = {"Overview": [_summary(problem, label, agents[label], rows) for label, rows in visits.items()]}
    made["Not served"] = [
        {"stop": name, "load": problem.tasks[problem.positions[name]].demand} for name in verdict.unfinished
    ]
    titles = {label: f"vehicle {label}" if label.isdecimal() or label in made else label for label in labels}
    made |= {titles[label]: rows for label, rows in visits.items()}
    return {title: _with_header(rows) for title, rows in made.items() if rows}


def _with_header(rows: list[Row]) -> list[Sequence[object]]:
    """Returns a header and the rows, without the columns that are empty in every row."""
    header = [name for name in rows[0] if any(row[name] not in (None, "") for row in rows)]
    return [header, *([row[name] for name in header] for row in rows)]


def _distance_heading(problem: Routing) -> str:
    return "km" if problem.metric == "earth" else "distance"


def _visits(problem: Routing, agent: int, route: list[Entry], faults: dict[str, list[str]]) -> list[Row]:
    """Returns the rows of one vehicle's sheet. The vehicle sets out just in time for its first stop."""
    who, stops = problem.agents[agent], [problem.positions[entry.task] for entry in route]
    visited = (problem.place_of(stop, entry.resource) for stop, entry in zip(stops, route))
    places = [problem.start_place(agent), *visited, problem.end_place(agent)]
    legs, drives = problem.map.leg(np.array(places[:-1]), np.array(places[1:]), who.speed)
    driven, loads = [0.0, *legs.cumsum().tolist()], loads_along(problem, stops)
    leaves = [route[0].start - float(drives[0]), *(entry.end for entry in route)]
    arrivals, loaded = (leaves + drives).tolist(), any(problem.load_changes)
    on_earth = problem.metric == "earth"
    deliveries = {pair.pickup: problem.tasks[pair.delivery].name for pair in problem.pairs}

    def shown(time: float | None) -> object:
        return None if time is None else time_text(time, True) if problem.clock else round(time, 2)

    def row(turn: int, name: str, arrives: float | None, start: float | None, leaves: float | None) -> Row:
        return {
            "no.": turn if 0 < turn <= len(route) else None,
            "stop": name,
            "arrival": shown(arrives),
            "service starts": shown(start),
            "departure": shown(leaves),
            "window": None,
            "deliver": None,
            "pick up": None,
            "load": round(loads[min(turn, len(route))], 6) + 0.0 if loaded else None,
            f"{_distance_heading(problem)} so far": round(driven[turn], 2),
            "note": None,
            "lat": float(problem.map.x[places[turn]]) if on_earth else None,
            "lon": float(problem.map.y[places[turn]]) if on_earth else None,
        }

    depot = who.depot or ("depot" if who.returns else "start")
    rows = [row(0, depot, None, None, leaves[0])]
    for turn, (stop, entry) in enumerate(zip(stops, route), 1):
        task, change = problem.tasks[stop], problem.load_changes[stop]
        notes = _notes(task, entry, deliveries.get(stop), faults.get(task.name, []))
        rows.append(
            row(turn, task.name, arrivals[turn - 1], entry.start, entry.end)
            | {"window": _windows(task, entry, problem.clock)}
            | {"deliver": max(-change, 0) or None, "pick up": max(change, 0) or None, "note": notes}
        )
    last = (who.end.name or "end") if who.end else depot
    return rows + [row(len(route) + 1, last, arrivals[-1], None, None)] * who.returns


def _notes(task: Task, entry: Entry, receiver: str | None, faults: list[str]) -> str:
    notes = {"from": task.pickup, "for": receiver, "with": entry.resource}
    return "; ".join([*(f"{word} {name}" for word, name in notes.items() if name), *(f"FAULT: {f}" for f in faults)])


def _windows(task: Task, entry: Entry, by_the_clock: bool) -> str:
    opens = [task.release, *(end for _, end in task.closed)]
    last = None if task.deadline is None else task.deadline - (entry.end - entry.start)
    closes = [*(begin for begin, _ in task.closed), last]
    return "; ".join(_window(begin, end, by_the_clock) for begin, end in zip(opens, closes))


def _window(opens: float, closes: float | None, by_the_clock: bool) -> str:
    if closes is None:
        return f"from {time_text(opens, by_the_clock)}" if opens else ""
    return f"{f'{time_text(opens, by_the_clock)} to' if opens else 'by'} {time_text(closes, by_the_clock)}"


def _summary(problem: Routing, label: str, agent: int, rows: list[Row]) -> Row:
    who, heading = problem.agents[agent], _distance_heading(problem)
    length, loads = rows[-1][f"{heading} so far"], [row["load"] for row in rows if isinstance(row["load"], float)]
    assert isinstance(length, float)
    return {
        "vehicle": label,
        "depot": who.depot,
        "stops": len(rows) - 1 - who.returns,
        "leaves": rows[0]["departure"],
        "finishes": rows[-1]["arrival" if who.returns else "departure"],
        heading: length,
        "most load": max(loads, default=None),
        "capacity": who.capacity,
        "cost": round(who.fixed_cost + who.cost_per_distance * length, 2) if "cost" in problem.weights else None,
    }
