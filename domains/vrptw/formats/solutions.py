"""Solution files: `Route #1: ...` lines, Cordeau's rows, or a TSPLIB tour. They give an order; times follow from it."""

import re
from typing import NamedTuple

from simsched.core.errors import SimschedError, warn
from simsched.core.schedule import TOLERANCE, Entry, Schedule
from simsched.tables.files.text import Line
from simsched.tables.numbers import numbers_on, parse_number, whole

from ..checker import check
from ..problem import Routing
from ..timetable import require_independent_routes, timed_route

_ROUTE = re.compile(r"route\s*#?\s*(\d*)\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"^[ \t]*cost\s*:?\s*(\S+)\s*$|\A\s*([\d.]+)[ \t]*$", re.IGNORECASE | re.MULTILINE)
_SCALED = 5  # a stated cost that is more than this many times ours is in tenths or smaller units
_CORDEAU_ROUTE = re.compile(r"(\d+)\s+(\d+)\s+[\d.]+\s+[\d.]+((?:\s+\d+(?:\s*\([\d. ]*\))?)+)")


class _Route(NamedTuple):
    line: int
    vehicle: int  # by position
    stops: list[float]


def read_solution(problem: Routing, text: str) -> Schedule | None:
    lines = [Line(number, line.strip()) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    routes = _listed(problem, lines) or _tour(problem, lines) or _by_depot(problem, lines)
    if not routes:
        return None
    require_independent_routes(problem)
    depots = {"0", *(agent.depot for agent in problem.agents)} - problem.positions.keys()  # some files write them too
    entries: list[Entry] = []
    for line, vehicle, stops in routes:
        names = [name for stop in stops if (name := str(whole(stop, f"line {line}: a customer"))) not in depots]
        for name in names:
            if name not in problem.positions:
                raise SimschedError(f"line {line}: {problem.name} has no customer {name}. Is this its solution?")
        # A route beyond the fleet is left for the checker to name.
        known = min(vehicle, len(problem.agents) - 1)
        route = timed_route(problem, known, [problem.positions[name] for name in names])
        entries += route if vehicle == known else [entry._replace(agent=f"extra {vehicle + 1}") for entry in route]
    _compare_cost(problem, tuple(entries), text)
    return tuple(entries)


def _listed(problem: Routing, lines: list[Line]) -> list[_Route]:
    """Reads `Route #1: ...` lines. In a mixed fleet, a route's number says which vehicle drives it."""
    rows = [(n, found[1], numbers_on(n, found[2])) for n, text in lines if (found := _ROUTE.match(text))]
    if problem.agents_are_alike:
        rows = [(n, "", stops) for n, _, stops in rows if any(stops)]
    first = min([1, *(int(label) for _, label, _ in rows if label)])
    return [_Route(n, int(label) - first if label else place, stops) for place, (n, label, stops) in enumerate(rows)]


def _tour(problem: Routing, lines: list[Line]) -> list[_Route]:
    start = next((place for place, line in enumerate(lines) if line.text.upper().startswith("TOUR_SECTION")), None)
    if start is None:
        return []
    rows = (numbers_on(*line) for line in lines[start + 1 :] if line.text.upper() != "EOF")
    nodes = [node for row in rows for node in row if node != -1]
    nodes = nodes if 0 in nodes else [node - 1 for node in nodes]
    others = [node for node in nodes if f"{node:.0f}" not in problem.positions]
    if not others:
        return [_Route(lines[start].number, 0, nodes)]
    depot = nodes.index(min(others))
    return [_Route(lines[start].number, 0, nodes[depot + 1 :] + nodes[:depot])]


def _by_depot(problem: Routing, lines: list[Line]) -> list[_Route]:
    """Reads Cordeau's layout: the cost, then for each route its depot, vehicle, duration, load and stops."""
    if not lines or parse_number(lines[0].text) is None:
        return []
    fleets: dict[str, list[int]] = {}
    for position, agent in enumerate(problem.agents):
        fleets.setdefault(agent.depot, []).append(position)
    unused, routes = dict(enumerate(map(iter, fleets.values()), 1)), list[_Route]()
    for number, text in lines[1:]:
        if not (found := _CORDEAU_ROUTE.fullmatch(text)):
            return []
        vehicle = next(unused.get(int(found[1]), iter(())), len(problem.agents) + len(routes))
        routes.append(_Route(number, vehicle, numbers_on(number, re.sub(r"\(.*?\)", " ", found[3]))))
    return routes


def _compare_cost(problem: Routing, schedule: Schedule, text: str) -> None:
    written = found[1] or found[2] if (found := _COST.search(text)) else ""
    if (stated := parse_number(written.replace(",", "."))) is None:
        return
    cost, decimals = check(problem, schedule).objective, len(re.split(r"[.,]", f"{written}.")[1])
    # A solver that works in whole numbers may state tenths or thousandths, with each leg rounded.
    scaled = (
        not decimals and any(abs(cost * 10**n - stated) <= len(schedule) for n in (1, 2, 3)) and stated > _SCALED * cost
    )
    if not scaled and abs(cost - stated) > 10.0**-decimals / 2 + TOLERANCE:
        warn(
            f"the solution states a cost of {stated:.10g}, but its routes come to {cost:.10g} with "
            f"rounding={problem.rounding}. It may have been found under another rounding."
        )
